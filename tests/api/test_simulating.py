import numpy as np
import pandas as pd
import pytest
from support import DATA, cli, codes, refusal

import flustan
from flustan.api.runs import Run

PLAIN = ["--set", "population=500", "--set", "R0=2"]


@pytest.mark.chains
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("outbreak", {"runs": 350}),
        ("outbreak", {"runs": 350, "method": "leaping"}),
        ("conditioned", {"runs": 12, "particles": 20}),
    ],
)
def test_results_depend_on_the_seed_alone(tristan, kind, options):
    one, three, other = (
        flustan.simulate(kind, tristan, seed=seed, jobs=jobs, **options)
        for seed, jobs in ((1, 1), (1, 3), (2, 1))
    )
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, three.tables[name])
    assert one.results == three.results
    assert not one.runs.equals(other.runs)


@pytest.mark.parametrize("method", ["exact", "leaping"])
def test_the_shortest_period_that_a_fit_allows_gives_the_final_size_of_theory(method):
    given = {"population": 5000, "R0": 2, "seeds": 20, "infectious_days": 0.00201}
    runs = flustan.simulate("outbreak", set=given, days=40, runs=50, method=method, seed=1).runs
    share = runs["infections"].mean() / 5000
    assert share == pytest.approx(1 - np.exp(-2 * (share + 20 / 5000)), abs=0.006)
    assert share > 0.5


@pytest.mark.chains
@pytest.mark.parametrize("kind", ["outbreak", "conditioned", "data"])
def test_a_simulation_is_saved_with_its_page_and_loads_whole(tristan, kind, tmp_path):
    few = {"particles": 20} if kind == "conditioned" else {}
    made = flustan.simulate(kind, tristan, runs=10, seed=1, **few)
    loaded = flustan.load(made.save(tmp_path / "out"))
    assert (tmp_path / "out" / "report.html").exists()
    assert (loaded.results, loaded.documents) == (made.results, made.documents)
    for name, table in made.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_dtype=False)


@pytest.mark.chains
def test_outbreak_writes_its_two_tables(tristan_folder, tmp_path):
    result = cli(
        "simulate",
        "outbreak",
        "--from",
        tristan_folder,
        "--runs",
        30,
        "--days",
        60,
        "--out",
        tmp_path / "s",
        "--no-report",
    )
    assert "second wave" in result.stdout
    assert "verdict is ok" in result.stderr
    runs, daily = (pd.read_csv(tmp_path / "s" / name) for name in ("runs.csv", "trajectories.csv"))
    assert ",".join(runs) == "run,draw,infections,cases,peak_day,last_day,waves"
    assert ",".join(daily) == "run,draw,day,cases,infections"
    assert len(daily) == 30 * 60
    assert daily.groupby("run")["cases"].sum().tolist() == runs["cases"].tolist()


@pytest.mark.chains
def test_each_run_keeps_its_draws_parameters_together(tristan):
    truth = flustan.simulate("data", tristan, runs=5, set={"protected": 0.2}, seed=1).truth
    drawn = tristan.draws.set_index(".draw").loc[truth["draw"]]
    for name in ("R0", "susceptible", "infectious_days"):
        assert truth[name].tolist() == drawn[name].tolist()
    assert (truth["protected"] == 0.2).all()


@pytest.mark.chains
def test_setting_Re_sets_R0_draw_by_draw(tristan):
    truth = flustan.simulate("data", tristan, runs=5, set={"Re": 1.5}, seed=1).truth
    assert (truth["R0"] * truth["susceptible"]).tolist() == pytest.approx([1.5] * 5)


def test_a_large_population_leaps_and_says_so():
    simulation = flustan.simulate("outbreak", set={"population": 10**7, "R0": 1.8}, runs=5, seed=1)
    assert simulation.results["method"] == "leaping"
    assert "leaps" in simulation.manifest["headlines"][0]


