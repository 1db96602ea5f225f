"""Reading the `sera` table, and the ages and contacts that go with it."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from flustan.choices.settings import MOST_LEVELS
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.dynamics.spans import Span, resolved
from flustan.models.interface import Inputs
from flustan.models.mixing.build import read_mixing
from flustan.models.mixing.reading import read_ages
from flustan.models.serology.settings import SerologySettings
from flustan.models.serology.survey import days_since, levels_of, titre_at
from flustan.tables.accounting import account_for
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import by_age
from flustan.tables.columns.bands import Band, bands_of, spelled
from flustan.tables.columns.cohort import one_assay, single_readings
from flustan.tables.columns.dates import dates, looks_like_date
from flustan.tables.columns.periods import day_column
from flustan.tables.columns.rounds import rounds_as_rows
from flustan.tables.columns.titres import level_of, titres
from flustan.tables.counts.picking import among_countries, of_season
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.source import Source, open_table
from flustan.tables.table import Table
from flustan.tables.texts import flag, shown

_MOST_GROUPS_FROM_AGES = 8  # a finer table of ages is a census, not a choice of groups
_COUNTS = ("count", "n sera", "number of sera", "samples", "n samples")
_USUAL_TOP, _LOWEST_TOP = level_of(2560), level_of(320)


def read(settings: SerologySettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    table = open_table(sources["sera"], "sera", reading)
    ages = open_table(sources["ages"], "ages", reading) if "ages" in sources else None
    bands = read_ages(ages).bands if ages else []
    if len(bands) > _MOST_GROUPS_FROM_AGES:
        bands = []
    rows = rounds_as_rows(single_readings(one_assay(among_countries(table, settings.country))))
    sera, by_person = _tidy(rows, settings.start, bands), rows.find(*_COUNTS) is None
    groups = sorted(sera["age"].unique(), key=lambda label: bands_of([label]))
    if unsampled := _unsampled(groups, bands):
        table.note(f"no sera are from ages {spelled(unsampled)}, which are modelled all the same.")
        groups = [band.label for band in bands]

    settings = settings.model_copy(update={"top_titre": _top_titre(table, sera, settings)})
    _note_contents(table, sera, settings)
    if settings.start is not None:
        days = days_since(sera[sera.columns[0]], settings.start, table.name).max() + 1
        settings = resolved(settings, [Span(settings.start, int(days))], table.name)
    if settings.population is None and not settings.country and "ages" not in sources:
        account = account_for(reading, [table])
        notes = [*table.notes, *account.notes]
        return Inputs(
            settings, {"sera": sera}, notes, findings=account.findings, by_person=by_person
        )

    first = settings.start if settings.start is not None else sera.iloc[0, 0]
    mixing = read_mixing(
        groups,
        sources,
        settings,
        reading,
        year=getattr(first, "year", datetime.date.today().year),
        population=settings.population,
        weights=sera.groupby("age")["count"].sum().reindex(groups, fill_value=0).tolist(),
        holidays=False,
    )
    account = account_for(reading, [table, *mixing.opened], ["country"])
    population = settings.population or float(mixing.people.sum())
    advice = "A misread matrix distorts the attack rates by age."
    doubts = [Finding("caution", "contacts", mixing.doubt, advice)] if mixing.doubt else []
    return Inputs(
        settings.model_copy(update={"population": population}),
        {"sera": sera, **mixing.tidy()},
        [
            *table.notes,
            *mixing.notes,
            *account.notes,
            *(f"Check the contacts: {each.message}" for each in doubts),
        ],
        findings=[*doubts, *account.findings],
        by_person=by_person,
    )


def _unsampled(groups: list[str], bands: list[Band]) -> list[Band]:
    """People who gave no serum still transmit, so the other bands of the ages table stay in."""
    sampled = set(bands_of(groups))
    return [band for band in bands if band not in sampled] if sampled <= set(bands) else []


def _tidy(table: Table, start: Any, bands: list[Band]) -> pd.DataFrame:
    """One row for each distinct date, age group and reading."""
    time = "day" if table.has("day") and not table.has("date") else "date"
    titre = table.require("titre")
    header, times = _times(table, time)
    if time == "date" and table.reading.season:
        table = of_season(table, times)
    count = table.find(*_COUNTS)
    if count is None:
        table.note("each titre is one serum. If a column counts them, give --column count=HEADER.")
    rows = titres(table, titre).assign(
        **{time: times},
        count=numerals.counts(table, count, required=True) if count else 1,
    )
    for column, what in (("label", "titre"), (time, time)):
        if lacking := int(rows.loc[rows[column].isna(), "count"].sum()):
            table.note(f"{_sera(lacking)} with no {what} left out.")
        rows = rows[rows[column].notna()]
    rows = rows[rows["count"] > 0]
    if rows.empty:
        raise InputError(f"{table.name} has no serum with both a {time} and a titre. Add some.")
    table, ages = by_age(table.rows(table.cells.index.isin(rows.index)), groups=bands)
    rows = rows.loc[ages.index].assign(age=ages)
    if start is not None:
        _refuse_outside_period(table, header, rows[time], start)
    if rows["count"].sum() > 1e9:
        raise InputError(f"{table.name} counts over a billion sera. Check the column {count!r}.")
    cells = rows.groupby([time, "age", "low", "high", "label"])["count"].sum()
    sera = cells.reset_index().rename(columns={"label": "titre"})[[time, "age", "titre", "count"]]
    kinds = {"age": str, "titre": str, "count": "int64"}
    return sera.astype(kinds | ({"day": "int64"} if time == "day" else {}))


def _times(table: Table, time: str) -> tuple[str, pd.Series]:
    if time == "day":
        return (header := table.require("day")), numerals.ordinals(table, header)
    sampled = None if table.has("date") or table.has("week") else table.find("sampled")
    if sampled and all(map(looks_like_date, table.sample(sampled))):
        return sampled, dates(table, sampled)
    if sampled:
        raise InputError(
            f"{table.name}: column {shown(sampled)} numbers the years or periods of sampling, and "
            "the model needs each serum's date. Add a column 'date'. To compare each person's sera "
            "without dates, use `flustan fit attack-rate`."
        )
    return day_column(table)


def _refuse_outside_period(table: Table, header: str, times: pd.Series, start: Any) -> None:
    days = days_since(times, start, table.name)
    early = (
        f"is before start ({start}), the day of introduction, when the model begins. If the serum "
        f"shows titres from before the epidemic, date it {start}; otherwise correct it, or --start."
    )
    table.refuse_any(days < 0, header, early)
    late = f"is more than {MAX_DAYS:,} days after start ({start}). Correct it, or --start."
    table.refuse_any(days > MAX_DAYS, header, late)


def _top_titre(table: Table, sera: pd.DataFrame, settings: SerologySettings) -> int:
    low, high = levels_of(sera["titre"])
    needed = max([settings.threshold, *settings.initial_titres])
    if settings.top_titre is None:
        least = _USUAL_TOP if (high == math.inf).any() else _LOWEST_TOP
        return max(needed, titre_at(min(max(least, int(low.max())), MOST_LEVELS - 1)))
    if settings.top_titre < needed:
        raise InputError(
            f"top_titre ({settings.top_titre}) is below {needed}, which threshold or "
            f"initial_titres names. Give {flag('top-titre', str(needed))} or more."
        )
    if above := int(sera["count"][low > level_of(settings.top_titre)].sum()):
        table.note(f"{_sera(above)} above top_titre counted at {settings.top_titre}.")
    return settings.top_titre


def _note_contents(table: Table, sera: pd.DataFrame, settings: SerologySettings) -> None:
    time = sera.columns[0]
    first, last = (str(sera[time].iloc[place]).split()[0] for place in (0, -1))
    table.note(
        f"{_sera(sera['count'].sum())} from {time} {first} to {last}, on levels from <10 to "
        f"{settings.top_titre} and above."
    )
    low, high = levels_of(sera["titre"])
    threshold = level_of(settings.threshold)
    unclear = sera["count"][(low < threshold) & (high >= threshold)]
    if settings.variant == "sir" and len(unclear) == len(sera):
        raise InputError(
            f"{table.name} has no reading that is surely above or below {settings.threshold}. "
            "Give a --threshold that the assay can tell."
        )
    if settings.variant == "sir" and len(unclear):
        table.note(f"{_sera(unclear.sum())} on neither side of {settings.threshold} left out.")


def _sera(count: int) -> str:
    return f"{count:,} {'serum' if count == 1 else 'sera'}"
