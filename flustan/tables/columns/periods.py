"""Columns that name weeks: by label, by year and number, or by a date."""

import datetime
import re
from contextlib import suppress
from itertools import permutations

import pandas as pd

from flustan.choices import calendar
from flustan.choices.calendar import WeekSystem
from flustan.choices.dates import FIRST_YEAR, LAST_YEAR, WEEK_WORD, week_of
from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.dates import DATES, dates, holds_dates
from flustan.tables.table import Table
from flustan.tables.texts import flag, shown

_NUMBER = re.compile(rf"(?:{WEEK_WORD}[ .]?)?(\d{{1,3}})(?:\.0)?", re.I)


def week_column(table: Table) -> tuple[str, pd.Series]:
    """The header that dates the rows, and the last day of each row's week."""
    header = table.chosen("week") or table.chosen("date") or table.find("week")
    yearless = not (table.has("year") or table.has("season"))
    if header is None or (yearless and has_week_numbers(table, header)):
        header = table.find("date") or header
    if header is None:
        raise table.lacks("week", "column of weeks or dates")
    ends = week_ends(table, header, required=True)
    weekdays = ends.dt.day_of_week
    table.refuse_any(
        weekdays != weekdays.mode()[0],
        header,
        "is not a whole number of weeks from the other rows. This table must be weekly: "
        "correct the date, or sum the days into weeks.",
    )
    for stray in strays(table, header, (ends - ends.min()).dt.days, 300).values():
        table.doubt("stray_date", str(stray), "If it is right, nothing needs doing.")
    return header, ends


def strays(table: Table, header: str, days: pd.Series, gap: float) -> dict[int, InputError]:
    """A few rows far before the rest (under 0) or after them (-1) may have a mistyped year."""
    found, ordered = {}, days.dropna().sort_values()
    for end, near in ((0, ordered), (-1, ordered[::-1])):
        steps = near.diff().abs().iloc[1 : 2 + len(near) // 50]
        if len(near) > 5 and steps.max() > gap:
            cause = f"is {steps.max():,.0f} days from the other dates. Check its year and month."
            found[end] = table.refuse(near.index[0], header, cause)
    return found


def day_column(table: Table, *synonyms: str, required: bool = False) -> tuple[str, pd.Series]:
    """The header that dates single events, and their dates. A week stands for its middle."""
    header = table.chosen("week") or table.find("date", *synonyms) or table.find("week")
    if header is None:
        raise table.lacks("date")
    numbered = has_week_numbers(table, header) and header == table.find("week")
    if not (numbered or has_week_labels(table, header)):
        return header, dates(table, header, required=required)
    table.note(f"each week in column {shown(header)} stands for its middle day.")
    return header, week_ends(table, header, required=required) - datetime.timedelta(3)


def week_ends(table: Table, header: str, *, required: bool = False) -> pd.Series:
    """The last day of each row's week. Weeks are ISO's unless the user or the table says."""
    if (shown_ends := _shown_ends(table, header)) is not None:
        return shown_ends
    if has_week_labels(table, header):
        pairs = table.distinct(header, coded=False).parse(_label, object, required)
    elif has_week_numbers(table, header):
        weeks = week_numbers(table, header, required=required)
        years = _years(table, header, weeks)
        each = [None if pd.isna(w) else (int(y), int(w)) for y, w in zip(years, weeks, strict=True)]
        pairs = pd.Series(each, weeks.index, object)
    else:
        return ended(table, header, dates(table, header, required=required))
    present = set(pairs.dropna())
    for year, week in sorted(present):
        if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= week <= 53):
            cause = f"would be week {week} of {year}, which does not exist. Correct it."
            table.refuse_any(pairs.isin([(year, week)]), header, cause)
    system = _system(table, header, pairs)
    ends = {pair: calendar.week_end(pair[0], pair[1], system) for pair in present}
    return pd.Series([ends.get(pair) for pair in pairs], index=pairs.index, dtype=DATES)


