"""The outbreak model's parameters, and the quantities that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.parameters import Parameter, raw_from_priors
from flustan.messages.errors import InputError
from flustan.models.declarations import RE, share, share_or_zero
from flustan.models.dynamics import parameters as dynamics
from flustan.models.interface import Design, Tables
from flustan.models.outbreak import ratio_walks, signal_parameters
from flustan.models.outbreak.reading import sweeps_through
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.outbreak.signals import Signal, signals_of
from flustan.models.spread import Spread, all_or_nothing


def declare(settings: OutbreakSettings, tables: Tables) -> list[Parameter]:
    without_waning, signals = (
        "" if settings.waning else "waning is off",
        signals_of(settings, tables),
    )
    return [
        *_of_the_start(settings, tables),
        share_or_zero(
            "protected", "share of the recovered whose protection lasts", unused=without_waning
        ),
        Parameter(
            "waning_days",
            "mean time for the others' protection to fade",
            "uniform(2, 365)",
            unused=without_waning,
        ),
        Parameter("latent_days", "mean latent period", "normal(1.25, 0.3)", typical=1.25),
        Parameter("infectious_days", "mean infectious period", None, replaces="serial_days"),
        Parameter("serial_days", "mean serial interval", "lognormal(1.065, 0.33)", typical=2.9),
        _seeds(signals[0]),
        *signal_parameters.declare(signals),
        *_of_transmission(settings),
    ]


def _of_the_start(settings: OutbreakSettings, tables: Tables) -> list[Parameter]:
    """The paper's priors suit a closed community. Under drift, those for a town or a country take
    their place, since immunity no longer has to turn the curve, and so the data say less."""
    rare = settings.first if settings.first.is_rare else None
    closed = not settings.drift or sweeps_through(settings, tables["cases"])
    unused = "" if settings.population else "there is no --population"
    known = rare.words if rare else "known cases"
    counted = "uniform(0, 1)" if closed else "logitnormal(-2.2, 2)"
    return [
        *([] if settings.population else [replace(RE, default="lognormal(log 1.35, 0.6)")]),
        Parameter(
            "R0",
            "reproduction number if nobody were immune",
            "lognormal(log 3, 1)" if closed else "lognormal(log 1.8, 0.5)",
            unused=unused,
        ),
        share(
            "susceptible",
            "share susceptible at the start",
            default="uniform(0, 1)" if closed else "beta(3, 1)",
            typical=1,
            unused=unused,
        ),
        share(
            "symptomatic",
            f"share of infections that become {known}",
            default=f"lognormal(log {rare.size}, {rare.size_sdlog})" if rare else counted,
            typical=None if rare else 1,
            unused=unused,
        ),
    ]


def _seeds(first: Signal) -> Parameter:
    settings, kind = first.settings, first.kind
    seeds = Parameter(
        "seeds", "number of known cases infectious at the start", "lognormal(log 5, 2)", typical=5
    )
    if not kind.is_count:
        usual = first.daily.quantile(0.25) or signal_parameters.usual_size(first)
        meaning = f"number infectious at the start, in units of the {kind.words}"
        return replace(
            seeds, meaning=meaning, default=f"lognormal(log {usual:.1g}, 5)", typical=None
        )
    if kind.is_rare:
        meaning = f"number infectious at the start who will be among the {kind.words}"
        seeds = replace(seeds, meaning=meaning, typical=None)
    if not settings.population:
        return replace(seeds, default="lognormal(log 5, 5)")
    if kind.is_rare or settings.drift:  # a series may then begin at any stage of an epidemic
        usual = max(5, settings.population / 100_000) * (kind.size if kind.is_rare else 1)
        return replace(seeds, default=f"lognormal(log {usual:.6g}, 3)")
    return seeds


def _of_transmission(settings: OutbreakSettings) -> list[Parameter]:
    drift_sd, effect, imports = dynamics.declare(settings, settings.people)
    unused = "" if settings.population else "there is no --population"
    return [
        replace(drift_sd, default="lognormal(log 0.15, 0.6)"),  # one that reaches 0 makes a funnel
        effect,
        replace(imports, default=0 if settings.drift else None, unused=unused),
    ]


def most_counted(design: Design) -> float:
    """The largest share of the people that the priors let become known cases, once each."""
    shares = [design.parameters.get(name) for name in ("susceptible", "symptomatic")]
    return math.prod(each.priors[0].high for each in shares if each)


def raw_start(
    design: Design, usual: Mapping[str, float], rng: np.random.Generator, central: float = 0.8
) -> dict[str, list[float]]:
    """From the `central` share of each prior. A signal's floor is under its `usual` one."""
    declared = declare(design.settings, design.tables)
    raw = raw_from_priors(design.parameters, rng, central)
    signals, floors = signals_of(design.settings, design.tables), design.parameters["background"]
    raw["background_raw"] = [
        prior.raw(prior.low + max(usual[name] - prior.low, 1e-9) * rng.uniform(0.3, 1))
        for name, prior in zip(floors.elements, floors.priors, strict=True)
        if prior.is_free
    ]
    steps = sum(max(ratio_walks.n_knots(each) - 1, 0) for each in signals)
    return {f"{each.name}_raw": [] for each in declared} | raw | {"ratio_steps_raw": [0.0] * steps}


