"""What the Stan programs with drift, interventions and imports share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Point, Problem
from flustan.models.dynamics.spans import Span, effect_labels, knot_labels, piece_days
from flustan.models.interface import Design
from flustan.results.estimates import labelled

NAMES = ("drift_sd", "effect", "import_rate")
MOST_FOR_DENSE_METRIC = 40
_MOST_FOR_LAPLACE_METRIC = 1200  # Stan factorises it at every iteration
_SCALES = {"drift_sd_raw": 0.3, "effect_raw": 0.1, "import_rate_raw": 1.7}


def is_forced(design: Design) -> bool:
    """Whether the equations are anything but the paper's."""
    imports = design.parameters.get("import_rate")
    return design.settings.changing or (imports is not None and imports.priors[0] != fixed(0))


def with_steps(problem: Problem, design: Design, steps: int) -> Problem:
    """`problem`, for a program that solves forwards with so many non-centred steps of drift."""
    free = sum(prior.is_free for each in design.parameters.values() for prior in each.priors)
    problem = replace(
        problem,
        metric="dense_e" if free + steps <= MOST_FOR_DENSE_METRIC else "diag_e",
        scales={**_SCALES, **(problem.scales or {})},
        by_curvature=design.settings.changing,
    )
    if not steps or design.median("drift_sd") == 0:
        return problem
    # Each step of the walk moves the whole curve after it, which makes curved ridges.
    return replace(problem, adapt_delta=0.99, first_window=120, thin=2, clean_gradients=60)


def with_laplace_metric(problem: Problem, start: Point) -> Problem:
    """`problem`, for a program with hundreds of parameters that the data tie to one another."""
    if sum(map(np.size, start.values())) > _MOST_FOR_LAPLACE_METRIC:
        return replace(problem, metric="diag_e", clean_gradients=150)
    return replace(problem, laplace_metric=True, clean_gradients=40)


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
