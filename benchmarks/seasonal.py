"""The seasonal model's skill on real data, and its speed.

    python benchmarks/seasonal.py FOLDER OUT [PART ...]

FOLDER holds admissions-as-of.csv.gz and ed-visits.csv from the FluSight hub, and
respicast-ili-incidence.csv from RespiCast. Each backtest is kept under OUT. Nothing after July 2025
is read into a fit or a score.
"""

import argparse
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import cost_of

import flustan
from flustan.results.scoring import interval_score, skill

DATA = Path(__file__).resolve().parents[1] / "data"
FINAL, LOCATIONS = DATA / "us-admissions.csv", DATA / "us-locations.csv"
VERSIONS, VOLUNTARY = "admissions-as-of.csv.gz", "2024-05-04..2024-11-02"
SEASONS = ["2023-24", "2024-25"]
ALONE = ("06", "50")  # California and Vermont: the largest, and one of the smallest


def scored(out: Path, data: Any, **settings: Any) -> None:
    result = flustan.backtest("seasonal", data, seed=1, **{"season": SEASONS, **settings})
    result.save(out, overwrite=True)
    by_place = skill(result.scores, ["season", "location"]).groupby("season")["relative_wis"]
    table = skill(result.scores, ["season"]).join(
        by_place.median().rename("median_place"), "season"
    )
    verdicts = result.fits["verdict"].value_counts().to_dict()
    print(f"{out.name}; verdicts {verdicts}\n{table.round(3).to_string(index=False)}", flush=True)


def admissions(folder: Path, out: Path) -> None:
    """The whole command, so that it is timed too."""
    for season in (*SEASONS, "2022-23"):
        words = ["backtest", "seasonal", folder / VERSIONS, "--final", FINAL, "--season", season]
        words += ["--locations", LOCATIONS, "--exclude", VOLUNTARY, "--seed", 1]
        cost = cost_of(*words, "--out", out / season, "--overwrite")
        results = pd.Series(flustan.load(out / season).results)[2:].astype(float).round(3)
        print(f"{season}: {cost}; {results.to_dict()}", flush=True)


def visits(folder: Path, out: Path) -> None:
    scored(out / "visits", folder / "ed-visits.csv", locations=LOCATIONS, every=3)


def second_signal(folder: Path, out: Path) -> None:
    """Whether emergency visits tell more of the coming admissions. Each place's forecast is moved
    by a power of what the visits' own forecast adds to the last week, over what the admissions' do.
    The visits are final values, which flatters them."""
    common = {"locations": LOCATIONS, "season": SEASONS, "seed": 1}
    ours = flustan.backtest(
        "seasonal", folder / VERSIONS, final=FINAL, exclude=VOLUNTARY, every=2, **common
    )
    dates = list(ours.fits["reference_date"])
    theirs = flustan.backtest("seasonal", folder / "ed-visits.csv", at=dates, **common)
    cell, forecasts = ["reference_date", "location", "horizon"], []
    for result in (ours, theirs):
        rows = pd.concat(t for name, t in result.tables.items() if name.startswith("forecasts/"))
        rows = rows.assign(reference_date=rows["reference_date"].astype(str))
        forecasts.append(rows.pivot(index=cell, columns="output_type_id", values="value"))
    versions = pd.read_csv(folder / VERSIONS, dtype={"location": str})
    visits = pd.read_csv(folder / "ed-visits.csv", dtype={"location": str})
    scores = ours.scores.query("~is_total").set_index(cell)
    scores = scores[scores.index.isin(forecasts[1].index)]
    when, place = (scores.index.get_level_values(name) for name in cell[:2])
    before = (pd.to_datetime(when) - pd.Timedelta(days=7)).strftime("%F")
    last = [
        versions.set_index(["as_of", "date", "location"])["value"].reindex(
            [*zip(when, before, place, strict=True)]
        ),
        visits.set_index(["date", "location"])["value"].reindex([*zip(before, place, strict=True)]),
    ]
    own, other = (
        np.log((each.loc[scores.index, 0.5].to_numpy() + least) / (then.to_numpy() + least))
        for each, then, least in zip(forecasts, last, (1, 1e-4), strict=True)
    )
    for power in (0, 0.25, 0.5, 0.75):
        moved = forecasts[0].loc[scores.index].to_numpy().T * np.exp(
            power * np.nan_to_num(other - own)
        )
        sums = (
            scores.assign(wis=interval_score(moved, scores["observed"].to_numpy()))
            .groupby("season")
            .sum(numeric_only=True)
        )
        print(
            f"Power {power}: {(sums['wis'] / sums['baseline_wis']).round(3).to_dict()}", flush=True
        )


