"""How many waves a series of counts has. One rule, for data and for simulations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CHANCE = 1.5  # on the square-root scale; about two sd of the difference of two Poisson counts
_SMALLEST = 0.05  # of the highest week


def count_waves(counts: NDArray[Any], interval: int = 1) -> NDArray[np.int64]:
    """`counts` is (series, time), every `interval` days.

    A wave starts when the cases in a week rise to twice the last trough, and ends when they fall
    to half its peak. Both moves must be larger than chance.
    """
    width = 7 // interval
    running = np.pad(counts, [(0, 0), (width // 2 + 1, width // 2)]).cumsum(axis=1)
    weekly = (running[:, width:] - running[:, :-width]).clip(0)
    smallest = _SMALLEST * weekly.max(axis=1)
    waves = np.zeros(len(weekly), np.int64)
    in_wave = np.zeros(len(weekly), bool)
    extreme = np.zeros(len(weekly))  # the present wave's peak, or the trough since the last
    for now in weekly.T:
        low, high = np.where(in_wave, now, extreme), np.where(in_wave, extreme, now)
        turned = (high >= 2 * low) & (np.sqrt(high) - np.sqrt(low) > _CHANCE) & (high >= smallest)
        waves += turned & ~in_wave
        in_wave ^= turned
        extreme = np.where(
            turned, now, np.where(in_wave, np.maximum(extreme, now), np.minimum(extreme, now))
        )
    return waves
