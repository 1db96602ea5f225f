"""Write CSVs that R, pandas, spreadsheets and our own reader all take as meant."""

import datetime
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# Apostrophes before the sign count too, or a label typed as '=x could not be told from =x escaped.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")
_CELLS_AT_ONCE = 1_000_000


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(
    frame: pd.DataFrame, target: Path | str | TextIO, digits: int | None = None, header: bool = True
) -> None:
    """Write `frame` without its index. `digits` rounds fractions to so many significant digits."""
    if digits is not None:
        floats = frame.select_dtypes(float).items()
        frame = frame.assign(**{name: significant(x.to_numpy(), digits) for name, x in floats})
    blocks = islice(_blocks(frame), 0 if header else 1, None)
    if isinstance(target, Path | str):
        with Path(target).open("w", encoding="utf-8", newline="") as stream:
            stream.writelines(blocks)
    else:
        target.writelines(blocks)


def _blocks(frame: pd.DataFrame) -> Iterator[str]:
    yield ",".join(_label(str(header)) for header in frame.columns) + "\n"
    if not len(frame.columns):
        return
    step = max(1, _CELLS_AT_ONCE // len(frame.columns))
    empty = '""' if len(frame.columns) == 1 else ""  # most readers skip a blank line
    for first in range(0, len(frame), step):
        block = frame.iloc[first : first + step]
        columns = [_column(values).fill_null(empty) for _, values in block.items()]
        lines = pc.binary_join_element_wise(*columns, ",")
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py()
        yield "\n"


def _column(values: pd.Series) -> pa.Array:
    if pd.api.types.is_float_dtype(values.dtype):
        return float_texts(values.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu":
        return pa.array(values.to_numpy()).cast(pa.string())
    if values.dtype == object:  # factorising would take True for 1
        if pd.api.types.infer_dtype(values) not in ("string", "date"):
            return pa.array([_cell(value) for value in values], pa.string())
        values = values.astype("category")
    codes, distinct = pd.factorize(values)
    texts = pa.array([_cell(value) for value in distinct], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def float_texts(values: np.ndarray) -> pa.Array:
    """The shortest text that gives each float again, and null for NaN."""
    whole = (values == np.rint(values)) & (np.abs(values) < 2**53)
    texts = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    if not whole.all():
        texts = pc.if_else(whole, texts, pa.array(values, from_pandas=True).cast(pa.string()))
    if np.isinf(values).any():
        texts = pc.replace_substring(texts, "inf", "Inf")  # R's spelling; pandas takes it too
    return texts


def significant(values: np.ndarray, digits: int) -> np.ndarray:
    """Rounded to so many significant digits. Whole numbers are spared."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        scale = 10.0 ** np.abs(places)
        rounded = np.where(
            places >= 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale
        )
    inexact = np.isfinite(places) & (np.abs(places) > 22)  # 1e22 is the last exact power of ten
    rounded[inexact] = [float(f"{value:.{digits}g}") for value in values[inexact]]
    return np.where(values == np.rint(values), values, rounded)


def _cell(value: Any) -> str | None:
    if isinstance(value, str):
        return _label(value) or None
    if pd.isna(value) is True:
        return None
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return str(float_texts(np.array([value], dtype=float))[0])
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    return _label(str(value))


def _label(text: str) -> str:
    text = escape(text)
    # Semicolons and tabs split an unquoted cell in many spreadsheets, which could bare a formula.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
