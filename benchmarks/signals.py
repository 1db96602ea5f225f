"""Late reports and several signals.

    python benchmarks/signals.py faults             three tables whose newest counts mislead
    python benchmarks/signals.py late               simulated outbreaks, of unknown lateness
    python benchmarks/signals.py together           simulated admissions, deaths and positivity
    python benchmarks/signals.py nowcasts FOLDER    Germany's triangles, as of each Thursday
    python benchmarks/signals.py replay FOLDER      California and Germany, at every third week
    python benchmarks/signals.py speed FOLDER       four signals against one
    python benchmarks/signals.py skill FOLDER       forecasts of admissions, with other signals

FOLDER holds the real tables that are named below. None has a week after June 2025.
"""

import argparse
import logging
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import flustan
from flustan.api.forecasting import projected
from flustan.results.scoring import skill

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from models.dynamics.changing import DAYS, POPULATION, SHAPES, outbreak  # noqa: E402
from models.outbreak import surveillance  # noqa: E402

FAULTS = ROOT / "tests/fixtures/faults"
SHORT = {"chains": 2, "warmup": 300, "draws": 500, "retry": False, "jobs": 1}
CALIFORNIA = {"population": 39_000_000, "column": {"share": "ed_share"}}
FOUR = ["admissions", "share", "positivity", "wastewater"]
SEASONS = {"2023-24": "2023-10-01", "2024-25": "2024-10-01"}
logging.getLogger("flustan").disabled = True


def each(work: Callable, tasks: Iterable) -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame([row for rows in pool.map(work, tasks) for row in rows])


def interval(values: pd.Series) -> str:
    return "{median:,.3g} ({q2_5:,.3g} to {q97_5:,.3g})".format(
        **{name.replace(".", "_"): values[name] for name in ("median", "q2.5", "q97.5")}
    )


def faults() -> None:
    """The true Rt, and the true counts so many intervals ahead."""
    town = {"population": 200_000}
    for name, model, given, Rt, counts in (
        ("late-curve", "outbreak", town, 1.24, {7: 255}),
        ("late-line-list", "outbreak", town, 1.24, {7: 255}),
        ("late-versions", "outbreak", town, 1.24, {7: 255}),
        ("part-week", "seasonal", {}, None, {1: 935, 4: 2046}),
        ("christmas-dip", "outbreak", {"population": 10**7}, 1.06, {1: 14_796}),
    ):
        run = flustan.fit(model, FAULTS / f"{name}-simulated.csv", **given, seed=11)
        series = flustan.forecast(run, horizon=max(counts), seed=11).series.dropna(subset="median")
        found = [(series.iloc[step - 1], true) for step, true in counts.items()]
        found += [(run.summary.set_index("variable").loc["Rt_last"], Rt)] if Rt else []
        for row, true in found:
            held = "holds" if row["q2.5"] <= true <= row["q97.5"] else "MISSES"
            print(f"{name}, {run.verdict}: {interval(row)} {held} {true:,}")


def against(run: flustan.Run, true: float, name: str = "Rt_last") -> dict:
    low, middle, high = run.draws[name].quantile([0.025, 0.5, 0.975])
    return {"covers": low <= true <= high, "error": abs(middle - true), "width": high - low}


def stopped_outbreak(number: int) -> tuple[pd.DataFrame, np.random.Generator]:
    rng = np.random.default_rng([1, number])
    return outbreak(SHAPES[number % len(SHAPES)], rng).iloc[: rng.integers(28, DAYS + 1)], rng


def late_one(number: int) -> list[dict]:
    """Odd ones are counted by week."""
    table, rng = stopped_outbreak(number)
    cases, true = (
        surveillance.line_list(table["cases"], rng.uniform(1, 5), rng),
        table["Rt"].iloc[-1],
    )
    tables = {"late": cases, "complete": cases.assign(report_date=cases["date"])}
    rows = []
    for data, late in (("late", None), ("late", "none"), ("complete", None), ("complete", "none")):
        counts = surveillance.so_far(tables[data], len(table))
        counts = surveillance.by_week(counts) if number % 2 else counts
        given = {"population": POPULATION, "cumulative": False, "late": late, "seed": 1}
        run = flustan.fit("outbreak", counts, **given, **SHORT)
        labels = {"step": "week" if number % 2 else "day", "data": data, "late": late or "default"}
        called_falling = run.draws["growing"].mean() < 0.1 if true > 1 else np.nan
        rows.append(labels | against(run, true) | {"called_falling": called_falling})
    return rows


