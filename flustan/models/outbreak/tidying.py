"""One signal at a time: from its source to the tidy table of the fitted period."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.lateness import reading as lateness
from flustan.models.lateness.settings import LEARNT, NONE, Late, of_signal
from flustan.models.outbreak.kinds import KINDS, Kind
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.outbreak.timeline import timeline_of
from flustan.tables.counts.curve import (
    Curve,
    Wanted,
    day_number,
    one_series,
    read_curve,
    wrong_kind_of_time,
)
from flustan.tables.counts.versions import LATE_COLUMNS
from flustan.tables.measurements import read_levels, read_positivity
from flustan.tables.options import Reading
from flustan.tables.source import Source, Table, open_table

_FEWEST_OBSERVATIONS = 3


@dataclass(frozen=True, eq=False)
class Tidy:
    kind: Kind
    curve: Curve  # as it was read
    table: pd.DataFrame
    late: Late
    notes: list[str]


def tidy_signals(
    settings: OutbreakSettings, sources: Mapping[str, Source], reading: Reading
) -> tuple[list[Tidy], list[Table]]:
    """And each table that was opened, with all that its signals have made of it."""
    for setting in ("late", "per"):
        for name, _ in getattr(settings, setting) or ():
            if name and not (name in settings.observe and KINDS[name].is_count):
                raise InputError(
                    f"--{setting} {name}=…: there is no signal of counts called {name!r}. The "
                    f"signals are {', '.join(settings.observe)}."
                )
    roles = {name: name if name in sources else "cases" for name in settings.observe}
    opened = {role: open_table(sources[role], role, reading) for role in set(roles.values())}
    curves: dict[str, Curve] = {}
    for name, role in roles.items():
        beside = [table for other, table in opened.items() if other != role]
        is_alone = list(roles.values()).count(role) == 1
        curves[name] = _read(settings, KINDS[name], opened[role], beside, is_alone)
        for other, curve in curves.items():
            if other != name and roles[other] == role and curve.column == curves[name].column:
                raise InputError(
                    f"{curve.name}: the column {curve.column!r} would serve both {other} and "
                    f"{name}. Name each one's column, as in --column {name}=HEADER, or give its "
                    f"own table with --observe {name}=FILE."
                )
    tables: dict[str, Table] = {}
    for name, curve in curves.items():
        record, own = tables.setdefault(roles[name], curve.table).record, curve.table.record
        record.used |= own.used
        record.heeded |= own.heeded
        record.findings += [each for each in own.findings if each not in record.findings]
    return [_tidy(settings, KINDS[name], curves[name]) for name in curves], list(tables.values())


def _read(
    settings: OutbreakSettings, kind: Kind, table: Table, beside: Sequence[Table], is_alone: bool
) -> Curve:
    wanted, reading = Wanted(settings.start, settings.end, settings.as_of), table.reading
    if kind.is_count:
        own = table.named(kind.name) or (None if is_alone else table.header_like(kind.name))
        if own:
            table = table.with_options(column=reading.column | {f"{table.role}.cases": own})
        per = of_signal(settings.per, kind.name)
        return read_curve(table, reading, wanted, per=per, of=kind.headers, beside=beside)
    table = one_series(table, reading, beside)
    if kind.family == "positives":
        return read_positivity(table, wanted)
    return read_levels(table, wanted, kind.name, kind.headers, kind.most, is_alone)


def _tidy(settings: OutbreakSettings, kind: Kind, curve: Curve) -> Tidy:
    name = curve.name + f" ({kind.name})" * (len(settings.observe) > 1)
    table = _fitted_period(name, curve, settings, kind)
    timeline, notes, values = timeline_of(table), [], table[kind.column]
    cases_each = 1.0
    if curve.per:
        if not settings.population:
            raise InputError(
                f"{name} holds rates per {curve.per:,g}, which need the number of people to become "
                "counts. Give it with --population, or in a study file."
            )
        cases_each = settings.population / curve.per
        values = (values * cases_each).round()
        notes.append(f"Rates per {curve.per:,g} were turned into whole counts.")
    if kind == settings.first and not values.any():
        raise InputError(
            f"{name} has no cases in the fitted period, so there is no outbreak to fit. "
            "Check the column, and --start and --end."
        )
    if kind.is_count and settings.population and values.max() > settings.population:
        raise InputError(
            f"{name} has {values.max():,.0f} cases at {timeline.dimension} "
            f"{timeline.labels[int(values.argmax())]}, more than the population of "
            f"{settings.population:,}. Check --population, and --per if these are rates."
        )
    table = table.assign(**{kind.column: values})
    if kind.family != "levels":
        table = table.astype(dict.fromkeys(table.columns[1:], "Int64"))
    notes.append(
        f"Fitting {values.count():,} {'days' if curve.interval == 1 else 'weeks'}"
        + f" of {kind.name}" * (len(settings.observe) > 1)
        + f" from {timeline.in_words(timeline.days[0])} to {timeline.in_words(timeline.days[-1])}"
        + (f", which sum to {values.sum():,.0f}." if kind.is_count else ".")
    )
    tidy = Tidy(kind, curve, table, NONE, notes)
    return _with_lateness(tidy, name, settings, cases_each) if kind.is_count else tidy


def _with_lateness(tidy: Tidy, name: str, settings: OutbreakSettings, cases_each: float) -> Tidy:
    curve, table, given = tidy.curve, tidy.table, of_signal(settings.late, tidy.kind.name)
    learnt = None
    if given in (None, LEARNT):
        learnt = lateness.learnt_from(curve.reports, curve.interval, settings.year_end, cases_each)
    beyond = (curve.latest - day_number(timeline_of(table).span[1])) // curve.interval
    late = lateness.resolved(given, learnt is not None, beyond, curve.interval)
    share = None
    if learnt is not None:
        own = learnt.set_index("date")[LATE_COLUMNS].reindex(table.iloc[:, 0]).fillna(0)
        table, share = table.join(own.reset_index(drop=True)), np.exp(-own.iloc[-1, 0])
    note = lateness.in_words(late, share)
    return replace(
        tidy, table=table, late=late, notes=tidy.notes + [f"{name}: {note}"] * bool(note)
    )


def _fitted_period(name: str, curve: Curve, settings: OutbreakSettings, kind: Kind) -> pd.DataFrame:
    """From the first observed interval that ends on or after `start`, to the last by `end`."""
    frame, values = curve.frame, curve.frame[kind.column]
    time, keep = frame.columns[0], values.notna()
    for setting, within in (("start", frame[time].ge), ("end", frame[time].le)):
        limit = getattr(settings, setting)
        if limit is None:
            continue
        if isinstance(limit, datetime.date) != (time == "date"):
            raise wrong_kind_of_time(name, time == "date", setting, limit)
        keep &= within(_on_axis(limit))
    if keep.sum() < _FEWEST_OBSERVATIONS:
        first, last = (str(frame[time].iloc[place]).split()[0] for place in (0, -1))
        limited = settings.start is not None or settings.end is not None
        raise InputError(
            f"{name} runs from {time} {first} to {last}, and has {keep.sum()} observations "
            f"{'between start and end' if limited else 'in all'}. A fit needs at least "
            f"{_FEWEST_OBSERVATIONS}: {'widen --start and --end' if limited else 'add more rows'}."
        )
    kept = np.flatnonzero(keep)
    if settings.absent == "carried" and kind.is_count:  # the first count may hold earlier days'
        earlier = values.iloc[: kept[0]].last_valid_index()
        if earlier is not None:
            kept[0] = earlier + 1
        elif settings.start is not None:
            kept[0] = frame[time].ge(_on_axis(settings.start)).argmax()
    return frame.iloc[kept[0] : kept[-1] + 1].reset_index(drop=True)


def _on_axis(limit: datetime.date | int) -> Any:
    return limit if isinstance(limit, int) else pd.Timestamp(limit)
