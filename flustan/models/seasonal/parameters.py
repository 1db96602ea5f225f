"""The few parameters that the filter does not integrate out. All are on the log scale of counts."""

from dataclasses import replace
from functools import partial
from typing import Any

from flustan.choices.parameters import Parameter
from flustan.models.interface import Tables
from flustan.models.lateness import shares as lateness
from flustan.models.seasonal.layout import layout_of

_sd = partial(Parameter, high=3, may_equal_low=True)
_kept = partial(Parameter, high=0.999, may_equal_low=True)
_power = partial(Parameter, low=-1, high=1.5)


def declare(settings: Any, tables: Tables) -> list[Parameter]:
    """The priors span what US admissions, emergency visits and Europe's ILI gave, up to 2025."""
    layout = layout_of(settings, tables)
    by_size, (late_days, late_shape, _) = (
        len(layout.places) > 1,
        lateness.declare({"": layout.lateness}),
    )
    return [
        _sd("sd_u", "sd of a week's change in a place's own growth", "lognormal(log 0.12, 0.4)"),
        _sd("sd_v", "sd of a week's change in the shared growth", "lognormal(log 0.1, 0.4)"),
        _sd("sd_x", "sd of a place's own step that does not carry on", "lognormal(log 0.05, 0.4)"),
        _sd("sd_n", "sd of a shared step that does not carry on", "lognormal(log 0.05, 0.4)"),
        _kept("rho_u", "share of a place's own growth left after a week", "logitnormal(0.5, 0.5)"),
        _kept("rho_v", "share of the shared growth left after a week", "logitnormal(1.1, 0.5)"),
        Parameter(
            "noise", "scatter of reports beyond counting", "lognormal(log 0.06, 0.7)", high=3
        ),
        _power(
            "sd_by_size",
            "power of a place's size by which sd_u and sd_x fall",
            "normal(0.1, 0.15)" if by_size else 0,
        ),
        _power(
            "noise_by_size",
            "power of a place's size by which noise falls",
            "normal(0.4, 0.25)" if by_size else 0,
        ),
        _sd("season_sd", "sd of a season's own depletion", 0.15),
        Parameter(
            "slip_share", "share of reports that are slips", 0.015, high=0.5, may_equal_low=True
        ),
        late_days,
        replace(late_shape, default=1.5),  # which weeks cannot tell
    ]
