"""The few parameters that the filter does not integrate out. All are on the log scale of counts."""

from functools import partial
from typing import Any

from flustan.choices.parameters import Parameter
from flustan.models.interface import Tables
from flustan.models.seasonal.layout import layout_of

_sd = partial(Parameter, default="lognormal(log 0.07, 1)", high=3, may_equal_low=True)
_kept = partial(Parameter, default="logitnormal(0.5, 1)", high=0.999, may_equal_low=True)
_power = partial(Parameter, low=-1, high=1.5)


def declare(settings: Any, tables: Tables) -> list[Parameter]:
    by_size = "normal(0, 0.3)" if len(layout_of(settings, tables).places) > 1 else 0.0
    return [
        _sd("sd_u", "sd of a week's change in a place's own growth", typical=0.12),
        _sd("sd_v", "sd of a week's change in the growth that places share", typical=0.1),
        _sd("sd_x", "sd of a place's own step that does not carry on"),
        _sd("sd_n", "sd of a shared step that does not carry on"),
        _kept("rho_u", "share of a place's own growth that is left after a week"),
        _kept("rho_v", "share of the shared growth that is left after a week", typical=0.75),
        Parameter("noise", "scatter of reports beyond counting", "lognormal(log 0.1, 1)", high=3),
        _power("sd_by_size", "power of a place's size by which sd_u and sd_x fall", by_size),
        _power("noise_by_size", "power of a place's size by which noise falls", by_size),
        _sd("season_sd", "sd of a season's own depletion", default=0.15),
        Parameter(
            "slip_share", "share of reports that are slips", 0.015, high=0.5, may_equal_low=True
        ),
    ]
