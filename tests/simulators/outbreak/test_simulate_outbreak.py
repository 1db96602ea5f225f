"""How `simulate outbreak` starts its runs and who transmits, against branching-process theory."""

import numpy as np
import pytest
from scipy import stats
from support import FIXTURES, codes

import flustan
from flustan.api.runs import Run

SUBCRITICAL = {"population": 100_000, "R0": 0.8, "seeds": 5, "symptomatic": 0.01}


def within_error(sample, expected):
    return abs(np.mean(sample) - expected) < 3.5 * stats.sem(sample)


def infections(run=None, **given):
    options = {"days": 365, "runs": 2000, "method": "exact", "seed": 1}
    return flustan.simulate("outbreak", run, set=given, **options).runs["infections"]


@pytest.fixture(scope="module")
def small_seed():
    """200,000 people, Re 1.5, 2% of infections counted, and a peak near day 84."""
    table = FIXTURES / "faults" / "small-seed-simulated.csv"
    return flustan.fit("outbreak", table, population=200_000, fix={"susceptible": 1}, seed=1)


def test_five_people_at_R0_below_one_infect_twenty_however_few_are_reported():
    assert within_error(infections(**SUBCRITICAL), 5 * 0.8 / (1 - 0.8))


def test_one_person_dies_out_with_the_chance_of_theory_however_few_are_reported():
    given = {"population": 800, "R0": 1.8, "seeds": 1, "symptomatic": 0.02}
    results = flustan.simulate("outbreak", set=given, runs=4000, seed=1).results
    assert results["early_extinction"] == pytest.approx(1 / 1.8, abs=0.025)


@pytest.mark.chains
def test_the_papers_chain_is_a_choice_that_the_island_makes(tristan):
    paper = flustan.simulate("outbreak", set={**SUBCRITICAL, "transmitters": "symptomatic"}, seed=1)
    assert paper.runs["infections"].mean() > 1000
    assert "few_transmit" in codes(paper, "caution")
    island = flustan.simulate("outbreak", tristan, runs=20, seed=1)
    assert island.manifest["settings"]["transmitters"] == "symptomatic"
    assert island.results["infectious_at_the_start"] == 2
    with pytest.raises(flustan.InputError, match="always uses the paper's chain"):
        flustan.simulate("conditioned", tristan, set={"transmitters": "all"})


@pytest.mark.chains
def test_a_fits_seeds_stand_for_more_people_and_set_seeds_are_people(small_seed):
    draws = small_seed.draws.assign(seeds=0.25, symptomatic=0.1)
    fit = Run(**{**vars(small_seed), "draws": draws})
    # At Re 0.5 each infectious person leads to one infection, on average.
    assert within_error(infections(fit, Re=0.5), 2.5)
    assert within_error(infections(fit, Re=0.5, symptomatic=1), 2.5)
    assert within_error(infections(fit, Re=0.5, seeds=7), 7)
    assert within_error(infections(fit, Re=0.5, seeds=0.5), 0.5)


@pytest.mark.chains
def test_runs_from_less_than_one_person_peak_when_the_data_do(small_seed):
    simulation = flustan.simulate("outbreak", small_seed, runs=600, seed=1)
    took_off = simulation.runs.query("waves > 0")
    assert took_off["peak_day"].median() == pytest.approx(84, abs=5)
    assert took_off["cases"].median() == pytest.approx(2218, rel=0.1)
    assert simulation.results["early_extinction"] == pytest.approx(1 / 1.5, abs=0.07)
    assert "late_start" in codes(simulation)
