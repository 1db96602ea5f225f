"""How far each city is in season, from 0 to 1, on each day of a 365-day year (0 is 1 January)."""

import datetime

import numpy as np
import pandas as pd

from flustan.simulators.world.geography import zones

YEAR = 365


def by_latitude(latitude: np.ndarray) -> np.ndarray:
    day = np.arange(YEAR)[:, None]
    north = (day >= 257) | (day <= 151)  # 15 September to 1 June
    south = (day >= 104) & (day <= 287)  # 15 April to 15 October
    zone = zones(latitude)
    return np.where(zone == "North", north, np.where(zone == "South", south, 0.75))


def days_of_year(start: datetime.date, days: int) -> np.ndarray:
    """Of day 0 to `days`. 29 February repeats the 28th, so that seasons keep their dates."""
    dates = pd.date_range(start, periods=days + 1, unit="s")
    day = dates.day_of_year.to_numpy() - 1
    return day - (dates.is_leap_year & (day >= 59))
