"""Pareto-smoothed importance sampling (Vehtari et al. 2024), step for step as ArviZ has it.

ArviZ takes a second to import, which is a large part of a fit.
"""

import numpy as np
from numpy.typing import NDArray

_SHORTEST_TAIL = 5


def smoothed(log_weights: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The log weights, up to a constant, and the shape k of their tail: NaN if it has none."""
    count, weights = len(log_weights), log_weights - log_weights.max()
    length = int(min(count / 5, 3 * count**0.5))
    order = np.argsort(weights)
    if length < _SHORTEST_TAIL or weights[order[-length]] == 0:
        return weights, np.nan
    tail, cutoff = order[-length:], np.exp(weights[order[-length - 1]])
    with np.errstate(all="ignore"):
        shape, scale = _generalised_pareto(np.exp(weights[tail]) - cutoff)
        if np.isfinite(shape):
            above = 1 - np.arange(0.5, length) / length
            quantiles = cutoff + scale * np.expm1(-shape * np.log(above)) / shape
            weights[tail] = np.minimum(np.log(quantiles), 0)
    return weights, float(shape)


def _generalised_pareto(excess: NDArray[np.float64]) -> tuple[float, float]:
    """Shape and scale of sorted values (Zhang and Stephens 2009), the shape drawn towards 0.5."""
    n, size = len(excess), 30 + int(len(excess) ** 0.5)
    quartile = excess[int(n / 4 + 0.5) - 1]
    grid = 1 / excess[-1] + (1 - np.sqrt(size / np.arange(0.5, size))) / (3 * quartile)
    shapes = np.log1p(-np.outer(grid, excess)).mean(axis=1)
    log_lik = n * (np.log(-grid / shapes) - shapes - 1)
    theta = grid @ np.exp(log_lik - np.logaddexp.reduce(log_lik))
    shape = np.log1p(-theta * excess).mean()
    return (n * shape + 10 * 0.5) / (n + 10), -shape / theta
