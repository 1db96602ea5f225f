"""Series spread over columns, by season, delay, date or origin, as one column of values."""

import re
from dataclasses import replace

import pandas as pd

from flustan.tables import names
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.dates import looks_like_date
from flustan.tables.table import Table
from flustan.tables.texts import counted, listed, shown

_DELAY = re.compile(
    r"([a-z]+[_ .])?(?P<kind>(d|delay|lag)[_ .]?)?(?P<over>>?)(?P<n>-?\d{1,3})"
    r"(?(kind)|[_ ]?(w|d|weeks?|days?))(\+|_?plus)?"
)


def reshaped(table: Table) -> Table:
    if table.role not in (*names.CURVES, "counts", "history", "ili", "gp"):
        return table
    if not (table.has("cases") or table.has("ili") or table.has("value")):
        shapes = (_seasons_as_rows, _delays_as_rows, _dates_as_rows, _with_imports)
        table = next(filter(None, (shape(table) for shape in shapes)), table)
    return _without_undated(replace(table, parent=lambda row: row))


def _seasons_as_rows(table: Table) -> Table | None:
    """As in the R package mem, whose weeks are the rows' names."""
    spans = {h: span for h in table.headers if (span := periods.season_years(h))}
    week = table.first("week") or table.headers[0]
    if not spans or not periods.has_week_numbers(table, week) or table.has("year"):
        return None
    label = "season" if any(first < last for first, last in spans.values()) else "year"
    headers = {f"{a}/{b}" if a < b else str(a): header for header, (a, b) in spans.items()}
    return _stacked(replace(table, declared={**table.declared, "week": week}), headers, label)


def _delays_as_rows(table: Table) -> Table | None:
    """A reporting triangle. Bare numbers head one only if the last column ends before the first."""
    found = {h: match for h in table.headers if (match := _DELAY.fullmatch(h.lower()))}
    delays = {h: int(match["n"]) + bool(match["over"]) for h, match in found.items()}
    if not delays and "0" in table.headers:
        delays = {h: int(h) for h in table.headers if h.isdigit() and len(h) < 4}
        if len(table.distinct(max(delays, key=int)).by_row().iloc[-1]):
            return None
    if len(delays) < 2 or min(delays.values()) > 1 or len(set(delays.values())) < len(delays):
        return None
    return _stacked(table, {str(delay): header for header, delay in delays.items()}, "delay")


def _dates_as_rows(table: Table) -> Table | None:
    """Beside a column of dates, those that head columns are of the reports."""
    if len(dated := list(filter(looks_like_date, table.headers))) < 2:
        return None
    label = "as_of" if table.has("date") or table.has("week") else "date"
    return _stacked(table, {header: header for header in dated}, label)


def _stacked(table: Table, headers: dict[str, str], label: str) -> Table:
    """Without the empty cells: a report not yet due, or a week 53 that a year lacks."""
    table.note(f"each of the columns {listed(headers.values(), 5)} has the values of one {label}.")
    table = table.stacked({name: {"cases": header} for name, header in headers.items()}, label)
    return table.rows(table.distinct("cases").by_row() != "")


def _with_imports(table: Table) -> Table | None:
    """EpiEstim's two columns."""
    both = [h for h in table.headers if re.fullmatch("i?(local|imported)(cases)?", names.key(h))]
    if len(both) != 2 or table.reading.sum_over:
        return None
    table.note(f"the cases are the sum of {listed(both)}.")
    return table.with_values({"cases": sum(numerals.counts(table, h) for h in both)})


def _without_undated(table: Table) -> Table:
    """Counting by date gives a row for no date, last in each series. Elsewhere one is a slip."""
    times = list(filter(None, map(table.first, ("date", "week", "day"))))
    if not times or (header := table.first("cases") or table.first("ili")) is None:
        return table
    if not all("" in table.distinct(h, coded=False).texts for h in times):
        return table
    when = pd.concat([table.distinct(h, coded=False).by_row() for h in times], axis=1).sum(axis=1)
    opens = (when.duplicated() & (when != "")).shift(-1, fill_value=True)
    undated = (when == "") & (opens | (when.index == when.index[0]))
    if not undated.any() or (when == "").sum() > undated.sum() or undated.all():
        return table
    if lost := numerals.numbers(table.rows(undated), header, people=True).sum():
        table.note(
            f"{lost:,g} cases with no date, in {counted(undated.sum(), 'row')} of column "
            f"{shown(header)}, are left out."
        )
    return table.rows(~undated)
