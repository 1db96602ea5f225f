"""The stochastic outbreak against theory, the equations, and its other method."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import design_for

from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import solve
from flustan.simulators.outbreak.ensemble import (
    chain_inputs,
    outcomes,
    simulate_outbreaks,
)
from flustan.simulators.outbreak.recording import new_key, people_ill

BASE = {
    "R0": 2.5,
    "susceptible": 0.8,
    "symptomatic": 0.6,
    "latent_days": 1.3,
    "infectious_days": 1.5,
    "seeds": 1,
}
WANING = {**BASE, "R0": 5, "protected": 0.5, "waning_days": 12}
METHODS = pytest.mark.parametrize("leaping", [False, True], ids=["exact", "leaping"])
CHAINS = pytest.mark.parametrize("known_only", [False, True], ids=["all", "symptomatic"])


def run(values, population, runs, days, leaping, completeness=1.0, seed=1, known_only=False):
    rows = pd.DataFrame([values] * runs)
    first, rates = chain_inputs(rows, population, completeness, known_only)
    return simulate_outbreaks(first, rates, days, leaping, seed)


def within_error(sample, expected):
    return abs(np.mean(sample) - expected) < 3.5 * stats.sem(sample)


@METHODS
@CHAINS
@pytest.mark.parametrize("seeds", [1, 3])
def test_extinction_chance_matches_the_branching_process(leaping, known_only, seeds):
    # A case causes a geometric number of cases with mean Re, so one seed dies out with 1/Re.
    result = outcomes(
        run({**BASE, "seeds": seeds}, 3000, 4000, 200, leaping, known_only=known_only)
    )
    assert result["ended"].all()
    assert within_error(result["waves"] == 0, (1 / 2.0) ** seeds)


@METHODS
@CHAINS
def test_final_size_matches_the_closed_form(leaping, known_only):
    population, seeds = 50_000, 200
    runs = run({**BASE, "seeds": seeds}, population, 200, 200, leaping, known_only=known_only)
    start = 0.8 * population
    # Where only the symptomatic transmit, a seed does so 1/0.6 times as much as an infection.
    worth = seeds / 0.6 if known_only else seeds

    def escape(total):
        return start * (1 - np.exp(-2.5 * (total + worth) / population)) - total

    assert within_error(runs.infections.sum(axis=1), optimize.brentq(escape, 1000, start))


@METHODS
def test_how_much_is_reported_does_not_change_the_epidemic(leaping):
    seen, unseen = (
        outcomes(run({**BASE, "symptomatic": share}, 800, 3000, 200, leaping, seed=seed))
        for seed, share in enumerate((1, 0.02))
    )
    for column in ("infections", "waves"):
        assert stats.ks_2samp(seen[column], unseen[column]).pvalue > 0.001, column
    assert unseen["cases"].sum() / unseen["infections"].sum() == pytest.approx(0.02, rel=0.05)


@CHAINS
@pytest.mark.parametrize(
    ("leaping", "population", "runs"), [(False, 400_000, 10), (True, 10**8, 50)]
)
def test_the_mean_of_large_runs_follows_the_equations(leaping, population, runs, known_only):
    values = {**WANING, "seeds": population // 200}
    people = {**values, "seeds": round(values["seeds"] / (1 if known_only else 0.6))}
    cases = run(people, population, runs, 80, leaping, 0.7, known_only=known_only).cases.mean(0)
    days = pd.DataFrame({"day": range(80), "cases": [1, 0] * 40})
    design = design_for("outbreak", days, population=population, drift=False)
    expected = 0.7 * np.diff(solve(design, counting_of(design), values)["onsets"])
    assert cases == pytest.approx(expected, abs=0.01 * expected.max())
    assert cases.sum() == pytest.approx(expected.sum(), rel=0.003)


def test_leaping_has_the_exact_methods_distribution_even_on_an_island():
    exact, leaps = (
        outcomes(run({**WANING, "seeds": 2}, 284, 4000, 80, each)) for each in (False, True)
    )
    for column in ("infections", "cases", "peak_day", "last_day", "waves"):
        assert stats.ks_2samp(exact[column].dropna(), leaps[column].dropna()).pvalue > 0.001, column


@METHODS
def test_people_are_conserved(leaping):
    result = run({**WANING, "seeds": 3}, 284, 500, 25, leaping)
    assert (result.last >= 0).all()
    assert (result.last.sum(axis=1) == 287).all()
    assert (result.last > 0).any(axis=0).all()


def test_people_ill_follow_the_two_stage_survival_curve():
    cases = np.zeros((1, 12), np.int64)
    cases[0, 0] = 10**8
    ill = people_ill(cases, np.array([3.0]), new_key(np.random.default_rng(1)))[0] / 10**8
    onsets = (np.arange(1000) + 0.5) / 1000
    expected = [stats.gamma.sf(day + 1 - onsets, 2, scale=1.5).mean() for day in range(12)]
    assert ill == pytest.approx(expected, abs=3e-4)
