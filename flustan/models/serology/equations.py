"""The model in NumPy. Written apart from the Stan program, so that each checks the other.

States are shares of the whole population, with a row for each age and a column for each level.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from flustan.messages.errors import InputError
from flustan.models.interface import Tables
from flustan.models.serology.population import known_initial_levels, mixing_of, modelled_levels
from flustan.models.serology.settings import SerologySettings

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Process:
    """All that the equations need but beta."""

    shares: Array  # of the population, by age
    S: Array
    seeded: Array
    hidden: Array
    susceptibility: Array
    boosting: Array  # age, from, to
    mixing: Array  # with the infector's infectivity
    infectious_days: float
    waning_rate: float

    def per_beta(self) -> dict[str, float]:
        """Each measure of transmission, when beta is 1."""
        exposed = (self.susceptibility * self.S).sum(axis=1) - self.hidden
        return {"beta": 1.0, "R0": self._radius(self.shares), "Re": self._radius(exposed)}

    def _radius(self, susceptible: Array) -> float:
        offspring = self.infectious_days * susceptible[:, None] * self.mixing
        return float(np.abs(np.linalg.eigvals(offspring)).max())


@dataclass(frozen=True, eq=False)
class Course:
    """At each midnight from the start."""

    S: Array
    I: Array  # noqa: E741
    R: Array
    infections: Array  # so far, by the level at which they happened

    @property
    def titres(self) -> Array:
        people = (self.S + self.R).clip(0)
        return people / people.sum(axis=-1, keepdims=True)


def protection(level: Any, tp50: Any, slope: Any) -> Array:
    return np.where(level > 0, special.expit(slope * (level - tp50)), 0)


def process_of(settings: SerologySettings, tables: Tables, values: Mapping[str, float]) -> Process:
    """`values` are by their names in summary.csv."""
    mixing, sir = mixing_of(settings, tables), settings.variant == "sir"
    levels = np.arange(modelled_levels(settings)[-1] + 1)

    def by_age(name: str, each: bool = True) -> Array:
        return np.array([[values[f"{name}[{age}]" if each else name]] for age in mixing.labels])

    initial = known_initial_levels(settings)
    if initial is None:
        scale = values["initial_spread"] * np.sqrt(3) / np.pi
        at_least = special.expit((by_age("initial_level") - levels[1:] + 0.5) / scale)
        initial = np.pad(-np.diff(at_least / at_least[:, :1], append=0), ((0, 0), (1, 0)))
    by_threshold = sir and not settings.initial_titres
    with_antibody = by_age("initial_seropositive" if by_threshold else "initial_detectable")
    S = with_antibody * initial + (1 - with_antibody) * (levels == 0)
    seeded = np.minimum(values["seeds"] / settings.population, S[:, 0])
    S[:, 0] -= seeded
    hidden = np.minimum(0 if sir else values["hidden_immunity"], S[:, 0])

    if sir:
        protected, boost = np.tile(levels * 1.0, (len(S), 1)), np.ones((len(S), 1))
    else:
        tp50 = by_age("tp50", settings.protection_by_age)
        protected = protection(levels, tp50, values["protection_slope"])
        boost = by_age("boost", settings.boost_by_age)
    rise, mean = (levels - levels[:, None]).clip(0), boost[:, :, None]
    boosting = (rise > 0) * mean**rise / special.factorial(rise) / np.expm1(mean)
    boosting[..., -1] = 1 - boosting[..., :-1].sum(axis=-1)
    return Process(
        shares=mixing.shares,
        S=S * mixing.shares[:, None],
        seeded=seeded * mixing.shares,
        hidden=hidden * mixing.shares,
        susceptibility=1 - protected,
        boosting=boosting,
        mixing=mixing.divided * by_age("infectivity").T,
        infectious_days=values["infectious_days"],
        waning_rate=0 if sir else 1 / values["protected_days"],
    )


def solve(process: Process, beta: float, last_day: int) -> Course:
    from scipy.integrate import solve_ivp

    shape = (4, *process.S.shape)
    undetectable = np.arange(shape[2]) == 0
    hidden = process.hidden[:, None] * undetectable

    def change(time: float, y: Array) -> Array:
        S, infectious, R, _ = y.reshape(shape)
        force = beta * process.mixing @ infectious.sum(axis=1)
        new = force[:, None] * process.susceptibility * (S - hidden)
        recovered, waned = infectious / process.infectious_days, process.waning_rate * R
        boosted = np.einsum("ai,aij->aj", recovered, process.boosting)
        return np.concatenate([waned - new, new - recovered, boosted - waned, new], axis=None)

    start = np.zeros(shape)
    start[0], start[1] = process.S, process.seeded[:, None] * undetectable
    days = np.arange(last_day + 1)
    solution = solve_ivp(
        change, (0, last_day + 1), start.ravel(), "DOP853", days, rtol=1e-9, atol=1e-16
    )
    if not solution.success:
        raise InputError("The equations cannot be solved at these values. Set more plausible ones.")
    return Course(*solution.y.T.reshape(-1, *shape).swapaxes(0, 1))
