"""An epidemic's days, and where the knots and interventions fall among them."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.messages.errors import InputError
from flustan.models.dynamics.settings import DynamicsSettings, Moment, ends_of
from flustan.report.wording import date_in_words

S = TypeVar("S", bound=DynamicsSettings)

_USUAL_KNOTS, _MOST_KNOTS = 110, 550  # of one epidemic
_FOR_EVER = 10**6  # days


@dataclass(frozen=True)
class Span:
    """Day 0 is the day of seeding."""

    seeded: Moment
    days: int  # up to the end of the data
    first_seen: int = 0  # the first day with data
    number: int = 0  # of day 0, in series.csv
    group: str = ""  # if epidemics are pooled

    def moment(self, day: int) -> Moment:
        if isinstance(self.seeded, int):
            return self.seeded + int(day)
        return self.seeded + datetime.timedelta(int(day))

    def day_of(self, moment: Moment) -> int:
        return ordinal(moment) - ordinal(self.seeded)

    def in_words(self, day: int) -> str:
        moment = self.moment(day)
        return f"day {moment}" if isinstance(moment, int) else date_in_words(moment)

    def axis(self, days: NDArray[np.int64]) -> tuple[NDArray[np.int64], pd.DatetimeIndex | None]:
        """The columns `day` and `date` of series.csv."""
        if isinstance(self.seeded, int):
            return days + self.number, None
        return days + self.number, pd.Timestamp(self.seeded) + pd.to_timedelta(days, "D")

    def variable(self, name: str) -> str:
        return f"{name}[{self.group}]" if self.group else name


def ordinal(moment: Moment) -> int:
    return moment if isinstance(moment, int) else moment.toordinal()


def piece_days(settings: DynamicsSettings, spans: Sequence[Span]) -> int:
    """From knot to knot."""
    usual = 7 * math.ceil(max(span.days for span in spans) / (7 * _USUAL_KNOTS))
    return settings.drift_days or max(usual, settings.least_drift_days)


def knot_labels(span: Span, apart: int, days: int | None = None) -> list[str]:
    """Of those after the seeding, up to the first that lies beyond the data, or so many `days`."""
    knots = range(apart, (days or span.days) + apart, apart)
    return [",".join(filter(None, [span.group, str(span.moment(day))])) for day in knots]


def effect_labels(settings: DynamicsSettings) -> tuple[str, ...]:
    return tuple(str(ends_of(each)[0]) for each in settings.intervention)


def windows(settings: DynamicsSettings, span: Span) -> list[tuple[int, int]]:
    """Each intervention's first and last day. One that begins after the data is not this span's."""
    found = []
    for first, *last in map(ends_of, settings.intervention):
        begin = span.day_of(first)
        end = span.day_of(last[0]) if last else _FOR_EVER
        found.append((begin, end) if begin < span.days else (_FOR_EVER, 0))
    return found


def in_force(settings: DynamicsSettings, span: Span, days: int) -> NDArray[np.bool_]:
    """(day, intervention)"""
    first, last = np.array(windows(settings, span), int).reshape(-1, 2).T
    each = np.arange(days)[:, None]
    return (first <= each) & (each <= last)


def resolved(settings: S, spans: Sequence[Span], name: str) -> S:
    """With `drift_days` filled in, or a refusal of what cannot suit the table called `name`."""
    _check_interventions(settings, spans, name)
    if not settings.drift:
        if settings.drift_days and "drift" not in settings.model_fields_set:
            raise InputError("--drift-days spaces the knots of --drift, which is off. Add --drift.")
        return settings.model_copy(update={"drift": False, "drift_days": None})
    apart, longest = piece_days(settings, spans), max(span.days for span in spans)
    if longest > _MOST_KNOTS * apart:
        raise InputError(
            f"--drift-days {apart} would put {math.ceil(longest / apart):,} knots in the "
            f"{longest:,} days of {name}, and a fit takes at most {_MOST_KNOTS}. Give "
            f"--drift-days {math.ceil(longest / _MOST_KNOTS)} or more."
        )
    return settings.model_copy(update={"drift_days": apart})


def _check_interventions(settings: DynamicsSettings, spans: Sequence[Span], name: str) -> None:
    labels, dated = effect_labels(settings), not isinstance(spans[0].seeded, int)
    for text, label in zip(settings.intervention, labels, strict=True):
        if isinstance(ends_of(text)[0], int) == dated:
            raise InputError(
                f"{name} has {'dates' if dated else 'day numbers'}, so --intervention cannot be "
                f"{text}. Give {'a date' if dated else 'a day'} such as "
                f"{spans[0].moment(spans[0].days // 2)}."
            )
        if labels.count(label) > 1:
            raise InputError(
                f"Two interventions begin on {label}, so their effects would have one name. Give "
                "periods that follow one another, as in 20..34 and 35."
            )
    if not labels:
        return
    periods = " and ".join(
        f"from {span.moment(span.first_seen)} to {span.moment(span.days - 1)}" for span in spans
    )
    active = np.vstack([in_force(settings, span, span.days)[span.first_seen :] for span in spans])
    for text, days in zip(settings.intervention, active.T, strict=True):
        begins = [(span, span.day_of(ends_of(text)[0])) for span in spans]
        if not any(min(span.first_seen, 0) <= day < span.days for span, day in begins) or (
            not days.any()
        ):
            raise InputError(
                f"--intervention {text} begins outside the data: {name} is fitted {periods}. Give "
                "a first day in that period, or leave it out."
            )
        if days.all():
            raise InputError(
                f"--intervention {text} covers all of {name}, which is fitted {periods}, so there "
                "is no time without it to measure it against. Begin it later, or end it sooner."
            )
