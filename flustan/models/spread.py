"""How one draw's epidemic spreads, in terms that a simulator of another shape can take up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from flustan.models.solving import Array


@dataclass(frozen=True, eq=False)
class Spread:
    """At the start, and with transmission held steady."""

    generation_days: float  # the mean
    growth_rate: float  # a day, at the Re that was asked for
    ages: tuple[str, ...]
    people: Array  # (age, degree of protection): shares of the whole population
    susceptibility: Array  # the same: from 0 for the immune to 1
    # The force of infection on the row's age when all of the column's are infectious, to any scale.
    force: Array
    # By age, infections for each person in the end, if some have more than one.
    final_size: Array | None = None


SpreadOf = Callable[[Mapping[str, float], float], Spread]  # from a draw and an Re above 1


def all_or_nothing(shares: Array, susceptible: Array) -> tuple[Array, Array]:
    """`people` and `susceptibility`, from each age's share of the people and share susceptible."""
    people = shares[:, None] * np.column_stack([susceptible, 1 - susceptible])
    return people, np.tile([1.0, 0.0], (len(shares), 1))
