"""From the sources to tidy tables that hold just the fitted weeks."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices import calendar
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.advice import to_seasonal
from flustan.models.dynamics.spans import resolved
from flustan.models.interface import Inputs, Tables
from flustan.models.lateness import reading as lateness
from flustan.models.lateness.settings import LEARNT
from flustan.models.mixing.build import Mixing, read_mixing
from flustan.models.mixing.country import is_bundled
from flustan.models.sentinel.holidays import with_usual_holidays
from flustan.models.sentinel.layout import (
    Group,
    Layout,
    ages_in,
    by_week,
    closed_days,
    layout_of,
    overlaps,
    own_tables,
    split,
    swabs_by_cell,
    weeks_of,
)
from flustan.models.sentinel.regions import Regions, read_regions
from flustan.models.sentinel.sampled.surveys import tidy_sera
from flustan.models.sentinel.settings import SentinelSettings
from flustan.models.sentinel.subtyping import ALL
from flustan.models.sentinel.viruses import read_viruses
from flustan.models.subject import subject_of
from flustan.tables.accounting import account_for
from flustan.tables.counts.absence import settled
from flustan.tables.counts.picking import is_season
from flustan.tables.counts.weekly import Weekly
from flustan.tables.counts.whereabouts import places_differ
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.sentinel.ili import read_ili
from flustan.tables.source import Source, Table, holds, open_table
from flustan.tables.texts import counted, listed, shown

MOST_GROUPS = 100
_FEWEST_WEEKS = 3
_LONGEST_LEAD = 366  # days from seeding to the first week
_LAST_OF_SEASON = 20  # for CDC and ECDC alike
_MID_YEAR = 26
_QUIET = 0.05  # of a season's influenza


def read(settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    if "swabs" not in sources and holds(sources["ili"], "swabs", reading):
        sources = {**sources, "swabs": sources["ili"]}
    if "swabs" not in sources:
        raise InputError(
            "The sentinel model needs swabs, to tell how much of the ILI is influenza. Give them "
            "with --swabs FILE (week,tested,positive). With none, fit one curve of cases with "
            "`flustan fit outbreak`."
        )
    _refuse_unfit_form(settings, sources)
    if regions := read_regions(settings, sources, reading):
        sources = {**sources, "ages": regions.together}
    ili = _read_ili(settings, sources, reading)
    swabbed = read_viruses(settings, sources, reading, ili)
    settings, opened = swabbed.settings, [ili, *swabbed.tables.values()]
    surveyed = [each.opened for each in opened]
    settings, elsewhere = _with_known_country(settings, surveyed)
    tables, summers = _fitted_weeks(ili, swabbed.tables, settings)
    _refuse_unfit_settings(settings, tables)
    settings, tables["ili"], late = _with_lateness(settings, ili, tables["ili"])
    mixing, mixed, assumed = _read_mixing(settings, sources, reading, tables["ili"], regions)
    tables |= mixed
    settings, closing = with_usual_holidays(settings, tables)
    if settings.holidays and "holiday_contacts" not in tables:
        raise InputError(
            "There are holidays, but nothing says how people mix in them. Give --country, or the "
            "tables --contacts and --holiday-contacts."
        )
    layout = layout_of(settings, tables)
    for group in layout.groups:
        _refuse_unfit_group(ili.name, settings, layout, group)
    others = [regions.table] if regions else []
    if "sera" in sources:
        others.append(open_table(sources["sera"], "sera", reading))
        tables["sera"] = tidy_sera(others[-1], settings, layout)
    beside = [table for table in mixing.opened if not (regions and table.role == "ages")]
    account = account_for(reading, [*surveyed, *beside, *others], ["country"])

    doubts = [Finding("caution", "contacts_misread", mixing.doubt, "")] if mixing.doubt else []
    notes = [note for each in opened for note in each.notes]
    notes += [*summers, *elsewhere, *mixing.notes, *(each.message for each in doubts), *assumed]
    notes += [
        *late,
        *closing,
        *(note for table in others for note in table.notes),
        *account.notes,
        *_notes(settings, tables, layout),
    ]
    inferred: dict[str, Any] = {"seeded": _dates([group.seeded for group in layout.groups])}
    inferred |= {"per": None, "as_of": None}
    if settings.is_sampled:
        inferred |= {"swab_alpha": None, "swab_beta": None}
    if settings.reporting == "time":
        inferred["knot"] = _dates([group.weeks[group.knot] for group in layout.groups])
    settings = resolved(settings.model_copy(update=inferred), layout.spans, ili.name)
    findings = [*doubts, *swabbed.findings, *to_seasonal(ili.name, ili.held), *account.findings]
    findings += places_differ(surveyed, settings.country)
    again = {"cumulative": False, **settled(findings)}
    subject = subject_of(*ili.column) if ili.column else {}
    versions = ili.reports.versions
    return Inputs(
        settings, tables, notes, again, findings=findings, subject=subject, versions=versions
    )


def _with_lateness(
    settings: SentinelSettings, ili: Weekly, rows: pd.DataFrame
) -> tuple[SentinelSettings, pd.DataFrame, list[str]]:
    """The fitted `rows`, with what is learnt of their lateness; and any note."""
    learnt, share = None, None
    if settings.own_late in (None, LEARNT):
        learnt = lateness.learnt_from(ili.reports, 7, settings.year_end)
    if learnt is not None:
        apart = settings.pool if learnt["location"].any() else None
        cells = pd.MultiIndex.from_arrays([rows["week"], rows.get(apart, [""] * len(rows))])
        own = learnt.set_index(["date", "location"]).reindex(cells).fillna(0)
        rows = rows.join(own.set_axis(rows.index))
        share = float(np.exp(-own.loc[rows["week"].max()].iloc[:, 0]).mean())
    beyond = ((ili.latest or rows["week"].max()) - rows["week"].max()).days // 7
    late = lateness.resolved(settings.own_late, learnt is not None, beyond, 7)
    notes = [f"{ili.name}: {note}" for note in filter(None, [lateness.in_words(late, share)])]
    return settings.model_copy(update={"late": (("", late),)}), rows, notes


def _with_known_country(
    settings: SentinelSettings, tables: Sequence[Table]
) -> tuple[SentinelSettings, list[str]]:
    """A country may pick rows though we have neither its people nor its contacts."""
    picks = any("country" in table.record.heeded for table in tables)
    if not (settings.country and picks) or is_bundled(settings.country):
        return settings, []
    note = (
        f"No ages or contacts are bundled for {shown(settings.country)}, so --country only picks "
        "its rows."
    )
    return settings.model_copy(update={"country": None}), [note]


def _refuse_unfit_form(settings: SentinelSettings, sources: Mapping[str, Source]) -> None:
    several = len(settings.viruses) > 1 or [name.lower() for name in settings.subtype or ()] == [
        ALL
    ]
    asked = ["Several viruses"] * several + [
        f"--{role} and its table" for role in ("sera", "subtypes") if role in sources
    ]
    if asked and not settings.is_sampled:
        raise InputError(
            f"{asked[0]} cannot be fitted in the paper's form of observation, which --swab-alpha "
            "and --swab-beta select too. Give --observation sampled."
        )
    if "sera" in sources and settings.variant != "baseline":
        raise InputError(
            "With --sera the share susceptible is estimated, so it cannot also come from the "
            f"profile of the variant {settings.variant}. Give --variant baseline, and what you "
            "know as a prior, such as --prior 'susceptible=beta(8, 2)'."
        )


def _dates(each: Sequence[pd.Timestamp]) -> tuple[datetime.date, ...]:
    return tuple(day.date() for day in (each[:1] if len(set(each)) == 1 else each))


def _read_ili(
    settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading
) -> Weekly:
    bundled = bool(settings.country and is_bundled(settings.country))

    def shares(ages: Sequence[str]) -> np.ndarray:
        known = settings if bundled else settings.model_copy(update={"country": None})
        return read_mixing(ages, sources, known, reading, year=2020, population=1e6).shares

    return read_ili(
        sources["ili"],
        reading,
        season=settings.season,
        country=settings.country,
        pool=settings.pool,
        start=settings.start,
        end=settings.end,
        as_of=settings.as_of,
        covered=settings.covered,
        shares=shares if bundled or "ages" in sources else None,
        per=settings.per,
    )


def _fitted_weeks(
    ili: Weekly, swabbed: Mapping[str, Weekly], settings: SentinelSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each group from its first week with both ILI and swabs, to its last; and any note."""
    ages, pool, kept, notes = ages_in(ili.frame), settings.pool, [], []
    swabs = swabbed["swabs"]
    every = {role: each.frame for role, each in {"ili": ili, **swabbed}.items() if len(each.frame)}
    by_season = settings.end is None and (settings.season or is_season(pool))
    for name, counts, tests in split(every, pool):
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
        own = own_tables(every, pool, name).values()
        kept.append([rows[rows["week"].between(both[0], both[-1])] for rows in own])
    tables = {
        role: pd.concat(parts, ignore_index=True)
        for role, parts in zip(every, zip(*kept, strict=True), strict=True)
    }
    return tables, notes


