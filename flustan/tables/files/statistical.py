"""The data files of Stata, SPSS and SAS."""

import io
import re
import subprocess
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.limits import MAX_TYPED_CELLS, check_cells
from flustan.tables.texts import listed

# How each starts, and pyreadstat's name for it.
_KINDS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]": ("Stata", "dta"),
    rb"\$FL[23]@\(#\)": ("SPSS", "sav"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", "sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS", "xport"),
}
_TRIAL = """
import io, sys, pyreadstat
read, data = getattr(pyreadstat, sys.argv[1]), sys.stdin.buffer.read()
about = read(io.BytesIO(data), metadataonly=True, output_format="dict")[1]
if (about.number_rows or 0) * about.number_columns <= int(sys.argv[2]):
    read(io.BytesIO(data), output_format="dict")
"""


def kind_of(data: bytes) -> Any:
    return next((kind for start, kind in _KINDS.items() if re.match(start, data)), None)


def frame(data: bytes, kind: tuple[str, str], name: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """With labels in place of the codes that have them; and a note that says so."""
    import pyreadstat

    program, read = kind[0], getattr(pyreadstat, f"read_{kind[1]}")
    try:
        _try_apart(data, kind[1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _, about = read(io.BytesIO(data), metadataonly=True)
            check_cells(about.number_rows or 0, about.number_columns, name, MAX_TYPED_CELLS)
            cells, about = read(io.BytesIO(data))
    except InputError:
        raise
    except Exception:  # damage surfaces as almost any kind of error
        raise InputError(
            f"{name} is a file of {program}'s that is damaged, or of a kind that cannot be read. "
            f"Save it again from {program}, or export it as CSV."
        ) from None
    labels = {h: own for h, own in about.variable_value_labels.items() if h in cells and own}
    for header, own in labels.items():
        cells[header] = labelled(cells[header], own)
    return cells, (f"{name}: {listed(labels)} are read by their labels.",) * bool(labels)


def _try_apart(data: bytes, kind: str) -> None:
    """A damaged file can crash the C library, and with it the user's notebook."""
    command = [sys.executable, "-P", "-c", _TRIAL, f"read_{kind}", str(MAX_TYPED_CELLS)]
    if subprocess.run(command, input=data, capture_output=True, check=False).returncode < 0:
        raise ValueError("the reader crashed")


def labelled(values: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Among figures, a label marks a code such as 99 for unknown. But 0 for none is a figure."""
    if not values.dropna().isin(list(labels)).all():
        labels = {code: label for code, label in labels.items() if code != 0}
    return values.map(labels).astype(object).where(values.isin(list(labels)), values)
