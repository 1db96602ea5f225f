"""No error after sampling may lose the draws."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.messages.errors import FlustanError, cause_of
from flustan.results.storage import write_toml
from flustan.results.summaries import DIGITS
from flustan.tables.files.writing import write_csv

_meant: ContextVar[Path | None] = ContextVar("meant", default=None)


@dataclass(frozen=True)
class Salvage:
    """The draws, and what it takes to repeat their fit."""

    draws: pd.DataFrame
    study: Mapping[str, Any]
    inputs: Mapping[str, pd.DataFrame]


class Unfinished(FlustanError):
    """Carries the draws, also from a worker that shares no disk with us, until `set_down`."""

    def __init__(self, cause: str, salvage: Salvage) -> None:
        super().__init__(cause, salvage)
        self.cause, self.salvage = cause, salvage
        self.folder: Path | None = None

    def __str__(self) -> str:
        if self.folder is None:
            return f"{self.cause} The draws could not be written anywhere."
        return (
            f"{self.cause} The draws are kept in {self.folder / 'draws.csv'}. They have no "
            "verdict, so check them before you use them."
        )

    def set_down(self, beside: Path | None = None) -> "Unfinished":
        """Write next to the folder that was meant for the run, or else in the temporary folder."""
        beside, tail = beside or _meant.get(), f"draws-{secrets.token_hex(4)}"
        places = [beside.with_name(f"{beside.name}-{tail}")] if beside and beside.name else []
        places.append(Path(tempfile.gettempdir(), f"flustan-{tail}"))
        self.folder = next((place for place in places if _written(self.salvage, place)), None)
        return self


@contextmanager
def meant_for(folder: Path) -> Iterator[None]:
    """A command knows its run's folder before `fit` starts, which `fit` does not."""
    token = _meant.set(folder)
    try:
        yield
    finally:
        _meant.reset(token)


def unfinished(error: Exception, salvage: Salvage) -> Unfinished:
    return Unfinished(cause_of(error), salvage)


def _written(salvage: Salvage, folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True)
        write_csv(salvage.draws, folder / "draws.csv", DIGITS)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        return False
    with suppress(Exception):  # the first error may strike here too, and the draws matter most
        write_toml(salvage.study, folder / "study.toml")
        (folder / "input").mkdir()
        for role, table in salvage.inputs.items():
            write_csv(table, folder / "input" / f"{role}.csv")
    return True
