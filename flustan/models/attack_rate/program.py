"""To stan/attack_rate.stan."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from flustan.choices.parameters import priors_by_element
from flustan.choices.priors import Prior, fixed, parse_prior
from flustan.engine.problem import Point, Problem
from flustan.models.attack_rate import coordinates
from flustan.models.attack_rate.baselines import SPREAD, pooled_baselines
from flustan.models.attack_rate.consultations import reports_of, swabs_by_week, weekly
from flustan.models.attack_rate.methods import (
    SOURCES,
    Analysis,
    age_labels,
    age_weights,
    analyses,
    cohort_is_new,
    high_before_labels,
    people_by_age,
    survey_rounds,
)
from flustan.models.attack_rate.parameters import declare, prior_median
from flustan.models.attack_rate.scoring import observations, scored, yes_and_no
from flustan.models.attack_rate.settings import METHODS, Pooling
from flustan.models.interface import Design

_UNUSED = fixed(0.5)
_MOST_FOR_DENSE_METRIC = 30  # parameters; a short warm-up cannot estimate a larger matrix


def groups_in_stan(design: Design) -> list[str]:
    """The labels of `attack`'s columns after the first."""
    return age_labels(design.tables) if design.settings.ages != "pooled" else []


def problem(design: Design) -> Problem:
    settings, tables = design.settings, design.tables
    plan, labels = analyses(settings, tables), groups_in_stan(design)
    priors, high_before_at = _priors(design, plan, labels)
    baselines = _baselines(design, plan, high_before_at, len(labels) or 1)
    for count, places in zip(baselines["n_baselines"], baselines["baselines_at"], strict=True):
        for place in places[1:count]:
            priors["high_before"][place - 1] = _UNUSED
    scores = scored(plan)
    # Stan lists log_lik in the plan's order. Only the first scored method counts towards BIC.
    counts = [
        observations(design, each)["count"].to_numpy() * (each is scores[0])
        for each in plan
        if each in scores
    ]
    data = {
        "n_analyses": len(plan),
        "method": [METHODS.index(each.method) + 1 for each in plan],
        "ages": [get_args(Pooling).index(each.ages) for each in plan],
        "uses": [[int(role in each.uses) for role in SOURCES] for each in plan],
        "scored": [int(each in scores) for each in plan],
        "n_scores": sum(map(len, counts)),
        "n_high_before": len(priors["high_before"]),
        "high_before_at": high_before_at,
        **baselines,
        **_ages(design, plan, len(labels) or 1),
        **_sera(design, labels),
        **_reports(design, plan, labels),
        **_swabs(design, plan, labels),
        **{f"{name}_prior": [prior.for_stan() for prior in own] for name, own in priors.items()},
    }
    effects = {
        "age_effect": sum(each.ages == "hierarchical" for each in plan) * (data["n_ages"] - 1),
        "baseline": sum(baselines["n_baselines"]),
        "week_effect": sum("lab" in each.uses for each in plan) * (data["n_weeks"] - 1),
    }

    def draw_start(rng: np.random.Generator) -> Point:
        raw = {
            f"{name}_raw": [
                prior.raw(float(prior.quantile(rng.uniform(0.2, 0.6))))
                for prior in own
                if prior.is_free
            ]
            for name, own in priors.items()
        }
        return raw | {f"{name}_raw": [0.0] * size for name, size in effects.items()}

    size = sum(effects.values()) + sum(prior.is_free for own in priors.values() for prior in own)
    small = size <= _MOST_FOR_DENSE_METRIC
    return Problem(
        "attack_rate",
        data,
        draw_start,
        log_lik_counts=np.concatenate(counts),
        optimisations=2,
        settling=5,
        scales=_scales(design),
        adapt_delta=0.95 if small and effects["age_effect"] else 0.9,  # for groups with no cases
        metric="dense_e" if small else "diag_e",
    )


def _scales(design: Design) -> dict[str, float]:
    """Rough posterior sds on the raw scale, so that large samples warm up as fast as small ones."""
    people = sum(table["n"].sum() for table in design.tables.values() if "n" in table)
    p = 0.1 if "gp" in design.tables else min(1, 3 / people**0.5)
    narrow = dict.fromkeys(("sensitivity", "pcr_sensitivity", "p2_swabs", "background"), 0.1)
    wider = dict.fromkeys(("titre_sensitivity", "high_before", "p1", "dispersion", "week_sd"), 0.25)
    return {f"{name}_raw": sd for name, sd in {"p": p, "p_age": 2 * p, **narrow, **wider}.items()}


