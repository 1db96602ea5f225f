"""The tables `ages` and `contacts`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.mixing.regroup import Matrix
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import ages_as_rows, without_totals
from flustan.tables.columns.bands import (
    Band,
    age_in_years,
    first_overlap,
    from_starts,
    readings,
    settle,
    spelled,
    unmangled_header,
)
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.sums import Measures, summed
from flustan.tables.table import Table
from flustan.tables.texts import folded, listed, refusal_in, shown

LIKELY_KIND = "original_seems"  # a column of a tidy matrix whose original may have been misread
_SHARES = ("share", "shares", "proportion", "fraction", "weight", "percent", "population share")
_PARTICIPANT = ("participant age", "part age", "age from", "from", "age group", "participant")
_CONTACT = ("age contact", "contact age group", "cnt age", "age to", "to", "contact")


@dataclass(frozen=True, eq=False)
class Ages:
    name: str
    bands: list[Band]
    people: np.ndarray
    shares_only: bool


def read_ages(table: Table) -> Ages:
    over = [name for name in table.reading.sum_over if table.meant(name) != table.meant("age")]
    table = ages_as_rows(table.with_options(sum_over=over), "population")
    age = table.require("age")
    header = table.find("population") or table.find("population", "count", "n", "value")
    shares_only = header is None
    header = header or table.require("population", *_SHARES)
    table = without_totals(table, age)
    table = summed(table, {}, {age: table.text(age, required=True)}, Measures([header]))
    bands = _bands(table, table.text(age, required=True).tolist())
    keys = pd.DataFrame({age: bands}, table.cells.index)
    refuse_repeats(table, keys, ignore=[header], adds=not shares_only)
    table = table.with_values({header: table.cells[header].str.rstrip("% ")})
    people = numerals.numbers(
        table, header, required=True, low=0, high=1e11, people=not shares_only
    ).to_numpy()
    if not people.sum():
        raise InputError(f"{table.name}: column {shown(header)} holds nobody. Correct it.")
    order = sorted(range(len(bands)), key=bands.__getitem__)
    shares_only = shares_only or people.sum() < 1.5
    return Ages(table.name, sorted(bands), people[order], shares_only)


def read_contacts(table: Table, usual: Sequence[Sequence[Band]]) -> tuple[Matrix, Matrix | None]:
    """The matrix and, if the table marks its school contacts, the matrix without them.

    A matrix with no labels takes the first of `usual` that has as many bands.
    """
    table = table.with_options(sum_over=())
    if contact := table.find("contact_age", *_CONTACT):
        return _from_pairs(table, contact)
    table = _with_header(table)
    side = table.find("age", *_PARTICIPANT)
    first, headers = table.headers[0], table.headers
    if side is None and len(headers) > 1:
        labelled = not all(map(numerals.is_number, table.cells[first].tolist()))
        spare = len(headers) == len(table.cells) + 1 and _is_placeholder(first)
        side = first if labelled or spare else None
    headers = [h for h in headers if h not in (side, LIKELY_KIND)]
    headers = [h for h in headers if names.key(h) not in ("total", "sum")]
    rows = table.text(side, required=True).tolist() if side else []
    banded = [header for header in headers if readings(header)]
    headers = banded if len(banded) == len(rows) > 0 else headers
    if len(headers) != len(table.cells):
        raise InputError(
            f"{table.name} has {len(table.cells)} rows and {len(headers)} columns of contacts. "
            "A contact matrix is square: a row and a column for each age band."
        )
    values = np.column_stack(
        [numerals.numbers(table, header, required=True, low=0, high=1e12) for header in headers]
    )
    headers = [unmangled_header(header) for header in headers]
    across = None if all(map(_is_placeholder, headers)) or _counts_up(headers) else headers
    down = None if not rows or _counts_up(rows) else rows
    if across is None and down is None:
        return Matrix(table.name, _unlabelled(table, len(headers), usual), values), None
    row_bands = _bands(table, down or across or [])
    column_bands = _bands(table, across or down or [])
    if sorted(row_bands) != sorted(column_bands) or len(set(row_bands)) < len(row_bands):
        raise InputError(
            f"{table.name} has rows for ages {spelled(row_bands)} but columns for "
            f"{spelled(column_bands)}. A contact matrix has each band once, on both sides."
        )
    bands = sorted(row_bands)
    order = np.ix_([row_bands.index(b) for b in bands], [column_bands.index(b) for b in bands])
    return Matrix(table.name, bands, values[order]), None


def _from_pairs(table: Table, contact: str) -> tuple[Matrix, Matrix | None]:
    age = table.require("age", *_PARTICIPANT)
    header = table.require("contacts", "value", "mean", "rate", "mean contacts")
    setting = table.find("setting", "location", "place")
    keys = pd.DataFrame(
        {h: _bands(table, table.text(h, required=True).tolist()) for h in (age, contact)},
        table.cells.index,
    )
    places = table.text(setting).map(folded) if setting else pd.Series("", table.cells.index)
    refuse_repeats(table, keys.assign(**{setting or "": places}), ignore=[header])
    values = numerals.numbers(table, header, required=True, low=0, high=1e12)
    bands = sorted({*keys[age], *keys[contact]})
    _refuse_overlap(table, bands)

    def matrix(keep: pd.Series) -> Matrix:
        sums, seen = np.zeros((2, len(bands), len(bands)))
        cells = tuple(keys[h][keep].map(bands.index).to_numpy(dtype=int) for h in (age, contact))
        np.add.at(sums, cells, values[keep])
        seen[cells] = 1
        for row, column in np.argwhere(seen == 0):
            raise InputError(
                f"{table.name} has no row for contacts of ages {bands[row].label} with "
                f"{bands[column].label}. Give every pair, with 0 where there are none."
            )
        return Matrix(table.name, bands, sums)

    totals = places.isin(["all", "total"])
    contacts = matrix(totals if totals.any() else ~totals)
    if not (school := places == "school").any():
        return contacts, None
    holiday = np.maximum(contacts.values - matrix(school).values, 0)
    return contacts, Matrix(table.name, bands, holiday)


def _with_header(table: Table) -> Table:
    """A header of bare first years (`,0,5,10`) looks like data, but for its empty corner."""
    if table.headed or table.cells.iloc[0, 0] or len(table.cells) < 2:
        return table
    headers = ["age", *table.cells.iloc[0, 1:]]
    if len(set(headers)) < len(headers):
        return table
    behind = {new: (old,) for new, old in zip(headers, table.headers, strict=True)}
    return replace(table, cells=table.cells.iloc[1:].set_axis(headers, axis=1), behind=behind)


def _is_placeholder(header: str) -> bool:
    return bool(re.fullmatch(r"(column |V|X|Unnamed: )\d+", header))


def _counts_up(labels: list[str]) -> bool:
    """Positions rather than ages. A matrix by single years is longer than any by bands."""
    runs = ([str(n) for n in range(first, first + len(labels))] for first in (0, 1))
    return len(labels) < 40 and labels in runs


def _unlabelled(table: Table, size: int, usual: Sequence[Sequence[Band]]) -> list[Band]:
    for bands in usual:
        if len(bands) == size:
            table.note(f"the matrix has no labels, and is taken to be for ages {spelled(bands)}.")
            return list(bands)
    raise InputError(
        f"{table.name} is a {size} by {size} matrix with no age labels, but there are "
        f"{len(usual[0])} age groups ({spelled(usual[0])}). Put its bands in a header row."
    )


def _bands(table: Table, texts: list[str]) -> list[Band]:
    """Bare numbers are first years here: 0, 5, 10 are bands of five."""
    found = settle(dict.fromkeys(texts), refusal_in(f"{table.name}:"))
    bare = [text for text in found if age_in_years(text) is not None]
    starts = [band.low for band in found.values()]
    if len(bare) > 1 or len(found) == 1:
        wide = dict(zip(found, from_starts(starts), strict=True))
        yearly = max(starts) - min(starts) == len(set(starts)) - 1 and max(starts) < 60
        found |= {} if yearly else {text: wide[text] for text in bare}
    _refuse_overlap(table, list(found.values()))
    return [found[text] for text in texts]


def _refuse_overlap(table: Table, bands: Sequence[Band]) -> None:
    if clash := first_overlap(bands):
        raise InputError(
            f"{table.name}: the age bands {listed(band.label for band in clash)} overlap. "
            "Keep bands that do not."
        )
