"""The bundled season of two viruses, from the command to the page, and what starts from its run."""

import json

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import refit
from support import DATA, cli, codes

import flustan
from flustan.results.scoring import interval_score, last_value

pytestmark = pytest.mark.chains

STUDY = DATA / "two-viruses-simulated.toml"
QUICK = {"chains": 1, "warmup": 150, "draws": 200, "retry": False}
EARLY = {role: DATA / f"{STUDY.stem}-{role}.csv" for role in ("swabs", "ages")}
EARLY |= {"data": DATA / f"{STUDY.stem}-ili.csv", "subtype": "all", "end": "2025-01-12"}
TRUE = {  # as data/README.md has them
    "Re[H3N2]": 1.3,
    "Re[B]": 1.22,
    "attack_rate_total[H3N2]": 0.223,
    "attack_rate_total[B]": 0.132,
    "susceptible[H3N2,15-64]": 0.6,
    "susceptible[B,15-64]": 0.45,
    "reported[0-4]": 0.04,
    "reported[15-64]": 0.008,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "season"
    result = cli("fit", "sentinel", STUDY, "--out", out, "--seed", 1, "--chains", 2, "--no-retry")
    assert result.exit_code == 0, result.stderr
    return out


@pytest.fixture(scope="module")
def run(folder):
    return flustan.load(folder)


def fits_its_data(run):
    """Short chains may fall short in their own checks, and in no other."""
    of_chains = {"rhat", "effective_size", "divergences"}
    return run.verdict != "failed" and codes(run, "caution") <= of_chains


def test_the_example_fits_and_holds_its_true_values(run):
    assert fits_its_data(run)
    true = pd.Series(TRUE)
    assert (run.draws[true.index] < true).mean().between(0.005, 0.995).all()
    assert run.draws["Re"].equals(run.draws["Re[H3N2]"])
    assert (run.study["observation"], run.study["subtype"]) == ("sampled", ["H3N2", "B"])


def test_the_page_splits_ili_by_cause_and_shows_the_swabs_and_sera(run, folder):
    figures = {file.stem for file in (folder / "figures").iterdir()}
    assert {"causes", "share-positive", "ili", "influenza-ili", "Rt"} <= figures
    page = (folder / "report.html").read_text()
    assert "do not interact" in page and "Each survey" in page
    medians = run.series.query("group.str.endswith('0-4')").pivot(
        index="day", columns=["series", "group"], values="median"
    )
    parts = medians["expected_influenza_ili"][["H3N2,0-4", "B,0-4"]].sum(axis=1)
    whole = (parts + medians["other_ili", "0-4"]).dropna()
    np.testing.assert_allclose(whole, medians["ili", "0-4"].dropna(), rtol=0.05)


def test_a_run_repeats_from_its_own_study_file(tmp_path):
    first = flustan.fit("sentinel", **EARLY, seed=1, **QUICK)
    again = flustan.fit("sentinel", first.save(tmp_path / "run", report=False) / "study.toml")
    pd.testing.assert_frame_equal(again.draws, first.draws)


def test_parameters_are_recovered_from_data_simulated_from_the_run(run, tmp_path):
    simulation = flustan.simulate("data", run, set={"Re[B]": 1.35}, seed=1)
    truth = simulation.tables["truth"].iloc[0].filter(regex=r"^(Re|seeds|reported)\[").astype(float)
    assert truth["Re[B]"] == 1.35
    again = refit(simulation, tmp_path / "simulated", **QUICK)
    assert (again.draws[truth.index] < truth).mean().between(0.001, 0.999).all()


@pytest.mark.parametrize("drift", [False, True])
def test_forecasts_of_all_ili_and_of_influenza_hold_what_came(drift, tmp_path):
    ili, swabs, ages = (
        pd.read_csv(DATA / f"{STUDY.stem}-{r}.csv") for r in ("ili", "swabs", "ages")
    )
    ili["covered"] = ili["age"].map(ages.set_index("age")["population"])
    given = {"subtype": "all", "end": "2025-01-26", "drift": drift, "seed": 1}
    run = flustan.fit("sentinel", ili, swabs=swabs, ages=ages, **given, **QUICK)
    result = flustan.forecast(run, horizon=3, seed=1)
    later = ili.groupby("week")["ili"].sum()["2025-02-02":][:3]
    shares = (swabs["positive"] / swabs["tested"]).set_axis(swabs["week"])[later.index]
    for table, came in ((result.forecast_ili, later), (result.forecast, later * shares)):
        levels = table.pivot(index="horizon", columns="output_type_id", values="value")
        assert ((levels[0.01] < came.to_numpy()) & (came.to_numpy() < levels[0.99])).all()
    seen = result.series.query("group == 'all'")["observed"].dropna().to_numpy()
    ours, baseline = levels.to_numpy(float).T, last_value(seen, 3, np.random.default_rng(1))
    assert (
        interval_score(ours, came.to_numpy()).sum()
        < interval_score(baseline, came.to_numpy()).sum()
    )
    assert set(result.forecast["target"]) == {"influenza ILI"}
    saved = result.save(tmp_path / "forecast")
    assert (saved / "forecast_ili.csv").exists() and (saved / "figures/forecast-ili.png").exists()

    rates = flustan.forecast(
        run, hub=_hub(tmp_path), target="ILI incidence", location="IT", horizon=3, seed=1
    )
    middles = (
        each.query("output_type_id == 0.5")["value"]
        for each in (rates.forecast_ili, result.forecast_ili)
    )
    np.testing.assert_allclose(50 * next(middles).to_numpy(float), next(middles), rtol=1e-4)


def _hub(folder):
    ids = {"target": "ILI incidence", "location": "IT", "origin_date": "2025-01-26"}
    task = {
        "task_ids": {name: {"required": None, "optional": [value]} for name, value in ids.items()}
        | {"horizon": {"required": None, "optional": [1, 2, 3]}},
        "output_type": {"quantile": {"output_type_id": {"required": [0.1, 0.5, 0.9]}}},
        "target_metadata": [
            {
                "target_id": "ILI incidence",
                "target_keys": {"target": "ILI incidence"},
                "target_name": "Weekly incidence of influenza-like illness",
                "target_units": "cases per 100,000 population",
                "is_step_ahead": True,
                "time_unit": "week",
            }
        ],
    }
    rounds = [{"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task]}]
    (folder / "tasks.json").write_text(json.dumps({"rounds": rounds}))
    return folder / "tasks.json"


def test_calibrate_ranks_every_variable():
    result = flustan.calibrate("sentinel", **EARLY, fits=3, seed=1, jobs=1, **QUICK)
    assert result.coverage["rank_p"].notna().all() and "coverage_only" not in codes(result)
    assert {"Re", "Re[B]", "attack_rate_total[B]", "log_lik[swabs]"} <= set(
        result.coverage["variable"]
    )


@pytest.mark.parametrize("end", ["2016-11-26", "2017-01-07", "2017-02-25"])
def test_a_real_season_so_far_converges_by_default(external, end):
    files = {"swabs": "WHO_NREVSS_Clinical_Labs", "subtypes": "WHO_NREVSS_Public_Health_Labs"}
    given = {
        role: external / f"sentinel/{name}.csv"
        for role, name in (files | {"data": "ILINet"}).items()
    }
    run = flustan.fit("sentinel", **given, season="2016-17", end=end, country="US", seed=1)
    assert run.verdict == "ok" and "Rt_last[B]" in run.draws
    assert run.draws["Rt_peak[H3N2]"].quantile(0.025) > 1


def test_a_real_season_of_two_subtypes_fits_with_drift(external):
    files = [
        external / "sentinel" / f"influnet-2018-19-{name}.csv" for name in ("cases", "viruses")
    ]
    given = {"country": "Italy", "seed": 1}
    run = flustan.fit("sentinel", files[0], swabs=files[1], **given, chains=2, retry=False)
    assert fits_its_data(run)
    assert run.draws["peak_day[H1N1]"].median() + 7 < run.draws["peak_day[H3N2]"].median()
