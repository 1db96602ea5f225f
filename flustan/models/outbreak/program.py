"""To one of the two Stan programs, and back."""

import math
from typing import Any

import numpy as np
import xarray as xr

from flustan.choices.parameters import priors_for_stan
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Problem
from flustan.messages.errors import InputError
from flustan.models.dynamics import program as dynamics
from flustan.models.dynamics.spans import piece_days
from flustan.models.interface import Design
from flustan.models.outbreak import backwards, forwards
from flustan.models.outbreak.cases import sweeps_through
from flustan.models.outbreak.counting import Counting, counting_of
from flustan.models.outbreak.parameters import (
    SD_PER_DELAY,
    check_weekdays,
    declare,
    growth_rate,
    most_counted,
)
from flustan.results.estimates import labelled

_STAN_NAMES = {"protected": "protected_"}
_ZERO_IF_UNUSED = ("drift_sd", "import_rate")
_NEARLY_ALL = 0.7  # of the most cases that the priors allow


def samples_curve(design: Design) -> bool:
    """Whether the fit goes backwards. A spline cannot follow an epidemic that is over within a few
    knots, nor one that takes nearly everyone."""
    settings, cases = design.settings, design.tables["cases"]
    if not settings.drift or design.median("drift_sd") == 0 or sweeps_through(settings, cases):
        return False
    onsets = cases["cases"].sum() / settings.completeness
    if settings.observe == "prevalence":
        onsets *= counting_of(design).timeline.interval / design.median("ill_days")
    return bool(onsets < _NEARLY_ALL * most_counted(design) * settings.people)


def problem(design: Design) -> Problem:
    settings, parameters = design.settings, design.parameters
    counting = counting_of(design)
    by_serial = "serial_days" in parameters
    if by_serial:
        serial, latent = (parameters[name].priors[0] for name in ("serial_days", "latent_days"))
        if serial.high <= latent.low:
            raise InputError(
                f"serial_days ({serial.written()}) must be longer than latent_days "
                f"({latent.written()}), of which it is made. Change one of them."
            )
    if not (settings.population or samples_curve(design)):
        raise InputError(
            "With drift_sd fixed at 0, only immunity can turn the curve. Give --population, or "
            "leave drift_sd free."
        )
    unused = {
        f"{each.name}_prior": fixed(each.name not in _ZERO_IF_UNUSED).for_stan()
        for each in declare(settings, design.tables)
    }
    shared = {
        "population": settings.people,
        "waning": int(settings.waning),
        "by_serial": int(by_serial),
        "drift_days": piece_days(settings, [counting.span]),
        "n_effects": len(settings.intervention),
        **(unused | {"weekday_prior": [], "effect_prior": []} | priors_for_stan(parameters)),
        **_signal_data(design, counting),
    }
    return (backwards if samples_curve(design) else forwards).problem(design, counting, shared)


def _signal_data(design: Design, counting: Counting) -> dict[str, Any]:
    settings, seen, busiest = design.settings, counting.seen, 0
    if settings.weekday:
        priors = design.parameters["weekday"].priors
        free = np.array([prior.is_free for prior in priors])
        check_weekdays(sum(prior.low for prior in priors if not prior.is_free), any(free))
        totals = np.bincount(counting.timeline.weekdays[seen], counting.counts[seen], 7)
        busiest = int(totals[free].argmax()) + 1 if free.any() else 0
    return {
        "interval": counting.timeline.interval,
        "n_intervals": len(seen),
        "n_observed": seen.sum(),
        "observed": np.flatnonzero(seen) + 1,
        "first_held": counting.first_held[seen] + 1,
        "cases": counting.counts[seen].astype(int),
        "prevalence": int(settings.observe == "prevalence"),
        "completeness": settings.completeness,
        "reported": counting.reported,
        "delay_span": counting.delay_span,
        "delay_ratio": 0 if "delay_sd" in design.parameters else SD_PER_DELAY,
        "n_weekdays": 7 * settings.weekday,
        "day_of_week": counting.timeline.weekdays + 1,
        "busiest_weekday": busiest,
    }


def further_parameters(design: Design) -> int:
    """The knots, less one for the weekdays' mean."""
    return dynamics.n_knots(design, [counting_of(design).span]) - design.estimates("weekday")


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, counting = design.settings, counting_of(design)
    if "curve" in values:
        values = backwards.completed(design, counting, values)
    names = [
        each.name
        for each in declare(settings, design.tables)
        if each.name in {*design.parameters, "infectious_days", "serial_days"}
        and each.name not in {*dynamics.NAMES, "weekday", "Re"}
    ]
    Re, Rt = values["R0"] * values["susceptible"], dynamics.Rt_variables(values)
    growth = growth_rate(Re, values["latent_days"], values["infectious_days"])
    plain = {
        **({"Rt_last": Rt["Rt_last"], **Rt} if settings.drift else {}),  # the main estimate first
        "Re": Re,
        **{name: values[_STAN_NAMES.get(name, name)] for name in names},
        "growth_rate": growth,
        "doubling_days": math.log(2) / np.where(growth > 0, growth, np.nan),
        **({"attack_rate_total": values["attack_rate_total"]} if settings.population else {}),
        "peak_day": values["peak_day"] + counting.span.number,
        **Rt,
    }
    arrays = {name: labelled(array) for name, array in plain.items()}
    if weekday := design.parameters.get("weekday"):
        arrays["weekday"] = labelled(values["weekday"], day_of_week=weekday.labels)
    arrays |= dynamics.forcing_variables(design, [counting.span], values)
    if "curve" in values:
        numbers = [str(n + 1) for n in range(values["curve"].shape[-1])]
        arrays["curve"] = labelled(values["curve"], coefficient=numbers)
    return xr.Dataset(arrays)
