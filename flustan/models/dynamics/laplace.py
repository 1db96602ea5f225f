"""A Laplace approximation of a spline's posterior, for stan/functions/laplace.stan.

It only decides how fast the sampler moves, so it may be rough.
"""

from dataclasses import dataclass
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
    """Negative binomial, with the means `weights @ infections + floor`."""

    values: Array
    weights: sparse.csr_array  # (count, day)
    days: Array  # of background that each one holds
    background: float  # a day

    @property
    def floor(self) -> Array:
        return self.background * self.days


@dataclass(frozen=True)
class Usual:
    """What the priors say. Each pair is the mean and sd of a log."""

    generation_days: float
    lag_days: float  # from infection to being counted
    ill_days: float  # for which each case is counted; 1 for new cases
    step_sd: float  # of log transmission, from knot to knot
    Re: tuple[float, float]
    seeds: tuple[float, float]
    effects: list[tuple[float, float]]


@dataclass(frozen=True)
class Laplace:
    infections: Array  # on each day, at the mode
    effects: Array  # there too
    dispersion: float
    lowered: Array  # the deviates that lower the whole curve's log by 1
    data: dict[str, Any]


def on_log_scale(prior: Prior) -> tuple[float, float]:
    """The mean and sd of a normal that is like it."""
    low, middle, high = np.log(prior.quantile([0.16, 0.5, 0.84]).clip(1e-300))
    return middle, max((high - low) / 2, FIXED_WITHIN)


def approximate(spline: Spline, counts: Counts, usual: Usual) -> Laplace:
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

    x, dispersion = np.append(_through_the_counts(spline, counts), means[2:]), 20.0
    for iteration in range(_ITERATIONS):
        infections = np.exp(basis @ x)
        expected = counts.weights @ infections + counts.floor + 1e-9
        slopes = counts.weights @ (infections[:, None] * basis)
        weighted = slopes.T / (expected + expected**2 / dispersion)
        information = weighted @ slopes
        pull = information @ x + weighted @ (counts.values - expected)
        step = np.linalg.solve(information + prior, pull + prior_pull) - x
        x += step / max(1, np.abs(step).max())
        if iteration in (10, 20):
            used = np.trace(np.linalg.solve(information + prior, information))
            dispersion = _dispersion(counts.values, expected, len(expected) - used)

    own = slice(size)
    roughness, axes = linalg.eigh((bends.T @ bends)[own, own], (information + prior)[own, own])
    mode, rows = axes.T @ (information + prior)[own, own] @ x[own], rows[:2, own] @ axes
    slopes, weighted = slopes[:, own] @ axes, axes.T @ weighted[own]
    # The start: log Re moves with log susceptible, and both it and the seeds with the generation.
    of_start, moves = rows.T**2 @ sds[:2] ** -2.0, np.array([[1, -means[0]], [0, -1]])
    gaps = means[:2] - rows @ mode - moves[:, 1] * np.log(generation)
    by_start = rows.T / sds[:2] ** 2 @ np.column_stack([gaps, moves])
    by_start[:, 0] += of_start * mode
    # The counts: their means move with the lag, log ill_days, the background and the effects.
    of_counts = (weighted * slopes.T).sum(axis=1)
    later, acting = np.gradient(infections), infections[:, None] * spline.effects
    moves = np.column_stack(
        [-counts.weights @ later, expected - counts.floor, counts.days, counts.weights @ acting]
    )
    at = [
        usual.lag_days,
        np.log(usual.ill_days),
        counts.background,
        *x[size:],
        *x[size:] / generation,
    ]
    by_counts = weighted @ np.column_stack([counts.values - expected + moves @ at, -moves])
    by_counts[:, 0] += of_counts * mode
    dispersed = weighted * slopes.T @ (expected / (expected + dispersion)) / of_counts.clip(1e-12)
    return Laplace(
        infections,
        np.exp(x[size:]),
        dispersion,
        -axes.T @ (information + prior)[own, own].sum(axis=1),
        {
            "axes": axes,
            "of_walk": roughness.clip(0),
            "of_start": of_start,
            "of_counts": of_counts,
            "dispersed": dispersed.clip(0, 1),
            "by_start": by_start,
            "by_counts": by_counts,
            "usual_dispersion": dispersion,
        },
    )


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
