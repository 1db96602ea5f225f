"""Line lists, which have a row for each case; and counts under a name that we do not know."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from flustan.choices.calendar import DESCRIPTIONS
from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import periods
from flustan.tables.columns.ages import by_age
from flustan.tables.columns.dates import dates
from flustan.tables.columns.numerals import answers, is_number
from flustan.tables.columns.units import numbers_rows, unit_of
from flustan.tables.counts.versions import report_dates
from flustan.tables.table import PLACES, TEXT, Table
from flustan.tables.texts import counted, shown

_IDENTIFIER = re.compile(
    r"id|(case|patient|person|record|subject|participant|study)(id|no|nr|number)?|name|initials"
)
COUNTING = re.compile(r"case|count|num|total|weight|anzahl|fall|(^|[\W_])n([\W_]|$)", re.IGNORECASE)
_CODE = re.compile(r".*(code|fips|zip|[\W_]id)|id[\W_].*|fips.*|lat|lon|.*itude")
_TIMES = ("age", "year", "week", "day", "month", "date")
# Counts that go by these names are taken only from a table that is not a line list.
_PERHAPS = ("notified", "reported", "positive", "I")


def is_line_list(table: Table, header: str, days: pd.Series) -> bool:
    """Counting the rows of a table of counts would be silently wrong, so doubt gives False."""
    if table.reading.line_list is not None or not table.headed:
        return bool(table.reading.line_list)
    others = [other for other in table.headers if other != header]
    identified = [other for other in others if _identifies(table, other)]
    figures = [other for other in _figures(table, others) if other not in identified]
    onsets = "onset" in names.key(header) or names.key(header) in names.keys(names.ONSET)
    if not figures and (is_uneven(days) or (onsets and (identified or not others))):
        return True
    if not identified or not is_uneven(days) or any(map(COUNTING.search, figures)):
        return False
    # The rows of a table of counts are numbered too, and their column may be called `id`.
    named = [h for h in identified if _IDENTIFIER.fullmatch(names.key(h))]
    by_case = any(onsets or names.key(h) != "id" or not numbers_rows(table, h) for h in named)
    top = table.aside(5000)
    counts = (h for h in candidates(top) if unit_of(top, h).adds)
    return by_case or not any(len(top.sample(header)) > 2 for header in counts)


def is_uneven(days: pd.Series) -> bool:
    """Counts by region or age have the same number of rows for nearly every date."""
    per_day = days.value_counts()
    return bool(per_day.max() > 1 and (per_day == per_day.max()).mean() <= 0.9)


def asked_line_list(table: Table, name: str) -> None:
    """`--line-list` counts rows, so it goes ill with a column of counts under `name`."""
    table.heed("line_list")
    if header := table.named(name):
        raise InputError(
            f"--line-list counts each row of {table.name} as one case, but --column takes the "
            f"counts from {shown(header)}. Keep one. To add up rows of counts, leave out "
            "--line-list and give --sum-over COLUMN."
        )
    for header in table.matches(name)[:1]:
        if set(table.sample(header)) - {"1"}:
            table.doubt(
                "counts_in_line_list",
                f"{table.name} is read as one case to a row, though its column {shown(header)} "
                "seems to count cases.",
                "If it does, leave out --line-list.",
            )


def other_counts(table: Table) -> str | None:
    """A column such as EpiEstim's `I`. Beside `S` and `R`, that one counts people now ill."""
    compartments = table.header_like("S") and table.header_like("R")
    found = (table.matches(name) for name in _PERHAPS[: -1 if compartments else None])
    return next((each[0] for each in found if len(each) == 1 and _figures(table, each)), None)


def candidates(table: Table) -> list[str]:
    """Columns of figures that are no constant, code, identifier or denominator."""
    return [
        header
        for header in _figures(table, table.headers)
        if table.cells[header].nunique() > 1
        and not (_identifies(table, header) or _CODE.fullmatch(header.lower()))
        and not names.is_any(
            header, *PLACES, "sex", "site", "covered", "population", "providers", "delay"
        )
        and not any(re.match(r"0\d", text) for text in table.sample(header))
    ]


def _identifies(table: Table, header: str) -> bool:
    cells = table.cells[header].iloc[:20_000]
    named = bool(_IDENTIFIER.fullmatch(names.key(header))) and cells.nunique() > 0.9 * len(cells)
    return named or numbers_rows(table, header)


