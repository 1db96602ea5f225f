"""Simulated arrivals, and how well the later half is foretold from the earlier."""

import numpy as np
import pandas as pd

import flustan

START = pd.Timestamp("2025-01-10")
DELAYS = {
    "gamma": lambda rng, mean, size: rng.gamma(4, mean / 4, size),  # as the weights assume
    "fixed": lambda rng, mean, size: np.full(size, mean),
    "exponential": lambda rng, mean, size: rng.exponential(mean, size),
}


def sightings(scenario, Re, kind, seed, delay=8.0, law="gamma"):
    """Of a pandemic that begins on START, in order of date."""
    given = {"Re": Re, "start": START.date()}
    run = flustan.simulate("world", scenario=scenario, set=given, runs=1, seed=seed, states=False)
    days = run.cities.groupby(kind)["arrival_day"].min().dropna().astype(int)
    days += np.rint(DELAYS[law](np.random.default_rng(seed), delay, len(days)))
    return (START + pd.to_timedelta(days, "D")).rename("date").sort_values().reset_index()


def held_back(simulation, table, days):
    """Each unseen place's `chance` of a case within so many days, and whether it was `seen`."""
    kind, as_of = table.columns[0], pd.Timestamp(simulation.results["arrivals"]["as_of"])
    seen = table.loc[table["date"] <= as_of + pd.Timedelta(days=days), kind]
    rows = simulation.next
    return pd.DataFrame({"chance": rows[f"chance_{days}_days"], "seen": rows[kind].isin(seen)})


def skill(rows):
    """The share of the Brier score that is saved, against knowing only how many will be seen."""
    return 1 - ((rows["chance"] - rows["seen"]) ** 2).mean() / rows["seen"].var(ddof=0)
