"""Who is modelled, whom they meet and what titres they may start with."""

import numpy as np
from numpy.typing import NDArray

from flustan.models.interface import Tables
from flustan.models.mixing.build import Mixing
from flustan.models.serology.settings import SerologySettings
from flustan.tables.titres import level_of


def mixing_of(settings: SerologySettings, tables: Tables) -> Mixing:
    """From the tidy tables, scaled to the population of the settings."""
    labels, people = tuple(tables["ages"]["age"]), tables["ages"]["population"].to_numpy(float)
    matrix = tables["contacts"].iloc[:, 1:].to_numpy(float) if "contacts" in tables else None
    return Mixing(
        labels=labels,
        people=people / people.sum() * settings.population,
        group_of=tuple(range(len(labels))),
        kind=settings.contacts_kind,
        matrix=matrix,
        holiday_matrix=None,
        notes=(),
        doubts=(),
        opened=(),
    )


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
