"""Swabs as a chain of splits: influenza or not, one type or the others, one subtype or the others.

A Dirichlet-multinomial is the product of such beta-binomials, and a swab that was not subtyped is
simply absent from the later ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.models.interface import Design, Tables
from flustan.models.mixing.regroup import by_year, membership
from flustan.models.sentinel.layout import (
    Array,
    Group,
    Layout,
    ages_in,
    all_positive,
    own_tables,
    places,
)
from flustan.models.sentinel.subtyping import VAGUE_HEADERS
from flustan.tables.columns.bands import bands_of
from flustan.tables.columns.viruses import identity_of, type_of

INFLUENZA = "influenza"


@dataclass(frozen=True, eq=False)
class Splits:
    """Those of one group. The causes of ILI are its viruses, and last other illness."""

    rows: pd.DataFrame  # name, week (a place), age (the swabs' band), found, among
    sides: Array  # (3, split, cause): this side, that side, and all causes
    ages: Array  # (split, age): the share of the age that lies in the band


def types_of(viruses: Sequence[str]) -> dict[str, list[str]]:
    types: dict[str, list[str]] = {}
    for virus in viruses:
        types.setdefault(type_of(identity_of(virus)), []).append(virus)
    return types


def columns_of_type(rows: pd.DataFrame, letter: str, viruses: Sequence[str]) -> list[str]:
    return [name for name in (*viruses, VAGUE_HEADERS.get(letter, "")) if name in rows]


def in_bands(layout: Layout, rows: pd.DataFrame) -> Array:
    """(row, age): the share of the age's years that lie in the row's band."""
    labels = ages_in(rows)
    years = np.array([by_year([age], np.ones(1)) for age in bands_of(layout.ages)])
    return (membership(bands_of(labels)) @ years.T)[[labels.index(age) for age in rows["age"]]]


def _chains(
    tables: Tables, viruses: Sequence[str]
) -> Iterator[tuple[pd.DataFrame, list[tuple[str, list[str], pd.Series]]]]:
    """Each table that divides some swabs, and the name, causes and count of each part."""
    swabs, types = tables["swabs"], types_of(viruses)
    positive = all_positive(swabs)
    yield swabs, [(INFLUENZA, [*viruses], positive), ("", [INFLUENZA], swabs["tested"] - positive)]
    if len(viruses) < 2:
        return
    second = tables.get("subtypes", swabs)
    rows = swabs if any(columns_of_type(swabs, *each) for each in types.items()) else second
    parts = []
    for letter, own in types.items():
        count = rows[columns_of_type(rows, letter, own)].sum(axis=1, skipna=False)
        parts.append((own[0] if len(own) == 1 else letter, own, count))
    yield rows, parts
    for own in types.values():
        rows = swabs if own[0] in swabs else second
        yield rows, [(virus, [virus], rows[virus]) for virus in own if len(own) > 1]


def splits_of(design: Design, layout: Layout, group: Group) -> Splits:
    tables = own_tables(design.tables, design.settings.pool, group.name)
    causes, frames, sides, ages = [*group.viruses, INFLUENZA], [], [], []
    for rows, parts in _chains(tables, group.viruses):
        week, weights = places(rows, group.weeks, ages_in(rows))[0], in_bands(layout, rows)
        for place, (name, this, found) in enumerate(parts[:-1]):
            that = [cause for _, own, _ in parts[place + 1 :] for cause in own]
            among = sum(count for *_, count in parts[place:])
            keep = (
                np.asarray(among > 0)
                & (week >= 0)
                & (week < len(group.weeks))
                & weights.any(axis=1)
            )
            title = (
                name
                if name == INFLUENZA
                else f"{name} against {' and '.join(each[0] for each in parts[place + 1 :])}"
            )
            own = {"week": week, "age": rows["age"].astype(str), "found": found, "among": among}
            frames.append(pd.DataFrame({"name": title, **own})[keep])
            ages.append(weights[keep])
            sides += [[np.isin(causes, each) for each in (this, that, causes)]] * keep.sum()
    rows = pd.concat(frames, ignore_index=True).astype({"found": int, "among": int})
    return Splits(rows, np.array(sides, float).swapaxes(0, 1), np.vstack(ages))


def seen_shares(group: Group, splits: Splits, found: Array | None = None) -> Array:
    """(..., virus, week): its share of the swabs, of which `found` is (..., split) if they are
    predicted. A week without any takes its neighbours'."""
    rows, weeks = splits.rows, np.arange(len(group.weeks))
    found = rows["found"].to_numpy(float) if found is None else found
    shares = np.ones((*found.shape[:-1], len(group.viruses), len(weeks)))
    for _, own in rows.groupby("name"):
        known = np.unique(own["week"])
        summed = own["week"].to_numpy()[:, None] == known
        between = np.array([np.interp(weeks, known, each) for each in np.eye(len(known))])
        share = found[..., own.index] @ summed / (own["among"].to_numpy() @ summed) @ between
        this, that = splits.sides[:2, own.index[0], :-1, None]
        shares *= share[..., None, :] ** this * (1 - share[..., None, :]) ** that
    return shares


def dominant(design: Design, layout: Layout) -> str:
    """The virus with the most positive swabs."""
    counts = dict.fromkeys(design.settings.viruses, 0.0)
    for group in layout.groups if len(counts) > 1 else ():
        splits = splits_of(design, layout, group)
        rows = splits.rows[splits.rows["name"] == INFLUENZA]
        found = seen_shares(group, splits)[:, rows["week"]] @ rows["among"].to_numpy()
        for virus, own in zip(group.viruses, found, strict=True):
            counts[virus] += own
    return max(counts, key=counts.__getitem__)
