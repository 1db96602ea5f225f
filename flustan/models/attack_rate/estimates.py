"""From Stan's draws to the labelled variables of summary.csv."""

from collections import defaultdict

import numpy as np
import xarray as xr

from flustan.engine.problem import Arrays
from flustan.models.attack_rate.consultations import people_in, swabs_by_week
from flustan.models.attack_rate.methods import ages_seen, analyses, high_before_labels, with_twins
from flustan.models.attack_rate.program import groups_in_stan
from flustan.models.attack_rate.simple import simple_estimate
from flustan.models.interface import Design
from flustan.models.solving import Array
from flustan.results.estimates import labelled

_COUNTS = (
    "infected",
    "consultations",
    "infected_consultations",
    "cohort_infected",
    "cohort_infected_consulted",
)


def own_draws(design: Design, values: Arrays, place: int) -> Arrays:
    """One analysis's part of Stan's arrays. `high_before` has a column for each survey age."""
    names = {"attack", "cohort_counts", "p2", "p2_swabs", "p2_week", *design.parameters}
    return {name: values[name][:, :, place] for name in names - {"p", "p_age"}}


def variables(design: Design, values: Arrays) -> xr.Dataset:
    """A method that lacks a variable has NaN there, and no row in summary.csv."""
    settings, tables = design.settings, design.tables
    labels, shape = groups_in_stan(design), values["attack"].shape[:2]
    plan = analyses(settings, tables)
    found: dict[str, dict[str, Array]] = defaultdict(dict)  # by name, then by method
    for place, each in enumerate(with_twins(plan)):
        found["p"][each.method] = values["attack"][:, :, place, 0]  # a twin comes later, and wins

    high_before: dict[str, Array] = {}
    weeks: dict[str, Array] = {}
    for place, each in enumerate(plan):
        own = own_draws(design, values, place)
        method, overall = each.method, found["p"][each.method]
        found["p_simple"][method] = np.full(shape, simple_estimate(design, method))
        if each.aged:
            seen = np.isin(labels, ages_seen(each, tables))
            found["p_age"][method] = np.where(seen, own["attack"][..., 1:], np.nan)
            if "populations" in tables and seen.all():
                people = people_in(design, labels)
                overall = own["attack"][..., 1:] @ people / people.sum()
                found["p_weighted"][method] = overall
        for name, parameter in design.parameters.items():
            if method in parameter.labels and name not in ("p", "high_before"):
                found[name][method] = own[name]
        if "surveys" in each.uses:
            columns = np.moveaxis(own["high_before"], -1, 0)
            high_before |= dict(zip(high_before_labels(each, tables), columns, strict=True))
        if "questionnaire" in each.uses:
            found["p2"][method] = own["p2"]
        if settings.population:
            found["infected"][method] = settings.population * overall
        if "gp" in each.uses:
            ill = settings.population * own["attack"][..., 0] * own["p1"]
            found["consultations"][method] = ill / own["p2_swabs" if method == "lab" else "p2"]
            found["infected_consultations"][method] = ill
        if method in ("gp", "lab"):
            found["cohort_infected"][method] = own["cohort_counts"][..., 0]
            found["cohort_infected_consulted"][method] = own["cohort_counts"][..., 1]
        if "lab" in each.uses and not weeks:  # series.csv has the joint method's as well
            weeks[method] = own["p2_week"]

    def side_by_side(own: dict[str, Array], **more: list[str]) -> xr.DataArray:
        blank = np.full(next(iter(own.values())).shape, np.nan)
        stacked = np.stack([own.get(method, blank) for method in settings.method], axis=2)
        return labelled(stacked, method=settings.method, **more)

    arrays = {
        name: side_by_side(own, **{"age": labels} if name == "p_age" else {})
        for name, own in found.items()
    }
    if high_before:
        stacked = np.stack(list(high_before.values()), axis=2)
        arrays["high_before"] = labelled(stacked, survey=high_before)
    if weeks:
        ends = swabs_by_week(tables["gp"], tables["lab"]).index.strftime("%Y-%m-%d")
        arrays["p2_week"] = side_by_side(weeks, week=list(ends))
    order = ["p", "p_simple", "p_weighted", "p_age", *design.parameters, "p2", *_COUNTS, "p2_week"]
    return xr.Dataset({name: arrays[name] for name in order if name in arrays})
