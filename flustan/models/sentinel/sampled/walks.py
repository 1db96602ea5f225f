"""Two slow random processes: the log of other illness, and the shift of ILI between the ages.

Other illness keeps most of its growth rate from week to week, and so makes a smooth hump. An age's
shift itself fades within weeks, so that it cannot stand in for that age's influenza.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flustan.models.sentinel.layout import WEEK, Array, Group, Layout

# Weeks from knot to knot; the most knots, beyond which they lie further apart; and what is kept of
# the growth rate, or of the shift, after a week.
_SHAPES = {"other_sd": (2, 60, 0.95), "age_shift_sd": (3, 20, 0.6)}
_USUAL_NOISE = 0.06  # of the log of a large count


@dataclass(frozen=True, eq=False)
class Walk:
    """It is straight between knots. That of other illness is 0 in the first week."""

    sd: str  # the parameter
    age: str  # empty for other illness
    apart: int
    knots: list[str]  # variables
    weeks: int  # that are fitted

    @property
    def kept(self) -> float:
        return _SHAPES[self.sd][2]

    @property
    def to_knots(self) -> Array:
        """(step, knot): what each independent step of sd `sd` adds to each knot."""
        weeks = self.apart * np.arange(len(self.knots))
        factor = np.linalg.cholesky(self.kept ** np.abs(weeks - weeks[:, None]))
        return (factor if self.age else self.apart * factor.cumsum(axis=0)).T

    def to_weeks(self, further_weeks: int = 0) -> Array:
        """(knot, week). It stays level after the fitted weeks."""
        weeks = np.arange(self.weeks + further_weeks).clip(max=self.weeks - 1) / self.apart
        return (1 - np.abs(weeks - np.arange(len(self.knots))[:, None] - (not self.age))).clip(0)

    def logs(self, draws: Any, further_weeks: int = 0) -> Array:
        """(draw, week)"""
        knots = np.column_stack([np.asarray(draws[name], float) for name in self.knots])
        return knots @ self.to_weeks(further_weeks)

    def carried_on(self, draws: Any, weeks: int, rng: np.random.Generator) -> Array:
        """(draw, week): its change from the last fitted week, by chance."""
        before, last = self.logs(draws)[:, -2:].T
        fresh = np.asarray(draws[self.sd], float) * math.sqrt(1 - self.kept**2)
        each = [last if self.age else last - before]
        for _ in range(weeks):
            each.append(self.kept * each[-1] + rng.normal(0, fresh))
        return (np.array(each[1:]) - last if self.age else np.cumsum(each[1:], axis=0)).T


def precision(group: Group) -> Array:
    """(week, age): about that of the log of each count of ILI."""
    counts = np.nan_to_num(group.ili)
    return counts / (1 + counts * _USUAL_NOISE**2)


def rotated(walk: Walk, group: Group) -> tuple[Array, Array]:
    """`to_knots` for other independent steps, which the data inform independently too, and roughly
    how much they do. That only decides how fast the sampler moves."""
    weekly, ramps = precision(group).mean(axis=1), walk.to_knots @ walk.to_weeks()
    ramps -= (ramps @ weekly / weekly.sum())[:, None]  # the level has its own parameter
    information, axes = np.linalg.eigh(ramps * weekly @ ramps.T)
    return axes.T @ walk.to_knots, information.clip(0)


def walks_of(layout: Layout, group: Group) -> list[Walk]:
    """That of other illness, and then each age's shift."""
    walks, longest = [], max(len(each.weeks) for each in layout.groups)
    for age in ["", *(layout.ages if len(layout.ages) > 1 else ())]:
        sd = "age_shift_sd" if age else "other_sd"
        apart = max(_SHAPES[sd][0], math.ceil(longest / _SHAPES[sd][1]))
        weeks = range(0 if age else apart, len(group.weeks) - 1 + apart, apart)
        dates = [f"{group.weeks[0] + week * WEEK:%Y-%m-%d}" for week in weeks]
        knots = [group.variable(sd.removesuffix("_sd"), age, date) for date in dates]
        walks.append(Walk(sd, age, apart, knots, len(group.weeks)))
    return walks


def usual_level(layout: Layout, group: Group) -> Array:
    """By age, a covered person: the ILI of the first weeks that their swabs do not explain."""
    negative = (group.tested - group.positive + 0.5) / (group.tested + 1)
    covered = group.coverage * layout.people_by_age(group)
    rates = (group.ili + 0.5) * np.nan_to_num(negative, nan=1) / covered
    seen = [own[~np.isnan(own)][:3] for own in rates.T]
    return np.array([own.mean() if len(own) else np.nanmean(rates) for own in seen])
