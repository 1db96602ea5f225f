"""An epidemic curve: counts by day or by week, or a line list of onsets."""

import datetime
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
from flustan.tables.counts.versions import (
    Reports,
    known_before,
    known_by,
    newest,
    report_dates,
    stated_lateness,
)
from flustan.tables.options import Reading
from flustan.tables.source import Source, open_table
from flustan.tables.table import Table
from flustan.tables.texts import counted, shown


@dataclass(frozen=True, eq=False)
class Curve:
    frame: pd.DataFrame  # `date` or `day` (the last of each interval), the values (NaN if unseen)
    interval: int  # days: 1 or 7
    table: Table  # as picked, with its notes and findings
    column: str  # the header that held the counts, as typed; for a line list, that of the onsets
    per: float | None  # if they are rates
    reports: Reports
    latest: int  # the newest day with a value in the whole table, numbered as in `Times`

    @property
    def name(self) -> str:
        return self.table.name


@dataclass(frozen=True)
class Wanted:
    """What the settings of a fit say of the dates to read."""

    start: Any = None
    end: Any = None
    as_of: Any = None


_EVERY_DATE = Wanted()


def read_curve(
    source: Source,
    reading: Reading,
    wanted: Wanted = _EVERY_DATE,
    *,
    per: float | None = None,
    of: str = "",
    beside: Sequence[Table] = (),
) -> Curve:
    """Read a table of counts, or of rates `per` so many if that is given or it says so.

    By `--absent`, an interval with no row is unobserved, zero, or carried to the next count.
    A column whose header matches the pattern `of` is taken before one of cases.
    """
    table = one_series(source, reading, beside)
    absent, times = table.reading.absent or "unobserved", times_of(table)
    header = _counts_header(table, times, per, of)
    table, times, reports, latest = as_it_stood(table, times, header, wanted)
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
    frame = on_time_axis(cases.to_frame("cases"), times)
    table.note(
        f"{span_in_words(frame, interval)}, from "
        f"{shown(times.header)}{f' and {shown(header)}' if header else ''}; "
        f"{cases.isna().sum() or 'none'} "
        f"{'carried to the next count' if absent == 'carried' else 'unobserved'}."
    )
    absence.doubt_absence(table, int(lacking.sum()), unit, cases)
    return Curve(frame, interval, table, header or times.header, per, reports, latest)


def as_it_stood(
    table: Table, times: Times, header: str | None, wanted: Wanted, also: Sequence[str] = ()
) -> tuple[Table, Times, Reports, int]:
    """The rows of the season that were known at `as_of`, and what `Curve` has of the others.

    `header` is None for a line list. A stray date is refused at an end that has no limit.
    """
    times, as_of = by_weeks(table, times, header), wanted.as_of
    if as_of is not None and isinstance(as_of, datetime.date) != times.dated:
        raise wrong_kind_of_time(table.name, times.dated, "as_of", as_of)
    ends = pd.to_datetime(times.days, unit="D")
    if not times.dated:
        reports = stated_lateness(table, times.days)
    elif header:
        table, reports = newest(table, header, times.header, ends, as_of, also=also)
    else:
        table, reports = _reported_by(table, times, ends, as_of)
    if not reports.versions:
        table = known_before(table, ends if times.dated else times.days, as_of)
    filled = table.distinct(header or times.header).by_row() != ""
    latest = np.nan_to_num(times.days[filled.index[filled]].max())
    table = of_season(table, ends[table.cells.index]) if times.dated else table
    times = replace(times, days=times.days[table.cells.index])
    gap = np.clip((times.days.quantile(0.95) - times.days.quantile(0.05)) / 2, 60, 300)
    for end, stray in periods.strays(table, times.header, times.days, gap).items():
        if (wanted.start, wanted.end)[end] is None:
            raise InputError(f"{stray} If it is right, set {('--start', '--end')[end]}.")
    return table, times, reports, int(latest)


def day_number(moment: datetime.date | int) -> int:
    """As in `Times`."""
    return moment if isinstance(moment, int) else (pd.Timestamp(moment) - pd.Timestamp(0)).days


def wrong_kind_of_time(name: str, dated: bool, setting: str, value: Any) -> InputError:
    has, wanted = ("dates", "a date such as 2009-05-31") if dated else ("days", "a day number")
    return InputError(f"{name} has {has}, so setting {setting!r} cannot be {value}. Give {wanted}.")


def on_time_axis(values: pd.DataFrame, times: Times) -> pd.DataFrame:
    """From an index of `times.days` to a first column `date` or `day`."""
    days = values.index.to_numpy()
    axis = {"date": days.astype("datetime64[D]").astype(DATES)} if times.dated else {"day": days}
    return pd.DataFrame(axis).join(values.reset_index(drop=True))


def span_in_words(frame: pd.DataFrame, interval: int) -> str:
    ends = frame.iloc[[0, -1], 0]
    first, last = (f"day {end}" if "day" in frame else f"{end:%Y-%m-%d}" for end in ends)
    return f"{counted(len(frame), 'day' if interval == 1 else 'week')}, {first} to {last}"


def _reported_by(
    table: Table, times: Times, onsets: pd.Series, as_of: datetime.date | None
) -> tuple[Table, Reports]:
    """The cases of a line list. Those with no date of report say nothing of lateness."""
    known = report_dates(table, times.header, onsets - pd.Timedelta(days=6 * times.weeks))
    if known is None:
        return table, Reports()
    keep = known_by(table, known, as_of)
    keep &= ~(onsets > pd.Timestamp(as_of or known.max())) | (not (times.weeks or as_of))
    cases = pd.DataFrame({"date": onsets, "as_of": known})[keep].value_counts().sort_index()
    rows = cases.groupby("date").cumsum().rename("value").reset_index().assign(location="")
    return table.rows(keep), Reports(rows if len(rows) else None, from_zero=True)


def one_series(source: Source, reading: Reading, beside: Sequence[Table] = ()) -> Table:
    """A curve is of all ages and viruses together, unless the user picks one. An option that does
    not suit it must suit a table `beside` it."""
    table = open_table(source, source.role if isinstance(source, Table) else "cases", reading)
    reading = table.reading
    if reading.country or table.export:
        table = one_country(table, reading.country)
    asked = {
        names.key(name.removeprefix(f"{table.role}."))
        for name in (*reading.where, *reading.sum_over)
    }
    if "age" in asked or not (table.has("cases") or reading.line_list):
        table = ages_as_rows(table, "cases")
    for name in (n for n in reading.sum_over if names.is_any(n, "location") and not table.meant(n)):
        if len(places := linelist.candidates(table)) > 1 and not table.has("cases"):
            table = table.stacked({header: {"cases": header} for header in places}, name)
    table = totals_only(table, "age", "subtype") if table.has("cases") else table
    check_options_used(reading, [table, *beside])
    return table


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
