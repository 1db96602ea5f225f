"""The bound on a fit's work. It is counted, not timed, so that a seed always gives the same draws.

The unit is one gradient at usual parameter values.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flustan.engine.options import USUAL_WORK_LIMIT, Sampling
from flustan.engine.problem import Problem


class OutOfWork(Exception):
    """A chain used up its allowance before it had the draws that were needed."""


@dataclass(frozen=True)
class Allowance:
    """What one chain may spend."""

    work: float = math.inf
    warmup_work: float = math.inf
    fewest: int = 0  # iterations after warm-up
    insist: bool = False  # on those, whatever they cost

    def stop_at(self, work: NDArray[np.float64], warmup: int) -> int | None:
        """How many iterations to keep, given each one's work. None while the chain may go on."""
        spent, needed = np.cumsum(work), warmup + self.fewest
        affordable = int(np.searchsorted(spent, self.work, side="right"))
        if not self.insist and (
            affordable < min(needed, len(spent)) or (spent[:warmup] > self.warmup_work).any()
        ):
            raise OutOfWork
        stop = max(affordable, needed)
        return stop if stop < len(spent) else None


def work_limit(options: Sampling, problem: Problem) -> float:
    """For each chain. A short run gets the default's, since the first iterations cost the most."""
    iterations = max(options.warmup + options.draws, Sampling().warmup + Sampling().draws)
    return (options.work_limit or USUAL_WORK_LIMIT) * problem.clean_gradients * iterations


def cost_of_steps(times: Any) -> Any:
    """Of a gradient with so many times the solver's steps, which usually take half of its time."""
    return (1 + times) / 2


def cost_of_stiffness(stiffness: ArrayLike, usual: float) -> NDArray[np.float64]:
    """Of a gradient, when `stable_steps` in solving.stan doubles the steps."""

    def cost(of: ArrayLike) -> NDArray[np.float64]:
        return cost_of_steps(2 ** np.ceil(np.log2(np.maximum(of, 1))))

    return np.maximum(cost(stiffness) / cost(usual), 1)
