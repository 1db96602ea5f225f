"""Workbooks, Parquet files and DataFrames, whose cells have types, to the text a CSV would hold."""

import datetime
import io
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flustan.messages.errors import InputError
from flustan.tables.files.grid import ROWS, Grid, trimmed
from flustan.tables.files.writing import float_texts
from flustan.tables.limits import MAX_TYPED_CELLS, check_bytes, check_cells


def cell_text(value: Any) -> str:
    if type(value) is float and value.is_integer() and abs(value) < 1e16:  # most of a workbook
        return str(int(value))
    if isinstance(value, str):
        return value
    if type(value) is datetime.date:
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if pd.isna(value) is True:
        return ""
    if isinstance(value, np.floating):
        return cell_text(float(str(value)))  # by way of text, which keeps a float32's 0.1 short
    if isinstance(value, datetime.datetime):
        day = f"{value.year:04}-{value.month:02}-{value.day:02}"  # pandas has years past 9999
        return day if value.time() == datetime.time() else f"{day} {value:%H:%M%z}"
    if isinstance(value, datetime.timedelta):  # the titre 1:1280, which a spreadsheet took for time
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}:00"
    if isinstance(value, pd.Period) and value.freqstr[0] in "DW":
        return str(value.end_time.date())
    return str(value)


def frame_columns(frame: pd.DataFrame) -> tuple[list[str], list[pa.Array]]:
    """Headers and columns of trimmed text. An index of labels or dates counts as a column."""
    index, levels = frame.index, []
    if any(index.names) or not pd.api.types.is_integer_dtype(index.dtype):
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and "date" not in frame
        labels = [name or ("date" if dated else "") for name in index.names]
        levels = [
            (label, index.get_level_values(level).to_series())
            for level, label in enumerate(labels)
            if label not in list(frame.columns)
        ]
    columns = [*levels, *frame.items()]
    headers = [
        " ".join(map(cell_text, header)) if isinstance(header, tuple) else cell_text(header)
        for header, _ in columns
    ]
    return headers, [_column_text(values) for _, values in columns]


def _column_text(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.StringDtype):
        texts = trimmed(pa.array(values, pa.large_string()).fill_null(""))
        return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu":
        return pa.array(values.to_numpy()).cast(pa.large_string())
    if values.dtype == np.float64:
        codes, distinct = pd.factorize(values.to_numpy(), use_na_sentinel=False)
        return float_texts(distinct).fill_null("").cast(pa.large_string()).take(codes)
    # One or two times of day may be another zone's midnights, which `dates` judges.
    if pd.api.types.is_datetime64_any_dtype(values.dtype) and values[:5000].dt.time.nunique() > 2:
        values = values.dt.tz_localize(None).dt.floor("D")
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, distinct = np.arange(len(values)), values
    cells = distinct.to_numpy() if distinct.dtype == np.float32 else distinct
    texts = [cell_text(value).encode(errors="replace") for value in cells]
    return trimmed(pa.array(texts, pa.large_string())).take(codes)


def parquet_frame(data: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_cells(file.metadata.num_rows, file.metadata.num_columns, name, MAX_TYPED_CELLS)
        flat = (field for field in file.schema_arrow if not field.type.num_fields)
        texts = [field.name for field in flat if "string" in str(field.type)]
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts)  # each text once
        cells = file.read()
        words = (part for text in texts for part in cells[text].chunks)
        sizes = (pc.sum(pc.binary_length(w.dictionary).take(w.indices)).as_py() or 0 for w in words)
        check_bytes(sum(sizes), f"{name}, unpacked,")
        return cells.to_pandas(date_as_object=False)
    except InputError:
        raise
    except Exception:  # damage surfaces as almost any kind of error
        raise InputError(f"{name} is a damaged Parquet file. Write or download it again.") from None


def sheets(data: bytes, name: str) -> list[tuple[str, Grid, bool]]:
    """Each sheet's title and rows, and whether it is hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    found = []
    try:
        if data.startswith(b"PK"):
            _check_archive(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            blocks = (rows[first : first + 10_000] for first in range(0, len(rows), 10_000))
            grid = Grid(pa.array([[*map(cell_text, row)] for row in each], ROWS) for each in blocks)
            found.append((sheet.name, grid, sheet.visible != SheetVisibleEnum.Visible))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the Rust library is not an Exception
        raise InputError(
            f"{name} cannot be opened as a workbook: it is damaged, or locked with a password. "
            "Save it again as xlsx or CSV."
        ) from None
    return [each for each in found if each[1].reaches.any()] or found[:1]


def _check_archive(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                _check_extent(archive, member, name)


def _check_extent(archive: zipfile.ZipFile, member: str, name: str) -> None:
    """A sheet is loaded as a rectangle, so one stray cell far from the rest would fill memory."""

    def extent(cells: list[tuple[bytes, bytes]]) -> tuple[int, int]:
        letters = max((cell[0] for cell in cells), key=lambda text: (len(text), text), default=b"")
        column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        return max((int(cell[1]) for cell in cells), default=0), column

    with archive.open(member) as sheet:
        stated = re.findall(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', sheet.read(2000))
    rows, columns = extent(stated)
    if not stated or rows * columns > MAX_TYPED_CELLS:  # what is stated includes mere formatting
        filled = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>'
        rows, columns = extent(re.findall(filled, archive.read(member)))
        if rows * columns > MAX_TYPED_CELLS:
            raise InputError(
                f"{name} has a sheet that reaches row {rows:,} and column {columns:,}, and the "
                f"limit is {MAX_TYPED_CELLS:,} cells. Clear any stray cell (Ctrl+End finds the "
                "last), or save the table as CSV."
            )
