"""Pareto-smoothed importance sampling (Vehtari et al. 2024)."""

import numpy as np
from arviz_stats.base import array_stats
from numpy.typing import NDArray
from scipy.special import log_softmax


def smoothed(log_weights: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The logs of weights that add up to 1, and the shape k of their tail, or NaN for none."""
    with np.errstate(all="ignore"):
        try:
            weights, shape = array_stats.psislw(-log_weights)  # which takes a log-likelihood
        except ValueError:  # the largest weights are too few, or all alike
            return log_softmax(log_weights), np.nan
    return weights, float(shape)
