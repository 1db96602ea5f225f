"""Where the posterior curves away from its normal likeness: the data of `bent` and `short_of` in
stan/functions/whitening.stan. Like the likeness, they change speed and not results.

The data pin the curves far more tightly than some of the values behind them. So as those wander,
even a slight curvature makes a thin, bent ridge.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from flustan.messages.errors import InputError
from flustan.models.sentinel.layout import Array, Group, element
from flustan.models.sentinel.sampled.coordinates import DECLARED, Coordinates
from flustan.models.sentinel.sampled.following import (
    Follower,
    followers_of,
    following_data,
    steering,
)
from flustan.models.sentinel.sampled.likeness import Likeness, Slopes
from flustan.models.sentinel.sampled.means import Means, means_of
from flustan.models.sentinel.sampled.parameters import WEIGHT
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.solving import sway

_LEAST = 0.15  # of a typical sd
_DRAWS, _KEPT = 400, 0.9  # from the likeness; those that stray most are left out
_QUADRATIC = 0.3  # times a log, to make `expm1(far) - far` about its square
_KNEE, _CLEAR_OF_THE_MODE = 0.55, 0.4  # the hardest-hit age's share infected; a log depth
_LOOSE = 0.4  # the sd of a log
_MOST_PAIRED = 6
_MOST_NUMBERS = 200_000  # beyond which the bends would cost more than they save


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


def ridges_of(space: Coordinates, likeness: Likeness) -> dict[str, Any]:
    followers = [followers_of(space, likeness.x, each) for each in likeness.slopes]
    common, knees = _common_ridges(space), _knees(space, likeness)
    own = [
        np.vstack([_own_ridges(space, group, virus) for virus in group.viruses])
        for group in space.layout.groups
    ]
    along = np.vstack([common, *own])
    bends, at = np.zeros((len(likeness.x), len(along))), len(common)
    if along.size > _MOST_NUMBERS:
        along, bends, own = along[:1], bends[:, :1], []
    for place, ridges in enumerate(own):
        columns = [*range(len(common)), *range(at, at := at + len(ridges))]
        bends[:, columns] += _bends(space, likeness, place, followers[place], knees, along[columns])
    return {
        "n_bends": len(along),
        "bend_along": along,
        "bend_from": along @ likeness.x,
        "bends": bends * np.where(space.kinds < DECLARED, 1 + _LEAST**2, 1)[:, None],
        "least_sds": _LEAST * likeness.sds[:DECLARED],
        "kinds": space.kinds + 1,
        "n_knees": len(knees.at),
        "knee_along": knees.along,
        "knees": knees.at,
        "knee_moves": knees.moves,
        **following_data(space, [each for own in followers for each in own]),
    }


def _unit(space: Coordinates, name: str) -> Array:
    return 1.0 * np.array([each.name == name for each in space.each])


def _ratios(space: Coordinates) -> Array:
    """Each age's `reported`, against that of the age with the most influenza."""
    reported = np.array(
        [_unit(space, name) for name in space.design.parameters["reported"].elements]
    )
    seen = np.nansum(space.layout.groups[0].influenza_ili, axis=0)
    most = seen.argmax() if len(reported) > 1 else 0
    return np.delete(reported - reported[most], most, axis=0)


def _common_ridges(space: Coordinates) -> Array:
    """ILI is a sum, and each age's influenza and the illness that follows it are loose parts."""
    design = space.design
    if design.estimates("profile"):
        ridges = [_unit(space, name) for name in design.parameters["profile"].elements]
    else:
        ridges = [] if "sera" in design.tables else list(_ratios(space))
    return _with_pairs([*ridges, _unit(space, "ili_per_case")])


def _with_pairs(ridges: list[Array]) -> Array:
    pairs = combinations(ridges, 2) if len(ridges) <= _MOST_PAIRED else ()
    return np.array([*ridges, *(one + other for one, other in pairs)])


def _depth(space: Coordinates, group: Group, virus: str) -> Array:
    """The log of the share of the susceptibles that the counts use up, but for a constant."""
    design, layout = space.design, space.layout
    elements = design.parameters["reported"].elements
    seen = np.nansum(group.influenza_ili, axis=0) + 1e-9 if len(elements) > 1 else np.ones(1)
    depth = -seen / seen.sum() @ [_unit(space, name) for name in elements]
    depth -= _unit(space, f"effect on {group.variable('reported')}")
    names = susceptible_elements(design.settings, design.tables, layout, group, virus)
    for name, part in zip(names, sway(group.term), strict=False):
        own = name.replace("susceptible", WEIGHT, int(WEIGHT in design.parameters))
        depth -= part * _unit(space, own)
    return depth


