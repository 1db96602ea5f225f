"""A curve's times: dates, day numbers or weeks, and whether it is daily or weekly."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.dates import dates
from flustan.tables.counts.linelist import date_header
from flustan.tables.table import Table
from flustan.tables.texts import shown

_TIMES = ("date", "day", "week")


@dataclass(frozen=True, eq=False)
class Times:
    header: str
    days: pd.Series  # floats; since 1970 if `dated`
    dated: bool
    weeks: bool  # the column names weeks, and `days` are their ends already


def times_of(table: Table) -> Times:
    kind = next((name for name in _TIMES if table.chosen(name)), None)
    kind = kind or next((name for name in _TIMES if table.has(name)), None)
    if kind is None:
        raise table.lacks("date", "column of dates, days or weeks")
    onset = date_header(table) if kind == "date" and not table.has("cases") else None
    header = onset or table.require(kind)
    texts = table.sample(header)
    if kind == "week" and periods.has_week_numbers(table, header):
        if not (table.has("year") or table.has("season")):
            return Times(header, _undated_weeks(table, header), dated=False, weeks=True)
    elif kind != "week" and not periods.has_week_labels(table, header):
        # Under `date`, a larger number is some program's count of days, not a day of the outbreak.
        small = r"-?\d{1,6}([.,]\d+)?" if kind == "day" else r"-?\d{1,3}(\.0)?"
        numbered = [text for text in texts if numerals.is_number(text) and "e" in text.lower()]
        numbered += [text for text in texts if re.fullmatch(small, text)]
        if 2 * len(numbered) > len(texts):
            return Times(header, numerals.ordinals(table, header), dated=False, weeks=False)
        return Times(header, _since_1970(dates(table, header)), dated=True, weeks=False)
    ends = _since_1970(periods.week_ends(table, header))
    table.refuse_any(
        (ends - ends.min()) % 7 > 0, header, "is not a whole number of weeks from the first date."
    )
    return Times(header, ends, dated=True, weeks=True)


def by_weeks(table: Table, times: Times, counts: str | None) -> Times:
    """Dates a week apart, or a row for every day and a count on one day of each, end weeks."""
    filled = times.days[table.distinct(counts).by_row() != ""] if counts else times.days
    for days, fewest in ((times.days, 2), (filled, 3)) if counts else ((times.days, 4),):
        if not times.weeks and _is_weekly(own := np.unique(days.dropna())) and len(own) >= fewest:
            rows = table.rows((times.days - own[0]) % 7 == 0)
            if not times.dated:
                ends = periods.ended(table, times.header, times.days[rows.cells.index])
            elif names.is_any(times.header, "report_date") and table.has("week"):
                ends = _since_1970(periods.week_column(rows)[1])
            else:
                ends = _since_1970(periods.week_ends(rows, times.header))
            return replace(times, days=ends.reindex(times.days.index), weeks=True)
    return times


def _is_weekly(days: np.ndarray) -> bool:
    return not (np.diff(days) % 7).any() and 7 in np.diff(days)


def _since_1970(values: pd.Series) -> pd.Series:
    return (values - pd.Timestamp(0).as_unit("s")).dt.days.astype(float)


def _undated_weeks(table: Table, header: str) -> pd.Series:
    weeks = periods.week_numbers(table, header)
    steps = np.diff(np.unique(weeks.dropna()))
    new_year = weeks.max() <= 53 and (
        (weeks.diff() < -40).sum() == 1 and (weeks.diff().dropna() > 0).mean() > 0.8
    )
    if new_year or (weeks.max() in (51, 52, 53) and weeks.min() <= 2 and steps.max() > 4):
        raise InputError(
            f"{table.name}: the weeks in column {shown(header)} seem to cross a new year. "
            "Add a column 'year', or write them like 2009-W42."
        )
    table.note("the weeks have no year, so week 1 is taken as days 1 to 7.")
    return weeks * 7


def refuse_irregular(table: Table, times: Times, cases: pd.Series, absent: str) -> None:
    """Counts that are not weekly must be daily."""
    days = cases.index.to_numpy()
    steps = np.diff(days)

    def refusal(at: int, cause: str) -> InputError:
        return table.refuse(times.days.index[times.days == days[at]][0], times.header, cause)

    if (cases > 0).sum() > 4 and _is_weekly(days[cases > 0]):
        raise refusal(
            int(np.argmax(cases > 0)),
            "falls on the only day of the week that ever has cases, so these look like weekly "
            "totals. Remove the rows of zeros between them.",
        )
    if np.median(steps) == 7 and (off := (days - days[np.argmax(steps == 7)]) % 7 > 0).any():
        raise refusal(
            int(off.argmax()),
            "is out of step with the other rows, which are a week apart. Correct it.",
        )
    if absent == "carried":
        return
    if (run := (steps[:-2] == 7) & (steps[1:-1] == 7) & (steps[2:] == 7)).any():
        raise refusal(
            int(run.argmax()),
            "starts a run of weekly rows in a daily table. Sum the days into weeks, or keep one "
            "part. If these are single days, add empty rows for the days between.",
        )
    if (steps == 1).mean() < 0.25 and absent != "zero":
        raise refusal(
            int(np.argmax(steps > 1)) + 1,
            f"comes {steps[steps > 1][0]} days after the row before it, and the table is neither "
            "daily nor weekly. If each count is of one day, add rows for the days between: "
            "0 for no cases, or empty for unobserved. If it holds their cases too, give "
            "--absent carried.",
        )
