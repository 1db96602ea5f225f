"""Cities, the routes between them, and looking places up by name."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.simulators.world.kernels import Network
from flustan.simulators.world.settings import Placed

TROPIC = 23.5  # degrees


@dataclass(frozen=True, eq=False)
class World:
    cities: pd.DataFrame  # city, country, latitude, longitude, population, under15, region
    network: Network
    seasons: np.ndarray | None  # by day of the year and city, if a table gave them
    source: str  # how messages name the list of cities

    @cached_property
    def origin(self) -> np.ndarray:
        """By route."""
        return np.repeat(np.arange(len(self.cities)), np.diff(self.network.first))

    @cached_property
    def index(self) -> "CityIndex":
        return CityIndex(self.cities["city"].tolist(), self.source)

    def places(self, measure: Placed, where: str) -> np.ndarray:
        """Whether `measure` applies, by city."""
        chosen = np.full(len(self.cities), measure.cities is None and measure.countries is None)
        for name in measure.cities or ():
            chosen[self.index.find(name, where)] = True
        for code in measure.countries or ():
            within = (self.cities["country"] == code.strip().upper()).to_numpy()
            if not within.any():
                raise InputError(
                    f"{where}: no city of {self.source} is in the country {code!r}. Countries go "
                    f"by two-letter ISO code, such as MX or GB. "
                    + suggest(code, sorted(set(self.cities["country"])))
                )
            chosen |= within
        if not chosen.any():
            raise InputError(
                f"{where} lists no place. Name some, or leave 'cities' and 'countries' out for all."
            )
        return chosen


class CityIndex:
    """Finds a city as written, or else whatever its case and accents, if that leaves only one."""

    def __init__(self, names: Sequence[str], source: str) -> None:
        self._source = source
        self._exact = {name: number for number, name in enumerate(names)}
        self._loose: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            self._loose.setdefault(_plain(name), []).append(number)

    def find(self, name: str, where: str) -> int:
        if name in self._exact:
            return self._exact[name]
        if len(matches := self._loose.get(_plain(name), [])) == 1:
            return matches[0]
        raise InputError(
            f"{where}: the city {name!r} is not in {self._source}. {suggest(name, self._exact)}"
        )


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.replace("_", " ").casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def zones(latitude: np.ndarray) -> np.ndarray:
    return np.select([latitude > TROPIC, latitude < -TROPIC], ["North", "South"], "Tropics")


def people_by_age(cities: pd.DataFrame) -> np.ndarray:
    """Children and adults, by city."""
    population = cities["population"].to_numpy(np.int64)
    children = np.rint(population * cities["under15"].to_numpy()).astype(np.int64)
    return np.column_stack([children, population - children])


def network_of(
    population: np.ndarray, origin: np.ndarray, destination: np.ndarray, travellers: np.ndarray
) -> Network:
    """Lay routes out for the kernel. The order in which they are listed makes no difference."""
    order = np.lexsort((destination, -travellers, origin))
    order = order[(travellers[order] > 0) & (origin[order] != destination[order])]
    travellers = travellers[order]
    first = np.searchsorted(origin[order], np.arange(len(population) + 1))
    below, up_to = np.zeros((2, len(order)))
    guide, leaving = np.zeros(len(order), np.int64), np.zeros(len(population))
    for city in np.flatnonzero(np.diff(first)):
        start, end = first[city], first[city + 1]
        running = np.cumsum(travellers[start:end])
        leaving[city] = min(running[-1] / population[city], 1)
        up_to[start:end] = running / running[-1]
        below[start + 1 : end] = up_to[start : end - 1]
        slices = np.arange(end - start) / (end - start)
        guide[start:end] = start + np.searchsorted(up_to[start:end], slices)
    return Network(first, destination[order].astype(np.int64), below, up_to, guide, leaving)
