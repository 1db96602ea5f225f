"""The lengths of the three stages of Stan's warm-up."""

from typing import NamedTuple

from flustan.engine.problem import Problem

_LAST_STAGE = 50  # Stan's own
_SHORT_FIRST, _SHORT_LAST = 0.15, 0.10  # of a warm-up too short for the usual lengths


class Stages(NamedTuple):
    first: int  # before the metric is adapted
    window: int  # the metric's first; Stan doubles it until the last stage
    last: int  # for the step size alone


def stages_of(problem: Problem, warmup: int) -> Stages:
    """Lengths that fit: given others, CmdStan 2.39 never adapts the metric."""
    if problem.laplace_metric:
        return Stages(0, 0, warmup)
    first, window, last = problem.settling, problem.first_window, _LAST_STAGE
    if first + window + last > warmup:
        first, last = int(_SHORT_FIRST * warmup), int(_SHORT_LAST * warmup)
        return Stages(first, warmup - first - last, last)
    # The final metric comes from the last window's draws alone, so that must not be a short one.
    between = warmup - first - last
    return Stages(first, between if between < 2 * window else window, last)
