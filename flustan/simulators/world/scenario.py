"""A scenario: settings, a world and what is done in it, checked against each other."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flustan.choices.settings import Layer, Settings, refuse_unknown, resolve
from flustan.messages.errors import InputError
from flustan.simulators.scenarios import Period, entries, parse, section, timed, written
from flustan.simulators.world import seasons
from flustan.simulators.world.contacts import Cut
from flustan.simulators.world.geography import World, people_by_age
from flustan.simulators.world.settings import (
    Import,
    PlacedMeasure,
    Risks,
    TravelLimit,
    Vaccination,
    WorldSettings,
    alike_at_all_ages,
)
from flustan.simulators.world.vaccination import Campaign

ACTIONS = ("imports", "measures", "vaccination", "travel_limits")
SECTIONS = ("tables", *ACTIONS, "severity", "ranges")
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
    period: Period
    world: World
    people: np.ndarray  # by city, age and risk
    season: np.ndarray  # by day of the year and city
    day_of_year: np.ndarray  # by day
    imports: Mapping[int, np.ndarray]  # day: infections expected, by city
    cuts: Sequence[Cut]
    campaigns: Sequence[Campaign]
    rules: Sequence[Rule]
    limits: Sequence[Limit]
    severity: Mapping[str, np.ndarray]  # outcome: its chance, by age and risk
    document: dict[str, Any]  # all of it but the tables and rules, as a scenario file


def build_scenario(
    name: str, world: World, layers: Sequence[Layer], calendar: Mapping[str, Any] | None = None
) -> Scenario:
    """Later layers win; a section such as `imports` is replaced whole.

    A `calendar` gives the run another `start` and `days`. All that is done then keeps its date, but
    the imports begin with the run.
    """
    own = resolve(WorldSettings, layers)
    season, seasonality = _season(own, world, name)
    own = own.model_copy(update={"seasonality": seasonality})
    settings = own.model_copy(update=calendar)
    if (datetime.date.max - settings.start).days < settings.days:
        raise InputError(f"Setting 'start' cannot be {settings.start}: the calendar ends too soon.")
    first = (settings.start - own.start).days
    if_early = "move 'start' earlier, and the imports later"
    period = Period(first, settings.days + 1, own.start, "" if calendar else if_early)
    imports = {where: parse(Import, entry, where) for entry, where in entries(layers, "imports")}
    days = {where: period.index(terms.day, where) for where, terms in imports.items()}
    if calendar:
        days = {where: day - min(days.values()) for where, day in days.items()}
    for where, day in days.items():
        period.check(day, f"{where}: 'day' cannot be {imports[where].day}", may_be_late=True)
    cuts = [_cut(*each, period, world) for each in entries(layers, "measures")]
    vaccination = entries(layers, "vaccination")
    campaigns = [
        campaign_of(entry, where, period, world)
        for entry, where in vaccination
        if not callable(entry)
    ]
    limits = [_limit(*each, period, world) for each in entries(layers, "travel_limits")]
    severity = _severity(layers)
    sections = {
        "imports": [_written(terms) for terms in imports.values()],
        "measures": [_written(cut.terms) for cut in cuts],
        "vaccination": [_written(campaign.terms) for campaign in campaigns],
        "travel_limits": [_written(limit.terms) for limit in limits],
        "severity": {outcome: _written(risks) for outcome, risks in severity.items()},
    }
    return Scenario(
        name=name,
        settings=settings,
        period=period,
        world=world,
        people=_people(settings, world),
        season=season,
        day_of_year=seasons.days_of_year(settings.start, settings.days),
        imports=_imports(imports, days, settings, world, name),
        cuts=cuts,
        campaigns=campaigns,
        rules=[entry for entry, _ in vaccination if callable(entry)],
        limits=limits,
        severity={outcome: _by_age_and_risk(risks) for outcome, risks in severity.items()},
        document=_written(own) | {key: part for key, part in sections.items() if part},
    )


def _written(values: Settings) -> dict[str, Any]:
    plain = written(values)
    if isinstance(values, Vaccination) and values.allocation == "uniform":
        del plain["cap"]
    return plain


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
    imports: Mapping[str, Import],
    days: Mapping[str, int],
    settings: WorldSettings,
    world: World,
    name: str,
) -> dict[int, np.ndarray]:
    by_day: dict[int, np.ndarray] = {}
    for where, wanted in imports.items():
        city = world.index.find(wanted.city, where)
        expected = by_day.setdefault(days[where], np.zeros(len(world.cities)))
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


def _cut(entry: Any, where: str, period: Period, world: World) -> Cut:
    day, terms = timed(PlacedMeasure, entry, where, period)
    return Cut(day, world.places(terms, where), terms)


def campaign_of(entry: Any, where: str, period: Period, world: World) -> Campaign:
    day, terms = timed(Vaccination, entry, where, period, may_be_late=True)
    if terms.allocation == "uniform" and "cap" in entry:
        raise InputError(
            f"{where}: 'cap' has no effect on a uniform allocation. Leave it out, or set "
            'allocation to "high-risk" or "children".'
        )
    return Campaign(day, world.places(terms, where), terms)


def _limit(entry: Any, where: str, period: Period, world: World) -> Limit:
    day, terms = timed(TravelLimit, entry, where, period, may_be_late=True)
    places = world.places(terms, where)
    routes = places[world.origin] | places[world.network.destination]
    if not terms.domestic:
        country = world.cities["country"].factorize()[0]
        routes &= country[world.origin] != country[world.network.destination]
    return Limit(range(day, day + (terms.days or period.days)), routes, terms)


def _severity(layers: Sequence[Layer]) -> dict[str, Risks]:
    prefix, given = section(layers, "severity")
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{prefix}[severity] should be a table with 'admissions' or 'deaths'.")
    refuse_unknown([Layer(given, f"{prefix}[severity]")], OUTCOMES)
    chances = {}
    for outcome in (outcome for outcome in OUTCOMES if outcome in given):
        entry = alike_at_all_ages(given[outcome])
        chances[outcome] = parse(Risks, entry, f"{prefix}[severity] {outcome}")
    return chances


def _by_age_and_risk(risks: Risks) -> np.ndarray:
    pairs = (risks.children, risks.high_risk_children), (risks.adults, risks.high_risk_adults)
    return np.array([[low, low if high is None else high] for low, high in pairs])
