"""The default `sentinel` fit, on real seasons.

    python benchmarks/sentinel.py replay FOLDER     each season, stopped at every third week
    python benchmarks/sentinel.py speed FOLDER      twelve whole fits, against a release
    python benchmarks/sentinel.py backtest FOLDER   forecasts of two US seasons

FOLDER holds the agencies' files that are named below. benchmarks/swabbing.py has simulated people.
"""

import argparse
import json
import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
from commands import install
from measuring import Cost, cost_of

import flustan
from flustan.results.scoring import skill

_ITALY = {"data": "italy-2010-2015-ili.csv", "swabs": "italy-2010-2015-swabs.csv"}
_US = {
    "data": "ILINet.csv",
    "swabs": "WHO_NREVSS_Clinical_Labs.csv",
    "subtypes": "WHO_NREVSS_Public_Health_Labs.csv",
}
SEASONS = {
    **{f"Italy {y}": _ITALY | {"season": f"{y}-{y + 1}"} for y in range(2010, 2015)},
    **{
        f"Italy {s[:4]}": {"data": f"influnet-{s}-cases.csv", "swabs": f"influnet-{s}-viruses.csv"}
        for s in ("2018-19", "2019-20")
    },
    **{f"US {y}": _US | {"season": f"{y}-{y + 1}"} for y in range(2015, 2025)},
}
POOLED = {"Italy pooled": _ITALY | {"pool": "season"}}
TIMED = [
    *(f"Italy {y}" for y in (*range(2010, 2015), 2018, "pooled")),
    *(f"US {y}" for y in (2016, 2017, 2018, 2022, 2023)),
]
logging.getLogger("flustan").disabled = True


def keywords(folder: Path, name: str) -> dict:
    given = (SEASONS | POOLED)[name] | {"country": name.split()[0]}
    return {key: folder / each if each.endswith(".csv") else each for key, each in given.items()}


def stopped(folder: Path, seed: int, cut: tuple[str, int, pd.Timestamp]) -> dict:
    name, week, end = cut
    try:
        given = keywords(folder, name) | {"end": end.date(), "seed": seed, "cumulative": False}
        given["as_of"] = end.date() + pd.Timedelta(days=1)  # so that the last weeks may be late
        run = flustan.fit("sentinel", **given, retry=False, jobs=1)
    except flustan.InputError as refusal:
        print(f"{name}, week {week}: refused. {refusal}", flush=True)
        return {"season": name, "verdict": "refused"}
    doubts = " ".join(each.message[:70] for each in run.findings if each.level != "note")
    print(f"{name}, week {week}: {run.verdict}. {doubts}", flush=True)
    seconds = run.manifest["timing"]["sampling_seconds"]
    return {"season": name, "verdict": run.verdict, "seconds": seconds}


def replay(folder: Path, seed: int, names: list[str]) -> None:
    cuts = []
    for name in names or SEASONS:
        weeks = flustan.check("sentinel", **keywords(folder, name))["ili"]["week"].unique()
        cuts += [(name, week, weeks[week - 1]) for week in range(6, len(weeks) + 1, 3)]
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(pool.map(partial(stopped, folder, seed), cuts))
    print(pd.crosstab(fits["season"], fits["verdict"], margins=True).to_string())
    print(fits["seconds"].describe().round(1).to_string())


def timed(folder: Path, name: str, seed: int, python: Path | str) -> tuple[Cost, str]:
    given = keywords(folder, name)
    words = [given.pop("data"), *(word for key in given for word in (f"--{key}", given[key]))]
    with tempfile.TemporaryDirectory() as scratch:
        words += [
            "--subtype",
            "all",
            "--drift",
            "--seed",
            seed,
            "--out",
            out := Path(scratch, "run"),
        ]
        cost = cost_of("fit", "sentinel", *words, python=python)
        return cost, json.loads((out / "run.json").read_text())["verdict"]


def speed(folder: Path, seed: int, names: list[str], before: Path) -> None:
    """Whole commands with their pages. The two take turns, since a machine's speed drifts."""
    totals = [0.0, 0.0]
    for name in names or TIMED:
        (old, was), (new, now) = (
            timed(folder, name, seed, each) for each in (before, sys.executable)
        )
        totals = [totals[0] + old.seconds, totals[1] + new.seconds]
        print(
            f"{name}: {new.seconds / old.seconds:.2f}. {now}, {new}. Before: {was}, {old}",
            flush=True,
        )
    print(f"In all, {totals[1] / totals[0]:.2f} of the time")


def backtest(folder: Path, seed: int, names: list[str]) -> None:
    sampling = {"chains": 2, "warmup": 150, "draws": 300, "retry": False, "seed": seed}
    for name in names or ["US 2017", "US 2023"]:
        result = flustan.backtest("sentinel", **keywords(folder, name), horizon=4, **sampling)
        print(skill(result.scores.assign(season=name), ["season"]).round(2).to_string(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["replay", "speed", "backtest"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="such as 'US 2016'")
    parser.add_argument("--against", default="55c469c", help="a commit, or an installed Python")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    arguments = options.folder, options.seed, options.names
    if options.part == "speed":
        with tempfile.TemporaryDirectory() as home:
            python = Path(options.against)
            speed(*arguments, python if python.is_file() else install(options.against, Path(home)))
    else:
        {"replay": replay, "backtest": backtest}[options.part](*arguments)
