"""The loop of sampling and checking, on the outbreak model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import DATA, codes, design_for

import flustan
from flustan.engine import attempts, runner
from flustan.engine.diagnostics import transition_findings
from flustan.engine.options import Sampling
from flustan.engine.sampling import sample
from flustan.engine.work import work_limit
from flustan.models import model_of

pytestmark = pytest.mark.chains


@pytest.fixture(scope="module")
def problem():
    return model_of("outbreak").problem(design_for("outbreak", DATA / "tristan-da-cunha.csv"))


def only_R0(values):
    return {"R0": values["R0"]}


def test_a_step_that_is_too_long_is_shortened():
    # Counts in the tens of thousands, nearly Poisson, show up a small error in the curve.
    truth = {"population": 5_000_000, "R0": 6, "dispersion": 1e5, "infectious_days": 1}
    made = flustan.simulate("data", set=truth, days=30, seed=1).tables["cases-simulated"]
    fix = {"susceptible": 1, "symptomatic": 1, "dispersion": 1e5, "infectious_days": 1}
    design = design_for("outbreak", made, fix, population=5_000_000, drift=False, late="none")
    coarse = replace(model_of("outbreak").problem(design), steps_per_day=1)
    sampled = sample(coarse, Sampling(seed=1, chains=2, draws=200, retry=False), only_R0)
    assert sampled.timing["attempts"] == 2
    assert sampled.solver_check["steps_per_day"] == 8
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
    assert (one.values["expected"] == two.values["expected"]).all()
    assert (one.values["R0"][0] != one.values["R0"][1]).any()


def test_a_refuted_model_is_not_retried(problem):
    reckless, options = replace(problem, adapt_delta=0.3), Sampling(seed=1, chains=2, draws=200)
    sampled = sample(reckless, options, only_R0, refuted=lambda _: True)
    assert sampled.timing["attempts"] == 1
    assert {"divergences", "not_retried"} <= codes(sampled)


def test_two_waves_fitted_as_one_are_not_retried():
    island = pd.read_csv(DATA / "tristan-da-cunha.csv")
    run = flustan.fit("outbreak", island, population=284, seed=1, warmup=100, draws=125)
    assert run.manifest["timing"]["attempts"] == 1
    assert {"effective_size", "more_cases_than_people", "not_retried"} <= codes(run)


def test_chains_stop_at_the_limit_with_the_draws_that_they_would_have_made(problem, monkeypatch):
    monkeypatch.setattr(runner, "cost_of_stiffness", lambda *_: 14.0)
    costly, options = problem, Sampling(seed=1, chains=2, draws=1000, retry=False)
    whole = sample(replace(problem, usual_stiffness=None), options, only_R0)
    one, two = (sample(costly, options, only_R0, jobs) for jobs in (1, 2))
    draws = one.values["R0"].shape[1]
    assert 50 <= draws < 1000
    assert (one.values["R0"] == whole.values["R0"][:, :draws]).all()
    assert (one.values["expected"] == two.values["expected"]).all()
    assert 14 * one.timing["gradients"] <= 2 * work_limit(options, problem)
    (finding,) = (each for each in one.findings if each.code == "cut_short")
    assert f"{draws} of its 1,000 draws" in finding.message
    assert "cut_short" not in codes(whole)
    allowed = sample(costly, options.model_copy(update={"work_limit": 30}), only_R0)
    assert (allowed.values["R0"] == whole.values["R0"]).all()


def test_a_retry_is_not_begun_without_the_work_to_finish_it(problem):
    reckless = replace(problem, adapt_delta=0.3)
    sampled = sample(reckless, Sampling(seed=1, chains=2, work_limit=1), only_R0)
    assert sampled.timing["attempts"] == 1
    assert sampled.values["R0"].shape == (2, 1000)
    assert "cut_short" in codes(sampled, "caution")


def test_the_papers_model_without_reinfection_fails_fast(tmp_path):
    run = flustan.fit("outbreak", DATA / "tristan-da-cunha.csv", fix={"protected": 1}, seed=11)
    assert run.verdict == "failed"
    assert {"cut_short", "coverage"} <= codes(run)
    assert "retried" not in codes(run)
    folder = run.save(tmp_path / "run")
    assert len(flustan.load(folder).draws) == len(run.draws) < 4000
    assert f"keeping {len(run.draws) // 4} draws" in (folder / "report.html").read_text()


def test_chains_that_nearly_suffice_go_on_from_where_they_stopped(problem, monkeypatch):
    def mixed_at_the_second_try():
        verdicts = iter([poorly_mixed(None)])
        return lambda _: next(verdicts, {"R0": np.random.default_rng(0).normal(size=(2, 250))})

    diverging(monkeypatch)
    options = Sampling(seed=1, chains=2, draws=250)
    once = sample(problem, options.model_copy(update={"retry": False}), mixed_at_the_second_try())
    assert "effective_size" in codes(once, "caution")
    longer = sample(problem, options, mixed_at_the_second_try())
    assert "effective_size" not in codes(longer)
    (finding,) = (each for each in longer.findings if each.code == "retried")
    assert finding.message.endswith("so the chains were run 2 times as long, and thinned.")
    assert longer.values["R0"].shape == (2, 250)
    assert (longer.values["R0"][:, :125] == once.values["R0"][:, 1::2]).all()
    assert len(np.unique(longer.values["stepsize__"][:, -1])) == 1


def diverging(monkeypatch, *shares):
    """Have the attempts judged as if these shares of their transitions had diverged."""
    left = iter(shares)
    monkeypatch.setattr(
        attempts, "transition_findings", lambda *_: transition_findings(next(left, 0), 0)
    )


def test_chains_resumed_with_shorter_steps_draw_from_the_same_posterior(problem, monkeypatch):
    usual = sample(problem, Sampling(seed=1, chains=2, retry=False), only_R0)
    diverging(monkeypatch, 0.01)
    resumed = sample(problem, Sampling(seed=1, chains=2), only_R0)
    (finding,) = (each for each in resumed.findings if each.code == "retried")
    assert "took smaller steps" in finding.message
    steps = np.unique(resumed.values["stepsize__"])
    assert steps == pytest.approx([0.6 * np.median(usual.values["stepsize__"])], rel=1e-4)
    assert not np.intersect1d(resumed.values["R0"][:, 10:], usual.values["R0"]).size
    logs = [np.log(each.values["R0"]) for each in (resumed, usual)]
    # Each has over 400 effective draws, so these are three standard errors.
    assert abs(logs[0].mean() - logs[1].mean()) < 0.21 * logs[1].std()
    assert logs[0].std() == pytest.approx(logs[1].std(), rel=0.15)


def test_resumed_chains_that_then_fail_start_again(problem, monkeypatch):
    diverging(monkeypatch, 0, 0.1)
    sampled = sample(problem, Sampling(seed=1, chains=2, draws=250, work_limit=30), poorly_mixed)
    assert sampled.timing["attempts"] == 4
    assert "cut_short" not in codes(sampled)


def poorly_mixed(_):
    """Each value is held for three draws, however the chains are thinned."""
    return {"R0": np.random.default_rng(0).normal(size=(2, 84)).repeat(3, axis=1)[:, :250]}
