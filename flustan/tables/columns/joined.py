"""Values that a table spreads over several columns: an age band's ends, and a date's parts."""

from dataclasses import replace

import pandas as pd

from flustan.tables.table import Table
from flustan.tables.texts import listed

_MATRICES = ("contacts", "holiday_contacts")  # whose `age from` and `age to` are two people's


def joined(table: Table) -> Table:
    if table.role not in _MATRICES and table.has("age_min", "age_max") and not _has_age(table):
        headers = [table.require("age_min"), table.require("age_max")]
        low, high = (_whole(table, header) for header in headers)
        unbounded = high.str.lower().isin(["", "inf", "+", "max"]) | (high == "")
        bands = (low + "-" + high).mask(unbounded, low + "+").mask(low == "", "0-" + high)
        table = _with(table, "age", bands.mask((low == "") & (high == ""), ""), headers)
    if table.has("day", "month", "year") and not table.has("date"):
        headers = [table.require(name) for name in ("year", "month", "day")]
        year, month, day = (_whole(table, header) for header in headers)
        days = (year + "-" + month + "-" + day).mask(day == "", "")
        table = _with(table, "date", days, [headers[2], *headers[:2]])
    return table


def _has_age(table: Table) -> bool:
    return table.meant("age") is not None


def _whole(table: Table, header: str) -> pd.Series:
    column = table.distinct(header, coded=False)
    texts = pd.Series([text.removesuffix(".0") for text in column.texts], dtype=object)
    return texts.take(column.positions).set_axis(table.cells.index)


def _with(table: Table, name: str, values: pd.Series, headers: list[str]) -> Table:
    def origin(row: int, header: str) -> tuple[int, str]:
        return table.origin(row, headers[0] if header == name else header)

    table.note(f"the columns {listed(headers)} together give the {name}.")
    made = table.with_values({name: values})
    return replace(made, origin=origin, behind={**made.behind, name: tuple(headers)})
