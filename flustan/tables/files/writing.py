"""Write CSVs that R, pandas, spreadsheets and our own reader all take as meant."""

import csv
import datetime
import re
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

# Apostrophes before the sign count too, or a label typed as '=x could not be told from =x escaped.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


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
    headers = [escape(str(each)) for each in frame.columns]
    columns = [_texts(values, digits) for _, values in frame.items()]
    # Many spreadsheets split an unquoted cell at these, which could bare a formula.
    cells = pa.chunked_array([pa.array(headers, pa.string()), *columns])
    splits = pc.any(pc.match_substring_regex(cells, "[;\t\r]")).as_py()
    pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowExtensionArray, columns)))).to_csv(
        target,
        header=header and headers,
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL,
    )


def _texts(values: pd.Series, digits: int | None) -> pa.Array:
    if pd.api.types.is_float_dtype(values.dtype):
        floats = values.to_numpy(dtype=float, na_value=np.nan)
        return float_texts(floats if digits is None else significant(floats, digits))
    if pd.api.types.infer_dtype(values).startswith("mixed"):  # factorising would take True for 1
        return pa.array(map(_cell, values), pa.string())
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return pa.array(map(_cell, distinct), pa.string()).take(codes)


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
    if pd.isna(value) is True:
        return None
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return str(float_texts(np.array([value], dtype=float))[0])
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat()
    return escape(str(value))
