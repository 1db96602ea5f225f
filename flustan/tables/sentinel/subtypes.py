"""Positive swabs, from columns for influenza's types and subtypes."""

import re

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.agencies import NREVSS, export_of
from flustan.tables.columns import numerals
from flustan.tables.table import Table, listed, shown

# How each is spelled, once `names.key` has been over it. The first letter is its type.
_SPELLINGS = {
    "A": r"a",
    "A(H1N1)pdm09": r"a?(h1(n1)?)?(pdm(09)?|2009)|a?2009h1n1",
    "A(H1)": r"a?h1(n1)?",
    "A(H3)": r"a?h3(n2)?",
    "A(H5)": r"a?h5(n1)?",
    "A, other": r"a?h3n2v|a?h7(n9)?|aother(subtype)?",
    "A, not subtyped": r"a(not|un)subtyp(ed|able)|asubtypingnotperformed|aunabletosubtype|aunknown",
    "B": r"b",
    "B/Victoria": r"b?vic(toria|2del|3del|nodel|delunk)?",
    "B/Yamagata": r"b?yam(agata)?",
    "B, no lineage": r"b(notdetermined|unknown)",
}


def subtype_of(text: str) -> str | None:
    key = re.sub(r"^(total|influenza|inf|flu|type|positive)+|positives?$", "", names.key(text))
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, key)), None)


def positives(table: Table, tested: pd.Series, subtype: str | None) -> pd.Series:
    """Swabs positive for any influenza, or for `subtype`."""
    columns = {header: kind for header in table.headers if (kind := subtype_of(header))}
    if export_of(table) is NREVSS and "B/Victoria" in columns.values():
        columns = {h: "B, no lineage" if kind == "B" else kind for h, kind in columns.items()}
        table.note("public health laboratories mostly test swabs already found positive.")
    if header := table.find("positive"):
        total = numerals.counts(table, header)
    elif {kind[0] for kind in columns.values()} == {"A", "B"}:
        headers = _of_type(columns, "A") + _of_type(columns, "B")
        table.note(f"positive swabs are the sum of {listed(headers)}.")
        total = _sum(table, headers)
    elif subtype and columns:
        total = _sum(table, list(columns))
    else:
        raise table.lacks("positive")
    if negative := table.chosen("negative"):  # FluNet leaves a count of none empty
        total = total.mask(total.isna() & (numerals.counts(table, negative) == tested), 0)
    if subtype is None:
        return total

    wanted = subtype_of(subtype)
    if wanted in ("A", "B"):
        headers = _of_type(columns, wanted)
    else:
        kinds = {wanted, "A(H1N1)pdm09"} if wanted == "A(H1)" else {wanted}
        headers = [header for header, kind in columns.items() if kind in kinds]
        headers = headers or [header for header in [table.header_like(subtype)] if header]
    if not headers:
        offered = sorted({kind for kind in columns.values() if "," not in kind})
        fix = f"Choose from {listed(offered)}." if offered else "It has no columns by subtype."
        raise InputError(f"{table.name} has no counts for --subtype {shown(subtype)}. {fix}")
    table.note(f"positive swabs are those in {listed(headers)}.")
    vague = [h for h, kind in columns.items() if ", no" in kind and kind[0] == (wanted or " ")[0]]
    if wanted not in ("A", "B") and vague and (untyped := _sum(table, vague).sum()):
        table.note(
            f"{untyped:,.0f} swabs in {listed(vague)} are not counted, though some must be "
            f"{subtype}; {_sum(table, headers).sum():,.0f} are."
        )
    chosen = _sum(table, headers)
    # Agencies list only the subtypes that were found. In other tables, empty means unknown.
    return chosen.mask(chosen.isna() & total.notna(), 0) if export_of(table) else chosen


def _of_type(columns: dict[str, str], letter: str) -> list[str]:
    """The type's own total if there is one, and otherwise its parts."""
    whole = [header for header, kind in columns.items() if kind == letter]
    return whole[:1] or [header for header, kind in columns.items() if kind[0] == letter]


def _sum(table: Table, headers: list[str]) -> pd.Series:
    parts = pd.concat([numerals.counts(table, header) for header in headers], axis=1)
    if export_of(table):
        return parts.sum(axis=1, min_count=1)
    return parts.sum(axis=1, skipna=False)
