"""A scenario: settings, a world and what is done in it, checked against each other."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flustan.choices.settings import Layer, S, Settings, refuse_unknown, resolve
from flustan.messages.errors import InputError
from flustan.simulators.world import seasons
from flustan.simulators.world.geography import World, people_by_age
from flustan.simulators.world.settings import (
    Import,
    Risks,
    TravelLimit,
    Vaccination,
    WorldSettings,
)
from flustan.simulators.world.vaccination import Campaign

SECTIONS = ("tables", "imports", "vaccination", "travel_limits", "severity")
OUTCOMES = ("admissions", "deaths")


@dataclass(frozen=True)
class State:
    """What a vaccination rule sees. Each array counts residents, in the order of `cities`."""

    cities: np.ndarray
    countries: np.ndarray
    population: np.ndarray
    susceptible: np.ndarray
    infected: np.ndarray
    recovered: np.ndarray
    vaccinated: np.ndarray


Rule = Callable[[int, State], Mapping[str, Any] | Sequence[Mapping[str, Any]] | None]


@dataclass(frozen=True, eq=False)
class Limit:
    days: range
    routes: np.ndarray  # by route: whether it applies
    terms: TravelLimit


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    settings: WorldSettings
    world: World
    people: np.ndarray  # by city, age and risk
    season: np.ndarray  # by day of the year and city
    day_of_year: np.ndarray  # by day
    imports: Mapping[int, np.ndarray]  # day: infections expected, by city
    campaigns: Sequence[Campaign]
    rules: Sequence[Rule]
    limits: Sequence[Limit]
    severity: Mapping[str, np.ndarray]  # outcome: its chance, by age and risk
    document: dict[str, Any]  # all of it but the tables and rules, as a scenario file


def build_scenario(name: str, world: World, layers: Sequence[Layer]) -> Scenario:
    """Later layers win; a section such as `imports` is replaced whole."""
    settings = resolve(WorldSettings, layers)
    if (datetime.date.max - settings.start).days < settings.days:
        raise InputError(f"Setting 'start' cannot be {settings.start}: the calendar ends too soon.")
    season, seasonality = _season(settings, world, name)
    settings = settings.model_copy(update={"seasonality": seasonality})
    imports = {where: _parse(Import, entry, where) for entry, where in _entries(layers, "imports")}
    vaccination = _entries(layers, "vaccination")
    campaigns = [
        campaign_of(entry, where, settings, world)
        for entry, where in vaccination
        if not callable(entry)
    ]
    limits = [_limit(*each, settings, world) for each in _entries(layers, "travel_limits")]
    severity = _severity(layers)
    sections = {
        "imports": [_written(terms) for terms in imports.values()],
        "vaccination": [_written(campaign.terms) for campaign in campaigns],
        "travel_limits": [_written(limit.terms) for limit in limits],
        "severity": {outcome: _written(risks) for outcome, risks in severity.items()},
    }
    return Scenario(
        name=name,
        settings=settings,
        world=world,
        people=_people(settings, world),
        season=season,
        day_of_year=seasons.days_of_year(settings.start, settings.days),
        imports=_imports(imports, settings, world, name),
        campaigns=campaigns,
        rules=[entry for entry, _ in vaccination if callable(entry)],
        limits=limits,
        severity={outcome: _by_age_and_risk(risks) for outcome, risks in severity.items()},
        document=_written(settings) | {key: part for key, part in sections.items() if part},
    )


def _written(values: Settings) -> dict[str, Any]:
    """As TOML gives it back."""
    written = values.model_dump(mode="json", exclude_none=True)
    if isinstance(values, Vaccination) and values.allocation == "uniform":
        del written["cap"]
    return written | {key: value for key, value in values if isinstance(value, datetime.date)}


def section(layers: Sequence[Layer], name: str) -> tuple[str, Any]:
    """The last word on a section, after the prefix that names its file in a message."""
    for layer in reversed(layers):
        if layer.values.get(name) is not None:
            return f"{layer.file}, " if layer.file else "", layer.values[name]
    return "", None


def _entries(layers: Sequence[Layer], name: str) -> list[tuple[Any, str]]:
    """Each with its place, for messages."""
    prefix, value = section(layers, name)
    entries = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return [(entry, f"{prefix}[[{name}]] number {n}") for n, entry in enumerate(entries, 1)]


def _parse(kind: type[S], entry: Any, where: str) -> S:
    if not isinstance(entry, Mapping):
        keys = ", ".join(kind.model_fields)
        raise InputError(
            f"{where} cannot be {entry!r}: it should be a table with keys from {keys}."
        )
    layers = [Layer(entry, where)]
    refuse_unknown(layers, kind.model_fields)
    for key, field in kind.model_fields.items():
        if field.is_required() and key not in entry:
            raise InputError(f"{where} needs {key!r}. It means: {field.description}")
    return resolve(kind, layers)


def _day(when: datetime.date | int, settings: WorldSettings, where: str) -> int:
    day = when if isinstance(when, int) else (when - settings.start).days
    if day < 0:
        raise InputError(
            f"{where}: 'day' cannot be {when}, which is before the start (day 0, "
            f"{settings.start}). Move 'start' earlier, and the imports later."
        )
    return day


def _people(settings: WorldSettings, world: World) -> np.ndarray:
    by_age = people_by_age(world.cities)
    high = np.rint(by_age * [settings.high_risk_children, settings.high_risk_adults])
    return np.stack([by_age - high, high], axis=2).astype(np.int64)


def _season(settings: WorldSettings, world: World, name: str) -> tuple[np.ndarray, str]:
    kind = settings.seasonality or ("latitude" if world.seasons is None else "table")
    if kind == "none":
        return np.broadcast_to(1.0, (seasons.YEAR, len(world.cities))), kind
    if kind == "latitude":
        return seasons.by_latitude(world.cities["latitude"].to_numpy()), kind
    if world.seasons is None:
        raise InputError(
            f'Scenario {name!r} has seasonality = "table" but no seasons table. '
            'Add seasons = "seasons.csv" under [tables], or choose "latitude" or "none".'
        )
    return world.seasons, kind


def _imports(
    entries: Mapping[str, Import], settings: WorldSettings, world: World, name: str
) -> dict[int, np.ndarray]:
    by_day: dict[int, np.ndarray] = {}
    for where, wanted in entries.items():
        city = world.index.find(wanted.city, where)
        expected = by_day.setdefault(_day(wanted.day, settings, where), np.zeros(len(world.cities)))
        expected[city] += wanted.infections
        if expected[city] > (residents := world.cities["population"].iloc[city]):
            raise InputError(
                f"{where}: {expected[city]:,.0f} infections are more than the {residents:,} "
                f"residents of {wanted.city}. Imports infect residents, so ask for fewer."
            )
    if not any(day <= settings.days for day in by_day):
        raise InputError(
            f"Scenario {name!r} has no imports by its last day ({settings.days}), so nobody would "
            f'be infected. Add [[imports]] with, say, city = "{world.cities["city"].iloc[0]}", '
            "day = 0 and infections = 100."
        )
    return by_day


def campaign_of(entry: Any, where: str, settings: WorldSettings, world: World) -> Campaign:
    terms = _parse(Vaccination, entry, where)
    if (terms.coverage is None) == (terms.doses is None):
        raise InputError(
            f"{where} needs either 'coverage' (a share, such as 0.3) or 'doses' (a number of "
            "people), and not both."
        )
    if terms.allocation == "uniform" and "cap" in entry:
        raise InputError(
            f"{where}: 'cap' has no effect on a uniform allocation. Leave it out, or set "
            'allocation to "high-risk" or "children".'
        )
    return Campaign(_day(terms.day, settings, where), world.places(terms, where), terms)


def _limit(entry: Any, where: str, settings: WorldSettings, world: World) -> Limit:
    terms = _parse(TravelLimit, entry, where)
    places = world.places(terms, where)
    routes = places[world.origin] | places[world.network.destination]
    if not terms.domestic:
        country = world.cities["country"].factorize()[0]
        routes &= country[world.origin] != country[world.network.destination]
    day = _day(terms.day, settings, where)
    return Limit(range(day, day + (terms.days or settings.days + 1)), routes, terms)


def _severity(layers: Sequence[Layer]) -> dict[str, Risks]:
    prefix, given = section(layers, "severity")
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{prefix}[severity] should be a table with 'admissions' or 'deaths'.")
    refuse_unknown([Layer(given, f"{prefix}[severity]")], OUTCOMES)
    chances = {}
    for outcome in (outcome for outcome in OUTCOMES if outcome in given):
        entry = given[outcome]
        if isinstance(entry, int | float | str):
            entry = {"children": entry, "adults": entry}
        chances[outcome] = _parse(Risks, entry, f"{prefix}[severity] {outcome}")
    return chances


def _by_age_and_risk(risks: Risks) -> np.ndarray:
    pairs = (risks.children, risks.high_risk_children), (risks.adults, risks.high_risk_adults)
    return np.array([[low, low if high is None else high] for low, high in pairs])
