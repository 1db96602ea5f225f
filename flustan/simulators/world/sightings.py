"""The dates on which places first saw a case."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from flustan.messages.errors import InputError
from flustan.messages.progress import log
from flustan.simulators.world.geography import World
from flustan.tables.columns.countries import country_key, nearest_country
from flustan.tables.columns.periods import day_column
from flustan.tables.table import Table
from flustan.tables.texts import counted

_DATE = ("first case", "first case date", "date of first case", "arrival", "arrival date", "seen")
_POSSIBLE_ORIGINS = 5


@dataclass(frozen=True, eq=False)
class Sightings:
    kind: str  # of place: city or country
    places: pd.DataFrame  # all of the world's: `city` or `name`, `country`, and any `date`
    place_of: np.ndarray  # by city
    as_of: datetime.date  # the others had seen no case by the end of this day

    @property
    def first(self) -> datetime.date:
        return self.places["date"].min().date()

    @property
    def label(self) -> str:
        """The column that names a place in a sentence."""
        return "city" if self.kind == "city" else "name"

    @property
    def tidy(self) -> pd.DataFrame:
        seen = self.places.dropna(subset="date")[[self.kind, "date"]]
        return seen.sort_values(["date", self.kind], ignore_index=True)

    def days_from(self, start: datetime.date) -> np.ndarray:
        """By place; infinite if it has seen none."""
        days = (self.places["date"] - pd.Timestamp(start)).dt.days
        return np.nan_to_num(days.to_numpy(float), nan=np.inf)


def read_sightings(table: Table, world: World, as_of: datetime.date | None) -> Sightings:
    kind = "city" if table.has("city") else "country"
    if not table.has(kind):
        raise table.lacks("country", "column 'country' or 'city'")
    header, (_, days) = table.require(kind), day_column(table, *_DATE)
    place_of, places = np.arange(len(world.cities)), world.cities[["city", "country"]]
    if kind == "country":
        place_of, codes = pd.factorize(world.cities["country"])
        spelt = [(country_key(code) or code).replace("_", " ") for code in codes]
        places = pd.DataFrame({"country": codes, "name": spelt})
    names = table.text(header, required=True)
    numbers = {
        name: _place(name, f"{table.name}, row {row}, column {header!r}", kind, places, world)
        for row, name in names.drop_duplicates().items()
    }
    seen = days.dropna()
    if undated := len(names) - len(seen):
        table.note(f"{counted(undated, 'row')} with no date taken as having seen no case.")
    if as_of and (later := seen > pd.Timestamp(as_of)).any():
        table.note(f"{counted(int(later.sum()), 'row')} after --as-of {as_of} left out.")
        seen = seen[~later]
    first = seen.groupby(names.map(numbers)).min()
    if len(first) < len(seen):
        table.note("a place that is listed more than once takes its earliest date.")
    if len(first) < 2:
        raise InputError(
            f"{table.name} dates {counted(len(first), 'place')}{f' by {as_of}' if as_of else ''}, "
            "which cannot tell how fast the virus spreads. It needs two or more."
        )
    table.note(f"{len(first):,} places, from {first.min():%Y-%m-%d} to {first.max():%Y-%m-%d}.")
    for note in table.notes:
        log.info("%s", note)
    return Sightings(kind, places.assign(date=first), place_of, as_of or first.max().date())


def _place(name: str, where: str, kind: str, places: pd.DataFrame, world: World) -> int:
    if kind == "city":
        return world.index.find(name, where)
    codes = places["country"].tolist()
    if name.upper() in codes:
        return codes.index(name.upper())
    keys = [country_key(code) for code in codes]
    if (key := country_key(name)) and key in keys:
        return keys.index(key)
    raise InputError(
        f"{where}: no city of {world.source} is in the country {name!r}. "
        + nearest_country(
            name, [] if key else places["name"], "Give its two-letter ISO code, or remove the row."
        )
    )


def likely_origin(sightings: Sightings, world: World) -> str:
    """Among the first places to see a case, the one from which the others lie in the best order.

    Distance is by the likeliest chain of flights (Brockmann and Helbing 2013). A country stands for
    its largest city.
    """
    days, network, size = sightings.days_from(sightings.first), world.network, len(world.cities)
    seen = np.flatnonzero(np.isfinite(days))
    earliest = seen[np.argsort(days[seen], kind="stable")][: min(_POSSIBLE_ORIGINS, len(seen) // 2)]
    cities = [int(np.argmax(sightings.place_of == place)) for place in earliest]
    flying = (network.up_to - network.below).clip(1e-300) * network.leaving[world.origin]
    steps = sparse.csr_array((1 - np.log(flying), network.destination, network.first), (size, size))
    distances = pd.DataFrame(csgraph.dijkstra(steps, indices=cities).T)
    by_place = distances.groupby(sightings.place_of).min().rank()
    agreement = (by_place.T - by_place.mean().to_numpy()[:, None]) @ pd.Series(days).rank()
    return str(world.cities["city"].iloc[cities[int(np.argmax(agreement))]])
