"""Where the posterior curves away from its normal likeness: the data of `bent` in
stan/functions/whitening.stan. Like the likeness, they change speed and not results.

The data pin the curves far more tightly than some of the values behind them. So as those wander,
even a slight curvature makes a thin, bent ridge.
"""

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
from flustan.models.sentinel.sampled.knees import Knees, depth_of, knees_of, ratios_of
from flustan.models.sentinel.sampled.likeness import Likeness, Slopes
from flustan.models.sentinel.sampled.means import Means, means_of

_LEAST = 0.15  # of a typical sd
_DRAWS, _KEPT = 400, 0.9  # from the likeness; those that stray most are left out
_QUADRATIC = 0.3  # times a log, to make `expm1(far) - far` about its square
_MOST_PAIRED = 6
_MOST_NUMBERS = 200_000  # beyond which the bends would cost more than they save


def ridges_of(space: Coordinates, likeness: Likeness) -> dict[str, Any]:
    followers = [followers_of(space, likeness.x, each) for each in likeness.slopes]
    common, knees = _common_ridges(space), knees_of(space, likeness)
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


def _common_ridges(space: Coordinates) -> Array:
    """ILI is a sum, and each age's influenza and the illness that follows it are loose parts."""
    design = space.design
    if design.estimates("profile"):
        ridges = [space.unit(name) for name in design.parameters["profile"].elements]
    else:
        ridges = [] if "sera" in design.tables else list(ratios_of(space))
    return _with_pairs([*ridges, space.unit("ili_per_case")])


def _with_pairs(ridges: list[Array]) -> Array:
    pairs = combinations(ridges, 2) if len(ridges) <= _MOST_PAIRED else ()
    return np.array([*ridges, *(one + other for one, other in pairs)])


def _own_ridges(space: Coordinates, group: Group, virus: str) -> Array:
    """The depth, or the shares susceptible where reporting follows those; and Re, on which growth
    is convex, unless drift makes up for that."""
    design = space.design
    if "sera" in design.tables or design.estimates("profile"):
        own = space.pools(group, virus)
        ridges = list(_with_pairs([space.unit(name) for name in dict.fromkeys(own)]))
    else:
        ridges = [depth_of(space, group, virus)]
    if not design.settings.drift:
        effect = f"effect on {group.variable('Re', virus)}"
        ridges.append(_QUADRATIC * (space.unit(element("Re", virus)) + space.unit(effect)))
    return np.reshape(ridges, (-1, len(space.each)))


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
    places, covariance = likeness.normal.covariances[place]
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
