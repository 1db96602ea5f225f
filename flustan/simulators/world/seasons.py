"""How far each city is in season, from 0 to 1, on each day of a 365-day year (0 is 1 January)."""

import calendar
import datetime

import numpy as np

from flustan.simulators.world.geography import zones

YEAR = 365


def by_latitude(latitude: np.ndarray) -> np.ndarray:
    day = np.arange(YEAR)[:, None]
    north = (day >= 257) | (day <= 151)  # 15 September to 1 June
    south = (day >= 104) & (day <= 287)  # 15 April to 15 October
    zone = zones(latitude)
    return np.where(zone == "North", north, np.where(zone == "South", south, 0.75))


def days_of_year(start: datetime.date, days: int) -> np.ndarray:
    """For day 0 to `days`. 29 February repeats the 28th, so that seasons keep their dates."""
    dates = (start + datetime.timedelta(day) for day in range(days + 1))
    return np.array([_day_of_year(date) for date in dates])


def _day_of_year(date: datetime.date) -> int:
    day = date.timetuple().tm_yday - 1
    return day - (calendar.isleap(date.year) and day >= 59)
