"""The models. Each is a folder with `settings.ENTRY`, quick to import, and `model.MODEL`."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from flustan.choices.settings import Settings
from flustan.messages.errors import InputError, suggest

if TYPE_CHECKING:
    from flustan.models.interface import Model

MODELS = (
    "outbreak",
    "attack-rate",
    "seasonal",
    "sentinel",
    "serology",
)  # fmt: skip


@dataclass(frozen=True)
class Entry:
    """What the command line needs to know of a model."""

    summary: str
    example: str  # the arguments after `flustan fit MODEL`
    settings: type[Settings]
    tables: Mapping[str, str]  # what each holds. The first is the one that DATA stands for.
    named_by: str = ""  # a setting whose entries ROLE=FILE give the tables after the first
    forecasts: bool = False  # whether its model has `forecasting`


def _package(name: str) -> str:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. {suggest(str(name), MODELS)}")
    return f"flustan.models.{name.replace('-', '_')}"


def entry_of(name: str) -> Entry:
    return import_module(f"{_package(name)}.settings").ENTRY


def model_of(name: str) -> "Model":
    return import_module(f"{_package(name)}.model").MODEL
