"""The outbreak model's parameters, and the quantities that follow from them."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.parameters import Parameter, raw_from_priors
from flustan.messages.errors import InputError
from flustan.models.declarations import RE, dispersion, share, share_or_zero
from flustan.models.dynamics import parameters as dynamics
from flustan.models.interface import Design, Tables
from flustan.models.outbreak.cases import sweeps_through, timeline_of
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.spread import Spread, all_or_nothing

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SD_PER_DELAY = 0.5  # for reports, whose delay has no usual length
_EXPECTED_ON_A_CLOSED_DAY = 10  # so many cases are missing from it by chance once in 20,000 times


@dataclass(frozen=True)
class Outcome:
    """Something rare that follows onset. docs/outbreak.md has the sources."""

    delay_days: float
    delay_sd: float
    share: float  # of infections
    share_sdlog: float


OUTCOMES = {"deaths": Outcome(10, 6, 0.002, 2), "admissions": Outcome(4, 3, 0.005, 1.5)}


def weekday_labels(settings: OutbreakSettings) -> tuple[str, ...]:
    """For day numbers, what is left of them after dividing by 7."""
    return WEEKDAYS if isinstance(settings.start, datetime.date) else tuple("0123456")


def declare(settings: OutbreakSettings, tables: Tables) -> list[Parameter]:
    without_waning = "" if settings.waning else "waning is off"
    prevalence = settings.observe == "prevalence"
    undelayed = "observe is prevalence" if prevalence else ""
    rare = OUTCOMES.get(settings.observe)
    known = settings.observe if rare else "known cases"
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
        _seeds(settings),
        # Wide enough to hold counts that are no noisier than Poisson.
        dispersion(default="lognormal(log 50, 3)"),
        Parameter(
            "background",
            f"number of {known if rare else 'sporadic cases'} a day"
            + " from other causes" * bool(rare),
            f"uniform(0, {_most_from_other_causes(settings, tables):.6g})" if rare else 0,
            may_equal_low=True,
            typical=0,
        ),
        Parameter(
            "ill_days",
            "mean time that a case is counted as ill",
            "lognormal(log 3, 0.4)",
            unused="" if prevalence else f"observe is {settings.observe}",
        ),
        Parameter(
            "delay_days",
            "mean time from onset to being counted",
            rare.delay_days if rare else None,
            may_equal_low=True,
            unused=undelayed,
        ),
        Parameter(
            "delay_sd", "sd of that delay", rare.delay_sd if rare else None, unused=undelayed
        ),
        Parameter(
            "weekday",
            "factor on the counts of a day of the week",
            tuple(0 if closed else "exponential(1)" for closed in _closed_days(settings, tables)),
            may_equal_low=True,
            typical=1,
            labels=weekday_labels(settings),
            unused="" if settings.weekday else "--weekday is off",
        ),
        *_of_transmission(settings),
    ]


def _of_the_start(settings: OutbreakSettings, tables: Tables) -> list[Parameter]:
    """The paper's priors suit a closed community. Under drift, those for a town or a country take
    their place, since immunity no longer has to turn the curve, and so the data say less."""
    rare = OUTCOMES.get(settings.observe)
    closed = not settings.drift or (tables and sweeps_through(settings, tables["cases"]))
    unused = "" if settings.population else "there is no --population"
    known = settings.observe if rare else "known cases"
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
            default=f"lognormal(log {rare.share}, {rare.share_sdlog})" if rare else counted,
            typical=None if rare else 1,
            unused=unused,
        ),
    ]


def _seeds(settings: OutbreakSettings) -> Parameter:
    seeds = Parameter(
        "seeds", "number of known cases infectious at the start", "lognormal(log 5, 2)", typical=5
    )
    if rare := OUTCOMES.get(settings.observe):
        meaning = f"number infectious at the start who will be among the {settings.observe}"
        seeds = replace(seeds, meaning=meaning, typical=None)
    if not settings.population:
        return replace(seeds, default="lognormal(log 5, 5)")
    if rare or settings.drift:  # a series may then begin at any stage of an epidemic
        usual = max(5, settings.population / 100_000) * (rare.share if rare else 1)
        return replace(seeds, default=f"lognormal(log {usual:.6g}, 3)")
    return seeds


def _most_from_other_causes(settings: OutbreakSettings, tables: Tables) -> float:
    """A day: about twice the deaths from all causes, or else twice the table's own mean."""
    if settings.population:
        return settings.population / 20_000
    return max(2 * tables["cases"]["cases"].mean() / timeline_of(tables["cases"]).interval, 1)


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
    design: Design, lowest_rate: float, rng: np.random.Generator, central: float = 0.8
) -> dict[str, list[float]]:
    """From the `central` share of each prior. A rare outcome's floor is under the lowest counts."""
    declared = declare(design.settings, design.tables)
    raw = raw_from_priors(design.parameters, rng, central)
    if raw["background_raw"] and design.settings.observe in OUTCOMES:
        prior = design.parameters["background"].priors[0]
        raw["background_raw"] = [prior.raw(min(lowest_rate * rng.uniform(0.3, 1), prior.high / 2))]
    return {f"{each.name}_raw": [] for each in declared} | raw


def _closed_days(settings: OutbreakSettings, tables: Tables) -> list[bool]:
    """The days of the week on which nothing is ever reported, though plenty is on the others."""
    if not (settings.weekday and tables):
        return [False] * 7
    counts = tables["cases"]["cases"].astype(float)
    days = counts.groupby(timeline_of(tables["cases"]).weekdays).agg(["sum", "count"])
    closed = (days["sum"] == 0) & (days["count"] * counts.mean() >= _EXPECTED_ON_A_CLOSED_DAY)
    return list(closed.reindex(range(7), fill_value=False))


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
    values = dynamics.without_stale_walk(values, given)
    if settings.weekday:
        _bring_weekdays_to_a_mean_of_1(values, given, weekday_labels(settings))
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


def _bring_weekdays_to_a_mean_of_1(
    values: pd.DataFrame, given: frozenset[str], labels: tuple[str, ...]
) -> None:
    """Those that were not set share what the others leave."""
    names = [f"weekday[{label}]" for label in labels]
    rest = [name for name in names if name not in given]
    spare = 7 - values[[name for name in names if name in given]].sum(axis=1)
    check_weekdays(7 - spare.min(), free=bool(rest))
    values[rest] = values[rest].mul(spare / values[rest].sum(axis=1), axis=0)


def check_weekdays(total: float, free: bool) -> None:
    """`total` is that of the factors that were given, and `free` whether others remain."""
    if total >= 7 if free else abs(total - 7) > 0.05:
        raise InputError(
            f"The weekday factors that were given add up to {total:.3g}, and all seven must have "
            "a mean of 1. Change them, or leave some to follow from the rest."
        )
