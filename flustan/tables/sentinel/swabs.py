"""The table `swabs`."""

import datetime

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import agencies
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows
from flustan.tables.counts import weekly
from flustan.tables.counts.weekly import Weekly
from flustan.tables.options import Reading
from flustan.tables.sentinel import downloads, picking
from flustan.tables.sentinel.picking import is_season, series_of
from flustan.tables.sentinel.subtypes import positives, subtype_of
from flustan.tables.source import Source, Table, open_table
from flustan.tables.table import counted, folded, listed, shown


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
    opened = open_table(source, "swabs", reading)
    export = agencies.export_of(opened)
    table = picking.one_country(opened, country, pool)
    if export is agencies.ERVISS:
        table = downloads.erviss_swabs(table)
    table, long_subtype = _of_subtype(table, subtype)
    week, ends = periods.week_column(table)
    series = None if is_season(pool) else series_of(table, pool)
    ends = _in_step(table, ends, ili)
    inside = _in_weeks_of(table, ends, ili, pool)
    # Running totals are judged on the whole season: in its first weeks, any count only rises.
    seasons = ends.map({end: picking.season_of(end) for end in ends.unique()})
    table = table.rows(inside if export else seasons.isin(seasons[inside]))
    if export is agencies.FLUNET:
        apart = seasons if is_season(pool) else series
        keys = pd.DataFrame({"week": ends, "series": "" if apart is None else apart})
        table = downloads.flunet_sentinel(table, keys.loc[table.cells.index])

    table, rows = weekly.keyed(ages_as_rows(table, "positive", "tested"), ends, series)
    tested = table.require("tested")
    if weekly.is_shared(table, tested):
        raise InputError(f"{table.name} has positives by age, but not {shown(tested)}. Give both.")
    rows["tested"] = numerals.counts(table, tested)
    rows["positive"] = positives(table, rows["tested"], None if long_subtype else subtype)
    headers = {"tested": tested, "positive": table.find("positive") or tested}
    if export is None:
        rows = weekly.as_new_counts(table, rows, headers, always=False)
    frame = weekly.gathered(table, week, rows, headers)
    frame = _usable(table, frame[frame["week"].isin(ends[inside])])
    if pool:
        frame = _for_each_series(table, frame, ili, pool, shared=series is None)
    labels = {"subtype": subtype} if subtype else {}
    return weekly.finished(opened, table, frame, pool, labels, "swabs")


def _of_subtype(table: Table, subtype: str | None) -> tuple[Table, bool]:
    """Pick the rows of a table that names the subtype in a column, as our tidy ones do."""
    header = table.find("subtype")
    if header is None or subtype is None:
        return table, False
    labels = table.text(header)
    identities = labels.map(lambda text: subtype_of(text) or folded(text))
    keep = identities == (subtype_of(subtype) or folded(subtype))
    if not keep.any():
        raise InputError(
            f"{table.name} has no rows for --subtype {shown(subtype)}. "
            f"Choose from {listed(labels.unique())}."
        )
    return table.rows(keep), True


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
        from_cdc = agencies.export_of(table) is agencies.NREVSS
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
