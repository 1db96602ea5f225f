"""The `cases` table: reading it, and its place in time."""

import datetime
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.settings import missing_message
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.advice import to_seasonal
from flustan.models.dynamics.spans import Span, resolved
from flustan.models.interface import Inputs
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.subject import subject_of
from flustan.report.wording import date_in_words
from flustan.tables.accounting import account_for
from flustan.tables.counts.curve import Curve, read_curve
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.source import Source

_FEWEST_OBSERVATIONS = 3
_UNDER_WAY = 10  # cases a day
_SWEEPING = 0.2  # of the people, in one week
_SOUNDS_LIKE_PREVALENCE = re.compile(r"bed|confined|prevalen|absent", re.IGNORECASE)
_SOUNDS_LIKE = {"deaths": "death|died|mortality", "admissions": "admis|admitt|newadm|hospitali[sz]"}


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

    @property
    def weekdays(self) -> NDArray[np.int64]:
        """Of each interval's last day: 0 for Monday, or for a day number divisible by 7."""
        each = self.days % 7 if self.dates is None else self.dates.day_of_week
        return np.asarray(each)[self.ends]

    def longer(self, intervals: int) -> "Timeline":
        days = self.days[0] + np.arange(len(self.days) + intervals * self.interval)
        dates = None if self.dates is None else pd.date_range(self.dates[0], periods=len(days))
        return Timeline(self.interval, days, dates)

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
    if settings.drift is None:
        settings = settings.model_copy(update={"drift": settings.drifts_when_fitted})
    reading = reading.model_copy(update={"absent": settings.absent})
    of, limits = _SOUNDS_LIKE.get(settings.observe, ""), (settings.start, settings.end)
    curve = read_curve(sources["cases"], reading, per=settings.per, of=of, limits=limits)
    if "observe" not in settings.model_fields_set and _SOUNDS_LIKE_PREVALENCE.search(curve.column):
        raise InputError(
            f"{curve.name}: the column {curve.column!r} seems to count people ill each day, not "
            "new cases. Say which it is with --observe prevalence or --observe incidence."
        )
    account = account_for(reading, [curve.table])
    notes = [*curve.table.notes, *account.notes]
    cases = _fitted_period(curve, settings)
    timeline = timeline_of(cases)
    if per := curve.per:
        if not settings.population:
            raise InputError(
                f"{curve.name} holds rates per {per:,g}, which need the number of people to become "
                "counts. Give it with --population, or in a study file."
            )
        cases["cases"] = (cases["cases"] * settings.population / per).round()
        notes.append(f"Rates per {per:,g} were turned into whole counts.")
    _refuse_impossible(curve.name, cases, timeline, settings)

    start, end = timeline.span
    notes.append(
        f"Fitting {cases['cases'].count():,} {'days' if curve.interval == 1 else 'weeks'} from "
        f"{timeline.in_words(timeline.days[0])} to {timeline.in_words(timeline.days[-1])}, "
        f"which sum to {cases['cases'].sum():,.0f}."
    )
    newer = curve.frame["cases"][curve.frame[timeline.dimension] > cases.iloc[-1, 0]]
    cut = newer.bfill().count()  # the intervals left out, up to the newest count
    inferred = {"start": start, "end": end, "per": None, "late": settings.late[cut:]}
    before_seeding = cases["cases"][: max(-settings.lead_days, 0) // timeline.interval]
    if "lead_days" not in settings.model_fields_set:
        inferred["lead_days"] = _lead_days(cases, timeline, settings)
    elif before_seeding.sum() > cases["cases"].sum() / 10:
        raise InputError(
            f"lead_days is {settings.lead_days}, which seeds the epidemic after many of the cases "
            f"in {curve.name}. Give --lead-days 0."
        )
    findings = [each for each in account.findings if each.code != "incomplete" or not settings.late]
    return Inputs(
        suited(settings.model_copy(update=inferred), timeline, curve.name),
        {"cases": cases.astype({"cases": "Int64"})},
        notes,
        {"cumulative": False},
        lack_of_population(settings),
        findings=[*findings, *_doubts(curve, settings)],
        subject=subject_of(curve.table, curve.column),
    )


def lack_of_population(settings: OutbreakSettings, by_set: bool = False) -> str:
    """A message, if there is none and the settings need one."""
    if settings.population or (settings.drift and not settings.waning):
        return ""
    why = "Waning" if settings.waning else "Constant transmission"
    return missing_message("population", f"{why} needs the number of people.", by_set)


def sweeps_through(settings: OutbreakSettings, cases: pd.DataFrame) -> bool:
    """Whether a fifth of the people fall ill in one week, as in a school or on a ship."""
    counts = cases["cases"].astype(float).fillna(0) / settings.completeness
    if settings.observe != "prevalence":
        counts = counts.rolling(7 // timeline_of(cases).interval, min_periods=1).sum()
    return bool(counts.max() >= _SWEEPING * settings.people)


def _doubts(curve: Curve, settings: OutbreakSettings) -> Iterator[Finding]:
    if "date" in curve.frame:
        yield from to_seasonal(curve.name, curve.frame["date"].max() - curve.frame["date"].min())
    for outcome, pattern in _SOUNDS_LIKE.items():
        if "observe" not in settings.model_fields_set and re.search(pattern, curve.column.lower()):
            yield Finding(
                "note",
                "counts_seem_delayed",
                f"The column {curve.column!r} seems to count {outcome}, which follow onset after a "
                "delay. They are fitted as if they were onsets, so every date comes out late.",
                f"Add --observe {outcome}.",
            )


def _lead_days(cases: pd.DataFrame, timeline: Timeline, settings: OutbreakSettings) -> int:
    counts, interval = cases["cases"].fillna(0).to_numpy(), timeline.interval
    # Growth from the first day would have begun with under a hundredth of a case.
    zeros, so_far = int(np.argmax(counts > 0)), counts.cumsum()
    rising = np.argmax(so_far >= min(20 * counts[zeros], so_far[-1] / 2)) - zeros
    if settings.start is None and zeros > max(14 / interval, 1.5 * rising):
        return (1 - zeros) * interval
    if not settings.drift or settings.observe in _SOUNDS_LIKE:  # whose delay gives a lead already
        return 0
    # Seeds take days to cause onsets, so they cannot make a curve that is already under way.
    return 0 if sweeps_through(settings, cases) and counts[0] < _UNDER_WAY * interval else 7


def suited(settings: OutbreakSettings, timeline: Timeline, name: str) -> OutbreakSettings:
    """With what follows from the days filled in, or a refusal of what cannot suit them."""
    (first, last), counts = timeline.span, len(timeline.labels)
    if settings.weekday and timeline.interval > 1:
        raise InputError(
            f"{name} has weekly counts, which show nothing of the days of the week. Leave out "
            "--weekday, or fit daily counts."
        )
    if settings.absent == "carried" and settings.observe == "prevalence":
        raise InputError(
            f"--absent carried adds up the new cases of several days, and {name} counts the "
            "people ill on each. Leave it out."
        )
    if len(settings.late) >= counts:
        raise InputError(
            f"--late gives {len(settings.late)} shares, and {name} has {counts} counts to fit. "
            "Give one for each of the latest counts that is still incomplete."
        )
    lead = settings.lead_days
    if (days := lead + len(timeline.days)) < 2 * timeline.interval:
        raise InputError(
            f"--lead-days {lead} puts the seeding at or after the end of {name}, which is fitted "
            f"from {first} to {last}. Give one that puts it before the first cases."
        )
    return resolved(settings, [Span(Span(first, 0).moment(-lead), days, max(lead, 0))], name)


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
        keep &= within(_on_axis(limit))
    if keep.sum() < _FEWEST_OBSERVATIONS:
        first, last = (str(frame[time].iloc[place]).split()[0] for place in (0, -1))
        limited = settings.start is not None or settings.end is not None
        raise InputError(
            f"{curve.name} runs from {time} {first} to {last}, and has {keep.sum()} observations "
            f"{'between start and end' if limited else 'in all'}. A fit needs at least "
            f"{_FEWEST_OBSERVATIONS}: {'widen --start and --end' if limited else 'add more rows'}."
        )
    kept = np.flatnonzero(keep)
    if settings.absent == "carried":  # the first count may hold the cases of days before it
        earlier = frame["cases"].iloc[: kept[0]].last_valid_index()
        if earlier is not None:
            kept[0] = earlier + 1
        elif settings.start is not None:
            kept[0] = frame[time].ge(_on_axis(settings.start)).argmax()
    return frame.iloc[kept[0] : kept[-1] + 1][[time, "cases"]].reset_index(drop=True)


def _on_axis(limit: datetime.date | int) -> Any:
    return limit if isinstance(limit, int) else pd.Timestamp(limit)


def _refuse_impossible(
    name: str, cases: pd.DataFrame, timeline: Timeline, settings: OutbreakSettings
) -> None:
    if len(timeline.days) > MAX_DAYS:
        raise InputError(
            f"{name} spans {len(timeline.days):,} days, and a fit takes at most {MAX_DAYS:,}. "
            "Pick one outbreak with --start and --end. To forecast from many seasons, use "
            "`flustan fit seasonal`."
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
