"""Reports that are lacking: dates with no row, and weeks in which few or none reported."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from flustan.messages.findings import Finding
from flustan.tables.columns import numerals
from flustan.tables.columns.dates import DATES
from flustan.tables.table import Table
from flustan.tables.texts import counted

_DOUBT = "zeros_seem_absent"


def doubt_absence(table: Table, absent: int, unit: str, counts: pd.Series) -> None:
    """Counting cases by date, as with `table()` in R, leaves out the dates that had none."""
    if table.reading.absent is None and absent and counts.min() == 1:
        table.doubt(
            _DOUBT,
            f"{table.name} has counts of 1 but none of 0, and no row for {absent:,} of its "
            f"{unit}s. They are taken as unobserved. If they had no cases, that makes the fitted "
            "curve too high and too flat.",
            "Say which it is: add --absent unobserved, or --absent zero.",
        )


def with_coverage(table: Table, values: pd.Series, days: pd.Series, places: Any = 0) -> pd.Series:
    """Unobserved where nobody was covered or tested. Counts that follow their coverage mislead."""
    recent = days[days > days.max() - 365].sort_values().index
    for header in filter(None, map(table.first, ("covered", "providers", "tested"))):
        sizes = numerals.if_numbers(table, header, len(values)).reindex(values.index)
        values = values.mask((sizes == 0) & (values == 0))
        own = sizes.where(values.notna() & (sizes > 0))[recent].dropna()
        steps = (own / own.groupby(pd.Series(places, values.index)).shift()).dropna()
        jumps = steps[~steps.between(2 / 3, 1.5)]
        if len(jumps) and header != table.first("tested") and not (values.dropna() % 1).any():
            cause = f"is {jumps.iloc[0]:.0%} of the one before, so its count is not comparable."
            advice = "Scale the counts to one coverage, or fit rates."
            table.doubt("coverage_step", str(table.refuse(jumps.index[0], header, cause)), advice)
    return values


def settled(findings: Iterable[Finding]) -> dict[str, str]:
    """The option under which a tidy table, which lacks unobserved rows, raises no new doubt."""
    return {} if _DOUBT in [each.code for each in findings] else {"absent": "unobserved"}


def with_absent_weeks(
    table: Table, frame: pd.DataFrame, week: str, count: str, keys: list[str], span: list[str]
) -> pd.DataFrame:
    """Each series of `keys` should have the weeks that its `span` has. With none, the table's.

    Under `--absent zero` a week with no row counts 0, among as many people as the nearest.
    """
    asked = table.reading.absent
    if asked in ("zero", "unobserved"):
        table.heed("absent")
    if frame.empty or not (asked == "zero" or (asked is None and frame[count].min() == 1)):
        return frame
    parts = []
    for _, rows in frame.groupby(span or (lambda _: 0)):
        weeks = pd.date_range(rows[week].min(), rows[week].max(), freq="7D").astype(DATES)
        for _, own in rows.set_index(week).sort_index().groupby(keys):
            whole = own.reindex(weeks, method="nearest")
            parts.append(whole.assign(**{count: own[count].reindex(weeks, fill_value=0)}))
    filled = pd.concat(parts).rename_axis(week).reset_index()[frame.columns]
    if asked is None:
        doubt_absence(table, len(filled) - len(frame), "week", frame[count])
        return frame
    table.note(f"{counted(len(filled) - len(frame), 'count')} with no row taken as 0.")
    return filled
