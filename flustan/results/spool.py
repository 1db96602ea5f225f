"""Results that grow with the number of runs wait on disk, so that memory does not grow too."""

import errno
import shutil
import tempfile
import weakref
from collections import UserDict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.messages.errors import FlustanError

_SPARE_BYTES = 10_000_000


class Spool:
    """A temporary folder whose files are copied as they are into a simulation's folder."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="flustan-"))
        self.columns: dict[str, dict[str, str]] = {}  # of its CSV files, as run.json has them
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    @contextmanager
    def writing(self, name: str, size: int = 0) -> Iterator[Path]:
        """Checks for room first, because HDF5 can crash the process when a disk fills under it."""
        try:
            if shutil.disk_usage(self.folder).free < size + _SPARE_BYTES:
                raise OSError(errno.ENOSPC, "No space left on device")
            yield self.folder / name
        except OSError as error:
            raise FlustanError(
                f"Could not keep {name} in {self.folder.parent}: {error.strerror or error}. "
                "Free some space there, or set TMPDIR to a folder on a larger disk."
            ) from None


class LazyTables(UserDict[str, Any]):
    """Tables by name, each given as it is or as a function that reads it when first asked for."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if callable(table := self.data[name]):
            table = self.data[name] = table()
        return table
