"""The normal that is most like the posterior, by Fisher scoring on the model in Python.

It sets the sampler's coordinates, and no result depends on it: a poor one only slows sampling.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from flustan.choices.priors import Prior
from flustan.engine.whitening import Normal, Piece, Places, evidence
from flustan.messages.errors import InputError
from flustan.models.sentinel.layout import Array
from flustan.models.sentinel.sampled import means as expected
from flustan.models.sentinel.sampled.coordinates import (
    DECLARED,
    SDS,
    SPREADS,
    Coordinates,
    score,
    spread_priors,
)
from flustan.models.sentinel.sampled.means import Means, Seen

_ROUNDS, _SETTLED = 20, 0.5  # a gain in log density
NUDGE = 1e-5
_DAMPINGS, _LENGTHS = (0, 2, 20, 200, 5000), (1, 0.5, 0.2)
_FURTHEST = 2.5  # prior sds in one step
_FIRST_SPREADS = (0.1, 1.5, 0.3, 0.04, 0.15, 0.1, 30, 30)
_LEVELS = special.expit(np.linspace(-6, 6, 97))  # of a spread's prior
_WIDE = 0.85  # of its posterior: the wide end of a funnel is the harder one to foresee
_LEAST_SD, _MOST_SIZE = 1e-6, 1e6


@dataclass(frozen=True, eq=False)
class Likeness:
    x: Array  # the mode, given the spreads
    spreads: Array  # typical ones
    ranges: Array  # (2, spread): the middle two thirds of each one's posterior
    normal: Normal
    slopes: list["Slopes"]  # by group
    prior_precision: Array

    @property
    def sds(self) -> Array:
        return _sds(self.spreads)


@dataclass(frozen=True, eq=False)
class Slopes:
    """One group's: of the log of each ILI mean, of each side of each split, and of each survey."""

    seen: Seen
    places: Places
    n_own: int
    values: dict[str, Array]  # at the point, and with each of `places` nudged
    at: Means
    ili: Array
    sides: Array
    sera: Array

    def information(self, sizes: Sequence[Any]) -> list[tuple[Array, Array]]:
        """For ILI, swabs and sera: (value, observation) slopes, and each observation's weight."""
        mean = self.at.causes[0].sum(axis=0)[self.seen.counted]
        (this, that), among = self.at.sides[:, 0], self.seen.splits.rows["among"].to_numpy()
        share, total = this / (this + that), sizes[1] * (this + that)
        swabs = among * share * (1 - share) * (total + 1) / (total + among)
        positive, tested = self.at.sera[0], self.seen.sera[1]
        return [
            (self.ili, mean / (1 + mean / sizes[0])),
            (self.sides[0] - self.sides[1], swabs),
            (self.sera, tested * positive / (1 - positive).clip(0.01)),
        ]

    def piece(self, x: Array, sizes: Sequence[float]) -> Piece:
        seen, mean = self.seen, self.at.causes[0].sum(axis=0)[self.seen.counted]
        gradient = self.ili @ ((seen.group.ili[seen.counted] - mean) / (1 + mean / sizes[0]))
        found, among = seen.splits.rows[["found", "among"]].to_numpy().T
        sides = sizes[1] * self.at.sides[:, 0]
        both = special.digamma(sides.sum(axis=0) + among) - special.digamma(sides.sum(axis=0))
        for slopes, side, count in zip(self.sides, sides, (found, among - found), strict=True):
            gradient += slopes @ (
                side * (special.digamma(side + count) - special.digamma(side) - both)
            )
        (positive, tested), share = seen.sera, self.at.sera[0]
        gradient += self.sera @ ((positive - tested * share) / (1 - share))
        precision = np.sum([own * weights @ own.T for own, weights in self.information(sizes)], 0)
        return Piece(self.places, self.n_own, precision, gradient + precision @ x[self.places])


def likeness_of(space: Coordinates, seen: list[Seen], x: Array) -> Likeness:
    """The search begins at `x`."""
    priors = spread_priors(space.design)
    spreads = np.array(
        [
            np.clip(first, *prior.quantile([0.01, 0.99]))
            for first, prior in zip(_FIRST_SPREADS, priors, strict=True)
        ]
    ).clip(_LEAST_SD, _MOST_SIZE)
    for turn in range(_ROUNDS):
        slopes = [_slopes(space, each, place, x) for place, each in enumerate(seen)]
        before = spreads
        if turn > 1:
            likelier, *ranges = _likelier(space, slopes, x, spreads, priors)
            spreads = np.sqrt(spreads * likelier)
        pieces = [each.piece(x, list(spreads[DECLARED:])) for each in slopes]
        precision, linear = _prior(space, x, spreads)
        normal = Normal(space.shared, pieces, precision, linear)
        tries = [x]
        for damping in _DAMPINGS:
            more = damping * precision
            step = Normal(space.shared, pieces, precision + more, linear + more * x).mean() - x
            step /= max(1, np.abs(step * np.sqrt(precision)).max() / _FURTHEST)
            tries += [x + length * step for length in _LENGTHS]
        densities = _log_density(space, seen, np.array(tries), spreads)
        at, x = x, tries[int(np.argmax(densities))]
        if (
            turn > 2
            and densities.max() < densities[0] + _SETTLED
            and np.allclose(spreads, before, rtol=0.1, atol=0)
        ):
            break
    return Likeness(at, spreads, np.array(ranges), normal, slopes, precision)