def late(first: int, count: int) -> None:
    rows = each(late_one, range(first, first + count))
    rows = pd.concat([rows, rows.assign(step="both")]).astype({"called_falling": float})
    print(rows.groupby(["step", "data", "late"]).mean().round(3).to_string())


def together_one(number: int) -> list[dict]:
    table, rng = stopped_outbreak(number)
    daily, swabs = surveillance.signals(table["onsets"].to_numpy(), rng)
    given, rows = {"population": POPULATION, "late": "none", "cumulative": False, "seed": 1}, []
    fits = {
        "together": {"data": daily, "observe": ["admissions", "deaths"], "positivity": swabs},
        "admissions": {"data": daily, "observe": "admissions"},
        "deaths": {"data": daily, "observe": "deaths"},
        "positivity": {"data": swabs, "observe": "positivity"},
    }
    for name, own in fits.items():
        run = flustan.fit("outbreak", **own, **given, **SHORT)
        Rt = run.series[run.series["series"] == "Rt"].set_index("date")
        true = table["Rt"].set_axis(surveillance.dated(table["day"]))[7:]
        Rt = Rt.loc[true.index]
        row = {"fit": name, "covers": true.between(Rt["q2.5"], Rt["q97.5"]).mean()}
        row["error"] = (Rt["median"] - true).abs().mean()
        row |= {f"last_{key}": x for key, x in against(run, true.iloc[-1]).items()}
        if name == "together":
            row["ratio_covers"] = against(run, surveillance.DYING, "ratio[deaths]")["covers"] * 1.0
        rows.append(row)
    return rows


def together(first: int, count: int) -> None:
    rows = each(together_one, range(first, first + count))
    print(rows.groupby("fit", sort=False).mean().round(3).to_string())


