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


def at_midnights(change: Callable, start: Array, last_day: int, rtol: float, atol: float) -> Array:
    """The states from day 0, as (state, day, ...). `change` takes and gives them as `start` is."""
    from scipy.integrate import solve_ivp

    def flat(time: float, y: Array) -> Array:
        return np.ravel(change(y.reshape(start.shape)))

    span, days = (0, max(last_day, 1)), np.arange(last_day + 1)
    solution = solve_ivp(flat, span, start.ravel(), "DOP853", days, rtol=rtol, atol=atol)
    if not solution.success:
        raise InputError(UNSOLVABLE)
    return np.moveaxis(solution.y.reshape(*start.shape, -1), -1, 1)
