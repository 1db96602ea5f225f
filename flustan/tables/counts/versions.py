"""Tables with several reports of each date: versions, and reporting triangles."""

import numpy as np
import pandas as pd

from flustan.choices.calendar import week_end
from flustan.choices.dates import week_of
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.dates import DATES, dates, looks_like_date
from flustan.tables.columns.repeats import PARTS, numbered, refuse_repeats
from flustan.tables.table import Table
from flustan.tables.texts import counted, shown

AS_OF = "as_of"


def as_versions(table: Table, header: str, time: str, ends: pd.Series) -> Table:
    """With a column AS_OF, and under `header` all that was reported by then. Or else as it is."""
    labels = [h for h in table.headers if names.is_any(h, *PARTS) or h == table.chosen("location")]
    keys = table.cells[list(dict.fromkeys([*labels, *table.over]))].assign(**{time: ends})
    series = numbered(keys)
    source, known = _known_on(table, time, ends[table.cells.index], series)
    if known is None:
        return table
    values = numerals.numbers(table, header, people=True)[known.sort_values(kind="stable").index]
    own = values.dropna().groupby(series)
    falls = (own.last() < 0.7 * own.max())[(own.size() > 1) & (own.max() > 0)]
    # A version is seldom far below an earlier one. Late additions nearly always are.
    if len(falls) > 2 and falls.mean() > (0.5 if source == table.first(AS_OF) else 0.1):
        refuse_repeats(
            table, keys.assign(**{source: known})[[time, *labels, source]], ignore=[header]
        )
        table.note(f"each {shown(source)} adds to the earlier reports of its date.")
        table = table.with_values({header: own.cumsum().clip(0).reindex(known.index)})
    column = source if source == table.first(AS_OF) else AS_OF
    return table.with_values({column: known.dt.strftime("%Y-%m-%d")}, source)


def _known_on(table: Table, time: str, ends: pd.Series, series: pd.Series) -> tuple:
    """The column that dates the reports, and those dates: from a date, a week or a delay."""
    for name in (AS_OF, "issue", "report_date", "delay"):
        header = table.find(name) if name == AS_OF else table.first(name)
        if header in (None, time) or not (texts := table.sample(header := str(header))):
            continue
        if name != AS_OF and table.cells[header].groupby(series).nunique().max() < 2:
            continue
        if all(map(week_of, texts)):  # a week's issue comes out on the Friday after it
            weeks = table.distinct(header).parse(lambda t: week_end(*week_of(t), "mmwr"), DATES)
            return header, weeks + pd.Timedelta(days=6)
        if name == AS_OF or all(map(looks_like_date, texts)):
            return header, dates(table, header, required=True)
        if name == "delay":
            delays = numerals.ordinals(table, header, required=True)
            weekly = ends.dt.day_of_week.nunique() == 1 and (delays % 7).any()
            return header, ends + pd.to_timedelta(delays * (7 if weekly else 1), "D")
    return "", None


def newest(table: Table, header: str, time: str, ends: pd.Series) -> Table:
    """Each date's last report, for a model that takes no versions."""
    table = as_versions(table, header, time, ends)
    if (source := table.find(AS_OF)) is None or table.cells[source].nunique() < 2:
        return table
    known, ends = dates(table, source), ends[table.cells.index]
    labels = [h for h in table.headers if names.is_any(h, *PARTS) or h in table.over]
    keys = table.cells[labels].assign(**{time: ends})
    refuse_repeats(table, keys.assign(**{source: known})[[time, *labels, source]], ignore=[header])
    given = numerals.numbers(table, header, people=True).dropna()
    own = given[known[given.index].sort_values(kind="stable").index].groupby(numbered(keys))
    # The delay by which 97% of the late reports were in.
    added = own.diff().groupby(known - ends).sum()
    waits = added.index[added[::-1].cumsum()[::-1] > 0.03 * own.last().sum()]
    late = ends[ends > known[given.index].max() - waits.max()] if len(waits) else ends[:0]
    if len(late):
        table.doubt(
            "incomplete",
            f"{table.name}: the last {counted(late.nunique(), 'count')}, from "
            f"{late.min():%Y-%m-%d}, are incomplete: earlier dates gained reports for longer.",
            f"Leave them out with --end {ends[ends < late.min()].max():%Y-%m-%d}.",
        )
    table.note(f"each date has its newest value by {shown(source)}.")
    return table.rows(np.isin(table.cells.index, own.tail(1).index)).without([source])
