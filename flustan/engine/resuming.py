"""Carry on from where chains stopped, which spares a second warm-up.

All the chains' draws give a better metric than any one warm-up, and their median step is free of
the bad luck that now and then leaves one chain's far too short or too long.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from flustan.engine.problem import Point
from flustan.engine.runner import Chains, Runner
from flustan.engine.stan_csv import Output

_FOR_CORRELATION = 1.3  # successive draws are alike, and so scatter more than independent ones


def last_points(runner: Runner, chains: Chains) -> list[Point]:
    values = chains.arrays()
    return [
        {
            name: values[name][n, -1] if name in values else []
            for name in runner.executable.parameters
        }
        for n in range(chains.count)
    ]


def with_metric_of(runner: Runner, chains: Chains) -> Runner:
    """Every program's parameters are unbounded, so their draws are on the sampler's own scale."""
    values = chains.kept.arrays()
    raw = np.hstack([values[name] for name in runner.executable.parameters if name in values])
    if runner.problem.laplace_metric and runner.covariance is not None:
        return replace(runner, covariance=_widened(runner.covariance, raw))
    dense = runner.problem.metric == "dense_e"
    return replace(runner, covariance=np.atleast_2d(np.cov(raw.T)) if dense else raw.var(axis=0))


def _widened(covariance: NDArray[np.float64], draws: NDArray[np.float64]) -> NDArray[np.float64]:
    """Along the few axes on which the draws spread further than chance would have it, which is to
    the edge of the Marchenko-Pastur law."""
    root = np.linalg.cholesky(covariance)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(np.linalg.solve(root, draws.T))))
    edge = _FOR_CORRELATION * (1 + np.sqrt(len(root) / len(draws))) ** 2
    root = root @ axes * np.sqrt(np.where(variances > edge, variances, 1))
    covariance = root @ root.T
    return (covariance + covariance.T) / 2


def joined(first: Chains, then: Chains) -> Chains:
    """Two stretches of the same length as one, of which every other draw is kept."""
    columns = first.kept.columns
    stretches = [each.kept.rows.reshape(each.count, -1, len(columns)) for each in (first, then)]
    return replace(
        then,
        kept=Output(columns, np.hstack(stretches)[:, 1::2].reshape(-1, len(columns))),
        thin=2 * then.thin,
        divergent_share=(first.divergent_share + then.divergent_share) / 2,
        iterations=first.iterations + then.iterations,
        work=first.work + then.work,
    )
