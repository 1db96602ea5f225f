"""To stan/seasonal.stan and back."""

import numpy as np
import xarray as xr

from flustan.choices.parameters import priors_for_stan
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Integrated, Point, Problem
from flustan.models.interface import Design
from flustan.models.seasonal.layout import layout_of
from flustan.models.seasonal.seasons import HOLIDAY_WEEKS, KNOTS
from flustan.results.estimates import labelled

# The last week's state, in the program's order. The labels are those of each one's elements.
CALENDAR = {
    "calendar": [str(week) for week in KNOTS],
    "holiday": [str(week) for week in range(len(HOLIDAY_WEEKS))],
}
SHARED = ("depletion", "crowding", "season_depletion", "season_growth", "shared_growth")
_EACH = 20
_LATE = ("late_days", "late_shape")


def problem(design: Design) -> Problem:
    layout = layout_of(design.settings, design.tables)
    calendar = layout.calendar.effects(layout.weeks)
    data = {
        "places": len(layout.places),
        "seasons": int(layout.season[-1]) + 1,
        "season_weeks": np.bincount(layout.season),
        "calendar_effects": calendar.shape[1],
        "calendar": calendar,
        "opening": layout.opening,
        "prior_effects": layout.history.mean,
        "prior_covariance": layout.history.covariance,
        "amplitude": layout.amplitude,
        "sized": layout.sized.astype(int),
        "log_size": layout.log_size,
        "count": np.nan_to_num(layout.counts).T,
        "seen": np.isfinite(layout.counts).T.astype(int),
        "baseline": (layout.log_scale - layout.by_week(layout.lateness.mean)).T,
        "doubt": layout.by_week(layout.lateness.sd**2).T,
        "n_open": min(len(layout.lateness), len(layout.weeks)) * layout.lateness.is_unknown,
        "each": _EACH,
        **{f"{name}_prior": fixed(0).for_stan() for name in _LATE},
        **priors_for_stan(design.parameters),
    }

    def start(_: np.random.Generator) -> Point:
        """The priors' medians."""
        priors = {name: each.priors[0] for name, each in design.parameters.items()}
        return {f"{name}_raw": [] for name in _LATE} | {
            f"{name}_raw": [prior.raw(float(prior.quantile(0.5)))] if prior.is_free else []
            for name, prior in priors.items()
        }

    sds = [f"{name}_raw" for name in ("sd_u", "sd_v", "sd_x", "sd_n", "noise")]
    return Problem("seasonal", data, start, integrated=Integrated(["state"], _EACH, sds))


def variables(design: Design, values: Arrays) -> xr.Dataset:
    """Places that have no forecast have no state worth keeping."""
    layout = layout_of(design.settings, design.tables)
    sizes = [*map(len, CALENDAR.values()), len(SHARED), len(layout.places)]
    *by_week, shared, level, growth = np.split(values["state"], np.cumsum(sizes), axis=-1)
    by_place = {"level": level, "local_growth": growth, "so_far": values["so_far"]}
    return xr.Dataset(
        {
            **{name: labelled(values[name]) for name in design.parameters},
            **{name: labelled(shared[..., place]) for place, name in enumerate(SHARED)},
            **{
                name: labelled(each, **{f"{name}_week": labels})
                for (name, labels), each in zip(CALENDAR.items(), by_week, strict=True)
            },
            **{
                name: labelled(each[..., layout.live], location=layout.named(layout.live))
                for name, each in by_place.items()
            },
        }
    )
