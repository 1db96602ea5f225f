"""Tables with several reports of each date: versions, and reporting triangles."""

import datetime
from dataclasses import replace
from typing import Any

import pandas as pd

from flustan.choices.dates import week_of
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.dates import dates, holds_dates
from flustan.tables.columns.periods import week_ends
from flustan.tables.columns.repeats import PARTS, numbered, refuse_repeats
from flustan.tables.table import Table
from flustan.tables.texts import counted, shown


def _series(table: Table, time: str, ends: pd.Series) -> pd.DataFrame:
    labels = [h for h in table.headers if names.is_any(h, *PARTS) or h == table.chosen("location")]
    columns = {time: ends[table.cells.index]} | {h: table.cells[h] for h in (*labels, *table.over)}
    return pd.DataFrame(columns)


def as_versions(table: Table, header: str, time: str, ends: pd.Series, by: Any = None) -> Table:
    """With a column `as_of`, and under `header` all that was reported by then. Or else as it is."""
    keys = _series(table, time, ends)
    source, known = _known_on(table, time, keys[time], series := numbered(keys))
    if known is None:
        return table
    so_far = table.rows(known <= pd.Timestamp(by or known.max()))  # no later value is even read
    values = numerals.if_numbers(so_far, header, len(known))
    own = values.reindex(known.sort_values(kind="stable").index).dropna().groupby(series)
    falls = (own.last() < 0.7 * own.max())[(own.size() > 1) & (own.max() > 0)]
    # A version is seldom far below an earlier one. Late additions nearly always are.
    most = max(own.ngroups / 2, 2) if source == table.first("as_of") else len(falls) / 10
    if falls.sum() > most:
        refuse_repeats(table, keys.assign(**{source: known}), ignore=[header])
        table.note(f"each {shown(source)} adds to its date's earlier reports. An empty one adds 0.")
        table = table.with_values({header: own.cumsum().clip(0).reindex(known.index)})
        table = table.with_options(cumulative=False)
    table = table.with_values({source: known.dt.strftime("%Y-%m-%d")})
    return replace(table, declared={**table.declared, "as_of": source})


def _known_on(table: Table, time: str, ends: pd.Series, series: pd.Series) -> tuple:
    """The column that dates the reports, and those dates: from a date, a week or a delay."""
    for name in ("as_of", "issue", "report_date", "delay"):
        header = table.find(name) if name == "as_of" else table.first(name)
        if header in (None, time) or not (texts := table.sample(header := str(header))):
            continue
        if name != "as_of" and table.cells[header].groupby(series).nunique().max() < 2:
            continue
        if all(map(week_of, texts)):  # a week's issue comes out on the Friday after it
            issues = table.with_options(column={"week": header}, week_system="mmwr")
            issues = replace(issues, cells=table.cells[[header]], notes=[])
            return header, week_ends(issues, header, required=True) + pd.Timedelta(days=6)
        if name == "as_of" or holds_dates(table, header):
            return header, dates(table, header, required=True)
        if name == "delay":
            delays = numerals.ordinals(table, header, required=True)
            weekly = ends.dt.day_of_week.nunique() == 1 and (delays % 7).any()
            return header, ends + pd.to_timedelta(delays * (7 if weekly else 1), "D")
    return "", None


def newest(table: Table, header: str, time: str, ends: pd.Series, until: object = None) -> Table:
    """Each date's last report, for a model that takes no versions, and stops at `until`."""
    table = as_versions(table, header, time, ends)
    if (source := table.chosen("as_of")) is None:
        return table
    keys, known = _series(table, time, ends), dates(table, source).sort_values(kind="stable")
    refuse_repeats(table, keys.assign(**{source: known}), ignore=[header])
    own = numerals.numbers(table, header, people=True)[known.index].dropna().groupby(numbered(keys))
    # A date is incomplete if it is younger than the wait for the last 3% of all reports.
    later = own.diff().groupby(known - keys[time]).sum()[::-1].cumsum()
    wait = later.index[later > 0.03 * own.last().sum()].max()
    last = pd.Timestamp(until) if isinstance(until, datetime.date) else keys[time].max()
    days = keys[time][keys[time] <= last]
    step = 1 if keys[time].dt.day_of_week.nunique() > 1 else 7
    if len(late := days[days > known[keys[time] == keys[time].max()].max() - wait]):
        table.doubt(
            "incomplete",
            f"{table.name}: reports are still coming for its last {counted(late.nunique(), 'date')}"
            f", so the counts from {late.min():%Y-%m-%d} on are incomplete.",
            f"Leave them out with --end {late.min() - pd.Timedelta(days=step):%Y-%m-%d}.",
        )
    table.note(f"each date has its newest value by {shown(source)}.")
    return table.rows(table.cells.index.isin(own.tail(1).index)).without([source])
