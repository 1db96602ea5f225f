"""Find the column to fit, and take it for what it holds: counts, or rates and shares."""

import re

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals, viruses
from flustan.tables.columns.repeats import picking
from flustan.tables.columns.units import per_consultation, unit_of
from flustan.tables.counts.linelist import COUNTING, candidates, is_uneven
from flustan.tables.table import Table
from flustan.tables.texts import flag, listed, shown

_INCIDENCE = re.compile("^(incidence|in[cz]idenza?|inc100)$|per100(k|0+)$")
_INFLUENZA = re.compile("flu|^inf|ili|grippe")
_NOT_CASES = re.compile("test(?!.*pos)|spec|neg|sampl|swab|vacc")


def values_header(table: Table, name: str, per: float | None) -> str | None:
    """Column `name`. Of a count and a rate it is the count, or with `per` the rate."""
    if header := table.named(name):
        return header
    header = table.first(name)
    if per and (header is None or unit_of(table, header).adds):
        alike = [h for h in table.headers if _INCIDENCE.search(names.key(h))]
        alike = alike or [h for h in candidates(table) if unit_of(table, h).per == per]
        if rate := table.find("rate") or (alike[0] if len(alike) == 1 else None):
            return rate
        if header and table.chosen(name):
            raise InputError(
                f"--per says that {table.name} holds rates, but its column {shown(header)} holds "
                f"counts. Leave out --per, or name a column of rates with --column {name}=HEADER."
            )
    header = table.find(name)
    return None if header and unit_of(table, header).kind == "row numbers" else header


def measured(table: Table, header: str, per: float | None, name: str) -> tuple[Table, float | None]:
    """With the denominator of column `name`, if it has one. Only `value` may stay a share."""
    for label in (h for h in table.headers if names.is_any(h, "measure")):
        kinds = sorted(set(table.cells[label].unique()) - {""})
        if kinds[1:] and label not in (*table.over, *table.record.used, table.named("location")):
            raise InputError(
                f"{table.name} has a series for each value of {shown(label)}: {listed(kinds, 60)}. "
                f"They measure different things. Pick one, as in {picking(table, [label])}."
            )
    unit, column = unit_of(table, header), f"{table.name}: column {shown(header)}"
    consulted = per_consultation(table).dropna()
    if unit.kind == "shares" and name != "value" and (not per or len(consulted)):
        raise InputError(
            f"{column} holds shares of tests or rates per consultation, which cannot be turned "
            f"into counts. {_offer(table, name)} To forecast shares, use `flustan fit seasonal`."
        )
    if len(consulted) and unit.per:
        places, per = table.cells[table.declared["country"]][consulted.index], per or unit.per
        factors = per / consulted.reindex(table.cells.index).fillna(unit.per)
        scaled = f" Those per 100 are multiplied by {factors.max():,g}." * bool(factors.max() > 1)
        table.note(f"the rates of {listed(places.unique())} are per consultation.{scaled}")
        return table.with_values({header: numerals.numbers(table, header, low=0) * factors}), per
    if per and (unit.kind == "estimates" or (unit.per and {per, unit.per} - {1, 100})):
        if per != unit.per:
            raise InputError(f"{column} holds {unit.in_words}. Leave out --per {per:.0f}.")
    elif unit.kind == "estimates":
        table.note(f"column {shown(header)} holds counts that are not whole, which are rounded.")
        table = table.with_values({header: numerals.numbers(table, header, low=0).round()})
    elif unit.kind == "rates" and not (per or unit.per):
        if name != "value" or not any(map(numerals.is_fraction, table.sample(header))):
            raise InputError(f"{column} holds rates. Say per how many people, with --per.")
    elif unit.per and not per:
        table.note(f"column {shown(header)} holds {unit.in_words}.")
    return table, per or unit.per


def no_counts(table: Table, days: pd.Series | None = None, name: str = "cases") -> InputError:
    if table.typed(name) or table.meant(name) in table.over or not table.headed:
        return table.lacks(name)
    if (found := candidates(table)) and set(found) <= set(table.over):
        return InputError(
            f"--sum-over {found[0]} names the counts of {table.name}. Give it the column of "
            "places, ages or viruses whose rows are to be added."
        )
    counts = [h for h in found if _INFLUENZA.search(names.key(h)) or COUNTING.search(h)]
    by_case = days is not None and not counts and (is_uneven(days) or not found)
    hint = " If each row is one case, give --line-list." * by_case
    return InputError(
        f"{table.name} has no column of cases that is known by name. Its columns are "
        f"{listed(table.headers)}. {_offer(table, name)}{hint}"
    )


def _offer(table: Table, name: str) -> str:
    """Only a column that could well be the right one is put forward."""
    units = {h: unit_of(table, h) for h in candidates(table) if not viruses.is_another(h)}
    usable = [h for h in units if name == "value" or units[h].kind != "shares"]
    found = usable = [h for h in usable if not _NOT_CASES.search(names.key(h))]
    for likelier in (
        lambda h: units[h].adds,
        lambda h: _INFLUENZA.search(names.key(h)),
        lambda h: re.search("all$|total", names.key(h)),
        COUNTING.search,
    ):
        found = list(filter(likelier, found)) or found
    example = flag("column", f"{name}={found[0] if len(found) == 1 else 'HEADER'}")
    if not usable:
        return f"No other column seems to hold counts; if one does, name it with {example}."
    counts = [h for h in usable if units[h].adds] or usable
    several = f"Those that could hold counts are {listed(counts)}. " * (len(counts) > 1)
    return f"{several}Name the right one, as in {example}."
