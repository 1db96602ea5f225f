"""A posterior of few parameters without a chain: its mode, a bell around it, importance weights.

The program is only ever asked for generated quantities, which Stan computes without the cost in
time and memory of its gradients.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.engine.attempts import Named
from flustan.engine.options import Sampling
from flustan.engine.pareto import smoothed
from flustan.engine.problem import Arrays, Point, Problem, Sampled
from flustan.engine.runner import LIKELIHOOD, PREDICTIONS, Runner, running
from flustan.engine.stan_csv import Output
from flustan.messages.findings import Finding
from flustan.messages.progress import progress

Array = NDArray[np.float64]

_NUDGE, _PROBE = 1e-4, 0.02  # in sds: the steps for slopes, and for the curvature
_NEAR_ENOUGH = 0.5  # posterior sds from the mode; the curvature then gives the last step
_NEWTON_STEPS, _ARRIVED = 5, 1.5  # at most; until one is shorter than so many sds
_USUAL, _WIDEST = 0.4, 1.5  # a prior's sd in these coordinates, and the most that a bell's may be
_DEGREES = 10  # the bell is Student's t, so that the weights' tail stays light
_ROUNDS = 3
_FEWEST_PROPOSALS = 100
_ENOUGH, _TOO_FEW = 40, 10  # effective proposals
_LARGEST_K = 0.7  # of the weights' tail (Vehtari et al. 2024)
_EVEN = 1 / 3  # of the proposals: with weights so even, a tail fitted to a few of them says little


@dataclass(frozen=True)
class _Bell:
    centre: Array
    root: Array  # times its transpose, the scale matrix


class _Density:
    """The program at rows of coordinates, each 0 at the start.

    An sd's coordinate is linear in its square root. Variances add, so on the log scale the sds
    that trade off against each other lie along a curve, which no bell follows.
    """

    def __init__(self, runner: Runner, start: Point) -> None:
        assert runner.problem.integrated
        self._runner = runner
        self._sizes = {name: np.size(start[name]) for name in runner.executable.parameters}
        self._start = np.concatenate([np.ravel(start[name]) for name in self._sizes])
        is_sd = [name in runner.problem.integrated.log_sds for name in self._sizes]
        self._is_sd = np.repeat(is_sd, list(self._sizes.values()))
        self.size, self.evaluations = len(self._start), 0

    def __call__(self, rows: Array, detail: int = LIKELIHOOD, seed: int = 0) -> Arrays:
        columns = [f"{name}.{n + 1}" for name, size in self._sizes.items() for n in range(size)]
        raw = self._raw(rows)
        found = self._runner.generate_at(Output(columns, raw), detail, seed)
        self.evaluations += len(rows)
        log_slope = -(raw - self._start)[:, self._is_sd].sum(axis=1) / 2
        is_possible = (rows[:, self._is_sd] > -2).all(axis=1)
        heights = np.where(is_possible, found["log_posterior"] + log_slope, -np.inf)
        return {**found, "height": np.where(np.isnan(heights), -np.inf, heights)}

    def _raw(self, rows: Array) -> Array:
        return self._start + np.where(self._is_sd, 2 * np.log((1 + rows / 2).clip(1e-6)), rows)

    def point(self, row: Array) -> Point:
        parts = np.split(self._raw(row), np.cumsum(list(self._sizes.values()))[:-1])
        return dict(zip(self._sizes, parts, strict=True))


def approximate(
    problem: Problem,
    options: Sampling,
    reported: Callable[[Arrays], Named],
    jobs: int | None,
    keep: Callable[[Named], None],
) -> Sampled:
    """The draws, as many as the chains would have had, stand as one chain."""
    assert problem.integrated
    rng, each = np.random.default_rng(options.seed or 0), problem.integrated.each
    wanted = options.chains * options.draws
    proposals = max(_FEWEST_PROPOSALS, -(-wanted // each))
    with running(problem, jobs=jobs) as runner, progress("Fitting"):
        began, density = time.monotonic(), _Density(runner, problem.draw_start(rng))
        bell = _climb(density)
        for _ in range(_NEWTON_STEPS):
            bell, distance = _curvature(density, bell)
            if distance < _ARRIVED:
                break
        for attempt in range(1, _ROUNDS + 1 if options.retry else 2):
            rows, found, weights, k = _weighed(density, bell, attempt * proposals, rng)
            effective = 1 / (weights @ weights)
            check = {"pareto_k": k, "effective_size": effective, "proposals": len(rows)}
            if not (findings := list(_findings(check, wanted))):
                break
            bell = _moved(bell, rows, weights)
        curves = runner.evaluate(density.point(weights @ rows))
        cmdstan = runner.executable.cmdstan

    # Systematic resampling, which repeats as few of the inner draws as the weights allow.
    marks = (rng.random() + np.arange(wanted)) / wanted
    picked = np.searchsorted(np.cumsum(np.repeat(weights, each)) / each, marks)
    outer, inner = np.divmod(rng.permutation(picked.clip(max=len(rows) * each - 1)), each)
    values = {
        name: (array[outer, inner] if name in problem.integrated.names else array[outer])[None]
        for name, array in found.items()
    }
    keep(named := reported(values))
    sizes = [effective if np.ptp(array) > 0 else np.nan for array in named.values()]
    return Sampled(
        values=values,
        curves={name: array[None] for name, array in curves.items()},
        curve_draws=np.zeros(0, np.int64),
        sample_stats={"lp": values["log_posterior"]},
        mixing=pd.DataFrame({"rhat": np.nan, "ess_bulk": sizes, "ess_tail": sizes}, list(named)),
        max_log_lik=float(np.nanmax([*map(problem.total, (curves["log_lik"], *found["log_lik"]))])),
        solver_check=None,
        timing={
            "sampling_seconds": time.monotonic() - began,
            "gradients": 0,
            "evaluations": density.evaluations,
            "attempts": attempt,
        },
        findings=findings,
        cmdstan={"version": cmdstan.version, "route": cmdstan.route},
        approximation=check,
    )


def _climb(density: _Density) -> _Bell:
    """BFGS, in units that the scatter of the observations' own gradients makes about an sd."""
    from scipy.optimize import minimize

    def slopes(centre: Array, axes: Array) -> tuple[float, Array, Array]:
        found = density(np.vstack([centre, centre + _NUDGE * axes.T]))
        heights, each = found["height"], found["log_lik"]
        return heights[0], (heights[1:] - heights[0]) / _NUDGE, (each[1:] - each[0]) / _NUDGE

    start, unit = np.zeros(density.size), np.eye(density.size)
    each = slopes(start, unit)[2]
    each -= each.mean(axis=1, keepdims=True)
    axes = np.linalg.cholesky(np.linalg.inv(each @ each.T + unit / _USUAL**2))

    def depth(steps: Array) -> tuple[float, Array]:
        with np.errstate(invalid="ignore"):
            height, slope, _ = slopes(axes @ steps, axes)
        return (-height, -slope) if np.isfinite(slope).all() else (np.inf, 0 * steps)

    stop = {"gtol": _NEAR_ENOUGH, "maxiter": 60}
    mode = axes @ minimize(depth, start, jac=True, method="BFGS", options=stop).x
    return _Bell(mode, axes)


