"""One run of one scenario. A day is travel, imports, vaccination, then transmission."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flustan.messages.errors import InputError
from flustan.simulators.world import disease, kernels
from flustan.simulators.world.disease import COURSES, DAYS_TO_FULL_EFFICACY, INFECTIOUS_DAYS
from flustan.simulators.world.kernels import UNVACCINATED, People, Tally
from flustan.simulators.world.scenario import Scenario, State, campaign_of
from flustan.simulators.world.vaccination import Campaign, Rollout

_PROTECTED = 1  # the cohort of all vaccinated 28 days ago or more; the rest take turns after it


@dataclass(frozen=True, eq=False)
class History:
    """Residents, counted at home. An infection is dated by its first infectious day."""

    tally: Tally
    susceptible: np.ndarray  # by day and city
    flown: np.ndarray  # infected travellers, by route
    vaccinated: float
    doses_offered: float

    def infected_and_recovered(self) -> tuple[np.ndarray, np.ndarray]:
        """By day and city."""
        ever = self.tally.infections.cumsum(0)
        recovered = np.zeros_like(ever)
        recovered[INFECTIOUS_DAYS:] = ever[:-INFECTIOUS_DAYS]
        return ever - recovered, recovered


def simulate_run(scenario: Scenario, reproduction: float, seed: int, run: int) -> History:
    """`reproduction` is Re in season. All chance comes from `seed` and `run`."""
    epidemic = Epidemic(scenario, reproduction, seed, run)
    for day in range(scenario.settings.days + 1):
        epidemic.advance(day)
    return epidemic.history()


class Epidemic:
    def __init__(self, scenario: Scenario, reproduction: float, seed: int, run: int) -> None:
        self.scenario = scenario
        settings, cities = scenario.settings, len(scenario.people)
        days = settings.days + 1
        cohorts = 2 + DAYS_TO_FULL_EFFICACY if scenario.campaigns or scenario.rules else 1
        self.people = People(
            _counts(cities, cohorts, 2, 2),
            _counts(cities, cohorts, INFECTIOUS_DAYS, 2, 2, COURSES),
            _counts(cities, cohorts, INFECTIOUS_DAYS),
        )
        self.people.susceptible[:, UNVACCINATED] = scenario.people
        self.tally = Tally(
            _counts(days, cities), _counts(cities, 2), _counts(cities, 2, 2), _counts(days, 2, 2)
        )
        self._susceptible = _counts(days, cities)
        self._flown = _counts(len(scenario.world.network.destination))
        self._still_open = np.ones(len(self._flown))
        self._rollout = Rollout(scenario.people)
        self._cohorts = np.array([UNVACCINATED])  # those in use
        self._vaccinated_on = np.full(cohorts, -DAYS_TO_FULL_EFFICACY)
        self._ramp = disease.efficacy_ramp(settings.ve_first_dose)
        self._efficacy = np.zeros(cohorts)  # the share of full efficacy, by cohort
        self._transmission = disease.transmission(settings, scenario.people.sum(2))
        self._load = disease.loads_by_cell(settings.asymptomatic_infectiousness)
        self._low, self._high = min(settings.Re_low, reproduction), reproduction
        # A key for each step of each day. A longer run begins with the same ones.
        sequence = np.random.SeedSequence(seed, spawn_key=(run,))
        self._keys = sequence.generate_state(4 * days, np.uint64).reshape(days, 4)

    def advance(self, day: int) -> None:
        travel_key, import_key, vaccine_key, transmission_key = self._keys[day]
        self._travel(day, travel_key)
        if day in self.scenario.imports:
            self._import(day, import_key)
        self._susceptible[day] = self._count_susceptible()
        self._vaccinate(day, vaccine_key)
        if day < self.scenario.settings.days and self._infected(day).any():
            self._transmit(day, transmission_key)

    def history(self) -> History:
        rollout = self._rollout
        vaccinated = float(rollout.vaccinated.sum())
        return History(self.tally, self._susceptible, self._flown, vaccinated, rollout.offered)

    def _count_susceptible(self) -> np.ndarray:
        return np.einsum("ckar->c", self.people.susceptible)

    def _infected(self, day: int) -> np.ndarray:
        """Residents infected today, by the day they began and their city."""
        return self.tally.infections[max(day + 1 - INFECTIOUS_DAYS, 0) : day + 1]

    def _travel(self, day: int, key: np.uint64) -> None:
        scenario = self.scenario
        if any(day in (limit.days.start, limit.days.stop) for limit in scenario.limits):
            self._still_open[:] = 1
            for limit in scenario.limits:
                if day in limit.days:
                    self._still_open[limit.routes] *= 1 - limit.terms.reduction
        if len(self._flown) and self._infected(day).any():
            kernels.travel(
                self.people,
                self._cohorts,
                scenario.world.network,
                self._still_open,
                scenario.settings.symptomatic_travel,
                self._flown,
                key,
            )

    def _import(self, day: int, key: np.uint64) -> None:
        """Infect any susceptible alike. They caught it yesterday, under yesterday's efficacy."""
        chance = self.scenario.imports[day] / np.maximum(self._count_susceptible(), 1)
        with np.errstate(divide="ignore"):
            by_city = -np.log1p(-np.minimum(chance, 1))
        self._infect(day, np.tile(by_city[:, None, None], (1, len(self._cohorts), 2)), key)

    def _vaccinate(self, day: int, key: np.uint64) -> None:
        if len(self._efficacy) == 1:
            return
        cohort = 2 + day % DAYS_TO_FULL_EFFICACY
        if cohort in self._cohorts:  # its last users have reached full efficacy
            for counts in self.people:
                counts[:, _PROTECTED] += counts[:, cohort]
                counts[:, cohort] = 0
            self._cohorts = np.union1d(self._cohorts[self._cohorts != cohort], [_PROTECTED])
        chance = self._rollout.chances(day, self._campaigns_starting(day))
        if chance is not None and chance.any():
            kernels.vaccinate(self.people.susceptible, cohort, chance, key)
            self._cohorts = np.union1d(self._cohorts, [cohort])
            self._vaccinated_on[cohort] = day
        self._efficacy = self._ramp[np.minimum(day - self._vaccinated_on, DAYS_TO_FULL_EFFICACY)]
        self._efficacy[UNVACCINATED] = 0

    def _campaigns_starting(self, day: int) -> Iterator[Campaign]:
        scenario = self.scenario
        yield from (campaign for campaign in scenario.campaigns if campaign.day == day)
        for rule in scenario.rules:
            where = f"What the vaccination rule returned on day {day}"
            answer = rule(day, self._state(day))
            for entry in answer if isinstance(answer, list | tuple) else [answer]:
                if entry is None:
                    continue
                if isinstance(entry, Mapping):
                    if entry.get("day", day) != day:
                        raise InputError(f"{where} has a 'day'. Leave it out: it starts at once.")
                    if _names_nowhere(entry):
                        continue
                    entry = {**entry, "day": day}
                yield campaign_of(entry, where, scenario.settings, scenario.world)

    def _state(self, day: int) -> State:
        cities = self.scenario.world.cities
        population, infected = self.scenario.people.sum((1, 2)), self._infected(day).sum(0)
        return State(
            cities=cities["city"].to_numpy(copy=True),
            countries=cities["country"].to_numpy(copy=True),
            population=population,
            susceptible=self._susceptible[day].copy(),
            infected=infected,
            recovered=population - self._susceptible[day] - infected,
            vaccinated=self._rollout.vaccinated,
        )

    def _transmit(self, day: int, key: np.uint64) -> None:
        settings = self.scenario.settings
        season = self.scenario.season[self.scenario.day_of_year[day]]
        hazard = kernels.exposure(
            self.people,
            self._cohorts,
            self._load[day % INFECTIOUS_DAYS],
            self._transmission,
            self._low + (self._high - self._low) * season,
            1 - settings.ve_infectiousness * self._efficacy,
            1 - settings.ve_susceptibility * self._efficacy,
        )
        kernels.recover(self.people, self._cohorts, day)
        self._infect(day + 1, hazard, key)

    def _infect(self, first_day: int, hazard: np.ndarray, key: np.uint64) -> None:
        settings = self.scenario.settings
        share = settings.symptomatic_share * (1 - settings.ve_symptoms * self._efficacy)
        kernels.infect(self.people, self._cohorts, first_day, hazard, share, self.tally, key)


def _names_nowhere(entry: Mapping) -> bool:
    """A rule that picks cities by some test will pick none on most days."""
    lists = [entry[key] for key in ("cities", "countries") if entry.get(key) is not None]
    return bool(lists) and all(np.size(names) == 0 for names in lists)


def _counts(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64)
