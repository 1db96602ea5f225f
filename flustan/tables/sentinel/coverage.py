"""The people covered by surveillance, where a table does not give them row by row."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns.bands import bands_of, settle
from flustan.tables.table import Table
from flustan.tables.texts import refusal_in

Covered: TypeAlias = float | Mapping[str, float]
Shares: TypeAlias = Callable[[Sequence[str]], Sequence[float] | np.ndarray]


def covered_by_row(
    table: Table, ages: pd.Series, covered: Covered | pd.Series, shares: Shares | None
) -> pd.Series:
    """`covered` is by age group, or a total (one, or one for each row) to split by `shares`."""
    labels = list(ages.cat.categories)
    if isinstance(covered, Mapping):
        bands = settle(covered, refusal_in("--covered:"))
        given = {band: covered[text] for text, band in bands.items()}
        sizes = [
            sum(n for part, n in given.items() if band.holds(part)) for band in bands_of(labels)
        ]
        if 0 in sizes:
            raise InputError(
                f"--covered has nobody aged {labels[sizes.index(0)]}. Give a figure for each age "
                f"group of {table.name}: {', '.join(labels)}."
            )
        return pd.Series(np.array(sizes, dtype=float)[ages.cat.codes], ages.index)
    if len(labels) == 1:
        return pd.Series(1.0, ages.index) * covered
    if shares is None:
        raise InputError(
            f"{table.name} has the age groups {', '.join(labels)}, but one covered population. "
            "Give --country or a table 'ages' to share it out, or give it for each group."
        )
    table.note("the covered population is shared among ages as the whole population is.")
    weights = np.asarray(shares(labels), dtype=float)
    return (pd.Series((weights / weights.sum())[ages.cat.codes], ages.index) * covered).round()