def nowcast_one(task: tuple[Path, str, pd.Timestamp]) -> list[dict]:
    """The national week that ended on the Sunday before this Thursday, in both models."""
    file, name, thursday = task
    sunday, where = thursday - pd.Timedelta(days=4), {"location": "DE", "age_group": "00+"}
    triangle = pd.read_csv(file, parse_dates=["date"]).query(
        "location == 'DE' & age_group == '00+'"
    )
    truth = triangle.set_index("date").loc[sunday, :"value_4w"].filter(like="value_").sum()
    levels = (
        [0.025, 0.25, 0.5, 0.75, 0.975]
        if name == "SARI"
        else [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
    )
    rows = []
    for model, given in (("seasonal", {}), ("outbreak", {"start": "2024-08-01", **SHORT})):
        run = flustan.fit(model, file, where=where, as_of=thursday.date(), seed=1, **given)
        own = projected(run, 2, 1).projections[0]
        place = own.dates.get_loc(sunday)
        quantiles = np.quantile(own.finally_between(place, place), levels)
        misses = quantiles - truth
        rows.append(
            {
                "data": name,
                "model": model,
                "date": thursday,
                "reported": sunday in run.series.dropna(subset="observed")["date"].tolist(),
                "wis": 2 * np.mean(((misses > 0) - np.array(levels)) * misses),
                "covered_95": quantiles[0] <= truth <= quantiles[-1],
            }
        )
    return rows


def nowcasts(folder: Path) -> None:
    """On two Thursdays at the year's end, no SARI had been reported, and the hub had no round."""
    peers = pd.read_csv(folder / "nowcast-peer-scores.csv", parse_dates=["forecast_date"])
    sari, flu = (
        folder / f"reporting_triangle-{n}.csv" for n in ("icosari-sari", "survstat-influenza")
    )
    tasks = [(sari, "SARI", day) for day in pd.date_range("2024-10-03", "2025-03-27", freq="7D")]
    tasks += [(flu, "influenza", day) for day in peers["forecast_date"].unique()]
    rows = each(nowcast_one, tasks)
    by = rows.groupby(["data", "model", "reported"])[["wis", "covered_95"]]
    print(by.mean().assign(dates=by.size()).round(2).to_string())
    print(peers.groupby("model")["wis"].mean().round(1).to_string())


def germany(folder: Path) -> dict:
    """Notified cases, admissions with influenza, visits for any acute respiratory illness, and
    influenza in wastewater. The visits are per 100,000 people, here taken as a percentage."""

    def national(name: str, rows: str, columns: dict[str, str]) -> pd.DataFrame:
        return (
            pd.read_csv(folder / name, sep="\t").query(rows)[list(columns)].rename(columns=columns)
        )

    everyone, week = "Altersgruppe == '00+'", {"Kalenderwoche": "week"}
    visits = national(
        "ARE-Konsultationsinzidenz.tsv.gz",
        f"{everyone} & Bundesland_ID == 0",
        week | {"ARE_Konsultationsinzidenz": "share"},
    )
    return {
        "data": national(
            "IfSG_Influenzafaelle.tsv",
            f"{everyone} & Region_Id == 0",
            {"Meldewoche": "week", "Fallzahl": "cases"},
        ),
        "admissions": national(
            "SARI-Hospitalisierungsinzidenz.tsv",
            f"{everyone} & SARI == 'Influenza'",
            week | {"Hospitalisierungsinzidenz": "admissions"},
        ),
        "share": visits.assign(share=visits["share"] / 1000),
        "wastewater": national(
            "amelag_aggregierte_kurve.tsv",
            "typ == 'Influenza A+B'",
            {"datum": "date", "viruslast": "wastewater"},
        ),
        "per": {"admissions": 100_000},
        "population": 83_500_000,
    }


def california(folder: Path, observe: list[str] = FOUR) -> dict:
    given = CALIFORNIA if "share" in observe else {"population": CALIFORNIA["population"]}
    return {"data": folder / "california-signals.csv", "observe": observe, **given}


def replay_one(seed: int, task: tuple[str, dict, str, int]) -> list[dict]:
    place, given, season, weeks = task
    as_of = pd.Timestamp(SEASONS[season]) + pd.Timedelta(weeks=weeks)
    if place == "Germany" and as_of < pd.Timestamp(
        "2023-12-01"
    ):  # wastewater has no three weeks yet
        given = {name: each for name, each in given.items() if name != "wastewater"}
    limits = {"start": SEASONS[season], "as_of": as_of.date(), "cumulative": False}
    run = flustan.fit("outbreak", **given, **limits, seed=seed, jobs=1)
    doubts = " ".join(each.message[:150] for each in run.findings if each.level != "note")
    timing = run.manifest["timing"]
    if doubts or timing["attempts"] > 1:
        print(
            f"{place}, {as_of:%F}, {timing['attempts']} attempts: {run.verdict}. {doubts}",
            flush=True,
        )
    noted = any(each.code == "signals_disagree" for each in run.findings)
    return [
        {
            "place": place,
            "verdict": run.verdict,
            "noted": noted,
            "seconds": timing["sampling_seconds"],
        }
    ]


def replay(folder: Path, seed: int) -> None:
    places = {"California": california(folder), "Germany": germany(folder)}
    tasks = [
        (*each, season, n) for each in places.items() for season in SEASONS for n in range(6, 31, 3)
    ]
    rows = each(partial(replay_one, seed), tasks)
    print(pd.crosstab(rows["place"], rows["verdict"], margins=True).to_string())
    print(rows.groupby("place").agg({"noted": "sum", "seconds": ["median", "max"]}).round(1))


def speed(folder: Path, rounds: int) -> None:
    """They take turns, since a shared machine's speed drifts."""
    for as_of in ("2024-12-15", "2025-02-09", "2025-04-27"):
        ratios = []
        for seed in range(1, rounds + 1):
            limits = {
                "start": SEASONS["2024-25"],
                "as_of": as_of,
                "seed": seed,
                "cumulative": False,
            }
            one, four = (
                flustan.fit("outbreak", **california(folder, own), **limits).manifest["timing"]
                for own in (FOUR[:1], FOUR)
            )
            ratios.append(four["sampling_seconds"] / one["sampling_seconds"])
        print(f"To {as_of}: {median(ratios):.1f} times ({min(ratios):.1f} to {max(ratios):.1f})")


def forecast_skill(folder: Path) -> None:
    for observe in (FOUR[:1], FOUR[::3], FOUR):
        scores = []
        for start in SEASONS.values():
            dates = list((pd.Timestamp(start) + pd.to_timedelta(np.arange(6, 28, 3), "W")).date)
            given = {**california(folder, observe), **SHORT, "jobs": None, "late": "none"}
            scores.append(
                flustan.backtest("outbreak", **given, start=start, at=dates, seed=1).scores
            )
        print(f"{', '.join(observe)}: {skill(pd.concat(scores)).iloc[0].round(2).to_dict()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["faults", "late", "together", "nowcasts", "replay", "speed", "skill"]
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--outbreaks", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the number of the first outbreak")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    {
        "faults": faults,
        "late": lambda: late(options.first, options.outbreaks),
        "together": lambda: together(options.first, options.outbreaks),
        "nowcasts": lambda: nowcasts(options.folder),
        "replay": lambda: replay(options.folder, options.seed),
        "speed": lambda: speed(options.folder, options.rounds),
        "skill": lambda: forecast_skill(options.folder),
    }[options.part]()
