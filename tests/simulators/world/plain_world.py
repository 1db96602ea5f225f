"""The world model as Kenah et al. (2011) print it, in plain NumPy, to test the fast one against.

It shares no code with flustan. Every cohort is kept for ever, infections are moved along as they
age, and each equation is written out in full. benchmarks/world.py times it too.
"""

import numpy as np

LOAD = np.array(  # course, day
    [
        [2, 5.5, 4, 5.5, 3, 0.5],
        [1, 6, 3, 1.5, 3.5, 1.3],
        [2.5, 5, 5, 3, 5.5, 3.5],
        [3.5, 5.5, 6.5, 5.5, 3.5, 4],
        [2.5, 3, 6.5, 6.5, 2, 0.8],
        [4, 5, 5.5, 7.5, 5.5, 1.3],
    ]
)
NEXT_GENERATION = np.array([[1.8, 0.5], [0.5, 0.2]])


def ramp(days):
    if days < 14:
        return 0.5 * max(days, 0) / 14
    return min(1, 0.5 + 0.5 * max(days - 21, 0) / 7)


def simulate(people, travellers, reproduction, imports, coverage, days, rng):
    """Residents' infections by day, city and age, and their symptomatic cases by city.

    `people` is by city and age. `travellers(day)` is by origin and destination, and
    `reproduction(day)` by city. `imports` and `coverage` map days to values by city.
    """
    cities = len(people)
    susceptible = {None: people.copy()}  # by day of vaccination
    infected = {None: np.zeros((cities, 2, 2, 6, 6), int)}  # city, age, symptoms, course, day
    infections, symptomatic = np.zeros((days + 2, cities, 2), int), np.zeros(cities, int)
    matrix = NEXT_GENERATION / np.linalg.eigvals(NEXT_GENERATION).max()
    beta = matrix / people[:, None, :] / (LOAD.sum(1).mean() * (2 / 3 + 0.5 / 3))

    def efficacy(cohort, day):
        return 0 if cohort is None else ramp(day - cohort)

    def infect(cohort, chance, first_day):
        new = rng.binomial(susceptible[cohort], chance)
        ill = rng.binomial(new, 2 / 3 * (1 - 0.667 * efficacy(cohort, first_day - 1)))
        susceptible[cohort] -= new
        infections[first_day] += new
        symptomatic[:] += ill.sum(1) * (first_day <= days)
        infected[cohort][..., 0] += rng.multinomial(np.stack([new - ill, ill], 2), [1 / 6] * 6)

    for day in range(days + 1):
        flying = travellers(day) / people.sum(1)[:, None]
        for cohort, cells in infected.items():
            landed = np.zeros_like(cells)
            for city in np.flatnonzero(cells.any((1, 2, 3, 4))):
                for symptoms, willing in enumerate([1, 0.25]):
                    chances = [*(willing * flying[city]), 0]  # the last takes those who stay
                    went = rng.multinomial(cells[city, :, symptoms], chances)
                    landed[:, :, symptoms] += np.moveaxis(went[..., :-1], -1, 0)
                    landed[city, :, symptoms] += went[..., -1]
            infected[cohort] = landed

        if day in imports:
            chance = imports[day] / sum(susceptible.values()).sum(1)
            for cohort in susceptible:
                infect(cohort, chance[:, None], day)

        if day in coverage:
            susceptible[day] = rng.binomial(susceptible[None], coverage[day][:, None])
            susceptible[None] -= susceptible[day]
            infected[day] = np.zeros_like(infected[None])

        shedding = np.stack([0.5 * LOAD, LOAD])
        per_pair = np.einsum("c,cij,svd->cisvdj", reproduction(day), beta, shedding)
        escape = {cohort: np.ones((cities, 2)) for cohort in susceptible}
        for target in susceptible:
            for source, cells in infected.items():
                p = per_pair * (1 - 0.4 * efficacy(source, day)) * (1 - 0.4 * efficacy(target, day))
                escape[target] *= ((1 - p) ** cells[..., None]).prod((1, 2, 3, 4))
        for cohort, cells in infected.items():
            cells[..., 1:] = cells[..., :-1].copy()
            cells[..., 0] = 0
            infect(cohort, 1 - escape[cohort], day + 1)
    return infections[:-1], symptomatic
