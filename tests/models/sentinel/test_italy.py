"""The bundled example, from the command to the page, and what starts from its run."""

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import ITALY, refit
from support import cli, codes, design_for

import flustan
from flustan.api.pages import headlines_of
from flustan.engine.runner import running
from flustan.engine.starts import find_modes
from flustan.models.mixing import build
from flustan.models.sentinel.generator import expected_influenza_ili
from flustan.models.sentinel.program import problem

QUICK = {"chains": 2, "warmup": 150, "draws": 200, "retry": False, "seed": 1}


def medians(run):
    return run.summary.set_index("variable")["median"]


def reported(run):
    return medians(run).filter(regex="^reported").to_numpy()


@pytest.fixture(scope="module")
def variants(italy):
    others = {
        "age, Poisson": {"overdispersion": False},
        "constant": {"reporting": "constant"},
        "constant, Poisson": {"reporting": "constant", "overdispersion": False},
    }
    fits = {name: flustan.fit("sentinel", ITALY, **each, **QUICK) for name, each in others.items()}
    return {"age": italy, **fits}


@pytest.mark.chains
def test_example_converges_with_re_near_the_papers(italy):
    assert italy.verdict == "ok"
    assert medians(italy)["Re"] == pytest.approx(1.32, abs=0.01)
    assert italy.manifest["solver_check"]["steps_per_day"] == 1
    assert italy.criteria["observations"] == 9


@pytest.mark.parametrize(
    ("reporting", "Re", "seeds", "shares", "dispersion"),
    [
        ("constant", 1.365, 636, [0.100], None),
        ("constant", 1.318, 2372, [0.183], 2.24),
        ("age", 1.418, 145, [0.237, 0.235, 0.065, 0.042], None),
        ("age", 1.322, 2216, [0.316, 0.247, 0.081, 0.068], 11.8),
    ],
)
def test_variants_have_the_maximum_likelihood_of_a_separate_implementation(
    reporting, Re, seeds, shares, dispersion, monkeypatch
):
    monkeypatch.setattr(build, "reciprocal", lambda contacts, people: contacts)  # as it had them
    design = design_for("sentinel", ITALY, reporting=reporting, overdispersion=bool(dispersion))
    with running(problem(design)) as runner:
        mode = find_modes(runner, np.random.default_rng(1))[1][0]
        best = runner.evaluate(runner.optimise([mode.point], use_priors=False)[0].point)
    assert best["Re"] == pytest.approx(Re, abs=0.001)
    assert best["seeds"] == pytest.approx(seeds, rel=0.005)
    assert best["reported"] == pytest.approx(shares, abs=0.001)
    if dispersion:
        assert best["dispersion"] == pytest.approx(dispersion, rel=0.01)


@pytest.mark.chains
def test_overdispersion_ranks_first_and_then_reporting_by_age(variants):
    table = flustan.compare(variants)
    order = ["age", "constant", "age, Poisson", "constant, Poisson"]
    assert list(table["run"]) == list(table.sort_values("dic")["run"]) == order


@pytest.mark.chains
@pytest.mark.parametrize(
    ("variant", "reporting"),
    [("baseline", "time"), ("susceptibility", "constant"), ("immunity", "age")],
)
def test_the_other_variants_and_kinds_of_reporting_converge(italy, variant, reporting):
    run = flustan.fit("sentinel", ITALY, variant=variant, reporting=reporting, **QUICK)
    assert run.summary["rhat"].max() < 1.05
    assert 1.2 < medians(run)["Re"] < 1.55
    assert ("trend_weakly_identified" in codes(run)) == (reporting == "time")
    if (variant, reporting) == ("immunity", "age"):
        assert medians(run)["Re"] == pytest.approx(medians(italy)["Re"], abs=0.005)
        assert np.mean(reported(run) / reported(italy)) == pytest.approx(1.08, abs=0.04)


@pytest.mark.chains
def test_page_has_the_figures_by_age(italy_folder):
    figures = {file.stem for file in (italy_folder / "figures").iterdir()}
    assert {"influenza-ili", "infections", "Rt"} <= figures
    page = (italy_folder / "report.html").read_text()
    assert "reconstruction" in page and "School holidays are shaded" in page


@pytest.mark.chains
def test_rt_is_re_in_term_and_lower_in_the_holidays(italy):
    Rt = italy.series[italy.series["series"] == "Rt"].set_index("date")["median"]
    assert Rt["2009-09-14"] == pytest.approx(medians(italy)["Re"], abs=0.01)
    assert Rt["2009-09-13"] < 0.85 * Rt["2009-09-14"]


@pytest.mark.chains
def test_world_simulation_starts_from_the_run(italy, italy_folder, tmp_path):
    options = ["--runs", 2, "--set", "days=20", "--seed", 1, "--no-report", "--jobs", 1]
    result = cli("simulate", "world", "--from", italy_folder, "--out", tmp_path / "world", *options)
    assert result.exit_code == 0, result.stderr
    used = pd.read_csv(tmp_path / "world" / "runs.csv")["Re"]
    assert len(used) == 2
    assert all(np.isclose(italy.draws["Re"], Re, rtol=1e-5).any() for Re in used)


@pytest.mark.chains
def test_parameters_are_recovered_from_data_simulated_from_the_run(italy, tmp_path):
    simulation = flustan.simulate("data", italy, set={"Re": 1.45, "seeds": 100}, seed=1)
    run = refit(simulation, tmp_path / "simulated")
    truth = simulation.tables["truth"].iloc[0].filter(regex="^(Re|seeds|reported|dispersion)")
    ranks = (run.draws[truth.index] < truth.astype(float)).mean()
    assert ranks.between(0.002, 0.998).all(), ranks
    assert run.draws["Re"].std() < 0.03


@pytest.mark.chains
def test_first_weeks_with_priors_foresee_the_next():
    priors = {
        "Re": "lognormal(log 1.35, 0.05)",
        "seeds": "lognormal(log 1500, 1)",
        "reported": "logitnormal(-1.7, 0.8)",
    }
    run = flustan.fit("sentinel", ITALY, end="2009-W45", prior=priors, seed=1)
    assert run.verdict == "ok"
    design = design_for("sentinel", ITALY, end="2009-W45")
    expected = expected_influenza_ili(design, run.draws[::10], 4)
    assert expected.shape == (400, 1, 8, 4)
    low, high = np.quantile(expected[:, 0, 5].sum(-1), [0.01, 0.99])
    assert low < 16318 * 947 / 1366 < high  # 2009-W47


@pytest.mark.chains
def test_reporting_by_age_carries_its_assumption_about_the_swabs(italy):
    assert {"swabs_not_by_age", "papers_swabs", "turn_taken_as_immunity"} <= codes(italy, "note")
    assert "as large a part of ILI at every age." in headlines_of(italy)[2]


@pytest.mark.chains
def test_the_default_form_has_re_near_the_papers_too():
    run = flustan.fit("sentinel", ITALY, observation="sampled", **QUICK)
    assert 1.25 < medians(run)["Re"] < 1.45  # the paper's variants span 1.29 to 1.41
