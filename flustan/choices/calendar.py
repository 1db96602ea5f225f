"""The one calendar. A week is known by its last day.

ISO weeks run from Monday to Sunday and MMWR weeks from Sunday to Saturday. In both, week 1 is the
first with four days in the new year, so they have a week 53 in different years: ISO in 2009 and
2015, MMWR in 2008 and 2014, and both in 2020.
"""

import datetime
from typing import Literal

from epiweeks import Week, Year

WeekSystem = Literal["iso", "mmwr"]

DESCRIPTIONS = {"iso": "ISO weeks (Monday to Sunday)", "mmwr": "MMWR weeks (Sunday to Saturday)"}
_SYSTEMS: dict[str, Literal["iso", "cdc"]] = {"iso": "iso", "mmwr": "cdc"}


def weeks_in(year: int, system: WeekSystem) -> int:
    return Year(year, _SYSTEMS[system]).totalweeks()


def week_end(year: int, week: int, system: WeekSystem) -> datetime.date:
    return Week(year, week, _SYSTEMS[system]).enddate()


def system_ending(end: datetime.date) -> WeekSystem:
    """That of weeks which end on the same day of the week as `end`."""
    return "mmwr" if end.weekday() == 5 else "iso"


def week_ending(end: datetime.date) -> tuple[int, int]:
    """The year and number of the week that ends on `end`: MMWR's if that is a Saturday."""
    middle = datetime.date(end.year, end.month, end.day) - datetime.timedelta(3)
    return Week.fromdate(middle, _SYSTEMS[system_ending(end)]).weektuple()


def week_label(end: datetime.date) -> str:
    """Such as `2009-W42`, for the week that ends on `end`."""
    year, week = week_ending(end)
    return f"{year}-W{week:02}"
