"""Several files, each a version of one table, with its date in its name."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.choices.dates import date_of
from flustan.messages.errors import InputError
from flustan.tables import limits
from flustan.tables.table import TEXT, Table
from flustan.tables.texts import counted, listed

_DATE = re.compile(r"(?<!\d)(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")


def _date_in(path: Path) -> datetime.date | None:
    found = _DATE.findall(path.name)
    return date_of((found[0][0], int(found[0][1]), int(found[0][2]))) if found else None


def dated_files(folder: Path) -> tuple[Path, ...]:
    """Empty unless it is a folder that has some."""
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    shown = (path for path in files if path.is_file() and not path.name.startswith((".", "~$")))
    return tuple(path for path in shown if _date_in(path) and path.suffix != ".toml")


def as_one_table(tables: Mapping[Path, Table]) -> Table:
    """With a column `as_of`. The newest file's notes stand for all."""
    by_date: dict[datetime.date, Table] = {}
    for path, table in tables.items():
        if (date := _date_in(path)) is None or table.has("as_of"):
            raise InputError(
                f"Several files are read as versions of one table, but {path.name} has "
                f"{'versions of its own' if date else 'no date in its name'}. Give one file, or "
                "name each like cases-2025-01-16.csv."
            )
        if (other := by_date.setdefault(date, table)) is not table:
            raise InputError(f"{other.name} and {table.name} are both of {date}. Keep one.")
    dates = sorted(by_date)
    parts, last = [by_date[date] for date in dates], by_date[dates[-1]]
    for table in parts:
        if set(table.headers) != set(last.headers):
            raise InputError(
                f"{table.name} has the columns {listed(table.headers)}, and {last.name} has "
                f"{listed(last.headers)}. Give every version the same ones."
            )
    name = f"{parts[0].name} to {last.name}"
    limits.check_cells(sum(len(each.cells) for each in parts), len(last.headers), name)
    cells = pd.concat(dict(enumerate(each.cells for each in parts)))
    rows = cells.index
    cells["as_of"] = pd.array([str(dates[part]) for part, _ in rows], TEXT)

    def origin(row: int, header: str) -> tuple[Any, str]:
        table = parts[rows[row][0]]
        own, header = table.origin(rows[row][1], header)
        return f"{own} of {table.name}", header

    joined = replace(last, name=name, cells=cells.reset_index(drop=True), origin=origin)
    joined.note(f"{counted(len(parts), 'file')}, each a version as of the date in its name.")
    return replace(joined, parent=lambda row: row)
