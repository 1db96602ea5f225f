"""Matched histories against the paper's scores, and the particle filter against an exact sum."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

import flustan
from flustan.simulators.conditioned.ensemble import Searches, log_likelihood
from flustan.simulators.outbreak.ensemble import chain_inputs

FEW = {
    "R0": 3, "susceptible": 0.75, "symptomatic": 0.7, "protected": 0.4, "waning_days": 3,
    "latent_days": 1, "infectious_days": 1.5, "seeds": 1,
}  # fmt: skip
S, E1, E2, SICK, SILENT, R, T, L = range(8)


def moves(state, population, recorded):
    """(from, to, rate, whether it is a recorded onset), written out apart from the simulator."""
    alpha, gamma, nu, phi = 0.7, 2 / 1, 1 / 1.5, 2 / 3
    return [
        (S, E1, 3 * nu / (population * alpha) * state[SICK], 0),
        (E1, E2, gamma, 0),
        (E2, SICK, gamma * alpha * recorded, 1),
        (E2, SICK, gamma * alpha * (1 - recorded), 0),
        (E2, SILENT, gamma * (1 - alpha), 0),
        (SICK, R, nu, 0),
        (SILENT, R, nu, 0),
        (R, L, phi * 0.4, 0),
        (R, T, phi * 0.6, 0),
        (T, S, phi, 0),
    ]


def exact_log_likelihood(cases, background, recorded=0.8):
    """The master equation over every state of five people, with a counter of recorded onsets."""
    states, rates = [(3, 0, 0, 1, 0, 1, 0, 0)], []
    for origin, state in enumerate(states):
        for source, target, rate, counted in moves(state, 4, recorded):
            if state[source] and rate:
                after = tuple(n - (k == source) + (k == target) for k, n in enumerate(state))
                if after not in states:
                    states.append(after)
                rates.append((states.index(after), origin, rate * state[source], counted))
    to, origin, rate, counted = map(np.array, zip(*rates, strict=True))
    size = (len(states), len(states))
    quiet, loud = (sparse.csr_array((rate * (counted == k), (to, origin)), size) for k in (0, 1))
    quiet = quiet - sparse.diags_array((quiet + loud).sum(axis=0))
    chances = np.eye(len(states))[0]
    for count in cases:
        if count < 0:
            chances = expm_multiply(quiet + loud, chances)
            continue
        levels = count + 1
        generator = sparse.kron(np.eye(levels), quiet) + sparse.kron(np.eye(levels, k=-1), loud)
        by_onsets = expm_multiply(generator.tocsr(), np.pad(chances, (0, count * len(states))))
        chances = stats.poisson.pmf(count - np.arange(levels), background) @ by_onsets.reshape(
            levels, -1
        )
    return np.log(chances.sum())


def filtered(values, recorded, background, cases, particles):
    chain = chain_inputs(pd.DataFrame([values]), 4, recorded, True)
    search = Searches(*chain, np.array([background], float), np.array(cases), 1).of(0)
    return log_likelihood(search, particles, seed=1, where=2)


@pytest.mark.parametrize("background", [0, 0.3])
def test_the_particle_filter_matches_the_master_equation(background):
    cases = [0, 1, 2, -1, 0, 1, 0, 0]
    estimate, error = filtered(FEW, 0.8, background, cases, particles=4000)
    assert 0 < error < 0.03
    assert estimate == pytest.approx(exact_log_likelihood(cases, background), abs=4 * error)


def test_impossible_data_have_no_likelihood():
    once_only = {**FEW, "waning_days": np.inf}
    assert np.isnan(filtered(once_only, 1.0, 0, [0, 4], particles=10)[0])


@pytest.fixture(scope="module")
def at(tristan):
    return {
        point: flustan.simulate("conditioned", tristan, at=point, runs=100, particles=100, seed=1)
        for point in ("median", "q25", "q75")
    }


@pytest.mark.chains
def test_scores_are_near_the_papers_with_the_medians_clearly_best(at):
    scores = {point: simulation.results["score"] for point, simulation in at.items()}
    for point, paper in {"median": 124.5, "q25": 153.0, "q75": 163.6}.items():
        assert scores[point]["median"] == pytest.approx(paper, rel=0.1)
    assert scores["median"]["median"] < min(scores["q25"]["q25"], scores["q75"]["q25"])
    likelihoods = {point: each.results["log_likelihood"] for point, each in at.items()}
    assert max(likelihoods, key=likelihoods.get) == "median"


@pytest.mark.chains
def test_hidden_states_account_for_everyone_and_for_the_score(at):
    runs, states = at["median"].runs, at["median"].states
    assert (states[["S", "E1", "E2", "I", "A", "R", "T", "L"]].sum(axis=1) == 286).all()
    assert (states.query("day < 45")[["E1", "E2", "I"]].sum(axis=1) > 0).all()
    scores = np.log1p(states["tries"]).groupby(states["run"]).sum()
    assert scores.to_numpy() == pytest.approx(runs["score"].dropna().to_numpy())
    assert states["unrecorded"].sum() / len(scores) == pytest.approx(55, rel=0.15)


@pytest.mark.chains
def test_runs_that_give_up_have_no_score_and_a_caution(tristan, tmp_path):
    hopeless = flustan.simulate(
        "conditioned", tristan, set={"R0": 0.2}, runs=2, particles=10, seed=1
    )
    assert hopeless.runs["tries"].tolist() == [500_000] * 2
    assert hopeless.runs["score"].isna().all()
    assert hopeless.verdict == "caution"
    assert flustan.load(hopeless.save(tmp_path / "none")).states.empty
