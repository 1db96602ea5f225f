"""A Laplace approximation of a spline's posterior, for stan/functions/laplace.stan.

It only decides how fast the sampler moves, so it may be rough.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from flustan.choices.priors import Prior
from flustan.models.dynamics.spline import Spline
from flustan.models.solving import Array

FIXED_WITHIN = 0.02  # the sd with which the curve's start is held to a fixed value
_ITERATIONS = 40
_DISPERSIONS = np.geomspace(0.5, 2000, 37)


@dataclass(frozen=True)
class Counts:
    """One signal: negative binomial, with the means `weights @ infections + floor`."""

    values: Array
    weights: sparse.csr_array  # (count, day)
    days: Array  # of background that each one holds
    background: float = 0  # a day
    lag_days: float = 0  # from infection to being counted
    log_scale: float = 0  # of a factor within `weights` that the sampler moves
    scale_sd: float = 0  # of that log, if the counts are to estimate it
    # (count, step): what each standard normal step of a walk adds to the log of the means.
    ramps: Array | None = None
    # (count, factor): the share of each mean on which a factor acts. `weights` hold their logs.
    acting: Array | None = None
    log_factors: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def floor(self) -> Array:
        return self.background * self.days


@dataclass(frozen=True)
class Usual:
    """What the priors say. Each pair is the mean and sd of a log."""

    generation_days: float
    step_sd: float  # of log transmission, from knot to knot
    Re: tuple[float, float]
    seeds: tuple[float, float]
    effects: list[tuple[float, float]]


@dataclass(frozen=True)
class Laplace:
    infections: Array  # on each day, at the mode
    effects: Array  # there too
    dispersions: list[float]  # by signal
    levels: Array  # likewise: the factor on its `weights`
    mode: Array  # the spline's coefficients, then the log effects
    covariance: Array  # of those
    lowered: Array  # the deviates that lower the whole curve's log by 1
    data: dict[str, Any]


def on_log_scale(prior: Prior) -> tuple[float, float]:
    """The mean and sd of a normal that is like it."""
    low, middle, high = np.log(prior.quantile([0.16, 0.5, 0.84]).clip(1e-300))
    return middle, max((high - low) / 2, FIXED_WITHIN)


def approximate(spline: Spline, signals: Sequence[Counts], usual: Usual) -> Laplace:
    """By Fisher scoring, with nobody used up."""
    size, generation = spline.n_knots + 2, usual.generation_days
    jumps, ramps = np.split(spline.effects, 2, axis=1)
    basis = np.hstack([spline.basis.toarray(), jumps + ramps / generation])
    unit = np.eye(basis.shape[1])

    # The prior: normal, on these combinations of the coefficients.
    bends, bend = np.diff(unit[:size], 2, axis=0), usual.step_sd * spline.apart / generation
    log_Re = (unit[1] - unit[0]) * generation / spline.apart
    log_seeds = basis[0] - log_Re  # less the log of the generation time
    rows = np.vstack([log_Re, log_seeds, unit[size:]])
    means, sds = np.array([usual.Re, usual.seeds, *usual.effects]).T
    means[1] -= np.log(generation)
    prior = rows.T / sds**2 @ rows + bends.T @ bends / bend**2
    prior_pull = rows.T @ (means / sds**2)

    start = np.append(_through_the_counts(spline, signals[0]), means[2:])
    x, fitted, covariance = _scored(basis, signals, prior, prior_pull, start)
    infections, own = np.exp(basis @ x), slice(size)
    precision = prior[own, own] + sum(each.weighted[own] @ each.slopes[:, own] for each in fitted)
    roughness, axes = linalg.eigh((bends.T @ bends)[own, own], precision)
    mode, rows = axes.T @ precision @ x[own], rows[:2, own] @ axes
    # The start: log Re moves with log susceptible, and both it and the seeds with the generation.
    of_start, moves = rows.T**2 @ sds[:2] ** -2.0, np.array([[1, -means[0]], [0, -1]])
    gaps = means[:2] - rows @ mode - moves[:, 1] * np.log(generation)
    by_start = rows.T / sds[:2] ** 2 @ np.column_stack([gaps, moves])
    by_start[:, 0] += of_start * mode
    effects = np.append(x[size:], x[size:] / generation)
    parts = [_of_a_signal(each, spline, infections, effects, axes, mode) for each in fitted]
    return Laplace(
        infections,
        np.exp(x[size:]),
        [each.dispersion for each in fitted],
        np.exp([each.log_level for each in fitted]),
        x,
        covariance,
        -axes.T @ precision.sum(axis=1),
        {
            "axes": axes,
            "of_walk": roughness.clip(0),
            "of_start": of_start,
            "by_start": by_start,
            **{name: [each[name] for each in parts] for name in parts[0]},
        },
    )


@dataclass(frozen=True)
class _Fitted:
    """A signal at the mode. `walk` is what its ramps add to the log there."""

    counts: Counts
    log_level: float
    walk: Array
    dispersion: float
    basis: Array
    infections: Array

    @cached_property
    def weights(self) -> sparse.csr_array:
        return sparse.csr_array(self.counts.weights * np.exp(self.log_level + self.walk)[:, None])

    @cached_property
    def own(self) -> Array:
        return self.weights @ self.infections

    @cached_property
    def expected(self) -> Array:
        return self.own + self.counts.floor * np.exp(self.walk) + 1e-9

    @cached_property
    def slopes(self) -> Array:
        """(count, coefficient)"""
        return self.weights @ (self.infections[:, None] * self.basis)

    @property
    def variances(self) -> Array:
        return self.expected + self.expected**2 / self.dispersion

    @property
    def by_steps(self) -> Array:
        ramps = self.counts.ramps
        return self.expected[:, None] * (np.zeros((1, 0)) if ramps is None else ramps)

    @cached_property
    def weighted(self) -> Array:
        """The slopes over the counts' covariance, in which the walk has its part (Woodbury)."""
        plain, steps = self.slopes.T / self.variances, self.by_steps
        scaled = steps.T / self.variances
        inner = np.eye(steps.shape[1]) + scaled @ steps
        return plain - plain @ steps @ np.linalg.solve(inner, scaled)


