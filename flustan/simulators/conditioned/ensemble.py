"""Many matched histories, and the likelihood of the data."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from flustan.machine.workers import Pool
from flustan.simulators.blocks import map_blocks
from flustan.simulators.chance import new_stream
from flustan.simulators.conditioned import matching
from flustan.simulators.outbreak.chain import Rates, State

FILTERS = 10
_BLOCK = 5
_TRIES_PER_PARTICLE = 20_000


@dataclass(frozen=True)
class Target:
    cases: NDArray[np.int64]  # by interval; -1 where unobserved
    interval: int  # days

    def alive_until(self, background: float) -> int:
        """The interval of the last case: transmission must last until then, if nothing else can
        make cases."""
        return 0 if background > 0 else int(np.flatnonzero(self.cases > 0).max(initial=0))


@dataclass(frozen=True)
class Points:
    """Parameter values, a row for each run."""

    states: State
    rates: Rates
    background: NDArray[np.float64]


def _match_block(
    points: Points, target: Target, step_back: int, seed: int, runs: range
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    histories = np.zeros((len(runs), len(target.cases), matching.EXTINCTIONS + 1), np.int64)
    completed = [
        matching.match_history(
            points.states[run],
            points.rates[run],
            points.background[run],
            target.cases,
            target.interval,
            target.alive_until(points.background[run]),
            step_back,
            history,
            new_stream(seed, 1, run),
        )
        for run, history in zip(runs, histories, strict=True)
    ]
    return np.array(completed), histories


def match_histories(
    points: Points, target: Target, step_back: int, seed: int, where: Pool | int | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Whether each run got through, and its history: (run, interval, column)."""
    runs = len(points.states)
    work = partial(_match_block, points, target, step_back, seed)
    blocks = map_blocks(work, runs, _BLOCK, f"Matching {runs:,} histories to the data", where)
    completed, histories = zip(*blocks, strict=True)
    return np.concatenate(completed), np.concatenate(histories)


def _filter(point: Points, target: Target, particles: int, seed: int, runs: range) -> float:
    stream = new_stream(seed, 2, runs.start)
    cloud, total = np.repeat(point.states[:1], particles, axis=0), 0.0
    for now, wanted in enumerate(target.cases):
        cloud, factor = matching.filter_interval(
            cloud,
            point.rates[0],
            point.background[0],
            target.interval,
            wanted,
            now < target.alive_until(point.background[0]),
            _TRIES_PER_PARTICLE * particles,
            stream,
        )
        total += factor
        if np.isnan(total):
            break
    return total


def log_likelihood(
    point: Points, target: Target, particles: int, seed: int, where: Pool | int | None = None
) -> tuple[float, float]:
    """At the first row of `point`, with its standard error from independent filters.

    NaN if any filter gave up: leaving that one out would flatter the model.
    """
    work = partial(_filter, point, target, particles, seed)
    each = np.array(list(map_blocks(work, FILTERS, 1, "Running particle filters", where)))
    if np.isnan(each).any():
        return float("nan"), float("nan")
    # Each filter is unbiased for the likelihood, not for its log, so average before taking it.
    mean = logsumexp(each) - np.log(FILTERS)
    return float(mean), float(np.exp(each - mean).std(ddof=1) / np.sqrt(FILTERS))