def _curvature(density: _Density, rough: _Bell) -> tuple[_Bell, float]:
    """By finite differences, after a step of Newton's method; and that step's length in sds."""
    count = len(rough.centre)
    unit, pairs = np.eye(count), list(combinations(range(count), 2))
    steps = np.vstack([np.zeros(count), unit, -unit, *(unit[i] + unit[j] for i, j in pairs)])
    axes = _PROBE * rough.root
    heights = density(rough.centre + steps @ axes.T)["height"]
    if not np.isfinite(heights).all():
        return rough, 0
    up, down, both = np.split(heights[1:] - heights[0], [count, 2 * count])
    curvature = np.diag(-up - down)
    for (i, j), height in zip(pairs, both, strict=True):
        curvature[i, j] = curvature[j, i] = up[i] + up[j] - height
    back = np.linalg.inv(axes)
    values, vectors = np.linalg.eigh(back.T @ curvature @ back)
    root = vectors / np.sqrt(np.abs(values).clip(_WIDEST**-2))
    step = root.T @ back.T @ (up - down) / 2
    distance = float(np.linalg.norm(step))
    moves = np.outer([1, 1 / 2, 1 / 4, 0], root @ step)
    best = 0 if distance < _ARRIVED else density(rough.centre + moves)["height"].argmax()
    return _Bell(rough.centre + moves[best], root), distance


def _weighed(
    density: _Density, bell: _Bell, count: int, rng: np.random.Generator
) -> tuple[Array, Arrays, Array, float]:
    """Proposals, what the program generates there, their weights, and the weights' Pareto k."""
    size = len(bell.centre)
    steps = rng.standard_normal((count, size))
    steps *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
    rows = bell.centre + steps @ bell.root.T
    found = density(rows, PREDICTIONS, int(rng.integers(2**31)))
    proposed = -(_DEGREES + size) / 2 * np.log1p((steps**2).sum(axis=1) / _DEGREES)
    log_weights, k = smoothed(found["height"] - proposed)
    weights = np.exp(log_weights - log_weights.max())
    return rows, found, weights / weights.sum(), k


def _moved(bell: _Bell, rows: Array, weights: Array) -> _Bell:
    """Towards the weighted proposals' moments, as far as their effective number bears out."""
    centre = weights @ rows
    trust = 1 / (1 + len(centre) * (weights @ weights))
    scatter = (rows - centre).T * weights @ (rows - centre)
    blend: Any = trust * scatter + (1 - trust) * bell.root @ bell.root.T
    return _Bell(centre, np.linalg.cholesky(blend))


def _findings(check: dict[str, Any], draws: int) -> Iterator[Finding]:
    effective, k = check["effective_size"], check["pareto_k"]
    if effective >= _ENOUGH and (effective >= _EVEN * check["proposals"] or not k > _LARGEST_K):
        return
    yield Finding(
        "failed" if effective < _TOO_FEW else "caution",
        "approximation",
        f"The posterior is far from the bell that stands in for it: {check['proposals']:,} "
        f"proposals are worth {effective:.0f} draws, with a Pareto k of {k:.2f}. The parameters' "
        "intervals may be too narrow.",
        f"Use more proposals, with --chains 4 --draws {draws}, or fix a parameter that the data "
        "cannot tell.",
    )
