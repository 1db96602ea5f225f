"""The table `ili`."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows, by_age
from flustan.tables.columns.sums import Measures
from flustan.tables.counts import picking, weekly
from flustan.tables.counts.absence import with_absent_weeks
from flustan.tables.counts.linelist import by_week, other_counts
from flustan.tables.counts.picking import is_season, series_of, several
from flustan.tables.counts.values import measured, no_counts, values_header
from flustan.tables.counts.versions import Reports, known_before, newest
from flustan.tables.counts.weekly import Weekly
from flustan.tables.options import Reading
from flustan.tables.sentinel.coverage import Covered, Shares, covered_by_row
from flustan.tables.source import Source, Table, open_table
from flustan.tables.texts import counted, shown

_BASES = ("covered", "providers")


def read_ili(
    source: Source,
    reading: Reading,
    *,
    season: str | Sequence[str] | None = None,
    country: str | None = None,
    pool: str | None = None,
    start: datetime.date | None = None,
    end: datetime.date | None = None,
    as_of: datetime.date | None = None,
    covered: Covered | None = None,
    shares: Shares | None = None,
    per: float | None = None,
) -> Weekly:
    """Columns `week, age, ili`, then `covered` if it is known, or else `providers` if they are.

    `season` is like `2017-18` or `2019`; several go with `pool="season"`. Weeks that end before
    `start` or begin after `end` are left out. `covered` serves a table that lacks that column, and
    rates `per` so many need it: a figure for each age label, or a total, which `shares` (from age
    labels to their shares of the population) splits.
    """
    opened = open_table(source, "ili", reading)
    table = picking.one_country(opened, country, pool)
    apart = [pool and picking.pool_header(table, pool), table.find("season")]
    table = by_week(table, "ili", apart)
    week, ends = periods.week_column(table)
    reports = Reports()
    if counts := table.first("ili"):
        base = next(filter(None, map(table.first, _BASES)), None)
        places = None if is_season(pool) else series_of(table, pool)
        table, reports = newest(table, counts, week, ends, as_of, base=base, places=places)
    table = table if reports.versions else known_before(table, ends, as_of)
    ends = ends[table.cells.index]
    wanted, held, latest = several(season), ends.max() - ends.min(), ends.max()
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

    # Running totals are judged on all the weeks. No agency gives them.
    table = table.rows(inside) if table.export else table
    table = ages_as_rows(table, "ili", "covered") if not (per and table.has("ili")) else table
    header = values_header(table, "ili", per)
    if not (header := header or (None if table.has("tested") else other_counts(table))):
        raise table.lacks("ili") if table.has("tested") else no_counts(table, name="ili")
    table, per = measured(table, header, per, "ili")
    kept = by_age(table)[0]  # a denominator may stand only beside the total of all ages
    base = next((h for h in map(table.find, _BASES) if h and kept.distinct(h).present), None)
    doctors = None if base == table.find("covered") else base
    measures = Measures([header], list(filter(None, [base])), doctors, rates=per is not None)
    table, rows = weekly.keyed(table, week, ends, series, measures)
    headers = _ili_columns(table, rows, measures, per, covered, shares)
    if table.export is None and per is None:
        rows = weekly.as_new_counts(table, rows, {"ili": header}, always=True)
    frame = weekly.gathered(table, week, rows, headers, adds=per is None)
    frame = frame[frame["week"].isin(ends[inside])]
    frame = with_absent_weeks(table, frame, "week", "ili", ["age"], ["series"])
    frame = frame[frame["ili"].notna()]
    for name in set(headers) & {"covered", "providers"}:
        if unknown := int((~(frame[name] > 0)).sum()):
            table.note(f"{counted(unknown, 'count')} with none or no {name!r} given, left out.")
        frame = frame[frame[name] > 0]
    ili = weekly.finished(opened, table, frame, pool, "ILI")
    frame = ili.frame.assign(season=seasons[inside].iloc[0]) if named else ili.frame
    return replace(
        ili,
        frame=frame,
        held=held,
        column=(table, header),
        latest=latest,
        as_of=as_of,
        reports=reports,
    )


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
    table: Table,
    rows: pd.DataFrame,
    measures: Measures,
    per: float | None,
    covered: Covered | None,
    shares: Shares | None,
) -> dict[str, str | None]:
    """Add the measurements to `rows`, and give the header behind each."""
    header = measures.counts[0]
    headers: dict[str, str | None] = {"ili": header}
    if measures.bases and not measures.doctors:
        given = measures.bases[0]
        people = numerals.numbers(table, given, low=0, high=1e11, people=True)
        shared = weekly.is_shared(table, given)
        rows["covered"] = covered_by_row(table, rows["band"], people, shares) if shared else people
        headers["covered"] = given
        if covered is not None:
            table.note(f"--covered is not used, since column {shown(given)} gives the people.")
    elif covered is not None:
        rows["covered"] = covered_by_row(table, rows["band"], covered, shares)
        headers["covered"] = None
    elif per:
        raise InputError(
            f"{table.name} has only rates per {per:,g}, and the fit needs counts. Give --covered: "
            "the number of people on the lists of the doctors who report, which the country's "
            "own bulletin states."
        )
    elif measures.doctors:
        rows["providers"] = numerals.numbers(table, measures.doctors, low=0)
        headers["providers"] = measures.doctors
    if per:
        rows["ili"] = (numerals.numbers(table, header, low=0) / per * rows["covered"]).round()
        table.note(f"counts are the rates per {per:,g} times the covered population, rounded.")
    else:
        rows["ili"] = numerals.counts(table, header, hint=numerals.IF_RATES)
    if "covered" in rows:
        table.refuse_any(
            (rows["ili"] > rows["covered"]) & (rows["covered"] > 0),
            header,
            "is more than the people covered. Give the covered population as a number of people.",
        )
    return headers
