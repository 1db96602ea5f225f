"""Seasons, and what the time of year contributes to growth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.lateness.settings import NONE

Array = NDArray[np.float64]

NORTHERN, SOUTHERN = "08-01", "02-01"
WEEK = pd.Timedelta(days=7)
KNOTS = np.array([0, 4, 9, 13, 17, 21, 25, 29, 33, 37, 42, 48, 53])  # weeks into the season
HOLIDAY_WEEKS = np.array([-0.5, 0.5, 1.5, 2.5, 3.5])  # from the holiday to a week's last day
_NORTHERN_WINTER, _SOUTHERN_WINTER = (12, 1, 2, 3), (6, 7, 8, 9)


@dataclass(frozen=True)
class Calendar:
    start: str  # MM-DD
    year_end: str  # MM-DD, or none

    def years(self, weeks: pd.DatetimeIndex) -> NDArray[np.int64]:
        """The year in which each week's season began."""
        return _last_year_with(self.start, weeks)

    def span(self, year: int) -> tuple[pd.Timestamp, pd.Timestamp]:
        first, next = (pd.Timestamp(f"{each}-{self.start}") for each in (year, year + 1))
        return first, next - pd.Timedelta(days=1)

    def name(self, year: int) -> str:
        return str(year) if self.start < "05" else f"{year}-{(year + 1) % 100:02}"

    def into_season(self, weeks: pd.DatetimeIndex) -> Array:
        return _weeks_since(self.start, weeks)

    def effects(self, weeks: pd.DatetimeIndex) -> Array:
        """(week, effect): a broken line through the season, then the weeks around the holiday."""
        into = self.into_season(weeks)
        smooth = [np.interp(into, KNOTS, row) for row in np.eye(len(KNOTS))]
        after = np.full(len(weeks), np.inf)
        if self.year_end != NONE:
            after = _weeks_since(self.year_end, weeks + 2 * WEEK) - 2
        return np.column_stack([*smooth, (1 - np.abs(after[:, None] - HOLIDAY_WEEKS)).clip(0)])


def _last_year_with(day: str, weeks: pd.DatetimeIndex) -> NDArray[np.int64]:
    before = 100 * weeks.month.to_numpy() + weeks.day.to_numpy() < int(day.replace("-", ""))
    return weeks.year.to_numpy(np.int64) - before


def _weeks_since(day: str, weeks: pd.DatetimeIndex) -> Array:
    years, places = np.unique(_last_year_with(day, weeks), return_inverse=True)
    days = np.array([f"{year}-{day}" for year in years], "datetime64[D]")
    return (weeks.to_numpy("datetime64[D]") - days[places]).astype(int) / 7


def southern_lean(values: pd.DataFrame) -> pd.Series:
    """For each column, its June to September as a share of that plus its December to March."""
    months = pd.DatetimeIndex(values.index).month
    north, south = (values[months.isin(m)].mean() for m in (_NORTHERN_WINTER, _SOUTHERN_WINTER))
    return south / (north + south)


def usual_start(values: pd.DataFrame) -> str:
    """From a column for each place. Without both winters, a rise from April on is southern."""
    if (lean := southern_lean(values)).notna().any():
        return SOUTHERN if lean.median() > 0.5 else NORTHERN
    curve = (values / values.mean()).mean(axis=1).dropna()
    if curve.empty:
        return NORTHERN
    first, peak = curve.index[0], curve.idxmax()
    return (
        SOUTHERN
        if 3 <= first.month <= 7 and 4 <= peak.month <= 9 and curve.max() > 3 * curve.iloc[0]
        else NORTHERN
    )