def _own_ridges(space: Coordinates, group: Group, virus: str) -> Array:
    """The depth, or the shares susceptible where reporting follows those; and Re, on which growth
    is convex, unless drift makes up for that."""
    design = space.design
    if "sera" in design.tables or design.estimates("profile"):
        names = susceptible_elements(design.settings, design.tables, space.layout, group, virus)
        own = [
            name.replace("susceptible", WEIGHT, int(WEIGHT in design.parameters)) for name in names
        ]
        ridges = list(_with_pairs([_unit(space, name) for name in dict.fromkeys(own)]))
    else:
        ridges = [_depth(space, group, virus)]
    if not design.settings.drift:
        effect = f"effect on {group.variable('Re', virus)}"
        ridges.append(_QUADRATIC * (_unit(space, element("Re", virus)) + _unit(space, effect)))
    return np.reshape(ridges, (-1, len(space.each)))


def _knees(space: Coordinates, likeness: Likeness) -> Knees:
    """Of each age whose part in influenza is loose; and then of each epidemic's depth, which goes
    with its own pool, or for a lone one with how much is reported."""
    design, layout, n = space.design, space.layout, len(space.declared)
    along = np.array([_depth(space, *each)[:n] for each in layout.epidemics])
    free = np.array([each.prior.is_free for each in space.declared])
    if WEIGHT in design.parameters:
        deepening = -np.array(
            [_unit(space, name)[:n] for name in design.parameters[WEIGHT].elements]
        )
    else:
        lone = len(along) == 1 and "sera" not in design.tables
        deepening = np.tile(-space.signs * lone, (len(along), 1))
    epidemics = [epidemic for each in likeness.slopes for epidemic in each.at.epidemics]
    gone = [(e.infected[-1, 0] / e.susceptible[0]).max() + 1e-9 for e in epidemics]
    knees = along @ likeness.x[:n] + np.maximum(np.log(_KNEE / np.array(gone)), _CLEAR_OF_THE_MODE)
    usable = deepening.any(axis=1) & ~deepening[:, ~free].any(axis=1) & design.settings.drift
    ratios = _ratios(space)
    places, covariance = likeness.normal.covariances()[0]
    loose = ratios[
        np.einsum("ri,ij,rj->r", ratios[:, places], covariance, ratios[:, places]) > _LOOSE**2, :n
    ]
    loose = loose[(loose.clip(0) @ free > 0) & ("sera" not in design.tables)]
    return Knees(
        np.vstack([loose, along * usable[:, None]]),
        np.concatenate([loose @ likeness.x[:n] + _CLEAR_OF_THE_MODE, knees * usable]),
        np.hstack([loose.clip(0).T, deepening.T * usable]),
    )


def _bends(
    space: Coordinates,
    likeness: Likeness,
    place: int,
    followers: list[Follower],
    knees: Knees,
    along: Array,
) -> Array:
    """(value, ridge). What the likeness gets wrong at draws from it is regressed on the ridges, and
    each is then undone by the least change in the values that are part of none."""
    slopes, x, bends = likeness.slopes[place], likeness.x, np.zeros((len(likeness.x), len(along)))
    places, covariance = likeness.normal.covariances()[place]
    values, axes = np.linalg.eigh(covariance)
    normals = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(places)))
    moves = np.vstack([normals, -normals]) * np.sqrt(values.clip(0)) @ axes.T
    try:
        means = _means_at(space, x, slopes, moves, followers, knees)
    except InputError:
        return bends
    parts = slopes.information(list(likeness.spreads[DECLARED:]))
    linear, weights = (np.hstack(each) for each in zip(*parts, strict=True))
    wrong = (_logs(slopes, means) - _logs(slopes, slopes.at)[0] - moves @ linear) * np.sqrt(weights)
    strays = np.nan_to_num((wrong**2).sum(axis=1), nan=np.inf)
    kept = strays < np.quantile(strays, _KEPT, method="lower")
    far = moves[kept] @ along[:, places].T
    features = np.expm1(far) - far
    features, wrong = features - features.mean(axis=0), wrong[kept] - wrong[kept].mean(axis=0)
    squares = features.T @ features
    fitted = np.linalg.solve(squares + np.diag(0.01 * np.diag(squares) + 1e-12), features.T @ wrong)

    shared = np.array([space.each[n].group is None for n in places]) & (len(space.own) > 1)
    free = ~along[:, places].any(axis=0) & ~shared
    scaled = linear[free] * np.sqrt(weights)
    precision = scaled @ scaled.T + np.diag(likeness.prior_precision[places[free]])
    bends[places[free]] = -np.linalg.solve(precision, scaled @ fitted.T)
    return np.nan_to_num(bends)


def _means_at(
    space: Coordinates,
    x: Array,
    slopes: Slopes,
    moves: Array,
    followers: list[Follower],
    knees: Knees,
) -> Means:
    rows = np.tile(x, (len(moves), 1))
    rows[:, slopes.places] += moves
    values = space.values(knees.applied(rows), slopes.seen.group, space.largest(x))
    steer = steering(followers, rows, values, 1 / (1 + _LEAST**2)) if followers else None
    return means_of(space.design, space.layout, slopes.seen, values, steer=steer)


def _logs(slopes: Slopes, means: Means) -> Array:
    """(draw, observation), on the scales of `Slopes.information`."""
    ili = means.causes.sum(axis=1)[:, slopes.seen.counted]
    return np.log(np.hstack([ili, means.sides[0] / means.sides[1], means.sera]))
