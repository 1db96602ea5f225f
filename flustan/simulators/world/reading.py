"""A scenario's tables of cities, travel and seasons, or the built-in ones in their place."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from flustan.machine.resources import bundled
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log
from flustan.simulators.world import gravity
from flustan.simulators.world.geography import CityIndex, World, network_of, people_by_age, zones
from flustan.simulators.world.kernels import Network
from flustan.simulators.world.seasons import YEAR
from flustan.tables.accounting import check_options_used
from flustan.tables.columns import numerals
from flustan.tables.options import Reading
from flustan.tables.source import Source, Table, open_table
from flustan.tables.texts import counted

ROLES = ("cities", "travel", "seasons")
MAX_CITIES = 10_000
BUILT_IN = "the built-in world"
_COLUMNS = ["city", "country", "latitude", "longitude", "population", "under15", "region"]


@dataclass(frozen=True, eq=False)
class WorldAsRead:
    world: World
    tidy: dict[str, pd.DataFrame]  # the user's own tables, by role
    findings: list[Finding]
    opened: tuple[Table, ...]  # for `account_for`


def read_world(
    sources: Mapping[str, Source], reading: Reading, others: Sequence[Table] = ()
) -> WorldAsRead:
    """`others` are tables that were opened with the same options."""
    tables = {
        role: open_table(sources[role], role, reading, may_be_empty=role == "travel")
        for role in ROLES
        if role in sources
    }
    if tables or others:
        check_options_used(reading, [*tables.values(), *others])
    tidy = {}
    findings: list[Finding] = []
    if "cities" in tables:
        cities = tidy["cities"] = _cities(tables["cities"])
        source = tables["cities"].name.replace("The cities table", "the cities table")
    else:
        cities, source = built_in_cities()[_COLUMNS], BUILT_IN
    index = CityIndex(cities["city"].tolist(), source)

    if "travel" in tables:
        network, tidy["travel"], findings = _travel(tables["travel"], cities, index)
    elif "cities" not in tables:
        network = built_in_network()
    elif len(cities) == 1:
        network = network_of(cities["population"].to_numpy(), *np.zeros((3, 0), np.int64))
    else:
        raise InputError(
            f"There are {len(cities):,} cities in {source}, but no travel table. Add travel = "
            '"travel.csv" under [tables], with the columns origin, destination and travellers. '
            "For no travel at all, give that file its header alone."
        )
    seasons = None
    if "seasons" in tables:
        seasons, tidy["seasons"] = _seasons(tables["seasons"], cities, index)
    for note in (note for table in tables.values() for note in table.notes):
        log.info("%s", note)
    return WorldAsRead(World(cities, network, seasons, source), tidy, findings, (*tables.values(),))


@cache
def built_in_cities() -> pd.DataFrame:
    """With the columns that the gravity model needs."""
    return pd.read_csv(bundled("data") / "world" / "cities.csv", keep_default_na=False)


@cache
def built_in_network() -> Network:
    cities = built_in_cities()
    coefficients = tomllib.loads((bundled("data") / "world" / "gravity.toml").read_text("utf-8"))
    flows = gravity.travellers(cities, coefficients)
    origin, destination = np.nonzero(flows)
    population = cities["population"].to_numpy()
    return network_of(population, origin, destination, flows[origin, destination])


def _cities(table: Table) -> pd.DataFrame:
    """Largest first, so that the order of the rows makes no difference to a run."""
    if len(table.cells) > MAX_CITIES:
        raise InputError(
            f"{table.name} lists {len(table.cells):,} cities, and the limit is {MAX_CITIES:,}. "
            "Merge neighbours, or leave out the smallest."
        )
    header = table.require("city", "name")
    names = table.text(header, required=True)
    table.refuse_any(
        names.duplicated(), header, "is listed twice. Merge the rows, or tell the names apart."
    )
    header = table.require("country")
    countries = table.text(header, required=True).str.upper()
    table.refuse_any(
        ~countries.str.fullmatch("[A-Z]{2}"),
        header,
        "is not a two-letter ISO country code, such as MX or GB. Use the code.",
    )
    cities = pd.DataFrame({"city": names, "country": countries})
    for name, limit in (("latitude", 90), ("longitude", 180)):
        header = table.require(name)
        cities[name] = numerals.numbers(table, header, required=True, low=-limit, high=limit)
    header = table.require("population")
    people = numerals.counts(table, header, required=True, hint="Give people, not millions.")
    table.refuse_any(people < 2, header, "is too few: a city needs a child and an adult.")
    cities["population"] = people.astype(np.int64)
    header = table.require("under15", "under 15 share", "share under 15", "children")
    cities["under15"] = numerals.numbers(table, header, required=True, low=0)
    table.refuse_any(
        cities["under15"] > 1, header, "is above 1. Give a share of the people: 0.25 for 25%."
    )
    table.refuse_any(
        people_by_age(cities).min(1) == 0,
        header,
        "leaves the city without children or without adults. Transmission here needs both.",
    )
    if region := table.find("region", "continent"):
        cities["region"] = table.text(region, required=True)
    else:
        cities["region"] = zones(cities["latitude"].to_numpy())
    return cities.sort_values(["population", "city"], ascending=False, ignore_index=True)


def _city_numbers(table: Table, header: str, index: CityIndex) -> np.ndarray:
    names = table.text(header, required=True)
    numbers = {
        name: index.find(name, f"{table.name}, row {row}, column {header!r}")
        for row, name in names.drop_duplicates().items()
    }
    return names.map(numbers).to_numpy(np.int64)


def _travel(
    table: Table, cities: pd.DataFrame, index: CityIndex
) -> tuple[Network, pd.DataFrame, list[Finding]]:
    names, population = cities["city"].to_numpy(), cities["population"].to_numpy()
    origin = _city_numbers(table, table.require("origin"), index)
    destination = _city_numbers(table, to := table.require("destination"), index)
    header = table.require("travellers", "travellers a day", "travellers per day")
    travellers = numerals.numbers(table, header, required=True, low=0).to_numpy()
    route, back = origin * len(names) + destination, destination * len(names) + origin
    table.refuse_any(
        pd.Series(route).duplicated(),
        to,
        "is listed twice from the same origin. Add the travellers up into one row.",
    )
    if loops := int((route == back).sum()):
        table.note(f"{counted(loops, 'route')} from a city to itself left out.")
    leaving = np.bincount(origin, travellers * (route != back), len(names))
    if len(crowded := np.flatnonzero(leaving > population * (1 + 1e-12))):
        city = crowded[0]
        raise InputError(
            f"{table.name}: {leaving[city]:,.0f} travellers a day leave {names[city]}, which is "
            f"more than its {population[city]:,} residents. Give travellers a day, not a month "
            "or a year, and check the city's population."
        )
    findings = []
    one_way = (travellers > 0) & ~np.isin(back, route)
    if one_way.any() and not np.isin(back, route[route != back]).any():
        findings.append(
            Finding(
                "caution",
                "one_way_travel",
                f"{table.name} lists no route in both directions, so infection can go from "
                f"{names[origin[one_way][0]]} to {names[destination[one_way][0]]} but not back.",
                "If people travel both ways, add a row for each return.",
            )
        )
    tidy = pd.DataFrame(
        {"origin": names[origin], "destination": names[destination], "travellers": travellers}
    )
    return network_of(population, origin, destination, travellers), tidy, findings


def _seasons(
    table: Table, cities: pd.DataFrame, index: CityIndex
) -> tuple[np.ndarray, pd.DataFrame]:
    names = cities["city"].to_numpy()
    city = _city_numbers(table, table.require("city"), index)
    ends = {}
    for name in ("first_day", "last_day"):
        header = table.require(name)
        ends[name] = numerals.ordinals(table, header, required=True).to_numpy(np.int64)
        table.refuse_any(
            (ends[name] < 0) | (ends[name] >= YEAR),
            header,
            "is not a day of the year. They run from 0 (1 January) to 364 (31 December).",
        )
    level = numerals.numbers(table, table.require("season"), required=True, low=0, high=1)
    seasons = np.full((YEAR, len(names)), np.nan)
    for row, place, first, last in zip(level.index, city, *ends.values(), strict=True):
        days = (first + np.arange((last - first) % YEAR + 1)) % YEAR  # may run over New Year
        if len(taken := days[~np.isnan(seasons[days, place])]):
            raise InputError(
                f"{table.name}, row {row}: {names[place]} already has a season on day {taken[0]}. "
                "Both first_day and last_day are included; give each day once."
            )
        seasons[days, place] = level[row]
    if len(gaps := np.argwhere(np.isnan(seasons.T))):
        place, day = gaps[0]
        raise InputError(
            f"{table.name} gives {names[place]} no season on day {day}. Every city needs each of "
            "days 0 to 364; use a season of 0 for the days out of season."
        )
    return seasons, pd.DataFrame({"city": names[city], **ends, "season": level.to_numpy()})
