"""A virus's sampled curve: its reported cases on each day, were everyone covered."""

from typing import Any

import numpy as np

from flustan.models.dynamics.spans import effect_labels
from flustan.models.dynamics.spline import Spline, spline_of
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, Group, closed_days
from flustan.models.sentinel.parameters import generation_days

Draws = Any  # a DataFrame with the columns of draws.csv, or a dict of such arrays


def has_curve(group: Group, draws: Draws) -> bool:
    """Whether they are draws of stan/sentinel.stan."""
    return group.variable("curve", group.viruses[0], "1") in draws


def spline_with_holidays(design: Design, group: Group) -> Spline:
    """The holidays are its last intervention."""
    spline = spline_of(design.settings, group.span)
    closed = closed_days(design.settings.holidays, group.seeded, spline.days)
    return Spline(spline.apart, np.column_stack([spline.active, closed]))


def log_cases(design: Design, group: Group, virus: str, draws: Draws, log_holiday: float) -> Array:
    """(day, draw), from the seeding to the last knot."""
    spline = spline_with_holidays(design, group)
    names = [group.variable("curve", virus, str(n + 1)) for n in range(spline.n_knots + 2)]
    coefficients = np.array([draws[name] for name in names], float)
    effects = [np.log(draws[f"effect[{label}]"]) for label in effect_labels(design.settings)]
    effects.append(np.full(coefficients.shape[1], log_holiday))
    return spline.logs(coefficients, np.array(effects), np.array(generation_days(design.settings)))