def _priors(
    design: Design, plan: Sequence[Analysis], labels: list[str]
) -> tuple[dict[str, list[Prior]], list[list[int]]]:
    """Each parameter's priors as Stan lists them, and each analysis's places in `high_before`."""
    chosen = priors_by_element(design.parameters)
    priors = {
        parameter.name: [chosen.get(f"{parameter.name}[{each.method}]", _UNUSED) for each in plan]
        for parameter in declare(design.settings, design.tables)
    }
    priors["p_age"], priors["high_before"], places = [], [_UNUSED], []
    rows = len(survey_rounds(design.tables["surveys"])) if "surveys" in design.tables else 0
    for place, each in enumerate(plan):
        keys = [f"p_age[{each.method},{age}]" for age in labels or ["all"]]
        priors["p_age"] += [_UNUSED if each.is_twin else chosen.get(key, _UNUSED) for key in keys]
        if each.ages == "separate":
            priors["p"][place] = _UNUSED
        if "surveys" not in each.uses:
            places.append([1] * (rows + 1))
            continue
        own = high_before_labels(each, design.tables)
        distinct = list(dict.fromkeys(own))
        places.append(
            [len(priors["high_before"]) + distinct.index(label) + 1 for label in own] + [1]
        )
        priors["high_before"] += [_high_before(chosen, label) for label in distinct]
    return priors, places


def _high_before(chosen: Mapping[str, Prior], label: str) -> Prior:
    """A pooled twin takes the youngest group's."""
    start = (f"high_before[{label}]", f"high_before[{label},")
    return next(prior for key, prior in chosen.items() if key.startswith(start))


def _baselines(
    design: Design, plan: Sequence[Analysis], high_before_at: list[list[int]], ages: int
) -> dict[str, Any]:
    """Each array is padded to the number of ages."""
    counts, at = [], np.ones((len(plan), ages), int)
    weight, information, pull = np.zeros((3, len(plan), ages))
    basis = np.zeros((len(plan), ages, ages))
    for k, each in enumerate(plan):
        pool = pooled_baselines(design, each)
        counts.append(n := len(pool))
        if n:
            rows = survey_rounds(design.tables["surveys"]).index.get_indexer(pool.index)
            at[k, :n], weight[k, :n] = np.array(high_before_at[k])[rows], pool
            basis[k, :n, :n], information[k, :n], pull[k, :n] = coordinates.baseline_coordinates(
                design, pool.index
            )
    return {
        "n_baselines": counts,
        "baselines_at": at,
        "baseline_weight": weight,
        "baseline_basis": basis,
        "baseline_information": information,
        "baseline_pull": pull,
        "baseline_sd_prior": parse_prior(f"halfnormal({SPREAD})", 0, np.inf).for_stan(),
    }


def _ages(design: Design, plan: Sequence[Analysis], ages: int) -> dict[str, Any]:
    basis, information, pull = zip(
        *(coordinates.age_coordinates(design, each, ages) for each in plan), strict=True
    )
    weights = [age_weights(each, design.tables) if each.aged else np.zeros(ages) for each in plan]
    return {
        "n_ages": ages,
        "age_weight": np.array(weights),
        "age_basis": np.array(basis),
        "age_information": np.array(information),
        "age_pull": np.array(pull),
    }


def columns_of(ages: Any, labels: list[str]) -> list[int]:
    """Each age's column of `attack`, from 0."""
    return [labels.index(age) + 1 if age in labels else 0 for age in ages]


def _sera(design: Design, labels: list[str]) -> dict[str, Any]:
    tables = design.tables
    pairs = tables.get("pairs", pd.DataFrame({"n": [], "seroconverted": []}))
    rounds = survey_rounds(tables["surveys"]) if "surveys" in tables else pd.DataFrame()
    before, after = (
        yes_and_no(rounds.get(f"positive_{name}", []), rounds.get(f"n_{name}", []))
        for name in ("pre", "post")
    )
    return {
        "n_pairs": len(pairs),
        "pairs_group": np.add(columns_of(pairs.get("age", ["all"] * len(pairs)), labels), 1),
        "seroconverted": yes_and_no(pairs["seroconverted"], pairs["n"]),
        "n_surveys": len(rounds),
        "surveys_group": np.add(columns_of(rounds.index, labels), 1),
        "positive_before": before,
        "positive_after": after,
        "cohort": list(tables["questionnaire"].iloc[0]) if "questionnaire" in tables else [0] * 4,
        "cohort_is_new": int(cohort_is_new(design.settings, tables)),
    }


