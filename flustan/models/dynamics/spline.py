"""The log of an epidemic's infections on each day, as a quadratic spline and the interventions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.dynamics.spans import Span, in_force, piece_days
from flustan.models.solving import Array

# A step in log transmission moves log infections by all of it at once, and by this share of it for
# good, beside the change in growth: half of (1 + the generation time's squared CV).
_LASTING_SHARE = 0.7
USUAL_LEAD_DAYS = _LASTING_SHARE * 2.9  # at the usual generation time
# Of the susceptibles. Beyond it, ever higher transmission among ever fewer people gives the same
# curve. Influenza does not do that in a town, and the sampler meets a funnel there.
MOST_INFECTED = 0.85


@dataclass(frozen=True, eq=False)
class Spline:
    """It runs from the seeding to the first knot beyond the data."""

    apart: int  # days from knot to knot
    active: Array  # (day, intervention)

    @property
    def days(self) -> int:
        return len(self.active)

    @property
    def n_knots(self) -> int:
        """Of transmission, after the seeding. The spline has two coefficients more."""
        return self.days // self.apart

    @cached_property
    def basis(self) -> sparse.csr_array:
        """(day, coefficient), at noon. The spline's slope is the growth rate that transmission
        would sustain, so it is a straight line between knots, and it has a lasting share too."""
        from scipy.interpolate import BSpline

        knots, noons = np.arange(-2, self.n_knots + 3) * self.apart, np.arange(self.days) + 0.5
        values = BSpline.design_matrix(noons, knots, 2)
        at_knots = sparse.diags_array(
            [-1.0, 1.0], offsets=[0, 1], shape=(self.n_knots + 1, self.n_knots + 2)
        )
        slopes = BSpline.design_matrix(noons, knots[1:-1], 1) @ at_knots / self.apart
        return sparse.csr_array(values + USUAL_LEAD_DAYS * slopes)

    @cached_property
    def effects(self) -> Array:
        """(day, column): for each intervention, what a unit of log effect adds; and then for each,
        what a unit of growth rate adds."""
        changes = np.diff(self.active, axis=0, prepend=0)
        jumps = _LASTING_SHARE * self.active
        for day, place in zip(*np.nonzero(changes), strict=True):
            fading = np.exp(-0.5 - np.arange(self.days - day))
            jumps[day:, place] += (1 - _LASTING_SHARE) * changes[day, place] * fading
        return np.hstack([jumps, self.active.cumsum(axis=0) - self.active / 2])

    @property
    def at_knots(self) -> Array:
        """(the seeding and each knot, intervention): whether it was in force just before."""
        return np.vstack([0 * self.active[:1], self.active[self.apart - 1 :: self.apart]])

    def logs(self, coefficients: Array, log_effects: Array, generation_days: Array) -> Array:
        """(day, draw), from (coefficient, draw) and (intervention, draw)."""
        both = np.vstack([log_effects, log_effects / generation_days])
        return self.basis @ coefficients + self.effects @ both


def spline_of(settings: DynamicsSettings, span: Span) -> Spline:
    apart = piece_days(settings, [span])
    return Spline(
        apart, in_force(settings, span, apart * math.ceil(span.days / apart)).astype(float)
    )
