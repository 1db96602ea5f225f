"""True values to simulate from. A run has a `p` for each method, but data have one truth."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from flustan.choices.parameters import draw_from_priors
from flustan.messages.errors import InputError
from flustan.models.attack_rate.methods import (
    age_labels,
    age_weights,
    ages_seen,
    analyses,
    mean_of_ages,
)
from flustan.models.attack_rate.parameters import BASELINE_SPREAD, pooled_baselines
from flustan.models.interface import Design
from flustan.models.solving import Array

_LEADING = ("joint", "paired", "cross-sectional", "lab", "gp")
_KEY = re.compile(r"(\w+)\[([a-z-]+)(?:,(.*))?\]")
_SAME = {"p2_swabs": "p2"}
_TRIES = 1000
TOO_MANY_CONSULT = (
    "With these values of p, p1 and p2, more than all of the uninfected would have to consult."
)


def shares_averaging(overall: float, effects: Array, weights: Any) -> Array:
    """expit(level + effects), at the level that makes their weighted mean `overall`."""
    from scipy.optimize import brentq  # slow to import, and no fit needs it

    overall = float(np.clip(overall, 1e-12, 1 - 1e-12))
    low, high = logit(overall) - effects.max() - 1, logit(overall) - effects.min() + 1
    level = brentq(lambda x: np.dot(weights, expit(x + effects)) - overall, low, high, xtol=1e-12)
    return expit(level + effects)


def background_for(p: Any, p1: Any, p2: Any) -> Any:
    """The share of the uninfected who must consult, for `p2` to hold."""
    return p * p1 * (1 - p2) / (p2 * np.maximum(1 - p, 1e-12))


def p2_for(p: Any, p1: Any, background: Any) -> Any:
    return p * p1 / (p * p1 + (1 - p) * background)


def reconcile(values: pd.DataFrame, given: frozenset[str]) -> pd.DataFrame:
    """Every method takes the values that were set, or else those of the leading method."""
    parts = {key: found.groups() for key in values if (found := _KEY.fullmatch(key))}
    set_names = {parts[key][0] for key in given}
    by_age = {method for name, method, _ in parts.values() if name == "p_age"}
    alike = defaultdict(list)
    for key, (name, _, label) in parts.items():
        alike[_SAME.get(name, name), label].append(key)

    def rank(key: str) -> tuple[bool, bool, int]:
        return key not in given, parts[key][1] not in by_age, _LEADING.index(parts[key][1])

    columns = {key: values[key] for key in values}
    for keys in alike.values():
        columns |= dict.fromkeys(set(keys) - given, values[min(keys, key=rank)])

    for key, (name, method, _) in parts.items():
        if name == "p_age" and f"age_sd[{method}]" in parts:
            if set_names & {"p", "age_sd"}:
                del columns[key]  # `generate` draws them afresh
        elif name == "p_age" and "p" in set_names and key not in given:
            columns[key] = columns[f"p[{method}]"]
    for method in by_age if "p_age" in set_names else ():
        columns[f"p[{method}]"] = columns[f"p[{method}]"] * np.nan  # it follows from the ages
    if "background[joint]" in columns:
        columns |= _consulting(columns, alike["p2", None], set_names)
    return pd.DataFrame(columns)


def _consulting(
    columns: Mapping[str, pd.Series], p2_keys: list[str], set_names: set[str]
) -> dict[str, pd.Series]:
    """In the joint method, p2 and background each follow from the other."""
    p, p1 = columns["p[joint]"], columns["p1[joint]"]
    if not set_names & {"p2", "p2_swabs"}:
        return dict.fromkeys(p2_keys, p2_for(p, p1, columns["background[joint]"]))
    background = background_for(p, p1, columns[p2_keys[0]])
    if set_names & {"background", "p_age"} or (background > 1).any():
        raise InputError(
            "p2 follows from p, p1 and background, and cannot be set with background or p_age, or "
            "so low that more than all of the uninfected would consult. Set background instead."
        )
    return {"background[joint]": background}


def draw_values(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The paper's independent priors also allow what no population can do: that is left out."""
    methods = set(design.settings.method)
    for _ in range(_TRIES):
        values = _from_priors(design, rng)
        if "lab" in methods and "joint" not in methods:  # the reports then have a wave instead
            values.pop("dispersion[gp]", None)
        if all(
            background_for(*(values[f"{name}[{method}]"] for name in ("p", "p1", p2))) <= 1
            for method, p2 in (("gp", "p2"), ("lab", "p2_swabs"))
            if method in methods
        ):
            return values
    raise InputError(f"{TOO_MANY_CONSULT} Check --prior and --fix.")


def _from_priors(design: Design, rng: np.random.Generator) -> dict[str, float]:
    settings, tables = design.settings, design.tables
    drawn = draw_from_priors(design.parameters, rng)
    values = _shared(drawn)
    # Separate ages decide p, also for the methods that have no ages.
    values = _shared(values | _from_separate_ages(design, values))
    values |= _from_separate_ages(design, values)
    labels = age_labels(tables)
    scores = rng.normal(size=len(labels))
    baseline_sd = abs(rng.normal(0, BASELINE_SPREAD))
    baseline_effects = pd.Series(baseline_sd * rng.normal(size=len(labels)), labels)
    for each in analyses(settings, tables):
        method = each.method
        if len(pool := pooled_baselines(design, each)):
            keys = [f"high_before[{method},{age}]" for age in pool.index]
            highs = shares_averaging(values[keys[0]], baseline_effects[pool.index].to_numpy(), pool)
            values |= dict(zip(keys, highs, strict=True))
        if each.ages == "hierarchical":
            effects, weights = values[f"age_sd[{method}]"] * scores, age_weights(each, tables)
            shares = pd.Series(shares_averaging(values[f"p[{method}]"], effects, weights), labels)
            values |= {f"p_age[{method},{age}]": shares[age] for age in ages_seen(each, tables)}
    return values


def _shared(values: Mapping[str, float]) -> dict[str, float]:
    return reconcile(pd.DataFrame([values]), frozenset()).iloc[0].to_dict()


def _from_separate_ages(design: Design, values: Mapping[str, float]) -> dict[str, float]:
    return {
        f"p[{each.method}]": mean_of_ages(each, design.tables, values)
        for each in analyses(design.settings, design.tables)
        if each.ages == "separate"
    }


def not_generative(design: Design, variable: str) -> str:
    parts = _KEY.fullmatch(variable)
    if parts and parts[2] in ("gp", "lab"):
        return (
            "The questionnaire methods describe one count by two binomials at once, so no process "
            "makes data from their likelihood."
        )
    if len(design.settings.method) > 1:
        return "The methods share one simulated truth. For ranks, calibrate one --method at a time."
    return ""
