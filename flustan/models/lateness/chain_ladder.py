"""What the newest counts will become, from what earlier ones became.

Each earlier version is set against the final values, lag by lag from the longest. A value that is
still incomplete stands in for its final one once corrected, so no date need be finished, and
growth does not bias the result. Without weights this is the actuaries' chain ladder.
"""

import numpy as np
import pandas as pd

from flustan.models.lateness.year_end import around
from flustan.models.solving import Array

# By the days in an interval.
_LAGS = {1: 28, 7: 4}  # intervals after which a count is taken as final
_VERSIONS = {1: 56, 7: 26}
_KEPT = {1: 0.95, 7: 0.85}  # of a version's weight, for each later one
_MANY = 30  # cases, beyond which a count weighs hardly more
_FROM_OTHERS = 2  # versions' worth of all places' record, in each place's
_OUTLYING = 3  # robust sds, as when reports stop for a holiday
_LEAST_SD = 0.01
_BACKLOG = (-5, 14)  # days from the holiday, in which a version lacks more than usual
_BACKLOG_SD = 0.05  # of the log of what the last two weeks then lack besides
GUESSED_WITHIN = 0.3  # the sd of a log share that nothing has tested, over its size


def chain_ladder(
    reports: pd.DataFrame, last: pd.Timestamp, interval: int, year_end: str, from_zero: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The mean of log(final / so far), and its sd beyond counting, for the dates up to `last`.

    `reports` has `as_of`, `date`, `location` and `value`, which stands until a later version gives
    another. With `from_zero`, it is 0 before the first. Each result has a column for each place.
    None if no earlier version shows anything.
    """
    lags, step = _LAGS[interval], pd.Timedelta(days=interval)
    reports, places = reports.sort_values("as_of", kind="stable"), reports["location"].unique()
    versions = pd.DatetimeIndex(reports["as_of"].unique())
    # What changes later still is a new method or a correction, and no late report.
    reports = reports[
        reports["as_of"] - reports["date"] < versions[-1] - last + (lags + 0.5) * step
    ]

    def stood(version: pd.Timestamp, dates: pd.DatetimeIndex) -> Array:
        rows = reports[(reports["as_of"] <= version) & reports["date"].between(dates[-1], dates[0])]
        values = rows.drop_duplicates(["date", "location"], keep="last")
        wide = values.pivot(index="date", columns="location", values="value")
        return wide.reindex(index=dates, columns=places).to_numpy(float)

    # For each whole number of intervals ago, the version nearest to then, if there was one.
    ago = pd.Series((versions[-1] - versions) / step, versions)
    nearest = (ago - ago.round()).abs().groupby(ago.round().astype(int)).idxmin()
    is_behind = around(year_end, pd.DatetimeIndex(nearest), *_BACKLOG)
    ordinary = nearest.iloc[1:][~is_behind[1:]]
    nearest = (ordinary if len(ordinary) else nearest.iloc[1:]).head(_VERSIONS[interval])
    if nearest.empty:
        return None
    dates = pd.date_range(last, periods=nearest.index[-1] + lags, freq=-step)
    now = stood(versions[-1], dates)
    then = np.array([stood(each, dates[back : back + lags]) for back, each in nearest.items()])
    then, back = np.nan_to_num(then) if from_zero else then, nearest.index.to_numpy()

    mean, sd = np.zeros((2, *now.shape))
    recency, is_shown = _KEPT[interval] ** np.arange(len(back))[:, None], False
    for lag in reversed(range(lags)):
        final = (now * np.exp(mean))[back + lag]
        if (found := _of_a_lag(then[:, lag], final, recency, mean[back + lag])) is not None:
            (mean[lag], sd[lag]), is_shown = found, True
        else:
            mean[lag], sd[lag] = mean[lag + 1], sd[lag + 1]
    if is_behind[0]:
        sd[: 14 // interval] = np.hypot(sd, _BACKLOG_SD + GUESSED_WITHIN * mean)[: 14 // interval]
    frames = [pd.DataFrame(each[:lags], dates[:lags], places)[::-1] for each in (mean, sd)]
    return (frames[0], frames[1]) if is_shown else None


def _of_a_lag(
    then: Array, final: Array, recency: np.ndarray, corrected: Array
) -> tuple[Array, Array] | None:
    """Arrays are (version, place), newest first. `final` was `corrected` by so much."""
    usable = np.isfinite(then) & (final > 0)
    if not usable.any():
        return None
    then, final = np.where(usable, then, 0), np.where(usable, final, 0)
    weights = recency / (final + _MANY)

    # An outlier says nothing of the usual share, and only so much of the error.
    usual = _median(then / final.clip(1e-9), weights * final)
    errors, counting = _errors(then, final, usual)
    spread = 1.5 * _median(np.abs(errors), weights * final) + _LEAST_SD
    limit = _OUTLYING * np.sqrt(spread**2 + counting)
    kept = weights * (np.abs(errors) <= limit)

    # The share as each version, and those before it, show it.
    sums, totals = ((kept * each)[::-1].cumsum(axis=0)[::-1] / recency for each in (then, final))
    shares = _pooled(sums + 1e-3 * weights.max(), totals + 1e-3 * weights.max())
    mean = -np.log(shares[0])

    # How wrong that was for the next version. One whose final value is still a guess tells less.
    errors, counting = _errors(then[:-1], final[:-1], shares[1:])
    squares = errors.clip(-2 * limit[:-1], 2 * limit[:-1]) ** 2 - counting
    expected = shares[1:] * final[:-1]
    tested = recency[:-1] * expected / (expected + _MANY) * np.exp(-4 * np.abs(corrected[:-1]))
    tested = tested * (totals[1:].sum(axis=1, keepdims=True) > 0)
    guessed = (GUESSED_WITHIN * mean) ** 2
    variance = _pooled((tested * squares).sum(axis=0) + guessed / 4, tested.sum(axis=0) + 1 / 4)
    return mean, np.sqrt(np.maximum(variance, guessed / 9))


def _errors(then: Array, final: Array, share: Array | float) -> tuple[Array, Array]:
    """Of taking `then` for this share, on the log scale; and the variance that counting gives."""
    expected = share * final
    return np.log((expected + 1) / (then + 1)), np.abs(1 - share) * expected / (expected + 1) ** 2


def _median(values: Array, weights: Array) -> Array:
    """By place, leaning on all places."""
    shared = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
    values = np.vstack([values, np.full(values.shape[1], shared)])
    weights = np.vstack([weights, np.full(weights.shape[1], 1e-9 + (weights.shape[1] > 1))])
    return np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")


def _pooled(sums: Array, totals: Array) -> Array:
    """Means by place, along the last axis. Each leans on the others as far as its own is short."""
    everyone = sums.sum(axis=-1, keepdims=True) / totals.sum(axis=-1, keepdims=True)
    return (sums + _FROM_OTHERS * everyone) / (totals + _FROM_OTHERS)
