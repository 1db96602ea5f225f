"""The one way in: any file or DataFrame to a `Table` of text cells."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flustan.messages.errors import InputError, suggest
from flustan.tables import names
from flustan.tables.columns.joined import joined
from flustan.tables.columns.picked import picked
from flustan.tables.columns.shapes import reshaped
from flustan.tables.conventions import with_conventions
from flustan.tables.files import delimited, typed
from flustan.tables.files.containers import Part, parts_of
from flustan.tables.files.decoding import to_utf8
from flustan.tables.files.grid import Grid
from flustan.tables.files.layout import Layout, find_table
from flustan.tables.files.writing import unescape
from flustan.tables.options import Reading
from flustan.tables.snapshots import as_one_table
from flustan.tables.table import Record, Table
from flustan.tables.texts import counted, flag, listed

# Several paths are versions of one table. A Table is some rows of one already opened.
Source: TypeAlias = Path | tuple[Path, ...] | pd.DataFrame | Table

_DATA = re.compile(r"\.([ct]sv|xlsx?|ods|parquet)$", re.IGNORECASE)
# For a file of several tables: a column that shows one to suit a role. By default, the role's name.
_TELLING = {
    **dict.fromkeys(["cases", "counts", "history"], ("cases", "value", "count", "I")),
    **dict.fromkeys(["ili", "gp"], ("ili",)),
    **dict.fromkeys(["swabs", "lab"], ("tested",)),
    **dict.fromkeys(["sera", "pairs", "surveys"], ("titre", "titre_pre", "seroconverted", "round")),
    **dict.fromkeys(["ages", "populations", "locations"], ("population",)),
    "questionnaire": ("consulted",),
    "cities": ("latitude",),
    "travel": ("travellers",),
}


def open_table(
    source: Source,
    role: str,
    reading: Reading,
    may_be_empty: bool = False,
    suits: Callable[[Table], bool] = lambda _: True,
) -> Table:
    """`role` is the table's key in a study file. A file's contents tell its format.

    If a file holds several tables for that role, one that `suits` is taken.
    """
    if isinstance(source, Table):
        return replace(source, role=role, notes=list(source.notes), record=deepcopy(source.record))
    if isinstance(source, tuple):
        return as_one_table({path: open_table(path, role, reading) for path in source})
    if isinstance(source, pd.DataFrame | pd.Series):
        parts = [Part(f"The {role} table", "", pd.DataFrame(source))]
    elif isinstance(source, Path | str):
        parts = parts_of(Path(source))
    else:
        raise InputError(
            f"The {role} table should be a path or a DataFrame, not {type(source).__name__}."
        )
    if len(parts) == 1:
        table = _table(parts.pop(), role, reading)
    else:
        table = _the_one_meant(Path(str(source)).name, parts, role, reading, suits)
    if table.cells.empty:
        if may_be_empty:
            return table
        headers = listed(table.headers) or "blanks"
        raise InputError(f"{table.name} has no rows of data, only {headers}.")
    return picked(reshaped(picked(joined(table))))


def holds(source: Source, role: str, reading: Reading) -> bool:
    """Whether a file of several tables has one for this role too."""
    parts = parts_of(source) if isinstance(source, Path) and source.is_file() else []
    return len(parts) > 1 and bool(_suiting(_tables(parts, role, reading), role))


def _table(part: Part, role: str, reading: Reading) -> Table:
    name, data, notes, separator = part.name, part.content, list(part.notes), ""
    heeded = {"sheet"} if _is_called(part.title, reading.sheet) else set()
    del part  # so that a large file's bytes can be freed
    if isinstance(data, bytes):
        data, separator = delimited.split(to_utf8(data, name, reading, notes), name, notes)
    layout = find_table(data, name, reading, notes) if isinstance(data, Grid) else _of_frame(data)
    cells, units = _cells(layout), dict(zip(layout.headers, layout.units, strict=False))
    record = Record(list(cells.columns), units, heeded=heeded)
    table = Table(name, role, cells, reading, separator, any(layout.headers), notes, record=record)
    table = _without_repeated_headers(table)
    return table if table.cells.empty else with_conventions(table)


def _tables(parts: list[Part], role: str, reading: Reading) -> dict[str, Table]:
    """By title, without the notes and pictures that come in an archive."""
    tables = {}
    for part in (part for part in parts if not part.hidden):
        with suppress(InputError):
            table = _table(part, role, reading.model_copy(update={"sheet": None}))
            samples = (table.sample(header)[:5] for header in table.headers[:50])
            if any(text.lstrip("<")[:1].isdigit() for texts in samples for text in texts):
                tables[part.title] = table
    return tables


def _is_called(title: str, name: str | None) -> bool:
    last = PurePosixPath(title.rpartition("$")[2])
    spellings = (title, last.name, last.name.partition(".")[0])
    return bool(name and title) and names.key(name or "") in map(names.key, spellings)


def _suiting(tables: dict[str, Table], role: str) -> list[str]:
    def suits(table: Table) -> bool:
        if table.export:
            return role in table.export.roles.split()
        return any(table.has(name) for name in _TELLING.get(role, (role,)))

    called = [title for title in tables if _is_called(title, role)]
    return called or [title for title, table in tables.items() if suits(table)]


def _the_one_meant(
    file: str, parts: list[Part], role: str, reading: Reading, suits: Callable[[Table], bool]
) -> Table:
    tables = _tables(parts, role, reading)
    titles = _suiting(tables, role)
    unread = [part for part in parts if part.title not in tables and _DATA.search(part.title)]
    if reading.sheet is not None:
        named = [part for part in parts if _is_called(part.title, reading.sheet)]
        if not named:
            hint = suggest(reading.sheet, [part.title for part in parts])
            raise InputError(f"{file} has no table {reading.sheet!r}. {hint}")
        # `--sheet` may be meant for another table of the study, if it plainly suits one.
        found = tables.get(named[0].title)
        has_role = found and (found.export or found.has("tested") or found.has("ili"))
        if not (has_role and titles and named[0].title not in titles):
            return _table(named[0], role, reading)
    if (unread and not titles) or (not tables and isinstance(parts[0].content, Grid)):
        return _table([*unread, *parts][0], role, reading)  # which says what is wrong with it
    titles = titles or list(tables)
    if len(titles) > 1:
        titles = [title for title in titles if suits(tables[title])] or titles
    if not titles:
        held = listed(part.title for part in parts)
        raise InputError(f"{file} holds {held}, and none is a table of figures. Check the file.")
    if len(titles) > 1:
        choices = " or ".join(flag("sheet", title) for title in titles[:10])
        raise InputError(f"{file} has several tables that could be {role!r}. Pick one: {choices}.")
    if others := listed([*(t for t in tables if t != titles[0]), *(p.title for p in unread)], 10):
        tables[titles[0]].note(
            f"this is the {role} table, and not {others}; --sheet picks another."
        )
    return tables[titles[0]]


def _of_frame(frame: pd.DataFrame) -> Layout:
    headers, columns = typed.frame_columns(frame)
    filled = np.any([pc.binary_length(column).to_numpy() > 0 for column in columns], axis=0)
    columns = columns if filled.all() else [column.filter(pa.array(filled)) for column in columns]
    return Layout(headers, columns, np.flatnonzero(filled) + 1)


def _cells(layout: Layout) -> pd.DataFrame:
    headers = [" ".join(unescape(header).split()) for header in layout.headers]
    repeats = Counter(headers)
    columns = {}
    for number, (header, column) in enumerate(zip(headers, layout.columns, strict=True), 1):
        if not header and not pc.max(pc.binary_length(column)).as_py():
            continue
        if not header:
            header = f"column {number}"
        elif repeats[header] > 1:
            header = f"{header} (column {number})"
        if pc.any(pc.starts_with(column, "'")).as_py():
            column = pa.array(map(unescape, column.to_pylist()), pa.large_string())
        columns[header] = pd.arrays.ArrowExtensionArray(column)
    return pd.DataFrame(columns, index=layout.rows)


def _without_repeated_headers(table: Table) -> Table:
    """Files joined end to end, and printed pages, repeat the header."""
    repeated = np.all([(table.cells[h] == h).to_numpy(bool) for h in table.headers], axis=0)
    if repeated.any():
        table.note(f"{counted(int(repeated.sum()), 'repeat')} of the header left out.")
    return table.rows(~repeated) if repeated.any() else table
