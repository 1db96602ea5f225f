"""For `calibrate`: what follows from the epidemics, worked out apart from the Stan programs."""

from collections.abc import Sequence

import numpy as np

from flustan.models.interface import Design
from flustan.models.sentinel.generator import Draws, Epidemic
from flustan.models.sentinel.layout import Array, Group, Layout
from flustan.models.sentinel.reproduction import Rt_of


def headline_values(
    design: Design, layout: Layout, group: Group, draws: Draws, epidemics: Sequence[Epidemic]
) -> dict[str, Array]:
    """Of each virus, and of all together."""
    found, each = {}, dict(zip(group.viruses, epidemics, strict=True))
    for virus in {"", *each}:
        own = [each[virus]] if virus in each else epidemics
        escaped = np.prod([1 - epidemic.infected[-1] / group.people for epidemic in own], axis=0)
        infected = ((1 - escaped) * group.people) @ layout.gather
        for age, rate in zip(layout.ages, (infected / layout.people_by_age(group)).T, strict=True):
            found[group.variable("attack_rate", virus, age)] = rate
        found[group.variable("attack_rate_total", virus)] = (
            infected.sum(axis=1) / group.people.sum()
        )
        daily = np.diff(sum(epidemic.infected.sum(axis=2) for epidemic in own), axis=0)
        found[group.variable("peak_day", virus)] = daily.argmax(axis=0) - group.lead_days
    every_Rt = Rt_of(design, layout, group, draws, epidemics) if design.settings.changing else []
    for virus, Rt in zip(group.viruses, every_Rt, strict=False):
        found[group.variable("Rt_peak", virus)] = Rt[:, group.lead_days :].max(axis=1)
        found[group.variable("Rt_last", virus)] = Rt[:, -1]
    return found
