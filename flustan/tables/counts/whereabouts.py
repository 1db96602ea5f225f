"""What a table counts and where, and whether the tables of one study are of one place."""

import re
from collections.abc import Sequence
from itertools import combinations

from flustan.messages.findings import Finding
from flustan.tables import names
from flustan.tables.columns.countries import country_key, is_country
from flustan.tables.columns.totals import is_total
from flustan.tables.table import PLACES, Table
from flustan.tables.texts import same_code, shown

_WHOLE = "the whole country"
_DISEASES = {"COVID-19": "covid|c19|sars", "RSV": "rsv", "SARI": "sari", "ARI": r"\bar[ie]"}
_DISEASES |= {"ILI": r"\bili", "influenza": "flu|^inf_"}


def _lone(table: Table, *kinds: str) -> list[str]:
    """The value of each such column that has only one."""
    found = (h for k in kinds for h in table.headers if names.is_any(h, k) or h == table.chosen(k))
    columns = [table.cells[header] for header in found]
    return [str(each.iloc[0]) for each in columns if each.nunique() == 1 and each.iloc[0]]


def record_subject(table: Table, header: str) -> None:
    """Once the rows have been picked. It keeps a forecast from going out under another name."""
    export, disease = table.export, ""
    if export:
        words = " ".join([*table.sources(header), *_lone(table, "indicator", "pathogen")])
        named = (name for name, pattern in _DISEASES.items() if re.search(pattern, words, re.I))
        disease = next(named, export.disease * (header == table.declared.get("cases")))
    own = table.cells[h].iloc[:1].tolist() if export and (h := table.chosen("location")) else []
    several = any(table.cells[h].nunique() > 1 for h in map(table.first, PLACES) if h)
    table.record.subject = {
        "download": export.title if export else "",
        "disease": disease,
        "country": export.country if export else "",
        "by_country": bool(export and not export.country and table.has("country")),
        "places": [] if several else own or _lone(table, *PLACES[:2]) or _lone(table, "country"),
    }


def record_place(table: Table) -> None:
    """Call this once the rows have been picked. A column of several places says nothing."""
    declared = [table.export.country] if table.export and table.export.country else []
    regions = _lone(table, "location")
    countries = _lone(table, "country") or declared or list(filter(is_country, regions))
    same = set(map(country_key, countries)) - {None} if regions else set()
    whole = any(is_total(table, name) or (same and country_key(name) in same) for name in regions)
    several = any(table.cells[header].nunique() > 1 for header in table.matches("location"))
    if whole or (countries and not regions and not several):
        regions = [_WHOLE]
    table.record.places = {"country": countries, "location": regions}


def places_differ(tables: Sequence[Table], country: str | None = None) -> list[Finding]:
    """`country` is the one that gives the people and their contacts."""
    for one, other in combinations(tables, 2):
        for kind in ("country", "location"):
            ours, theirs = (each.record.places.get(kind, []) for each in (one, other))
            if ours and theirs and _differ(ours, theirs):
                first, second = (n[0] if n == [_WHOLE] else shown(n[0]) for n in (ours, theirs))
                message = (
                    f"The places differ: {one.name} is for {first}, and {other.name} for {second}. "
                    "An epidemic comes at another time and with other viruses in each, so the "
                    "swabs may not tell how much of this ILI is influenza."
                )
                return [Finding("caution", "places_differ", message, "Give both for one place.")]
    for table in tables:
        own = table.export.country if table.export else ""
        if own and country and country_key(country) not in (None, country_key(own)):
            message = f"The places differ: {table.name} is from {own}, but --country is {country}."
            return [Finding("caution", "places_differ", message, f"Give --country {own}.")]
    return []


def _differ(ours: list[str], theirs: list[str]) -> bool:
    if {same_code(name) for name in ours} & {same_code(name) for name in theirs}:
        return False
    if _WHOLE in (*ours, *theirs):
        return True
    if (set(map(country_key, ours)) - {None}) & set(map(country_key, theirs)):
        return False
    # A code cannot be compared with a name.
    kinds = [{(name.isdigit(), len(name) < 4) for name in each} for each in (ours, theirs)]
    return bool(kinds[0] & kinds[1]) or all(map(country_key, (ours[0], theirs[0])))
