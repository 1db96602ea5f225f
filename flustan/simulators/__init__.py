"""Simulators take draws, and know nothing of Stan.

Each is a folder with `settings.ENTRY`, quick to import, and `simulator.SIMULATOR`.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from flustan.choices.settings import Parallel, Seeded
from flustan.messages.errors import InputError, suggest

if TYPE_CHECKING:
    from flustan.simulators.interface import Simulator

KINDS = (
    "outbreak",
    "conditioned",
    "world",
    "data",
)


class EnsembleOptions(Parallel, Seeded):
    """What every simulation of many runs takes."""


@dataclass(frozen=True)
class Entry:
    """What the command line needs to know of a kind of simulation."""

    summary: str
    example: str  # the arguments after `flustan simulate KIND`
    options: type[Seeded]


def _package(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(f"There is no simulation {kind!r}. {suggest(str(kind), KINDS)}")
    return f"flustan.simulators.{kind}"


def entry_of(kind: str) -> Entry:
    return import_module(f"{_package(kind)}.settings").ENTRY


def simulator_of(kind: str) -> "Simulator":
    return import_module(f"{_package(kind)}.simulator").SIMULATOR
