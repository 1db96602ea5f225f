"""Simulators take parameter values and know nothing of Stan. Each has a `settings.ENTRY`."""

from dataclasses import dataclass
from importlib import import_module

from flustan.choices.settings import Parallel, Seeded
from flustan.messages.errors import InputError, suggest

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


def entry_of(kind: str) -> Entry:
    if kind not in KINDS:
        raise InputError(f"There is no simulation {kind!r}. {suggest(str(kind), KINDS)}")
    return import_module(f"flustan.simulators.{kind}.settings").ENTRY
