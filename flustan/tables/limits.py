"""How much input is taken. Each check is made before the work that it guards."""

from contextlib import suppress
from pathlib import Path

from flustan.messages.errors import InputError

MAX_BYTES = 500_000_000
MAX_COLUMNS = 16_384  # a spreadsheet's own limit
MAX_CELLS = 100_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_AGE_GROUPS = 20
MAX_DAYS = 3660  # that a fit or a simulation spans


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES / 1e6:.0f} MB a file. "
            "Keep only the columns and rows that you need, or count the cases by date first."
        )


def within_limit(path: str) -> str:
    """Lets a command refuse a large file at once, before it loads the libraries that read it."""
    with suppress(OSError):  # the reader says why a file cannot be opened
        check_bytes(Path(path).stat().st_size, Path(path).name)
    return path


def check_cells(rows: int, columns: int, name: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows and {columns:,} columns, and the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Keep only those that you need."
        )
