"""Positive swabs, from columns for influenza's types and subtypes."""

from collections.abc import Sequence

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals
from flustan.tables.columns.repeats import numbered, refuse_repeats
from flustan.tables.columns.viruses import (
    SPELLINGS,
    VAGUE,
    identity_of,
    is_any_influenza,
    subtype_of,
    type_of,
)
from flustan.tables.table import Table
from flustan.tables.texts import counted, folded, listed, one_spelling, shown

UNTYPED = "not typed"


def as_columns(table: Table, keys: Sequence[str | None], wanted: str | None) -> Table:
    """A table with a row for each subtype, as one with a column for each. `keys` tell its weeks
    and groups apart. The number tested repeats on each row, so it is taken once."""
    header, export = table.find("subtype"), table.export
    if header is None or len(table.distinct(header).present) < 2:
        return table
    labels = table.text(header, required=True).replace(dict(export.subtypes) if export else {})
    labels = one_spelling(labels, identity_of)
    positive, tested = table.require("positive"), table.find("tested")
    cells = pd.DataFrame({h: table.text(h).map(folded) for h in dict.fromkeys(keys) if h})
    measures = [positive, tested or positive]
    refuse_repeats(table, cells.assign(**{header: labels}), ignore=measures, adds=True)
    group = numbered(cells)
    first = ~group.duplicated()
    counts = pd.DataFrame({"n": numerals.counts(table, positive), "of": labels, "group": group})
    wide = counts.pivot(index="group", columns="of", values="n")
    columns = {"positive" if is_any_influenza(name) else name: wide[name] for name in wide}
    if tested:
        tests = numerals.counts(table, tested)
        usual = tests.groupby(group).agg(lambda each: each.mode().max())
        own = tests[labels.map(identity_of) == identity_of(wanted or "")]
        columns[tested] = own.set_axis(group[own.index]).reindex(usual.index).fillna(usual)
        if differing := int((tests.groupby(group).nunique() > 1).sum()):
            table.note(
                f"in {counted(differing, 'week')} the rows differ in {shown(tested)}; "
                f"{'that of the chosen subtype' if len(own) else 'the commonest'} is taken."
            )
    table = table.rows(first).without([header, positive])
    return table.with_values({name: each[group[first]] for name, each in columns.items()}, positive)


def _columns(table: Table) -> dict[str, str]:
    """The kind of each header that counts one."""
    entries = table.entries(table.reading.column)
    meant = dict(table.export.subtypes if table.export else {})
    meant |= {table.header_like(entries[name]) or "": name for name in entries if subtype_of(name)}
    return {h: kind for h in table.headers if (kind := subtype_of(meant.get(h, h)))}


def counting(table: Table, wanted: Sequence[str] = ()) -> list[str]:
    """Every column of positives, that of any influenza first."""
    headers = [table.find("positive"), *_columns(table), *map(table.header_like, wanted)]
    return list(dict.fromkeys(filter(None, headers)))


def kinds(table: Table, wanted: Sequence[str] = ()) -> pd.DataFrame:
    """Counts of swabs by the most that is known of each, so that none is in two columns.

    `wanted` may name columns of other viruses.
    """
    columns = _columns(table)
    others = {table.header_like(name): folded(name) for name in wanted if not subtype_of(name)}
    columns |= {header: kind for header, kind in others.items() if header}
    found = pd.DataFrame(index=table.cells.index)
    for kind in dict.fromkeys(columns.values()):
        found[kind] = _sum(table, [h for h in columns if columns[h] == kind])
    if table.export:  # agencies list only the subtypes that were found
        found = found.fillna({kind: 0 for kind in found if kind not in VAGUE})
    for letter in filter(found.__contains__, VAGUE):
        parts = [kind for kind in found if type_of(kind) == letter != kind]
        whole = found.pop(letter)
        rest = _rest(table, _of_type(columns, letter)[0], whole, found[parts])
        vague = VAGUE[letter]
        found[vague] = rest + found[vague].fillna(0) if vague in parts else rest
    if table.export:
        found = found.fillna(0)
    if header := table.find("positive"):
        influenza = found[[kind for kind in found if kind in SPELLINGS]]
        found[UNTYPED] = _rest(table, header, numerals.counts(table, header), influenza)
    return found


def _rest(table: Table, header: str, whole: pd.Series, parts: pd.DataFrame) -> pd.Series:
    rest = whole - parts.sum(axis=1)
    if (rest < 0).any():
        row = rest.index[(rest < 0).argmax()]
        raise table.refuse(
            row,
            header,
            f"is fewer than the {parts.loc[row].sum():,.0f} that its subtypes add up to. Correct "
            "them, and count a swab with two viruses for one of them.",
        )
    return rest


def positives(table: Table, tested: pd.Series, subtype: str | None) -> pd.Series:
    """Swabs positive for any influenza, or for `subtype`."""
    columns = _columns(table)
    if header := table.find("positive"):
        total = numerals.counts(table, header)
    elif {kind[0] for kind in columns.values()} == {"A", "B"}:
        headers = _of_type(columns, "A") + _of_type(columns, "B")
        table.note(f"positive swabs are the sum of {listed(headers)}.")
        total = _sum(table, headers)
    elif subtype and (columns or table.header_like(subtype)):
        total = _sum(table, list(columns) or [str(table.header_like(subtype))])
    elif columns:
        raise InputError(
            f"{table.name} has positives for {listed(columns)}, and no column of all positives. "
            f"Fit those alone with --subtype {next(iter(columns.values()))[0]}, or name that "
            "column with --column positive=HEADER."
        )
    else:
        raise table.lacks("positive")
    if negative := table.chosen("negative"):  # where all were negative, a blank is 0
        total = total.mask(total.isna() & (numerals.counts(table, negative) == tested), 0)
    if tested.sum() > 20 and (total == tested)[tested > 0].mean() >= 0.9:
        message = f"{table.name}: the positives equal the tests, so no negative swab is counted."
        table.doubt("all_positive", message, "Give the number of all swabs tested, of any result.")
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
    return chosen.mask(chosen.isna() & total.notna(), 0) if table.export else chosen


def _of_type(columns: dict[str, str], letter: str) -> list[str]:
    """The type's own total if there is one, and otherwise its parts."""
    whole = [header for header, kind in columns.items() if kind == letter]
    return whole[:1] or [header for header, kind in columns.items() if kind[0] == letter]


def _sum(table: Table, headers: list[str]) -> pd.Series:
    parts = pd.concat([numerals.counts(table, header) for header in headers], axis=1)
    return parts.sum(axis=1, skipna=table.export is not None, min_count=1)
