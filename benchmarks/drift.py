"""The default `outbreak` fit, on epidemics that are still running.

    python benchmarks/drift.py replay FOLDER     every real series, stopped at each week
    python benchmarks/drift.py trust             Rt in simulated outbreaks; needs R with EpiEstim
    python benchmarks/drift.py speed FOLDER      effective draws a second, against a release
    python benchmarks/drift.py scaling           ten times the days
    python benchmarks/drift.py backtest FOLDER   forecasts of the daily series
    python benchmarks/drift.py peak              a peak that is still to come

FOLDER holds the real series that are named below. benchmarks/calibration.py has designs with drift.
"""

import argparse
import json
import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from commands import install
from measuring import cost_of

import flustan
from flustan.machine.resources import bundled
from flustan.results.scoring import skill

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from models.dynamics.changing import DAYS, POPULATION, SHAPES, epiestim, outbreak  # noqa: E402

PHILADELPHIA = "philadelphia-1918-deaths.csv"
SERIES = {
    "Flu2009.rda": 370,
    "san-francisco-1918.csv": 550_000,
    "baltimore-1918.csv": 33_776,
    "cumberland-1918.csv": 5_234,
    "prussia-1918-deaths.csv": 2_500_000,
    "kansas-1918-deaths.csv": 1_750_000,
    PHILADELPHIA: 1_760_000,
    "zurich-1918.csv": 211_850,
    "bern-canton-1918-weekly.csv": 675_000,
}
TIMED = ("san-francisco-1918.csv", "kansas-1918-deaths.csv", "zurich-1918.csv")
SHORT = {"chains": 2, "warmup": 300, "draws": 500, "retry": False}
# From the day whose Rt an EpiEstim window shows to its end: half a week, and the latent period.
CENTRING = 4
logging.getLogger("flustan").disabled = True


def series(folder: Path, name: str) -> tuple[pd.DataFrame, dict]:
    """The tidy table, and what a user must say of it."""
    given = {"population": SERIES[name], "cumulative": False, "late": "none", "year_end": "none"}
    given |= {"observe": "deaths"} if "deaths" in name else {}
    file = (bundled("data") if name == PHILADELPHIA else folder) / name
    return flustan.check("outbreak", file, **given)["cases"], given


def is_daily(name: str) -> bool:
    return not name.startswith(("zurich", "bern"))


def stopped(seed: int, cut: tuple[str, int, pd.DataFrame, dict]) -> dict:
    name, week, table, given = cut
    run = flustan.fit("outbreak", table, **given, retry=False, seed=seed, jobs=1)
    doubts = " ".join(each.message[:70] for each in run.findings if each.level != "note")
    if doubts:
        print(f"{name}, week {week}: {run.verdict}. {doubts}", flush=True)
    seconds = run.manifest["timing"]["sampling_seconds"]
    return {"series": name, "verdict": run.verdict, "seconds": seconds}


