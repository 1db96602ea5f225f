"""From the sources to tidy tables that hold just the fitted weeks."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.advice import to_seasonal
from flustan.models.dynamics.spans import resolved
from flustan.models.interface import Inputs, Tables
from flustan.models.mixing.build import Mixing, read_mixing
from flustan.models.sentinel.layout import (
    Group,
    Layout,
    ages_in,
    by_week,
    closed_days,
    layout_of,
    split,
    swabs_by_cell,
    weeks_of,
)
from flustan.models.sentinel.settings import SentinelSettings
from flustan.tables.columns import calendar
from flustan.tables.counts.weekly import Weekly
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.sentinel.ili import read_ili
from flustan.tables.sentinel.picking import is_season
from flustan.tables.sentinel.swabs import read_swabs
from flustan.tables.source import Source, check_options_used
from flustan.tables.table import counted, listed

MOST_GROUPS = 100
_FEWEST_WEEKS = 3
_LONGEST_LEAD = 366  # days from seeding to the first week
_SATURDAY = 5
_LAST_OF_SEASON = 20  # for CDC and ECDC alike
_MID_YEAR = 26
_QUIET = 0.05  # of a season's influenza


def read(settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    if "swabs" not in sources:
        raise InputError(
            "The sentinel model needs swabs, to tell how much of the ILI is influenza. Give them "
            "with --swabs FILE (week,tested,positive). With none, fit one curve of cases with "
            "`flustan fit outbreak`."
        )
    ili, settings = _read_ili(settings, sources, reading)
    swabs = read_swabs(
        sources["swabs"],
        reading,
        ili=ili,
        country=settings.country,
        pool=settings.pool,
        subtype=settings.subtype,
    )
    tables, summers = _fitted_weeks(ili, swabs, settings)
    mixing, assumed = _read_mixing(settings, sources, reading, tables["ili"])
    check_options_used(reading, [ili.opened, swabs.opened, *mixing.opened])
    tables |= mixing.tidy()

    _refuse_unfit_settings(settings, tables)
    layout = layout_of(settings, tables)
    for group in layout.groups:
        _refuse_unfit_group(ili.name, settings, layout, group)
    doubts = [Finding("caution", "contacts_misread", mixing.doubt, "")] if mixing.doubt else []
    notes = [*ili.notes, *swabs.notes, *summers, *mixing.notes, *(each.message for each in doubts)]
    notes += [*assumed, *_notes(settings, tables, layout)]
    inferred: dict[str, Any] = {"seeded": _dates([group.seeded for group in layout.groups])}
    if settings.reporting == "time":
        inferred["knot"] = _dates([group.weeks[group.knot] for group in layout.groups])
    settings = resolved(settings.model_copy(update=inferred), layout.spans, ili.name)
    findings = [*doubts, *to_seasonal(ili.name, ili.held)]
    return Inputs(settings, tables, notes, {"cumulative": False}, findings=findings)


def _dates(each: Sequence[pd.Timestamp]) -> tuple[datetime.date, ...]:
    return tuple(day.date() for day in (each[:1] if len(set(each)) == 1 else each))


def _read_ili(
    settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading
) -> tuple[Weekly, SentinelSettings]:
    """With `start` and `end` as dates. A numbered week is one of the table's own system."""

    def shares(ages: Sequence[str]) -> np.ndarray:
        mixing = read_mixing(ages, sources, settings, reading, year=2020, population=1e6)
        return mixing.shares

    def in_system(system: calendar.WeekSystem) -> tuple[Weekly, SentinelSettings]:
        start, end = _day(settings.start, system, 6), _day(settings.end, system, 0)
        ili = read_ili(
            sources["ili"],
            reading,
            season=settings.season,
            country=settings.country,
            pool=settings.pool,
            start=start,
            end=end,
            covered=settings.covered,
            shares=shares if settings.country or "ages" in sources else None,
        )
        return ili, settings.model_copy(update={"start": start, "end": end})

    if not any(isinstance(limit, str) for limit in (settings.start, settings.end)):
        return in_system("iso")
    try:
        found = in_system("iso")
    except _NoSuchWeek:
        found = in_system("mmwr")
    return in_system("mmwr" if found[0].frame["week"].iloc[0].weekday() == _SATURDAY else "iso")


