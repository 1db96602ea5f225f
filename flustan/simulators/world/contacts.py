"""Measures that cut contacts, from a date or from when a city's prevalence passes a level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flustan.simulators.world.settings import PlacedMeasure

# The pairs whose contacts are cut, by the case's age and the other's.
_PAIRS = {"everyone": np.ones((2, 2)), "children": np.diag([1, 0]), "adults": np.diag([0, 1])}


@dataclass(frozen=True, eq=False)
class Cut:
    day: int  # the earliest
    places: np.ndarray  # by city
    terms: PlacedMeasure


class Contacts:
    """The measures of one run. Each begins once in each of its cities."""

    def __init__(self, cuts: Sequence[Cut], population: np.ndarray) -> None:
        self._cuts, self._population = cuts, population
        self._began = [
            np.where(cut.places & (cut.terms.prevalence is None), cut.day, np.inf) for cut in cuts
        ]

    def factors(self, day: int, infected: np.ndarray) -> np.ndarray:
        """On today's transmission, by city and both ages. `infected` are each city's residents."""
        factors = np.ones((len(infected), 2, 2))
        for cut, began in zip(self._cuts, self._began, strict=True):
            terms = cut.terms
            if terms.prevalence is not None and day >= cut.day:
                passed = cut.places & (infected >= terms.prevalence * self._population)
                began[passed & np.isinf(began)] = day
            in_force = (began <= day) & (day < began + (terms.days or np.inf))
            factors[in_force] *= 1 - terms.reduction * _PAIRS[terms.among]
        return factors

    def triggered(self) -> np.ndarray | None:
        """By city: the first day on which a threshold was passed, if any measure has one."""
        each = zip(self._cuts, self._began, strict=True)
        days = [began for cut, began in each if cut.terms.prevalence is not None]
        return np.min(days, axis=0) if days else None
