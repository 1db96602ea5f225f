"""Rank-normalised R-hat and effective sizes (Vehtari et al. 2021) of a (chain, draw) array.

The tests hold them to ArviZ's, whose import would take a fifth of a small fit's time.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

Draws = NDArray[np.float64]


def rhat(draws: Draws) -> float:
    """The worse of those for the centre and for the spread. A lone chain counts as two."""
    halves = _halves(draws if len(draws) > 1 else _halves(draws[:, : draws.size // 2 * 2]))
    scores = (_normal_scores(each) for each in (halves, np.abs(halves - np.median(halves))))
    return max(float(np.sqrt(_variance(each) / each.var(axis=1, ddof=1).mean())) for each in scores)


def bulk_size(draws: Draws) -> float:
    return _effective_size(_normal_scores(_halves(draws)))


def tail_size(draws: Draws) -> float:
    """The lesser of those for the 5% and the 95% quantile."""
    cuts = np.quantile(draws, [0.05, 0.95])
    return min(_effective_size(_halves(1.0 * (draws <= cut))) for cut in cuts)


def _halves(draws: Draws) -> Draws:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Draws) -> Draws:
    ranks = pd.Series(draws.ravel()).rank().to_numpy()
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)).reshape(draws.shape)


def _variance(draws: Draws) -> float:
    """Within the chains and between them."""
    return draws.var(axis=1).mean() + draws.mean(axis=1).var(ddof=1)


def _effective_size(draws: Draws) -> float:
    if np.ptp(draws) == 0:
        return draws.size
    n = draws.shape[1]
    spectra = np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * n)
    covariances = np.fft.irfft(np.mean(np.abs(spectra) ** 2, axis=0))[:n] / n
    correlations = 1 - (covariances[0] * n / (n - 1) - covariances) / _variance(draws)
    correlations[0] = 1
    # Geyer's rule: sums of neighbours count until one is not positive, and may only fall.
    pairs = correlations[: (n - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    stop = int(np.argmin(np.append(pairs[:-1] > 0, False)))
    last = correlations[2 * stop] if pairs[stop] >= 0 else max(correlations[2 * stop], 0)
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() + last - 1
    return float(draws.size / max(time, 1 / np.log10(draws.size)))
