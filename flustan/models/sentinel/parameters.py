"""The sentinel model's parameters, and the group values that pooling draws from them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.choices.priors import fixed
from flustan.messages.errors import InputError
from flustan.models.declarations import dispersion
from flustan.models.dynamics import parameters as dynamics
from flustan.models.interface import Design, Tables
from flustan.models.lateness import shares as lateness
from flustan.models.outbreak.counting import delay_chances
from flustan.models.sentinel.layout import Array, Group, Layout, ages_in, element, layout_of
from flustan.models.sentinel.sampled import parameters as sampled
from flustan.models.sentinel.settings import SentinelSettings

POOLED = ("Re", "seeds", "reported")


def reported_labels(settings: SentinelSettings, tables: Tables) -> tuple[str, ...]:
    ages = ages_in(tables["ili"])
    return () if settings.reporting == "constant" or ages == ["all"] else tuple(ages)


def declare(settings: SentinelSettings, tables: Tables) -> list[Parameter]:
    typical = ", in a typical series" if settings.pool else ""
    unpooled = "" if settings.pool else "nothing is pooled"
    steady = "" if settings.reporting == "time" else f"reporting is {settings.reporting!r}"
    layout = layout_of(settings, tables)
    people, viruses = layout.mean_people, tuple(filter(None, settings.viruses))
    noise = dispersion(unused="" if settings.overdispersion else "overdispersion is off")
    among = "the covered people's" if "covered" in tables["ili"] else "all"
    immunity = settings.variant == "immunity"
    changes = dynamics.declare(settings, people)
    if settings.is_sampled:
        noise = replace(noise, default="inv_sqrt_halfnormal(0.3) T[,1000]", typical=100)
    # Sentinel doctors cover a small part of a whole population.
    reported = f"logitnormal({-5 if settings.is_sampled and among == 'all' else -3}, 2)"
    spreads = ["halfnormal(0.2)", "halfnormal(2)", "halfnormal(0.5)"]
    if settings.is_sampled and settings.drift:
        # The walk can hold a low level without imports. An sd that may vanish would make a funnel.
        changes[0] = replace(changes[0], default="lognormal(log 0.07, 0.5) T[0.04,]")
        changes[-1] = replace(changes[-1], default=0)
        spreads[:2] = "lognormal(log 0.12, 0.3)", "lognormal(log 2, 0.3)"
    return [
        Parameter(
            "Re",
            f"reproduction number at the start, in term{typical}",
            "lognormal(log 1.4, 0.25)",
            labels=viruses,
        ),
        Parameter(
            "seeds",
            f"number infectious on the day of seeding{typical}",
            f"lognormal(log {people / 100_000:.6g}, 3)",
            labels=viruses,
        ),
        Parameter(
            "reported",
            f"share of {among} infections that are reported as ILI{typical}",
            reported,
            high=1,
            labels=reported_labels(settings, tables),
        ),
        noise,
        Parameter(
            "profile",
            "share susceptible at the start" if immunity else "relative susceptibility",
            1,
            high=1 if immunity else np.inf,
            labels=tuple(layout.mixing_ages),
            unused="the variant is baseline" if settings.variant == "baseline" else "",
        ),
        *(
            Parameter(
                f"{when}_reporting",
                f"reporting in the {week} week against that at the knot",
                "lognormal(0, 0.5)",
                unused=steady,
            )
            for when, week in (("early", "first"), ("late", "last"))
        ),
        *(
            Parameter(
                f"{name}_sd",
                f"sd of {scale} {name} between series",
                prior,
                may_equal_low=True,
                unused=unpooled,
            )
            for name, scale, prior in zip(POOLED, ("log", "log", "logit"), spreads, strict=True)
        ),
        *(sampled.declare(settings, tables, layout) if settings.is_sampled else ()),
        *lateness.declare({"": max((group.lateness for group in layout.groups), key=len)}),
        *changes,
    ]


def samples_curve(design: Design) -> bool:
    """Whether the fit goes backwards, from each virus's curve to its transmission."""
    settings = design.settings
    return bool(settings.is_sampled and settings.drift and design.median("drift_sd") > 0)


def rates_of(settings: SentinelSettings) -> tuple[float, float, float]:
    """Of leaving a latent and an infectious stage, and the first one's share of infectivity."""
    ratio = settings.infectivity_ratio
    return 2 / settings.latent_days, 2 / settings.infectious_days, ratio / (1 + ratio)