def _sds(spreads: Array) -> Array:
    return np.append(spreads[:DECLARED], 1)


def _slopes(space: Coordinates, seen: Seen, place: int, x: Array) -> Slopes:
    places = space.felt_by(place)
    rows = np.tile(x, (len(places) + 1, 1))
    rows[np.arange(len(places)) + 1, places] += NUDGE
    values = space.values(rows, seen.group, space.largest(x))
    means = expected.means_of(space.design, space.layout, seen, values)
    logs = map(np.log, (means.causes.sum(axis=1)[:, seen.counted], means.sides, means.sera))
    slopes = ((each[..., 1:, :] - each[..., :1, :]) / NUDGE for each in logs)
    return Slopes(seen, places, len(space.own[place]), values, means, *slopes)


def _scores(space: Coordinates, rows: Array, largest: float, spreads: Array) -> Array:
    """Each value, on a scale on which its prior is standard normal."""
    scores, logs = rows / _sds(spreads)[space.kinds], space.logs(rows, largest)
    for place, each in enumerate(space.declared):
        scores[:, place] = score(logs[:, place], each.prior) if each.prior.is_free else 0
    return scores


def _prior(space: Coordinates, x: Array, spreads: Array) -> tuple[Array, Array]:
    logs = np.append(space.logs(x[None], space.largest(x)), x[len(space.declared) :])
    plain = replace(space, most_reported=None)
    at, moved = _scores(plain, np.array([logs, logs + NUDGE]), 1, spreads)
    slopes = np.maximum((moved - at) / NUDGE, 0.1 * (space.kinds == DECLARED))
    return slopes**2, slopes * (slopes * x - at)


def _log_density(space: Coordinates, seen: list[Seen], rows: Array, spreads: Array) -> Array:
    largest = space.largest(rows[0])
    total = -(_scores(space, rows, largest, spreads) ** 2).sum(axis=1) / 2
    for each in seen:
        try:
            means = expected.means_of(
                space.design, space.layout, each, space.values(rows, each.group, largest)
            )
        except InputError:  # one of them cannot be solved: stay, unless a shorter step can be
            half = len(rows) // 2
            kept = (
                _log_density(space, seen, rows[[0, *range(half + 1, len(rows))]], spreads)
                if half
                else [0]
            )
            return np.concatenate([kept[:1], np.full(half, -np.inf), kept[1:]])
        total += expected.ili_log_lik(each, means, spreads[-2]) + expected.sera_log_lik(each, means)
        total += expected.swabs_log_lik(each, means, spreads[-1])
    return np.nan_to_num(total, nan=-np.inf)


def _likelier(
    space: Coordinates, slopes: list[Slopes], x: Array, spreads: Array, priors: list[Prior]
) -> Array:
    """Each spread's typical value and range by Laplace's method, with the others as they are."""
    sizes = list(spreads[DECLARED:])
    pieces = [each.piece(x, sizes) for each in slopes]
    normal = Normal(space.shared, pieces, *_prior(space, x, spreads))
    mean, covariances, kinds = normal.mean(), normal.covariances, space.kinds
    found = np.tile(spreads, (3, 1))
    for kind, prior in enumerate(priors):
        if not prior.is_free:
            continue
        grid, logs = (
            prior.quantile(_LEVELS).clip(_LEAST_SD, _MOST_SIZE),
            np.log(np.gradient(_LEVELS)),
        )
        if kind < DECLARED:
            for places, covariance in (
                covariances[-1:] if kind < SDS.index("drift_sd") else covariances[:-1]
            ):
                own = kinds[places] == kind
                logs += evidence(
                    mean[places[own]], covariance[np.ix_(own, own)], spreads[kind], grid
                )
        else:
            for each, (_, covariance) in zip(slopes, covariances, strict=False):
                logs += _of_sizes(each, covariance, sizes, kind - DECLARED, grid)
        chances = special.softmax(logs)
        level = _WIDE if SPREADS[kind] in ("drift_sd", "age_shift_sd") else 0.5
        found[:, kind] = np.exp(
            np.interp([level, 1 / 6, 5 / 6], chances.cumsum() - chances / 2, np.log(grid))
        )
    return found


def _of_sizes(
    group: Slopes, covariance: np.ndarray, sizes: list[float], which: int, grid: Array
) -> Array:
    """The log likelihood of a dispersion, less what the fit gains by following the data."""
    slopes, weights = group.information(sizes)[which]
    leverage = weights * (slopes * (covariance @ slopes)).sum(axis=0)
    others = group.information([grid[:, None]] * 2)[which][1]
    at = group.at
    first = Means([], at.causes[:1], at.swabbed[:1], at.sides[:, :1], at.sera[:1])
    log_lik = (expected.ili_log_lik, expected.swabs_log_lik)[which](
        group.seen, first, grid[:, None]
    )
    return log_lik - np.log(others / weights) @ leverage / 2
