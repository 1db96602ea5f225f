"""How a signal's values scatter around their means, as in stan/functions/families.stan.

In each family, the log of a value has a variance of about 1 / dispersion, beyond that of counting.
The mean of `positives` is their odds, and that of `levels` is their median.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from flustan.models.solving import Array
from flustan.tables.files.writing import significant

Rows = dict[str, Array]  # a table's columns, shaped to broadcast against the means
_MANY = 1e4  # counts that a usual level is worth: so many that only its dispersion matters
_LEAST_ODDS = 1e-6


@dataclass(frozen=True)
class Family:
    number: int  # in Stan
    beside: str  # the column that a value needs beside it, if any
    draw: Callable[[Array, Any, Rows, np.random.Generator], Array]
    log_lik: Callable[[Array, Any, Rows], Array]
    # Negative binomial counts that would tell as much, and what their means are to the signal's.
    as_counts: Callable[[Rows], tuple[Array, Array]]
    for_stan: Callable[[Rows], Rows]
    shown: Callable[[Array, Rows], Array] = lambda values, rows: values  # as users read them
    shown_mean: Callable[[Array], Array] = lambda means: means


def _draw_counts(means: Array, size: Any, rows: Rows, rng: np.random.Generator) -> Array:
    rates = means * rng.gamma(size, 1 / size, means.shape)
    return rng.poisson(rates.clip(0, 1e15)).astype(float)


def _draw_levels(medians: Array, size: Any, rows: Rows, rng: np.random.Generator) -> Array:
    values = significant(medians * rng.lognormal(0, size**-0.5, medians.shape), 4)
    return np.where(values < rows["limit"], 0, values)


def _levels_log_lik(medians: Array, size: Any, rows: Rows) -> Array:
    logs, normal = _levels_for_stan(rows)["measured"], scipy.stats.norm(np.log(medians), size**-0.5)
    return np.where(rows["value"] > 0, normal.logpdf(logs), normal.logcdf(logs))


def _levels_as_counts(rows: Rows) -> tuple[Array, Array]:
    """One under the limit says little more than a count of 1 does."""
    values = rows["value"]
    each = _MANY / np.median(values[values > 0]) if values.any() else 1
    worth = np.where(values > 0, each, 2 / rows["limit"].clip(1e-300))
    return np.where(values > 0, values * worth, 1), worth


def _levels_for_stan(rows: Rows) -> Rows:
    under = rows["value"] == 0
    return {"counts": under, "measured": np.log(np.where(under, rows["limit"], rows["value"]))}


def _beta(odds: Array, size: Any) -> tuple[Array, Array]:
    return size * (1 + odds + _LEAST_ODDS), size * (1 + 1 / (odds + _LEAST_ODDS))


def _positives_as_counts(rows: Rows) -> tuple[Array, Array]:
    negative = rows["tested"] - rows["value"] + 0.5
    share = negative / (rows["tested"] + 0.5)
    return rows["value"] * share, negative * share


FAMILIES = {
    "counts": Family(
        1,
        "",
        _draw_counts,
        lambda means, size, rows: scipy.stats.nbinom.logpmf(
            rows["value"], size, size / (size + means)
        ),
        lambda rows: (rows["value"], np.ones(len(rows["value"]))),
        lambda rows: {"counts": rows["value"]},
    ),
    "levels": Family(
        2, "limit", _draw_levels, _levels_log_lik, _levels_as_counts, _levels_for_stan
    ),
    "positives": Family(
        3,
        "tested",
        lambda odds, size, rows, rng: rng.binomial(
            rows["tested"].astype(int), rng.beta(*_beta(odds, size))
        ).astype(float),
        lambda odds, size, rows: scipy.stats.betabinom.logpmf(
            rows["value"], rows["tested"], *_beta(odds, size)
        ),
        _positives_as_counts,
        lambda rows: {"counts": rows["value"], "tested": rows["tested"]},
        shown=lambda values, rows: values / rows["tested"],
        shown_mean=lambda odds: odds / (1 + odds),
    ),
}


def rows_of(table: pd.DataFrame, family: Family, further: int = 0) -> Rows:
    """With so many rows more. Where there is no value, the latest tests or limit stand."""
    rows = table.iloc[:, 1:].astype(float).reindex(range(len(table) + further))
    beside = {family.beside: rows[family.beside].ffill().bfill()} if family.beside else {}
    return {name: each.to_numpy() for name, each in {"value": rows.iloc[:, 0], **beside}.items()}
