"""Coordinates for the effects of age and week, in which their posterior is nearly standard normal.

Rough estimates from the data choose them. A poor choice slows the sampler, and cannot change the
posterior: see stan/functions/pooling.stan.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from flustan.models.attack_rate.consultations import people_in, reports_of
from flustan.models.attack_rate.methods import (
    Analysis,
    age_labels,
    age_weights,
    by_label,
    survey_rounds,
)
from flustan.models.attack_rate.parameters import prior_median
from flustan.models.interface import Design
from flustan.models.solving import Array

Rough = tuple[Array, Array]  # each group's share, and its variance (infinite without data)
Pool = dict[str, Array]  # the data that `pooled_shares` takes in Stan, or those of them in use


def age_pool(design: Design, analysis: Analysis) -> Pool:
    pool = {"weight": age_weights(analysis, design.tables).to_numpy()} if analysis.aged else {}
    if analysis.ages != "hierarchical":
        return pool
    return pool | _rotated(_contrasts(len(pool["weight"])), _rough_by_age(design, analysis))


def baseline_pool(design: Design, weights: pd.Series) -> Pool:
    """For the `high_before` of these ages. The later round tells about them too."""
    if weights.empty:
        return {}
    rounds = survey_rounds(design.tables["surveys"]).loc[weights.index]
    before, (after, variance) = (
        _rough(rounds[f"positive_{name}"].to_numpy(), rounds[f"n_{name}"].to_numpy(), 1)
        for name in ("pre", "post")
    )
    sources = [before, (after, 4 * variance)]
    return {"weight": weights.to_numpy(), **_rotated(_contrasts(len(weights)), sources)}


def week_pool(swabs: pd.DataFrame, sensitivity: float) -> Pool:
    steps = np.tril(np.ones((len(swabs), len(swabs) - 1)), -1)
    rough = _rough(swabs["positive"].to_numpy(), swabs["tested"].to_numpy(), sensitivity)
    return {"weight": swabs["weight"].to_numpy(), **_rotated(steps - steps.mean(axis=0), [rough])}


def swabs_sway(swabs: pd.DataFrame, others_consulted: int, sensitivity: float) -> float:
    """The swabs' part in what is known of `background`, beside the questionnaire's."""
    share, variance = _rough(swabs["positive"].sum(), swabs["tested"].sum(), sensitivity)
    information = _information(share, variance + (0.01 * share) ** 2)[1]
    return float(information / (information + others_consulted + 1))


def _contrasts(count: int) -> Array:
    """An orthonormal basis for independent effects, less their mean."""
    return np.linalg.qr(np.ones((count, 1)), "complete").Q[:, 1:]


def _rotated(basis: Array, sources: Iterable[Rough]) -> Pool:
    """Turn the basis so that the contrasts are uncorrelated."""
    precision, pull = np.zeros((basis.shape[1],) * 2), np.zeros(basis.shape[1])
    for share, variance in sources:
        estimate, information = _information(share, variance)
        # The common level is a parameter of its own, so what it explains is taken out.
        own = np.diag(information) - np.outer(information, information) / information.sum()
        precision += basis.T @ own @ basis
        pull += basis.T @ own @ estimate
    known, rotation = np.linalg.eigh(precision)
    return {"basis": basis @ rotation, "information": known.clip(0), "pull": rotation.T @ pull}


def _information(share: Any, variance: Any) -> tuple[Array, Array]:
    """On the logit scale. A share near 0 or 1 is moved in by its standard error."""
    margin = np.minimum(np.sqrt(variance), 0.5)
    share = np.clip(share, margin, 1 - np.maximum(margin, 0.02))
    return logit(share), (share * (1 - share)) ** 2 / variance + 1e-12


def _rough(yes: Any, n: Any, sensitivity: float) -> Rough:
    seen = (yes + 0.5) / (n + 1)
    return seen / sensitivity, seen * (1 - seen) / (n + 1e-12) / sensitivity**2


def _rough_by_age(design: Design, analysis: Analysis) -> Iterator[Rough]:
    tables, method = design.tables, analysis.method
    labels = age_labels(tables)
    if "pairs" in analysis.aged:
        yes, n = (by_label(tables["pairs"], name, labels) for name in ("seroconverted", "n"))
        yield _rough(yes, n, prior_median(design, "sensitivity", method))
    if "surveys" in analysis.aged:
        rounds = survey_rounds(tables["surveys"]).reindex(labels, fill_value=0)
        overall = (rounds["positive_pre"].sum() + 0.1) / (rounds["n_pre"].sum() + 2)
        before, doubt = _rough(rounds["positive_pre"] + 20 * overall, rounds["n_pre"] + 20, 1)
        after, variance = _rough(rounds["positive_post"], rounds["n_post"], 1)
        reach = (1 - before) * prior_median(design, "titre_sensitivity", method)
        yield np.asarray((after - before) / reach), np.asarray((variance + doubt) / reach**2)
    if "gp" in analysis.aged:
        reports = reports_of(tables["gp"], by_age=True)
        _, converted, consulted, _ = tables["questionnaire"].iloc[0]
        people = people_in(design, labels)
        ratio = (converted + 1) / (consulted + 1) / prior_median(design, "sensitivity", method)
        share = reports.filled.sum(axis=0) / (design.settings.doctor_share * people) * ratio
        share *= min(1, 0.9 / share.max())
        relative = 1 / (reports.ili.sum(axis=0) + 0.5)
        if method != "lab":
            rates = reports.per_doctor
            relative = np.maximum(
                relative, rates.var(axis=0) / rates.mean(axis=0) ** 2 / len(rates)
            )
        yield share, share**2 * relative
