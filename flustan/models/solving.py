"""The numerics that the models' equations in Python share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flustan.messages.errors import InputError

Array = NDArray[np.float64]
UNSOLVABLE = "The equations cannot be solved at these values. Set more plausible ones."


def spectral_radius(matrices: Array) -> Array:
    """Of a next-generation matrix, or of each in a stack: the reproduction number."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def at_midnights(
    change: Callable, start: Array, last_day: int, rtol: float, atol: float, daily: bool = False
) -> Array:
    """The states from day 0, as (state, day, ...).

    `change(states, day)` takes and gives them as `start` is. Unless it differs `daily`, `day` is 0.
    """
    from scipy.integrate import solve_ivp

    def flat(time: float, y: Array, day: int) -> Array:
        return np.ravel(change(y.reshape(start.shape), day))

    states, stride = [start.ravel()], 1 if daily else max(last_day, 1)
    for day in range(0, last_day, stride):
        ends = np.arange(stride) + 1 if stride > 1 else None
        options = {"args": (day,), "rtol": rtol, "atol": atol, "first_step": 0.25}
        solution = solve_ivp(flat, (0, stride), states[-1], "DOP853", ends, **options)
        if not solution.success:
            raise InputError(UNSOLVABLE)
        states.extend(solution.y.T[-stride:])
    return np.moveaxis(np.reshape(states, (-1, *start.shape)), 0, 1)
