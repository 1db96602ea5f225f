"""Each place's scales, taken from its data before the fit. Arrays are (week, place)."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.seasonal.seasons import Array

_WINTER = (9, 41)  # weeks into the season
_SWING_SD = 0.2  # of a place's log swing, between seasons
_USUAL_SWING = 0.65  # of the history's, at an amplitude of 1
_AMPLITUDES = (0.2, 1.3)
_THIS_SEASON = 0.02  # its weight in what is typical: it counts only where there is little else
_PER_HEAD = 0.1  # seasons' worth of belief that places have the same rate
_UNSEEN = 0.1  # how far the share of a season seen so far is drawn towards all of it


def case_worth(values: Array) -> Array:
    """For rates: the value of one case, such that counting explains the scatter of small values.

    Second differences are taken as Student's t, with variance worth * mean + (noise * mean)^2.
    This is the posterior mean of log worth, on a grid.
    """
    middle = (values[:-2] + 2 * values[1:-1] + values[2:]) / 4
    squares = (values[:-2] - 2 * values[1:-1] + values[2:]) ** 2 / 6
    shares, noises = np.geomspace(1e-4, 3, 24)[:, None], np.geomspace(0.03, 0.8, 14)
    prior = -0.5 * (np.log(shares / 0.02) / 2) ** 2 - 0.5 * np.log(noises / 0.1) ** 2
    worths = []
    for mean, near, square in zip(np.nanmean(values, axis=0), middle.T, squares.T, strict=True):
        near, square = near[near > 0], square[near > 0]
        variance = mean * shares[..., None] * near + (noises[:, None] * near) ** 2
        density = prior - (0.5 * np.log(variance) + 2.5 * np.log1p(square / variance / 4)).sum(-1)
        weights = np.exp(density - density.max())
        worths.append(mean * np.exp((weights * np.log(shares)).sum() / weights.sum()))
    return np.array(worths)


def swing(counts: Array, into_season: Array) -> Array:
    """The log of how many e-folds one season's winter spans; NaN unless most of it was seen."""
    smooth = pd.DataFrame(counts).rolling(3, center=True, min_periods=1).mean()
    winter = smooth.where(np.isfinite(counts))[
        (into_season > _WINTER[0]) & (into_season < _WINTER[1])
    ]
    seen = winter.notna().to_numpy()
    if len(seen) < 28:
        return np.full(counts.shape[1], np.nan)
    reach = len(seen) - seen.argmax(axis=0) - seen[::-1].argmax(axis=0)
    low, high = winter.quantile([0.25, 0.9]).to_numpy()
    folds = np.log((high + 0.5) / (low + 0.02 * high + 0.5)).clip(0.1)
    return np.where((seen.sum(axis=0) >= 14) & (reach >= 22), np.log(folds), np.nan)


def amplitudes(swings: Array, of_history: float) -> Array:
    """From (season, place) swings: each place's mean, drawn towards the places', and that to 1."""
    seasons = np.isfinite(swings).sum(axis=0)
    if not seasons.any():
        return np.ones(len(seasons))
    usual = np.nanmean(swings) if np.isnan(of_history) else of_history + np.log(_USUAL_SWING)
    own = np.nansum(swings - usual, axis=0) / seasons.clip(1)
    between = max(own[seasons > 0].var() - _SWING_SD**2 / seasons[seasons > 0].mean(), 0.05**2)
    shared = own[seasons > 0].mean() * 0.4**2 / (0.4**2 + _SWING_SD**2 / seasons.max())
    trust = seasons * between / (seasons * between + _SWING_SD**2)
    return np.exp(shared + trust * (own - shared)).clip(*_AMPLITUDES)


def typical_seasons(counts: Array, season: NDArray[np.int64], usual_share: Array) -> Array:
    """Each place's total in a typical season. `season` numbers the weeks' seasons from 0.

    The counts are split into a size for each place times a curve for all, so that places are
    compared in the same weeks. A season seen in part is made whole by `usual_share`.
    """
    seen, counts = np.isfinite(counts), np.nan_to_num(counts)
    weights = np.where(season == season[-1], _THIS_SEASON, 1)[:, None] * seen
    size = (counts.sum(axis=0) + 1) / seen.sum(axis=0)
    for _ in range(8):
        curve = ((counts / size).sum(axis=1) + 1e-4) / seen.sum(axis=1).clip(1) * seen.any(axis=1)
        size = ((weights * counts).sum(axis=0) + weights.max(axis=0) / 2) / (curve @ weights)
    covered = np.bincount(season, usual_share * seen.any(axis=1))
    totals = np.bincount(season, curve) / (covered + _UNSEEN * (1 - covered).clip(0))
    worth = covered.clip(max=1) ** 2
    worth[-1] *= _THIS_SEASON
    return size * np.exp(np.average(np.log(totals), weights=worth))


def towards_per_head(log_sizes: Array, people: Array, past_seasons: Array) -> Array:
    """A place with little past is taken to have the places' usual rate per head."""
    per_head = log_sizes - np.log(people)
    if np.isnan(per_head).all():
        return log_sizes
    doubt = _PER_HEAD / (_PER_HEAD + past_seasons)
    return log_sizes - np.nan_to_num(doubt * (per_head - np.nanmean(per_head)))