def _shown_ends(table: Table, header: str) -> pd.Series | None:
    """Where a second date, or a week's number beside a date, settles which days a week has."""
    if (table.export and table.export.weeks) or table.cells.empty:
        return None
    found = {}
    for other in dict.fromkeys([header, *table.headers[:100]]):
        if holds_dates(table, other):
            with suppress(InputError):
                found[other] = dates(table.aside(len(table.cells)), other, required=True)
    week = table.first("week") if header in found else header
    for first, last in permutations(found, 2):
        spans = [{6}, {7 if names.starts_period(first) else 6}]  # an end may be the next start
        if header in (first, last, week) and set((found[last] - found[first]).dt.days) in spans:
            table.note(f"each week runs from {shown(first)} to {shown(table.use(last))}.")
            return dates(table, first) + datetime.timedelta(6)
    date = header if header in found else table.first("date")
    if week is None or week in found or date not in found or names.is_any(date, "report_date"):
        return None
    labels, days, fits = table.distinct(week, coded=False), found[date], []
    numbers = labels.by_row(lambda t: int((week_of(t) or re.findall(r"\d+", t)[:1] or [0])[-1]))
    usual = table.reading.week_system or _headed_system(week)
    for system in dict.fromkeys([usual, "iso", "mmwr"]):
        left = days_left(days, system)
        ends = days + pd.to_timedelta(left, "D")
        own = ends.map({end: calendar.week_ending(end)[1] for end in ends.unique()})
        if left.nunique() == 1 and (own == numbers).mean() >= 0.8:
            fits.append(int(left.iloc[0]))
    placed = has_week_labels(table, week) or table.has("year") or table.has("season")
    if placed and left.nunique() == 1 and not (fits or table.named("week") or table.named("date")):
        message = f"{table.name}: the dates in {shown(date)} are not in the weeks of {shown(week)}."
        either = f"{flag('column', f'date={date}')} or {flag('column', f'week={week}')}"
        table.doubt("dates_disagree", message, f"Say which is right: {either}.")
    # A week's own first or last day says more than a day within it. So does a header.
    headed = [6] if names.starts_period(date) else [0] if names.ends_period(date) else []
    for left in headed or sorted(fits, key=lambda left: left not in (0, 6)):
        if left in fits:
            table.note(f"each {shown(date)} is in the week that {shown(table.use(week))} numbers.")
            return dates(table, date) + datetime.timedelta(left)
    return None


def days_left(days: pd.Series, system: WeekSystem) -> pd.Series:
    """From each date to the end of its week: a Saturday for MMWR, and a Sunday for ISO."""
    return ((5 if system == "mmwr" else 6) - days.dt.day_of_week) % 7


def _headed_system(header: str) -> WeekSystem:
    return "mmwr" if re.match("mmwr|cdc|epiweek", names.key(header)) else "iso"


def ended(table: Table, header: str, times: pd.Series) -> pd.Series:
    """Weekly dates or day numbers, moved to the end of the week if they mark its start."""
    by_header = "start" if names.starts_period(header) else "end"
    table.heed("week_date")
    if (table.reading.week_date or by_header) == "end":
        table.note(
            f"each value of {shown(header)} is taken as the last day of its week; "
            "--week-date start makes it the first."
        )
        return times
    table.note(f"each value of {shown(header)} starts its week, which ends six days later.")
    return times + (datetime.timedelta(6) if times.dtype.kind == "M" else 6)


def has_week_labels(table: Table, header: str) -> bool:
    """Whether the column is mostly like `2009-W42`. Like `2009-10`, it must be headed as weeks."""
    texts = table.sample(header)
    labels = [text for text in texts if week_of(text)]
    weekly = names.is_any(header, "week") or table.chosen("week") == header
    if not weekly:
        labels = [text for text in labels if re.search("[a-z]", text, re.I)]
    return 2 * len(labels) > len(texts)


def has_week_numbers(table: Table, header: str) -> bool:
    texts = table.sample(header)
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts)


def week_numbers(table: Table, header: str, *, required: bool = False) -> pd.Series:
    def number(text: str) -> int:
        if found := _NUMBER.fullmatch(text):
            return int(found[1])
        raise ValueError("is not a week's number, like the rest. Correct it, or remove the row.")

    return table.distinct(header, coded=False).parse(number, float, required)


def season_years(text: str) -> tuple[int, int] | None:
    """The years of a season written like 2017-18, 2017/2018 or 2017."""
    form = r"(?:[a-z]*s[ae]+i?son[ _.]?|x)?(\d{4})(?:\s*(?:[-–/_.]|to|bis|and)\s*(\d{4}|\d\d))?"
    found = re.fullmatch(form + "(?: season)?", text.strip().lower(), re.ASCII)
    if not found or not FIRST_YEAR <= (year := int(found[1])) < LAST_YEAR:
        return None
    if found[2] is None:
        return year, year
    return (year, year + 1) if str(year + 1).endswith(found[2]) else None


