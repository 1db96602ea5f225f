"""A forecast's draws as hubverse rows: quantiles, and every other output that a hub may take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Placed:
    """One series' forecast, in a hub's time and under its code."""

    projection: Projection
    future: NDArray[Any]  # (draw, interval)
    location: str | None
    reference: Any  # date, or NaT
    shift: int  # intervals from the last one fitted to horizon 0
    horizons: NDArray[np.int64]  # those to report

    @property
    def steps(self) -> NDArray[np.int64]:
        """The horizons' places in `future`."""
        return self.horizons + self.shift - 1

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
        (
            each.rows("quantile", levels, quantiles_of(each.future[:, each.steps], levels))
            for each in placed
        ),
        ignore_index=True,
    )
    rows.insert(1, "target", target)
    return rows


def other_rows(placed: Sequence[Placed], task: Task, output: str) -> Iterator[pd.DataFrame]:
    """Of a value for each interval ahead. Nothing, for an output type that we cannot make."""
    for number, each in enumerate(placed):
        future = each.future[:, each.steps]
        if output == "mean":
            yield each.rows(output, ["NA"], future.mean(axis=0, keepdims=True))
        elif output == "median":
            yield each.rows(output, ["NA"], quantiles_of(future, [0.5]))
        elif output == "cdf":
            ids = task.ids(output)
            yield each.rows(output, ids, np.array([(future <= float(x)).mean(0) for x in ids]))
        elif output == "sample":
            yield _samples(each, future, number, task.outputs[output]["output_type_id_params"])


def _samples(each: Placed, future: NDArray[Any], number: int, rules: Any) -> pd.DataFrame:
    """Rows with one id are one draw. Those that the hub wants apart never share an id."""
    count = int(np.clip(100, rules["min_samples_per_task"], rules["max_samples_per_task"]))
    apart = rules.get("compound_taskid_set") or ()
    by_horizon = not rules.get("compound_taskid_set") or "horizon" in apart
    horizons = np.arange(len(each.horizons)) if by_horizon else np.zeros(1, int)
    unit = number * (not apart or "location" in apart) * len(horizons) + horizons
    ids = unit * count + np.arange(count)[:, None] + 1
    return each.rows("sample", ids, future[np.arange(count) * len(future) // count])


def change_rows(each: Placed) -> pd.DataFrame:
    """The change from the week before the reference date's, as that will finally stand."""
    table = _THRESHOLDS if each.reference >= _NEW_THRESHOLDS_FROM else _THRESHOLDS_2023
    before = len(each.projection.observed) + each.shift - 2
    change = each.future[:, each.steps] - each.projection.finally_between(
        before, before, each.future
    )
    moved, large = np.array(table)[each.horizons].T * each.projection.population / 1e5
    size = np.abs(change)
    grade = np.where(size < np.maximum(moved, _LEAST_CHANGE), 0, 1 + (size >= large))
    category = np.sign(change) * grade + 2
    return each.rows("pmf", CHANGES, np.array([(category == n).mean(0) for n in range(5)]))


def peak_rows(
    each: Placed, weeks: pd.DatetimeIndex, output: str, levels: Sequence[float]
) -> pd.DataFrame:
    """The highest of `weeks`: quantiles of its size, or each week's chance of being it."""
    sizes, chances = peak_of(each.projection, each.future, weeks)
    if output == "quantile":
        return each.season_rows(output, levels, quantiles_of(sizes, levels))
    return each.season_rows(output, list(weeks.strftime("%Y-%m-%d")), chances)
