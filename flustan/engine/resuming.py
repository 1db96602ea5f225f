"""Carry on from where chains stopped, which spares a second warm-up.

All the chains' draws give a better metric than any one warm-up, and their median step is free of
the bad luck that now and then leaves one chain's far too short or too long.
"""

from dataclasses import replace

import numpy as np

from flustan.engine.problem import Point
from flustan.engine.runner import Chains, Runner
from flustan.engine.stan_csv import Output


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
    dense = runner.problem.metric == "dense_e"
    return replace(runner, covariance=np.atleast_2d(np.cov(raw.T)) if dense else raw.var(axis=0))


def usual_step(chains: Chains) -> float:
    return float(np.median(chains.arrays()["stepsize__"]))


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
