"""Logs that end in a cliff: the data of `short_of` in stan/functions/whitening.stan.

They change speed and not results.
"""

from dataclasses import dataclass

import numpy as np

from flustan.models.sentinel.layout import Array, Group
from flustan.models.sentinel.sampled.coordinates import Coordinates
from flustan.models.sentinel.sampled.likeness import Likeness
from flustan.models.sentinel.sampled.parameters import WEIGHT
from flustan.models.solving import sway

_DEEP = 0.55  # the hardest-hit age's share infected
_CLEAR_OF_THE_MODE, _LOOSE = 0.4, 0.4  # a log, and the sd of one
_SHARPER = 4
_MUCH_REPORTED, _FAR_APART = 0.5, 2


@dataclass(frozen=True, eq=False)
class Knees:
    """See `short_of`. The arrays are over the declared values."""

    along: Array
    at: Array
    moves: Array

    def applied(self, rows: Array) -> Array:
        n = len(self.moves)
        short = 0.75 * np.logaddexp(0, 6 * (rows[:, :n] @ self.along.T - self.at)) / 6
        return np.hstack([rows[:, :n] - short @ self.moves.T, rows[:, n:]])


def ratios_of(space: Coordinates) -> Array:
    """Each age's `reported`, against that of the age with the most influenza."""
    reported = np.array([space.unit(name) for name in space.design.parameters["reported"].elements])
    seen = np.nansum(space.layout.groups[0].influenza_ili, axis=0)
    most = seen.argmax() if len(reported) > 1 else 0
    return np.delete(reported - reported[most], most, axis=0)


def depth_of(space: Coordinates, group: Group, virus: str) -> Array:
    """The log of the share of the susceptibles that the counts use up, but for a constant."""
    elements = space.design.parameters["reported"].elements
    seen = np.nansum(group.influenza_ili, axis=0) + 1e-9 if len(elements) > 1 else np.ones(1)
    depth = -seen / seen.sum() @ [space.unit(name) for name in elements]
    depth -= space.unit(f"effect on {group.variable('reported')}")
    for name, part in zip(space.pools(group, virus), sway(group.term), strict=False):
        depth -= part * space.unit(name)
    return depth


def knees_of(space: Coordinates, likeness: Likeness) -> Knees:
    n, x = len(space.declared), likeness.x
    places, covariance = likeness.normal.covariances[0]

    def sd(along: Array) -> float:
        return float(np.sqrt(along[places] @ covariance @ along[places]))

    # Each is the log, its knee, and what adds 1 to it. Stan needs one, even of nothing.
    knees = [(0 * x, 0.0, 0 * x)]
    for ratio in ratios_of(space) if "sera" not in space.design.tables else ():
        if sd(ratio) > _LOOSE:  # an age whose part in influenza may be next to none
            knees.append((ratio, ratio @ x + _CLEAR_OF_THE_MODE, ratio.clip(0)))
    per_case = space.unit("ili_per_case")
    if per_case @ x < 0 and _SHARPER * sd(per_case) > _LOOSE:
        # Where influenza dwarfs other illness, any fall in that looks alike, and a rise does not.
        knees.append((_SHARPER * per_case, 0.0, per_case / _SHARPER))
    knees += _of_depths(space, likeness) if space.design.settings.drift else []
    fixed = [not each.prior.is_free for each in space.declared]
    along, at, moves = map(
        np.array, zip(*(k for k in knees if not k[2][:n][fixed].any()), strict=True)
    )
    return Knees(along[:, :n], at, moves[:, :n].T)


def _of_depths(space: Coordinates, likeness: Likeness) -> list[tuple[Array, float, Array]]:
    """An epidemic deepens as its own pool shrinks; a lone one, as less of it is reported."""
    design, layout, n = space.design, space.layout, len(space.declared)
    moves = []
    if WEIGHT in design.parameters:
        moves = [-space.unit(name) for name in design.parameters[WEIGHT].elements]
    elif len(layout.epidemics) == 1 and "sera" not in design.tables:
        moves = [np.pad(-space.signs, (0, len(space.each) - n))]
    epidemics, knees = [epidemic for each in likeness.slopes for epidemic in each.at.epidemics], []
    for (group, virus), epidemic, move in zip(layout.epidemics, epidemics, moves, strict=False):
        depth = depth_of(space, group, virus)
        gone = (epidemic.infected[-1, 0] / epidemic.susceptible[0]).max() + 1e-9
        room = max(np.log(_DEEP / gone), _CLEAR_OF_THE_MODE)
        knees.append((depth, float(depth[:n] @ likeness.x[:n] + room), move))
        if WEIGHT in design.parameters and space.most_reported is not None:
            # Once a rare virus's pool is the largest, it drives reporting up to 1. Two knees on one
            # value leave Stan's Jacobian out by e^(-6 apart), so they must lie far apart.
            highest = np.eye(len(move))[space.most_reported] - move
            spare = max(np.log(_MUCH_REPORTED) - highest @ likeness.x, _CLEAR_OF_THE_MODE)
            if room + spare > _FAR_APART:
                knees.append((highest, float(highest @ likeness.x + spare), -move))
    return knees
