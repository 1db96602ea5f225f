"""One run of one scenario. A day is waning, travel, imports, vaccination, then transmission."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from flustan.messages.errors import InputError
from flustan.simulators.world import disease, kernels
from flustan.simulators.world.contacts import Contacts
from flustan.simulators.world.disease import COURSES, DAYS_TO_FULL_EFFICACY, INFECTIOUS_DAYS
from flustan.simulators.world.kernels import PROTECTED, UNVACCINATED, People, Tally
from flustan.simulators.world.scenario import Scenario, State, campaign_of
from flustan.simulators.world.strain import Strain
from flustan.simulators.world.vaccination import Campaign, Rollout


@dataclass(frozen=True, eq=False)
class Draw:
    """What a run has of its own, in every scenario."""

    Re: float | None = None  # else the scenario's
    strain: Strain | None = None  # else the paper's
    later: int = 0  # the days by which the imports are put off
    candidate: int | None = None  # whose luck it has, before
    own_luck_from: int = 0  # this day


def simulate_run(
    scenario: Scenario, reproduction: float, seed: int, run: int, draw: Draw | None = None
) -> "Epidemic":
    """`reproduction` is Re in season. All chance comes from `seed`, `run` and `draw`."""
    epidemic = Epidemic(scenario, reproduction, seed, run, draw)
    for day in range(scenario.settings.days + 1):
        epidemic.advance(day)
    return epidemic


class Epidemic:
    """Residents are counted at home, and an infection is dated by its first infectious day.

    A person counts as infected for six days, though a strain's last transmissions come later.
    """

    def __init__(
        self, scenario: Scenario, reproduction: float, seed: int, run: int, draw: Draw | None = None
    ) -> None:
        self.scenario, draw = scenario, draw or Draw()
        settings, cities, strain = scenario.settings, len(scenario.people), draw.strain
        days, self._later = settings.days + 1, draw.later
        cohorts = 2 + DAYS_TO_FULL_EFFICACY if scenario.campaigns or scenario.rules else 1
        self._load = disease.loads_by_cell(settings.asymptomatic_infectiousness, strain)
        self._span = len(self._load)  # the days on which an infection can be passed on
        self.people = People(
            _counts(cities, cohorts, 2, 2),
            _counts(cities, cohorts, self._span, 2, 2, COURSES),
            _counts(cities, cohorts, self._span),
        )
        immune = disease.immune_shares(settings, strain)[:, None]
        self._immune = np.rint(scenario.people * immune).astype(np.int64)
        self.people.susceptible[:, UNVACCINATED] = scenario.people - self._immune
        self._first_susceptible = self.people.susceptible.sum((1, 3)).clip(1)
        self._recovering = _counts(INFECTIOUS_DAYS + 1, cities, 2, 2)  # kept only if immunity wanes
        self.tally = Tally(
            _counts(days, cities), _counts(cities, 2), _counts(cities, 2, 2), _counts(days, 2, 2)
        )
        self._population = scenario.people.sum((1, 2))
        self.susceptible = _counts(days, cities)
        self.flown = _counts(len(scenario.world.network.destination))  # infected travellers
        self._still_open = np.ones(len(self.flown))
        ages = np.subtract.outer(*[np.arange(self._span)] * 2) % self._span
        self._counted = ages < INFECTIOUS_DAYS  # by today and the first infectious day
        self.rollout = Rollout(scenario.people)
        self.contacts = Contacts(scenario.cuts, self._population)
        self._cohorts = np.array([UNVACCINATED])  # those in use
        self._vaccinated_on = np.full(cohorts, -DAYS_TO_FULL_EFFICACY)
        self._ramp = disease.efficacy_ramp(settings.ve_first_dose)
        self._efficacy = np.zeros(cohorts)  # the share of full efficacy, by cohort
        self._transmission = disease.transmission(settings, scenario.people.sum(2), strain)
        self._unevenness = strain.unevenness if strain and disease.mixes_as_fitted(settings) else 0
        self._low, self._high = min(settings.Re_low, reproduction), reproduction
        self._keys = _keys(seed, (run,), days)
        if draw.candidate is not None:
            shared = min(draw.own_luck_from, days)
            self._keys[:shared] = _keys(seed, (0, draw.candidate), shared)

    def advance(self, day: int) -> None:
        travel_key, import_key, vaccine_key, transmission_key, waning_key = self._keys[day]
        if self.scenario.settings.waning_days:
            self._wane(day, self.scenario.settings.waning_days, waning_key)
        self._travel(day, travel_key)
        if day - self._later in self.scenario.imports:
            self._import(day, import_key)
        self.susceptible[day] = self._count_susceptible()
        self._vaccinate(day, vaccine_key)
        if day < self.scenario.settings.days and self._infected(day, self._span).any():
            self._transmit(day, transmission_key)

    def infected_and_recovered(self) -> tuple[np.ndarray, np.ndarray]:
        """By day and city. Those immune from the start are among the recovered."""
        infected = self.tally.infections.cumsum(0)
        infected[INFECTIOUS_DAYS:] -= infected[:-INFECTIOUS_DAYS].copy()
        return infected, self._population - self.susceptible - infected

    def _count_susceptible(self) -> np.ndarray:
        return np.einsum("ckar->c", self.people.susceptible)

    def _infected(self, day: int, within: int = INFECTIOUS_DAYS) -> np.ndarray:
        """Residents infected today, by the day they began and their city."""
        return self.tally.infections[max(day + 1 - within, 0) : day + 1]

    def _wane(self, day: int, mean_days: float, key: np.uint64) -> None:
        coverage = self.rollout.coverage
        if coverage.any():
            self._cohorts = np.union1d(self._cohorts, [PROTECTED])
        kernels.wane(self.people.susceptible, self._immune, 1 / mean_days, coverage, key)
        recovered = self._recovering[(day - INFECTIOUS_DAYS) % len(self._recovering)]
        self._immune += recovered
        recovered[:] = 0

    def _travel(self, day: int, key: np.uint64) -> None:
        scenario = self.scenario
        if any(day in (limit.days.start, limit.days.stop) for limit in scenario.limits):
            self._still_open[:] = 1
            for limit in scenario.limits:
                if day in limit.days:
                    self._still_open[limit.routes] *= 1 - limit.terms.reduction
        if len(self.flown) and self._infected(day, self._span).any():
            kernels.travel(
                self.people,
                self._cohorts,
                scenario.world.network,
                self._still_open,
                scenario.settings.symptomatic_travel,
                self.flown,
                self._counted[day % self._span],
                key,
            )

    def _import(self, day: int, key: np.uint64) -> None:
        """Infect any susceptible alike. They caught it yesterday, under yesterday's efficacy."""
        chance = self.scenario.imports[day - self._later] / np.maximum(self._count_susceptible(), 1)
        with np.errstate(divide="ignore"):
            by_city = -np.log1p(-np.minimum(chance, 1))
        self._infect(day, np.tile(by_city[:, None, None], (1, len(self._cohorts), 2)), key)

    def _vaccinate(self, day: int, key: np.uint64) -> None:
        if len(self._efficacy) == 1:
            return
        cohort = 2 + day % DAYS_TO_FULL_EFFICACY
        if cohort in self._cohorts:  # its last users have reached full efficacy
            for counts in self.people:
                counts[:, PROTECTED] += counts[:, cohort]
                counts[:, cohort] = 0
            self._cohorts = np.union1d(self._cohorts[self._cohorts != cohort], [PROTECTED])
        chance = self.rollout.chances(day, list(self._campaigns_starting(day)))
        if chance.any():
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
                    entry = {**entry, "day": scenario.period.first + day}
                yield campaign_of(entry, where, scenario.period, scenario.world)

    def _state(self, day: int) -> State:
        cities = self.scenario.world.cities
        population, infected = self._population.copy(), self._infected(day).sum(0)
        return State(
            cities=cities["city"].to_numpy(copy=True),
            countries=cities["country"].to_numpy(copy=True),
            population=population,
            susceptible=self.susceptible[day].copy(),
            infected=infected,
            recovered=population - self.susceptible[day] - infected,
            vaccinated=self.rollout.vaccinated,
        )

    def _transmit(self, day: int, key: np.uint64) -> None:
        settings = self.scenario.settings
        season = self.scenario.season[self.scenario.day_of_year[day]]
        transmission = self._transmission
        if self.scenario.cuts:
            transmission = transmission * self.contacts.factors(day, self._infected(day).sum(0))
        if self._unevenness:  # the most exposed go first, so those who are left are less so
            left = np.einsum("ckar->ca", self.people.susceptible) / self._first_susceptible
            transmission = transmission * left.clip(1e-9, 1)[:, None] ** self._unevenness
        hazard = kernels.exposure(
            self.people,
            self._cohorts,
            self._load[day % self._span],
            transmission,
            self._low + (self._high - self._low) * season,
            1 - settings.ve_infectiousness * self._efficacy,
            1 - settings.ve_susceptibility * self._efficacy,
        )
        kernels.recover(self.people, self._cohorts, day)
        self._infect(day + 1, hazard, key)

    def _infect(self, first_day: int, hazard: np.ndarray, key: np.uint64) -> None:
        settings = self.scenario.settings
        share = settings.symptomatic_share * (1 - settings.ve_symptoms * self._efficacy)
        before = self.people.susceptible.sum(1) if settings.waning_days else None
        kernels.infect(self.people, self._cohorts, first_day, hazard, share, self.tally, key)
        if before is not None:
            infected = before - self.people.susceptible.sum(1)
            self._recovering[first_day % len(self._recovering)] += infected


def _keys(seed: int, owner: tuple[int, ...], days: int) -> np.ndarray:
    """One for each step of each day. A longer run begins with the same ones."""
    steps, waning = (
        np.random.SeedSequence(seed, spawn_key=key).generate_state(count * days, np.uint64)
        for key, count in ((owner, 4), ((*owner, 1), 1))
    )
    return np.column_stack([steps.reshape(days, 4), waning])


def _names_nowhere(entry: Mapping) -> bool:
    """A rule that picks cities by some test will pick none on most days."""
    lists = [entry[key] for key in ("cities", "countries") if entry.get(key) is not None]
    return bool(lists) and all(np.size(names) == 0 for names in lists)


def _counts(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64)
