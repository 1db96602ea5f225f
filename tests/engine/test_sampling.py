"""The loop of sampling and checking, on the outbreak model."""

from dataclasses import replace

import pytest
from support import DATA, codes, design_for

import flustan
from flustan.engine.options import Sampling
from flustan.engine.sampling import sample
from flustan.models import model_of


@pytest.fixture(scope="module")
def problem():
    return model_of("outbreak").problem(design_for("outbreak", DATA / "tristan-da-cunha.csv"))


def only_R0(values):
    return {"R0": values["R0"]}


def test_a_step_that_is_too_long_is_halved():
    # Counts in the tens of thousands, nearly Poisson, show up a small error in the curve.
    truth = {"population": 5_000_000, "R0": 6, "dispersion": 1e5, "infectious_days": 1}
    made = flustan.simulate("data", set=truth, days=30, seed=1).tables["cases-simulated"]
    fix = {"susceptible": 1, "symptomatic": 1, "dispersion": 1e5, "infectious_days": 1}
    design = design_for("outbreak", made, fix, population=5_000_000)
    coarse = replace(model_of("outbreak").problem(design), steps_per_day=1)
    sampled = sample(coarse, Sampling(seed=1, chains=2, draws=200, retry=False), only_R0)
    assert sampled.timing["attempts"] > 1
    assert sampled.solver_check["steps_per_day"] == 2 ** (sampled.timing["attempts"] - 1)
    assert sampled.solver_check["sd"] <= 0.1


def test_divergences_bring_a_retry_unless_it_is_turned_off(problem):
    reckless = replace(problem, adapt_delta=0.3)
    options = Sampling(seed=1, chains=2, draws=200)
    once = sample(reckless, options.model_copy(update={"retry": False}), only_R0)
    assert once.timing["attempts"] == 1
    assert "divergences" in codes(once) - codes(once, "note")
    again = sample(reckless, options, only_R0)
    assert "retried" in codes(again)
    assert "divergences" not in codes(again) - codes(again, "note")
    assert again.values["R0"].shape == (2, 200)


def test_draws_do_not_depend_on_the_number_of_cores(problem):
    options = Sampling(seed=1, chains=2, warmup=100, draws=50, retry=False)
    one, two = (sample(problem, options, only_R0, jobs) for jobs in (1, 2))
    assert (one.values["predicted"] == two.values["predicted"]).all()
    assert (one.values["R0"][0] != one.values["R0"][1]).any()
