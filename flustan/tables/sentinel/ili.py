"""The table `ili`."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.tables import agencies
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows
from flustan.tables.counts import weekly
from flustan.tables.counts.weekly import Weekly
from flustan.tables.options import Reading
from flustan.tables.sentinel import downloads, picking
from flustan.tables.sentinel.coverage import Covered, Shares, covered_by_row
from flustan.tables.sentinel.picking import is_season, series_of, several
from flustan.tables.source import Source, Table, open_table
from flustan.tables.table import counted


def read_ili(
    source: Source,
    reading: Reading,
    *,
    season: str | Sequence[str] | None = None,
    country: str | None = None,
    pool: str | None = None,
    start: datetime.date | None = None,
    end: datetime.date | None = None,
    covered: Covered | None = None,
    shares: Shares | None = None,
) -> Weekly:
    """Columns `week, age, ili`, then `covered` if it is known, or else `providers` if they are.

    `season` is like `2017-18` or `2019`; several go with `pool="season"`. Weeks that end before
    `start` or begin after `end` are left out. `covered` serves a table that lacks that column, and
    ERVISS's rates need it: a figure for each age label, or a total, which `shares` (from age labels
    to their shares of the population) splits.
    """
    opened = open_table(source, "ili", reading)
    export = agencies.export_of(opened)
    table = picking.one_country(opened, country, pool)
    if export is agencies.ERVISS:
        table = downloads.erviss_ili(table)
    week, ends = periods.week_column(table)
    wanted, held = several(season), ends.max() - ends.min()
    table, seasons = picking.in_seasons(table, ends, wanted)
    ends = ends[seasons.index]
    inside = _between(table, ends, start, end)
    if not is_season(pool) and (len(wanted) > 1 or not (start and end)):
        picking.refuse_many_seasons(table, ends[inside], seasons[inside])
    series = seasons if is_season(pool) else series_of(table, pool)
    if pool and series is None:
        hint = suggest(pool, table.headers)
        raise InputError(f"--pool {pool}: {table.name} has no such column, or it is empty. {hint}")
    named = wanted and table.has("season") and not is_season(pool)

    if export is agencies.ILINET:
        table = downloads.ilinet_by_age(table.rows(inside))
    else:
        table = ages_as_rows(table, "ili", "covered")
    table, rows = weekly.keyed(table, ends, series)
    headers = _ili_columns(table, rows, export is agencies.ERVISS, covered, shares)
    if export is None:
        rows = weekly.as_new_counts(table, rows, {"ili": str(headers["ili"])}, always=True)
    frame = weekly.gathered(table, week, rows, headers)
    frame = frame[frame["week"].isin(ends[inside]) & frame["ili"].notna()]
    for name in set(headers) & {"covered", "providers"}:
        if unknown := int((~(frame[name] > 0)).sum()):
            table.note(f"{counted(unknown, 'count')} with none or no {name!r} given, left out.")
        frame = frame[frame[name] > 0]
    labels = {"season": seasons[inside].iloc[0]} if named else {}
    return replace(weekly.finished(opened, table, frame, pool, labels, "ILI"), held=held)


def _between(
    table: Table, ends: pd.Series, start: datetime.date | None, end: datetime.date | None
) -> pd.Series:
    days = ends.dt.date
    inside = (days >= (start or days.min())) & (days - datetime.timedelta(6) <= (end or days.max()))
    if not inside.any():
        raise InputError(
            f"{table.name} has no week between --start and --end. Its weeks end from "
            f"{days.min()} to {days.max()}."
        )
    return inside


def _ili_columns(
    table: Table, rows: pd.DataFrame, rates: bool, covered: Covered | None, shares: Shares | None
) -> dict[str, str | None]:
    """Add the measurements to `rows`, and give the header behind each."""
    header = table.require("value") if rates else table.require("ili")
    headers: dict[str, str | None] = {"ili": header}
    given = table.find("covered")
    if given and table.distinct(given).present:
        people = numerals.numbers(table, given, low=0, high=1e11, people=True)
        shared = weekly.is_shared(table, given)
        rows["covered"] = covered_by_row(table, rows["band"], people, shares) if shared else people
        headers["covered"] = given
    elif covered is not None:
        rows["covered"] = covered_by_row(table, rows["band"], covered, shares)
        headers["covered"] = None
    elif rates:
        raise InputError(
            f"{table.name} has only rates per 100,000, and the fit needs counts. Give --covered: "
            "the number of people on the lists of the doctors who report, which the country's "
            "own bulletin states."
        )
    elif (providers := table.find("providers")) and table.distinct(providers).present:
        rows["providers"] = numerals.numbers(table, providers, low=0)
        headers["providers"] = providers
    if rates:
        share = numerals.numbers(table, header, low=0) / downloads.ERVISS_PER
        rows["ili"] = (share * rows["covered"]).round()
        table.note("counts are the rates per 100,000 times the covered population, rounded.")
    else:
        rows["ili"] = numerals.counts(table, header, hint="Give counts, not rates.")
    if "covered" in rows:
        table.refuse_any(
            (rows["ili"] > rows["covered"]) & (rows["covered"] > 0),
            header,
            "is more than the people covered. Give the covered population as a number of people.",
        )
    return headers
