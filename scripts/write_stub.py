"""Write flustan/__init__.pyi, which shows editors every setting, from the settings' declarations.

    python scripts/write_stub.py

A setting's type is the one declared, or that of the argument of a `BeforeValidator` that widens it.
"""

import collections.abc
import datetime
import inspect
import subprocess
import sys
import types
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, PlainValidator

import flustan
from flustan import models, simulators
from flustan.api.options import BacktestOptions, CalibrateOptions, ForecastOptions
from flustan.choices.settings import About, OneOrMore, Parallel, Seeded, Settings, unit_of
from flustan.engine.options import Sampling
from flustan.models.mixing.options import MixingSettings
from flustan.tables.options import Reading

STUB = Path(__file__).parents[1] / "flustan" / "__init__.pyi"

_NAMES: dict[Any, list[str]] = {
    int: ["_Int"],
    float: ["_Float"],
    Path: ["_Path"],
    datetime.date: ["date"],
    types.NoneType: ["None"],
}

_OPENING = """\
# Written by scripts/write_stub.py from the declarations of the settings. Run it after any change.
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from datetime import date
from os import PathLike
from typing import Any, Literal, Protocol, Required, TypeAlias, TypedDict, TypeVar, Unpack, overload

from numpy import integer, number
from pandas import DataFrame

{imports}

__version__: str
_Path: TypeAlias = str | PathLike[str]
_Data: TypeAlias = _Path | DataFrame
_From: TypeAlias = Run | Result | _Path  # `load` may give either, as far as a checker knows
_Tables: TypeAlias = dict[str, DataFrame]
_Int: TypeAlias = int | integer
_Float: TypeAlias = float | number

# `_Str` takes a str variable, but none of `_Names` written out, whose mistakes must stay errors.
# Python has no such type. mypy asks more of a literal, by its `self`; pyright ties `_Str` to the
# names, and then refuses the default of `_str`. Only a `**dict` can supply `_dict`.
_Names: TypeAlias = Literal[{names}]
_text: str
if False:  # pyright skips this branch, and mypy keeps the first definition
    class _Str(Protocol):
        @overload
        def isupper(self: _Names) -> None: ...
        @overload
        def isupper(self) -> bool: ...
else:
    _Str = TypeVar("_Str", _Names | type[None], str)  # type: ignore
"""

# What the functions take beside the declared settings.
_ARGUMENTS = """\
class _Study(_About, _Reading, _Sampling, total=False):
    study: _Path | None
class _Fitting(TypedDict, total=False):
    fix: Mapping[str, _Float] | None
    prior: Mapping[str, str] | None
    executor: Executor | None
class _One(_Fitting, _Parallel, total=False):
    by: None
class _Saving(_Fitting, total=False):
    out: _Path | None
    overwrite: bool
    report: bool
class _Batch(_Saving, _Parallel, total=False):
    by: Required[str]
class _Scored(_Saving, total=False):
    final: _Data | None
class _Simulating(TypedDict, total=False):
    set: Mapping[str, Any] | None
    executor: Executor | None
"""

_SHARED = (About, Reading, Seeded, Sampling, Parallel, MixingSettings)
_DATA = "data: _Data"
_RUN = "run: _From | None = None"


def stub() -> str:
    modules = {name: getattr(flustan, name).__module__ for name in flustan.__all__}
    overloaded = ("fit", "check", "calibrate", "backtest", "simulate", "forecast")
    imports = [
        f"from {module} import {name} as {name}"
        for module, name in sorted((module, name) for name, module in modules.items())
        if name not in overloaded
    ]
    names = ", ".join(map(repr, dict.fromkeys([*models.MODELS, *simulators.KINDS])))
    parts = [
        _OPENING.format(imports="\n".join(imports), names=names),
        *(_typed_dict(_name_of(kind), kind) for kind in _SHARED),
        _ARGUMENTS,
        _typed_dict("_Forecast", ForecastOptions),
        _typed_dict("_Calibrating", CalibrateOptions, "_Saving"),
        _typed_dict("_Backtesting", BacktestOptions, "_Scored"),
        *_of_models(),
        *_of_simulators(),
        *_functions(),
    ]
    return "\n".join(parts)


def _of_models() -> Iterator[str]:
    for model in models.MODELS:
        entry, name = models.entry_of(model), _camel(model)
        # A setting wins over a table of the same name.
        tables = [role for role in entry.tables if role not in entry.settings.model_fields]
        yield _typed_dict(name, entry.settings, "_Study", tables)
        for suffix, base in (("Fit", "_One"), ("Batch", "_Batch"), ("Trial", "_Calibrating")):
            yield f"class {name}{suffix}({name}, {base}): ..."
        if entry.forecasts:
            yield f"class {name}Backtest({name}, _Backtesting): ..."


def _of_simulators() -> Iterator[str]:
    for kind in simulators.KINDS:
        yield _typed_dict(f"{_camel(kind)}Runs", simulators.entry_of(kind).options, "_Simulating")


