"""Sera: matching them to the epidemics, and what each survey sees of one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.interface import Tables
from flustan.models.sentinel.layout import (
    WEEK,
    WEEKS_FROM_SEEDING,
    Array,
    Group,
    Layout,
    own_tables,
)
from flustan.models.sentinel.sampled.sera import Sera, read_sera
from flustan.models.sentinel.settings import SentinelSettings
from flustan.tables.columns.bands import ALL, Band, bands_of, spelled
from flustan.tables.columns.viruses import identity_of
from flustan.tables.counts.picking import is_season, same_series, series_of
from flustan.tables.table import Table
from flustan.tables.texts import counted, listed, shown

ANTIBODY_DAYS = 14  # from infection until it shows
_OVER = 0.1  # of the peak week's influenza
_SPARE = WEEKS_FROM_SEEDING * WEEK


def tidy_sera(table: Table, settings: SentinelSettings, layout: Layout) -> pd.DataFrame:
    """`[pool,] [subtype,] [date_pre,] date, age, n, positive`, with a row for each survey."""
    sera = read_sera(
        _of_the_viruses(table, settings), bands_of(layout.mixing_ages), settings.threshold
    )
    table, rows = sera.table, sera.rows.astype({"age": str})
    _refuse_unmatched(table, bands_of(rows["age"].unique()), bands_of(layout.mixing_ages))
    keys = {}
    series = _series(sera, settings, layout)
    if settings.pool:
        keys[settings.pool] = series
    if len(settings.viruses) > 1:
        labels = {identity_of(virus): virus for virus in settings.viruses}
        keys["subtype"] = _viruses_of(table, settings).map(labels)
    for group in layout.groups:
        _refuse_outside(sera, group, series == group.name)
        if "subtype" in keys:
            absent = (series == group.name) & ~keys["subtype"].isin(group.viruses)
            cause = f"is not fitted in {group.name}, for want of swabs. Remove its sera."
            table.refuse_any(absent, table.require("subtype"), cause)
    rows = rows.assign(**keys)
    columns = [*keys, *["date_pre"] * bool(rows["date_pre"].notna().any()), "date", "age"]
    tidy = rows.groupby(columns, dropna=False)[["n", "positive"]].sum().astype(int).reset_index()
    table.note(
        f"{tidy['positive'].sum():,} of {tidy['n'].sum():,} were positive, from "
        f"{tidy['date'].min():%Y-%m-%d} to {tidy['date'].max():%Y-%m-%d}."
    )
    return tidy


def _viruses_of(table: Table, settings: SentinelSettings) -> pd.Series:
    """Each row's virus. Sera against the pandemic's H1N1 are against the H1N1 that is fitted."""
    found = table.text(table.require("subtype"), required=True).map(identity_of)
    fitted, pandemic = set(map(identity_of, settings.subtype or ())), identity_of("H1N1pdm09")
    return found if pandemic in fitted else found.replace({pandemic: identity_of("H1N1")})


def _of_the_viruses(table: Table, settings: SentinelSettings) -> Table:
    header, fitted = table.find("subtype"), settings.subtype or ()
    if header is None and len(fitted) > 1:
        raise InputError(
            f"{table.name} does not say which virus its sera were tested against, and the fit has "
            f"{listed(fitted)}. Add a column 'subtype' that names one of them in each row."
        )
    if header is None:
        return table
    viruses = _viruses_of(table, settings)
    if not fitted and viruses.nunique() == 1:
        table.note(f"its sera are against {shown(table.text(header).iloc[0])}, taken as the virus.")
        return table
    keep = viruses.isin([identity_of(virus) for virus in fitted])
    if not keep.any():
        raise InputError(
            f"{table.name} has sera against {listed(table.text(header).unique())}, but the fit has "
            f"{listed(fitted) or 'any influenza as one virus'}. Name their virus with --subtype."
        )
    if not keep.all():
        table.note(
            f"{counted(int((~keep).sum()), 'row')} for viruses that are not fitted left out."
        )
    return table.rows(keep)


def _refuse_unmatched(table: Table, bands: list[Band], ages: list[Band]) -> None:
    for band in bands:
        touched = [age for age in ages if age.overlaps(band)]
        inside = len(touched) == 1 and touched[0].holds(band)
        if not (inside or (touched and all(map(band.holds, touched)))):
            raise InputError(
                f"{table.name} has the ages {band.label}, which cannot be matched to the fit's "
                f"groups, {spelled(ages)}. A band of sera must lie within one group, or be made of "
                "whole ones. Regroup the sera, or give each person's age in years."
            )


def _period(group: Group) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Later sera say nothing new of an epidemic that is over, and too much of one that is not."""
    weekly = np.nansum(group.influenza_ili / group.coverage, axis=1)
    over = weekly[-1] < _OVER * weekly.max()
    last = group.weeks[-1] + (_SPARE if over else pd.Timedelta(days=ANTIBODY_DAYS + 1))
    return min(group.seeded, group.first_day - _SPARE), last


