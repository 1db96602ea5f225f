"""The parameters that `--observation sampled` adds, and the variables that follow from them."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.models.declarations import share
from flustan.models.interface import Design, Tables
from flustan.models.lateness.shares import YEAR_END_PRIOR
from flustan.models.sentinel.layout import Layout
from flustan.models.sentinel.sampled.splits import dominant
from flustan.models.sentinel.sampled.surveys import every_survey, susceptible_elements
from flustan.models.sentinel.sampled.walks import usual_level, walks_of
from flustan.models.sentinel.settings import SentinelSettings

NO_NOISE = 1e8  # a dispersion
# On the log scale. With independent priors, influenza could all but vanish from one age's ILI,
# and many vague priors together would make a sharp one for the level that ILI cannot tell.
_APART = {"reported": 0.6, "susceptible": 0.8}


def _labels(elements: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.partition("[")[2][:-1] for name in elements if "[" in name))


def declare(settings: SentinelSettings, tables: Tables, layout: Layout) -> list[Parameter]:
    ages = layout.ages if len(layout.ages) > 1 else [""]
    sera = "sera" in tables
    pools = _labels(
        name
        for epidemic in layout.epidemics
        for name in susceptible_elements(settings, tables, layout, *epidemic)
    )
    baselines = [name for each in every_survey(settings, tables, layout) for name in each.baselines]
    susceptible: str | tuple[str | float, ...] = "uniform(0, 1)"
    if settings.variant == "immunity":  # the profile is then the commonest virus's share
        main = dominant(Design(settings, tables, {}), layout)
        susceptible = tuple(1 if v == main else "uniform(0, 1)" for _, v in layout.epidemics)
    no_sera = "" if sera else "there are no --sera"
    among = "covered person" if "covered" in tables["ili"] else "person"
    return [
        Parameter(
            "swab_dispersion",
            "concentration of the swabs' Dirichlet-multinomial (smaller is noisier)",
            # Who is tested shifts from week to week, so even 100,000 tests do not pin the share
            # positive. Uncut, the chains and the solver fail on such counts.
            "inv_sqrt_halfnormal(0.2) T[,3000]",
            typical=200,
            unused="" if settings.overdispersion else "overdispersion is off",
        ),
        Parameter("swab_enrichment", "factor on the odds that a swabbed patient has influenza", 1),
        Parameter(
            "other_level",
            f"ILI that is not influenza, a {among} in the first week",
            # Any wider, and a few positive swabs could account for all of a small age's ILI.
            tuple(
                f"lognormal(log {level:.2g}, 0.5)"
                for group in layout.groups
                for level in usual_level(layout, group)
            ),
            labels=_labels(group.variable("", age) for group in layout.groups for age in ages),
        ),
        Parameter(
            "ili_per_case",
            "rise in all ILI that comes with each case of influenza",
            # Influenza can prevent little other illness. The room below 1 keeps 1 off the edge.
            "lognormal(log 1.3, 0.35) T[0.85,]",
            typical=1,
        ),
        Parameter(
            "other_sd",
            "sd of other illness's growth rate, a week",
            "lognormal(log 0.08, 0.6)",
            may_equal_low=True,
        ),
        Parameter(
            "age_shift_sd",
            "sd of passing shifts in the log of one age's ILI, against the others'",
            "lognormal(log 0.07, 0.5)",
            may_equal_low=True,
            unused="" if ages[0] else "there is one age group",
        ),
        Parameter(
            "year_end",
            "factor on consultations in the two weeks of the year's end",
            YEAR_END_PRIOR,
            typical=1,
            labels=tuple(filter(None, ages)),
            unused=""
            if any(group.festive().any() for group in layout.groups)
            else "no fitted week lies at the year's end",
        ),
        share("susceptible", "share susceptible at the start", default=susceptible, labels=pools),
        share(
            "seropositive",
            "share seropositive at the start",
            labels=_labels(baselines),
            may_equal_low=True,
            unused=no_sera or "all the sera are paired" * (not any(baselines)),
        ),
        share(
            "seroconversion",
            "chance that an infection shows in sera",
            default="beta(9, 1)",
            unused=no_sera,
        ),
    ]


def apart(design: Design, name: str) -> float:
    """The sd between the logs of a share's elements, if they have one wide prior. If not, they are
    independent, and this is 0. See `alike` in stan/functions/sentinel_shares.stan."""
    if not (design.settings.is_sampled and name in design.parameters):
        return 0
    first, *others = set(design.parameters[name].priors)
    return _APART[name] if first.is_vague and first.low == 0 and not others else 0


def drawn_alike(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The shares that `apart` ties, from their joint prior."""
    drawn: dict[str, float] = {}
    for name in filter(lambda name: apart(design, name), _APART):
        parameter = design.parameters[name]
        logs = rng.normal(0, _APART[name], len(parameter.elements))
        shares = parameter.priors[0].quantile(rng.random()) * np.exp(logs - logs.max())
        drawn |= zip(parameter.elements, shares, strict=True)
    return drawn


def without_stale_walks(values: pd.DataFrame, given: frozenset[str]) -> pd.DataFrame:
    """Once one of their sds has been set, the fitted knots no longer come from it."""
    stale = tuple(f"{name}[" for name in ("other", "age_shift") if f"{name}_sd" in given)
    return values.drop(columns=[name for name in values if name.startswith(stale)])


def complete(
    design: Design, layout: Layout, values: Mapping[str, float], rng: np.random.Generator
) -> dict[str, float]:
    values = dict(values)
    for group in layout.groups:
        common, *by_age = walks_of(layout, group)
        for walks in ([common], by_age):
            if walks and walks[0].knots[0] not in values:
                steps = rng.normal(0, values[walks[0].sd], (len(walks), len(walks[0].knots)))
                steps -= steps.mean(axis=0) * (walks is by_age)
                for walk, own in zip(walks, steps, strict=True):
                    values |= zip(walk.knots, own @ walk.to_knots, strict=True)
    return values
