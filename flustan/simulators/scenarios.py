"""Reading scenario files, and placing what they do among the days of a run."""

import datetime
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from flustan.choices.files import read_toml
from flustan.choices.settings import Layer, S, Settings, refuse_unknown, resolve
from flustan.machine.resources import bundled
from flustan.messages.errors import InputError
from flustan.models.dynamics.settings import Moment
from flustan.report.content import Table
from flustan.report.wording import date_in_words
from flustan.simulators.vocabulary import Action, Doses, Labels
from flustan.tables.limits import MAX_DAYS

A = TypeVar("A", bound=Action)


@dataclass(frozen=True)
class Period:
    """A run's days. A scenario gives dates or day numbers; arrays count from the run's first."""

    first: int  # as a day number
    days: int
    zero: datetime.date | None  # the date of day number 0
    if_early: str = ""  # what else to do about a day before the first

    def index(self, when: Moment, where: str, key: str = "day") -> int:
        if isinstance(when, int):
            return when - self.first
        if self.zero is None:
            raise InputError(
                f"{where}: {key!r} cannot be {when}, because this run has day numbers and no "
                f"dates. Give a number from {self.first} to {self.first + self.days - 1}."
            )
        return (when - self.zero).days - self.first

    def moment(self, index: int) -> Moment:
        number = self.first + int(index)
        return number if self.zero is None else self.zero + datetime.timedelta(number)

    def in_words(self, index: float) -> str:
        moment = self.moment(round(index))
        return f"day {moment}" if isinstance(moment, int) else date_in_words(moment)

    def axis(self) -> dict[str, Any]:
        """The columns `day` and `date` of a series."""
        days = self.first + np.arange(self.days)
        zero = np.datetime64(self.zero or "NaT", "s")
        return {"day": days, "date": pd.DatetimeIndex(zero + days.astype("timedelta64[D]"))}

    def check(self, index: int, subject: str, may_be_late: bool = False) -> None:
        first, last = (self._both_ways(end) for end in (0, self.days - 1))
        if index < 0:
            raise InputError(
                f"{subject}, which is before the start ({first}). Give a day from then to {last}"
                + (f", or {self.if_early}." if self.if_early else ".")
            )
        if index >= self.days and not may_be_late:
            raise InputError(
                f"{subject}, which is after the last day simulated ({last}). Move it earlier, or "
                "run longer with --days."
            )

    def _both_ways(self, index: int) -> str:
        return f"day {self.first + index}" + (f", {self.moment(index)}" if self.zero else "")


def layer_of(source: Any, kind: str) -> Layer:
    """From a dict, a file, or the name of a file that is bundled for this `kind` of simulation."""
    if isinstance(source, Mapping):
        return Layer(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A scenario must be a file's path or a dict, not {type(source).__name__}."
        )
    file = Path(source).expanduser()
    if not file.exists():
        ours = {path.stem: path for path in sorted(bundled("data").glob(f"{kind}-*.toml"))}
        if str(source) not in ours:
            raise InputError(
                f"The scenario {source} does not exist. Check the path, or name a bundled one: "
                f"{', '.join(sorted(ours))}."
            )
        return Layer(read_toml(ours[str(source)]), f"{source}.toml")
    values = read_toml(file)
    if "model" in values:
        raise InputError(
            f"{file} is a study of the {values['model']} model, not a scenario. Fit it first, "
            "and give the run's folder to --from."
        )
    return Layer(values, str(file))


def name_of(labels: Labels, own: Layer, earlier: Collection[str]) -> str:
    """One that none of the `earlier` scenarios has."""
    number = len(earlier) + 1
    name = labels.name or Path(own.file).stem or f"scenario {number}"
    while name in earlier:
        name += f" ({number})"
    return name


def section(layers: Sequence[Layer], name: str) -> tuple[str, Any]:
    """The last word on a section, after the prefix that names its file in a message."""
    for layer in reversed(layers):
        if layer.values.get(name) is not None:
            return f"{layer.file}, " if layer.file else "", layer.values[name]
    return "", None


def entries(layers: Sequence[Layer], name: str) -> list[tuple[Any, str]]:
    """Each with its place, for messages."""
    prefix, value = section(layers, name)
    found = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return [(entry, f"{prefix}[[{name}]] number {n}") for n, entry in enumerate(found, 1)]


def parse(kind: type[S], entry: Any, where: str) -> S:
    if not isinstance(entry, Mapping):
        keys = ", ".join(kind.model_fields)
        raise InputError(
            f"{where} cannot be {entry!r}: it should be a table with keys from {keys}."
        )
    layers = [Layer(entry, where)]
    refuse_unknown(layers, kind.model_fields)
    for key, field in kind.model_fields.items():
        if field.is_required() and key not in entry:
            raise InputError(f"{where} needs {key!r}. It means: {field.description}")
    return resolve(kind, layers)


def timed(
    kind: type[A], entry: Any, where: str, period: Period, may_be_late: bool = False
) -> tuple[int, A]:
    """The index of an entry's first day, and its terms with `day` and a campaign's `days`."""
    terms = parse(kind, entry, where)
    index = 0 if terms.day is None else period.index(terms.day, where)
    period.check(index, f"{where}: 'day' cannot be {terms.day}", may_be_late)
    filled = {"day": period.first} if terms.day is None else {}
    if isinstance(terms, Doses):
        filled["days"] = _campaign_days(terms, period.days - index, where)
    return index, terms.model_copy(update=filled)


def _campaign_days(terms: Doses, days_left: int, where: str) -> int:
    if sum(each is not None for each in (terms.coverage, terms.doses, terms.doses_per_day)) != 1:
        raise InputError(
            f"{where} needs either 'coverage' (a share, such as 0.3) or 'doses' (a number of "
            "people), and not both. 'doses_per_day' may stand in their place."
        )
    usual = 1 if terms.doses_per_day is None else min(max(days_left, 1), MAX_DAYS)
    return terms.days or usual


def daily_doses(terms: Doses, waiting: float) -> float:
    """`waiting` is the number not yet vaccinated when the campaign begins."""
    if terms.doses_per_day is not None:
        return terms.doses_per_day
    total = (terms.doses or 0) if terms.coverage is None else terms.coverage * waiting
    return total / (terms.days or 1)


def written(values: Settings) -> dict[str, Any]:
    """As TOML gives it back."""
    plain = values.model_dump(mode="json", exclude_none=True)
    return plain | {key: value for key, value in values if isinstance(value, datetime.date)}


def described(
    documents: Iterable[Mapping[str, Any]], parts: Sequence[str], settings: Sequence[str] = ()
) -> Table:
    """For the page: each scenario's values of `settings`, and its entries in `parts`."""
    rows = []
    for document in documents:
        course = {key: document[key] for key in settings if key in document}
        own = [("Course", _pairs(course))] if course else []
        for part in parts:
            found, label = document.get(part, []), part.replace("_", " ").capitalize()
            own += [(label, _pairs(entry)) for entry in found[:8]]
            if found[8:]:
                own.append((label, f"and {len(found) - 8:,} more"))
        rows += [(document["name"], *row) for row in own or [("Nothing is changed", "")]]
    frame = pd.DataFrame(rows, columns=["Scenario", "Part", "Values"])
    return Table("What each scenario does. The folder's input/ has each in full.", frame)


def _pairs(values: Mapping[str, Any]) -> str:
    return "; ".join(f"{key} {_text(value)}" for key, value in values.items())


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(value[:12]) + (", ..." if value[12:] else "")
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:,.10g}" if isinstance(value, float) else str(value)
