"""Refuse rows that repeat a date or an age, and say what would tell them apart."""

import re
from collections.abc import Sequence

import pandas as pd

from flustan.tables import names
from flustan.tables.columns.numerals import is_number
from flustan.tables.columns.totals import total_rows
from flustan.tables.columns.viruses import subtype_of
from flustan.tables.table import PLACES, Table
from flustan.tables.texts import flag, listed, shown

PARTS = (*PLACES, "age", "subtype", "sex", "site")  # whose rows count different people
_NOT_PARTS = re.compile(
    "indicator|measure|variable|metric|type|source|version|asof|target|unit|outcome|status|date|"
    "issue|horizon|scenario|model|definition|syndrom|erkrankung|disease|level"
)
_MOST_COLUMNS = 4


def refuse_repeats(
    table: Table,
    keys: pd.DataFrame,
    *,
    ignore: Sequence[str] = (),
    adds: bool = False,
    hint: str = "",
) -> None:
    """`keys` are parsed columns under their headers, which together should identify a row.

    `ignore` names the columns of measurements, which differ without explaining anything, and
    `adds` says that they could be summed. `hint` is for when no column tells the rows apart.
    """
    repeated = keys.duplicated()
    if not repeated.any():
        return
    row = keys.index[repeated][0]
    groups = numbered(keys)
    twins = keys.index[groups == groups[row]]
    cause = f"is repeated from row {table.origin(twins[0], keys.columns[0])[0]}."
    telling = _telling(table, groups, [*keys, *ignore])
    if not telling:
        fix = f"Remove one of the rows, or add them together. {hint}"
        raise table.refuse(row, keys.columns[0], f"{cause} {fix}".strip())
    values = sorted(table.cells[telling[0]].unique().tolist())
    others = f", and of {listed(telling[1:])}" * (len(telling) > 1)
    advice = f"Pick one, as in {picking(table, telling)}."
    if adds and all(_is_of_parts(table, header) for header in telling):
        sums = " ".join(flag("sum-over", header) for header in telling)
        advice += f" Or, if they count different people, add them up with {sums}."
    raise table.refuse(
        row,
        keys.columns[0],
        f"{cause} The table has a series for each value of {shown(telling[0])}: "
        f"{listed(values, 60)}{others}. {advice}",
    )


def numbered(keys: pd.DataFrame) -> pd.Series:
    """The same number for the rows that are alike."""
    if keys.columns.empty:
        return pd.Series(0, keys.index)
    return keys.groupby(list(keys), dropna=False, sort=False).ngroup()


def _telling(table: Table, groups: pd.Series, known: Sequence[str]) -> list[str]:
    """As few columns as tell the rows of each group apart, or come nearest to it."""

    def rank(header: str) -> tuple[bool, int, bool]:
        """Labels before figures, few values before many, and names before codes."""
        figures = all(map(is_number, table.sample(header)[:100]))
        return figures, table.cells[header].nunique(), "name" not in names.key(header)

    most = max(groups.value_counts().max(), len(groups) / 2)
    headers = [h for h in table.headers if h not in known and not _is_measure(table, h)]
    found: list[str] = []
    for header in sorted((h for h in headers if 1 < table.cells[h].nunique() <= most), key=rank):
        finer = groups.groupby([groups, table.cells[header][groups.index]], sort=False).ngroup()
        if finer.max() > groups.max() and len(found) < _MOST_COLUMNS:
            found.append(header)
            groups = finer
    return found


def _is_measure(table: Table, header: str) -> bool:
    """Picking the rows with one count, or one case's number, would give no series."""
    if header in table.over or not all(map(is_number, table.sample(header)[:100])):
        return False
    labelling = names.is_any(header, *PARTS) or _NOT_PARTS.search(names.key(header))
    sizes = table.cells[header].value_counts()
    even = sizes.min() > 1 and sizes.min() >= sizes.max() / 2
    counting = names.is_any(header, "cases", "covered", "tested", "person")
    return not labelling and bool(counting or names.ratio_in(header) or not even)


def picking(table: Table, headers: Sequence[str]) -> str:
    """Values that occur together: the totals, or else influenza, or else the first."""
    for header in headers:
        totals = total_rows(table, header)
        values = sorted((table.rows(totals) if totals.any() else table).cells[header].unique())
        misread = table.export.subtypes if table.export else {}
        types = [value for value in values if subtype_of(value) == "A" and value not in misread]
        flu = [value for value in values if "flu" in value.lower()]
        table = table.rows(table.cells[header] == ([*types, *flu, values[0]][0] or values[-1]))
    return " ".join(flag("where", f"{h}={table.cells[h].iloc[0]}") for h in headers)


def _is_of_parts(table: Table, header: str) -> bool:
    declared = any(table.declared.get(name) == header for name in PARTS)
    return declared or names.is_any(header, *PARTS) or not _NOT_PARTS.search(names.key(header))
