"""To stan/attack_rate.stan."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd

from flustan.choices.parameters import priors_by_element
from flustan.choices.priors import Prior, fixed, parse_prior
from flustan.engine.problem import Point, Problem
from flustan.models.attack_rate import coordinates
from flustan.models.attack_rate.consultations import (
    exposures,
    people_in,
    reports_of,
    swabs_by_week,
    weekly,
)
from flustan.models.attack_rate.methods import (
    SOURCES,
    Analysis,
    age_labels,
    ages_of,
    analyses,
    cohort_is_new,
    survey_rounds,
    with_twins,
)
from flustan.models.attack_rate.parameters import (
    BASELINE_SPREAD,
    declare,
    pooled_baselines,
    prior_median,
)
from flustan.models.attack_rate.scoring import observations, scored, yes_and_no
from flustan.models.attack_rate.settings import METHODS, Pooling
from flustan.models.interface import Design

_UNUSED = fixed(0.5)
_MOST_FOR_DENSE_METRIC = 30  # parameters; a short warm-up cannot estimate a larger matrix


def groups_in_stan(design: Design) -> list[str]:
    """The labels of `attack`'s columns after the first."""
    return age_labels(design.tables) if design.settings.ages != "pooled" else []


def columns_of(design: Design, ages: Iterable[str]) -> np.ndarray:
    """Each age's column of `attack`, from 0."""
    labels = groups_in_stan(design)
    return np.array([labels.index(age) + 1 if age in labels else 0 for age in ages], int)