def _label(text: str) -> tuple[int, int]:
    if found := week_of(text):
        return found
    raise ValueError("is not a week. Write it like 2009-W42, or remove the row.")


def _years(table: Table, header: str, weeks: pd.Series) -> pd.Series:
    source = table.find("year") or table.find("season")
    if source is None:
        raise InputError(
            f"{table.name}: column {shown(header)} numbers the weeks, but no column gives their "
            "year. Add a column 'year', or write the weeks like 2009-W42."
        )
    spans = table.text(source).map(season_years)
    if not any(span and span[0] != span[1] for span in spans):
        if not table.has("year"):  # season 2017 may be the winter that starts or ends in it
            raise table.lacks("year")
        years = numerals.ordinals(table, source)
        table.refuse_any(years.isna() & weeks.notna(), source, "needs the year of its week.")
        _refuse_season_years(table, source, years, weeks)
        return years
    table.refuse_any(spans.isna(), source, "is not a season. Write it like 2017-18.")
    order = weeks[spans == spans.iloc[0]].dropna().drop_duplicates()
    if len(order) > 51 and order.iloc[0] > 26 and (order.diff() < 0).sum() == 1:  # a whole year
        return spans.str[0].where(weeks >= order.iloc[0], spans.str[1])
    table.refuse_any(
        weeks.between(27, 34),
        header,
        "could fall in either year of its season. Add a column 'year', or write it like 2009-W30.",
    )
    return spans.str[0].where(weeks > 30, spans.str[1])


def _refuse_season_years(table: Table, header: str, years: pd.Series, weeks: pd.Series) -> None:
    """Weeks 40 to 52 and then 1 to 20, all under one year, are a winter and not that year."""
    pairs = pd.DataFrame({"year": years, "week": weeks}).dropna().drop_duplicates()
    steps = pairs.diff()
    wraps = (steps["year"] == 0) & (steps["week"] <= -50)
    if wraps.any() and (steps["week"] == 1).mean() > 0.4:
        raise table.refuse(
            wraps.idxmax(),
            header,
            "stays the same though the weeks start again, so it seems to name a season. "
            "Give each week its own year, or write the season like 2017-18.",
        )


def _system(table: Table, header: str, pairs: pd.Series) -> WeekSystem:
    present, asked = set(pairs.dropna()), table.reading.week_system
    table.heed("week_system")

    def impossible(system: WeekSystem) -> list[tuple[int, int]]:
        return [(year, week) for year, week in present if week > calendar.weeks_in(year, system)]

    def skipped(system: WeekSystem) -> list[int]:
        turns = (y for y, week in present if week == 52 and (y + 1, 1) in present)
        years = (year for year in turns if calendar.weeks_in(year, system) > 52)
        return sorted(year for year in years if (year, 53) not in present)

    headed = names.key(header).startswith(("iso", "mmwr", "cdc"))
    stated, system = headed or asked, _headed_system(header)
    if asked and (not headed or impossible(system)):
        system = asked
    other: WeekSystem = "mmwr" if system == "iso" else "iso"
    if impossible(system) and not stated and not impossible(other):
        system, other = other, system
    ours, theirs = calendar.DESCRIPTIONS[system], calendar.DESCRIPTIONS[other]
    for year, _ in sorted(impossible(system)):
        cause = f"is a week 53, which {year} lacks in {ours}"
        cause += f", and in {theirs} too" * (calendar.weeks_in(year, other) < 53) + ". Correct it"
        offer = f", or give --week-system {other}" * (not impossible(other) and not table.export)
        table.refuse_any(pairs.isin([(year, 53)]), header, f"{cause}{offer}.")
    table.note(f"weeks are read as {ours}{f'; --week-system {other} changes that' * (not stated)}.")
    for year in skipped(system):
        if not stated and not skipped(other) and not impossible(other):
            raise InputError(
                f"{table.name} goes from week 52 of {year} to week 1. In {ours} a week 53 lies "
                f"between them; in {theirs} none does. Say which these are: --week-system iso or "
                "--week-system mmwr."
            )
        table.note(f"{year} has a week 53, for which there is no row.")
    return system
