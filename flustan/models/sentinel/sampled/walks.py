"""Two slow random walks: the log of other illness, and the shift of ILI between the ages."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flustan.models.sentinel.layout import WEEK, Array, Group, Layout

# Weeks from knot to knot, and the most knots, beyond which they lie further apart.
_SPACING = {"other_sd": (2, 60), "age_shift_sd": (4, 15)}
_GROWTH_KEPT = 0.95  # after a week


@dataclass(frozen=True, eq=False)
class Walk:
    """It is 0 in the first week, and straight between knots."""

    sd: str  # the parameter for a week's change
    age: str  # empty if it is for all
    apart: int
    knots: list[str]  # variables
    weeks: int  # that are fitted

    @property
    def to_knots(self) -> Array:
        """(step, knot): what each independent step of sd `sd` adds to each knot.

        Other illness keeps most of its growth rate from week to week, and so makes a smooth hump.
        """
        count = len(self.knots)
        if self.age:
            return np.tri(count).T * math.sqrt(self.apart)
        kept = _GROWTH_KEPT ** (self.apart * np.abs(np.arange(count) - np.arange(count)[:, None]))
        return np.linalg.cholesky(kept).cumsum(axis=0).T * self.apart

    def to_weeks(self, further_weeks: int = 0) -> Array:
        """(knot, week). It stays level after the fitted weeks.

        An age's shift is about its own mean, so that `reported` is that of a typical week.
        """
        weeks = np.arange(self.weeks + further_weeks).clip(max=self.weeks - 1) / self.apart
        parts = (1 - np.abs(weeks - np.arange(1, len(self.knots) + 1)[:, None])).clip(0)
        return parts - parts[:, : self.weeks].mean(axis=1, keepdims=True) if self.age else parts

    def logs(self, draws: Any, further_weeks: int = 0) -> Array:
        """(draw, week)"""
        knots = np.column_stack([np.asarray(draws[name], float) for name in self.knots])
        return knots @ self.to_weeks(further_weeks)

    def carried_on(self, draws: Any, weeks: int, rng: np.random.Generator) -> Array:
        """(draw, week): its change from the last fitted week, by chance."""
        sd = np.asarray(draws[self.sd], float)
        shocks = sd * rng.standard_normal((weeks, len(sd)))
        if not self.age:
            growth = np.diff(self.logs(draws)[:, -2:])[:, 0]
            for week, shock in enumerate(shocks):
                growth = shocks[week] = (
                    _GROWTH_KEPT * growth + math.sqrt(1 - _GROWTH_KEPT**2) * shock
                )
        return shocks.cumsum(axis=0).T


def _weeks_apart(layout: Layout, sd: str) -> int:
    usual, most = _SPACING[sd]
    return max(usual, math.ceil(max(len(group.weeks) for group in layout.groups) / most))


def walks_of(layout: Layout, group: Group) -> list[Walk]:
    """That of other illness, and then each age's shift."""
    walks = []
    for age in ["", *(layout.ages if len(layout.ages) > 1 else ())]:
        sd = "age_shift_sd" if age else "other_sd"
        apart = _weeks_apart(layout, sd)
        dates = [
            group.weeks[0] + n * WEEK for n in range(apart, len(group.weeks) - 1 + apart, apart)
        ]
        knots = [group.variable(sd.removesuffix("_sd"), age, f"{date:%Y-%m-%d}") for date in dates]
        walks.append(Walk(sd, age, apart, knots, len(group.weeks)))
    return walks


def usual_level(layout: Layout, group: Group) -> Array:
    """By age, a covered person: the ILI of the first weeks that their swabs do not explain."""
    negative = (group.tested - group.positive + 0.5) / (group.tested + 1)
    covered = group.coverage * layout.people_by_age(group)
    rates = (group.ili + 0.5) * np.nan_to_num(negative, nan=1) / covered
    seen = [own[~np.isnan(own)][:3] for own in rates.T]
    return np.array([own.mean() if len(own) else np.nanmean(rates) for own in seen])
