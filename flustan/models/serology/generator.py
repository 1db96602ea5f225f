"""Synthetic sera, and the values behind them."""

from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics import parameters as dynamics
from flustan.models.interface import Design, Tables, Values
from flustan.models.serology.equations import Course, process_of, solve
from flustan.models.serology.population import mixing_of, modelled_levels
from flustan.models.serology.settings import SerologySettings
from flustan.models.serology.survey import Survey, survey_of
from flustan.models.solving import Array
from flustan.models.spread import Spread, SpreadOf
from flustan.report.wording import listed

_LINKED = ("R0", "beta", "Re")


def course_of(design: Design, values: Values, survey: Survey) -> tuple[Course, Array]:
    """Up to the last serum, with Rt on each day."""
    settings, process = design.settings, process_of(design.settings, design.tables, values)
    by = "beta" if "beta" in design.parameters else "R0"
    beta = values[by] / process.per_beta()[by]
    betas = beta * dynamics.multipliers(settings, survey.span, values, survey.span.days)
    imported = dynamics.import_rate(values) / settings.population
    course = solve(process, betas, survey.last_day, imported)
    return course, betas * process.reproduction(process.exposed(course.S))


def complete(design: Design, values: Values, rng: np.random.Generator) -> dict[str, float]:
    span = survey_of(design.settings, design.tables).span
    return dynamics.walked(design.settings, [span], values, rng)


def spread_of(design: Design, label: str) -> SpreadOf:
    ages = mixing_of(design.settings, design.tables).labels

    def spread(values: Values, Re: float) -> Spread:
        few = {"seeds": 1e-7 * design.settings.population}
        process = process_of(design.settings, design.tables, {**values, **few})
        people = np.column_stack([process.S, process.hidden])
        people[:, 0] += process.seeded - process.hidden
        days = process.infectious_days
        susceptibility = np.pad(process.susceptibility, [(0, 0), (0, 1)])
        force, rate = process.mixing * process.shares, (Re - 1) / days
        # So few seeds grow for 16 times 1 / rate. It is all over in three times that.
        course = solve(process, Re / process.per_beta()["Re"], round(50 / rate + 20 * days))
        final_size = course.infections[-1].sum(axis=1) / process.shares
        return Spread(days, rate, ages, people, susceptibility, force, final_size)

    return spread


def reading_chances(
    design: Design, survey: Survey, values: Values, titres: Array, low: Any, high: Any
) -> Array:
    """For each row of `titres`, the chance of a reading from level `low` to `high`."""
    own, wrong = modelled_levels(design.settings), values["misclassified"]
    low, high, levels = np.asarray(low), np.asarray(high), np.arange(titres.shape[1])
    inside = (own[low][..., None] <= levels) & (levels <= own[high][..., None])
    return (1 - wrong) * (titres * inside).sum(axis=1) + wrong * (high - low + 1) / survey.n_levels


def generate(design: Design, values: Values, rng: np.random.Generator) -> Tables:
    """As many sera as the design has on each date and at each age, censored as those are."""
    survey = survey_of(design.settings, design.tables)
    batches = survey.batches
    course, _ = course_of(design, complete(design, values, rng), survey)
    titres = course.titres[batches["elapsed"], batches["group"]]
    chances = np.column_stack(
        [reading_chances(design, survey, values, titres, low, high) for low, high, _ in survey.bins]
    )
    counts = rng.multinomial(batches["count"], chances / chances.sum(axis=1, keepdims=True))
    batch, reading = np.nonzero(counts)
    sera = batches.iloc[batch][list(design.tables["sera"].columns[:2])].assign(
        titre=[survey.bins[place][2] for place in reading], count=counts[batch, reading]
    )
    return {"sera": sera.reset_index(drop=True)}


def reconcile(
    settings: SerologySettings, tables: Tables, values: pd.DataFrame, given: frozenset[str]
) -> pd.DataFrame:
    """Work out R0, beta and Re from whichever of them the user has set."""
    values = dynamics.without_stale_walk(values, given)
    chosen = [name for name in _LINKED if name in given]
    if len(chosen) > 1:
        raise InputError(f"{listed(chosen)} each follow from the other. Set only one.")
    by = next(name for name in (*chosen, *_LINKED) if name in values)
    ratios = pd.DataFrame(
        [process_of(settings, tables, row).per_beta() for row in values.to_dict("records")],
        values.index,
    )
    if (ratios[by] <= 0).any():
        raise InputError(f"Nobody can be infected at these values, so {by} cannot be reached.")
    return values.assign(**{name: values[by] * (ratios[name] / ratios[by]) for name in _LINKED})
