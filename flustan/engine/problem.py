"""What a model hands to the engine, and what it gets back.

Every program takes `use_priors` and `detail`, and generates `log_lik`. `use_priors` 0 leaves the
likelihood alone, to maximise it. `detail` is what to generate: nothing (0), `log_lik` (1),
predictions too (2), or long curves as well (3). One with equations takes `steps_per_day`, and
`solver`: the C++ kernel (0), ode_rk45 (1), or the tight ode_rk45 that checks both (2). One that is
approximated also generates `log_posterior`, the log density of its raw parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.messages.findings import Finding

Point = Mapping[str, Any]  # a value for everything in the program's `parameters` block
Arrays = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Integrated:
    """What a program integrates out of its likelihood, leaving a few parameters to approximate."""

    names: Sequence[str]  # generated given the parameters, `each` times along their first axis
    each: int
    log_sds: Sequence[str] = ()  # raw parameters that are about the log of an sd


@dataclass(frozen=True)
class Problem:
    program: str
    data: Mapping[str, Any]
    draw_start: Callable[[np.random.Generator], Point]
    steps_per_day: int | None = None  # None: the program solves no equations
    log_lik_counts: NDArray[np.float64] | None = None  # observations behind each `log_lik`
    optimisations: int = 10  # 0 if `draw_start` is in the posterior already
    checked_draws: int = 200  # solved again, to check the solver
    adapt_delta: float = 0.9
    metric: str = "dense_e"
    thin: int = 1  # iterations for each draw that is kept
    # Warm-up iterations before the metric's first window. Until that ends, trajectories are long;
    # chains that start at the mode need fewer than Stan's 75.
    settling: int = 20
    # The length of that window. A dense metric from fewer draws than parameters is a poor one.
    first_window: int = 25
    # An iteration of a clean fit, warm-up included. The examples take from 8 to 17.
    clean_gradients: int = 15
    # Rough posterior sds, by name, for the metric to start from. Those not named are 1.
    scales: Mapping[str, float] | None = None
    # Whether a dense metric starts from the curvature at the mode instead: for narrow ridges.
    by_curvature: bool = False
    # Whether that metric stays a Laplace approximation: for too many parameters to learn one.
    laplace_metric: bool = False
    # Of the program's `stiffness`, at the priors' medians. Draws above it count as more work.
    usual_stiffness: float | None = None
    has_curves: bool = False  # that are needed, and only generated at the highest `detail`
    integrated: Integrated | None = None  # if so, approximation.py takes the sampler's place

    def total(self, log_lik: NDArray[np.float64]) -> NDArray[np.float64]:
        """Sum `log_lik` over its last axis, the observations."""
        return log_lik.sum(-1) if self.log_lik_counts is None else log_lik @ self.log_lik_counts


@dataclass(frozen=True)
class Sampled:
    values: Arrays  # by Stan name: (chain, draw, ...)
    curves: Arrays  # generated for evenly spaced draws: (draw, ...)
    curve_draws: NDArray[np.int64]  # which those are, counting through the chains from 0
    sample_stats: Arrays  # by ArviZ's names: (chain, draw)
    mixing: pd.DataFrame  # R-hat and effective sizes, by reported variable
    max_log_lik: float
    solver_check: dict[str, Any] | None
    timing: dict[str, float]
    findings: list[Finding]
    cmdstan: dict[str, str]
    approximation: dict[str, Any] | None = None  # how good it is, if the draws come from one