def _series(sera: Sera, settings: SentinelSettings, layout: Layout) -> pd.Series:
    table, dates, pool = sera.table, sera.rows["date"], settings.pool
    if pool is None:
        return pd.Series("", dates.index)
    if is_season(pool) and not table.has("season"):
        middles = pd.Series({each.name: each.weeks.mean() for each in layout.groups})
        return dates.map(lambda date: (middles - date).abs().idxmin())
    labels = series_of(table, pool)
    if labels is None:
        raise table.lacks(pool, f"column {shown(pool)}, to say whose sera they are")
    names = labels.map(same_series).map(
        {same_series(each.name): each.name for each in layout.groups}
    )
    if names.isna().any():
        raise InputError(
            f"{table.name} has sera of {pool} {shown(labels[names.isna()].iloc[0])}, which is not "
            f"among those fitted: {listed(each.name for each in layout.groups)}. Correct or remove "
            "its rows."
        )
    return names


def _refuse_outside(sera: Sera, group: Group, own: pd.Series) -> None:
    first, last = _period(group)
    period = f"the fitted period{f' of {group.name}' * bool(group.name)}"
    period += f", whose sera may date from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    for name, header in sera.headers.items():
        early = f"is before {period}. If no influenza came between, date it {first:%Y-%m-%d}."
        late = f"is after {period}. Correct it, or fit more weeks."
        sera.table.refuse_any(own & (sera.rows[name] < first), header, early)
        sera.table.refuse_any(own & (sera.rows[name] > last), header, late)


def sera_of(settings: SentinelSettings, tables: Tables, group: Group, virus: str) -> pd.DataFrame:
    rows = own_tables({"sera": tables["sera"]}, settings.pool, group.name)["sera"]
    return rows[rows["subtype"] == virus] if virus else rows


def _label(band: Band) -> str:
    return "" if band == ALL else band.label


def susceptible_elements(
    settings: SentinelSettings, tables: Tables, layout: Layout, group: Group, virus: str
) -> list[str]:
    """The variable that holds each mixing age's share susceptible.

    Ages that lie in one band of the sera have one share, as do all where there are none.
    """
    if "sera" not in tables:
        return [group.variable("susceptible", virus)] * len(layout.mixing_ages)
    bands = bands_of(sera_of(settings, tables, group, virus)["age"].unique()) or [ALL]
    units = [next((b for b in bands if b.holds(age)), age) for age in bands_of(layout.mixing_ages)]
    return [group.variable("susceptible", virus, _label(unit)) for unit in units]


@dataclass(frozen=True, eq=False)
class Surveys:
    """Those of one epidemic."""

    rows: pd.DataFrame
    weights: Array  # (survey, week, mixing age): the share that each infection adds to it
    baselines: list[str]  # the variable for each one's share at the start; empty for pairs


def surveys_of(
    settings: SentinelSettings, tables: Tables, layout: Layout, group: Group, virus: str
) -> Surveys:
    rows = sera_of(settings, tables, group, virus)
    bands = [bands_of([age])[0] for age in rows["age"]]
    ages = np.array(
        [[age.overlaps(b) for age in bands_of(layout.mixing_ages)] for b in bands], float
    )
    ages = ages.reshape(len(rows), len(layout.mixing_ages))
    ends = layout.week_ends(settings, group)
    first = rows["date_pre"] if "date_pre" in rows else pd.Series(pd.NaT, rows.index)

    def shown_by(dates: pd.Series) -> Array:
        days = (pd.to_datetime(dates) - group.seeded).dt.days.to_numpy(float) - ANTIBODY_DAYS
        return ((np.nan_to_num(days)[:, None] - ends[:-1]) / np.diff(ends).clip(1)).clip(0, 1)

    weeks = (shown_by(rows["date"]) - shown_by(first)) * (np.diff(ends) > 0)
    baselines = [
        "" if paired else group.variable("seropositive", virus, _label(band))
        for band, paired in zip(bands, first.notna(), strict=True)
    ]
    per_person = ages / (ages @ group.people)[:, None]
    return Surveys(rows, weeks[:, :, None] * per_person[:, None], baselines)


def every_survey(settings: SentinelSettings, tables: Tables, layout: Layout) -> list[Surveys]:
    """For each epidemic; none without sera."""
    epidemics = layout.epidemics if "sera" in tables else []
    return [surveys_of(settings, tables, layout, *each) for each in epidemics]
