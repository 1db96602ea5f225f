"""The parameters that `--observation sampled` adds, and the variables that follow from them."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.models.declarations import share
from flustan.models.interface import Design, Tables
from flustan.models.sentinel.layout import Layout
from flustan.models.sentinel.sampled.surveys import every_survey, susceptible_elements
from flustan.models.sentinel.sampled.walks import usual_level, walks_of
from flustan.models.sentinel.settings import SentinelSettings

WEIGHT = "susceptible_weight"


def _labels(elements: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.partition("[")[2][:-1] for name in elements if "[" in name))


def declare(settings: SentinelSettings, tables: Tables, layout: Layout) -> list[Parameter]:
    ages = layout.ages if len(layout.ages) > 1 else [""]
    sera, several = "sera" in tables, len(settings.viruses) > 1
    pools = _labels(
        name
        for epidemic in layout.epidemics
        for name in susceptible_elements(settings, tables, layout, *epidemic)
    )
    baselines = [name for each in every_survey(settings, tables, layout) for name in each.baselines]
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
            tuple(
                f"lognormal(log {level:.1g}, 1.5)"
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
            "halfnormal(0.2)",
            may_equal_low=True,
        ),
        Parameter(
            "age_shift_sd",
            "sd of passing shifts in the log of one age's ILI, against the others'",
            "halfnormal(0.1)",
            may_equal_low=True,
            unused="" if ages[0] else "there is one age group",
        ),
        Parameter(
            "year_end",
            "factor on consultations from 24 December to 6 January",
            "lognormal(0, 0.3)",
            labels=tuple(filter(None, ages)),
            unused=""
            if any(group.festive().any() for group in layout.groups)
            else "no fitted week lies at the year's end",
        ),
        Parameter(
            WEIGHT,
            "size of a virus's pool of susceptible people, against the others'",
            "lognormal(0, 1)",
            labels=pools,
            unused="the sera tell susceptible itself"
            if sera
            else "there is one virus" * (not several),
        ),
        share(
            "susceptible",
            "share susceptible at the start",
            labels=pools,
            unused=no_sera and f"{no_sera} (to give it, use --variant immunity and --fix profile)",
        ),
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


def without_stale_walks(values: pd.DataFrame, given: frozenset[str]) -> pd.DataFrame:
    """Once one of their sds has been set, the fitted knots no longer come from it."""
    stale = tuple(f"{name}[" for name in ("other", "age_shift") if f"{name}_sd" in given)
    return values.drop(columns=[name for name in values if name.startswith(stale)])


def complete(
    design: Design, layout: Layout, values: Mapping[str, float], rng: np.random.Generator
) -> dict[str, float]:
    values = dict(values)
    for walk in (walk for group in layout.groups for walk in walks_of(layout, group)):
        if walk.knots[0] not in values:
            steps = rng.normal(0, values[walk.sd], len(walk.knots))
            values |= zip(walk.knots, steps @ walk.to_knots, strict=True)
    weights = design.parameters[WEIGHT].elements if WEIGHT in design.parameters else []
    largest = max((values[name] for name in weights), default=1)
    return values | {
        name.replace(WEIGHT, "susceptible", 1): values[name] / largest for name in weights
    }
