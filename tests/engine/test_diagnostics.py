import numpy as np
import pytest

from flustan.engine.diagnostics import mixing, mixing_findings, transition_findings
from flustan.engine.pareto import smoothed
from flustan.engine.runner import Optimum
from flustan.engine.solver_check import solver_findings
from flustan.engine.starts import second_mode
from flustan.messages.findings import verdict_of


def autoregressive(correlation, chains=4, draws=2000):
    x = np.random.default_rng(1).normal(size=(chains, draws))
    for t in range(1, draws):
        x[:, t] = correlation * x[:, t - 1] + np.sqrt(1 - correlation**2) * x[:, t]
    return x


def test_effective_size_matches_the_closed_form_for_an_autoregression():
    table = mixing({"x": autoregressive(0.6), "fixed": np.ones((4, 2000))})
    assert table.loc["x", "ess_bulk"] == pytest.approx(8000 * 0.4 / 1.6, rel=0.15)
    assert table.loc["fixed"].isna().all()
    assert mixing_findings(table) == []


@pytest.mark.parametrize(("shift", "verdict"), [(0, "ok"), (0.4, "caution"), (2, "failed")])
def test_a_chain_that_sits_apart_is_caught(shift, verdict):
    x = autoregressive(0) + np.array([[shift], [0], [0], [0]])
    rhat = [each for each in mixing_findings(mixing({"x": x})) if each.code == "rhat"]
    assert verdict_of(rhat) == verdict


def test_one_chain_that_drifts_is_caught():
    x = autoregressive(0, chains=1) + np.linspace(0, 3, 2000)
    assert mixing({"x": x}).loc["x", "rhat"] > 1.05


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.002, "ok"), (0.003, "caution"), (0.06, "failed")]
)
def test_divergences_are_graded(share, verdict):
    assert verdict_of(transition_findings(share, saturated_share=0.5)) == verdict


def test_pareto_k_recovers_the_shape_of_heavy_tailed_weights():
    weights = np.random.default_rng(1).pareto(1 / 0.9, 40_000) + 1
    assert smoothed(np.log(weights))[1] == pytest.approx(0.9, abs=0.15)


@pytest.mark.parametrize("log_weights", [np.zeros(200), np.arange(20.0)])
def test_weights_with_no_tail_are_only_scaled(log_weights):
    weights, shape = smoothed(log_weights)
    assert np.isnan(shape)
    assert np.exp(weights) == pytest.approx(np.exp(log_weights) / np.exp(log_weights).sum())


@pytest.mark.parametrize(
    ("sd", "k", "verdict"),
    [(0.05, 2, "ok"), (0.2, 0.3, "caution"), (0.2, 0.8, "failed"), (np.nan, np.nan, "caution")],
)
def test_solver_errors_are_graded(sd, k, verdict):
    assert verdict_of(solver_findings({"sd": sd, "pareto_k": k, "solver": "fast"})) == verdict


@pytest.mark.parametrize(("place", "lp", "found"), [(9, -1, True), (1, -1, False), (9, -8, False)])
def test_a_rival_mode_is_one_that_is_good_and_unvisited(place, lp, found):
    optima = [Optimum({"R0_raw": np.zeros(1)}, 0), Optimum({"R0_raw": np.full(1, place)}, lp)]
    assert bool(second_mode(optima, {"R0_raw": autoregressive(0)[..., None]})) == found