def refuse_flat_profile(design: Design, layout: Layout) -> None:
    settings, parameters = design.settings, design.parameters
    if "profile" in parameters and all(p == fixed(1) for p in parameters["profile"].priors):
        raise InputError(
            f"The variant {settings.variant} needs an age profile, from serology. Give each of "
            f"{', '.join(layout.mixing_ages)} that is not 1, as in "
            f"--fix 'profile[{layout.mixing_ages[-1]}]=0.8'."
        )


def calm_Re(settings: SentinelSettings, group: Group) -> float:
    """Up to this Re, and 2 at most, a Runge-Kutta step of a day damps every fast part of the
    linearised equations. Each eigenvalue of the contacts drives a chain of four stages."""
    Re, (latent, recovery, early) = np.linspace(0, 2, 41), rates_of(settings)
    modes = np.linalg.eigvals([group.term, group.holiday])
    meeting = np.outer(Re * recovery, modes / modes[0].real.max())
    stages = np.diag([latent, latent, recovery], -1) - np.diag([latent, latent, recovery, recovery])
    infecting = np.outer([1, 0, 0, 0], [0, 0, early, 1 - early])
    z = np.linalg.eigvals(stages + meeting[..., None, None] * infecting)
    damped = (z.real > -0.5) | (abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) < 0.9)
    return float(Re[np.minimum.accumulate(damped.all(axis=(1, 2)))].max(initial=0))


def generation_days(settings: SentinelSettings) -> float:
    """The mean time from an infection to those that it causes."""
    stages = 1 + 1 / (1 + settings.infectivity_ratio)
    return settings.latent_days + stages * settings.infectious_days / 2


def generation_variance(settings: SentinelSettings) -> float:
    latent, recovery, early = rates_of(settings)
    return 2 / latent**2 + (2 - early**2) / recovery**2


def generation_chances(settings: SentinelSettings) -> Array:
    """Of 0, 1, 2 ... whole days, for a gamma with its mean and variance."""
    mean, variance = generation_days(settings), generation_variance(settings)
    delay = {"delay_days": mean, "delay_sd": variance**0.5}
    return delay_chances(delay, math.ceil(mean + 10 * variance**0.5))


def growth_rate(settings: SentinelSettings, Rt: Array) -> Array:
    """A day, by the Euler-Lotka equation for the chain of four stages."""
    latent, recovery, early = rates_of(settings)
    rates = min(latent, recovery) * np.expm1(np.linspace(-8, 5, 5201))
    staying = recovery / (recovery + rates)
    each = (1 + rates / latent) ** 2 / (staying * (early + (1 - early) * staying))
    return np.interp(Rt, each, rates)


def reconcile(
    settings: SentinelSettings, tables: Tables, values: pd.DataFrame, given: frozenset[str]
) -> pd.DataFrame:
    """Once a common distribution has been set, the groups' own values no longer come from it.
    A sampled curve has given its daily transmission by now, and would override what is set."""
    values = values.drop(columns=[name for name in values if name.startswith("curve[")])
    values = sampled.without_stale_walks(dynamics.without_stale_walk(values, given), given)
    if not (changed := {key.split("[")[0].removesuffix("_sd") for key in given} & set(POOLED)):
        return values
    declared = {key for each in declare(settings, tables) for key in each.elements}
    stale = [key for key in values if key.split("[")[0] in changed and key not in declared]
    return values.drop(columns=stale)


def complete(
    design: Design, values: Mapping[str, float], rng: np.random.Generator
) -> dict[str, float]:
    """`values`, with any group's that they lack drawn from the common distributions."""
    drawn, layout = {}, layout_of(design.settings, design.tables)
    for group in layout.groups if design.settings.pool else ():
        for virus in group.viruses:
            for name, size in (("Re", 1), ("seeds", group.people.sum() / layout.mean_people)):
                effect = np.exp(values[f"{name}_sd"] * rng.normal())
                drawn[group.variable(name, virus)] = values[element(name, virus)] * size * effect
        odds = np.exp(values["reported_sd"] * rng.normal())
        ages = design.parameters["reported"].labels or [""]
        shares = np.array([values[element("reported", age)] for age in ages])
        # Under drift it is the largest share whose odds change, and the ages keep their ratios.
        factor = odds / (1 + (odds - 1) * (shares.max() if samples_curve(design) else shares))
        drawn |= zip(
            (group.variable("reported", age) for age in ages), factor * shares, strict=True
        )
    values = {**values, **{key: float(value) for key, value in drawn.items() if key not in values}}
    values = dynamics.walked(design.settings, layout.epidemic_spans, values, rng)
    return sampled.complete(design, layout, values, rng) if design.settings.is_sampled else values