def europe(folder: Path, out: Path) -> None:
    scored(out / "europe", folder / "respicast-ili-incidence.csv", as_of="2025-08-01", every=3)


def alone(folder: Path, out: Path) -> None:
    for place in ALONE:
        settings = {"final": FINAL, "exclude": VOLUNTARY, "where": {"location": place}}
        scored(out / f"alone-{place}", folder / VERSIONS, every=2, **settings)


def no_past(folder: Path, out: Path) -> None:
    settings = {"final": FINAL, "locations": LOCATIONS, "season": "2023-24", "every": 2}
    rows = pd.read_csv(folder / VERSIONS, dtype={"location": str})
    scored(out / "no-past", rows[rows["date"] > "2023-08-01"], exclude=VOLUNTARY, **settings)


def peaks(folder: Path, out: Path) -> None:
    """How often the 95% intervals of the peak hold, among the places where it was still to come."""
    final = pd.read_csv(FINAL, dtype={"location": str}, parse_dates=["date"])
    for as_of in ("2023-11-11", "2023-12-09", "2024-11-30", "2024-12-28", "2025-02-01"):
        settings = {"locations": LOCATIONS, "exclude": VOLUNTARY, "as_of": as_of, "seed": 1}
        result = flustan.forecast(flustan.fit("seasonal", folder / VERSIONS, **settings), seed=1)
        season = final[final["date"].between(*result.results["season"])]
        came = season.loc[season.groupby("location")["value"].idxmax()].set_index("location")
        rows = result.places.join(came, "place")
        rows = rows[~rows["is_total"] & (rows["date"] >= as_of)]
        size = rows["value"].between(rows["peak_q2.5"], rows["peak_q97.5"]).mean()
        week = rows["date"].between(rows["peak_week_q2.5"], rows["peak_week_q97.5"]).mean()
        ratio = (rows["peak_median"] / rows["value"]).median()
        off = (rows["peak_week_median"] - rows["date"]).abs().median().days / 7
        print(
            f"{as_of}, {len(rows)} places: size held {size:.0%}, median {ratio:.2f} of the truth; "
            f"week held {week:.0%}, {off:.0f} weeks off",
            flush=True,
        )


def speed(folder: Path, out: Path) -> None:
    """The example, and then simulated countries: copies of its states, each thinned by chance."""
    out.mkdir(parents=True, exist_ok=True)
    wide = pd.read_csv(FINAL, dtype={"location": str}).pivot(index="date", columns="location")
    states, rng = wide["value"].drop(columns="US").fillna(0).astype(int), np.random.default_rng(1)
    files, seconds = {53: FINAL}, {}
    for count in (50, 500):
        made = {f"p{n}": rng.binomial(states.iloc[:, n % 52], 0.7) for n in range(count)}
        files[count] = out / f"places-{count}-simulated.csv"
        pd.DataFrame(made, states.index).to_csv(files[count])
    for count, file in files.items():
        run, common = out / f"fit-{count}", ["--seed", 1, "--overwrite", "--out"]
        settings = ["--as-of", "2025-05-01", "--exclude", VOLUNTARY]
        fit = cost_of("fit", "seasonal", file, *settings, *common, run)
        forecast = cost_of("forecast", run, *common, out / f"forecast-{count}")
        seconds[count] = fit.seconds + forecast.seconds
        print(f"{count} locations. Fit: {fit}. Forecast: {forecast}.", flush=True)
    print(f"500 places take {seconds[500] / seconds[50]:.1f} times as long as 50.")


if __name__ == "__main__":
    parts = {
        f.__name__: f
        for f in (admissions, visits, second_signal, europe, alone, no_past, peaks, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    options = parser.parse_args()
    logging.getLogger("flustan").setLevel(logging.ERROR)
    for name in options.parts or parts:
        parts[name](options.folder, options.out)
