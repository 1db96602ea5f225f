"""The compiled steps of one day. People are counted in cells, never one by one.

A cohort is those vaccinated on one day. Infections are filed under their first infectious day,
modulo the days that they last, so that nothing is moved as they age. Equation numbers are those of
the supplement to Kenah et al. (2011).
"""

import math
from typing import NamedTuple

import numpy as np

from flustan.simulators.chance import at_least_one, binomial, exponential, restart, uniform
from flustan.simulators.jit import jit
from flustan.simulators.world.disease import COURSES

UNVACCINATED = 0  # a cohort
PROTECTED = 1  # the cohort of all vaccinated 28 days ago or more; the rest take turns after it
# Below this chance per pair, two terms of the series for log(1 - p) are right to 4 parts in 10^7.
_SMALL_CHANCE = 1e-3
_CELLS = 2 * 2 * COURSES  # of one city, cohort and first day
_CERTAIN = 50.0  # a hazard that nobody escapes, in place of infinity
_FEW = 150  # up to this many people, a draw each is quicker than a binomial for each course


class People(NamedTuple):
    susceptible: np.ndarray  # home city, cohort, age, risk
    infected: np.ndarray  # city where they are, cohort, first day, symptoms, age, course
    present: np.ndarray  # `infected` summed over its last three axes, to skip empty cells


class Tally(NamedTuple):
    """Residents' infections, wherever they go afterwards."""

    infections: np.ndarray  # day, city
    by_age: np.ndarray  # city, age
    symptomatic_by_city: np.ndarray  # city, age, risk
    symptomatic_by_day: np.ndarray  # day, age, risk


class Network(NamedTuple):
    """Routes, ordered by origin and then busiest first."""

    first: np.ndarray  # city i has routes first[i] to first[i + 1] - 1
    destination: np.ndarray
    below: np.ndarray  # the share of the origin's travellers on its earlier routes
    up_to: np.ndarray  # the same, with this route
    guide: np.ndarray  # for each of as many equal slices of (0, 1), the first route that reaches it
    leaving: np.ndarray  # by city: the daily chance of flying, equation 10 summed over routes


@jit
def travel(
    people: People,
    cohorts: np.ndarray,
    network: Network,
    still_open: np.ndarray,
    symptomatic_travel: float,
    flown: np.ndarray,
    counted: np.ndarray,
    key: np.uint64,
) -> None:
    """Fly infected people. A journey goes ahead with its route's chance `still_open`.

    `flown` counts those whose first day is among the `counted`.
    """
    infected, present = people.infected, people.present
    first, destination, below, up_to, guide, _ = network
    stream, border = np.zeros(1, np.uint64), np.zeros(1, np.uint64)
    last_origin = -1
    for cohort, origin, slot, symptoms, age, course, left in _departures(
        people, cohorts, network.leaving, symptomatic_travel, key
    ):
        if origin != last_origin:
            restart(stream, key, 3 * origin + 1)
            restart(border, key, 3 * origin + 2)
            last_origin = origin
        start, end = first[origin], first[origin + 1]
        untried = start
        while left > 0:
            # A binomial for each route that expects several; then a draw for each person left.
            rest = 1 - below[untried]
            share = up_to[untried] - below[untried]
            if left * share >= 3 * rest:
                route, party = untried, binomial(stream, left, share / rest)
                untried += 1
            else:
                point = 1 - rest * uniform(stream)
                route = max(untried, guide[min(start + int(point * (end - start)), end - 1)])
                while up_to[route] < point:
                    route += 1
                party = 1
            left -= party
            if still_open[route] < 1:
                party = binomial(border, party, still_open[route])
            infected[origin, cohort, slot, symptoms, age, course] -= party
            present[origin, cohort, slot] -= party
            infected[destination[route], cohort, slot, symptoms, age, course] += party
            present[destination[route], cohort, slot] += party
            flown[route] += party * counted[slot]


