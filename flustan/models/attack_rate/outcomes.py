"""For `calibrate`: what follows from parameter values, worked out apart from the Stan program."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from flustan.engine.problem import Arrays
from flustan.models.attack_rate.consultations import exposures, people_in, reports_of, swabs_by_week
from flustan.models.attack_rate.methods import (
    Analysis,
    ages_seen,
    analyses,
    high_before_labels,
    mean_of_ages,
)
from flustan.models.attack_rate.predictions import binomials
from flustan.models.attack_rate.program import columns_of, groups_in_stan
from flustan.models.attack_rate.truth import p2_for
from flustan.models.interface import Design
from flustan.models.solving import Array


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    settings, tables, ages = design.settings, design.tables, groups_in_stan(design)
    found = {}
    for each in analyses(settings, tables):
        method, own = each.method, _own_values(design, each, rows)
        overall = own["p"]
        if "populations" in tables and each.aged and ages_seen(each, tables) == ages:
            people = people_in(design, ages)
            overall = found[f"p_weighted[{method}]"] = own["attack"][:, 1:] @ people / people.sum()
        if settings.population:
            found[f"infected[{method}]"] = settings.population * overall
        terms = _terms(design, each, own)
        found[f"log_lik[{method}]"] = sum(term.reshape(len(rows), -1).sum(axis=1) for term in terms)
    return pd.DataFrame(found)


def _own_values(design: Design, analysis: Analysis, rows: pd.DataFrame) -> Arrays:
    """As from `own_draws`. An age that the analysis does not have takes its overall share."""
    method, tables = analysis.method, design.tables
    keys = {name: f"{name}[{method}]" for name in design.parameters}
    own = {name: rows[key].to_numpy(float) for name, key in keys.items() if key in rows}
    # With separate ages, p is the twin's.
    overall = mean_of_ages(analysis, tables, rows) if analysis.ages == "separate" else own["p"]
    by_age = {age: rows[f"p_age[{method},{age}]"] for age in ages_seen(analysis, tables)}
    groups = ["all", *groups_in_stan(design)]
    own["attack"] = np.column_stack([by_age.get(group, overall) for group in groups])
    if "surveys" in analysis.uses:
        labels = high_before_labels(analysis, tables)
        own["high_before"] = rows[[f"high_before[{label}]" for label in labels]].to_numpy(float)
    return own


def _binomial(yes: Any, n: Any, chance: Array) -> Array:
    return scipy.stats.binom.logpmf(np.nan_to_num(yes), n, chance.clip(1e-12, 1 - 1e-12))


def _terms(design: Design, analysis: Analysis, own: Arrays) -> Iterator[Array]:
    """Log-likelihoods of the tables that the analysis uses, by row along the first axis."""
    tables, method = design.tables, analysis.method
    for name, _, _, yes, n, chance in binomials(design, analysis, own):
        if name != "cohort_seroconverted":  # the questionnaire is scored given its seroconversions
            yield _binomial(yes, n, chance)
    if "questionnaire" not in analysis.uses:
        return
    if method == "joint":
        p2 = p2_for(own["attack"][:, 0], own["p1"], own["background"])
    else:
        p2 = own["p2_swabs" if method == "lab" else "p2"]
        _, converted, consulted, both = tables["questionnaire"].iloc[0]
        yield _binomial(both, converted, own["p1"])
        yield _binomial(both, consulted, own["p2"] * own["sensitivity"])
    if "gp" in analysis.uses:
        reports = reports_of(tables["gp"], "gp" in analysis.aged)
        consultations = own["attack"].T[columns_of(design, reports.groups)] * own["p1"] / p2
        means = consultations.T[:, None] * exposures(design, analysis) + 1e-12
        if method == "lab":
            yield scipy.stats.poisson.logpmf(reports.ili.sum(axis=0), means.sum(axis=1))
        elif not np.isnan(size := own["dispersion"][:, None, None]).any():  # a truth may have none
            yield scipy.stats.nbinom.logpmf(reports.ili, size, size / (size + means))
    if "lab" in analysis.uses:
        # A truth has no weekly shares, so the swabs are scored by their weighted mean.
        weeks = swabs_by_week(tables["gp"], tables["lab"]).query("tested > 0")
        weight = weeks["weight"] / weeks["weight"].sum()
        smoothed = (weeks["positive"] + 0.5) / (weeks["tested"] + 1)
        error = np.sqrt(weight**2 @ (smoothed * (1 - smoothed) / weeks["tested"]))
        positive = weight @ (weeks["positive"] / weeks["tested"])
        yield scipy.stats.norm.logpdf(positive, own["pcr_sensitivity"] * p2, error)
