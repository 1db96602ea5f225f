"""Columns of dates. The order of day and month is judged for a whole column, never for one cell."""

import datetime
import re

import numpy as np
import pandas as pd

from flustan.choices.dates import NUMERIC, bare_text, date_of, in_order, month_number, plain_parts
from flustan.tables.table import Distinct, Table
from flustan.tables.texts import flag, shown

DATES = "datetime64[s]"

_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?", re.ASCII)
# 1970 to 2099. Day counts from R, Stata and SAS are smaller, and would pass for earlier dates.
_SERIALS = range(25569, 73051)
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_CLOCK = r"(?:T|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)? ?(Z|UTC|GMT|[+-][\d:]{2,5})?$"
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def dates(table: Table, header: str, *, required: bool = False) -> pd.Series:
    """Dates, and NaT where there is none. A time of day is dropped."""
    column = table.distinct(header, without=_time_of_day(table.sample(header)))
    bare = {text: bare_text(text) for text in column.present}
    numeric = {text: found for text in bare if (found := NUMERIC.fullmatch(bare[text]))}
    order = _order(column, numeric) if numeric else ""

    def date(text: str) -> datetime.date:
        if (serial := _SERIAL.fullmatch(bare[text])) and int(serial[1]) in _SERIALS:
            table.note(f"numbers in column {shown(header)} are read as a spreadsheet's dates.")
            return _SERIAL_ZERO + datetime.timedelta(int(serial[1]))
        parts = in_order(numeric[text], order) if text in numeric else plain_parts(bare[text])
        if parts is None or (day := date_of(parts)) is None:
            how = f" when read {_ORDERS[order]}, like the rest" if text in numeric else ""
            raise ValueError(
                f"is not a date{how}. Write it like 2009-05-31, with its year, or if it stands "
                f"for no value, give {flag('missing', text)}."
            )
        if len(parts[0]) == 2:
            table.note(f"the year {parts[0]} in column {shown(header)} is read as {day.year}.")
        return day

    values = column.parse(date, DATES, required)
    _refuse_half_converted(column, numeric, values)
    return _at_midnight(table, header, values)


def _at_midnight(table: Table, header: str, days: pd.Series) -> pd.Series:
    """Software stores a date as a midnight, and then shows that in UTC, or UTC's in its own zone.

    Such a column has one time of day in winter, and another in summer.
    """
    zones = {m[0]: m[1] for text in table.sample(header) if (m := re.search(_CLOCK, text))}
    if not 0 < len(zones) < 3:
        return days
    hours = pd.Series({clock: _hours_in_utc(clock) for clock in zones})
    if re.search("[1-9]", zone := "".join(filter(None, zones.values()))):
        next_day = hours == 24
    else:  # midnight in New Zealand is at 11:00 UTC. With no zone, only Europe's are likely
        next_day = hours >= (11 if zone else 22)
    daily = np.ptp(hours.to_numpy()) in (0, 1, 23) and not (hours % 0.25).any()
    if not (daily and next_day.any()) or set(hours) == {12}:
        return days
    late = table.cells[header].str.endswith(tuple(hours.index[next_day])).astype(bool)
    message = (
        f"the times in column {shown(header)} look like midnights in another zone, so "
        f"{shown(table.cells[header][late].iloc[0])} stands for the next day."
    )
    if zone and hours.max() >= 21:
        table.note(message)
    else:
        table.doubt("midnights", f"{table.name}: {message}", "If not, give dates with no times.")
    return days.mask(late, days + pd.Timedelta(days=1)).astype(DATES)


def _hours_in_utc(clock: str) -> float:
    """From the start of the date beside it."""
    moment = pd.to_datetime(f"1970-01-01 {clock.lstrip('T, ')}", errors="coerce", utc=True)
    return np.nan if pd.isna(moment) else moment.timestamp() / 3600


def looks_like_date(text: str) -> bool:
    if not 6 <= len(text) < 60:
        return False
    bare = bare_text(text)
    return bool(NUMERIC.fullmatch(bare) or ((parts := plain_parts(bare)) and date_of(parts)))


