"""Values and places that would mislead the fit."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.seasonal.seasons import Array

_MANY = 20  # cases a week, from which chance alone gives no collapse
_COLLAPSE = 0.3  # of the lower of the two weeks before
_SAME = 0.02  # how nearly a total matches the others' sum
_SAME_PEOPLE = 0.03


def unreported_zeros(counts: Array) -> NDArray[np.bool_]:
    """Runs of zeros that begin or end at a count from which no epidemic drops to none at once."""
    others = pd.DataFrame(counts).where(counts > 0)
    beside = np.fmax(others.ffill().shift(), others.bfill().shift(-1)).to_numpy()
    # A count beyond a gap in the reports is no neighbour.
    gaps = pd.DataFrame(counts).fillna(-1).where(counts != 0)
    touching = np.fmax(gaps.ffill(), gaps.bfill()).to_numpy()
    return (counts == 0) & (np.fmin(beside, touching) >= _MANY)


def incomplete_last_week(counts: Array) -> NDArray[np.bool_]:
    """By place. If the places together collapse, even those too small to show it are incomplete."""
    if len(counts) < 3:
        return np.zeros(counts.shape[1], bool)

    def collapsed(last_three: Array) -> NDArray[np.bool_]:
        before = np.fmin(last_three[0], last_three[1])
        return (before >= _MANY) & (last_three[2] < _COLLAPSE * before) & np.isfinite(last_three[1])

    own, whole = collapsed(counts[-3:]), np.isfinite(counts[-3:]).all(axis=0)
    # Each place counts alike, lest one large place that fails take all the others with it.
    shares = counts[-3:, whole] / (counts[-3:-1, whole].mean(axis=0) + _MANY)
    together = collapsed(shares.sum(axis=1) * counts[-2, whole].sum() / max(shares[1].sum(), 1e-9))
    return own | (together & np.isfinite(counts[-1]))


def evident_total(values: pd.DataFrame, people: pd.Series, are_counts: bool) -> str | None:
    """The place that is the sum of two or more others: in counts, or for rates in people."""
    if values.shape[1] < 3:
        return None
    if not are_counts:
        people = people.reindex(values.columns).dropna()
        if len(people) < 3:
            return None
        is_sum = abs(people.sum() / people.max() - 2) < _SAME_PEOPLE
        return str(people.idxmax()) if is_sum and len(people) >= 0.9 * values.shape[1] else None
    largest = str(values.sum().idxmax())
    return largest if mismatch(values, largest) < _SAME else None


def mismatch(values: pd.DataFrame, total: str) -> float:
    """How far the others' sum is from `total` in a usual week with cases, as a share of it."""
    own = values[total].where(values[total] > 0)
    return float(((values.drop(columns=total).sum(axis=1) - own).abs() / own).median())
