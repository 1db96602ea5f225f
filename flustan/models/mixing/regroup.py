"""People and contacts, from one set of age bands to another by way of single years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flustan.models.mixing.options import Kind
from flustan.tables.columns.bands import OLDEST, Band

_YEARS = np.arange(OLDEST + 1)


@dataclass(frozen=True, eq=False)
class Matrix:
    name: str  # for messages
    bands: list[Band]
    values: np.ndarray  # a person of the row's band meets so many of the column's


def membership(bands: Sequence[Band]) -> np.ndarray:
    """Bands by years of age: 1 where the band holds the year."""
    return np.array([(band.low <= _YEARS) & (band.high >= _YEARS) for band in bands], dtype=float)


def by_year(
    bands: Sequence[Band], people: np.ndarray, profile: np.ndarray | None = None
) -> np.ndarray:
    """Spread each band's people over its years: as `profile` does, or else evenly.

    Without a profile, an open band is level to 60 and thins out to nobody at 95.
    """
    weights = membership(bands)
    for row, band in zip(weights, bands, strict=True):
        if profile is not None and row @ profile > 0:
            row *= profile
        elif band.high == OLDEST:
            row *= np.clip((max(95, band.low + 5) - _YEARS) / 35, 0, 1)
    return (people / weights.sum(axis=1)) @ weights


def regrouped(matrix: Matrix, groups: Sequence[Band], years: np.ndarray, kind: Kind) -> np.ndarray:
    """The matrix for `groups`, given the people at each year of age. Total contacts are kept."""
    if matrix.bands == list(groups):
        return matrix.values
    sources = membership(matrix.bands) * years
    shared = sources @ membership(groups).T  # people in both a band and a group
    makeup = shared / shared.sum(axis=0)
    if kind == "divided":
        return makeup.T @ matrix.values @ makeup
    sizes = sources.sum(axis=1, keepdims=True)
    return makeup.T @ matrix.values @ (shared / np.where(sizes > 0, sizes, 1))


def reciprocal(contacts: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Each pair of groups reports its meetings twice; take the mean of the two totals."""
    totals = people[:, None] * contacts
    if asymmetry(totals) < 1e-12:  # so that a tidy table reads back bit for bit
        return contacts
    return (totals + totals.T) / 2 / people[:, None]


def asymmetry(values: np.ndarray) -> float:
    """From 0 for a symmetric matrix to 1, over the cells off the diagonal."""
    between = values.sum() - np.trace(values)
    return float(np.abs(values - values.T).sum() / (2 * between)) if between > 0 else 0.0
