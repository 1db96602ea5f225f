"""The days at the year's end, when people consult and laboratories report less."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.lateness.settings import NONE

# Days from the holiday. With 25 December, these are 24 December, 1 January and 6 January.
EVE, NEW_YEAR, LAST = -1, 7, 12


def around(year_end: str, dates: pd.DatetimeIndex, first: int, last: int) -> NDArray[np.bool_]:
    """Whether each date lies from so many days after the holiday, `MM-DD` or none, to so many."""
    if year_end == NONE:
        return np.zeros(len(dates), bool)
    holidays = [(dates - pd.Timedelta(days=n)).strftime("%m-%d") for n in range(first, last + 1)]
    return (np.array(holidays) == year_end).any(axis=0)


def in_words(year_end: str) -> str:
    first, last = pd.Timestamp(f"2001-{year_end}") + pd.to_timedelta([EVE, LAST], "D")
    return f"from {first.day} {first:%B} to {last.day} {last:%B}"
