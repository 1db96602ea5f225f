"""From the sources to tidy tables, and to the methods that they allow."""

from collections.abc import Mapping, Sequence

import pandas as pd

from flustan.choices.settings import missing_message
from flustan.messages.errors import InputError
from flustan.models.attack_rate import sera, surveillance
from flustan.models.attack_rate.consultations import swabs_by_week
from flustan.models.attack_rate.methods import age_labels, analyses, obstacle, tables_used
from flustan.models.attack_rate.settings import ENTRY, METHODS, AttackRateSettings, Method
from flustan.models.interface import Inputs, Tables
from flustan.models.mixing.reading import Ages, read_ages
from flustan.report.wording import listed
from flustan.tables.accounting import account_for
from flustan.tables.columns.bands import Band, bands_of, first_overlap, spelled
from flustan.tables.columns.cohort import people_of
from flustan.tables.counts.whereabouts import places_differ
from flustan.tables.options import Reading
from flustan.tables.source import Source, Table, open_table
from flustan.tables.texts import counted

_MARKS = (
    ("questionnaire", ["consulted"]),
    ("pairs", ["seroconverted"]),
    ("pairs", ["titre_pre"]),
    ("surveys", ["round", "titre"]),
    ("lab", ["week", "positive"]),
    ("surveys", ["round"]),
    ("lab", ["date", "positive"]),
    ("gp", ["doctors"]),
    ("surveys", ["positive"]),
    ("gp", ["date", "ili"]),
    ("populations", ["age", "population"]),
)
_FEW_GROUPS = 8  # a table of populations with more is too fine to set the groups


def recognise(source: Source, reading: Reading) -> str:
    named = {name.partition(".")[0] for name in reading.column} & set(ENTRY.tables)
    table = open_table(source, named.pop() if len(named) == 1 else "pairs", reading)
    if table.role == "pairs" and people_of(table) is not None:
        return "pairs"
    if table.export:
        return next((r for r in table.export.roles.split() if r in ENTRY.tables), "pairs")
    return next((role for role, columns in _MARKS if table.has(*columns)), "pairs")


