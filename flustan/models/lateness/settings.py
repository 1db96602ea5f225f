"""The settings of late reports and of the year's end. Quick to import: `--help` loads this."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, PlainSerializer, field_validator

from flustan.choices.dates import read_date
from flustan.choices.settings import LastDate, Settings, setting

NONE: Literal["none"] = "none"
UNKNOWN: Literal["unknown"] = "unknown"
LEARNT: Literal["learnt"] = "learnt"
Late: TypeAlias = Literal["none", "unknown", "learnt"] | tuple[float, ...]


def day_of_year(value: str | datetime.date) -> str:
    text = str(value).strip()
    for spelling in (f"2001-{text}", f"{text} 2001", value):
        with suppress(ValueError):
            if (day := f"{read_date(spelling):%m-%d}") != "02-29" and not text.isdigit():
                return day
    raise ValueError("it should be a month and day written like 08-31")


def _day_or_none(value: str | datetime.date) -> str:
    return NONE if str(value).strip().lower() == NONE else day_of_year(value)


def by_signal(value: Any, parse: Callable[[list[Any]], Any]) -> tuple[tuple[str, Any], ...]:
    """Pairs of a signal's name, or "" for every signal, and its entries as `parse` makes them."""
    if isinstance(value, Mapping):
        return tuple((name, by_signal(own, parse)[0][1]) for name, own in value.items())
    entries: dict[str, list[Any]] = {}
    for entry in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        name, _, text = entry.rpartition("=") if isinstance(entry, str) else ("", "", entry)
        entries.setdefault(name.strip(), []).append(text)
    return tuple((name, parse(own)) for name, own in (entries or {"": []}).items())


def _as_written(pairs: tuple[tuple[str, Any], ...]) -> Any:
    own = {name: list(each) if isinstance(each, tuple) else each for name, each in pairs}
    return own[""] if list(own) == [""] else own


AsWritten = PlainSerializer(_as_written)


def of_signal(pairs: Iterable[tuple[str, Any]] | None, name: str, otherwise: Any = None) -> Any:
    own = dict(pairs or ())
    return own.get(name, own.get("", otherwise))


def _late_of_one(entries: list[Any]) -> Late:
    words = [word for entry in entries for word in re.split(r"[,;\s]+", str(entry).lower()) if word]
    for word in (NONE, UNKNOWN, LEARNT):
        if (words or [NONE]) == [word]:
            return word
    try:
        shares = [float(top) / float(of or 1) for top, _, of in (w.partition("/") for w in words)]
    except (ValueError, ZeroDivisionError):
        raise ValueError("it should be none, or shares such as 0.1,0.3,0.55,0.8") from None
    if wrong := [share for share in shares if not 0 < share <= 1]:
        raise ValueError(
            f"each should be a share above 0 and at most 1, such as 0.8 for 80%, not {wrong[0]:g}"
        )
    if shares != sorted(shares):
        raise ValueError("an older count cannot be less complete, so they should not fall")
    return tuple(shares)


def _late(
    value: float | str | Iterable[float | str] | Mapping[str, str | Iterable[float]],
) -> tuple[tuple[str, Late], ...]:
    return by_signal(value, _late_of_one)


class LatenessSettings(Settings):
    """A model of counts over time derives its settings from this."""

    as_of: LastDate | None = setting(
        None,
        help="Use only what was known on this date: the reports or versions up to it, or else "
        "the counts dated before it. By default the latest.",
        unit="DATE",
    )
    late: Annotated[tuple[tuple[str, Any], ...], BeforeValidator(_late), AsWritten] | None = (
        setting(
            None,
            help="The shares reported so far of the latest counts, newest first, as in "
            "0.1,0.3,0.55,0.8; or none, if the counts are final. By default they are learnt from "
            "report dates or versions, and without those are unknown.",
            unit="SHARES|none|learnt|unknown",
        )
    )
    year_end: Annotated[str, BeforeValidator(_day_or_none)] = setting(
        "12-25", help="The day of the holiday that disturbs the next weeks, or none.", unit="MM-DD"
    )


class LoneLatenessSettings(LatenessSettings):
    """For a model with one table of counts."""

    @field_validator("late")
    @classmethod
    def _names_no_signal(cls, late: tuple[tuple[str, Late], ...] | None) -> Any:
        if any(name for name, _ in late or ()):
            raise ValueError("this model has one table of counts, so it should name none")
        return late

    @property
    def own_late(self) -> Late | None:
        return of_signal(self.late, "")
