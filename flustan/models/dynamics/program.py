"""To stan/parts/forcing/ and back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from flustan.choices.priors import Prior, fixed
from flustan.engine.problem import Arrays, Point, Problem
from flustan.models.dynamics.sketch import Sighting, Sketch, sketch_of
from flustan.models.dynamics.spans import (
    Span,
    effect_labels,
    in_force,
    knot_labels,
    piece_days,
    windows,
)
from flustan.models.interface import Design
from flustan.models.solving import Array
from flustan.results.estimates import labelled

NAMES = ("drift_sd", "effect", "import_rate")
MOST_FOR_DENSE_METRIC = 40
_USUAL_DRIFT_SD = 0.15
_FAR_OUT, _FEW_PIECES = 8, 8
_VARIANCE = 4  # its column in a sketch
_SCALES = {"drift_sd_raw": 0.3, "effect_raw": 0.1, "import_rate_raw": 1.7}


def is_forced(design: Design) -> bool:
    """Whether the equations are anything but the paper's."""
    imports = design.parameters.get("import_rate")
    return design.settings.changing or (imports is not None and imports.priors[0] != fixed(0))


def forcing_data(
    design: Design,
    spans: Sequence[Span],
    sightings: Sequence[Sighting],
    generation_days: float,
    transmission: str,
) -> dict[str, Any]:
    """`sightings` are needed only if transmission changes. `transmission` is the parameter that
    sets it at the start, and `generation_days` need only be typical."""
    settings, parameters = design.settings, design.parameters
    apart = piece_days(settings, spans)
    pieces = [settings.changing * math.ceil(span.days / apart) for span in spans]
    rows, effects = 2 * max(pieces) + 1, len(settings.intervention)
    sketches = [sketch_of(*each, apart) for each in zip(sightings, pieces, strict=False)]
    active = [
        by_half_piece(in_force(settings, span, max(pieces) * apart), apart, rows - 1)
        for span in spans
    ]
    unused = {"drift_sd": [fixed(0)], "import_rate": [fixed(0)], "effect": []}
    priors = {
        name: [each.for_stan() for each in (parameters[name].priors if name in parameters else own)]
        for name, own in unused.items()
    }
    return {
        "n_epidemics": len(spans),
        "forced_days": [is_forced(design) * span.days for span in spans],
        "drifting": int(settings.drift),
        "drift_days": apart,
        "n_effects": effects,
        "windows": [np.add(windows(settings, span), 1).astype(int) for span in spans],
        "drift_sd_prior": priors["drift_sd"][0],
        "effect_prior": priors["effect"],
        "import_rate_prior": priors["import_rate"][0],
        "pieces": pieces,
        "sketch": [each.for_stan(rows) for each in sketches] or np.zeros((len(spans), 1, 10)),
        "in_force": [each.T for each in active],
        "early_days": [apart / (1 + 0.6 * apart * max(each.growth[1], 0)) for each in sketches]
        or [0] * len(spans),
        "effect_weights": _effect_weights(design, sketches, active, apart / 2 / generation_days),
        "give": 0.5 * min(max([0, *(each.total_variance for each in sketches)]) + 3e-4, 0.03),
        "seeds_knee": [1.4, 3.0],
        "import_knee": _import_knee(sketches),
        "opening_priors": [
            _on_log_scale(parameters[each].priors[0]) for each in (transmission, "seeds")
        ],
    }


def by_half_piece(daily: np.ndarray, apart: int, halves: int) -> Array:
    """Means along the first axis. Days that `daily` lacks are 0."""
    doubled = np.zeros((halves * apart, *daily.shape[1:]))
    known = np.repeat(daily, 2, axis=0)[: len(doubled)]
    doubled[: len(known)] = known
    return doubled.reshape(halves, apart, *daily.shape[1:]).mean(axis=1)


def _import_knee(sketches: Sequence[Sketch]) -> list[float]:
    """Where counted imports near the lowest rate that the data allow, and how far they slow."""
    ceilings = [
        (each.log_rate + np.log1p(np.sqrt(each.variance) / each.own.clip(0.01)))[:-1].min()
        for each in sketches
    ]
    return [min(ceilings) - 0.7, 0.55] if sketches else [0, 0]


def _on_log_scale(prior: Prior) -> list[float]:
    """The centre and sd of a normal that is like it."""
    low, middle, high = np.log(prior.quantile([0.16, 0.5, 0.84]).clip(1e-300))
    return [middle, (high - low) / 2]