def problem(design: Design) -> Problem:
    methods, n_ages = analyses(design.settings, design.tables), len(groups_in_stan(design)) or 1
    plan, scores = with_twins(methods), scored(methods)
    priors = _priors(design, plan)
    # Stan lists log_lik in the plan's order. Only the first scored method counts towards BIC.
    counts = [
        observations(design, each)["count"].to_numpy() * (each is scores[0])
        for each in plan
        if each in scores
    ]
    data: dict[str, Any] = {
        "n_analyses": len(plan),
        "method": [METHODS.index(each.method) + 1 for each in plan],
        "ages": [get_args(Pooling).index(each.ages) for each in plan],
        "uses": [[int(role in each.uses) for role in SOURCES] for each in plan],
        "scored": [int(each in scores) for each in plan],
        "n_scores": sum(map(len, counts)),
        "n_ages": n_ages,
        **_padded("age", [coordinates.age_pool(design, each) for each in plan], n_ages),
        **_baselines(design, plan, n_ages),
        **_sera(design),
        **_reports(design, plan, scores),
        **_swabs(design, plan, n_ages),
        **{f"{name}_prior": [prior.for_stan() for prior in own] for name, own in priors.items()},
    }
    data["p_age_prior"] = np.reshape(data["p_age_prior"], (len(plan), n_ages, -1))
    effects = {
        "age_effect": sum(each.ages == "hierarchical" for each in plan) * (n_ages - 1),
        "baseline": sum(data["n_baselines"]),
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


def _priors(design: Design, plan: Sequence[Analysis]) -> dict[str, list[Prior]]:
    """Each parameter's priors, as Stan lists them."""
    chosen = priors_by_element(design.parameters)
    priors = {
        parameter.name: [chosen.get(f"{parameter.name}[{each.method}]", _UNUSED) for each in plan]
        for parameter in declare(design.settings, design.tables)
    }
    priors["p_age"], priors["high_before"] = [], []
    for place, each in enumerate(plan):
        if separate := each.ages == "separate":
            priors["p"][place] = _UNUSED
        keys = [f"p_age[{each.method},{age}]" for age in groups_in_stan(design) or ["all"]]
        priors["p_age"] += [chosen.get(key, _UNUSED) if separate else _UNUSED for key in keys]

        # The first of the ages that are pooled holds the prior for them all.
        ages = _rounds(design).index
        others = (pooled_baselines(design, each).index if each.aged else ages)[1:]
        own = [prior for key, prior in chosen.items() if f"high_before[{each.method}" in key]
        priors["high_before"] += [
            own[row] if own and age not in others else _UNUSED for row, age in enumerate(ages)
        ]
    return priors


def _rounds(design: Design) -> pd.DataFrame:
    return survey_rounds(design.tables["surveys"]) if "surveys" in design.tables else pd.DataFrame()


def _padded(name: str, pools: Sequence[coordinates.Pool], ages: int) -> dict[str, Any]:
    """Each analysis's pool, filled with zeros up to the number of ages."""
    contrasts, data = ages - 1, {}
    shapes = {"weight": [ages], "basis": [ages, contrasts]}
    for part in ("weight", "basis", "information", "pull"):
        data[f"{name}_{part}"] = np.zeros((len(pools), *shapes.get(part, [contrasts])))
    for place, pool in enumerate(pools):
        for part, array in pool.items():
            data[f"{name}_{part}"][place][tuple(map(slice, array.shape))] = array
    return data


def _baselines(design: Design, plan: Sequence[Analysis], ages: int) -> dict[str, Any]:
    pools, rows = [pooled_baselines(design, each) for each in plan], _rounds(design).index
    return {
        "n_baselines": list(map(len, pools)),
        "baseline_rows": [rows.get_loc(age) + 1 for pool in pools for age in pool.index],
        "baseline_sd_prior": parse_prior(f"halfnormal({BASELINE_SPREAD})", 0, np.inf).for_stan(),
        **_padded("baseline", [coordinates.baseline_pool(design, pool) for pool in pools], ages),
    }


def _sera(design: Design) -> dict[str, Any]:
    tables, rounds = design.tables, _rounds(design)
    pairs = tables.get("pairs", pd.DataFrame({"n": [], "seroconverted": []}))
    cohort = tables["questionnaire"].iloc[0] if "questionnaire" in tables else [0] * 4
    return {
        "n_pairs": len(pairs),
        "pairs_group": columns_of(design, ages_of(pairs)) + 1,
        "seroconverted": yes_and_no(pairs["seroconverted"], pairs["n"]),
        "n_surveys": len(rounds),
        "surveys_group": columns_of(design, rounds.index) + 1,
        "positive_before": yes_and_no(rounds.get("positive_pre", []), rounds.get("n_pre", [])),
        "positive_after": yes_and_no(rounds.get("positive_post", []), rounds.get("n_post", [])),
        **dict(zip(("asked", "converted", "consulted", "both"), cohort, strict=True)),
        "cohort_is_new": int(cohort_is_new(design.settings, tables)),
    }


def _reports(design: Design, plan: list[Analysis], scores: list[Analysis]) -> dict[str, Any]:
    """Reports with one mean make a cell, and those with one count a level."""
    listed: list[tuple[int, int, float, int]] = []
    for place, each in enumerate(plan):
        if each.scores_reports:
            reports = reports_of(design.tables["gp"], "gp" in each.aged)
            groups = columns_of(design, reports.groups) + 1
            listed += np.broadcast(place, groups, exposures(design, each), reports.ili.astype(int))
    rows = pd.DataFrame(listed, columns=["analysis", "group", "exposure", "ili"])
    by_cell = rows.groupby(["analysis", "group", "exposure"])["ili"]
    cells = by_cell.agg(reports="size", ili="sum").reset_index()
    levels = rows.groupby(["analysis", "ili"], as_index=False).size()
    is_scored = rows["analysis"].isin(map(plan.index, scores))
    return {
        "n_cells": len(cells),
        **{f"cell_{name}": cells[name] for name in ("group", "exposure", "reports", "ili")},
        "first_cell": cells["analysis"].searchsorted(range(len(plan) + 1)) + 1,
        "n_levels": len(levels),
        "level": levels["ili"],
        "level_repeats": levels["size"],
        "first_level": levels["analysis"].searchsorted(range(len(plan) + 1)) + 1,
        "n_reports": is_scored.sum(),
        "report_cell": by_cell.ngroup()[is_scored] + 1,
        "report_ili": rows["ili"][is_scored],
    }


def _swabs(design: Design, plan: Sequence[Analysis], ages: int) -> dict[str, Any]:
    tables, swabbing = design.tables, [each for each in plan if "lab" in each.uses]
    swabs = pd.DataFrame({"tested": [0], "positive": [0], "weight": [1.0]})
    sensitivity, sway = 1.0, 0.0
    if swabbing:
        swabs = swabs_by_week(tables["gp"], tables["lab"])
        sensitivity = prior_median(design, "pcr_sensitivity", swabbing[0].method)
        *_, consulted, both = tables["questionnaire"].iloc[0]
        sway = coordinates.swabs_sway(swabs, consulted - both, sensitivity)
    consulting, variance = np.ones((2, 1 + ages, len(swabs)))
    for each in plan:
        if each.method == "lab":
            reports = reports_of(tables["gp"], "gp" in each.aged)
            served = design.settings.doctor_share * people_in(design, reports.groups)
            mean, noise = weekly(reports, tables["lab"])
            columns = columns_of(design, reports.groups)
            consulting[columns], variance[columns] = (mean / served).T, (noise / served**2).T
    return {
        "n_weeks": len(swabs),
        "swabs": yes_and_no(swabs["positive"], swabs["tested"]),
        **{f"week_{part}": x for part, x in coordinates.week_pool(swabs, sensitivity).items()},
        "consulting": consulting,
        "consulting_variance": variance,
        "swabs_sway": sway,
    }
