"""What a long, related series says of a season: the prior of the effects on growth, and shape."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flustan.machine.resources import bundled
from flustan.models.lateness.settings import NONE
from flustan.models.seasonal.scales import swing
from flustan.models.seasonal.seasons import (
    HOLIDAY_WEEKS,
    KNOTS,
    NORTHERN,
    SOUTHERN,
    WEEK,
    Array,
    Calendar,
    usual_start,
)

BUNDLED = "us-ili-plus"
FEWEST_WEEKS = 20  # above 0, for a season of the history to count
_PANDEMIC = ("2008-08-01", "2010-07-31")
_VAGUE = np.array([0.3] * len(KNOTS) + [0.15] * len(HOLIDAY_WEEKS) + [0.4, 0.3])  # sds
_FLOOR = 1e-3  # of a season: few series fall as far in summer as ILI+ does
# The data's effects are taken to be this much of the history's, give or take the first sd for all
# of them together, and the second for each.
_SHARE, _SHARE_SD, _OWN_SD = 0.8, 0.2, 0.05
_WEEKS = np.arange(54)


@dataclass(frozen=True)
class History:
    mean: Array  # the calendar's effects, depletion and crowding
    covariance: Array
    shape: Array  # the usual share of a season in each of its weeks
    swing: float  # as in scales.py; NaN without a history
    seasons: int

    def share_in(self, into_season: Array) -> Array:
        return np.interp(into_season, _WEEKS, self.shape)

    def share_before(self, into_season: float) -> float:
        return float(np.interp(into_season, _WEEKS, self.shape.cumsum() - self.shape))


def bundled_history() -> pd.DataFrame:
    rows = pd.read_csv(bundled("data") / f"{BUNDLED}.csv", parse_dates=["date"])
    return rows[~rows["date"].between(*_PANDEMIC)].reset_index(drop=True)


def crowding(level: Array) -> Array:
    """As in stan/functions/filtering.stan."""
    return (np.logaddexp(level, -7) + 4.5) / 5


def learnt_from(rows: pd.DataFrame, calendar: Calendar) -> History:
    """A regression of the history's weekly growth, with correlated errors, and then loosened."""
    seasons, calendar = seasons_of(rows, calendar)
    if not seasons:
        bell = np.exp(-0.5 * ((_WEEKS - 25) / 6) ** 2)
        return History(0 * _VAGUE, np.diag(_VAGUE**2), bell / bell.sum() + _FLOOR, np.nan, 0)
    typical = np.exp(np.mean([np.log(each.sum()) for each in seasons]))
    precision, pull = np.diag(_VAGUE**-2), 0 * _VAGUE
    shapes, swings = [], []
    for season in seasons:
        weeks, shares = pd.DatetimeIndex(season.index), season.to_numpy() / typical
        level, into = np.log(shares + _FLOOR), calendar.into_season(weeks)
        acting = [
            calendar.effects(weeks)[1:],
            np.nancumsum(shares)[:-1],
            crowding(np.nan_to_num(level[:-1])),
        ]
        growth = np.diff(level)
        at = np.flatnonzero(np.isfinite(growth))
        features = np.column_stack(acting)[at]
        errors = 0.15**2 * 0.7 ** np.abs(at[:, None] - at) + 0.1**2 * np.eye(len(at))
        weighted = np.linalg.solve(errors, features).T
        precision, pull = precision + weighted @ features, pull + weighted @ growth[at]
        shapes.append(np.interp(_WEEKS, into, np.nan_to_num(shares) / np.nansum(shares)))
        swings.append(swing(1e6 * shares[:, None], into)[0])
    covariance = np.linalg.inv(precision)
    mean = covariance @ pull
    covariance += _SHARE_SD**2 * np.outer(mean, mean) + _OWN_SD**2 * np.eye(len(mean))
    return History(
        _SHARE * mean,
        (covariance + covariance.T) / 2,
        np.mean(shapes, axis=0) + _FLOOR,
        float(pd.Series(swings).mean()),
        len(seasons),
    )


def seasons_of(rows: pd.DataFrame, calendar: Calendar) -> tuple[list[pd.Series], Calendar]:
    """The seasons that count, and their own calendar: half a year off, from the other hemisphere.

    A zero is taken as a week without reports.
    """
    if rows.empty:
        return [], calendar
    values = rows.set_index("date")["value"].where(lambda value: value > 0)
    start = pd.Timestamp(f"2001-{calendar.start}")
    ours = NORTHERN if 5 <= start.month <= 10 else SOUTHERN
    if usual_start(values.to_frame()) != ours:
        calendar = replace(calendar, start=f"{start + pd.DateOffset(months=6):%m-%d}")
    if calendar.year_end != NONE:  # the data may keep their holiday on another day
        calendar = replace(calendar, year_end="12-25")
    weeks = pd.date_range(values.index.min() - 53 * WEEK, values.index.max() + 53 * WEEK, freq=WEEK)
    by_year = values.reindex(weeks).groupby(calendar.years(weeks))
    return [season for _, season in by_year if season.count() >= FEWEST_WEEKS], calendar
