"""Reports made by infecting, counting and swabbing people, with nothing from the likelihood."""

import numpy as np
import pandas as pd

PEOPLE = 2_000_000
SEEDED = pd.Timestamp("2024-10-07")
WEEKS = 22
_STEP = 1 / 20  # of a day


def weekly_infections(rng, Re):
    """A stochastic epidemic with the default stage lengths and infectivities."""
    susceptible, stages = PEOPLE, np.array([0, 0, 100, 0])
    leaving = np.array([2, 2, 1 / 1.2, 1 / 1.2]) * _STEP  # so that each stage has its mean length
    infectivity = np.array([0, 0, 1.677, 1]) / 2.677 * Re / 1.2 * _STEP / PEOPLE
    infections = []
    for _ in range(round(7 * WEEKS / _STEP)):
        infections.append(rng.binomial(susceptible, infectivity @ stages))
        moved = rng.binomial(stages, leaving)
        susceptible, stages = (
            susceptible - infections[-1],
            stages - moved + [infections[-1], *moved[:3]],
        )
    return np.reshape(infections, (WEEKS, -1)).sum(axis=1)


def reports(rng, Re=1.4, swabs=20, other=600, reported=0.01, ages=("all",)):
    """Keywords for `fit`, and the share infected. The ages share the swabs.

    They are alike, unless `other`, the ILI a week that is not influenza, has a value for each.
    """
    infections = weekly_infections(rng, Re)
    alike = np.full(len(ages), 1 / len(ages))
    influenza = rng.multinomial(rng.binomial(infections, reported), alike)
    ili = influenza + rng.poisson(np.multiply(other, alike), influenza.shape)
    tested = np.minimum(swabs, ili.sum(axis=1))
    positive = rng.hypergeometric(influenza.sum(axis=1), (ili - influenza).sum(axis=1), tested)
    weeks = pd.date_range(SEEDED + pd.Timedelta(days=6), periods=WEEKS, freq="7D")
    table = {"week": weeks.repeat(len(ages)), "age": np.tile(ages, WEEKS), "ili": ili.ravel()}
    keywords = {
        "data": pd.DataFrame(table)[len(ages) :],
        "swabs": pd.DataFrame({"week": weeks, "tested": tested, "positive": positive})[1:],
        "seeded": SEEDED.date(),
        "population": PEOPLE,
    }
    if len(ages) > 1:
        keywords["ages"] = pd.DataFrame({"age": ages, "population": PEOPLE * alike})
    return keywords, infections.sum() / PEOPLE
