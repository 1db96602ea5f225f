"""Whether the tables of one study are of one place."""

from collections.abc import Sequence
from itertools import combinations

from flustan.messages.findings import Finding
from flustan.tables import names
from flustan.tables.columns.countries import country_key, is_country
from flustan.tables.columns.totals import is_total
from flustan.tables.table import Table
from flustan.tables.texts import same_code, shown

_WHOLE = "the whole country"


def lone_values(table: Table, *kinds: str) -> list[str]:
    """The value of each such column that has only one."""
    found = (h for k in kinds for h in table.headers if names.is_any(h, k) or h == table.chosen(k))
    columns = [table.cells[header] for header in found]
    return [str(each.iloc[0]) for each in columns if each.nunique() == 1 and each.iloc[0]]


def record_place(table: Table) -> None:
    """Call this once the rows have been picked. A column of several places says nothing."""
    declared = [table.export.country] if table.export and table.export.country else []
    regions = lone_values(table, "location")
    countries = lone_values(table, "country") or declared or list(filter(is_country, regions))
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
