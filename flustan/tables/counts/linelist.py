"""Tell a line list from a table of counts whose count column has a name that we do not know."""

import re

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns.numerals import is_number
from flustan.tables.table import Table, flag, listed

_IDENTIFIER = re.compile(
    r"id|(case|patient|person|record|subject|participant|study)(id|no|nr|number)?|name|initials"
)
_COUNTING = re.compile(
    r"case|count|num|total|weight|anzahl|fall|(^|[\W_])n([\W_]|$)", re.IGNORECASE
)
_NOT_COUNTS = ("age", "year", "week", "day", "month")


def is_line_list(table: Table, header: str, days: pd.Series) -> bool:
    """Counting the rows of a table of counts would be silently wrong, so doubt is refused."""
    if table.reading.line_list is not None or not table.headed:
        return bool(table.reading.line_list)
    others = [other for other in table.headers if other != header]
    identified = [other for other in others if _identifies(table, other)]
    explained = {key for name in _NOT_COUNTS for key in (name, *names.synonyms(name))}
    figures = [
        other
        for other in others
        if other not in identified and names.key(other) not in explained and _figures(table, other)
    ]
    onsets = "onset" in names.key(header) or names.key(header) in names.keys(names.ONSET)
    per_day = days.value_counts()
    # Counts by region or age have the same number of rows for nearly every date.
    uneven = len(per_day) > 1 and (per_day == per_day.max()).mean() <= 0.9 and per_day.max() > 1
    if not figures and (uneven or (onsets and (identified or not others))):
        return True
    counting = [other for other in figures if _COUNTING.search(other)]
    if identified and uneven and not counting:
        return True
    figures = counting or figures
    example = flag("column", f"cases={figures[0] if figures else 'HEADER'}")
    raise InputError(
        f"{table.name} has no column of cases that is known by name. Its columns are "
        f"{listed(table.headers)}. Name the one that holds the counts, as in {example}, "
        "or if each row is one case, give --line-list."
    )


def _identifies(table: Table, header: str) -> bool:
    cells = table.cells[header].iloc[:20_000]
    return bool(_IDENTIFIER.fullmatch(names.key(header))) and cells.nunique() > 0.9 * len(cells)


def _figures(table: Table, header: str) -> bool:
    """Whether the column could hold counts. Small ones may be withheld, as in `<5`."""
    texts = [text.lstrip("<") for text in table.sample(header)]
    return 2 * sum(map(is_number, texts)) > len(texts)
