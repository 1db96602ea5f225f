"""A fit's signals, as their tidy tables and the settings give them."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.interface import Tables
from flustan.models.lateness import year_end
from flustan.models.lateness.settings import NONE, Late, of_signal
from flustan.models.lateness.shares import Lateness, lateness_of
from flustan.models.outbreak.families import FAMILIES, Family, rows_of
from flustan.models.outbreak.kinds import KINDS, Kind
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.outbreak.timeline import Timeline, timeline_of
from flustan.models.solving import Array

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# The parameters of which each signal has its own.
OWN = (
    *("ratio", "ratio_sd", "dispersion", "background", "delay_days", "delay_sd"),
    *("late_days", "late_shape", "late_error", "year_end"),
)


@dataclass(frozen=True, eq=False)
class Signal:
    kind: Kind
    table: pd.DataFrame
    settings: OutbreakSettings

    @property
    def is_first(self) -> bool:
        return self.kind.name == self.settings.observe[0]

    @property
    def role(self) -> str:
        """Of its table."""
        return "cases" if self.is_first else self.kind.name

    @property
    def label(self) -> str:
        return self.kind.name if len(self.settings.observe) > 1 else ""

    @property
    def series(self) -> str:
        return self.label or "cases"

    @property
    def family(self) -> Family:
        return FAMILIES[self.kind.family]

    @property
    def wanders(self) -> bool:
        """Whether its ratio to the infections does."""
        return self.kind.always_wanders or not self.is_first

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.table)

    @property
    def late(self) -> Late | None:
        return of_signal(self.settings.late, self.kind.name) if self.kind.is_count else NONE

    @cached_property
    def lateness(self) -> Lateness:
        return lateness_of(self.late, self.table, self.timeline.interval)

    @property
    def weekdays(self) -> list[str]:
        """Their variables. For day numbers, by what is left of them after dividing by 7."""
        if not (
            self.settings.weekday and self.kind.follows_calendar and self.timeline.interval == 1
        ):
            return []
        days = WEEKDAYS if isinstance(self.timeline.span[0], datetime.date) else "0123456"
        return [f"weekday[{','.join(filter(None, [self.label, day]))}]" for day in days]

    @property
    def daily(self) -> pd.Series:
        """What each value is for a day, on the scale of its mean; by the interval's last day."""
        rows = rows_of(self.table, self.family)
        seen = ~np.isnan(rows["value"])
        counts, worth = self.family.as_counts({name: each[seen] for name, each in rows.items()})
        return pd.Series(counts / worth / self.days_each, self.table.iloc[seen, 0])

    @property
    def days_each(self) -> int:
        """Over which a value adds up."""
        return self.timeline.interval if self.kind.is_count else 1

    def festive(self, timeline: Timeline) -> Array:
        """(interval, 2): the shares of its days from the holiday's eve to New Year, and after."""
        if timeline.dates is None or not self.kind.follows_calendar:
            return np.zeros((len(timeline.days) // timeline.interval, 2))
        parts = (year_end.EVE, year_end.NEW_YEAR), (year_end.NEW_YEAR + 1, year_end.LAST)
        days = [year_end.around(self.settings.year_end, timeline.dates, *each) for each in parts]
        return np.reshape(days, (2, -1, timeline.interval)).mean(axis=2).T

    def variable(self, name: str) -> str:
        return f"{name}[{self.label}]" if self.label else name

    def own(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values`, with the signal's own under their bare names."""
        own = {name: values[key] for name in OWN if (key := self.variable(name)) in values}
        if "delay_days" in own and not np.any(own.get("delay_sd", 0)):
            own["delay_sd"] = self.kind.sd_per_delay * np.asarray(own["delay_days"])
        return {**values, **own}


def signals_of(settings: OutbreakSettings, tables: Tables) -> list[Signal]:
    roles = ["cases", *settings.observe[1:]]
    pairs = zip(settings.observe, roles, strict=True)
    return [Signal(KINDS[name], tables[role], settings) for name, role in pairs]


def span_of(signals: Sequence[Signal]) -> tuple[Any, Any]:
    """The first and last day of any, as the settings `start` and `end` give them."""
    firsts, lasts = zip(*(each.timeline.span for each in signals), strict=True)
    return min(firsts), max(lasts)
