"""The tables `swabs` and `subtypes`."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows
from flustan.tables.columns.sums import Measures
from flustan.tables.columns.viruses import identity_of
from flustan.tables.conventions import one_source
from flustan.tables.counts import picking, weekly
from flustan.tables.counts.linelist import by_week
from flustan.tables.counts.picking import is_season, series_of
from flustan.tables.counts.versions import newest
from flustan.tables.counts.weekly import Weekly
from flustan.tables.options import Reading
from flustan.tables.sentinel.subtypes import UNTYPED, as_columns, counting, kinds, positives
from flustan.tables.source import Source, Table, open_table
from flustan.tables.texts import counted, folded, listed, shown

UNSUBTYPED = "unsubtyped"  # beside one subtype's positives: its share of those of its type alone


def read_swabs(
    source: Source,
    reading: Reading,
    *,
    ili: Weekly,
    country: str | None = None,
    pool: str | None = None,
    subtype: str | None = None,
) -> Weekly:
    """Columns `week, age, tested, positive`, for the weeks and series of `ili`, dated as it is.

    `ili` was read under the same `pool`. Swabs that lack that column serve every series.
    """

    def measure(table: Table) -> pd.DataFrame:
        tested, named = tests_of(table), bool(subtype and table.has("subtype"))
        positive = positives(table, tested, None if named else subtype)
        counts = {"tested": tested, "positive": positive}
        if named and (header := table.header_like(UNSUBTYPED)):
            counts[UNSUBTYPED] = numerals.counts(table, header).fillna(0)
        return pd.DataFrame(counts)

    swabs = _read(source, "swabs", reading, measure, ili, country, pool, subtype, [subtype or ""])
    return replace(swabs, frame=swabs.frame.assign(subtype=subtype)) if subtype else swabs


def read_kinds(
    source: Source,
    role: str,
    reading: Reading,
    *,
    ili: Weekly,
    country: str | None = None,
    pool: str | None = None,
    wanted: Sequence[str] = (),
) -> Weekly:
    """The same, with the columns of `subtypes.kinds`. The table `subtypes` has those alone."""

    def measure(table: Table) -> pd.DataFrame:
        found = kinds(table, wanted)
        if role == "subtypes":
            return found.drop(columns=UNTYPED, errors="ignore")
        tested = tests_of(table)
        if table.has("positive"):
            total = positives(table, tested, None)
        elif found.columns.empty:
            raise table.lacks("positive")
        else:
            total = found.sum(axis=1, skipna=False)
        return found.assign(tested=tested, positive=total)

    return _read(source, role, reading, measure, ili, country, pool, None, wanted)


def by_type(
    table: Table, pool: str | None = None, subtype: str | None = None
) -> tuple[Table, str, pd.Series]:
    """With a column for each virus, if it had rows; and its `week_column`."""
    table = by_week(table, "tested", [pool and picking.pool_header(table, pool)])
    week, ends = periods.week_column(table)
    if table.has("subtype"):
        places = [table.find("country"), pool and picking.pool_header(table, pool), *table.over]
        keys = [week, *map(table.find, ("year", "season", "age")), *places]
        table = as_columns(table, keys, subtype)
    return table, week, ends


def measures_of(table: Table, wanted: Sequence[str] = ()) -> Measures:
    negative = None if table.has("tested") else table.find("negative")
    counts = [*counting(table, wanted), *filter(None, [negative])]
    if not counts and table.over:
        raise table.lacks("positive")
    return Measures(counts, list(filter(None, [table.find("tested")])))


def tests_of(table: Table) -> pd.Series:
    if not table.has("tested") and (negative := table.find("negative")):
        return numerals.counts(table, negative) + numerals.counts(table, table.require("positive"))
    header = table.require("tested")
    if weekly.is_shared(table, header):
        raise InputError(f"{table.name} has positives by age, but not {shown(header)}. Give both.")
    return numerals.counts(table, header)


def _read(
    source: Source,
    role: str,
    reading: Reading,
    measure: Callable[[Table], pd.DataFrame],
    ili: Weekly,
    country: str | None,
    pool: str | None,
    subtype: str | None,
    wanted: Sequence[str],
) -> Weekly:
    def in_time(table: Table) -> bool:
        first, last = ili.frame["week"].min(), ili.frame["week"].max()
        return bool(periods.week_column(table)[1].between(first, last).any())

    opened = open_table(source, role, reading, suits=in_time)
    table = picking.one_country(opened, country, pool)
    if table.has("as_of") or table.has("tested", "report_date"):
        (week, ends), (first, *rest) = (
            periods.week_column(table),
            measures_of(table, wanted).headers,
        )
        table = newest(table, first, week, ends, ili.as_of, also=rest)[0]
    table, week, ends = by_type(table, pool, subtype)
    table = _of_subtype(table, subtype)
    series = None if is_season(pool) else series_of(table, pool)
    ends = _in_step(table, ends[table.cells.index], ili)
    inside = _in_weeks_of(table, ends, ili, pool)
    # Running totals are judged on the whole season: in its first weeks, any count only rises.
    seasons = ends.map({end: picking.season_of(end) for end in ends.unique()})
    table = table.rows(inside if table.export else seasons.isin(seasons[inside]))
    apart = seasons if is_season(pool) else series
    cells = pd.DataFrame({"week": ends, "series": "" if apart is None else apart})
    table = ages_as_rows(one_source(table, cells.loc[table.cells.index]), "positive", "tested")

    table, rows = weekly.keyed(table, week, ends, series, measures_of(table, wanted))
    counts = measure(table)
    if counts.columns.empty:
        raise table.lacks("subtype", "columns by subtype, such as H1N1, H3N2 and B")
    rows = rows.join(counts)
    headers = {name: table.find(name) or table.find("tested") or week for name in counts}
    if table.export is None:
        rows = _as_new_counts(table, rows, headers)
    frame = weekly.gathered(table, week, rows, headers)
    frame = frame[frame["week"].isin(ends[inside])]
    frame = _usable(table, frame) if "tested" in frame else frame
    if pool:
        frame = _for_each_series(table, frame, ili, pool, shared=series is None)
    return weekly.finished(opened, table, frame, pool, role)


def _as_new_counts(table: Table, rows: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    """The subtypes are running totals if the tests and the positives are."""
    main = {name: h for name, h in headers.items() if name in {"tested", "positive"}} or headers
    new = weekly.as_new_counts(table, rows, main, always=False)
    rest = {name: header for name, header in headers.items() if name not in main}
    return weekly.as_new_counts(table, new, rest, always=True) if rest and new is not rows else new


def _of_subtype(table: Table, subtype: str | None) -> Table:
    """A table may name its one subtype in a column, as our tidy ones do."""
    header = table.find("subtype")
    if header is None or subtype is None:
        return table
    labels = table.text(header)
    keep = labels.map(identity_of) == identity_of(subtype)
    if not keep.any():
        raise InputError(
            f"{table.name} has no rows for --subtype {shown(subtype)}. "
            f"Choose from {listed(labels.unique())}."
        )
    return table.rows(keep)


def _in_step(table: Table, ends: pd.Series, ili: Weekly) -> pd.Series:
    """ISO and MMWR weeks end a day apart, and are the same weeks for six days in seven."""
    shift = ((ili.frame["week"].iloc[0] - ends.iloc[0]).days + 3) % 7 - 3
    if abs(shift) > 1:
        raise InputError(
            f"The weeks of {table.name} end on a {ends.iloc[0]:%A}, and those of {ili.name} on a "
            f"{ili.frame['week'].iloc[0]:%A}. Date both alike; if one's dates start their weeks, "
            "head that column 'week starting'."
        )
    if shift:
        table.note(f"its weeks end a day apart from those of {ili.name}, and are matched to them.")
    return ends + datetime.timedelta(shift)


def _spans(ili: Weekly, pool: str | None) -> pd.DataFrame:
    series = ili.frame[pool] if pool else pd.Series("", ili.frame.index)
    return ili.frame["week"].groupby(series).agg(["min", "max"])


def _in_weeks_of(table: Table, ends: pd.Series, ili: Weekly, pool: str | None) -> pd.Series:
    spans = _spans(ili, pool)
    inside = pd.concat([ends.between(*span) for span in spans.to_numpy()], axis=1).any(axis=1)
    if not inside.any():
        from_cdc = bool(table.export and "NREVSS" in table.export.title)
        raise InputError(
            f"{table.name} has weeks from {ends.min():%Y-%m-%d} to {ends.max():%Y-%m-%d}, and none "
            f"among those of {ili.name} ({spans['min'].min():%Y-%m-%d} to "
            f"{spans['max'].max():%Y-%m-%d}). Give swabs of the same season."
            + " CDC's swabs are in two files, before and from 2015-16."
            * from_cdc
        )
    return inside


def _usable(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    for cause, bad in {
        "no swabs tested, or no number given": ~(frame["tested"] > 0),
        "no number of positives": (frame["tested"] > 0) & frame["positive"].isna(),
        "more positives than tests": (frame["positive"] > frame["tested"]) & (frame["tested"] > 0),
    }.items():
        if bad.any():
            weeks = frame["week"][bad[frame.index]].dt.strftime("%Y-%m-%d")
            table.note(
                f"{counted(len(weeks), 'row')} left out for {cause} "
                f"(weeks ending {listed(weeks.unique(), 5)})."
            )
    return frame[(frame["tested"] > 0) & (frame["positive"] <= frame["tested"])]


def _for_each_series(
    table: Table, frame: pd.DataFrame, ili: Weekly, pool: str, *, shared: bool
) -> pd.DataFrame:
    if shared and not is_season(pool):
        table.note(f"it has no column {shown(pool)}, so the same swabs serve each.")
    parts = []
    for name, (first, last) in _spans(ili, pool).iterrows():
        own = shared or frame["series"].map(folded) == folded(name)
        parts.append(frame[own & frame["week"].between(first, last)].assign(series=name))
        if parts[-1].empty:
            raise InputError(
                f"{table.name} has no swabs for {pool} {shown(name)} of {ili.name}. "
                "Add them, or leave that series out (--season may be repeated)."
            )
    return pd.concat(parts)
