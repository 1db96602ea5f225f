"""The tables of local scenarios. Run n of each has the same draw and the same luck."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from flustan.models.outbreak.kinds import KINDS
from flustan.results.summaries import QUANTILES, quantile_columns
from flustan.simulators.comparing import share_averted, summarised
from flustan.simulators.outbreak.ensemble import died_out
from flustan.simulators.outbreak.scenario import Scenario
from flustan.simulators.scenarios import Period

TOTALLED = [name for name, kind in KINDS.items() if kind.is_count and name != "prevalence"]


@dataclass(frozen=True, eq=False)
class Future:
    """How one scenario's runs went."""

    scenario: Scenario
    runs: pd.DataFrame
    daily: Mapping[str, np.ndarray]  # by run and day

    @property
    def died_out(self) -> pd.Series:
        return died_out(self.runs)

    @property
    def peak_day(self) -> pd.Series:
        """Empty for a run that died out early, which has no peak to date."""
        return self.runs["peak_day"].astype(float).mask(self.died_out)

    @property
    def over_capacity(self) -> dict[str, float]:
        """The chance, with quantiles that show how well so many runs tell it (Jeffreys's)."""
        passed = self.runs["days_over_capacity"] > 0
        chance, count = passed.mean(), passed.sum()
        ends = special.betaincinv(count + 0.5, len(passed) - count + 0.5, list(QUANTILES.values()))
        quantiles = dict(zip(QUANTILES, [*np.minimum(ends[:2], chance), chance], strict=False))
        quantiles |= dict(zip(list(QUANTILES)[3:], np.maximum(ends[3:], chance), strict=True))
        return {"runs": len(passed), "mean": chance, "se": passed.sem(), **quantiles}


def shown(daily: Mapping[str, Any]) -> str:
    """The column that counts what the data count."""
    return "ill" if "ill" in daily else "cases"


def trajectories(
    runs: pd.DataFrame, daily: Mapping[str, np.ndarray], period: Period
) -> pd.DataFrame:
    rows = runs.filter(["scenario", "run", "draw"]).loc[runs.index.repeat(period.days)]
    return rows.reset_index(drop=True).assign(
        day=np.tile(period.axis()["day"], len(runs)),
        **{name: counts.ravel() for name, counts in daily.items()},
    )


def future_of(
    scenario: Scenario,
    runs: pd.DataFrame,
    daily: Mapping[str, np.ndarray],
    began: np.ndarray,
    period: Period,
) -> Future:
    """`began` is by run and measure that waits for a threshold: its first day, if it had one."""
    counts = daily[shown(daily)]
    runs = runs.assign(peak_size=counts.max(axis=1))
    runs.insert(0, "scenario", scenario.name)
    if "ill" in daily:
        peaks = pd.Series(period.first + counts.argmax(axis=1), dtype="Int64")
        runs["peak_day"] = peaks.where(counts.any(axis=1))
    if scenario.capacity is not None:
        runs["days_over_capacity"] = (counts > scenario.capacity).sum(axis=1)
    if began.size:
        runs["triggered_day"] = pd.Series(np.fmin.reduce(began, axis=1)).astype("Int64")
    return Future(scenario, runs, daily)


def tables(futures: Sequence[Future], period: Period) -> dict[str, pd.DataFrame]:
    runs = pd.concat([each.runs for each in futures], ignore_index=True)
    daily = [trajectories(each.runs, each.daily, period) for each in futures]
    rows = pd.DataFrame([row for each in futures for row in _rows(each, futures[0])])
    for name in ("q2.5", "median", "q97.5") if period.zero else ():
        days = rows[name].where(rows["measure"] == "peak_day").round()
        rows[f"date_{name}"] = pd.Timestamp(str(period.zero)) + pd.to_timedelta(days, "D")
    return {
        "runs": runs.drop(columns="ended"),
        "trajectories": pd.concat(daily, ignore_index=True),
        "comparison": rows,
        "series": pd.concat(_series(futures, period), ignore_index=True),
    }


def _rows(future: Future, first: Future) -> Iterator[dict[str, Any]]:
    name, own, base = future.scenario.name, future.runs, first.runs
    measures: dict[str, Any] = {}
    if future is not first:
        measures |= {
            "cases_averted": base["cases"] - own["cases"],
            "infections_averted": base["infections"] - own["infections"],
            "share_averted": share_averted(own["infections"], base["infections"]),
            "peak_size_change": own["peak_size"] - base["peak_size"],
            "peak_day_change": future.peak_day - first.peak_day,
        }
    measures |= {"total_cases": own["cases"], "total_infections": own["infections"]}
    for signal in filter(own.__contains__, TOTALLED):
        measures[f"total_{signal}"] = own[signal]
        measures |= {} if future is first else {f"{signal}_averted": base[signal] - own[signal]}
    measures |= {"peak_size": own["peak_size"], "peak_day": future.peak_day}
    measures |= dict(own.filter(["triggered_day", "days_over_capacity"]).items())
    yield from summarised(name, measures)
    if "days_over_capacity" in own:
        yield {"scenario": name, "measure": "over_capacity", **future.over_capacity}


def _series(futures: Sequence[Future], period: Period) -> Iterator[pd.DataFrame]:
    first = futures[0]
    for future in futures:
        curves = dict(future.daily)
        if future is not first:
            curves["cases_averted"] = (first.daily["cases"] - curves["cases"]).cumsum(axis=1)
        for name, counts in curves.items():
            labels = {"scenario": future.scenario.name, "series": name, **period.axis()}
            yield pd.DataFrame(labels | quantile_columns(counts))