def replay(folder: Path, seed: int, only: str) -> None:
    cuts = []
    for name in filter(lambda name: only in name, SERIES):
        (table, given), rows = series(folder, name), 7 if is_daily(name) else 1
        for week in range(3, -(-len(table) // rows) + 1):
            cuts.append((name, week, table.iloc[: week * rows], given))
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(pool.map(partial(stopped, seed), cuts))
    print(pd.crosstab(fits["series"], fits["verdict"], margins=True).to_string())
    print(fits.groupby("series")["seconds"].agg(["median", "max"]).round(1).to_string())


def scored(number: int) -> pd.DataFrame:
    """On the days for which EpiEstim has an estimate, from the eighth."""
    shape, rng = SHAPES[number % len(SHAPES)], np.random.default_rng(number)
    table = outbreak(shape, rng).iloc[: rng.integers(21, DAYS + 1)]
    given = {
        "population": POPULATION,
        "cumulative": False,
        "late": "none",
        "seed": 1,
        "jobs": 1,
        **SHORT,
    }
    run = flustan.fit("outbreak", table[["day", "cases"]], **given)
    ours = run.series[run.series["series"] == "Rt"].set_index("day")
    theirs = epiestim(table["cases"])
    methods = {
        "flustan": ours.rename(columns={"q2.5": "low", "q97.5": "high"}),
        "EpiEstim": theirs,
        # Its last days keep the newest window.
        "EpiEstim, centred": theirs.shift(-CENTRING).ffill(),
    }
    rows = []
    for method, found in methods.items():
        own, true = found.loc[theirs.index], table["Rt"][theirs.index]
        covers, error = true.between(own["low"], own["high"]), (own["median"] - true).abs()
        days = {"covers": covers, "error": error, "width": own["high"] - own["low"]}
        rows.append(
            pd.DataFrame(days).assign(shape=shape, method=method, last=own.index == len(table) - 1)
        )
    return pd.concat(rows)


def trust(outbreaks: int) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(scored, range(outbreaks)))
    rows = pd.concat([rows, rows.assign(shape="all")])
    for title, own in (("Every day", rows), ("Last days", rows[rows["last"]])):
        means = own.drop(columns="last").groupby(["shape", "method"]).mean()
        print(f"{title}\n{means.round(3).to_string()}")


def sampled(python: Path | str, *words: object) -> tuple[float, float, float]:
    """Effective draws of Rt_last, the seconds of sampling, and the megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        cost = cost_of("fit", "outbreak", *words, "--no-report", "--out", out, python=python)
        size = pd.read_csv(out / "summary.csv", index_col=0).loc["Rt_last", "ess_bulk"]
        timing = json.loads((out / "run.json").read_text())["timing"]
    return size, timing["sampling_seconds"], cost.megabytes


def speed(folder: Path, before: Path, rounds: int) -> None:
    """The two take turns, since a shared machine's speed drifts."""
    for name in TIMED:
        words = [folder / name, "--population", SERIES[name], "--drift"]
        words += ["--observe", "deaths"] * ("deaths" in name)
        ratios = []
        for seed in range(1, rounds + 1):
            old, new = (sampled(each, *words, "--seed", seed) for each in (before, sys.executable))
            ratios.append(new[0] / new[1] / (old[0] / old[1]))
        print(f"{name}: {median(ratios):.1f} times ({min(ratios):.1f} to {max(ratios):.1f})")


def scaling(rounds: int) -> None:
    """Waves of 70 days, once and ten times over."""
    days, rng = np.arange(700), np.random.default_rng(1)
    means = 100 * np.exp(1.5 * np.sin(2 * np.pi * days / 70))
    table = pd.DataFrame({"day": days, "cases": rng.poisson(means * rng.gamma(50, 1 / 50, 700))})
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"waves-{length}-simulated.csv") for length in (70, 700)]
        table[:70].to_csv(files[0], index=False)
        table.to_csv(files[1], index=False)
        for seed in range(1, rounds + 1):
            words = ["--population", 5_000_000, "--seed", seed]
            short, long = (sampled(sys.executable, file, *words) for file in files)
            print(f"{long[1] / short[1]:.1f} times the sampling time, in {long[2]:.0f} MB")


def backtest(folder: Path) -> None:
    scores = []
    for name in filter(is_daily, SERIES):
        table, given = series(folder, name)
        result = flustan.backtest("outbreak", table, **given, horizon=7, seed=1, **SHORT)
        scores.append(result.scores.assign(series=name))
    rows = pd.concat(scores)
    print(skill(pd.concat([rows, rows.assign(series="all")]), ["series"]).round(2).to_string())


def peak() -> None:
    """2 million people, R 1.4, 2% counted. The true peak is 647 cases, on 7 March."""
    table = ROOT / "tests/fixtures/faults/before-peak-simulated.csv"
    run = flustan.fit("outbreak", table, population=2_000_000, seed=11)
    runs = flustan.simulate("outbreak", run, start_at="end", seed=11).runs
    print(runs["peak_size"].quantile([0.1, 0.5, 0.9]).round().to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["replay", "trust", "speed", "scaling", "backtest", "peak"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", default="", help="replay the series whose names hold this")
    parser.add_argument("--outbreaks", type=int, default=100)
    parser.add_argument("--against", default="55c469c", help="a commit, or an installed Python")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.part == "speed":
        with tempfile.TemporaryDirectory() as home:
            python = Path(options.against)
            python = python if python.is_file() else install(options.against, Path(home))
            speed(options.folder, python, options.rounds)
    else:
        {
            "replay": lambda: replay(options.folder, options.seed, options.only),
            "trust": lambda: trust(options.outbreaks),
            "scaling": lambda: scaling(options.rounds),
            "backtest": lambda: backtest(options.folder),
            "peak": peak,
        }[options.part]()