def read(settings: AttackRateSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    opened = {
        role: open_table(sources[role], role, reading) for role in ENTRY.tables if role in sources
    }
    populations = read_ages(opened["populations"]) if "populations" in opened else None
    tables = _observations(settings, opened, populations)

    methods = _methods(settings, tables)
    used = {role for method in methods for role in tables_used(method, settings, tables)}
    for role in set(tables) - used if methods else ():
        if role in opened:
            cause = "" if settings.method else obstacle("gp", settings, tables)
            opened[role].note(f"not used by any method that is fitted. {cause}".strip())
    tables = {role: table for role, table in tables.items() if role in used or not methods}
    if {"gp", "lab"} <= set(tables):
        tables["lab"] = _within_reports(opened["lab"], tables["lab"], opened["gp"], tables["gp"])

    settings = settings.model_copy(update={"method": methods})
    if settings.ages != "pooled":
        _refuse_unlike_groups(tables)
    if populations:
        settings, tables = _with_populations(settings, tables, opened["populations"], populations)
    elif "age" in tables.get("gp", ()) and settings.ages != "pooled":
        opened["gp"].note("its ages are added together; --populations would keep them apart.")
    settings = _with_ages(settings, tables)
    _refuse_too_many_doctors(settings, tables)

    account = account_for(reading, opened.values())
    notes = [*(note for table in opened.values() for note in table.notes), *account.notes]
    if sera.UNLINKED in tables.get("surveys", ()):
        notes.append(f"The surveys are the pairs' sera, unlinked; {settings.threshold:g} is high.")
    if methods:
        notes.append(f"Methods: {listed(list(methods))}. Ages: {settings.ages}.")
    findings = account.findings + places_differ([opened[r] for r in ("gp", "lab") if r in tables])
    lacking = _lacking(settings, tables)
    return Inputs(settings, tables, notes, {"cumulative": False}, lacking, findings)


def _observations(
    settings: AttackRateSettings, opened: Mapping[str, Table], populations: Ages | None
) -> dict[str, pd.DataFrame]:
    tables = {}
    groups: Sequence[Band] = ()  # for ages in years
    if populations and len(populations.bands) <= _FEW_GROUPS:
        groups = populations.bands
    if "gp" in opened:
        tables["gp"] = surveillance.read_gp(opened["gp"])
        groups = bands_of(age_labels(tables)) or groups
    if "pairs" in opened:
        tables["pairs"], unlinked = sera.read_pairs(opened["pairs"], settings, groups)
        tables |= {} if unlinked is None else {"surveys": unlinked}
    if "surveys" in opened:
        tables["surveys"] = sera.read_surveys(opened["surveys"], settings, groups)
    if "questionnaire" in opened:
        tables["questionnaire"] = sera.read_questionnaire(opened["questionnaire"])
    if "lab" in opened:
        tables["lab"] = surveillance.read_lab(opened["lab"])
    return {role: tables[role] for role in ENTRY.tables if role in tables}


def _methods(settings: AttackRateSettings, tables: Tables) -> tuple[Method, ...]:
    for method in settings.method:
        if cause := obstacle(method, settings, tables):
            raise InputError(cause)
    allowed = [method for method in METHODS if not obstacle(method, settings, tables)]
    return tuple(method for method in allowed if method in (settings.method or METHODS))


def _lacking(settings: AttackRateSettings, tables: Tables) -> str:
    if not settings.method:
        nearest: Method = "lab" if "lab" in tables else "gp" if tables else "paired"
        return obstacle(nearest, settings, tables)
    for name in ("population", "doctor_share") if "gp" in tables else ():
        if getattr(settings, name) is None:
            return missing_message(name, AttackRateSettings.model_fields[name].description)
    return ""


def _within_reports(
    table: Table, lab: pd.DataFrame, reports: Table, gp: pd.DataFrame
) -> pd.DataFrame:
    weeks = swabs_by_week(gp, lab).index
    inside = lab[surveillance.WEEK].isin(weeks)
    if not inside.any():
        raise InputError(
            f"{table.name} has no swabs in the weeks of {reports.name}, which end from "
            f"{weeks[0]:%Y-%m-%d} to {weeks[-1]:%Y-%m-%d}. Give both for the same wave."
        )
    if outside := int((~inside).sum()):
        table.note(f"{counted(outside, 'week')} outside the doctors' reports left out.")
    return lab[inside].reset_index(drop=True)


def _refuse_unlike_groups(tables: Tables) -> None:
    if clash := first_overlap(bands_of(age_labels(tables))):
        one, other = (
            next(role for role in tables if band.label in list(tables[role].get("age", ())))
            for band in clash
        )
        raise InputError(
            f"The age group {clash[0].label} of the {one} table overlaps {clash[1].label} of the "
            f"{other} table. Gather them into common groups with --age-groups, or give "
            "--ages pooled."
        )


def _with_populations(
    settings: AttackRateSettings, tables: Tables, table: Table, ages: Ages
) -> tuple[AttackRateSettings, dict[str, pd.DataFrame]]:
    """Gather the populations into the groups of the data, and take `population` from them."""
    groups = bands_of(age_labels(tables))
    groups = groups if groups and not first_overlap(groups) else ages.bands
    people = []
    for group in groups:
        parts = [place for place, band in enumerate(ages.bands) if band.overlaps(group)]
        if not ages.people[parts].sum() or not all(group.holds(ages.bands[at]) for at in parts):
            raise InputError(
                f"{table.name} has ages {spelled(ages.bands)}, which give no population for the "
                f"data's group {group.label}. Give it in the data's groups, or in finer ones."
            )
        people.append(ages.people[parts].sum())
    left_out = [band for band in ages.bands if not any(group.holds(band) for group in groups)]
    if left_out:
        table.note(f"ages {spelled(left_out)} are left out, since the data have none of them.")
    reported = age_labels({"gp": tables["gp"]}) if "gp" in tables else []
    if reported and len(reported) < len(groups) and settings.ages != "pooled":
        raise InputError(
            f"The gp table has ages {', '.join(reported)}, and the other tables have "
            f"{spelled(groups)}. Keep the same ages in each, or give --ages pooled."
        )
    # Reports without ages may or may not include the ages that were left out.
    in_doubt = "gp" in tables and (len(reported) < len(groups) if reported else bool(left_out))
    if settings.population is None and not (ages.shares_only or in_doubt or sum(people) < 101):
        settings = settings.model_copy(update={"population": round(sum(people))})
    elif settings.population and abs(sum(people) / settings.population - 1) > 0.01:
        table.note(f"taken as shares of the population of {settings.population:,}.")
    tidy = pd.DataFrame({"age": [group.label for group in groups], "population": people})
    return settings, {**tables, "populations": tidy}


def _with_ages(settings: AttackRateSettings, tables: Tables) -> AttackRateSettings:
    by_age = any(each.aged for each in analyses(settings, tables))
    if settings.ages not in (None, "pooled") and settings.method and not by_age:
        raise InputError(
            f"Setting 'ages' is {settings.ages!r}, but no table that is fitted has two age groups "
            "or more. Add an age column (and --populations, for the gp table), or give "
            "--ages pooled."
        )
    return settings.model_copy(
        update={"ages": settings.ages or ("hierarchical" if by_age else "pooled")}
    )


def _refuse_too_many_doctors(settings: AttackRateSettings, tables: Tables) -> None:
    most = tables["gp"]["doctors"].max() if "gp" in tables else 0
    if most * (settings.doctor_share or 0) > 1 + 1e-9:
        raise InputError(
            f"With doctor_share {settings.doctor_share:g}, the {most:,} doctors of the gp table "
            "would see more than all consultations. Give the share of one doctor, such as 1/2486."
        )
