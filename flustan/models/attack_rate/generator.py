"""Synthetic tables. Written apart from the Stan program, so that each checks the other.

A table is drawn from the joint method's model if that uses it, and else from its own method's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from flustan.messages.errors import InputError
from flustan.models.attack_rate.consultations import people_in, reports_of, swabs_by_week
from flustan.models.attack_rate.methods import (
    Analysis,
    age_labels,
    age_weights,
    ages_of,
    ages_seen,
    analyses,
    cohort_is_new,
)
from flustan.models.attack_rate.surveillance import WEEK
from flustan.models.attack_rate.truth import (
    TOO_MANY_CONSULT,
    background_for,
    p2_for,
    shares_averaging,
)
from flustan.models.interface import Design, Tables, Values


@dataclass(frozen=True)
class World:
    """The truth as one method has it."""

    analysis: Analysis
    values: Values
    p: float
    p_age: Values

    def __getitem__(self, name: str) -> float:
        return self.values[f"{name}[{self.analysis.method}]"]

    def attack(self, ages: list[str]) -> np.ndarray:
        return np.array([self.p_age.get(age, self.p) for age in ages])

    @property
    def p2(self) -> float:
        if self.analysis.method == "joint":
            return p2_for(self.p, self["p1"], self["background"])
        return self["p2_swabs" if self.analysis.method == "lab" else "p2"]


def generate(design: Design, values: Values, rng: np.random.Generator) -> Tables:
    settings, tables = design.settings, design.tables
    scores = rng.normal(size=len(age_labels(tables)))
    worlds: dict[str, World] = {}
    for each in analyses(settings, tables):  # a later method wins
        worlds |= dict.fromkeys(each.uses, _world(design, each, values, scores))

    made = {}
    if world := worlds.get("pairs"):
        pairs = tables["pairs"]
        chance = world["sensitivity"] * world.attack(ages_of(pairs))
        made["pairs"] = pairs.assign(seroconverted=rng.binomial(pairs["n"], chance))
    if world := worlds.get("surveys"):
        made["surveys"] = _surveys(world, tables["surveys"], rng)
    if world := worlds.get("questionnaire"):
        drawn_from = None if cohort_is_new(settings, tables) else made["pairs"]
        made["questionnaire"] = _questionnaire(world, tables["questionnaire"], drawn_from, rng)
    if world := worlds.get("gp"):
        made["gp"] = _reports(design, world, rng)
    if world := worlds.get("lab"):
        made["lab"] = _swabs(world, made["gp"], tables["lab"], rng)
    return made


def _world(design: Design, analysis: Analysis, values: Values, scores: np.ndarray) -> World:
    method, p = analysis.method, values.get(f"p[{analysis.method}]", np.nan)
    if not analysis.aged:
        return World(analysis, values, p, {})
    weights = age_weights(analysis, design.tables)
    keys = {age: f"p_age[{method},{age}]" for age in ages_seen(analysis, design.tables)}
    if all(key in values for key in keys.values()):
        p_age = {age: values[key] for age, key in keys.items()}
        return World(analysis, values, sum(weights[age] * p_age[age] for age in keys), p_age)
    shares = shares_averaging(p, values[f"age_sd[{method}]"] * scores[: len(weights)], weights)
    return World(analysis, values, p, dict(zip(weights.index, shares, strict=True)))


def _surveys(world: World, surveys: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    method, by_age, ages = world.analysis.method, "surveys" in world.analysis.aged, ages_of(surveys)
    labels = [f"{method},{age}" if by_age else method for age in ages]
    high = rng.binomial(surveys["n"], [world.values[f"high_before[{label}]"] for label in labels])
    infected = rng.binomial(surveys["n"] - high, world.attack(ages) * (surveys["round"] == "post"))
    return surveys.assign(positive=high + rng.binomial(infected, world["titre_sensitivity"]))


def _questionnaire(
    world: World, table: pd.DataFrame, pairs: pd.DataFrame | None, rng: np.random.Generator
) -> pd.DataFrame:
    n, p, p1, sensitivity = int(table["n"].iloc[0]), world.p, world["p1"], world["sensitivity"]
    if pairs is not None and n <= pairs["n"].sum():
        among = pairs["seroconverted"].sum()
        converted = rng.hypergeometric(among, pairs["n"].sum() - among, n)
    else:
        converted = rng.binomial(n, p * sensitivity)
    missed = rng.binomial(n - converted, p * (1 - sensitivity) / max(1 - p * sensitivity, 1e-12))
    both = rng.binomial(converted, p1)
    background = background_for(p, p1, world.p2)
    if background > 1 + 1e-6:
        raise InputError(f"{TOO_MANY_CONSULT} Raise p2, or lower p or p1, with --set.")
    background = np.clip(background, 0, 1)
    others = rng.binomial(missed, p1) + rng.binomial(n - converted - missed, background)
    return table.assign(
        seroconverted=converted, consulted=both + others, consulted_seroconverted=both
    )


def _reports(design: Design, world: World, rng: np.random.Generator) -> pd.DataFrame:
    """The lab method keeps the data's wave. The others have one mean, as in their likelihood."""
    settings, gp = design.settings, design.tables["gp"]
    by_age = "gp" in world.analysis.aged
    reports = reports_of(gp, by_age)
    infected = people_in(design, reports.groups) * world.attack(reports.groups)
    seen = reports.doctors[:, None] * settings.doctor_share * infected * world["p1"] / world.p2
    if world.analysis.method == "lab":
        wave = reports_of(gp).filled
        mean = seen * wave[reports.seen] / wave.sum()
    else:
        size = world["dispersion"]
        mean = seen / len(reports.periods) * rng.gamma(size, 1 / size, seen.shape)
    ili = rng.poisson(mean.clip(0, 1e9))
    if "age" in gp and not by_age:  # the fit adds the ages together, so any split will do
        shares = gp.groupby("age", sort=False)["ili"].sum() + 1
        ili = rng.multinomial(ili[:, 0], shares / shares.sum())
    return gp.assign(ili=ili.ravel())


def _swabs(
    world: World, gp: pd.DataFrame, lab: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """The weeks keep a fit's shape, if there is one, and else follow a random walk."""
    weeks = swabs_by_week(gp, lab)
    effects = np.cumsum(rng.normal(0, world["week_sd"], len(weeks)))
    for method in ("lab", "joint"):
        keys = [f"p2_week[{method},{end:%Y-%m-%d}]" for end in weeks.index]
        if all(key in world.values for key in keys):
            effects = logit(np.clip([world.values[key] for key in keys], 1e-9, 1 - 1e-9))
    shares = pd.Series(shares_averaging(world.p2, effects, weeks["weight"]), weeks.index)
    infected = rng.binomial(lab["tested"], shares[lab[WEEK]])
    return lab.assign(positive=rng.binomial(infected, world["pcr_sensitivity"]))
