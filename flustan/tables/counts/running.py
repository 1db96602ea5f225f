"""Counts that are, or may be, running totals."""

from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.table import Table
from flustan.tables.texts import shown


def new_cases(table: Table, header: str, cases: pd.Series, days: pd.Series) -> pd.Series:
    """Each interval's own count. `cases` is indexed by day, and `days` gives each row's day."""
    observed = cases.dropna()
    if not is_cumulative(table, header, resembles_total(observed.to_numpy())):
        return cases
    if (falls := observed.diff() < 0).any():
        raise table.refuse(
            days.index[days == falls.idxmax()][0],
            header,
            f"is below the {observed.shift()[falls].iloc[0]:g} before it, and a running total "
            "cannot fall. Correct one of them, or leave it empty.",
        )
    table.heed("cumulative")
    new = cases.diff().round(10)
    table.note(f"column {shown(header)} is read as a running total, and its differences are used.")
    # The first total is one interval's cases only if counting began then.
    if observed.iloc[0] <= max(5, 2 * new.dropna().iloc[:3].max()):
        new[observed.index[0]] = observed.iloc[0]
    else:
        table.note(
            f"the first total, {observed.iloc[0]:g}, covers earlier cases: it is unobserved."
        )
    if new[observed.index[1:]].isna().any():
        table.note("the rise across a gap cannot be given to one date, so it is unobserved.")
    return new


def by_series(table: Table, header: str, totals: pd.Series, ends: pd.Series, series: Any) -> Any:
    """The same for several weekly series. One with a week twice is left for its refusal."""
    new, days = totals.copy(), (ends - ends.min()).dt.days
    for _, own in days[totals.notna()].groupby(series):
        if own.is_unique:
            weeks = totals[own.index].set_axis(own).reindex(range(own.min(), own.max() + 1, 7))
            weeks = new_cases(table.with_options(cumulative=True), header, weeks, own)
            new[own.index] = weeks[own].to_numpy()
    return new


def is_cumulative(table: Table, header: str, how: str) -> bool:
    """By the user, the agency or the header. Else they are asked, if it looks so: `how`."""
    if table.reading.cumulative is not None or names.is_running_total(header):
        return table.reading.cumulative is not False
    if how and not (names.counts_new(header) or table.export):
        raise InputError(
            f"{table.name}: column {shown(header)} {how}, so it may be a running total. "
            "Give --cumulative if it is, or --no-cumulative if each row counts new cases."
        )
    return False


def resembles_total(values: np.ndarray) -> str:
    """How counts in date order look like a running total. Empty if they do not."""
    steps = np.diff(values)
    if len(values) < 3 or values[-1] <= values[0]:
        return ""
    if (steps >= 0).all():
        return "never falls"
    # Published totals are corrected downwards now and then.
    slight = (steps < 0).mean() <= 0.1 and -steps[steps < 0].sum() <= 0.05 * values[-1]
    return "hardly ever falls" if slight else ""
