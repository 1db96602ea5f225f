"""One declaration per setting gives its study-file key, its flag and its keyword argument.

This module and every module that declares settings must stay quick to import: `--help` loads them.
Editors learn the keywords from scripts/write_stub.py, which takes the type of a validator's
argument, if it has one, as what may be passed.
"""

import datetime
import inspect
import re
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from flustan.choices.dates import read_date, read_date_or_day
from flustan.messages.errors import InputError, suggest

MOST_LEVELS = 16  # of titres, as in the serology kernel


class Settings(BaseModel):
    """Subclass this and declare each field with `setting`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=Settings)
F = TypeVar("F", bound=Callable)


def setting(
    default: Any = ...,
    *,
    help: str,
    unit: str = "",
    to_fit: bool = False,
    by_group: bool = False,
    fixes: bool = False,
    **limits: Any,
) -> Any:
    """Declare a setting. Without a default it is required. `limits` are gt, ge, lt and le.

    `to_fit` marks one that is required, but that `check` can read the data without.
    `by_group` marks one that `fit --by` takes from a column of its name, as it does those above.
    `fixes` marks a short way to fix the parameter of the same name, which is recorded as that.
    A bool becomes `--x/--no-x`, a tuple a repeatable flag, and a dict a repeatable `NAME=VALUE`.
    `unit` is also the flag's placeholder in `--help`.
    """
    extra: dict[str, Any] = {"unit": unit, "to_fit": to_fit, "by_group": by_group}
    return Field(default, description=help, json_schema_extra=extra, exclude=fixes, **limits)


def fixing(kind: type[Settings]) -> list[str]:
    return [name for name, field in kind.model_fields.items() if field.exclude]


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def is_required(field: FieldInfo) -> bool:
    extra = field.json_schema_extra
    return field.is_required() or (isinstance(extra, dict) and bool(extra["to_fit"]))


def is_by_group(field: FieldInfo) -> bool:
    extra = field.json_schema_extra
    return is_required(field) or (isinstance(extra, dict) and bool(extra["by_group"]))


def first_missing(settings: Settings, by_set: bool = False) -> str | None:
    """A message about the first `to_fit` setting that has no value."""
    for name, field in type(settings).model_fields.items():
        if is_required(field) and getattr(settings, name) is None:
            return missing_message(name, field.description, by_set)
    return None


def missing_message(name: str, meaning: str | None, by_set: bool = False) -> str:
    how = f"--set {name}=VALUE, or use --from" if by_set else f"{flag_of(name)}, or in a study file"
    return f"Setting {name!r} is required. {meaning} Give it with {how}."


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


def _number(value: float | str) -> Any:
    """Also takes a fraction such as 310/365, which is how papers give shares."""
    if isinstance(value, str) and (parts := re.fullmatch(r"\s*([\d.]+)\s*/\s*([\d.]+)\s*", value)):
        if float(parts[2]) == 0:
            raise ValueError("it divides by zero")
        return float(parts[1]) / float(parts[2])
    return _not_a_switch(value)


def _whole(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\s*[\d.]+[eE]\+?\d{1,2}\s*", value):
        return float(value)
    return _not_a_switch(value)


def _first_date(value: datetime.date | str) -> Any:
    return read_date(value)


def _last_date(value: datetime.date | str) -> Any:
    return read_date(value, last=True)


def _first_day(value: datetime.date | int | str) -> Any:
    return read_date_or_day(value)


def _last_day(value: datetime.date | int | str) -> Any:
    return read_date_or_day(value, last=True)


def _dilution(titre: int) -> int:
    if titre not in (5 * 2**level for level in range(1, MOST_LEVELS)):
        raise ValueError("it should be one of 10, 20, 40, 80 and so on")
    return titre


def _several(value: Any) -> Any:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _with_commas(entries: Iterable[float | str]) -> list[str]:
    return [word for entry in entries for word in re.split(r"[,;\s]+", str(entry)) if word]


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Titre = Annotated[Whole, AfterValidator(_dilution)]
# A week stands for its first day in these, and for its last in the two that follow.
Date = Annotated[datetime.date, BeforeValidator(_first_date)]
DateOrDay = Annotated[datetime.date | int, BeforeValidator(_first_day)]
LastDate = Annotated[datetime.date, BeforeValidator(_last_date)]
LastDateOrDay = Annotated[datetime.date | int, BeforeValidator(_last_day)]
# For `Annotated[tuple[X, ...], OneOrMore]`: a lone value stands for a list of one.
OneOrMore = BeforeValidator(_several)
# Before that, for numbers: one entry may list several, as in 10,20,40.
WithCommas = BeforeValidator(_with_commas)


class About(Settings):
    title: str | None = setting(None, help="Heading of the page.", unit="TEXT")
    credit: str | None = setting(None, help="Where the data come from, for the page.", unit="TEXT")


class Seeded(Settings):
    seed: Whole | None = setting(
        None,
        help="The same seed gives the same results. By default one is drawn, and recorded.",
        unit="N",
        ge=0,
        lt=2**31,
    )

    def with_seed(self) -> Self:
        if self.seed is not None:
            return self
        return self.model_copy(update={"seed": secrets.randbelow(2**31)})


class Parallel(Settings):
    jobs: Whole | None = setting(
        None,
        help="Cores to use here. By default all. Results do not depend on it.",
        unit="N",
        ge=1,
        le=1024,
    )
    scheduler: str | None = setting(
        None, help="Run on the Dask cluster whose scheduler is here.", unit="ADDRESS"
    )


@dataclass(frozen=True)
class Layer:
    """Values from one place. Later layers win over earlier ones."""

    values: Mapping[str, Any]
    file: str = ""  # empty for flags and keyword arguments

    def locate(self, name: str) -> str:
        return f"{self.file}, setting {name!r}" if self.file else f"Setting {name!r}"


def refuse_unknown(layers: Sequence[Layer], known: Iterable[str]) -> None:
    names = list(known)
    for layer in layers:
        for name in layer.values:
            if name not in names:
                raise InputError(f"{layer.locate(name)} is not known. {suggest(name, names)}")


def resolve(kind: type[S], layers: Sequence[Layer]) -> S:
    """Build `kind` from the keys of `layers` that it declares."""
    origin = {name: layer for layer in layers for name in layer.values if name in kind.model_fields}
    try:
        return kind(**{name: layer.values[name] for name, layer in origin.items()})
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not problem["loc"]:  # a rule over several settings words its own message
            raise InputError(cause) from None
        name = str(problem["loc"][0])
        purpose = kind.model_fields[name].description
        if name not in origin:
            raise InputError(missing_message(name, purpose)) from None
        inner = "".join(f"[{part}]" for part in problem["loc"][1:])
        raise InputError(
            f"{origin[name].locate(name)}{inner} cannot be {str(problem['input'])!r}: "
            f"{cause.split(', unable to')[0]}. It means: {purpose}"
        ) from None


def from_keywords(kind: type[S], keywords: Mapping[str, Any]) -> S:
    """None stands for a flag that was not given."""
    layers = [Layer({name: value for name, value in keywords.items() if value is not None})]
    refuse_unknown(layers, kind.model_fields)
    return resolve(kind, layers)


def taking(*groups: Any) -> Callable[[F], F]:
    """Name a function's `**settings` in its signature, which is where a notebook looks for them.

    Each group is a subclass of `Settings`, or names.
    """
    names = dict.fromkeys(name for each in groups for name in getattr(each, "model_fields", each))

    def named(function: Any) -> Any:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        more = [rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None) for name in names]
        function.__signature__ = signature.replace(parameters=[*own, *more, rest])
        return function

    return named