@jit
def _departures(
    people: People,
    cohorts: np.ndarray,
    leaving: np.ndarray,
    symptomatic_travel: float,
    key: np.uint64,
) -> list[tuple[int, int, int, int, int, int, int]]:
    """Who sets out from each cell. All are chosen before any lands, so that nobody flies twice."""
    infected, present = people.infected, people.present
    stream = np.zeros(1, np.uint64)
    parties = []
    for city in range(len(leaving)):
        if leaving[city] == 0 or not _anyone(present, cohorts, city):
            continue
        restart(stream, key, 3 * city)
        hazards = (
            min(-math.log1p(-leaving[city]), _CERTAIN),
            min(-math.log1p(-leaving[city] * symptomatic_travel), _CERTAIN),
        )
        clock = exponential(stream)
        for cohort in cohorts:
            for slot in range(present.shape[2]):
                if present[city, cohort, slot] == 0:
                    continue
                silent = 0
                for age in range(2):
                    for course in range(COURSES):
                        silent += infected[city, cohort, slot, 0, age, course]
                totals = silent, present[city, cohort, slot] - silent
                for symptoms in range(2):
                    hazard = hazards[symptoms]
                    if totals[symptoms] * hazard <= clock:
                        clock -= totals[symptoms] * hazard
                        continue
                    for age in range(2):
                        for course in range(COURSES):
                            n = infected[city, cohort, slot, symptoms, age, course]
                            if n * hazard > clock:
                                n = at_least_one(stream, n, hazard, clock)
                                parties.append((cohort, city, slot, symptoms, age, course, n))
                                clock = exponential(stream)
                            else:
                                clock -= n * hazard
    return parties


@jit
def _anyone(present: np.ndarray, cohorts: np.ndarray, city: int) -> bool:
    total = 0
    for cohort in cohorts:
        for slot in range(present.shape[2]):
            total += present[city, cohort, slot]
    return total > 0


@jit
def vaccinate(susceptible: np.ndarray, cohort: int, chance: np.ndarray, key: np.uint64) -> None:
    """Move each unvaccinated susceptible to `cohort` with `chance`, by city, age and risk."""
    stream = np.zeros(1, np.uint64)
    for city in range(len(chance)):
        restart(stream, key, city)
        for age in range(2):
            for risk in range(2):
                waiting = susceptible[city, UNVACCINATED, age, risk]
                n = binomial(stream, waiting, chance[city, age, risk])
                susceptible[city, UNVACCINATED, age, risk] -= n
                susceptible[city, cohort, age, risk] += n


@jit
def wane(
    susceptible: np.ndarray,
    immune: np.ndarray,
    chance: float,
    vaccinated: np.ndarray,
    key: np.uint64,
) -> None:
    """Make each of the `immune` susceptible with `chance`. A share `vaccinated` keep their vaccine.

    Both are by city, age and risk.
    """
    stream = np.zeros(1, np.uint64)
    for city in range(len(immune)):
        restart(stream, key, city)
        for age in range(2):
            for risk in range(2):
                n = binomial(stream, immune[city, age, risk], chance)
                immune[city, age, risk] -= n
                kept = binomial(stream, n, vaccinated[city, age, risk])
                susceptible[city, UNVACCINATED, age, risk] += n - kept
                if kept:
                    susceptible[city, PROTECTED, age, risk] += kept


