"""Ages and dates that have no one column by name: a band's two ends, or a date's three parts."""

import re
from dataclasses import replace

import pandas as pd

from flustan.choices.dates import week_of
from flustan.tables import names
from flustan.tables.columns.dates import looks_like_date
from flustan.tables.columns.periods import has_week_numbers
from flustan.tables.table import Table
from flustan.tables.texts import listed

_MATRICES = ("contacts", "holiday_contacts")  # whose `age from` and `age to` are two people's
_SERIES = (*names.CURVES, "counts", "history", "ili", "swabs", "subtypes", "gp", "lab")
_TIME = re.compile(
    "dat[aeu]|day|week|wk|start|begin|end|period|t[ie]m[ep]|woche|semaine|fecha|^column|^(to|bis)$"
)
_OTHER_EVENT = re.compile("birth|geburt|naissance|vaccin|updat|export|creat")


def joined(table: Table) -> Table:
    if table.role not in _MATRICES and table.has("age_min", "age_max") and not table.meant("age"):
        headers = [table.require("age_min"), table.require("age_max")]
        table = _with(table, "age", _bands(*(_whole(table, h) for h in headers)), headers)
    if table.has("day", "month", "year") and not table.has("date"):
        headers = [table.require(name) for name in ("year", "month", "day")]
        year, month, day = (_whole(table, header) for header in headers)
        if not (pd.to_numeric(day, errors="coerce") > 31).any():  # else the days of a study
            days = (year + "-" + month + "-" + day).mask(day == "", "")
            table = _with(table, "date", days, [headers[2], *headers[:2]])
    return _with_lone_dates(table)


def _bands(low: pd.Series, high: pd.Series) -> pd.Series:
    """Only the youngest band may lack its lower end, and only the oldest its upper."""
    lows, highs = (pd.to_numeric(ends, errors="coerce") for ends in (low, high))
    low = low.mask((low == "") & (highs == highs.min()), "0")
    is_open = high.str.lower().isin(["inf", "+", "max"]) | ((high == "") & (lows == lows.max()))
    bands = (low + "-" + high).mask((low == "") | (high == ""), "")
    return bands.mask(is_open, low + "+")


def _with_lone_dates(table: Table) -> Table:
    """A series whose one column of dates has a header that we do not know, but which says time."""
    is_series = table.role in _SERIES and table.headed
    if is_series and table.has("report_date") and not table.chosen("date"):
        # Cases are dated by their event. The date of their report tells the versions apart.
        events = [h for h in table.matches("date") if not names.is_any(h, "report_date")]
        if len(events := events or table.matches("event_date")) == 1:
            return replace(table, declared={**table.declared, "date": events[0]})
    if not is_series or table.has("date") or table.has("day"):
        return table
    week = table.first("week")
    placed = table.has("year") or table.has("season") or table.role in names.CURVES  # needs none
    if week and (placed or not has_week_numbers(table, week)):
        return table
    samples = {header: table.sample(header)[:20] for header in table.headers[:200]}
    dated = [header for header, texts in samples.items() if texts and all(map(_is_time, texts))]
    if len(dated) == 2 and any(map(names.starts_period, dated)):
        dated = list(filter(names.ends_period, dated))
    if len(dated) != 1 or not _TIME.search(key := names.key(dated[0])) or _OTHER_EVENT.search(key):
        return table
    return replace(table, declared={**table.declared, "date": dated[0]})


def _is_time(text: str) -> bool:
    return looks_like_date(text) or bool(week_of(text) and "w" in text.lower())


def _whole(table: Table, header: str) -> pd.Series:
    return table.distinct(header, coded=False).by_row(lambda text: text.removesuffix(".0"))


def _with(table: Table, name: str, values: pd.Series, headers: list[str]) -> Table:
    def origin(row: int, header: str) -> tuple[int, str]:
        return table.origin(row, headers[0] if header == name else header)

    table.note(f"the columns {listed(headers)} together give the {name}.")
    made = table.with_values({name: values})
    return replace(made, origin=origin, behind={**made.behind, name: tuple(headers)})
