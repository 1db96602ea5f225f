"""A tidy table's place in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.report.wording import date_in_words


@dataclass(frozen=True)
class Timeline:
    """Day numbers are the table's own, or count from 0 on the first fitted day."""

    interval: int  # days
    days: NDArray[np.int64]  # every fitted day
    dates: pd.DatetimeIndex | None

    @property
    def dimension(self) -> str:
        return "day" if self.dates is None else "date"

    @property
    def ends(self) -> slice:
        """Picks the last day of each interval."""
        return slice(self.interval - 1, None, self.interval)

    @property
    def labels(self) -> list[Any]:
        """Of the intervals."""
        each = self.days if self.dates is None else self.dates.strftime("%Y-%m-%d")
        return list(each[self.ends])

    @property
    def span(self) -> tuple[Any, Any]:
        """The first and last day, as the settings `start` and `end` give them."""
        if self.dates is None:
            return int(self.days[0]), int(self.days[-1])
        return self.dates[0].date(), self.dates[-1].date()

    @property
    def weekdays(self) -> NDArray[np.int64]:
        """Of each interval's last day: 0 for Monday, or for a day number divisible by 7."""
        each = self.days % 7 if self.dates is None else self.dates.day_of_week
        return np.asarray(each)[self.ends]

    def longer(self, intervals: int) -> "Timeline":
        days = self.days[0] + np.arange(len(self.days) + intervals * self.interval)
        dates = None if self.dates is None else pd.date_range(self.dates[0], periods=len(days))
        return Timeline(self.interval, days, dates)

    def in_words(self, day: float) -> str:
        if self.dates is None:
            return f"day {day:.0f}"
        return date_in_words(self.dates[round(day)])


def timeline_of(cases: pd.DataFrame) -> Timeline:
    if "day" in cases:
        interval = int(cases["day"].iloc[1] - cases["day"].iloc[0])
        first = int(cases["day"].iloc[0]) - interval + 1
        return Timeline(interval, first + np.arange(interval * len(cases)), None)
    interval = (cases["date"].iloc[1] - cases["date"].iloc[0]).days
    dates = pd.date_range(end=cases["date"].iloc[-1], periods=interval * len(cases))
    return Timeline(interval, np.arange(len(dates)), dates)
