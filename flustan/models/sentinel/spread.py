"""One virus's epidemic in one series, for the simulators."""

from collections.abc import Mapping

import numpy as np

from flustan.messages.errors import InputError
from flustan.models.interface import Design
from flustan.models.sentinel.generator import openness
from flustan.models.sentinel.layout import Group, Layout, layout_of
from flustan.models.sentinel.parameters import generation_days, growth_rate
from flustan.models.sentinel.sampled.splits import dominant
from flustan.models.spread import Spread, SpreadOf, all_or_nothing


def spread_of(design: Design, label: str) -> SpreadOf:
    """In term, as `Re` is."""
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    group, virus = _epidemic(design, layout, label)

    def spread(values: Mapping[str, float], Re: float) -> Spread:
        draws = {name: [value] for name, value in values.items()}
        (share,), (exposed,) = openness(design, layout, group, virus, draws)
        return Spread(
            generation_days(settings),
            float(growth_rate(settings, np.array(Re))),
            tuple(layout.mixing_ages),
            *all_or_nothing(group.people / group.people.sum(), share),
            exposed[:, None] * group.term,
        )

    return spread


def _epidemic(design: Design, layout: Layout, label: str) -> tuple[Group, str]:
    """A variable that names no virus is the dominant one's."""
    named = {group.label(virus): (group, virus) for group, virus in layout.epidemics}
    for full in (label, ",".join(filter(None, [label, dominant(design, layout)]))):
        if full in named:
            return named[full]
    raise InputError(
        "--carry all takes one whole epidemic, and this fit pools several. Pick one of "
        f"{', '.join(f'Re[{each}]' for each in named)}, as in --set 'Re=Re[{next(iter(named))}]'."
    )
