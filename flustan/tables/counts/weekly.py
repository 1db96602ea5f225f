"""Parsed rows to weekly series: one row for each pool, week and age group."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns.ages import by_age, own_bands
from flustan.tables.columns.bands import bands_of
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.sums import Measures, summed
from flustan.tables.counts.running import by_series, is_cumulative, resembles_total
from flustan.tables.counts.versions import Reports
from flustan.tables.counts.whereabouts import record_place
from flustan.tables.table import Table
from flustan.tables.texts import counted

KEYS = ["series", "week", "age"]


@dataclass(frozen=True, eq=False)
class Weekly:
    frame: pd.DataFrame
    name: str  # for messages
    notes: tuple[str, ...]
    opened: Table  # for `account_for`
    column: tuple[Table, str] | None = None  # the rows as picked, and the header of their counts
    held: pd.Timedelta | None = None  # from the table's first week to its last, before any pick
    latest: pd.Timestamp | None = None  # its last week that was known, likewise
    as_of: datetime.date | None = None
    reports: Reports = field(default_factory=Reports)


def keyed(
    table: Table, week: str, ends: pd.Series, series: pd.Series | None, measures: Measures
) -> tuple[Table, pd.DataFrame]:
    """KEYS for each row, and its `band`: its own ages, before they are gathered into groups.

    `ends` and `series` are by the rows before ages were made rows. `--sum-over` acts here.
    """
    table, ages = by_age(table)
    origins = list(map(table.parent, table.cells.index))
    rows = pd.DataFrame(
        {"week": ends[origins].to_numpy(), "age": ages, "band": own_bands(table)}, table.cells.index
    )
    rows = rows.assign(series="" if series is None else series[origins].to_numpy())
    age = table.find("age")
    table = summed(
        table, {week: rows["week"]}, {age or " ": rows["band"], "  ": rows["series"]}, measures
    )
    record_place(table)
    return table, rows.loc[table.cells.index]


def is_shared(table: Table, header: str) -> bool:
    """Whether a table with a column for each age had just one `header` for them all."""
    rows = table.cells.index
    return len({table.origin(row, header) for row in rows}) < len(rows)


def gathered(
    table: Table, week: str, rows: pd.DataFrame, ignore: Mapping[str, str | None], adds: bool = True
) -> pd.DataFrame:
    """Refuse repeats, and add up the ages that `--age-groups` has put in one group.

    `rows` has KEYS and measurements, whose headers in the file are the values of `ignore`.
    """
    keys = rows[["week", "band", "series"]].set_axis([week, table.find("age") or " ", "  "], axis=1)
    refuse_repeats(table, keys, ignore=[h for h in ignore.values() if h], adds=adds)
    parts = rows.groupby(["series", "age"])["band"].transform("nunique")
    groups = rows.assign(parts=parts).groupby(KEYS)
    sums = groups[list(ignore)].sum()
    # A sum that lacks a band is unobserved. A table by single years may leave out the empty ones.
    by_years = all(band.low == band.high for band in bands_of(rows["band"].cat.categories))
    needed = groups.size() if by_years else groups["parts"].first()
    sums = sums.where(groups[list(ignore)].count().eq(needed, axis=0))
    if "providers" in ignore:  # the same doctors report every age
        sums["providers"] = groups["providers"].max()
    return sums.reset_index()


def as_new_counts(
    table: Table, rows: pd.DataFrame, headers: Mapping[str, str], *, always: bool
) -> pd.DataFrame:
    """Difference running totals. Unless `always`, `--cumulative` may be for another table."""
    if table.reading.cumulative is False:
        return rows
    keys = [rows["series"], rows["age"]]
    series = [part for _, part in rows.sort_values("week").groupby(keys)]
    hows = [resembles_total(part[name].dropna().to_numpy()) for part in series for name in headers]
    if not all(hows) and not (always and table.reading.cumulative):
        return rows
    if not is_cumulative(table, next(iter(headers.values())), hows[0]):
        return rows
    new = {name: by_series(table, h, rows[name], rows["week"], keys) for name, h in headers.items()}
    return rows.assign(**new)


def finished(
    opened: Table, table: Table, frame: pd.DataFrame, pool: str | None, what: str
) -> Weekly:
    if frame.empty:
        raise InputError(f"{table.name} has no {what} in the chosen weeks. {' '.join(table.notes)}")
    if unseen := [age for age in frame["age"].cat.categories if age not in set(frame["age"])]:
        table.note(f"there are no {what} figures for ages {', '.join(unseen)}.")
    frame = frame.assign(age=frame["age"].cat.remove_unused_categories())
    frame = frame.sort_values(KEYS, ignore_index=True).astype({"series": object})
    _describe(table, frame, what)
    frame = frame.rename(columns={"series": pool}) if pool else frame.drop(columns="series")
    return Weekly(frame, table.name, tuple(table.notes), opened)


def _describe(table: Table, frame: pd.DataFrame, what: str) -> None:
    spans = frame.groupby("series").agg(
        first=("week", "min"), last=("week", "max"), ages=("age", "nunique")
    )
    weeks = (spans["last"] - spans["first"]).dt.days // 7 + 1
    ages = list(frame["age"].cat.categories)
    absent = int((weeks * spans["ages"]).sum()) - len(frame)
    table.note(
        f"{what} for {counted(int(weeks.sum()), 'week')}"
        f"{f' in {len(spans)} series' if len(spans) > 1 else ''}, ending "
        f"{frame['week'].min():%Y-%m-%d} to {frame['week'].max():%Y-%m-%d}, "
        f"ages {', '.join(ages)}; {counted(absent, 'count') if absent else 'none'} unobserved."
    )
