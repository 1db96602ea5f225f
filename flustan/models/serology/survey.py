"""The tidy sera as a model sees them: days, ages, levels, rounds and bins."""

import datetime
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.settings import MOST_LEVELS
from flustan.messages.errors import InputError
from flustan.models.dynamics.spans import Span
from flustan.models.interface import Tables
from flustan.models.serology.settings import SerologySettings
from flustan.tables.columns.titres import label, level_of
from flustan.tables.limits import MAX_DAYS

BY_ROUND = "titres_by_round"  # the table that has the titres, in a folder whose sera have none
FEWEST_SHOWN = 5  # sera of one round and age, for such a folder to show their titres
_GAP_BETWEEN_ROUNDS = 21  # days
_LONGEST_ROUND = 100
_MOST_ROUNDS = 6
_LEVELS_BY_LABEL = {
    label(low, high): (low, high)
    for low in range(MOST_LEVELS + 1)
    for high in (*range(low, MOST_LEVELS + 1), math.inf)
}


def titre_at(level: Any) -> Any:
    return 5 * 2**level


def levels_of(labels: pd.Series) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and highest level that each tidy reading allows."""
    low, high = np.array([_LEVELS_BY_LABEL[text] for text in labels], float).reshape(-1, 2).T
    return low, high


def days_since(times: pd.Series, start: Any, name: str) -> pd.Series:
    dated = times.name == "date"
    if isinstance(start, datetime.date) != dated:
        wanted = "a date such as 2009-05-31" if dated else "a day number"
        raise InputError(f"{name} has {times.name}s, so start cannot be {start}. Give {wanted}.")
    return (times - pd.Timestamp(start)).dt.days if dated else times - start


@dataclass(frozen=True, eq=False)
class Survey:
    start: Any  # a date or a day number
    ages: list[str]
    n_levels: int  # of titre, whichever the variant
    threshold: int  # a level
    # The tidy table, with `elapsed` days, `group` and `round` from 0, and levels `low` and `high`.
    # From the table BY_ROUND, each round and age is at its mean day, and small ones are missing.
    cells: pd.DataFrame
    batches: pd.DataFrame  # the number of sera from each day and age
    # The finest ranges of levels that no reading cuts across, with their labels.
    bins: list[tuple[int, int, str]]

    @property
    def last_day(self) -> int:
        return int(self.batches["elapsed"].max())

    @property
    def span(self) -> Span:
        """Day numbers are the table's own, or count from 0 at the start."""
        number = self.start if isinstance(self.start, int) else 0
        return Span(self.start, self.last_day + 1, 0, number)

    @property
    def coarse(self) -> pd.DataFrame:
        """`cells`, read only as below or above the threshold. One that spans it is left out."""
        return _coarse(self.cells, self.threshold, self.n_levels - 1)

    @property
    def rounds(self) -> list[str]:
        spans = self.batches.groupby("round")["elapsed"].agg(["min", "max"]).to_numpy()
        prefix, moment = "day " * isinstance(self.start, int), self.span.moment
        return [" to ".join(f"{prefix}{moment(day)}" for day in np.unique(ends)) for ends in spans]


def survey_of(settings: SerologySettings, tables: Tables) -> Survey:
    """For the SIR variant, the cells are the coarse ones."""
    sera, ages = tables["sera"], list(tables["ages"]["age"])
    elapsed = days_since(sera[sera.columns[0]], settings.start, "The sera table")
    if not elapsed.between(0, MAX_DAYS).all():
        raise InputError(
            f"The sera must be from start ({settings.start}) or the {MAX_DAYS:,} days after it. "
            "Give another start."
        )
    top, threshold = level_of(settings.top_titre or 0), level_of(settings.threshold)
    if max(map(level_of, (settings.threshold, *settings.initial_titres))) > top:
        raise InputError("threshold and initial_titres cannot be above top_titre. Raise that.")
    sera = sera.assign(
        elapsed=elapsed.astype(int),
        group=sera["age"].map(ages.index).astype(int),
        round=_rounds(elapsed.to_numpy(int)),
    )
    cells = _at_mean_days(tables[BY_ROUND], sera) if BY_ROUND in tables else sera
    low, high = levels_of(cells["titre"])
    cells = cells.assign(
        low=np.minimum(low, top).astype(int), high=np.minimum(high, top).astype(int)
    ).sort_values(["elapsed", "group", "low", "high"], ignore_index=True)
    open_ended = bool((high > top).any())
    if settings.variant == "sir":
        cells, open_ended, cuts = _coarse(cells, threshold, top), True, [threshold]
        if BY_ROUND not in tables:
            sera = cells = cells.assign(round=_rounds(cells["elapsed"].to_numpy(int)))
    else:
        spans = cells[["low", "high"]].drop_duplicates().to_numpy()
        cuts = [cut for cut in range(1, top + 1) if not any(a < cut <= b for a, b in spans)]
    keys = ["elapsed", "group", "round", *sera.columns[:2]]
    batches = sera.groupby(keys, as_index=False)["count"].sum()
    bins = [
        (first, after - 1, label(first, math.inf if after > top and open_ended else after - 1))
        for first, after in pairwise([0, *cuts, top + 1])
    ]
    return Survey(settings.start, ages, top + 1, threshold, cells, batches, bins)


def _coarse(cells: pd.DataFrame, cut: int, top: int) -> pd.DataFrame:
    cells = cells[(cells["high"] < cut) | (cells["low"] >= cut)]
    above = cells["low"] >= cut
    sides = cells.assign(
        low=np.where(above, cut, 0),
        high=np.where(above, top, cut - 1),
        titre=np.where(above, label(cut, math.inf), label(0, cut - 1)),
    )
    keys = ["elapsed", "group", "low", "high", "round", *cells.columns[:3]]
    return sides.groupby(list(dict.fromkeys(keys)), as_index=False)["count"].sum()[list(cells)]


def _at_mean_days(by_round: pd.DataFrame, sera: pd.DataFrame) -> pd.DataFrame:
    weighted = sera.assign(elapsed=sera["elapsed"] * sera["count"])
    sums = weighted.groupby(["round", "age", "group"])[["elapsed", "count"]].sum()
    means = (sums["elapsed"] / sums["count"]).reset_index(name="elapsed")
    return by_round.assign(round=by_round["round"] - 1).merge(means, on=["round", "age"])


def _rounds(elapsed: NDArray[np.int64]) -> NDArray[np.int64]:
    """For figures and checks alone: the likelihood takes each serum at its own date.

    A pause in sampling ends a round, and a long stretch with no pause is cut into equal parts.
    """
    days = np.unique(elapsed)
    firsts = []
    for stretch in np.split(days, np.flatnonzero(np.diff(days) >= _GAP_BETWEEN_ROUNDS) + 1):
        length = stretch[-1] - stretch[0] + 1
        parts = (stretch - stretch[0]) * math.ceil(length / _LONGEST_ROUND) // length
        firsts += list(stretch[np.unique(parts, return_index=True)[1]])
    kept = firsts[:: math.ceil(len(firsts) / _MOST_ROUNDS)]
    return np.searchsorted(kept, elapsed, side="right") - 1
