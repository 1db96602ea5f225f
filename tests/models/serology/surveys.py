"""Designs and values that the serology tests and benchmark share."""

from dataclasses import replace

import numpy as np
import pandas as pd
from support import DATA, design_for

import flustan
from flustan.engine.runner import CURVES, FAST, PREDICTIONS, TIGHT, Tuning, running
from flustan.models.serology import program

STUDY = DATA / "hong-kong-simulated.toml"
AGES = ["2-19", "20-39", "40-64", "65+"]


def by_age(name, values, ages=AGES):
    return {f"{name}[{age}]": value for age, value in zip(ages, values, strict=True)}


# Table 1 of Yuan and Riley (2015).
DRAFT = {
    "beta": 0.0885,
    **by_age("boost", [5.85, 5.04, 4.11, 4.69]),
    **by_age("tp50", [2.54, 2.98, 1.53, 5.23]),
}

ITALY = {"start": "2009-08-15", "country": "IT"}
ITALIAN_AGES = ["0-14", "15-59", "60+"]
ITALIAN_TRUTH = {
    "Re": 1.45,
    "seeds": 300,
    "misclassified": 0.02,
    "initial_spread": 1.1,
    **by_age("boost", [4.5, 3.5, 2.5], ITALIAN_AGES),
    **by_age("tp50", [3, 3, 2.5], ITALIAN_AGES),
    **by_age("initial_detectable", [0.05, 0.15, 0.4], ITALIAN_AGES),
    **by_age("initial_level", [1.5, 2, 3], ITALIAN_AGES),
}


def blank(dates, ages, count, titre="<10"):
    rows = [(date, age, titre, count) for date in dates for age in ages]
    return pd.DataFrame(rows, columns=["date", "age", "titre", "count"])


def italian_survey(folder, seed=1):
    """Simulated: three ages, three rounds, and the seven levels from <10 to 320."""
    like = folder / "design.csv"
    blank(["2009-08-20", "2009-10-25", "2010-02-15"], ITALIAN_AGES, 400).to_csv(like, index=False)
    values = {**ITALY, **ITALIAN_TRUTH}
    made = flustan.simulate("data", model="serology", like=like, set=values, seed=seed)
    return made.tables["sera-simulated"]


def hong_kong(sera=DATA / "hong-kong-simulated.csv", **options):
    return design_for("serology", sera, study=STUDY, **options)


def fixed_values(design):
    return {
        key: prior.low
        for parameter in design.parameters.values()
        for key, prior in zip(parameter.elements, parameter.priors, strict=True)
    }


def evaluated(design, solver=FAST, steps_per_day=1):
    """All that Stan computes, at a starting point for whatever is not fixed."""
    problem = replace(program.problem(design), steps_per_day=steps_per_day)
    with running(problem, solver) as runner:
        found = runner.evaluate(problem.draw_start(np.random.default_rng(1)))
    return found | {"total": problem.total(found["log_lik"])}


def by_kernel_and_tightly(design):
    """At one draw. `evaluate` would begin with a gradient, which takes the tight rk45 a minute."""
    problem = program.problem(design)
    with running(problem) as runner:
        start = problem.draw_start(np.random.default_rng(1))
        chains = runner.sample([start], Tuning(1, 2, 0.9), 1, lambda done: None)
        for each in (runner, replace(runner, solver=TIGHT)):
            curves, precise = (
                each.generate(chains, np.arange(2), level, 1) for level in (CURVES, PREDICTIONS)
            )
            yield {key: x[0] for key, x in (chains.kept.arrays() | curves | precise).items()}
