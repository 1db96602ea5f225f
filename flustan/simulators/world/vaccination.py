"""Who gets each day's doses. Doses go to people whatever their state, so none of this is random."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flustan.simulators.scenarios import daily_doses
from flustan.simulators.world.settings import Vaccination

# The turn of each group, by age (children, adults) and risk (ordinary, high).
_TURNS = {
    "uniform": np.array([[0, 0], [0, 0]]),
    "high-risk": np.array([[2, 0], [3, 1]]),
    "children": np.array([[0, 0], [1, 1]]),
}


@dataclass(frozen=True, eq=False)
class Campaign:
    day: int
    places: np.ndarray  # by city
    terms: Vaccination


@dataclass(eq=False)
class _UnderWay:
    end: int  # the day after its last
    turns: np.ndarray  # by age and risk
    daily: np.ndarray  # doses, by city
    room: np.ndarray  # people it may still reach, by city, age and risk


class Rollout:
    """The campaigns under way in one run, and the expected numbers not yet vaccinated."""

    def __init__(self, people: np.ndarray) -> None:
        self._people = people
        self._waiting = people.astype(float)
        self._under_way: list[_UnderWay] = []
        self.offered = 0.0

    @property
    def vaccinated(self) -> np.ndarray:
        """By city."""
        return (self._people - self._waiting).sum((1, 2))

    @property
    def coverage(self) -> np.ndarray:
        """By city, age and risk."""
        return _ratio(self._people - self._waiting, self._people).clip(0, 1)

    def chances(self, day: int, starting: Sequence[Campaign]) -> np.ndarray:
        """Give today's doses. Returns an unvaccinated person's chance, by city, age and risk."""
        self._under_way = [each for each in self._under_way if day < each.end]
        before = self._waiting.copy()
        for each in self._under_way:
            self._give(each)
        for campaign in starting:
            self._under_way.append(self._begin(campaign))
            self._give(self._under_way[-1])
        return _ratio(before - self._waiting, before)

    def _begin(self, campaign: Campaign) -> _UnderWay:
        terms = campaign.terms
        waiting = self._waiting.sum((1, 2)) * campaign.places
        weights = waiting if waiting.any() else campaign.places
        daily = daily_doses(terms, waiting.sum()) * weights / weights.sum()
        cap = 1 if terms.allocation == "uniform" else terms.cap
        end = campaign.day + (terms.days or 1)
        return _UnderWay(end, _TURNS[terms.allocation], daily, cap * self._waiting)

    def _give(self, each: _UnderWay) -> None:
        left = each.daily
        self.offered += left.sum()
        for turn in range(each.turns.max() + 1):
            room = np.minimum(each.room, self._waiting) * (each.turns == turn)
            wanted = np.einsum("car->c", room)
            used = np.minimum(left, wanted)
            given = room * _ratio(used, wanted)[:, None, None]
            each.room -= given
            self._waiting -= given
            left = left - used


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
