"""A draw of a fit, recast for a model of whole days and two ages.

Its mean generation time, its growth rate and its final size among children and adults are kept.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from flustan.models.mixing.regroup import by_year
from flustan.models.solving import spectral_radius
from flustan.models.spread import Spread
from flustan.tables.columns.bands import bands_of

LOWEST_RE = 1.1  # a draw with less is recast as if it had this, which still has a final size
_ADULT = 15  # years
_SPAN = 4  # generation times, by when all transmission is over
_SHORTEST_DAYS, _LONGEST_DAYS = 6, 90
_UNEVENNESS = -0.5, 30.0


@dataclass(frozen=True, eq=False)
class Strain:
    profile: np.ndarray  # the share of an infection's transmission on its day 1, 2, ...
    immune: np.ndarray  # the shares of children and adults
    # On a susceptible of the column's age when all of the row's are infectious, to any scale.
    # None if everyone meets everyone alike.
    force: np.ndarray | None
    # The force of infection falls with this power of the share of an age's susceptibles who are
    # left. It stands for the differences within an age (Novozhilov 2008).
    unevenness: float
    faithful: bool = True  # whole days may be too coarse for the fit's speed

    @property
    def generation_days(self) -> float:
        return float(self.profile @ np.arange(1, len(self.profile) + 1))

    def growth_at(self, Re: float) -> float:
        """A day, by the Euler-Lotka equation."""
        days = np.arange(1, len(self.profile) + 1)

        def surplus(rate: float) -> float:
            return math.log(Re) + special.logsumexp(-rate * days, b=self.profile)

        return optimize.brentq(surplus, -30, 30) if Re > 1e-9 else -math.inf


def strain_of(spread: Spread, Re: float) -> Strain:
    """`spread` is at this `Re`."""
    profile = _profile(Re, spread.growth_rate, spread.generation_days)
    strain = Strain(profile, *_ages(spread, Re))
    ours = strain.generation_days, strain.growth_at(Re)
    fitted = spread.generation_days, spread.growth_rate
    return replace(strain, faithful=np.allclose(ours, fitted, rtol=0.05))


def _profile(Re: float, growth_rate: float, generation_days: float) -> np.ndarray:
    """The most even one with this mean that grows so fast. If none can, the mean gives way."""
    length = np.clip(math.ceil(_SPAN * generation_days) + 1, _SHORTEST_DAYS, _LONGEST_DAYS)
    days = np.arange(1, length + 1)
    surplus = Re * np.exp(-growth_rate * days) - 1  # its mean must be 0
    if surplus[0] <= 0 or surplus[-1] >= 0:
        return 1.0 * (days == (1 if surplus[0] <= 0 else length))
    least = np.interp(0, -surplus, days)
    most = np.interp(0, -surplus[[0, -1]], days[[0, -1]])
    margin = 0.005 * (most - least)
    gaps = np.array([days - np.clip(generation_days, least + margin, most - margin), surplus])
    # The weights of greatest entropy are an exponential of the gaps. QR scales them well.
    gaps = np.linalg.qr(gaps.T).Q.T

    def entropy(tilt: np.ndarray) -> tuple[float, np.ndarray]:
        weights = np.exp(tilt @ gaps - (tilt @ gaps).max())
        return math.log(weights.sum()) + (tilt @ gaps).max(), gaps @ weights / weights.sum()

    best = optimize.minimize(entropy, np.zeros(2), jac=True, method="BFGS", tol=1e-8)
    return special.softmax(best.x @ gaps)


def _ages(spread: Spread, Re: float) -> tuple[np.ndarray, np.ndarray | None, float]:
    """A strain's `immune`, `force` and `unevenness`.

    Each age class gets the force that gives it the fit's final size, from the same sources as in
    the fit. The unevenness is then that at which those forces also give the fit's Re.
    """
    shares, open_to = spread.people.sum(1), (spread.people * spread.susceptibility).sum(1)
    force = spread.force * Re / spectral_radius((open_to / shares)[:, None] * spread.force)
    attack = _final_size(spread, force) if spread.final_size is None else spread.final_size
    young = np.array([by_year([band], np.ones(1))[:_ADULT].sum() for band in bands_of(spread.ages)])
    split = len(shares) > 1 and 1e-9 < young @ shares < shares.sum() - 1e-9
    classes = np.array([young, 1 - young]).clip(0) if split else np.ones((1, len(shares)))

    people = classes @ shares
    susceptible = (classes @ open_to / people).clip(1e-6, 1)
    infected = (classes @ (attack * shares) / people).clip(1e-12)
    sources = force * attack / (force @ attack).clip(1e-300)[:, None] * (attack * shares)[:, None]
    sources = (classes @ sources.T @ classes.T).clip(1e-300)
    sources /= sources.sum(axis=0)
    used_up = -np.log1p(-(infected / susceptible).clip(max=1 - 1e-9))

    def recast(unevenness: float) -> np.ndarray:
        needed = used_up * special.exprel(unevenness * used_up)
        return sources * needed / infected[:, None]

    def excess(unevenness: float) -> float:
        return math.log(spectral_radius(recast(unevenness) * susceptible) / Re)

    low, high = _UNEVENNESS
    if abs(excess(0)) < 1e-6 or (np.isin(spread.susceptibility, (0, 1)).all() and len(shares) == 1):
        unevenness = 0.0
    elif excess(low) * excess(high) < 0:
        unevenness = optimize.brentq(excess, low, high)
    else:
        unevenness = low if excess(low) > 0 else high
    return np.resize(1 - susceptible, 2), recast(unevenness) if split else None, unevenness


def _final_size(spread: Spread, force: np.ndarray) -> np.ndarray:
    """The share of each age that is infected."""
    levels = spread.people / spread.people.sum(1, keepdims=True)
    attack = np.ones(len(levels))
    for _ in range(10_000):
        before = attack
        attack = -(levels * np.expm1(-spread.susceptibility * (force @ attack)[:, None])).sum(1)
        if np.abs(attack - before).max() < 1e-10 * attack.max():
            break
    return attack