@jit
def exposure(
    people: People,
    cohorts: np.ndarray,
    load: np.ndarray,
    transmission: np.ndarray,
    reproduction: np.ndarray,
    infectiousness: np.ndarray,
    susceptibility: np.ndarray,
) -> np.ndarray:
    """Minus the log of the chance of escape (equation 5), by city, place in `cohorts` and age.

    `load` is today's, for each of a city's cells. `reproduction` is by city, and the last two are
    by cohort.
    """
    cities, present = len(reproduction), people.present
    hazard = np.zeros((cities, len(cohorts), 2))
    cells = people.infected.reshape((cities, people.infected.shape[1], load.size))
    loads = load.ravel()
    highest = loads.max()
    weighted, squared = np.zeros(load.size), np.zeros(load.size)
    for city in range(cities):
        if not _anyone(present, cohorts, city):
            continue
        scale, strongest = reproduction[city], 0.0
        for source in range(2):
            strongest = max(strongest, transmission[city, source, 0], transmission[city, source, 1])
        if strongest * scale * highest >= _SMALL_CHANCE:
            for cohort in cohorts:
                for cell in range(load.size):
                    n = cells[city, cohort, cell]
                    if n == 0:
                        continue
                    shed, source = scale * loads[cell] * infectiousness[cohort], cell // COURSES % 2
                    for place in range(len(cohorts)):
                        for age in range(2):
                            beta = transmission[city, source, age] * susceptibility[cohorts[place]]
                            hazard[city, place, age] -= n * math.log1p(-min(shed * beta, 1.0))
            continue
        weighted[:], squared[:] = 0, 0
        for cohort in cohorts:
            weight = infectiousness[cohort]
            for slot in range(present.shape[2]):
                if present[city, cohort, slot] == 0:
                    continue
                for within in range(_CELLS):
                    at = np.uint64(slot * _CELLS + within)  # unsigned, so that the loop vectorises
                    weighted[at] += cells[city, cohort, at] * weight
                    squared[at] += cells[city, cohort, at] * weight * weight
        for source in range(2):
            total, squares = 0.0, 0.0
            for first in range(source * COURSES, load.size, 2 * COURSES):
                for cell in range(first, first + COURSES):
                    total += weighted[cell] * loads[cell]
                    squares += squared[cell] * loads[cell] ** 2
            for place in range(len(cohorts)):
                for age in range(2):
                    beta = scale * transmission[city, source, age] * susceptibility[cohorts[place]]
                    hazard[city, place, age] += beta * (total + beta * squares / 2)
    return hazard


@jit
def recover(people: People, cohorts: np.ndarray, day: int) -> None:
    """End the infections whose last day is `day`."""
    infected, present = people.infected, people.present
    slot = (day + 1) % present.shape[2]
    for city in range(len(present)):
        for cohort in cohorts:
            if present[city, cohort, slot]:
                present[city, cohort, slot] = 0
                for symptoms in range(2):
                    for age in range(2):
                        for course in range(COURSES):
                            infected[city, cohort, slot, symptoms, age, course] = 0


@jit
def infect(
    people: People,
    cohorts: np.ndarray,
    first_day: int,
    hazard: np.ndarray,
    symptomatic_share: np.ndarray,
    tally: Tally,
    key: np.uint64,
) -> None:
    """Draw who is infected (equation 6), who has symptoms (8), and each one's course."""
    susceptible, infected, present = people
    infections, by_age, symptomatic_by_city, symptomatic_by_day = tally
    stream = np.zeros(1, np.uint64)
    slot = first_day % present.shape[2]
    for city in range(len(hazard)):
        clock = -1.0  # not drawn yet
        for place in range(len(cohorts)):
            cohort = cohorts[place]
            for age in range(2):
                rate = hazard[city, place, age]
                if rate == 0:
                    continue
                if clock < 0:
                    restart(stream, key, city)
                    clock = exponential(stream)
                new, ill = 0, 0
                for risk in range(2):
                    n = susceptible[city, cohort, age, risk]
                    if n * rate > clock:
                        n = at_least_one(stream, n, rate, clock)
                        clock = exponential(stream)
                        cases = binomial(stream, n, symptomatic_share[cohort])
                        susceptible[city, cohort, age, risk] -= n
                        symptomatic_by_city[city, age, risk] += cases
                        symptomatic_by_day[first_day, age, risk] += cases
                        new += n
                        ill += cases
                    elif n > 0:
                        clock -= n * rate
                if new == 0:
                    continue
                infections[first_day, city] += new
                by_age[city, age] += new
                present[city, cohort, slot] += new
                for symptoms in range(2):
                    left = ill if symptoms else new - ill
                    course = 0
                    while left > _FEW:
                        n = binomial(stream, left, 1 / (COURSES - course))
                        infected[city, cohort, slot, symptoms, age, course] += n
                        left -= n
                        course += 1
                    for _ in range(left):
                        drawn = course + int(uniform(stream) * (COURSES - course))
                        infected[city, cohort, slot, symptoms, age, drawn] += 1
