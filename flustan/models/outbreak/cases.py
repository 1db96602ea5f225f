"""The `cases` table: reading it, and its place in time."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.settings import first_missing
from flustan.messages.errors import InputError
from flustan.models.interface import Inputs
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.report.wording import date_in_words
from flustan.tables.counts.curve import Curve, read_curve
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.source import Source

_FEWEST_OBSERVATIONS = 3
_SOUNDS_LIKE_PREVALENCE = re.compile(r"bed|confined|prevalen|absent", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    """Day numbers are the table's own, or count from 0 on the first fitted day."""

    interval: int  # days
    days: NDArray[np.int64]  # every fitted day
    dates: pd.DatetimeIndex | None

    @property
    def dimension(self) -> str:
        return "day" if self.dates is None else "date"

    @property
    def ends(self) -> slice:
        """Picks the last day of each interval."""
        return slice(self.interval - 1, None, self.interval)

    @property
    def labels(self) -> list[Any]:
        """Of the intervals."""
        each = self.days if self.dates is None else self.dates.strftime("%Y-%m-%d")
        return list(each[self.ends])

    @property
    def span(self) -> tuple[Any, Any]:
        """The first and last day, as the settings `start` and `end` give them."""
        if self.dates is None:
            return int(self.days[0]), int(self.days[-1])
        return self.dates[0].date(), self.dates[-1].date()

    def in_words(self, day: float) -> str:
        if self.dates is None:
            return f"day {day:.0f}"
        return date_in_words(self.dates[round(day)])


def timeline_of(cases: pd.DataFrame) -> Timeline:
    if "day" in cases:
        interval = int(cases["day"].iloc[1] - cases["day"].iloc[0])
        first = int(cases["day"].iloc[0]) - interval + 1
        return Timeline(interval, first + np.arange(interval * len(cases)), None)
    interval = (cases["date"].iloc[1] - cases["date"].iloc[0]).days
    dates = pd.date_range(end=cases["date"].iloc[-1], periods=interval * len(cases))
    return Timeline(interval, np.arange(len(dates)), dates)


def read(settings: OutbreakSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    curve = read_curve(sources["cases"], reading, rates=settings.per is not None)
    if "observe" not in settings.model_fields_set and _SOUNDS_LIKE_PREVALENCE.search(curve.column):
        raise InputError(
            f"{curve.name}: the column {curve.column!r} seems to count people ill each day, not "
            "new cases. Say which it is with --observe prevalence or --observe incidence."
        )
    notes = list(curve.notes)
    cases = _fitted_period(curve, settings)
    timeline = timeline_of(cases)
    if settings.per is not None:
        if missing := first_missing(settings):
            raise InputError(missing)
        cases["cases"] = (cases["cases"] * settings.population / settings.per).round()
        notes.append(f"Rates per {settings.per:,g} were turned into whole counts.")
    _refuse_impossible(curve.name, cases, timeline, settings)

    start, end = timeline.span
    notes.append(
        f"Fitting {cases['cases'].count():,} {'days' if curve.interval == 1 else 'weeks'} from "
        f"{timeline.in_words(timeline.days[0])} to {timeline.in_words(timeline.days[-1])}, "
        f"which sum to {cases['cases'].sum():,.0f}."
    )
    resolved = settings.model_copy(update={"start": start, "end": end, "per": None})
    return Inputs(
        resolved, {"cases": cases.astype({"cases": "Int64"})}, notes, {"cumulative": False}
    )


def _fitted_period(curve: Curve, settings: OutbreakSettings) -> pd.DataFrame:
    """From the first observed interval that ends on or after `start`, to the last by `end`."""
    frame = curve.frame
    time = "date" if "date" in frame else "day"
    keep = frame["cases"].notna()
    for name, within in (("start", frame[time].ge), ("end", frame[time].le)):
        limit = getattr(settings, name)
        if limit is None:
            continue
        if isinstance(limit, datetime.date) != (time == "date"):
            wanted = "a date such as 2009-05-31" if time == "date" else "a day number"
            raise InputError(
                f"{curve.name} has {time}s, so setting {name!r} cannot be {limit}. Give {wanted}."
            )
        keep &= within(pd.Timestamp(limit) if time == "date" else limit)
    if keep.sum() < _FEWEST_OBSERVATIONS:
        first, last = (str(frame[time].iloc[place]).split()[0] for place in (0, -1))
        limited = settings.start is not None or settings.end is not None
        raise InputError(
            f"{curve.name} runs from {time} {first} to {last}, and has {keep.sum()} observations "
            f"{'between start and end' if limited else 'in all'}. A fit needs at least "
            f"{_FEWEST_OBSERVATIONS}: {'widen --start and --end' if limited else 'add more rows'}."
        )
    kept = np.flatnonzero(keep)
    return frame.iloc[kept[0] : kept[-1] + 1][[time, "cases"]].reset_index(drop=True)


def _refuse_impossible(
    name: str, cases: pd.DataFrame, timeline: Timeline, settings: OutbreakSettings
) -> None:
    if len(timeline.days) > MAX_DAYS:
        raise InputError(
            f"{name} spans {len(timeline.days):,} days, and a fit takes at most {MAX_DAYS:,}. "
            "Pick one outbreak with --start and --end."
        )
    if cases["cases"].sum() == 0:
        raise InputError(
            f"{name} has no cases in the fitted period, so there is no outbreak to fit. "
            "Check the column, and --start and --end."
        )
    if settings.population and cases["cases"].max() > settings.population:
        raise InputError(
            f"{name} has {cases['cases'].max():,.0f} cases at {timeline.dimension} "
            f"{timeline.labels[int(cases['cases'].argmax())]}, more than the population of "
            f"{settings.population:,}. Check --population, and --per if these are rates."
        )