def _scored(
    basis: Array, signals: Sequence[Counts], prior: Array, prior_pull: Array, start: Array
) -> tuple[Array, list[_Fitted], Array]:
    """The coefficients' mode and covariance. Each signal adds standard normal unknowns of its own:
    one for its level, and its walk's steps."""
    ramps = [np.zeros((len(s.values), 0)) if s.ramps is None else s.ramps for s in signals]
    ends = np.cumsum([len(start), *(1 + each.shape[1] for each in ramps)])
    more, own = ends[-1] - ends[0], slice(ends[0])
    prior, prior_pull = linalg.block_diag(prior, np.eye(more)), np.pad(prior_pull, (0, more))
    x, dispersions = np.pad(start, (0, more)), [20.0] * len(signals)
    for iteration in range(_ITERATIONS):
        infections, fitted, informations, pull = np.exp(basis @ x[own]), [], [], prior_pull
        for n, counts in enumerate(signals):
            level, walk = counts.scale_sd * x[ends[n]], ramps[n] @ x[ends[n] + 1 : ends[n + 1]]
            fitted.append(each := _Fitted(counts, level, walk, dispersions[n], basis, infections))
            slopes = np.pad(each.slopes, [(0, 0), (0, more)])
            slopes[:, ends[n] : ends[n + 1]] = np.column_stack(
                [counts.scale_sd * each.own, each.by_steps]
            )
            weighted = slopes.T / each.variances
            informations.append(weighted @ slopes)
            pull = pull + informations[-1] @ x + weighted @ (counts.values - each.expected)
        precision = prior + sum(informations)
        step = np.linalg.solve(precision, pull) - x
        x = x + step / max(1, np.abs(step[own]).max(), np.abs(step).max() / 3)
        for n, each in enumerate(fitted if iteration in (10, 20) else ()):
            left = len(each.expected) - np.trace(np.linalg.solve(precision, informations[n]))
            dispersions[n] = _dispersion(each.counts.values, each.expected, left)
    return x[own], fitted, linalg.inv(precision)[own, own]


def _of_a_signal(
    fitted: _Fitted, spline: Spline, infections: Array, effects: Array, axes: Array, mode: Array
) -> dict[str, Array]:
    """Its means move with its lag, log scale and background, the effects, and its factors."""
    counts, expected, size = fitted.counts, fitted.expected, len(mode)
    weighted = axes.T @ fitted.weighted[:size]
    of_counts = (weighted * (fitted.slopes[:, :size] @ axes).T).sum(axis=1)
    moves = np.column_stack(
        [
            -fitted.weights @ np.gradient(infections),
            fitted.own,
            counts.days * np.exp(fitted.walk),
            fitted.weights @ (infections[:, None] * spline.effects),
            expected[:, None] * (np.zeros((1, 0)) if counts.acting is None else counts.acting),
        ]
    )
    usual = [counts.lag_days, counts.log_scale + fitted.log_level, counts.background]
    errors = counts.values - expected + expected * fitted.walk
    errors += moves @ np.concatenate([usual, effects, counts.log_factors])
    by_counts = weighted @ np.column_stack([errors, -moves])
    by_counts[:, 0] += of_counts * mode
    dispersed = weighted**2 @ expected**2 / fitted.dispersion / of_counts.clip(1e-12)
    return {
        "of_counts": of_counts.clip(0),
        "dispersed": dispersed.clip(0, 1),
        "by_counts": by_counts,
        "usual_dispersion": np.array(fitted.dispersion),
    }


def _through_the_counts(spline: Spline, counts: Counts) -> Array:
    """Coefficients to start from: the log rate of the counts that each one bears on."""
    bearing = counts.weights @ spline.basis.maximum(0)
    exposure = bearing.T @ counts.weights.sum(axis=1)
    seen = np.flatnonzero(exposure > 1e-3 * exposure.max())
    cases = bearing.T @ ((counts.values - counts.floor).clip(0) + 0.1)
    return np.interp(np.arange(len(cases)), seen, np.log(cases[seen] / exposure[seen]))


def _dispersion(counts: Array, expected: Array, degrees: float) -> float:
    """That at which Pearson's statistic meets its degrees of freedom. Two are added, at 50."""
    variances = expected + 0.1 + np.outer(1 / _DISPERSIONS, expected**2)
    statistic = ((counts - expected) ** 2 / variances).sum(axis=1) + 2 * (_DISPERSIONS / 50) ** 0.5
    return float(np.interp(degrees + 2, statistic, _DISPERSIONS))