def _figures(table: Table, headers: Sequence[str]) -> list[str]:
    """Those that could hold counts. Small ones may be withheld, as in `<5`."""
    timing = {table.chosen(name) for name in _TIMES}
    samples = {
        header: [text.lstrip("<") for text in table.sample(header)]
        for header in headers
        if header not in timing and not names.is_any(header, *_TIMES)
    }
    return [h for h, texts in samples.items() if 2 * sum(map(is_number, texts)) > len(texts)]


def date_header(table: Table) -> str | None:
    """Of a line list's many dates, the onset."""
    onsets = [header for header in table.headers if names.key(header) in names.keys(names.ONSET)]
    return table.chosen("date") or (onsets[0] if len(onsets) == 1 else None)


def by_week(table: Table, name: str, apart: Sequence[str | None], *, ages: bool = True) -> Table:
    """Under `--line-list`, a table with no column `name` as its rows' count by week and age.

    `apart` are headers whose values are counted apart. Counting `tested` counts `positive` too.
    """
    if not table.reading.line_list or (table.has(name) and not table.named(name)):
        return table
    asked_line_list(table, name)
    keys = {header: table.text(header) for header in dict.fromkeys(apart) if header}
    if ages and table.has("age"):
        table, keys["age"] = by_age(table)
    ends, reported = _week_ends(table)
    ones = pd.DataFrame({name: 1.0}, table.cells.index)
    if name == "tested":
        ones["positive"] = answers(table, table.require("positive", "result", "pcr", "influenza"))
    known = ones.assign(**keys, week=ends).dropna()
    if lacking := len(ones) - len(known):
        table.note(f"{counted(lacking, 'row')} with no date or no result left out.")
    if known.empty:
        raise InputError(f"{table.name} has no row with a date. Fill them in.")
    weeks = pd.date_range(known["week"].min(), known["week"].max(), freq="7D")
    counts = known.groupby([*keys, "week"])[list(ones)].sum()
    if keys:
        counts = counts.unstack(list(keys)).reindex(weeks).fillna(0)
        counts = counts.rename_axis("week").stack(list(keys)).dropna()
    else:
        counts = counts.reindex(weeks, fill_value=0).rename_axis("week")
    if reported is not None:
        counts = _by_version(table, counts, known, reported[known.index])
    cells = counts.astype(int).reset_index()
    days = {
        time: cells[time].dt.strftime("%Y-%m-%d") for time in ("week", "as_of") if time in cells
    }
    cells = cells.assign(**days).astype(str).astype(TEXT)
    table.note(
        f"read as a line list of {counted(len(known), 'row')}, counted by week. Cut off a first or "
        "last week that it covers only in part."
    )
    entries = table.entries(table.reading.column)
    for typed in (n for n, h in entries.items() if table.header_like(h) in table.record.used):
        table.heed(f"column {typed}")
    kept = {typed: h for typed, h in entries.items() if table.header_like(h) in keys}
    cells = cells.rename(columns={"week": "week ending"})
    made = replace(table, cells=cells, origin=lambda *cell: cell, parent=int)
    return made.with_options(column=kept, week_date="end", cumulative=False, sum_over=())


def _by_version(
    table: Table, counts: pd.DataFrame, rows: pd.DataFrame, reported: pd.Series
) -> pd.DataFrame:
    """`counts` as they stood on the day of the last report, and at each week before it."""
    keys, now = list(counts.index.names), reported.max()
    if undated := int(reported.isna().sum()):
        table.note(f"{counted(undated, 'row')} with no date of report taken as on time.")
    zeros = (0 * counts).reset_index()
    days = [rows["week"].where(~(reported > rows["week"]), reported), zeros["week"]]
    every = pd.concat([rows, zeros], ignore_index=True)
    weeks_ago = ((now - pd.concat(days, ignore_index=True)).dt.days // 7).clip(lower=0)
    every["as_of"] = now - pd.to_timedelta(7 * weeks_ago, "D")
    return every.groupby([*keys, "as_of"])[list(counts)].sum().groupby(keys).cumsum()


def _week_ends(table: Table) -> tuple[pd.Series, pd.Series | None]:
    """And the dates of the reports, for a model that takes versions."""
    for pooled in table.over:
        table.use(pooled)
    header = date_header(table) or table.find("date")
    if header is None or periods.has_week_labels(table, header):
        header, ends = periods.week_column(table)
        days = ends - pd.Timedelta(days=6)
    else:
        days, system = dates(table, header), table.reading.week_system or "iso"
        table.heed("week_system")
        table.note(f"its dates are gathered into {DESCRIPTIONS[system]}; see --week-system.")
        ends = days + pd.to_timedelta(periods.days_left(days, system), "D")
    return ends, report_dates(table, header, days) if table.role in ("counts", "ili") else None
