"""Signals that are no counts: a share of visits, a concentration, or positives among tests."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.sums import summed
from flustan.tables.counts.curve import Curve, Wanted, as_it_stood, on_time_axis, span_in_words
from flustan.tables.counts.linelist import candidates
from flustan.tables.counts.times import Times, times_of
from flustan.tables.counts.versions import Reports
from flustan.tables.sentinel.subtypes import counting, positives
from flustan.tables.sentinel.swabs import measures_of, tests_of
from flustan.tables.table import Table
from flustan.tables.texts import counted, listed, shown

_LIMIT = ("lod", "limit of detection", "detection limit", "loq", "limit of quantification")
_UNDER = r"(?i)^(<=?|≤)\s*"
_UNDETECTED = r"(?i)(<=?|≤)\s*(lod|loq|dl|mdl|bg|nwg)|n\.?d\.?|bdl|not detected|non.?detect(ed)?"


def read_levels(
    table: Table, wanted: Wanted, name: str, of: str, most: float, is_alone: bool
) -> Curve:
    """Columns `name`, which is 0 where it was under the limit of detection, and that `limit`.

    Its header matches the pattern `of`. A signal that `is_alone` in its table may have any.
    """
    times, header = times_of(table), _levels_header(table, name, of, is_alone)
    texts = table.distinct(header).by_row()
    undetected = texts.str.fullmatch(_UNDETECTED)
    under = texts.str.match(_UNDER) & ~undetected
    figures = texts.str.replace(_UNDER, "", regex=True).mask(undetected, "0")
    table = table.with_values({header: figures})
    table, times, reports, latest = as_it_stood(table, times, header, wanted)
    values = numerals.numbers(table, header, low=0, high=most)
    limits = pd.Series(np.nan, values.index)
    if column := table.find("limit", *_LIMIT) if is_alone or name != "share" else None:
        limits = numerals.numbers(table, column, low=0).replace(0, np.nan)
    limits = values.where(under[values.index] & (values > 0)).fillna(limits)
    values = values.mask(under[values.index] | (values < limits), 0)
    if not (values > 0).any():
        raise InputError(f"{table.name} has no value above 0 in column {shown(header)}.")
    if unstated := int(((values == 0) & limits.isna()).sum()):
        lowest = min(limits.dropna().tolist() or [values[values > 0].min()])
        table.note(
            f"{counted(unstated, 'value')} of column {shown(header)} taken as under a limit of "
            f"{lowest:g}, the lowest there. A column 'limit' gives another."
        )
        limits = limits.fillna(lowest).where(values == 0, limits)
    frame = pd.DataFrame({name: values, "limit": limits.fillna(0)})
    return _curve(table, times, frame, [header], reports, latest)


def _levels_header(table: Table, name: str, of: str, is_alone: bool) -> str:
    if header := table.named(name) or table.header_like(name):
        return header
    figures = [h for h in candidates(table) if not names.matching("limit", [h], _LIMIT)]
    found = [header for header in figures if re.search(of, names.key(header))]
    if is_alone and not found:
        found = list(filter(None, [table.first("value")])) or figures[: 2 - len(figures[:2])]
    if header := table.only(found, name):
        return header
    raise table.lacks(name)


def read_positivity(table: Table, wanted: Wanted) -> Curve:
    """Columns `positive` and `tested`."""
    tests = table.find("tested") or table.find("negative")
    if tests is None:
        raise InputError(
            f"{table.name} has no column 'tested', which positivity needs beside 'positive'. Its "
            f"columns are {listed(table.headers)}. Name it with --column tested=HEADER. To fit a "
            "percentage positive without it, use --observe share."
        )
    found = counting(table)
    table, times, reports, latest = as_it_stood(table, times_of(table), tests, wanted, found)
    if table.over:
        table = summed(table, {times.header: times.days}, {}, measures_of(table))
    tested = tests_of(table)
    positive = positives(table, tested, None)
    table.refuse_any(positive > tested, found[0], "is more than were tested. Correct it.")
    frame = pd.DataFrame({"positive": positive, "tested": tested})
    frame = frame.where((tested > 0) & positive.notna(), axis=0)
    return _curve(table, times, frame, [found[0], tests], reports, latest)


def _curve(
    table: Table,
    times: Times,
    values: pd.DataFrame,
    headers: Sequence[str],
    reports: Reports,
    latest: int,
) -> Curve:
    """Samples may be taken on any days, so gaps of any length are unobserved."""
    seen = values.iloc[:, 0].notna()
    table, values, days = table.rows(seen), values[seen], times.days[seen.index[seen]]
    table.refuse_any(days.isna(), times.header, "leaves a value with no date. Fill it in.")
    refuse_repeats(table, days.to_frame(times.header), ignore=headers, adds="tested" in values)
    if len(values) < 2:
        raise InputError(
            f"{table.name} has {counted(len(values), 'observation')} in column "
            f"{shown(headers[0])}. A signal needs two or more days or weeks."
        )
    interval, values = 7 if times.weeks else 1, values.set_axis(days.astype(int))
    grid = np.arange(values.index.min(), values.index.max() + 1, interval)
    frame = on_time_axis(values.reindex(grid), times)
    table.note(
        f"{span_in_words(frame, interval)}, from {listed([times.header, *headers])}; "
        f"{len(frame) - len(values) or 'none'} unobserved."
    )
    return Curve(frame, interval, table, headers[0], None, reports, latest)
