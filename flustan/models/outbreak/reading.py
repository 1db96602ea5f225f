"""From the sources to a tidy table for each signal, and settings that suit them."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from flustan.choices.settings import missing_message
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.advice import to_seasonal
from flustan.models.dynamics.spans import Span, ordinal, resolved
from flustan.models.interface import Inputs
from flustan.models.outbreak.kinds import KINDS
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.outbreak.signals import Signal, signals_of, span_of
from flustan.models.outbreak.tidying import Tidy, tidy_signals
from flustan.models.outbreak.timeline import timeline_of
from flustan.models.subject import subject_of
from flustan.tables.accounting import account_for
from flustan.tables.counts.curve import Curve
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.source import Source

_UNDER_WAY = 10  # cases a day
_SWEEPING = 0.2  # of the people, in one week
_SOUNDS_LIKE_PREVALENCE = re.compile(r"bed|confined|prevalen|absent", re.IGNORECASE)


def read(settings: OutbreakSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    if settings.drift is None:
        settings = settings.model_copy(update={"drift": settings.drifts_when_fitted})
    reading = reading.model_copy(update={"absent": settings.absent})
    settings, unused = scaled_by_counts(settings)
    tidied, opened = tidy_signals(settings, sources, reading)
    curve = tidied[0].curve
    if "observe" not in settings.model_fields_set and _SOUNDS_LIKE_PREVALENCE.search(curve.column):
        raise InputError(
            f"{curve.name}: the column {curve.column!r} seems to count people ill each day, not "
            "new cases. Say which it is with --observe prevalence or --observe incidence."
        )
    account = account_for(reading, opened)
    notes = [note for each in tidied for note in each.curve.table.notes]
    notes += [*account.notes, *unused, *(note for each in tidied for note in each.notes)]

    roles = ["cases", *settings.observe[1:]]
    tables = {role: each.table for role, each in zip(roles, tidied, strict=True)}
    late = [(each.kind.name, each.late) for each in tidied if each.kind.is_count]
    late = late if len({own for _, own in late}) > 1 else [("", tidied[0].late)]
    signals = signals_of(settings, tables)
    _refuse_apart(signals, tidied)
    start, end = span_of(signals)
    inferred = {"start": start, "end": end, "per": None, "as_of": None, "late": tuple(late)}
    before_seeding = tables["cases"].iloc[: max(-settings.lead_days, 0) // curve.interval, 1]
    if "lead_days" not in settings.model_fields_set:
        inferred["lead_days"] = _lead_days(signals)
    elif before_seeding.sum() > tables["cases"].iloc[:, 1].sum() / 10:
        raise InputError(
            f"lead_days is {settings.lead_days}, which seeds the epidemic after many of the cases "
            f"in {curve.name}. Give --lead-days 0."
        )
    return Inputs(
        suited(signals_of(settings.model_copy(update=inferred), tables), curve.name),
        tables,
        list(dict.fromkeys(notes)),
        {"cumulative": False},
        lack_of_population(settings),
        findings=[*account.findings, *_doubts(curve, settings)],
        subject=subject_of(curve.table, curve.column),
        versions=curve.reports.versions,
        read_from={role: each.curve.table.role for role, each in zip(roles, tidied, strict=True)},
    )


def scaled_by_counts(settings: OutbreakSettings) -> tuple[OutbreakSettings, list[str]]:
    """Without a population, if no signal counts people; and then a note."""
    if settings.first.is_count:
        return settings, []
    why = f"The {settings.first.words} cannot say how many people are used up"
    if settings.waning or not settings.drift:
        raise InputError(
            f"{why}, which --no-drift and --waning rest on. Leave them out, or add a signal of "
            "counts with --observe."
        )
    notes = [f"{why}, so --population is not used."] * bool(settings.population)
    return settings.model_copy(update={"population": None}), notes


def lack_of_population(settings: OutbreakSettings, by_set: bool = False) -> str:
    """A message, if there is none and the settings need one."""
    if settings.population or (settings.drift and not settings.waning):
        return ""
    why = "Waning" if settings.waning else "Constant transmission"
    return missing_message("population", f"{why} needs the number of people.", by_set)


def sweeps_through(settings: OutbreakSettings, cases: pd.DataFrame) -> bool:
    """Whether a fifth of the people fall ill in one week, as in a school or on a ship."""
    counts = cases.iloc[:, 1].astype(float).fillna(0) / settings.completeness
    if settings.first.name != "prevalence":
        counts = counts.rolling(7 // timeline_of(cases).interval, min_periods=1).sum()
    return bool(counts.max() >= _SWEEPING * settings.people)


def _doubts(curve: Curve, settings: OutbreakSettings) -> Iterator[Finding]:
    if "date" in curve.frame:
        yield from to_seasonal(curve.name, curve.frame["date"].max() - curve.frame["date"].min())
    for outcome, pattern in ((name, kind.headers) for name, kind in KINDS.items() if kind.is_rare):
        if "observe" not in settings.model_fields_set and re.search(pattern, curve.column.lower()):
            yield Finding(
                "note",
                "counts_seem_delayed",
                f"The column {curve.column!r} seems to count {outcome}, which follow onset after a "
                "delay. They are fitted as if they were onsets, so every date comes out late.",
                f"Add --observe {outcome}.",
            )


def _lead_days(signals: Sequence[Signal]) -> int:
    settings, cases, interval = signals[0].settings, signals[0].table, signals[0].timeline.interval
    is_delayed = all(each.kind.delay_days for each in signals)  # which gives a lead already
    if len(signals) > 1 or not settings.first.is_count:
        return 7 if settings.drift and not is_delayed else 0
    counts = cases["cases"].astype(float).fillna(0).to_numpy()
    # Growth from the first day would have begun with under a hundredth of a case.
    zeros, so_far = int(np.argmax(counts > 0)), counts.cumsum()
    rising = np.argmax(so_far >= min(20 * counts[zeros], so_far[-1] / 2)) - zeros
    if settings.start is None and zeros > max(14 / interval, 1.5 * rising):
        return (1 - zeros) * interval
    if not settings.drift or is_delayed:
        return 0
    # Seeds take days to cause onsets, so they cannot make a curve that is already under way.
    return 0 if sweeps_through(settings, cases) and counts[0] < _UNDER_WAY * interval else 7


def suited(signals: Sequence[Signal], name: str) -> OutbreakSettings:
    """Their settings with what follows from the days, or a refusal of what cannot suit those."""
    settings, (first, last) = signals[0].settings, span_of(signals)
    if settings.weekday and not any(each.weekdays for each in signals):
        raise InputError(
            f"{name} has weekly counts, or none, which show nothing of the days of the week. Leave "
            "out --weekday, or fit daily counts."
        )
    if settings.absent == "carried" and "prevalence" in settings.observe:
        raise InputError(
            f"--absent carried adds up the new cases of several days, and {name} counts the "
            "people ill on each. Leave it out."
        )
    if settings.delay_days is not None and len(signals) > 1:
        raise InputError(
            "--delay-days does not say which signal it is for. Name it, as in "
            f"--fix 'delay_days[{settings.observe[0]}]={settings.delay_days:g}'."
        )
    for each in signals:
        if isinstance(each.late, tuple) and len(each.late) >= len(each.table):
            raise InputError(
                f"--late gives {len(each.late)} shares, and {name} has {len(each.table)} counts to "
                "fit. Give one for each of the latest counts that is still incomplete."
            )
    lead, days = settings.lead_days, ordinal(last) - ordinal(first) + 1
    if days > MAX_DAYS:
        raise InputError(
            f"{name} spans {days:,} days, and a fit takes at most {MAX_DAYS:,}. Pick one outbreak "
            "with --start and --end. To forecast from many seasons, use `flustan fit seasonal`."
        )
    if lead + days < 2 * signals[0].timeline.interval:
        raise InputError(
            f"--lead-days {lead} puts the seeding at or after the end of {name}, which is fitted "
            f"from {first} to {last}. Give one that puts it before the first cases."
        )
    return resolved(settings, [Span(Span(first, 0).moment(-lead), lead + days, max(lead, 0))], name)


def _refuse_apart(signals: Sequence[Signal], tidied: Sequence[Tidy]) -> None:
    """Only the days that two signals share tell their ratio."""
    anchor, (first, last) = (
        f"{signals[0].kind.name} ({tidied[0].curve.name})",
        signals[0].timeline.span,
    )
    for signal, tidy in zip(signals[1:], tidied[1:], strict=True):
        name, (begin, end) = f"{signal.kind.name} ({tidy.curve.name})", signal.timeline.span
        if signal.timeline.dimension != signals[0].timeline.dimension:
            raise InputError(
                f"The signal {name} has {signal.timeline.dimension}s, and {anchor} has "
                f"{signals[0].timeline.dimension}s. Give both dates."
            )
        if begin > last or end < first:
            raise InputError(
                f"The signal {name} runs from {begin} to {end}, and does not overlap {anchor}, "
                f"which runs from {first} to {last}. Give signals of the same period, or leave "
                "one out."
            )
