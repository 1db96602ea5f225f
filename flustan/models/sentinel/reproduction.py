"""Each virus's Rt on each day, from its sampled curve or from the solved equations."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from flustan.models.dynamics.parameters import import_rate
from flustan.models.interface import Design
from flustan.models.sentinel.curve import Draws, has_curve, log_cases
from flustan.models.sentinel.generator import Epidemic, leading_mix, openness, reported_shares
from flustan.models.sentinel.layout import Array, Group, Layout
from flustan.models.sentinel.parameters import generation_chances, generation_days


def curve_outcomes(
    design: Design, layout: Layout, group: Group, virus: str, draws: Draws
) -> tuple[Array, Array]:
    """From a sampled curve, as (draw, day) up to the end of the data: its cases, and Rt."""
    mix, log_holiday = leading_mix(design, group)
    logs = log_cases(design, group, virus, draws, log_holiday)[: group.span.days]
    share, cases = openness(design, layout, group, virus, draws)[0], np.exp(logs)
    level = reported_shares(design, layout, group, draws) @ mix
    left = (1 - cases.cumsum(axis=0) / (level * (share @ group.people))).clip(0)
    imported = import_rate(draws) * level * left
    return (cases + imported).T, _renewal_numbers(design, logs, imported).T


def Rt_of(
    design: Design, layout: Layout, group: Group, draws: Draws, epidemics: Sequence[Epidemic]
) -> list[Array]:
    """For each virus, as (draw, day)."""
    if has_curve(group, draws):
        return [curve_outcomes(design, layout, group, each, draws)[1] for each in group.viruses]
    return [reproduction_numbers(design, group, epidemic) for epidemic in epidemics]


def reproduction_numbers(design: Design, group: Group, epidemic: Epidemic) -> Array:
    """Rt at the start of each day, as (draw, day).

    Each day's leading vector is nearly the last one's, so following it is far quicker than
    `spectral_radius` of every draw and day.
    """
    scale = epidemic.transmission * design.settings.infectious_days / 2 / group.people
    Rt = np.empty((len(scale), len(epidemic.closed)))
    vector = np.full(scale.shape, 1 / scale.shape[1])
    ones = np.ones(scale.shape[1])
    for day, closed in enumerate(epidemic.closed):
        weights = scale * (epidemic.susceptible - epidemic.infected[day]).clip(1e-9)
        contacts = (group.holiday if closed else group.term).T
        for _ in range(1000):
            image = weights * (vector @ contacts)
            Rt[:, day] = image @ ones
            # Keeping a part of the old vector stops it from swinging between two.
            step = 0.9 * (image / Rt[:, [day]] - vector)
            vector = vector + step
            if np.abs(step).max() < 1e-5:
                break
    return Rt * epidemic.multipliers.T


def _renewal_numbers(design: Design, logs: Array, imported: Array) -> Array:
    """Rt, as (day, draw): each day's cases over the earlier ones, with the `imported`, weighted by
    the generation time. The curve had grown steadily before its first day."""
    chances = generation_chances(design.settings)
    growth = (logs[1] - logs[0]).clip(-0.5 / generation_days(design.settings))
    before = logs[0] + np.outer(np.arange(1 - len(chances), 0), growth)
    cases = np.exp(np.vstack([before, logs]))
    cases[len(before) :] += imported
    row = np.pad(chances[::-1], (0, len(logs) - 1))
    return np.exp(logs) / (linalg.toeplitz(row[0] * np.eye(1, len(logs))[0], row) @ cases)