def holds_dates(table: Table, header: str) -> bool:
    texts = table.sample(header)[:20]
    return bool(texts) and all(looks_like_date(text) or _SERIAL.fullmatch(text) for text in texts)


def mangled_pairs(text: str) -> set[tuple[int, int]]:
    """The numbers, smaller first, that a spreadsheet may have taken for this date: 5-14, 1/40."""
    text = bare_text(text)
    words = re.findall(r"[0-9]+|[^\W0-9_]+", text)
    if len(words) == 2:
        name, number = sorted(words, key=str.isdigit)
        month = month_number(name)
        if not (month and number.isascii() and number.isdigit() and len(number) in (1, 2, 4)):
            return set()
        return {(min(month, int(number) % 100), max(month, int(number) % 100))}
    if found := NUMERIC.fullmatch(text):
        days = [date_of(in_order(found, order)) for order in ("dmy", "mdy")]
    elif (serial := _SERIAL.fullmatch(text)) and int(serial[1]) < _SERIALS.stop:
        days = [_SERIAL_ZERO + datetime.timedelta(int(serial[1]))]
    else:
        days = [date_of(parts)] if (parts := plain_parts(text)) else []
    # It reads day and month of the present year, or else month and year on the first.
    pairs = {(day.month, day.day) for day in days if day and day.year >= 1990}
    pairs |= {(day.month, day.year % 100) for day in days if day and day.day == 1}
    return {(min(pair), max(pair)) for pair in pairs}


def _time_of_day(sample: list[str]) -> str:
    """A pattern to cut first, or each of a million timestamps would be parsed by itself."""
    if sample and all(map(_SERIAL.fullmatch, sample)):
        return r"[.,]\d{5,}$"
    timed = any(":" in text for text in sample)
    return _CLOCK * timed


def _order(column: Distinct, numeric: dict[str, re.Match[str]]) -> str:
    table, first = column.table, next(iter(numeric))
    asked = table.reading.date_order
    short_years = all(len(found[3]) == 2 for found in numeric.values())
    orders = ["dmy", "mdy", *["ymd"] * (short_years and ("-" in first or asked == "ymd"))]
    readings = {
        order: [date_of(in_order(found, order)) for found in numeric.values()] for order in orders
    }
    possible = [order for order in orders if all(readings[order])]
    if not possible:  # parsing then points at the date that does not fit
        return asked if asked in orders else max(orders, key=lambda o: sum(map(bool, readings[o])))
    # The flag may be meant for another table, but a slip or two does not overturn it.
    if asked in orders and readings[str(asked)].count(None) <= len(numeric) / 4:
        order = str(asked)
    elif all(readings[order] == readings[possible[0]] for order in possible) or (
        "dmy" in possible and all("." in text[:3] for text in numeric)  # nobody writes 12.31.2020
    ):
        order = possible[0]
    else:
        one, other = (readings[order] for order in possible[:2])
        at = next((at for at in range(len(one)) if one[at] != other[at]), 0)
        choices = " or ".join(f"{readings[o][at]} (--date-order {o})" for o in possible)
        raise column.refuse(list(numeric)[at], f"could be {choices}. Say which.")
    table.note(f"dates in column {shown(column.header)} are read {_ORDERS[order]}.")
    return order


def _refuse_half_converted(
    column: Distinct, numeric: dict[str, re.Match[str]], values: pd.Series
) -> None:
    """A spreadsheet set to the other order swaps day and month only where it can."""
    if not numeric or len(numeric) == len(column.present):
        return
    as_text = pd.Series([text in numeric for text in column.texts]).to_numpy()[column.positions]
    converted = values[~as_text].dropna()
    swappable = converted[converted.dt.day != converted.dt.month]
    if (values[as_text].dt.day > 12).all() and converted.dt.day.max() <= 12 and len(swappable):
        raise column.table.refuse(
            swappable.index[0],
            column.header,
            f"may have its day and month swapped: dates after the 12th are written otherwise "
            f"({shown(next(iter(numeric)))}), as when a spreadsheet converts only those it can. "
            "Check them against the source, and write all the dates one way.",
        )
