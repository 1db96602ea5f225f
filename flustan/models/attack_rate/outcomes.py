"""For `calibrate`: what follows from parameter values, worked out apart from the Stan program."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from flustan.models.attack_rate.consultations import Array, reports_of, swabs_by_week
from flustan.models.attack_rate.methods import (
    Analysis,
    age_labels,
    ages_seen,
    analyses,
    high_before_labels,
    mean_of_ages,
    people_by_age,
    survey_rounds,
)
from flustan.models.attack_rate.program import exposures
from flustan.models.attack_rate.truth import p2_for
from flustan.models.interface import Design


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    settings, tables = design.settings, design.tables
    found = {}
    for each in analyses(settings, tables)[: len(settings.method)]:
        method, ages = each.method, ages_seen(each, tables)
        overall = rows[f"p[{method}]"].to_numpy()
        if "populations" in tables and each.aged and ages == age_labels(tables):
            people = people_by_age(settings, tables)[ages].to_numpy()
            overall = _attack(design, each, rows, ages) @ people / people.sum()
            found[f"p_weighted[{method}]"] = overall
        if settings.population:
            found[f"infected[{method}]"] = settings.population * overall
        found[f"log_lik[{method}]"] = sum(term.sum(axis=1) for term in _terms(design, each, rows))
    return pd.DataFrame(found)


def _attack(design: Design, analysis: Analysis, rows: pd.DataFrame, ages: Sequence[str]) -> Array:
    """(row, age). An age that the analysis does not have takes its overall share."""
    method, seen = analysis.method, ages_seen(analysis, design.tables)
    overall = rows[f"p[{method}]"]
    if analysis.ages == "separate":  # p is its twin's
        overall = mean_of_ages(analysis, design.tables, rows)
    return np.column_stack([rows[f"p_age[{method},{a}]"] if a in seen else overall for a in ages])


def _binomial(yes: Any, n: Any, chance: Array) -> Array:
    return scipy.stats.binom.logpmf(np.asarray(yes), np.asarray(n), chance.clip(1e-12, 1 - 1e-12))


def _terms(design: Design, analysis: Analysis, rows: pd.DataFrame) -> Iterator[Array]:
    """Log-likelihoods of each table that the analysis uses, as (row, observation)."""
    tables, method = design.tables, analysis.method

    def own(name: str) -> Array:
        return rows[[f"{name}[{method}]"]].to_numpy(float)

    def attack(ages: Any) -> Array:
        return _attack(design, analysis, rows, ages)

    if "pairs" in analysis.uses:
        pairs = tables["pairs"]
        chance = own("sensitivity") * attack(pairs.get("age", ["all"]))
        yield _binomial(pairs["seroconverted"], pairs["n"], chance)
    if "surveys" in analysis.uses:
        rounds = survey_rounds(tables["surveys"])
        keys = [f"high_before[{label}]" for label in high_before_labels(analysis, tables)]
        before = rows[keys].to_numpy(float)
        after = before + (1 - before) * own("titre_sensitivity") * attack(rounds.index)
        yield _binomial(rounds["positive_pre"], rounds["n_pre"], before)
        yield _binomial(rounds["positive_post"], rounds["n_post"], after)
    if "questionnaire" not in analysis.uses:
        return
    n, converted, consulted, both = tables["questionnaire"].iloc[0]
    p, p1, sensitivity = attack(["all"]), own("p1"), own("sensitivity")
    yield _binomial(both, converted, p1)
    if method == "joint":
        p2 = p2_for(p, p1, own("background"))
        others = p * (1 - sensitivity) * p1 + (1 - p) * own("background")
        yield _binomial(consulted - both, n - converted, others / (1 - p * sensitivity + 1e-12))
    else:
        p2 = own("p2_swabs" if method == "lab" else "p2")
        yield _binomial(both, consulted, own("p2") * sensitivity)
    if "gp" in analysis.uses:
        reports = reports_of(tables["gp"], "gp" in analysis.aged)
        means = (attack(reports.groups) * p1 / p2)[:, None] * exposures(design, analysis) + 1e-12
        if method == "lab":
            yield scipy.stats.poisson.logpmf(reports.ili.sum(axis=0), means.sum(axis=1))
        elif not np.isnan(size := own("dispersion")[..., None]).any():  # the truth may have none
            yield scipy.stats.nbinom.logpmf(reports.ili, size, size / (size + means)).sum(axis=1)
    if "lab" in analysis.uses:
        # A truth has no weekly shares, so the swabs are scored by their weighted mean.
        weeks = swabs_by_week(tables["gp"], tables["lab"]).query("tested > 0")
        weight = weeks["weight"] / weeks["weight"].sum()
        smoothed = (weeks["positive"] + 0.5) / (weeks["tested"] + 1)
        error = np.sqrt(weight**2 @ (smoothed * (1 - smoothed) / weeks["tested"]))
        positive = weight @ (weeks["positive"] / weeks["tested"])
        yield scipy.stats.norm.logpdf(positive, own("pcr_sensitivity") * p2, error)
