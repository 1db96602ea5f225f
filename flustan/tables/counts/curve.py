"""An epidemic curve: counts by day or by week, or a line list of onsets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.accounting import check_options_used
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows
from flustan.tables.columns.dates import DATES
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.sums import Measures, summed
from flustan.tables.columns.totals import totals_only
from flustan.tables.columns.units import unit_of
from flustan.tables.counts import absence, linelist
from flustan.tables.counts.picking import of_season, one_country
from flustan.tables.counts.running import new_cases
from flustan.tables.counts.times import Times, by_weeks, refuse_irregular, times_of
from flustan.tables.counts.values import measured, no_counts, values_header
from flustan.tables.counts.versions import newest
from flustan.tables.options import Reading
from flustan.tables.source import Source, open_table
from flustan.tables.table import Table
from flustan.tables.texts import counted, shown


@dataclass(frozen=True, eq=False)
class Curve:
    frame: pd.DataFrame  # `date` or `day` (the last of each interval), `cases` (NaN if unobserved)
    interval: int  # days: 1 or 7
    table: Table  # as picked, with its notes and findings
    column: str  # the header that held the counts, as typed; for a line list, that of the onsets
    per: float | None  # if they are rates

    @property
    def name(self) -> str:
        return self.table.name


def read_curve(
    source: Source,
    reading: Reading,
    *,
    per: float | None = None,
    of: str = "",
    limits: Sequence[Any] = (None, None),
) -> Curve:
    """Read the `cases` table, which holds rates `per` so many if that is given or it says so.

    By `--absent`, an interval with no row is unobserved, zero, or carried to the next count.
    A column whose header matches the pattern `of` is taken before one of cases. A stray date is
    refused at an end for which the user has set no limit.
    """
    table = _one_series(open_table(source, "cases", reading))
    check_options_used(reading, [table])
    absent, times = reading.absent or "unobserved", times_of(table)
    header = _counts_header(table, times, per, of)
    times = by_weeks(table, times, header)
    if times.dated:
        table = of_season(table, ends := pd.to_datetime(times.days, unit="D"))
        table = newest(table, header, times.header, ends, limits[1]) if header else table
        times = replace(times, days=times.days[table.cells.index])
    gap = np.clip((times.days.quantile(0.95) - times.days.quantile(0.05)) / 2, 60, 300)
    for end, stray in periods.strays(table, times.header, times.days, gap).items():
        if limits[end] is None:
            raise InputError(f"{stray} If it is right, set {('--start', '--end')[end]}.")
    if header is None:
        cases, per = _onsets(table, times), None
    else:
        table, per = measured(table, header, per, "cases")
        cases = _counts(table, times, header, per is not None)
    table.heed("absent")
    _refuse_too_few(table, header or times.header, cases)
    if header and not times.weeks:
        refuse_irregular(table, times, cases, absent)
    rows, interval = cases.index, 7 if times.weeks else 1
    grid = np.arange(rows[0], rows[-1] + 1, interval)
    cases = cases.reindex(grid, fill_value=0.0 if header is None else np.nan)
    lacking = ~cases.index.isin(rows) & (header is not None)
    unit = "day" if interval == 1 else "week"
    if header is not None:
        # A running total's rise across these belongs to the row after them.
        skipped = cases.isna() if absent == "carried" else lacking & (absent == "zero")
        cases = new_cases(table, header, cases[~skipped], times.days).reindex(grid)
        _refuse_too_few(table, header, cases)
    if absent == "zero" and lacking.any():
        cases[lacking] = 0.0
        table.note(f"{counted(lacking.sum(), unit)} with no row had no cases.")
    axis = grid.astype("datetime64[D]").astype(DATES) if times.dated else grid
    frame = pd.DataFrame({"date" if times.dated else "day": axis, "cases": cases.to_numpy()})
    span = [str(axis[at])[:10] if times.dated else f"day {axis[at]}" for at in (0, -1)]
    table.note(
        f"{counted(len(frame), unit)}, {span[0]} to {span[1]}, from "
        f"{shown(times.header)}{f' and {shown(header)}' if header else ''}; "
        f"{cases.isna().sum() or 'none'} "
        f"{'carried to the next count' if absent == 'carried' else 'unobserved'}."
    )
    absence.doubt_absence(table, int(lacking.sum()), unit, cases)
    return Curve(frame, interval, table, header or times.header, per)


def _one_series(table: Table) -> Table:
    """A curve is of all ages and viruses together, unless the user picks one."""
    reading = table.reading
    if reading.country or table.export:
        table = one_country(table, reading.country)
    asked = {names.key(name.removeprefix("cases.")) for name in (*reading.where, *reading.sum_over)}
    if "age" in asked or not (table.has("cases") or reading.line_list):
        table = ages_as_rows(table, "cases")
    for name in (n for n in reading.sum_over if names.is_any(n, "location") and not table.meant(n)):
        if len(places := linelist.candidates(table)) > 1 and not table.has("cases"):
            table = table.stacked({header: {"cases": header} for header in places}, name)
    return totals_only(table, "age", "subtype") if table.has("cases") else table


def _counts_header(table: Table, times: Times, per: float | None, of: str) -> str | None:
    """None for a line list."""
    if table.reading.line_list:
        linelist.asked_line_list(table, "cases")
    elif header := _cases_header(table, per, of):
        return header
    elif not linelist.is_line_list(table, times.header, times.days):
        if header := linelist.other_counts(table):
            return header
        raise no_counts(table, times.days if table.reading.line_list is None else None)
    for header in table.over:
        table.use(header)
    return None


def _refuse_too_few(table: Table, header: str, cases: pd.Series) -> None:
    if cases.count() < 2:
        raise InputError(
            f"{table.name} has {counted(cases.count(), 'observation')} in column "
            f"{shown(header)}. A curve needs two or more days or weeks."
        )


def _cases_header(table: Table, per: float | None, of: str) -> str | None:
    named = [header for header in table.headers if of and re.search(of, names.key(header))]
    if named and not table.chosen("cases"):
        named = [header for header in named if unit_of(table, header).adds != bool(per)] or named
        return table.only(named, "cases")
    totals = [h for h in table.headers if names.key(h) == "totalcases" or names.is_running_total(h)]
    return values_header(table, "cases", per) or table.only(totals, "cases")


def _onsets(table: Table, times: Times) -> pd.Series:
    known = times.days.dropna().astype(int)
    table.note(
        f"read as a line list of {counted(len(known), 'case')}, one a row. "
        "Between the first onset and the last, a date with no row has no cases."
    )
    if unknown := len(times.days) - len(known):
        table.note(f"{counted(unknown, 'row')} with no {shown(times.header)} left out.")
    return known.value_counts().sort_index().astype(float)


def _counts(table: Table, times: Times, header: str, rates: bool) -> pd.Series:
    measures = Measures([header], rates=rates)
    if table.over:
        table = summed(table, {times.header: times.days}, {}, measures)
        times = replace(times, days=times.days[table.cells.index])
    if rates:
        values = numerals.numbers(table, header, low=0)
    else:
        values = numerals.counts(table, header, hint=numerals.IF_RATES)
    values = absence.with_coverage(table, values, times.days)
    undated = times.days.isna() & values.notna()
    table.refuse_any(undated, times.header, "leaves a count with no date. Fill it in.")
    dated = times.days.notna()
    table, values, days = table.rows(dated), values[dated], times.days[dated].astype(int)
    refuse_repeats(
        table,
        days.to_frame(times.header),
        ignore=[header],
        adds=not measures.are_rates(table),
        hint="If each row is one case, give --line-list."
        * (linelist.is_uneven(days) and not table.chosen("cases")),
    )
    nines = values.isin([999, 9999, 99999, 999999])
    table.refuse_any(
        nines & (values > 20 * max(values[~nines].max(), 1)),
        header,
        "is far above every other count, and looks like a code for no value. "
        "If it is one, name it with --missing.",
    )
    return pd.Series(values.to_numpy(), index=days.to_numpy()).sort_index()
