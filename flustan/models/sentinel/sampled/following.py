"""The data of `following` in stan/functions/whitening.stan, and the same steering in Python.

They change speed and not results.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flustan.engine.whitening import Places
from flustan.models.dynamics.spans import piece_days
from flustan.models.sentinel import generator
from flustan.models.sentinel.generator import Draws, Epidemic, Steer
from flustan.models.sentinel.layout import Array, Group
from flustan.models.sentinel.parameters import generation_days
from flustan.models.sentinel.sampled.coordinates import SDS, Coordinates, drift_knots
from flustan.models.sentinel.sampled.likeness import NUDGE, Slopes
from flustan.models.solving import spectral_radius, sway

_GAIN = 0.35  # the share of a curve's error that a week's drift undoes; more would overshoot


@dataclass(frozen=True, eq=False)
class Follower:
    """One epidemic's."""

    space: Coordinates
    group: Group
    sway: Array
    seen_mix: Array
    gains: Array  # (knot, 3)
    # The likeness expects the signal `at_0 + slopes @ x[sensed]`.
    sensed: Places
    slopes: Array
    at_0: Array

    @property
    def apart(self) -> int:
        return piece_days(self.space.design.settings, self.space.layout.spans)

    def log_seen(self, values: Draws, susceptible: Array) -> Array:
        """Of the counts that the infection of all the susceptibles would make, roughly."""
        ages = self.space.design.parameters["reported"].labels or [""] * len(self.seen_mix)
        reported = generator.columns(values, [self.group.variable("reported", age) for age in ages])
        return np.log(reported @ self.seen_mix) + np.log(susceptible) @ self.sway

    def signal(self, knot: int, infected: Array, susceptible: Array, log_seen: Array) -> Array:
        """`infected` is (day, draw, mixing age), up to the knot before."""
        power, ahead, gain = self.gains[knot]
        before, gone = (
            infected[self.apart * np.array([max(knot - 1, 0), knot])] / susceptible @ self.sway
        )
        fresh = np.abs(gone - before) + 1e-14
        left = 1 - gone - ahead * fresh
        return power * np.log(left + np.hypot(left, 0.1)) + gain * (np.log(fresh) + log_seen)


def followers_of(space: Coordinates, x: Array, slopes: Slopes) -> list[Follower]:
    """For each virus of the group, at `x`; none unless transmission drifts."""
    drifting = (space.kinds[slopes.places] == SDS.index("drift_sd")).any()
    pairs = zip(slopes.seen.group.viruses, slopes.at.epidemics, strict=True)
    return [_follower(space, x, slopes, *pair) for pair in pairs if drifting]


def _follower(
    space: Coordinates, x: Array, slopes: Slopes, virus: str, epidemic: Epidemic
) -> Follower:
    design, layout, group = space.design, space.layout, slopes.seen.group
    apart, count = (
        piece_days(design.settings, layout.spans),
        len(drift_knots(design, layout, group, virus)),
    )
    infected = epidemic.infected[(apart * np.arange(count + 1)).clip(max=group.span.days), 0]
    matrices = ((epidemic.susceptible[0] - infected) * epidemic.transmission[0] / group.people)[
        ..., None
    ] * group.term
    weights, radii = (sway(matrices[0]) + sway(matrices[-1])) / 2, spectral_radius(matrices)
    gone = infected / epidemic.susceptible[0] @ weights
    fresh = np.diff(gone) + 1e-14
    powers = (np.log(radii[1:] / radii[0]) - 1e-9) / (np.log1p(-gone[1:].clip(max=0.999)) - 1e-9)
    gain = _GAIN * generation_days(design.settings) / max(apart, 7)
    gains = np.column_stack(
        [powers.clip(0.5, 2), (fresh / np.roll(fresh, 1)).clip(0, 3), np.full(count, gain)]
    )
    gains[0] = 0
    mix = (generator.weekly_infections(layout, group, epidemic)[0] * group.coverage).sum(
        axis=0
    ) + 1e-9
    blank = Follower(space, group, weights, mix, gains, slopes.places, x, x)
    state = (
        epidemic.infected,
        epidemic.susceptible,
        blank.log_seen(slopes.values, epidemic.susceptible),
    )
    signals = np.array([blank.signal(knot, *state) for knot in range(count)])
    moved = (signals[:, 1:] - signals[:, :1]) / NUDGE
    # A knot may look only at the steps before it, whatever rounding says.
    own = [space.place(name) for name in drift_knots(design, layout, group, virus)]
    is_step = space.kinds[slopes.places] == SDS.index("drift_sd")
    earlier = np.array([np.isin(slopes.places, own[:knot]) for knot in range(count)])
    moved *= earlier | ~is_step
    felt = np.abs(moved).max(axis=0) > 1e-6
    sensed, moved = slopes.places[felt], moved[:, felt]
    return replace(blank, sensed=sensed, slopes=moved, at_0=signals[:, 0] - moved @ x[sensed])


def steering(followers: list[Follower], rows: Array, values: Draws, weight: float) -> Steer:
    """For `generator.solve`, with a draw for each of the `rows` of x."""
    apart, before = followers[0].apart, np.zeros((len(followers), len(rows)))
    expected = [each.at_0 + rows[:, each.sensed] @ each.slopes.T for each in followers]

    def steer(day: int, infected: Array, susceptible: Array, times: Array) -> None:
        for place, each in enumerate(followers if day % apart == 0 else ()):
            own, knot = slice(place * len(rows), (place + 1) * len(rows)), day // apart
            state = infected[:, own], susceptible[own], each.log_seen(values, susceptible[own])
            added = (weight * (expected[place][:, knot] - each.signal(knot, *state))).clip(-2, 1.5)
            across = (np.arange(min(apart, times.shape[1] - day)) + 0.5) / apart
            times[own, day : day + apart] *= np.exp(
                before[place, :, None] + np.outer(added - before[place], across)
            )
            before[place] = added

    return steer


def following_data(space: Coordinates, followers: list[Follower]) -> dict[str, Any]:
    design, layout = space.design, space.layout
    if not followers:
        knots = sum(len(drift_knots(design, layout, *each)) for each in layout.epidemics)
        sizes = {"sway": len(layout.mixing_ages), "seen_mix": len(layout.ages)}
        blank: dict[str, Any] = {
            name: np.ones((len(layout.epidemics), n)) for name, n in sizes.items()
        }
        blank |= {"signal_at_0": np.zeros(knots), "gains": np.zeros(3 * knots)}
        return {"n_sensed": 0, "sensed": [], "signal_slopes": [], **blank}
    shape = np.max([each.slopes.shape for each in followers], axis=0).clip(1)
    return {
        "n_sensed": shape[1],
        "sensed": [np.pad(each.sensed, (0, shape[1] - len(each.sensed))) + 1 for each in followers],
        "signal_slopes": [
            np.pad(e.slopes, [(0, n) for n in shape - e.slopes.shape]) for e in followers
        ],
        "signal_at_0": np.concatenate([each.at_0 for each in followers]),
        "gains": np.concatenate([each.gains.ravel() for each in followers]),
        "sway": [each.sway for each in followers],
        "seen_mix": [each.seen_mix for each in followers],
    }
