"""Synthetic ILI, swabs and sera, around the Python model's means.

The weeks, the numbers tested and the shares that were typed and subtyped are the design's.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from flustan.models.interface import Design, Tables
from flustan.models.sentinel.layout import (
    Array,
    Group,
    ages_in,
    layout_of,
    own_tables,
    places,
    within_covered,
)
from flustan.models.sentinel.parameters import complete
from flustan.models.sentinel.sampled.means import means_of, seen_in, sizes_of
from flustan.models.sentinel.sampled.splits import columns_of_type, in_bands, types_of
from flustan.models.sentinel.subtyping import VAGUE_HEADERS
from flustan.tables.sentinel.swabs import UNSUBTYPED

_LARGEST_COUNT = 1e9
_ROLES = ("ili", "swabs", "subtypes", "sera")


def generate(design: Design, values: Mapping[str, float], rng: np.random.Generator) -> Tables:
    layout, draws = (
        layout_of(design.settings, design.tables),
        pd.DataFrame([complete(design, values, rng)]),
    )
    size, swab_size = (each.item() for each in sizes_of(draws, 1))
    tables = {role: design.tables[role].copy() for role in _ROLES if role in design.tables}
    for group in layout.groups:
        own, seen = (
            own_tables(design.tables, design.settings.pool, group.name),
            seen_in(design, layout, group),
        )
        means = means_of(design, layout, seen, draws)
        rates = means.causes[0].sum(axis=0)[places(own["ili"], group.weeks, layout.ages)]
        rates *= rng.gamma(size, 1 / size, len(rates))
        tables["ili"].loc[own["ili"].index, "ili"] = rng.poisson(rates.clip(0, _LARGEST_COUNT))
        for role in (role for role in ("swabs", "subtypes") if role in own and len(own[role])):
            rows = own[role]
            week = places(rows, group.weeks, ages_in(rows))[0].clip(0, len(group.weeks) - 1)
            causes = np.einsum("kra,ra->rk", means.swabbed[0][:, week], in_bands(layout, rows))
            causes = causes.clip(1e-9) / causes.clip(1e-9).sum(axis=1, keepdims=True)
            for name, counts in _swabbed(group, rows, swab_size * causes, rng).items():
                tables[role].loc[rows.index, name] = counts
        if seen.surveys:
            index = np.concatenate([each.rows.index for each in seen.surveys])
            tables["sera"].loc[index, "positive"] = rng.binomial(
                seen.sera[1].astype(int), means.sera[0]
            )
    if "sera" in tables:  # whose results are empty in a folder that withholds them
        tables["sera"] = tables["sera"].astype({"positive": "int64"})
    swabs = tables["swabs"].drop(columns=UNSUBTYPED, errors="ignore")
    return tables | {"ili": within_covered(tables["ili"]), "swabs": swabs}


def _swabbed(
    group: Group, rows: pd.DataFrame, weights: Array, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """New columns for `rows`. `weights` are the Dirichlet's, by row and cause."""
    types = types_of(group.viruses) if group.viruses != ("",) else {}
    columns = {letter: columns_of_type(rows, letter, own) for letter, own in types.items()}
    typed = rows[[name for own in columns.values() for name in own]].sum(axis=1)
    told = [virus for letter, own in types.items() for virus in own if columns[letter]]
    # In logs, since a gamma with a tiny shape rounds to zero.
    logs = np.log(rng.gamma(weights + 1)) + np.log(rng.random(weights.shape)) / weights
    if "tested" not in rows:  # a table of subtypes has those of its own kinds alone
        logs[:, ~np.isin([*group.viruses, ""], told)] = -np.inf
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    tested = rows.get("tested", typed).to_numpy(int)
    counts = rng.multinomial(tested, shares / shares.sum(axis=1, keepdims=True))[:, :-1]
    found = {"positive": counts.sum(axis=1)} if "tested" in rows else {}
    known = rng.binomial(counts, _share(typed, rows.get("positive", typed))[:, None])
    for letter, own in types.items():
        of_type, named = (
            known[:, [group.viruses.index(v) for v in own]],
            [v for v in own if v in rows],
        )
        share = _share(rows[named].sum(axis=1), rows[columns[letter]].sum(axis=1)) * bool(named)
        subtyped = rng.binomial(of_type, share[:, None])
        found |= {virus: subtyped[:, own.index(virus)] for virus in named}
        if VAGUE_HEADERS.get(letter) in rows:
            found[VAGUE_HEADERS[letter]] = (of_type - subtyped).sum(axis=1)
    return found


def _share(part: pd.Series, whole: pd.Series) -> Array:
    """In a row with none, that of all the rows."""
    return (part / whole).fillna(part.sum() / max(whole.sum(), 1)).to_numpy(float).clip(0, 1)
