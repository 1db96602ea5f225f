"""Columns of rates, which `--per` takes in place of counts."""

import re

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns.numerals import is_fraction
from flustan.tables.table import Table
from flustan.tables.texts import listed, shown

_INCIDENCE = re.compile("^(incidence|in[cz]idenza?|inc100)$|per100(k|0+)$")


def rate_header(table: Table, name: str) -> str | None:
    """The column that `--per` means, if it is not the usual one for `name`."""
    if table.named(name) or (table.export and table.export.per):
        return None
    counts = table.first(name)
    if counts and any(map(is_fraction, table.sample(counts))):
        return None
    alike = [header for header in table.headers if _INCIDENCE.search(names.key(header))]
    header = table.find("rate") or (alike[0] if len(alike) == 1 else None)
    if header is None and counts and table.chosen(name):
        raise InputError(
            f"--per says that {table.name} holds rates, but its column {shown(counts)} holds "
            f"counts. Leave out --per, or name a column of rates with --column {name}=HEADER."
        )
    return header


def refuse_other_denominators(table: Table) -> None:
    """Before an agency's rates are turned into counts."""
    header, export = table.find("country"), table.export
    if header and export and (other := set(table.text(header)) & set(export.not_per_person)):
        raise InputError(
            f"{table.name}: the rates of {listed(sorted(other))} are per consultation, not per "
            "person, so they cannot be turned into counts. Give that country's own counts instead."
        )
