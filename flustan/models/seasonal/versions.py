"""The table as it stood on a date, and how much of a week's final value its first reports hold."""

import numpy as np
import pandas as pd

from flustan.models.seasonal.seasons import WEEK, Array

LAGS = 2  # weeks whose reports are still incomplete
_KEPT = 0.85  # of a version's weight, for each later one
_LARGEST = 0.7  # a log revision further than this from the usual one counts as this
_FROM_OTHERS = 2  # versions' worth of everyone's record, in each place's


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each place and a row for every week, up to the last that has a value."""
    values = rows.drop_duplicates(["date", "location"], keep="last")
    wide = values.pivot(index="date", columns="location", values="value")
    dates = wide.dropna(how="all").index
    weeks = pd.date_range(dates.min(), dates.max(), freq=WEEK) if len(dates) else dates
    return wide.reindex(index=weeks, columns=rows["location"].unique())


def newest_weeks(rows: pd.DataFrame) -> pd.Series:
    """By `as_of`. Of versions that end in the same week, the first stands for all."""
    return rows.dropna().groupby("as_of")["date"].max().cummax().drop_duplicates()


def reported(rows: pd.DataFrame, now: pd.DataFrame, worth: Array) -> tuple[Array, Array]:
    """The mean and variance of the log share reported, as (the last LAGS weeks, place).

    Each earlier version's newest weeks are set against what they have since become, in `now`.
    `worth` is the value of one case.
    """
    mean, variance = np.zeros((2, LAGS, now.shape[1]))
    if "as_of" not in rows:
        return mean, variance
    rows = rows[rows["location"].isin(now.columns)]
    newest = newest_weeks(rows)
    newest = newest[newest < now.index[-1]]
    for lag in range(LAGS if len(newest) else 0):
        weeks = pd.DatetimeIndex(newest - lag * WEEK)
        by = rows["date"].map(pd.Series(newest.index, weeks))
        then = latest(rows[rows["as_of"] <= by]).reindex(index=weeks, columns=now.columns)
        first, later = then.to_numpy(float) / worth, now.reindex(weeks).to_numpy(float) / worth
        revision = np.log((first + 1) / (later + 1))
        weights = _KEPT ** np.arange(len(weeks))[::-1, None] * later / (later + 30)
        weights, revision = np.where(np.isfinite(revision), weights, 0), np.nan_to_num(revision)
        if not weights.any():
            continue
        usual = _pooled(revision.clip(-5, 5), weights).mean()
        revision = revision.clip(usual - _LARGEST, usual + _LARGEST)
        mean[-1 - lag] = _pooled(revision, weights)
        variance[-1 - lag] = _pooled((revision - mean[-1 - lag]) ** 2, weights)
    return mean, variance


def _pooled(values: Array, weights: Array) -> Array:
    sums, totals = (weights * values).sum(axis=0), weights.sum(axis=0)
    return (sums + _FROM_OTHERS * sums.sum() / totals.sum()) / (totals + _FROM_OTHERS)
