"""Where chains start. Wide starts end in false modes, or with no epidemic at all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from flustan.engine.problem import Arrays, Point
from flustan.engine.runner import FAST, Optimum, Runner
from flustan.messages.errors import FlustanError
from flustan.messages.findings import Finding

_JITTER = 0.1  # sd on the raw scale
_NUDGE, _WIDE_NUDGE, _PASSES = 1e-3, 0.02, 3
_NEARLY_AS_GOOD = 3.0  # log density


def find_modes(runner: Runner, rng: np.random.Generator) -> tuple[Runner, list[Optimum]]:
    """Optimisations from the prior, best first, and a runner with any metric that they give."""
    problem = runner.problem
    if not problem.optimisations:
        return runner, [Optimum(problem.draw_start(rng), 0.0)]
    fast = replace(runner, solver=FAST)  # a start need not be exact, and rk45 can take an hour
    for _ in range(3):
        if optima := fast.optimise([problem.draw_start(rng) for _ in range(problem.optimisations)]):
            if (problem.by_curvature or problem.laplace_metric) and problem.metric == "dense_e":
                runner = replace(runner, covariance=_covariance_at(fast, optima[0].point))
            return runner, optima
    raise FlustanError(
        f"The {problem.program} model could not be computed at any of {3 * problem.optimisations} "
        "points drawn from the priors. Check the fixed values and priors: periods of a few "
        "minutes, or a reproduction number in the thousands, cannot be solved."
    )


def recentred(runner: Runner, draws: Arrays) -> Runner:
    """With the curvature at the mean of these draws, which may have left a mode of little mass."""
    names = runner.executable.parameters
    mean: Point = {name: draws[name].mean(axis=(0, 1)) if name in draws else [] for name in names}
    covariance = _covariance_at(replace(runner, solver=FAST), mean)
    return runner if covariance is None else replace(runner, covariance=covariance)


def _covariance_at(runner: Runner, mode: Point) -> np.ndarray | None:
    """Of the normal with the same curvature, but no wider than the priors on raw values are.

    For a metric that is kept, the curvature is measured again across an sd along each axis, which
    gives the posterior's width also where it is skewed or has a kink.
    """
    raw = np.concatenate([np.ravel(mode[name]) for name in runner.executable.parameters])
    covariance = None
    axes = np.eye(len(raw)) * (_WIDE_NUDGE if runner.problem.laplace_metric else _NUDGE)
    for _ in range(_PASSES if runner.problem.laplace_metric else 1):
        try:
            up, down = np.split(runner.gradients(raw + np.vstack([axes.T, -axes.T])), 2)
        except (FlustanError, ValueError):
            break
        if not np.isfinite(up - down).all():
            break
        scaled, back = (down - up) @ axes / 2, np.linalg.inv(axes)
        values, vectors = np.linalg.eigh(back.T @ (scaled + scaled.T) / 2 @ back)
        axes = vectors / np.sqrt(np.abs(values).clip(0.3))
        covariance = axes @ axes.T
    return None if covariance is None else (covariance + covariance.T) / 2


def jittered(point: Point, count: int, rng: np.random.Generator) -> list[Point]:
    return [
        {name: value + rng.normal(0, _JITTER, np.shape(value)) for name, value in point.items()}
        for _ in range(count)
    ]


def second_mode(optima: Sequence[Optimum], draws: Arrays) -> list[Finding]:
    """An optimum that rivals the best, but lies outside everything that the chains visited."""
    for optimum in optima[1:]:
        if optimum.lp < optima[0].lp - _NEARLY_AS_GOOD:
            break
        for name, value in optimum.point.items():
            if name not in draws:
                continue
            margin = draws[name].std(axis=(0, 1))
            low, high = draws[name].min(axis=(0, 1)), draws[name].max(axis=(0, 1))
            if np.any((value < low - margin) | (value > high + margin)):
                parameter = name.removesuffix("_raw")
                return [
                    Finding(
                        "caution",
                        "second_mode",
                        f"A different value of {parameter} explains the data nearly as well (log "
                        f"density {optima[0].lp - optimum.lp:.1f} lower). The chains never went "
                        "there, so the intervals leave that explanation out.",
                        f"Give {parameter} a prior that says which is plausible.",
                    )
                ]
    return []


def maximise_likelihood(runner: Runner, mode: Optimum, draws: Arrays, log_lik: np.ndarray) -> float:
    """For BIC. Climbs from the mode and from the likeliest draws; `log_lik` is (chain, draw)."""
    best = np.unravel_index(np.argsort(-log_lik, axis=None)[:3], log_lik.shape)
    starts: list[Point] = [
        {name: draws[name][index] if name in draws else [] for name in mode.point}
        for index in zip(*best, strict=True)
    ]
    optima = replace(runner, solver=FAST).optimise([mode.point, *starts], use_priors=False)
    highest = float(log_lik.max())
    if optima:
        # `lp` lacks the constants that the program drops, so compute the likelihood there in full.
        with suppress(RuntimeError, ValueError):
            pointwise = runner.evaluate(optima[0].point)["log_lik"]
            highest = float(np.fmax(highest, runner.problem.total(pointwise)))
    return highest