def test_a_short_horizon_is_not_mistaken_for_survival():
    given = {"population": 10_000, "R0": 1.2, "seeds": 2}
    assert "undecided" in codes(flustan.simulate("outbreak", set=given, days=10, seed=1), "caution")


@pytest.mark.chains
def test_a_fits_verdict_is_repeated(tristan):
    bad = {"level": "failed", "code": "rhat", "message": "The chains disagree.", "advice": ""}
    failed = Run(
        **{
            **vars(tristan),
            "manifest": {**tristan.manifest, "verdict": "failed", "findings": [bad]},
        }
    )
    simulation = flustan.simulate("outbreak", failed, runs=5)
    assert simulation.verdict == "failed"
    assert "The chains disagree." in simulation.findings[0].message


def test_simulated_data_have_the_stated_noise():
    given = {"population": 10**6, "R0": 1e-9, "background": 50, "dispersion": 4}
    cases = flustan.simulate("data", set=given, days=3000, seed=1).tables["cases-simulated"][
        "cases"
    ]
    assert cases.mean() == pytest.approx(50, rel=0.03)
    assert cases.var() == pytest.approx(50 + 50**2 / 4, rel=0.12)


def test_simulated_data_are_read_by_fit_through_their_study(tmp_path):
    made = flustan.simulate(
        "data", like=DATA / "camps-weekly-simulated.toml", set={"seeds": 30, "per": 1000}, seed=1
    )
    study = made.save(tmp_path / "data", report=False) / "study.toml"
    counts = flustan.check("outbreak", study)["cases"]["cases"].to_numpy(float)
    assert counts == pytest.approx(made.tables["cases-simulated"]["cases"] * 180, abs=0.2)
    assert made.documents["study"]["fixed"]["seeds"] == 30


def test_the_weekly_example_is_what_its_documented_command_makes(tmp_path):
    command = (DATA / "README.md").read_text().split("## camps")[1].split("```")[1]
    cli(*command.replace("\\", "").split()[2:], "--out", tmp_path / "made", "--no-report")
    made, kept = tmp_path / "made/cases-simulated.csv", DATA / "camps-weekly-simulated.csv"
    assert np.allclose(pd.read_csv(made)["cases"], pd.read_csv(kept)["cases"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["outbreak", "--from", DATA], "is not a run folder"),
        (["outbreak", "--set", "R0=2"], "--set population=VALUE"),
        (["outbreak", *PLAIN, "--set", "susceptible=1.2"], "between 0 and 1"),
        (["outbreak", *PLAIN, "--set", "completeness=2"], "less than or equal to 1"),
        (["outbreak", *PLAIN, "--set", "sedes=3"], "Did you mean 'seeds'"),
        (["outbreak", *PLAIN, "--set", "Re=3"], "Set only one"),
        (["outbreak", *PLAIN, "--set", "protected=0.5"], "waning is off"),
        (["outbreak", *PLAIN, "--set", "infectious_days=0.001"], "at least 0.002 days"),
        (["outbreak", *PLAIN, "--set", "latent_days=4"], "serial_days must be longer"),
        (["outbreak", *PLAIN, "--runs", "0"], "'runs' cannot be '0'"),
        (["outbreak", *PLAIN, "--runs", "1000000"], "Lower --runs or --days"),
        (["conditioned", *PLAIN], "Give --from"),
        (["data", "--model", "outbrake"], "Did you mean 'outbreak'"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(arguments, message, tmp_path):
    assert message in refusal("simulate", *arguments, "--out", tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.chains
def test_a_run_of_another_model_and_a_simulation_are_refused_as_sources(tristan, tmp_path):
    other = Run(**{**vars(tristan), "manifest": {**tristan.manifest, "model": "serology"}})
    with pytest.raises(flustan.InputError, match=r"fit of the serology model.*needs outbreak"):
        flustan.simulate("outbreak", other)
    folder = flustan.simulate("data", tristan).save(tmp_path / "data", report=False)
    assert "is a simulation, not a fit" in refusal("simulate", "outbreak", "--from", folder)
