"""How a forecast is scored, and the baseline that it must beat."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.messages.findings import Finding
from flustan.results.hubverse import FLUSIGHT_LEVELS

Array = NDArray[np.float64]

LEVELS = np.array(FLUSIGHT_LEVELS)
_WALKS = 4000
_LEAST_COVERAGE = 0.85  # of 95% intervals


def interval_score(quantiles: Array, actual: Array) -> Array:
    """The weighted interval score, as twice the mean pinball loss (Bracher et al. 2021).

    The first axis of `quantiles` is LEVELS.
    """
    misses = np.moveaxis(quantiles - actual, 0, -1)
    return 2 * (((misses > 0) - LEVELS) * misses).mean(axis=-1)


def last_value(observed: Array, intervals: int, rng: np.random.Generator) -> Array:
    """As FluSight's baseline: a random walk whose steps are the past ones, with either sign.

    Its quantiles, as (level, interval), from the last value that is not NaN.
    """
    last = int(np.flatnonzero(~np.isnan(observed))[-1])
    changes = np.diff(observed)
    changes = changes[~np.isnan(changes)]
    if not len(changes):
        return np.full((len(LEVELS), intervals), np.nan)
    walks = rng.choice(changes, (_WALKS // 2, len(observed) - 1 - last + intervals))
    walks = (walks * rng.choice([-1, 1], walks.shape)).cumsum(axis=1)[:, -intervals:]
    return np.quantile(observed[last] + np.vstack([walks, -walks]), LEVELS, axis=0).clip(0)


def scores(ours: Array, baseline: Array, actual: Array, least: Array) -> dict[str, NDArray[Any]]:
    """Of (level, cell) quantiles. `least` is added before logs are taken, so that 0 has one."""
    at = dict(zip(FLUSIGHT_LEVELS, ours, strict=True))
    logged = np.log(actual + least)
    return {
        "observed": actual,
        "median": at[0.5],
        "q2.5": at[0.025],
        "q97.5": at[0.975],
        "wis": interval_score(ours, actual),
        "baseline_wis": interval_score(baseline, actual),
        "log_wis": interval_score(np.log(ours + least), logged),
        "baseline_log_wis": interval_score(np.log(baseline + least), logged),
        "covered_50": (at[0.25] <= actual) & (actual <= at[0.75]),
        "covered_95": (at[0.025] <= actual) & (actual <= at[0.975]),
    }


def skill(rows: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """Sums of scores over the baseline's, and coverage. Totals would count their parts twice."""
    rows = rows if "location" in by else rows[~rows["is_total"]]
    groups = rows.groupby(list(by) or np.zeros(len(rows)), sort=False, dropna=False)
    means = groups.mean(numeric_only=True)
    columns = {
        "forecasts": groups.size(),
        "relative_wis": means["wis"] / means["baseline_wis"],
        "relative_log_wis": means["log_wis"] / means["baseline_log_wis"],
    }
    table = pd.DataFrame(columns).join(means[["covered_50", "covered_95"]])
    return table.reset_index(drop=not by)


def skill_findings(overall: pd.Series) -> Iterator[Finding]:
    if not overall["relative_wis"] < 1:
        yield Finding(
            "caution",
            "no_skill",
            f"The forecasts scored {overall['relative_wis']:.2f} times as badly as repeating the "
            "last value.",
            "Do not rely on this model for these data. The page shows where it lost.",
        )
    if overall["covered_95"] < _LEAST_COVERAGE:
        yield Finding(
            "caution",
            "overconfident",
            f"The 95% intervals held only {overall['covered_95']:.0%} of what came.",
            "Take this model's intervals for these data as too narrow.",
        )
