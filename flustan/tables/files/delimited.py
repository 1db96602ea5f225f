"""Delimited text to rows of cells. Rows may differ in length; blank ones keep their place."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import clevercsv
import pyarrow as pa
import pyarrow.compute as pc

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.files.grid import ROWS, Grid
from flustan.tables.limits import check_cells

_BLOCK, _SNIFFED = 2_000_000, 10_000  # bytes
_SEPARATORS = ",;\t|"
_WRAPPED = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;\t]*$', re.MULTILINE)
_NOT_TABLES = (
    (rb"\s*<(!doctype|html|\?xml|table|head|body)", "a web page or XML"),
    (rb'\s*(\[\s*)?\{\s*"', "JSON"),
    (rb"%pdf-", "a PDF"),
    (rb"version https://git-lfs", "a Git LFS pointer to the real file"),
)


def split(data: bytes, name: str, notes: list[str]) -> tuple[Grid, str]:
    """The rows of UTF-8 text, and the separator found."""
    for start, kind in _NOT_TABLES:
        if re.match(start, data[:500], re.IGNORECASE):
            raise InputError(f"{name} is {kind}, not a table. Save the data as CSV or xlsx.")
    if b"\r" in data:
        data = re.sub(rb"\r\r\n", b"\n", data).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = _unwrapped(_without_comments(data, name, notes), name, notes)
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', data[:200], re.IGNORECASE):
        separator, data = declared[1].decode(), data[declared.end() - 1 :]
    else:
        separator = _separator(data)
    lines = data.count(b"\n") + 1
    check_cells(lines, data.count(separator.encode()) // lines + 1, name)
    return Grid(_blocks(data, separator, name)), separator


def _without_comments(data: bytes, name: str, notes: list[str]) -> bytes:
    """Lines on top that start with `#` become blank, but for a last one that may be the header."""
    found = re.match(rb"(?:\n*#[^\n]*\n)+", data)
    if found is None:
        return data
    above, _, last = found[0][:-1].rpartition(b"\n")
    below = data[found.end() : found.end() + 5000].lstrip(b"\n").partition(b"\n")[0]
    marks = [mark.encode() for mark in _SEPARATORS + " "]
    alike = any(0 < last.lstrip(b"# ").count(m) <= below.count(m) <= last.count(m) for m in marks)
    kept = last + b"\n" if alike and not (b"{" in last or last.count(b'"') % 2) else b""
    if above or not kept:
        notes.append(f"{name}: the comments on top, which start with #, are left out.")
    return b"\n" * (found[0].count(b"\n") - bool(kept)) + kept + data[found.end() :]


def _unwrapped(data: bytes, name: str, notes: list[str]) -> bytes:
    """A spreadsheet that opens a CSV as one column saves each whole line as a quoted cell."""
    top = data[:20_000].lstrip(b"\n").split(b"\n")[:50]
    header = next(filter(None, map(_WRAPPED.fullmatch, top[:10])), None)  # titles may lie above
    cells = re.split(r"[,;\t]", header[1].decode(errors="ignore")) if header else []
    named = sum(names.key(cell) in names.known() for cell in cells)
    if header is None or len(cells) < 2 or not (b'""' in header[0] or named > 1):
        return data
    if not all(_WRAPPED.fullmatch(line) or b'"' not in line for line in top[:-1]):
        return data

    def line_of(found: re.Match[bytes]) -> bytes:
        line = found[1].replace(b'""', b'"')
        # Some programs took the line's outer quotes for the wrapping.
        line = b'"' * bool(re.match(rb'[^",;\t]+"[,;\t]', line)) + line
        return line + b'"' * (line.count(b'"') % 2)

    notes.append(f"{name}: each line was quoted as one cell, and is split into its columns.")
    return _WRAPPED.sub(line_of, data)


def _blocks(data: bytes, separator: str, name: str) -> Iterator[pa.ListArray]:
    """Plain splitting is twice as quick, and serves up to the first quotation mark."""
    start = rows = 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK) % (len(data) + 1)
        if separator == " " or b'"' in data[start:end]:
            yield from _quoted(data[start:], separator, name, rows)
            return
        lines = pc.split_pattern(pa.array([data[start:end]], pa.string()), "\n").flatten()
        yield pc.split_pattern(lines, separator)
        start, rows = end + 1, rows + len(lines)


def _separator(data: bytes) -> str:
    """A table of one column has none, unless spaces part names that we know, or R's quoted ones."""
    sample = data[:_SNIFFED].decode(errors="ignore").lstrip("\n").replace("\0", "")
    if (dialect := clevercsv.Detector().detect(sample, _SEPARATORS)) and dialect.delimiter:
        return str(dialect.delimiter)
    top = sample.partition("\n")[0]
    named = all(names.key(word) in names.known() for word in top.split()) or '" "' in top
    return " " if named and names.key(top) not in names.known() else ","


def _quoted(data: bytes, separator: str, name: str, rows: int) -> Iterator[pa.ListArray]:
    """`rows` came before these, for messages."""
    if separator in ",;|" and b'" ' in data:  # a space after the closing quote
        closing = rb'(?<![^\n%b])( *(?:"[^"]*")+) +(?=[\n%b])' % ((separator.encode(),) * 2)
        data = re.sub(closing, rb"\1", data) if re.search(rb'" +[\n,;|]', data) else data
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        part: list[list[str]] = []
        line = reader.line_num
        try:
            part.extend(islice(reader, 500))  # few enough to die before the collector runs
        except csv.Error:
            raise _stray_quote(name, rows + len(part) + 1) from None
        if not part:
            return
        if reader.line_num - line > len(part):
            _refuse_swallowed_rows(part, separator, name, rows)
        yield pa.array(part, ROWS)
        rows += len(part)


def _refuse_swallowed_rows(rows: list[list[str]], separator: str, name: str, first: int) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    for number, row in enumerate(rows, first + 1):
        for cell in (cell for cell in row if re.search(r"\n.*\d", cell)):
            if cell.count(separator) == cell.count("\n") * (len(row) - 1) > 0:
                raise _stray_quote(name, number)


def _stray_quote(name: str, row: int) -> InputError:
    return InputError(
        f'{name}, row {row}: a quotation mark (") opens a cell and is not closed at its end. '
        "Remove the mark or close it, or save the table again from a spreadsheet."
    )
