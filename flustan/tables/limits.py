"""How much input is taken. Each check is made before the work that it guards."""

from contextlib import suppress
from pathlib import Path

from flustan.messages.errors import InputError

# A table within these is read in 4 GB of memory.
MAX_BYTES = 300_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384  # a spreadsheet's own limit
MAX_CELLS = 50_000_000
MAX_TYPED_CELLS = 20_000_000  # of a workbook's sheet, or a Parquet, Stata, SPSS or SAS file
MAX_R_BYTES = 40_000_000  # each text in it takes fifty times its size
MAX_AGE_GROUPS = 20
MAX_DAYS = 3660  # that a fit or a simulation spans


def check_bytes(size: int, name: str, most: int | None = None) -> None:
    if size > (most := most or MAX_BYTES):
        raise InputError(
            f"{name} is over the limit of {most / 1e6:.0f} MB for such a file. "
            "Keep only the columns and rows that you need, or count the cases by date first."
        )


def within_limit(path: str) -> str:
    """Lets a command refuse a large file at once, before it loads the libraries that read it."""
    with suppress(OSError):  # the reader says why a file cannot be opened
        check_bytes(Path(path).stat().st_size, Path(path).name)
    return path


def check_cells(rows: int, columns: int, name: str, most: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > most:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns, and the limits are "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {most:,} cells. Keep only those "
            "that you need, or count the cases by date first."
        )