def _quiet_summer(weeks: pd.DatetimeIndex, influenza: np.ndarray) -> np.ndarray:
    """The weeks after a northern season, whose sporadic cases would flatten the fitted curve."""
    numbered = [calendar.week_ending(week) for week in weeks]
    year, first = numbered[0]
    after = np.array([each > (year + (first > _MID_YEAR), _LAST_OF_SEASON) for each in numbered])
    return after & (influenza[after].sum() < _QUIET * influenza.sum())


def _read_mixing(
    settings: SentinelSettings,
    sources: Mapping[str, Source],
    reading: Reading,
    ili: pd.DataFrame,
    regions: Regions | None,
) -> tuple[Mixing, dict[str, pd.DataFrame], list[str]]:
    """That of everyone together, the tidy tables, and any note."""
    ages, population, weights, notes = ages_in(ili), settings.population, None, []
    if "covered" in ili:
        weights = ili.groupby("age")["covered"].max()[ages].tolist()
        if not (population or settings.country or "ages" in sources):
            population = round(sum(weights))
            notes.append(
                f"Nothing gives the whole population, so the {population:,} people covered stand "
                "for it: seeds and infections are among them. --country or --population changes "
                "that."
            )
    year = ili["week"].min().year
    options: dict[str, Any] = {"year": year, "population": population, "weights": weights}

    def mixing_of(given: Mapping[str, Source]) -> Mixing:
        return read_mixing(ages, {**sources, **given}, settings, reading, finer=True, **options)

    if regions is None:
        return (mixing := mixing_of({})), mixing.tidy(), notes
    pool = str(settings.pool)
    regions = regions.among(list(ili[pool].unique()), pool)
    mixing = mixing_of({"ages": regions.together})
    own = {
        name: mixing_of({"ages": people}).tidy()["ages"] for name, people in regions.people.items()
    }
    people = pd.concat(own, names=[pool]).reset_index(pool).reset_index(drop=True)
    sizes = [f"{name} {each['population'].sum():,.0f}" for name, each in own.items()]
    notes.append(f"{regions.table.name}: each {pool} has its own people: {', '.join(sizes)}.")
    return mixing, mixing.tidy() | {"ages": people}, notes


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
    bands = zip(swab_ages, overlaps(tables["swabs"], layout.ages), strict=True)
    if outside := [band for band, ages in bands if not ages.any()]:
        yield f"The swabs of ages {', '.join(outside)} are not used: the ILI has no such ages."
    if settings.is_sampled and swab_ages != layout.ages:
        whose = "all ages together" if swab_ages == ["all"] else f"ages {', '.join(swab_ages)}"
        yield f"The swabs are for {whose}, and are taken as a sample of the ILI of those ages."
    elif swab_ages == ["all"] != layout.ages:
        yield "The swabs are for all ages together, and serve each age."
    elif swab_ages != layout.ages:
        yield (
            f"The swabs are for ages {', '.join(swab_ages)}: each age of the ILI takes those that "
            "overlap it."
        )
    if settings.is_sampled and (settings.swab_alpha, settings.swab_beta) != (None, None):
        yield "swab_alpha and swab_beta are not used: they are for --observation paper."
    if "covered" not in ili:
        scaled = ", at the mean number of providers" if "providers" in ili else ""
        yield (
            "The covered population is not known, so reported is per infection in the whole "
            f"population{scaled}."
        )
    if settings.knot and settings.reporting != "time":
        yield "Setting 'knot' is not used, because reporting does not vary in time."
    lacking = (
        "Without swabs or without ILI"
        if settings.is_sampled
        else "Dropped for want of swabs or ILI"
    )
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
            + (f". {lacking}: {listed(dropped)}." if len(dropped) else ".")
        )
