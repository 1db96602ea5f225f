"""Refuse rows that repeat a date or an age, and say what would tell them apart."""

from collections.abc import Sequence

import pandas as pd

from flustan.tables import names
from flustan.tables.columns.numerals import is_number
from flustan.tables.table import Table, flag, listed, shown


def refuse_repeats(
    table: Table, keys: pd.DataFrame, *, ignore: Sequence[str] = (), hint: str = ""
) -> None:
    """`keys` are parsed columns under their headers, which together should identify a row.

    `ignore` names the columns of measurements, which differ without explaining anything.
    """
    repeated = keys.duplicated()
    if not repeated.any():
        return
    row = keys.index[repeated][0]
    twins = keys.index[(keys == keys.loc[row]).all(axis=1)]
    cause = f"is repeated from row {table.origin(twins[0], keys.columns[0])[0]}."
    telling = [
        header
        for header in table.headers
        if header not in keys
        and header not in ignore
        and table.cells.loc[twins, header].nunique() > 1
        and table.cells[header].nunique() <= max(len(twins), len(keys) / 2)
    ]
    if not telling:
        fix = f"Remove one of the rows, or add them together. {hint}"
        raise table.refuse(row, keys.columns[0], f"{cause} {fix}".strip())

    def rank(header: str) -> tuple[bool, int, bool]:
        """Labels before figures, few values before many, and names before codes."""
        figures = all(map(is_number, filter(None, table.cells.loc[twins[:100], header].tolist())))
        return figures, table.cells[header].nunique(), "name" not in names.key(header)

    header = min(telling, key=rank)
    values = sorted(table.cells[header].unique().tolist())
    example = flag("where", f"{header}={values[0] or values[-1]}")
    raise table.refuse(
        row,
        keys.columns[0],
        f"{cause} The table has a series for each value of {shown(header)}: {listed(values, 60)}. "
        f"Pick one, as in {example}. {hint}".strip(),
    )
