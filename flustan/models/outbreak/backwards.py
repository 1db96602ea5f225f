"""To stan/outbreak.stan, which samples the curve of infections and derives the transmission."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from flustan.engine.problem import Arrays, Point, Problem
from flustan.models.dynamics.program import MOST_FOR_DENSE_METRIC
from flustan.models.dynamics.spans import effect_labels
from flustan.models.dynamics.spline import MOST_INFECTED, USUAL_LEAD_DAYS, Spline, spline_of
from flustan.models.interface import Design
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.approximation import approximated, usual_serial, usual_values
from flustan.models.outbreak.counting import Counting, typical_delay
from flustan.models.outbreak.curve import course_of, in_blocks
from flustan.models.outbreak.equations import outcomes_of
from flustan.models.outbreak.parameters import most_counted, raw_start
from flustan.models.outbreak.signal_data import period_span

PROGRAM = "outbreak"
_FEW_COUNTS, _LONG_DAYS = 10, 56
_SCALES = {
    **dict.fromkeys(("latent_days_raw", "ill_days_raw", "effect_raw", "weekday_raw"), 0.25),
    **dict.fromkeys(("serial_days_raw", "drift_sd_raw", "dispersion_raw", "background_raw"), 0.5),
    **dict.fromkeys(("delay_days_raw", "year_end_raw", "late_shape_raw"), 0.25),
    "ratio_raw": 0.05,
}


def problem(design: Design, countings: Sequence[Counting], shared: dict[str, Any]) -> Problem:
    """`shared` are the data that both programs take."""
    settings, spline = design.settings, spline_of(design.settings, countings[0].span)
    usual = usual_values(design, countings)
    laplace = approximated(design, countings, usual)
    used = laplace.infections.sum() / settings.people
    # A chain must start from a curve that leaves somebody.
    excess = max(used / (0.4 * most_counted(design)), 1)
    data = shared | laplace.data | _curve_data(spline)
    data |= ratio_walks.for_stan(countings, laplace.dispersions)
    counted = design.parameters.get("symptomatic")
    data["by_odds"] = int(bool(counted and counted.priors[0].is_vague))
    data |= {"usual_serial": usual_serial(design), "scaled": int(is_scaled(design))}
    by_piece = laplace.infections.reshape(-1, spline.apart).sum(axis=1) / laplace.infections.sum()
    size = design.median("susceptible") * design.median("symptomatic") if counted else 1
    # About the rms of the steps in log susceptible, for each share of them that is infected.
    data["usual_depletion"] = (
        1.5 * np.sqrt(np.mean(by_piece**2)) * (1 if data["by_odds"] else min(used / size, 1))
    )
    data |= {"latent_span": period_span(design, "latent_days"), "most_infected": MOST_INFECTED}
    if not settings.population:
        data["R0_prior"] = data.pop("Re_prior")

    def draw_start(rng: np.random.Generator) -> Point:
        raw = raw_start(design, usual, rng, central=0.2)
        ratios = [usual[name] for name in usual if name.startswith("ratio[")] * laplace.levels[1:]
        found: dict[str, Any] = {
            "dispersion": laplace.dispersions,
            "effect": laplace.effects,
            "ratio": ratios,
        }
        for name, values in found.items():
            priors = design.parameters[name].priors if name in design.parameters else ()
            pairs = zip(priors, values, strict=True)
            inside = [(prior, np.clip(x, *prior.quantile([0.02, 0.98]))) for prior, x in pairs]
            raw[f"{name}_raw"] = [prior.raw(x) for prior, x in inside if prior.is_free]
        if data["by_odds"] and raw["symptomatic_raw"]:
            raw["symptomatic_raw"] = [max(raw["symptomatic_raw"][0] - math.log(used), 0)]
        own = {name: each for name, each in raw.items() if name[:-4] not in ("R0", "Re", "seeds")}
        return {"curve_raw": math.log(excess) * laplace.lowered, **own}

    plain = Problem(PROGRAM, data, draw_start, optimisations=0, metric="diag_e", scales=_SCALES)
    return _tuned(plain, design, countings)


def _tuned(plain: Problem, design: Design, countings: Sequence[Counting]) -> Problem:
    """The less the counts pin, the more of the curve is left to its prior, which has funnels and
    walls. So the sampler takes shorter steps, and more of them."""
    counting = max(countings, key=lambda each: each.seen.sum())
    timeline, few_knots = counting.timeline, plain.data["n_knots"] < MOST_FOR_DENSE_METRIC
    dense = replace(plain, metric="dense_e" if few_knots else "diag_e", first_window=60)
    if counting.seen.sum() < _FEW_COUNTS:
        return replace(dense, adapt_delta=0.99, thin=3, clean_gradients=200)
    if len(timeline.days) - typical_delay(design, counting.signal)[0] * 2 < _LONG_DAYS:
        return replace(dense, adapt_delta=0.95, thin=2, clean_gradients=80)
    if design.estimates("background"):  # which hides the curve's ends
        return replace(plain, adapt_delta=0.96, thin=2, clean_gradients=100)
    if timeline.interval > 1:
        return replace(plain, adapt_delta=0.9, thin=2, clean_gradients=60)
    return replace(plain, adapt_delta=0.8, clean_gradients=25)


def _curve_data(spline: Spline) -> dict[str, Any]:
    basis = sparse.hstack([spline.basis, sparse.csr_array(spline.effects)], "csr")
    newest = spline.basis[:, [2]].toarray()[: spline.apart, 0]
    return {
        "n_knots": spline.n_knots,
        "in_force": spline.at_knots,
        "n_entries": basis.nnz,
        "basis": basis.data,
        "basis_columns": basis.indices + 1,
        "basis_rows": basis.indptr + 1,
        "newest_weights": newest,
        "usual_lead": USUAL_LEAD_DAYS,
    }


def is_scaled(design: Design) -> bool:
    """Whether the prior of drift_sd is for the usual serial interval, and grows with a longer one.
    Only a lognormal with no ends keeps its form and its range under that."""
    prior = design.parameters["drift_sd"].priors[0]
    return prior.family == "lognormal" and (prior.low, prior.high) == (0, math.inf)


def completed(design: Design, counting: Counting, values: Arrays) -> Arrays:
    """The program's values with what follows from its curve, as the other program gives them."""
    settings, span, shape = design.settings, counting.span, values["R0"].shape
    flat = {name: each.ravel() for name, each in values.items() if each.shape == shape}
    flat["protected"] = flat["protected_"]
    for name in () if settings.waning else ("protected", "waning_days"):
        del flat[name]
    for n, each in enumerate(np.moveaxis(values["curve"], 2, 0)):
        flat[f"curve[{n + 1}]"] = each.ravel()
    for n, label in enumerate(effect_labels(settings)):
        flat[f"effect[{label}]"] = values["effect"][..., n].ravel()
    blocks = []
    for own in in_blocks(span, flat):
        course, apart = course_of(design, own), spline_of(settings, span).apart
        around = course.drift + np.vstack([course.drift[1:], course.drift[-1:]])
        found = outcomes_of(span, settings.people, own, course.states, course.Rt)
        blocks.append({**found, "drift": around[apart - 1 :: apart].T / 2})
    joined = {name: np.concatenate([each[name] for each in blocks]) for name in blocks[0]}
    return values | {name: each.reshape(*shape, *each.shape[1:]) for name, each in joined.items()}