def _effect_weights(
    design: Design, sketches: Sequence[Sketch], active: Sequence[Array], generations: float
) -> Any:
    """How the log effects, by generalised least squares, follow from log transmission at each row.

    The log of a curve is about the running sum of log Rt, times the `generations` in a half-piece.
    """
    if not design.settings.intervention:
        return []
    sds = [_on_log_scale(prior)[1] for prior in design.parameters["effect"].priors]
    information, scores = np.diag(1 / np.square(sds).clip(1e-9)), []
    for sketch, own in zip(sketches, active, strict=True):
        halves = len(sketch.log_rate) - 1
        so_far = np.tri(halves) - np.eye(halves) / 2
        summed, walk = generations * so_far, generations * so_far @ so_far
        covariance = np.diag((sketch.variance + sketch.dispersed / 30)[:-1])
        covariance += 25 + np.outer(summed.sum(1), summed.sum(1)) + 0.02**2 * so_far @ so_far.T
        covariance += design.settings.drift * _USUAL_DRIFT_SD**2 / 2 * walk @ walk.T
        weighted = np.linalg.solve(covariance, summed @ own[:halves]).T
        information += weighted @ summed @ own[:halves]
        middles = (np.eye(halves, len(own) + 1) + np.eye(halves, len(own) + 1, 1)) / 2
        scores.append(weighted @ summed @ middles)
    return [np.linalg.solve(information, each) for each in scores]


@dataclass(frozen=True)
class Steering:
    """How a model's problem differs in the coordinates of stan/functions/steering.stan."""

    start: Callable[[np.random.Generator], Point]  # those raw values that start elsewhere
    scales: Mapping[str, float]
    opening: Sequence[str]  # the raw values that open the epidemic, and should be standard normal


def with_forcing(
    problem: Problem, design: Design, data: dict[str, Any], steering: Steering | None
) -> Problem:
    """`problem`, for a program that includes the parts, given their `forcing_data`."""
    steps = data["drifting"] * sum(data["pieces"])
    effects = sum(prior[0] > 0 for prior in data["effect_prior"])
    free = sum(prior.is_free for each in design.parameters.values() for prior in each.priors)

    def draw_start(rng: np.random.Generator) -> dict[str, Any]:
        absent: dict[str, Any] = {f"{name}_raw": [] for name in NAMES}
        start = {**absent, **problem.draw_start(rng), "drift_raw": [0.0] * steps}
        return start | ({"effect_raw": list(rng.normal(0, 0.1, effects))} if effects else {})

    plain = replace(
        problem,
        data={**problem.data, **data, "steered": 0},
        draw_start=draw_start,
        first_window=120 if steps else problem.first_window,
        by_curvature=design.settings.changing,
        metric="dense_e" if free + steps <= MOST_FOR_DENSE_METRIC else "diag_e",
        scales={**_SCALES, **(problem.scales or {})},
    )
    if steering is None:
        return plain

    def instead(mode: Point | None) -> Problem | None:
        """An outbreak that rises and falls within days is nothing like its likeness, and its mode
        lies far out. But then few steps of the walk matter, and the paper's coordinates serve."""
        if mode is None:
            return plain
        furthest = max(
            np.abs(mode[name]).max(initial=0) for name in (*steering.opening, "drift_raw")
        )
        informed = (np.asarray(data["sketch"])[:, :-1, _VARIANCE] < 0.1).sum(axis=1).max() / 2
        return plain if furthest > _FAR_OUT and (informed <= _FEW_PIECES or not steps) else None

    return replace(
        plain,
        data={**plain.data, "steered": 1},
        draw_start=lambda rng: {**draw_start(rng), **steering.start(rng)},
        optimisations=4,
        # A long series has troughs, where imports make a wall.
        adapt_delta=plain.adapt_delta if plain.metric == "dense_e" else 0.93,
        scales={**(plain.scales or {}), **dict.fromkeys(steering.opening, 1), **steering.scales},
        instead=instead,
    )


def n_knots(design: Design, spans: Sequence[Span]) -> int:
    """For BIC."""
    apart = piece_days(design.settings, spans)
    walking = design.settings.drift and design.parameters["drift_sd"].priors[0] != fixed(0)
    return walking * sum(len(knot_labels(span, apart)) for span in spans)


def forcing_variables(design: Design, spans: Sequence[Span], values: Arrays) -> dict[str, Any]:
    """The declared parameters, then the knots."""
    arrays: dict[str, xr.DataArray] = {}
    for name in filter(design.parameters.__contains__, NAMES):
        labels = {"intervention": effect_labels(design.settings)} if name == "effect" else {}
        arrays[name] = labelled(values[name], **labels)
    if design.settings.drift:
        apart = piece_days(design.settings, spans)
        knots = [label for span in spans for label in knot_labels(span, apart)]
        arrays["drift"] = labelled(values["drift"], knot=knots)
    return arrays


def Rt_variables(values: Arrays) -> Arrays:
    """`growing` is 1 or 0 in each draw, so its mean is the chance."""
    last = values["Rt_last"]
    return {"Rt_peak": values["Rt_peak"], "Rt_last": last, "growing": (last > 1).astype(np.float64)}