def _functions() -> Iterator[str]:
    def overload(function: str, arguments: str, result: str) -> str:
        return f"@overload\ndef {function}({arguments}) -> {result}: ..."

    def by_name(function: str, suffix: str, result: str, by: str = "") -> Iterator[str]:
        first, names, second = _leading(function)
        for name in names:
            settings = f"**settings: Unpack[{_camel(name)}{suffix}]"
            yield overload(function, f"{first}: Literal[{name!r}], {second}, {settings}", result)
        rest = f"{second}, *, {by}_str: _Str = _text, **settings: Any"
        yield overload(function, f"{first}: _Str, {rest}", result)

    def by_dict(function: str, leading: str, result: str) -> str:
        return overload(function, f"{leading}, *, _dict: object, **settings: object", result)

    yield from by_name("fit", "Fit", "Run", "by: None = None, ")
    yield from by_name("fit", "Batch", "Result", "by: str, ")
    yield by_dict("fit", f"model: str, {_DATA}", "Any")  # the dict may hold `by`
    yield from by_name("check", "", "_Tables")
    yield by_dict("check", f"model: str, {_DATA}", "_Tables")
    yield from by_name("calibrate", "Trial", "Result")
    yield by_dict("calibrate", f"model: str, {_DATA}", "Result")
    yield from by_name("backtest", "Backtest", "Result")
    yield by_dict("backtest", f"model: str, {_DATA}", "Result")
    yield from by_name("simulate", "Runs", "Result")
    yield by_dict("simulate", "kind: str, run: object = None", "Result")  # the dict may hold `run`
    runs = "run: _From | Sequence[_From]"
    yield overload("forecast", f"{runs}, **settings: Unpack[_Forecast]", "Result")
    yield by_dict("forecast", runs, "Result")


def _leading(function: str) -> tuple[str, Iterable[str], str]:
    """The first argument's name and values, and the second argument."""
    if function == "simulate":
        return "kind", simulators.KINDS, _RUN
    able = [
        name for name in models.MODELS if function != "backtest" or models.entry_of(name).forecasts
    ]
    return "model", able, _DATA


def _typed_dict(name: str, kind: type[Settings], base: str = "", tables: Iterable[str] = ()) -> str:
    """It inherits from those of `_SHARED` that `kind` does."""
    parents = [each for each in kind.__mro__[1:] if each in _SHARED]
    inherited = {key for parent in parents for key in parent.model_fields}
    inherited |= set(Reading.model_fields if base == "_Study" else ())
    bases = [*filter(None, [base]), *map(_name_of, parents)] or ["TypedDict"]
    lines = [
        f"{key}: {_type_of(kind, key)}" for key in kind.model_fields if key not in inherited
    ] + [f"{role}: _Data | None" for role in tables]
    return "\n    ".join([f"class {name}({', '.join(bases)}, total=False):", *lines])


def _type_of(kind: type[BaseModel], key: str) -> str:
    """None always stands for a setting that is not given."""
    field = kind.model_fields[key]
    members = _members(Annotated[field.annotation, None, *field.metadata])
    if unit_of(field) == "PEOPLE" and "_Int" in members:  # as in population=6e7
        members = _members(float)
    return _union([*(each for each in members if each != "None"), "None"])


def _members(hint: Any) -> list[str]:
    """The members of the union that a user may pass for `hint`."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return _widened(*arguments)
    if origin in (typing.Union, types.UnionType):
        return [member for each in arguments for member in _members(each)]
    if origin is Literal:
        return [f"Literal[{', '.join(map(repr, arguments))}]"]
    if origin in (dict, collections.abc.Mapping):
        return [f"Mapping[str, {_union(_members(arguments[1]))}]"]
    if origin is list:  # which, unlike an iterable, no str is
        return [f"list[{_union(_members(arguments[0]))}]"]
    if origin in (tuple, collections.abc.Iterable):
        return [f"Iterable[{_union(_members(arguments[0]))}]"]
    return _NAMES.get(hint, [hint.__name__])


def _widened(declared: Any, *metadata: Any) -> list[str]:
    """Validators run from last to first, so the last that names a type decides."""
    members = _members(declared)
    for each in metadata:
        if each is OneOrMore:
            lone = _members(typing.get_args(declared)[0])
            members = [*(one for one in lone if not one.startswith("Iterable")), *members]
        elif isinstance(each, BeforeValidator | PlainValidator):
            (argument,) = inspect.signature(each.func).parameters.values()
            members = members if argument.annotation is Any else _members(argument.annotation)
    return members


def _union(members: Iterable[str]) -> str:
    return " | ".join(dict.fromkeys(members))


def _name_of(kind: type[Settings]) -> str:
    return f"_{kind.__name__.removesuffix('Settings')}"


def _camel(name: str) -> str:
    return f"_{name.title().replace('-', '')}"


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", STUB], check=True)
