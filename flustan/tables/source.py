"""The one way in: any file or DataFrame to a `Table` of text cells.

A model's reader goes like this:

    table = open_table(source, "lab", reading)
    table.has("tested", "positive")          # recognise a table by its columns
    header = table.require("tested")         # or table.find(...), which may give None
    tested = numerals.counts(table, header)  # a Series indexed by the file's row numbers
    table.refuse_any(tested == 0, header, "leaves nothing to test. Remove the row.")
    check_options_used(reading, [table])     # once, with all the tables of the study
    table.notes                              # how it was read, for the user

`find` knows `--column` and the synonyms in `names`, and takes more. The parsers are
`table.text`, `numerals.counts`, `numerals.numbers`, `dates.dates`, `periods.week_ends`,
`ages.by_age` and `titres.titres`. An empty cell gives NaN or NaT, or is refused under
`required=True`. `table.rows(mask)` selects rows and `table.note(sentence)` adds a note.
`ages.ages_as_rows` and `titres.rounds_as_rows` turn wide tables long, `repeats.refuse_repeats`
refuses rows that repeat a date, and `calendar` numbers weeks.
"""

import gzip
import io
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flustan.messages.errors import InputError, suggest
from flustan.tables.agencies import with_conventions
from flustan.tables.files import delimited, typed
from flustan.tables.files.decoding import to_utf8
from flustan.tables.files.grid import trimmed
from flustan.tables.files.layout import Layout, find_table
from flustan.tables.files.writing import unescape
from flustan.tables.limits import MAX_BYTES, check_bytes
from flustan.tables.options import Reading
from flustan.tables.table import Table, counted, folded, listed, shown

__all__ = ["Source", "Table", "check_options_used", "open_table"]

Source: TypeAlias = Path | pd.DataFrame | Table  # a Table: some rows of one already opened

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP = b"\x1f\x8b"
_COMPRESSED = (_GZIP, b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")


def open_table(source: Source, role: str, reading: Reading, may_be_empty: bool = False) -> Table:
    """`role` is the table's key in a study file. A file's contents tell its format."""
    if isinstance(source, Table):
        return replace(source, role=role, notes=list(source.notes))
    notes: list[str] = []
    if isinstance(source, pd.DataFrame | pd.Series):
        name, separator, layout = f"The {role} table", "", _frame_layout(pd.DataFrame(source))
    elif isinstance(source, Path | str):
        name, separator, layout = _file_layout(Path(source), role, reading, notes)
    else:
        raise InputError(
            f"The {role} table should be a path or a DataFrame, not {type(source).__name__}."
        )
    table = Table(name, role, _cells(layout), reading, separator, any(layout.headers), notes)
    if table.cells.empty:
        if may_be_empty:
            return table
        raise InputError(f"{name} has no rows of data, only {listed(layout.headers) or 'blanks'}.")
    return _picked(with_conventions(_without_repeated_headers(table)))


def check_options_used(reading: Reading, tables: Iterable[Table]) -> None:
    """Refuse a `--column` or `--where` that fits none of a study's tables: it is a slip."""
    tables = list(tables)
    headers = [header for table in tables for header in table.headers]
    place = " or ".join(table.name for table in tables)
    for name, header in reading.column.items():
        if not any(table.header_like(header) for table in tables):
            raise InputError(
                f"--column {name}={header}: there is no column {shown(header)} in {place}. "
                + suggest(header, headers)
            )
    for name, value in reading.where.items():
        if not any(_where_header(table, name.removeprefix(f"{table.role}.")) for table in tables):
            raise InputError(
                f"--where {name}={value}: there is no column {shown(name)} in {place}. "
                + suggest(name, headers)
            )


def _file_layout(
    path: Path, role: str, reading: Reading, notes: list[str]
) -> tuple[str, str, Layout]:
    name, separator, data = path.name, "", _contents(path)
    if data.startswith(_GZIP):
        data = _unpacked(data, name)
    if data.startswith(b"PAR1"):
        return name, separator, _frame_layout(typed.parquet_frame(data, name))
    if data.startswith(_COMPRESSED):
        raise InputError(f"{name} is compressed. Unpack it, and give the table inside.")
    if data.startswith(_WORKBOOKS):
        rows, name = typed.workbook_rows(data, name, role, reading)
        if name != path.name:
            notes.append(f"{name} is the one read; --sheet picks another.")
    else:
        rows, separator = delimited.split(to_utf8(data, name, reading, notes), name)
    del data
    return name, separator, find_table(rows, name, reading, notes)


def _contents(path: Path) -> bytes:
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the table inside it.")
        check_bytes(path.stat().st_size, path.name)
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1) if not path.is_file() else stream.read()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*.*")]
        hint = suggest(path.name, beside, "Check the path.")
        raise InputError(f"{path} does not exist. {hint}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. If it is open in a spreadsheet, close it."
        ) from None
    check_bytes(len(data), path.name)  # a pipe has no size until it is read
    return data


def _unpacked(data: bytes, name: str) -> bytes:
    """It stops at the limit, since a small file can unpack to any size."""
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name} is a gzip file that is damaged or cut short. Download or pack it again."
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_BYTES / 1e6:.0f} MB a file. "
            "Keep only the columns and rows that you need."
        )
    return data


def _frame_layout(frame: pd.DataFrame) -> Layout:
    headers, columns = typed.frame_columns(frame)
    columns = [trimmed(column) for column in columns]
    filled = np.zeros(len(frame), dtype=bool)
    for column in columns:
        filled |= pc.binary_length(column).to_numpy() > 0
    if not filled.all():
        columns = [column.filter(pa.array(filled)) for column in columns]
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
    repeated = np.ones(len(table.cells), dtype=bool)
    for header in table.headers:
        repeated &= (table.cells[header] == header).to_numpy(dtype=bool)
        if not repeated.any():
            return table
    if repeated.all():
        raise InputError(f"{table.name} has no rows of data, only {listed(table.headers)}.")
    table.note(f"{counted(int(repeated.sum()), 'repeat')} of the header left out.")
    return table.rows(~repeated)


def _where_header(table: Table, name: str) -> str | None:
    return table.header_like(name) or table.find(name)


def _picked(table: Table) -> Table:
    for name, value in table.entries(table.reading.where).items():
        if (header := _where_header(table, name)) is None:
            continue
        column = table.cells[header]
        present = column.unique().tolist()
        same = [text for text in present if folded(text) == folded(value)]
        if not same:
            raise InputError(
                f"{table.name} has no row with {shown(value)} in column {shown(header)}. "
                f"Give --where one of {listed(sorted(present), 60)}."
            )
        keep = column.isin(same).to_numpy(dtype=bool)
        table.note(f"{keep.sum():,} of {len(keep):,} rows have {header} = {value}, and are kept.")
        table = replace(table, cells=table.cells[keep])
    return table
