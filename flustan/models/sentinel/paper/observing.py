"""Synthetic ILI and swabs, around the Python model's influenza."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from flustan.models.interface import Design, Tables
from flustan.models.sentinel.generator import expected_influenza_ili
from flustan.models.sentinel.layout import (
    Array,
    Group,
    ages_in,
    layout_of,
    overlaps,
    places,
    split,
    swabs_by_cell,
    within_covered,
)
from flustan.models.sentinel.parameters import complete
from flustan.models.sentinel.settings import SentinelSettings

_LARGEST_COUNT = 1e9


def generate(design: Design, values: Mapping[str, float], rng: np.random.Generator) -> Tables:
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    expected = expected_influenza_ili(design, pd.DataFrame([complete(design, values, rng)]))[0]
    ili, swabs = design.tables["ili"].copy(), design.tables["swabs"].copy()
    observe = partial(_as_in_the_paper, settings) if settings.follows_paper else _by_swabbing
    parts = split(design.tables, settings.pool)
    for group, means, (_, rows, own_swabs) in zip(layout.groups, expected, parts, strict=True):
        rates = means[: len(group.weeks)]
        if settings.overdispersion:
            rates = rates * rng.gamma(values["dispersion"], 1 / values["dispersion"], rates.shape)
        influenza = rng.poisson(rates.clip(0, _LARGEST_COUNT))
        counts, positive = observe(group, layout.ages, influenza, own_swabs, rng)
        ili.loc[rows.index, "ili"] = counts[places(rows, group.weeks, layout.ages)]
        swabs.loc[own_swabs.index, "positive"] = positive
    return {"ili": within_covered(ili), "swabs": swabs}


def _filled(array: Array) -> Array:
    """A week without swabs is not fitted. It borrows its neighbour's, to look like the rest."""
    return pd.DataFrame(array).ffill().bfill().fillna(0).to_numpy()


def _by_swabbing(
    group: Group,
    ages: list[str],
    influenza: np.ndarray,
    swabs: pd.DataFrame,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """As reports really arise: influenza joins the design's other ILI, and patients are swabbed."""
    negative = (group.tested - group.positive + 0.5) / (group.tested + 1)
    counts = influenza + rng.poisson(np.nan_to_num(group.ili) * _filled(negative))
    in_band = overlaps(swabs, ages).T
    reported = ~np.isnan(group.ili)
    share = (influenza * reported) @ in_band / np.maximum((counts * reported) @ in_band, 1)
    week, band = places(swabs, group.weeks, ages_in(swabs))
    return counts, rng.binomial(swabs["tested"], share[week.clip(0, len(share) - 1), band])


def _as_in_the_paper(
    settings: SentinelSettings,
    group: Group,
    ages: list[str],
    influenza: np.ndarray,
    swabs: pd.DataFrame,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """From the very distribution whose density is the likelihood.

    That is conditional on the swabs, so they may come from anywhere that ignores the parameters.
    Here they scatter around the design's own, which keeps a season's shape.
    """

    alpha, beta = settings.swab_alpha or 0, settings.swab_beta or 1

    def share_positive(tested: Array, positive: Array) -> Array:
        return rng.beta(positive + alpha, tested - positive + beta)

    tests = swabs["tested"].to_numpy(int)
    positive = rng.binomial(tests, share_positive(tests, swabs["positive"].to_numpy(int)))
    cells = swabs_by_cell(swabs.assign(positive=positive), group.weeks, ages)
    share = share_positive(*map(_filled, cells)).clip(1e-30)
    other = rng.poisson((rng.gamma(influenza + 1) * (1 / share - 1)).clip(0, _LARGEST_COUNT))
    return influenza + other, positive


def not_generative(design: Design, variable: str) -> str:
    if not design.settings.follows_paper:
        return (
            "The data are made by swabbing patients. The likelihood leaves the ILI that is not "
            "influenza free in every week, so it is not exactly that of this process."
        )
    if ages_in(design.tables["swabs"]) == ages_in(design.tables["ili"]):
        return ""
    return (
        "The same swabs serve several ages as if each had its own, so the likelihood is not that "
        "of any process that could make real reports."
    )
