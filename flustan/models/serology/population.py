"""Who is modelled, whom they meet and what titres they may start with."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from flustan.models.interface import Tables
from flustan.models.mixing.build import Mixing, tidy_mixing
from flustan.models.serology.settings import SerologySettings
from flustan.tables.columns.titres import level_of


def mixing_of(settings: SerologySettings, tables: Tables) -> Mixing:
    """From the tidy tables, scaled to the population of the settings."""
    mixing = tidy_mixing(tables, settings.contacts_kind)
    return replace(mixing, people=mixing.shares * settings.population)


def modelled_levels(settings: SerologySettings) -> NDArray[np.int64]:
    """For each level of titre, the model's own: the same, or 0 and 1 in the SIR variant."""
    levels = np.arange(level_of(settings.top_titre or 0) + 1)
    return (levels >= level_of(settings.threshold)) * 1 if settings.variant == "sir" else levels


def known_initial_levels(settings: SerologySettings) -> NDArray[np.float64] | None:
    """How those who start with antibody divide among the model's levels, unless it is estimated."""
    own = modelled_levels(settings)
    if not settings.initial_titres:
        return np.array([0.0, 1.0]) if settings.variant == "sir" else None
    levels = own[[level_of(titre) for titre in settings.initial_titres]]
    return np.bincount(levels, minlength=own[-1] + 1) / len(levels)
