"""A forecast's draws as hubverse rows: quantiles, and every other output that a hub may take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.results.forecast import Projection, quantiles_of
from flustan.results.hubverse import Task
from flustan.results.peaks import peak_of

CHANGES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
# FluSight's, by horizon: per 100,000, the least change that is not stable, and that is large.
# The hub has used the second set since 2024-25.
_THRESHOLDS_2023 = ((1, 2), (1, 3), (2, 4), (2.5, 5))
_THRESHOLDS = ((0.3, 1.7), (0.5, 3), (0.7, 4), (1, 5))
_NEW_THRESHOLDS_FROM = pd.Timestamp("2024-08-01")
_LEAST_CHANGE = 10  # admissions; any less is stable
_MOST_HORIZONS = 366  # as for --horizon


@dataclass(frozen=True)
class Placed:
    """One series' forecast, in a hub's time and under its code."""

    projection: Projection
    location: str | None
    reference: Any  # date, or NaT
    shift: int  # intervals from the last one fitted to horizon 0
    horizons: NDArray[np.int64]  # those to report

    @property
    def steps(self) -> NDArray[np.int64]:
        """The horizons' places in the projection's `future`. The last interval fitted is at -1."""
        return self.horizons + self.shift - 1

    @property
    def draws(self) -> NDArray[Any]:
        """(draw, horizon). An interval that was fitted is as it will stand when revised."""
        return self.projection.paths[:, self.steps + self.projection.revised]

    def rows(self, output: str, ids: Any, values: NDArray[Any]) -> pd.DataFrame:
        """`values` is (id, horizon)."""
        count, dates = len(values), self.projection.dates
        ahead = np.repeat(self.steps, count) + len(self.projection.observed)
        columns = {
            "reference_date": self.reference,
            "horizon": np.repeat(self.horizons, count),
            "location": self.location,
            "age_group": self.projection.group,
            "target_end_date": pd.NaT if dates is None else dates[ahead],
            "output_type": output,
            "output_type_id": np.broadcast_to(np.transpose(ids), values.T.shape).ravel(),
            "value": values.T.ravel(),
        }
        return pd.DataFrame(columns)

    def season_rows(self, output: str, ids: Sequence[Any], values: Any) -> pd.DataFrame:
        own = {"reference_date": self.reference, "location": self.location, "output_type": output}
        return pd.DataFrame({**own, "output_type_id": ids, "value": values})


def quantile_rows(placed: Sequence[Placed], target: str, levels: Sequence[float]) -> pd.DataFrame:
    levels = sorted(set(levels))
    rows = pd.concat(
        (each.rows("quantile", levels, quantiles_of(each.draws, levels)) for each in placed),
        ignore_index=True,
    )
    rows.insert(1, "target", target)
    return rows


def other_rows(
    placed: Sequence[Placed], task: Task, output: str, round: Sequence[Task]
) -> Iterator[pd.DataFrame]:
    """Of a value for each interval ahead. Nothing, for an output type that we cannot make."""
    for each in placed:
        future = each.draws
        if output == "mean":
            yield each.rows(output, ["NA"], future.mean(axis=0, keepdims=True))
        elif output == "median":
            yield each.rows(output, ["NA"], quantiles_of(future, [0.5]))
        elif output == "cdf":
            ids = task.ids(output)
            yield each.rows(output, ids, np.array([(future <= float(x)).mean(0) for x in ids]))
        elif output == "sample":
            yield _samples(each, task, round)


def _samples(each: Placed, task: Task, round: Sequence[Task]) -> pd.DataFrame:
    """Rows with one id are one draw.

    Ids run through all the targets, locations and horizons that the hub lists and wants apart, so
    no two of those share one, whichever runs they come from.
    """
    earlier = takewhile(lambda other: other is not task, round)
    first = 1 + sum(prod(_sample_shape(other)) for other in earlier if other.sample_rules)
    locations, horizons, count = shape = _sample_shape(task)
    location = (
        [*map(str, task.takes("location"))].index(each.location or "") if locations > 1 else 0
    )
    horizon = each.horizons % horizons
    ids = first + np.ravel_multi_index((location, horizon, np.arange(count)[:, None]), shape)
    draws = each.draws
    return each.rows("sample", ids, draws[np.arange(count) * len(draws) // count])


def _sample_shape(task: Task) -> tuple[int, int, int]:
    """How many locations and horizons need ids of their own, and how many samples each has."""
    rules = task.sample_rules
    apart = rules.get("compound_taskid_set") or ("location", "horizon")
    locations = max(len(task.takes("location")), 1) if "location" in apart else 1
    # A hub that lists no horizons tells them apart by their dates.
    span = np.ptp(task.takes("horizon")) + 1 if task.takes("horizon") else _MOST_HORIZONS
    horizons = int(span) if {"horizon", task.column("target_end_date")} & {*apart} else 1
    count = np.clip(100, rules["min_samples_per_task"], rules["max_samples_per_task"])
    return locations, horizons, int(count)


def change_rows(each: Placed) -> pd.DataFrame:
    """The change from the week before the reference date's, as that will finally stand."""
    table = _THRESHOLDS if each.reference >= _NEW_THRESHOLDS_FROM else _THRESHOLDS_2023
    before = len(each.projection.observed) + each.shift - 2
    change = each.draws - each.projection.finally_between(before, before)
    moved, large = np.array(table)[each.horizons].T * each.projection.population / 1e5
    size = np.abs(change)
    grade = np.where(size < np.maximum(moved, _LEAST_CHANGE), 0, 1 + (size >= large))
    category = np.sign(change) * grade + 2
    return each.rows("pmf", CHANGES, np.array([(category == n).mean(0) for n in range(5)]))


def peak_rows(
    each: Placed, weeks: pd.DatetimeIndex, output: str, levels: Sequence[float]
) -> pd.DataFrame:
    """The highest of `weeks`: quantiles of its size, or each week's chance of being it."""
    sizes, chances = peak_of(each.projection, weeks)
    if output == "quantile":
        return each.season_rows(output, levels, quantiles_of(sizes, levels))
    return each.season_rows(output, list(weeks.strftime("%Y-%m-%d")), chances)