def growth_rate(Re: Any, latent_days: Any, infectious_days: Any) -> NDArray[np.float64]:
    """A day, at the start: the root of (1 + r latent/2)^2 (1 + r infectious) = Re."""
    low = -np.minimum(2 / latent_days, 1 / infectious_days)
    # The left side is convex above `low`, so Newton's method closes in from above the root.
    rate = np.minimum((Re - 1) / (latent_days + infectious_days), np.sqrt(Re) * 2 / latent_days)
    for _ in range(100):
        latent, infectious = 1 + rate * latent_days / 2, 1 + rate * infectious_days
        slope = latent * (latent_days * infectious + infectious_days * latent)
        step = (latent**2 * infectious - Re) / np.maximum(slope, 1e-300)
        rate = np.maximum(rate - step, low)
        if np.abs(step).max() < 1e-12:
            break
    return rate


def spread(values: Mapping[str, float], Re: float) -> Spread:
    rate = growth_rate(np.array(Re), values["latent_days"], values["infectious_days"])
    people = all_or_nothing(np.ones(1), np.array([values.get("susceptible", 1.0)]))
    return Spread(values["serial_days"], float(rate), ("all",), *people, np.ones((1, 1)))


def reconcile(
    settings: OutbreakSettings, tables: Tables, values: pd.DataFrame, given: frozenset[str]
) -> pd.DataFrame:
    """Work out the linked variables from whichever of them the user has set."""
    for pair in (("R0", "Re"), ("infectious_days", "serial_days")):
        if given.issuperset(pair):
            raise InputError(f"{' and '.join(pair)} each follow from the other. Set only one.")
    values = ratio_walks.without_stale_walks(dynamics.without_stale_walk(values, given), given)
    for names in filter(None, (each.weekdays for each in signals_of(settings, tables))):
        signal_parameters.bring_weekdays_to_a_mean_of_1(values, given, names)
    if "Re" in given and settings.population:
        values["R0"] = values["Re"] / values["susceptible"]
    if "serial_days" in given or "infectious_days" not in values:
        values["infectious_days"] = values["serial_days"] - values["latent_days"]
    if (values["infectious_days"] <= 0).any():
        raise InputError(
            f"serial_days must be longer than latent_days (up to {values['latent_days'].max():.3g}"
            " here). Set a longer one, or set infectious_days instead."
        )
    if settings.population:
        values["Re"] = values["R0"] * values["susceptible"]
    values["serial_days"] = values["latent_days"] + values["infectious_days"]
    return values