class _NoSuchWeek(InputError):
    pass


def _day(
    limit: datetime.date | str | None, system: calendar.WeekSystem, before_end: int
) -> datetime.date | None:
    if not isinstance(limit, str):
        return limit
    year, week = map(int, limit.split("-W"))
    if not (year >= 1000 and 1 <= week <= calendar.weeks_in(min(year, 9998), system)):
        raise _NoSuchWeek(f"There is no week {limit}. Correct --start or --end, or give a date.")
    return calendar.week_end(min(year, 9998), week, system) - datetime.timedelta(before_end)


def _fitted_weeks(
    ili: Weekly, swabs: Weekly, settings: SentinelSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each group from its first week with both ILI and swabs, to its last; and any note."""
    ages, pool, kept, notes = ages_in(ili.frame), settings.pool, [], []
    by_season = settings.end is None and (settings.season or is_season(pool))
    for name, counts, tests in split({"ili": ili.frame, "swabs": swabs.frame}, pool):
        weeks = weeks_of(counts)
        tested, positive = swabs_by_cell(tests, weeks, ages)
        influenza = by_week(counts, "ili", weeks, ages) * positive / tested
        usable = ~np.isnan(influenza).all(axis=1)
        summer = _quiet_summer(weeks, np.nansum(influenza, axis=1)) & bool(by_season)
        if (usable & summer).any():
            notes = [
                f"Weeks after week {_LAST_OF_SEASON}, when the season closes, hold little "
                "influenza and are left out. --end takes them in."
            ]
        both = weeks[usable & ~summer]
        if len(both) < _FEWEST_WEEKS:
            raise InputError(
                f"{ili.name} and {swabs.name} have "
                f"{counted(len(both), 'week') if len(both) else 'no week'} in common"
                f"{f' in {pool} {name}' if pool else ''} with both ILI and usable swabs for the "
                f"same ages, and a fit needs at least {_FEWEST_WEEKS}. Give tables of the same "
                "weeks, and check --start and --end."
            )
        kept.append([rows[rows["week"].between(both[0], both[-1])] for rows in (counts, tests)])
    tables = {
        role: pd.concat(parts, ignore_index=True)
        for role, parts in zip(("ili", "swabs"), zip(*kept, strict=True), strict=True)
    }
    return tables, notes


def _quiet_summer(weeks: pd.DatetimeIndex, influenza: np.ndarray) -> np.ndarray:
    """The weeks after a northern season, whose sporadic cases would flatten the fitted curve."""
    numbered = [calendar.week_ending(week) for week in weeks]
    year, first = numbered[0]
    after = np.array([each > (year + (first > _MID_YEAR), _LAST_OF_SEASON) for each in numbered])
    return after & (influenza[after].sum() < _QUIET * influenza.sum())


def _read_mixing(
    settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading, ili: pd.DataFrame
) -> tuple[Mixing, list[str]]:
    ages, population, weights, notes = ages_in(ili), settings.population, None, []
    if "covered" in ili:
        weights = ili.groupby("age", observed=True)["covered"].max()[ages].tolist()
        if not (population or settings.country or "ages" in sources):
            population = round(sum(weights))
            notes.append(
                f"Nothing gives the whole population, so the {population:,} people covered stand "
                "for it: seeds and infections are among them. --country or --population changes "
                "that."
            )
    year = ili["week"].min().year
    options: dict[str, Any] = {"year": year, "population": population, "weights": weights}
    return read_mixing(ages, sources, settings, reading, finer=True, **options), notes


def _refuse_unfit_settings(settings: SentinelSettings, tables: Tables) -> None:
    names = [name for name, _, _ in split(tables, settings.pool)]
    if settings.pool and not 2 <= len(names) <= MOST_GROUPS:
        raise InputError(
            f"--pool {settings.pool} finds {len(names)} series ({listed(names)}), and takes from 2 "
            f"to {MOST_GROUPS}. {'Drop --pool.' if len(names) < 2 else 'Pick some of them.'}"
        )
    for name in ("seeded", "knot"):
        if len(getattr(settings, name)) not in (0, 1, len(names)):
            each = f", or one for each of {listed(names, MOST_GROUPS)}" if settings.pool else ""
            raise InputError(
                f"Setting {name!r} has {len(getattr(settings, name))} dates. Give one{each}."
            )
    if settings.holidays and "holiday_contacts" not in tables:
        raise InputError(
            "There are holidays, but nothing says how people mix in them. Give --country, or the "
            "tables --contacts and --holiday-contacts."
        )


def _refuse_unfit_group(
    table: str, settings: SentinelSettings, layout: Layout, group: Group
) -> None:
    of = f" of {settings.pool} {group.name}" if group.name else ""
    each = " Repeat the flag to give each series its own." if group.name else ""
    if 7 * len(group.weeks) > MAX_DAYS:
        raise InputError(
            f"{table} spans {7 * len(group.weeks):,} days, and a fit takes at most {MAX_DAYS:,}. "
            "Pick one epidemic with --season, or with --start and --end."
        )
    if not 1 <= group.lead_days <= _LONGEST_LEAD:
        raise InputError(
            f"Setting 'seeded' is {group.seeded:%Y-%m-%d}, but the first fitted week{of} begins on "
            f"{group.first_day:%Y-%m-%d}. Give a day in the year before that.{each}"
        )
    if not 0 <= group.knot < len(group.weeks):
        raise InputError(
            f"Setting 'knot' lies outside the fitted weeks{of}, {group.first_day:%Y-%m-%d} to "
            f"{group.weeks[-1]:%Y-%m-%d}. Give a day among them.{each}"
        )
    if not np.nansum(group.influenza_ili):
        raise InputError(
            f"No fitted week{of} has both ILI and a positive swab, so there is no epidemic to fit. "
            "Check the columns, --subtype, and --start and --end."
        )


def _notes(settings: SentinelSettings, tables: Tables, layout: Layout) -> Iterator[str]:
    ili, swab_ages = tables["ili"], ages_in(tables["swabs"])
    if swab_ages == ["all"] != layout.ages:
        yield "The swabs are for all ages together, and serve each age."
    elif swab_ages != layout.ages:
        yield (
            f"The swabs are for ages {', '.join(swab_ages)}: each age of the ILI takes those that "
            "overlap it."
        )
    if "covered" not in ili:
        scaled = ", at the mean number of providers" if "providers" in ili else ""
        yield (
            "The covered population is not known, so reported is per infection in the whole "
            f"population{scaled}."
        )
    if settings.knot and settings.reporting != "time":
        yield "Setting 'knot' is not used, because reporting does not vary in time."
    for group in layout.groups:
        used = group.fitted.any(axis=1)
        dropped = group.weeks[~used].map(calendar.week_label)
        days = int(group.week_ends()[-1])
        closed = closed_days(settings.holidays, group.seeded, days).sum()
        yield (
            f"{f'{group.name}: f' if group.name else 'F'}itting {used.sum()} weeks from "
            f"{calendar.week_label(group.weeks[0])} to {calendar.week_label(group.weeks[-1])}, "
            f"seeded on {group.seeded:%Y-%m-%d}"
            + (f", with {counted(int(closed), 'day')} of holiday" if settings.holidays else "")
            + (f". Dropped for want of swabs or ILI: {listed(dropped)}." if len(dropped) else ".")
        )
