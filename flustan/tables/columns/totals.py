"""Labels that mark a row as the total of others."""

import re

import pandas as pd

from flustan.tables import names
from flustan.tables.columns.bands import ALL, readings
from flustan.tables.table import PLACES, Table
from flustan.tables.texts import folded, listed, shown

_TOTAL = re.compile(
    r"(all|any|both|total[e]?|alle|tous|toutes|todos|tutti)( .*)?|.* total|sub ?total|sum|"
    r"national|nationwide|us national|bundesweit|gesamt.*|totaal|totalt|ensemble|combined"
)
_NAMES_OF_PLACES = re.compile("all (saints|souls|hallows|angels)")


def is_total(table: Table, label: str) -> bool:
    text = folded(label).replace("_", " ")
    if table.export and text and text == folded(table.export.whole):
        return True
    worded = bool(_TOTAL.fullmatch(text)) and not _NAMES_OF_PLACES.match(text)
    return worded or readings(label) == [ALL]


def total_rows(table: Table, header: str) -> pd.Series:
    """By this column, or by another that names the same places."""
    marked = pd.Series(False, table.cells.index)
    for alias in table.aliases(header):
        column = table.cells[alias]
        totals = [label for label in column.unique()[:5000].tolist() if is_total(table, label)]
        marked |= column.isin(totals).astype(bool)
    return marked


def totals_only(table: Table, *columns: str) -> Table:
    """For a model that has no ages, say: the rows for all ages together, unless they are strays."""
    for header in filter(None, map(table.find, columns)):
        totals = total_rows(table, header)
        if not totals.all() and 2 * totals.sum() >= table.cells[header].value_counts().max():
            labels = listed(table.cells[table.use(header)][totals].unique())
            table.note(f"only the rows with {labels} in column {shown(header)} are used.")
            table = table.rows(totals)
    return table


def parts_only(table: Table) -> Table:
    """For a table whose rows are all added together, in which a total would count twice."""
    kinds = [header for header in table.headers if names.is_any(header, *PLACES, "sex", "site")]
    for header in dict.fromkeys([*map(table.use, table.over), *kinds]):
        totals = total_rows(table, header)
        if totals.any() and not totals.all():
            labels = listed(table.cells[table.use(header)][totals].unique())
            table.note(f"rows for {labels} are left out, since they total the others.")
            table = table.rows(~totals)
    return table
