"""To one of the two Stan programs, and back."""

import math

import numpy as np
import xarray as xr

from flustan.choices.parameters import priors_for_stan
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Problem
from flustan.messages.errors import InputError
from flustan.models.dynamics import program as dynamics
from flustan.models.dynamics.spans import piece_days
from flustan.models.interface import Design
from flustan.models.outbreak import backwards, forwards, ratio_walks
from flustan.models.outbreak.counting import counting_of, countings_of
from flustan.models.outbreak.parameters import declare, growth_rate, most_counted
from flustan.models.outbreak.reading import sweeps_through
from flustan.models.outbreak.signal_data import signal_data
from flustan.models.outbreak.signals import OWN, signals_of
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
    if not settings.first.is_count:
        return True
    onsets = cases["cases"].sum() / settings.completeness
    if settings.first.name == "prevalence":
        onsets *= counting_of(design).timeline.interval / design.median("ill_days")
    return bool(onsets < _NEARLY_ALL * most_counted(design) * settings.people)


def problem(design: Design) -> Problem:
    settings, parameters = design.settings, design.parameters
    countings = countings_of(design)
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
        "drift_days": piece_days(settings, [countings[0].span]),
        "n_effects": len(settings.intervention),
        **(unused | {"weekday_prior": [], "effect_prior": []} | priors_for_stan(parameters)),
        **signal_data(design, countings),
    }
    return (backwards if samples_curve(design) else forwards).problem(design, countings, shared)


def further_parameters(design: Design) -> int:
    """The walks' steps, less one for the mean of each signal's weekdays."""
    signals = signals_of(design.settings, design.tables)
    steps = sum(max(ratio_walks.n_knots(each) - 1, 0) for each in signals)
    means = design.estimates("weekday") * sum(bool(each.weekdays) for each in signals)
    return dynamics.n_knots(design, [counting_of(design).span]) + steps - means


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, countings = design.settings, countings_of(design)
    counting = countings[0]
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
    arrays = {name: _labelled(design, name, array) for name, array in plain.items()}
    if weekday := design.parameters.get("weekday"):
        arrays["weekday"] = labelled(values["weekday"], day_of_week=weekday.labels)
    arrays |= dynamics.forcing_variables(design, [counting.span], values)
    if "ratio_sd" in design.parameters:
        knots = ratio_walks.knots_of(countings, values)
        arrays["ratio_walk"] = labelled(np.stack(list(knots.values()), -1), signal_knot=knots)
    if "curve" in values:
        numbers = [str(n + 1) for n in range(values["curve"].shape[-1])]
        arrays["curve"] = labelled(values["curve"], coefficient=numbers)
    return xr.Dataset(arrays)


def _labelled(design: Design, name: str, values: np.ndarray) -> xr.DataArray:
    """Stan has an element for every signal, also where one lacks the parameter."""
    if name not in OWN:
        return labelled(values)
    if not (labels := design.parameters[name].labels):
        return labelled(values[..., 0])
    places = list(map(design.settings.observe.index, labels))
    if name == "delay_sd":  # one that follows its mean is no variable of its own
        follows = [prior == fixed(0) for prior in design.parameters[name].priors]
        values = values.copy()
        values[..., np.array(places)[follows]] = np.nan
    return labelled(values[..., places], **{f"{name}_of": labels})
