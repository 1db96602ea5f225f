"""The Stan program and its approximation, against plain calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models.seasonal import country, plain_filter
from support import codes, design_for

import flustan
from flustan.engine.runner import PREDICTIONS, running
from flustan.engine.stan_csv import Output
from flustan.models import model_of

VALUES = {"sd_u": 0.1, "sd_v": 0.08, "sd_x": 0.04, "sd_n": 0.03, "rho_u": 0.6, "rho_v": 0.8}
VALUES |= {"noise": 0.07, "sd_by_size": 0.1, "noise_by_size": 0.3}
VALUES |= {"season_sd": 0.15, "slip_share": 0.015}


@pytest.fixture(scope="module")
def awkward():
    """With versions, gaps, a slip, a place that joins late and one with other illness."""
    rows = country.admissions().query("location != 'US'")
    rows = rows[(rows["location"] != "30") | (rows["date"] > "2024-10-01")]
    rows = rows[~rows["date"].between("2024-05-01", "2024-08-20")]
    rows.loc[rows["location"] == "12", "value"] += 400
    rows.loc[(rows["location"] == "06") & (rows["date"] == "2024-01-06"), "value"] *= 3
    return country.versions(rows, "2024-12-01", "2025-01-11")


def held(data, **free):
    fixed = {name: value for name, value in VALUES.items() if name not in free}
    design = design_for("seasonal", data, fix=fixed, prior=free)
    return model_of("seasonal").problem(design)


def test_the_filter_by_place_is_the_dense_filter(awkward):
    problem = held(awkward, noise="uniform(0, 0.14)")
    data = {**problem.data, "each": 20_000}
    assert data["doubt"].any() and not data["sized"].all() and data["amplitude"].min() < 0.7
    log_lik, mean, covariance = plain_filter.filtered(data, VALUES)
    with running(replace(problem, data=data)) as runner:
        point = Output(["noise_raw.1"], np.zeros((1, 1)))
        found = runner.generate_at(point, PREDICTIONS, 1)
    assert found["log_lik"][0] == pytest.approx(log_lik, abs=5e-3)  # three Newton steps
    states, sds = found["state"][0], np.sqrt(np.diag(covariance))
    assert np.abs((states.mean(axis=0) - mean) / sds).max() < 0.03  # 4 standard errors
    assert np.abs((np.cov(states.T) - covariance) / np.outer(sds, sds)).max() < 0.04


@pytest.mark.slow
def test_the_approximation_is_the_posterior_that_a_grid_gives(awkward):
    free = {"sd_u": "lognormal(log 0.12, 0.4)", "sd_x": "lognormal(log 0.05, 0.4)"}
    problem = held(awkward, **free)
    grid = np.stack(np.meshgrid(np.linspace(-4.4, -2.4, 25), np.linspace(-6, -2.8, 25)), -1)
    points = Output(["sd_u_raw.1", "sd_x_raw.1"], grid.reshape(-1, 2))
    with running(problem) as runner:
        found = runner.generate_at(points, 1, 1)
    weights = np.exp(found["log_posterior"] - found["log_posterior"].max())
    edges = weights.reshape(25, 25)
    assert max(edges[[0, -1]].max(), edges[:, [0, -1]].max()) < 1e-3
    fixed = {name: value for name, value in VALUES.items() if name not in free}
    run = flustan.fit("seasonal", awkward, fix=fixed, prior=free, seed=1)
    error = run.manifest["approximation"]["effective_size"] ** -0.5
    for name in free:
        mean = np.average(found[name], weights=weights)
        sd = np.average((found[name] - mean) ** 2, weights=weights) ** 0.5
        assert run.draws[name].mean() == pytest.approx(mean, abs=3 * error * sd)
        assert run.draws[name].std() == pytest.approx(sd, rel=3 * error)


@pytest.mark.slow
def test_a_posterior_that_is_no_bell_gets_a_caution():
    few = country.admissions(years=(2024,)).query("location != 'US'")
    names = ("sd_u", "sd_v", "sd_x", "sd_n", "noise")
    vague = dict.fromkeys(names, "lognormal(log 0.01, 4)")
    run = flustan.fit("seasonal", few, prior=vague, draws=100, retry=False, seed=1)
    assert "approximation" in codes(run) - codes(run, "note")


@pytest.mark.slow
def test_the_values_behind_simulated_data_are_recovered(tmp_path):
    people = {f"place {n}": 2e6 * 1.3 ** (n % 8) for n in range(16)}
    country.admissions(people=people).to_csv(tmp_path / "like.csv", index=False)
    truth = {**VALUES, "sd_u": 0.2, "rho_u": 0.45, "noise": 0.15, "sd_v": 0.06}
    made = flustan.simulate("data", model="seasonal", like=tmp_path / "like.csv", set=truth, seed=1)
    run = flustan.fit("seasonal", made.tables["counts-simulated"], seed=1)
    rows = run.summary.set_index("variable").loc[list(truth)].query("sd > 0")
    misses = (rows["mean"] - pd.Series(truth)[rows.index]) / rows["sd"]
    assert misses.abs().max() < 3, misses
    assert (
        rows.loc["sd_u", "q2.5"] > 0.12 and rows.loc["noise", "q2.5"] > 0.06
    )  # the priors' medians


@pytest.mark.slow
def test_hundreds_of_small_places_do_not_inflate_the_shared_steps():
    """An error in each place's likelihood that favours a wide prediction adds up over them."""
    people = {f"place {n}": 1e5 * 1.5 ** (n % 6) for n in range(300)}
    rows = country.admissions(years=(2024,), people=people)
    fixed = {name: value for name, value in VALUES.items() if name not in ("sd_v", "sd_n")}
    run = flustan.fit("seasonal", rows, fix=fixed, as_of="2025-03-01", draws=100, seed=1)
    growth = np.log(rows.query("location == 'US' and date < '2025-03-01'")["value"]).diff()[4:]
    assert run.draws["sd_n"].median() < growth.diff().std()
    assert run.draws["sd_v"].median() < 2 * growth.diff().std()
