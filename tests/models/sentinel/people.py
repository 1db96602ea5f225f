"""Reports made by infecting, swabbing and bleeding people, with nothing from the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

PEOPLE = 2_000_000
SEEDED = pd.Timestamp("2024-10-07")
FOUR_AGES = ("0-4", "5-14", "15-64", "65+")
_A_DAY = 20  # steps


@dataclass(frozen=True)
class Virus:
    Re: float = 1.4
    seeds: int = 100
    susceptible: float = 1.0


def daily_infections(rng, virus, people, contacts, weeks, lowered=(0, 1)):
    """(day, age): a stochastic epidemic with the default stage lengths and infectivities."""
    susceptible = np.rint(people * virus.susceptible).astype(int)
    stages = np.zeros((4, len(people)), int)
    stages[2] = rng.multinomial(virus.seeds, people / people.sum())
    leaving = np.array([[2], [2], [1 / 1.2], [1 / 1.2]]) / _A_DAY  # each stage has its mean length
    each = virus.Re / (virus.susceptible * np.linalg.eigvals(contacts).real.max()) / 1.2 / _A_DAY
    infectivity, infections = each * np.array([0, 0, 1.677, 1]) / 2.677, []
    for step in range(7 * weeks * _A_DAY):
        if step == lowered[0] * _A_DAY:
            infectivity = infectivity * lowered[1]
        infections.append(rng.binomial(susceptible, contacts @ (infectivity @ stages / people)))
        moved = rng.binomial(stages, leaving)
        susceptible = susceptible - infections[-1]
        stages = stages - moved + [infections[-1], *moved[:3]]
    return np.reshape(infections, (7 * weeks, _A_DAY, -1)).sum(axis=1)


def reports(
    rng,
    viruses=None,
    swabs=20,
    other=600,
    reported=0.01,
    ages=("all",),
    people=None,
    contacts=None,
    weeks=22,
    subtyped=1.0,
    found=1.0,
    sera=0,
    lowered=(0, 1),
):
    """Keywords for `fit`, and the share that each virus infected. The ages share the swabs.

    `other`, the ILI a week that is not influenza, may be by age, or by week and age; and `reported`
    by age. A swab finds influenza with the chance `found`. Surveys of `sera`, before and after,
    find those who were immune, and nine in ten of the infected. From the first of `lowered`, a day,
    transmission is multiplied by the second.
    """
    viruses = viruses or {"": Virus()}
    people = np.full(len(ages), PEOPLE / len(ages)) if people is None else np.array(people)
    shares = people / people.sum()
    contacts = np.tile(shares, (len(ages), 1)) if contacts is None else contacts
    daily = np.array(
        [daily_infections(rng, v, people, contacts, weeks, lowered) for v in viruses.values()]
    )
    influenza = rng.binomial(daily.reshape(len(viruses), weeks, 7, -1).sum(axis=2), reported)
    ili = influenza.sum(axis=0) + rng.poisson(np.multiply(other, shares), influenza.shape[1:])
    causes = np.column_stack([*influenza.sum(axis=2), (ili - influenza.sum(axis=0)).sum(axis=1)])
    tested = np.minimum(swabs, ili.sum(axis=1))
    drawn = [rng.multivariate_hypergeometric(*week) for week in zip(causes, tested, strict=True)]
    positive = rng.binomial(np.array(drawn)[:, :-1], found)

    ends = pd.date_range(SEEDED + pd.Timedelta(days=6), periods=weeks, freq="7D")
    table = {"week": ends.repeat(len(ages)), "age": np.tile(ages, weeks), "ili": ili.ravel()}
    tests = pd.DataFrame({"week": ends, "tested": tested, "positive": positive.sum(axis=1)})
    for name, count in zip(viruses, positive.T, strict=True):
        if name:
            tests[name] = rng.binomial(count, subtyped if name.startswith("H") else 1)
    if subtyped < 1:
        tests["A unsubtyped"] = tests["positive"] - tests[list(viruses)].sum(axis=1)
    keywords = {
        "data": pd.DataFrame(table)[len(ages) :],
        "swabs": tests[1:],
        "seeded": SEEDED.date(),
        "ages": pd.DataFrame({"age": ages, "population": people}),
    }
    if sera:
        keywords["sera"] = pd.concat(
            _surveys(rng, virus, own / people, ages, np.rint(sera * shares).astype(int), name)
            for (name, virus), own in zip(viruses.items(), daily, strict=True)
        )
    return keywords, dict(zip(viruses, daily.sum(axis=(1, 2)) / people.sum(), strict=True))


def _surveys(rng, virus, daily, ages, sizes, name):
    rounds = []
    for day in (7, len(daily) + 6):
        immune = rng.binomial(sizes, 1 - virus.susceptible)
        infected = rng.binomial(
            sizes - immune, daily[: max(day - 14, 0)].sum(0) / virus.susceptible
        )
        counts = {"age": ages, "n": sizes, "positive": immune + rng.binomial(infected, 0.9)}
        rounds.append(pd.DataFrame({"date": SEEDED + pd.Timedelta(days=day), **counts}))
    return pd.concat(rounds).assign(**({"subtype": name} if name else {}))