def exposures(design: Design, analysis: Analysis) -> np.ndarray:
    """(report, group): the ILI that each report would hold if everyone consulted once."""
    reports = reports_of(design.tables["gp"], "gp" in analysis.aged)
    share = reports.doctors[:, None] * design.settings.doctor_share * reports.share_a_report
    return share * _people(design, reports.groups)


def _people(design: Design, groups: list[str]) -> np.ndarray:
    if groups == ["all"]:
        return np.array([design.settings.population], float)
    return people_by_age(design.settings, design.tables)[groups].to_numpy()


def _reports(design: Design, plan: Sequence[Analysis], labels: list[str]) -> dict[str, Any]:
    """Reports with one mean make a cell, and those with one count a level."""
    lists: dict[str, list[Any]] = {
        name: []
        for name in (
            *("cell_group", "cell_exposure", "cell_reports", "cell_ili", "level", "level_repeats"),
            *("cells_of", "levels_of", "report_cell", "report_ili"),
        )
    }
    for each in plan:
        cells_before, levels_before = len(lists["cell_group"]), len(lists["level"])
        if "gp" in each.uses and each.method != "lab":
            reports = reports_of(design.tables["gp"], "gp" in each.aged)
            ili = reports.ili.ravel()
            groups = np.tile(columns_of(reports.groups, labels), len(reports.ili)) + 1
            keys = np.column_stack([groups, exposures(design, each).ravel()])
            cells, cell = np.unique(keys, axis=0, return_inverse=True)
            level, repeats = np.unique(ili, return_counts=True)
            cell = cell.ravel()
            lists["cell_group"] += list(cells[:, 0].astype(int))
            lists["cell_exposure"] += list(cells[:, 1])
            lists["cell_reports"] += list(np.bincount(cell))
            lists["cell_ili"] += list(np.bincount(cell, ili))
            lists["level"] += list(level)
            lists["level_repeats"] += list(repeats)
            if each in scored(plan):
                lists["report_cell"] = list(cell + cells_before + 1)
                lists["report_ili"] = list(ili.astype(int))
        lists["cells_of"].append([cells_before + 1, len(lists["cell_group"])])
        lists["levels_of"].append([levels_before + 1, len(lists["level"])])
    sizes = {"n_cells": "cell_group", "n_levels": "level", "n_reports": "report_ili"}
    return lists | {size: len(lists[name]) for size, name in sizes.items()}


def _swabs(design: Design, plan: Sequence[Analysis], labels: list[str]) -> dict[str, Any]:
    tables, swabbing = design.tables, [each for each in plan if "lab" in each.uses]
    swabs = pd.DataFrame({"tested": [0], "positive": [0], "weight": [1.0]})
    sensitivity, sway = 1.0, 0.0
    if swabbing:
        swabs = swabs_by_week(tables["gp"], tables["lab"])
        sensitivity = prior_median(design, "pcr_sensitivity", swabbing[0].method)
        *_, consulted, both = tables["questionnaire"].iloc[0]
        sway = coordinates.swabs_sway(swabs, consulted - both, sensitivity)
    consulting, variance = np.ones((2, 1 + (len(labels) or 1), len(swabs)))
    groups_of = [[1, 1] for _ in plan]
    for place, each in enumerate(plan):
        if each.method == "lab":
            reports = reports_of(tables["gp"], "gp" in each.aged)
            served = design.settings.doctor_share * _people(design, reports.groups)
            mean, noise = weekly(reports, tables["lab"])
            columns = columns_of(reports.groups, labels)
            consulting[columns], variance[columns] = (mean / served).T, (noise / served**2).T
            groups_of[place] = [columns[0] + 1, columns[-1] + 1]
    basis, information, pull = coordinates.week_coordinates(swabs, sensitivity)
    return {
        "n_weeks": len(swabs),
        "swabs": yes_and_no(swabs["positive"], swabs["tested"]),
        "week_weight": swabs["weight"].to_numpy(),
        "week_basis": basis,
        "week_information": information,
        "week_pull": pull,
        "consulting": consulting,
        "consulting_variance": variance,
        "groups_of": groups_of,
        "swabs_sway": sway,
    }
