"""From what a table shows of its own lateness, and from `--late`, to what a fit takes."""

from typing import Any

import pandas as pd

from flustan.models.lateness.chain_ladder import chain_ladder
from flustan.models.lateness.settings import LEARNT, NONE, UNKNOWN, Late
from flustan.models.lateness.shares import OPEN_DAYS
from flustan.tables.counts.versions import LATE_COLUMNS, Reports

_SLIGHT = 0.002  # a mean and sd under which a count is final


def learnt_from(
    reports: Reports, interval: int, year_end: str, cases_each: float = 1
) -> pd.DataFrame | None:
    """LATE_COLUMNS by `date` and `location`. Each unit of a value is so many cases."""
    if reports.rows is None or reports.are_totals:
        return reports.stated
    rows = reports.rows.assign(value=reports.rows["value"] * cases_each)
    found = chain_ladder(rows, rows["date"].max(), interval, year_end, reports.from_zero)
    if found is None:
        return None
    table = pd.concat(
        dict(zip(LATE_COLUMNS, (each.stack() for each in found), strict=True)), axis=1
    )
    table = table[table.abs().max(axis=1) > _SLIGHT].round(4)
    return table.rename_axis(["date", "location"]).reset_index()


def resolved(late: Late | None, is_learnt: bool, beyond: int, interval: int) -> Late:
    """For a fit that leaves out so many intervals `beyond` its last, which the table has."""
    if isinstance(late, tuple):
        return late[beyond:] or NONE
    if late is None and is_learnt:
        return LEARNT
    return NONE if late != LEARNT and beyond * interval >= OPEN_DAYS else late or UNKNOWN


def in_words(late: Late | None, newest_share: float | None) -> str:
    """A note on how a table's newest counts were taken, or none. The share is the learnt one."""
    if late == UNKNOWN:
        return "the newest counts may be incomplete; if they are final, add --late none."
    if late != LEARNT:
        return ""
    if newest_share is None:
        return "nothing shows its lateness, so under --late learnt its counts are taken as final."
    return f"by its earlier reports, the newest count is {newest_share:.0%} of what it will become."


def as_final(settings: Any) -> Any:
    """For values that have since become final. Only one who asks for it gets an unknown delay."""
    given = {"": NONE} | dict(settings.late or ())
    late = tuple((name, own if own == UNKNOWN else NONE) for name, own in given.items())
    return settings.model_copy(update={"late": late})
