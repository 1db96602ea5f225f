"""From each run's onsets to what a table would show of them. Arrays are by run, then day.

Each run has its own random numbers, taken day by day, so scenarios agree until their onsets differ.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flustan.simulators.chance import binomial, restart
from flustan.simulators.jit import jit

Counts = NDArray[np.int64]
Array = NDArray[np.float64]


def new_key(rng: np.random.Generator) -> np.uint64:
    return rng.integers(2**64, dtype=np.uint64)


def delayed(onsets: Counts, chances: Array, rng: np.random.Generator) -> Counts:
    """`chances` (run, days later) add up to 1. What would be counted after the last day is lost."""
    later = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
    hazards = np.ascontiguousarray((chances / later.clip(1e-300)).clip(0, 1))
    return _delayed(np.ascontiguousarray(onsets), hazards, new_key(rng))


@jit
def _delayed(onsets: Counts, hazards: Array, key: np.uint64) -> Counts:
    counts, stream = np.zeros_like(onsets), np.zeros(1, np.uint64)
    runs, days = onsets.shape
    for run in range(runs):
        restart(stream, key, run)
        for day in range(days):
            waiting = onsets[run, day]
            for lag in range(min(hazards.shape[1], days - day)):
                now = binomial(stream, waiting, hazards[run, lag])
                waiting -= now
                counts[run, day + lag] += now
    return counts


@jit
def scaled(counts: Counts, factors: Array, key: np.uint64) -> Counts:
    """Times the factors, on average: thinned below 1, and added to by chance above it."""
    result, stream = np.empty_like(counts), np.zeros(1, np.uint64)
    for run in range(len(counts)):
        restart(stream, key, run)
        for day in range(counts.shape[1]):
            count, factor = counts[run, day], factors[run, day]
            if factor <= 1:
                result[run, day] = binomial(stream, count, factor)
            else:  # so many trials that the number added is as good as Poisson
                result[run, day] = count + binomial(stream, 10_000 * count, (factor - 1) / 10_000)
    return result


def by_interval(daily: Counts, interval: int, prevalence: bool) -> Counts:
    """Each run's counts as a table of data would have them. A last part of an interval is cut."""
    grouped = daily[:, : daily.shape[1] // interval * interval].reshape(len(daily), -1, interval)
    return grouped[..., -1] if prevalence else grouped.sum(axis=2)


@jit
def people_ill(cases: Counts, ill_days: Array, key: np.uint64) -> Counts:
    """At the end of each day. An onset falls evenly in its day, and is ill for two equal stages."""
    ill, stream = np.empty_like(cases), np.zeros(1, np.uint64)
    for run in range(len(cases)):
        restart(stream, key, run)
        rate, first, second = 2 / ill_days[run], 0, 0
        stay, leave = math.exp(-rate), -math.expm1(-rate)
        new_in_first = leave / rate
        new_in_second = (new_in_first - stay) / (1 - new_in_first)  # of those not in the first
        for day in range(cases.shape[1]):
            new = binomial(stream, cases[run, day], new_in_first)
            old = binomial(stream, first, stay)
            second = binomial(stream, second, stay)
            second += binomial(stream, first - old, rate * stay / leave)
            second += binomial(stream, cases[run, day] - new, new_in_second)
            first = new + old
            ill[run, day] = first + second
    return ill
