"""Pareto-smoothed importance sampling (Vehtari et al. 2024)."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax


def smoothed(log_weights: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The logs of weights that add up to 1, and the shape k of their tail, or NaN for none."""
    from arviz_stats.base import array_stats  # slow, and only a fit needs it

    # It raises if the largest weights are too few or all alike. If many of them are tied, as in
    # resampled draws, it gives NaN for the weights, beside a small k that means nothing.
    with np.errstate(all="ignore"), suppress(ValueError):
        weights, shape = array_stats.psislw(-log_weights)  # which takes a log-likelihood
        if not np.isnan(weights).any():
            return weights, float(shape)
    return log_softmax(log_weights), np.nan
