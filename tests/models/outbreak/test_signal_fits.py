"""Fits to admissions, deaths and swabs of people who were infected by chance."""

import numpy as np
import pandas as pd
import pytest
from models.dynamics.changing import POPULATION, outbreak
from models.outbreak import surveillance
from support import codes

import flustan

pytestmark = pytest.mark.chains
RNG = np.random.default_rng(4)
TRUE = outbreak("ramps", RNG)
DAILY, SWABS = surveillance.signals(TRUE["onsets"].to_numpy(), RNG)
PEAK = int(TRUE["onsets"].idxmax())
SHORT = {"chains": 2, "warmup": 200, "draws": 200, "retry": False, "seed": 1}
GIVEN = {"population": POPULATION, "late": "none", "cumulative": False, **SHORT}
THREE = {"observe": ["admissions", "deaths"], "positivity": SWABS, **GIVEN}


def fitted(days, **given):
    return flustan.fit("outbreak", DAILY, as_of=surveillance.dated(days).date(), **THREE | given)


@pytest.fixture(scope="module")
def run():
    return fitted(PEAK + 8)


@pytest.mark.parametrize("after_peak", [-7, 0, 8])
def test_Rt_and_deaths_per_admission_are_covered_around_the_peak(run, after_peak):
    run = run if after_peak == 8 else fitted(PEAK + after_peak)
    Rt = run.series[run.series["series"] == "Rt"].set_index("day").loc[7:]
    assert TRUE["Rt"][Rt.index].between(Rt["q2.5"], Rt["q97.5"]).mean() > 0.9
    low, high = run.draws["ratio[deaths]"].quantile([0.025, 0.975])
    assert low < surveillance.DYING < high
    assert "signals_disagree" not in codes(run)


def test_the_page_shows_each_signal_and_its_own_Rt_and_the_study_repeats(run, tmp_path):
    folder = run.save(tmp_path / "run")
    figures = {file.stem for file in (folder / "figures").iterdir()}
    assert {"admissions", "deaths", "positivity", "Rt-by-signal"} <= figures
    assert "deaths per admission" in (folder / "report.html").read_text()
    alone = run.series.query("series == 'Rt_alone' and group == 'admissions'").set_index("day")
    single = flustan.fit("outbreak", run.inputs["cases"], observe="admissions", **GIVEN)
    sampled = single.series.query("series == 'Rt'").set_index("day").loc[alone.index]
    assert ((alone["median"] - sampled["median"]).abs() < sampled["q75"] - sampled["q25"]).all()
    again = flustan.check("outbreak", folder / "study.toml")
    assert {role: len(table) for role, table in again.items()} == {
        role: len(table) for role, table in run.inputs.items()
    }


def test_each_signal_is_forecast_in_its_own_steps(run, tmp_path):
    result = flustan.forecast(run, horizon=2, seed=1)
    came = {
        "series": DAILY.set_index("date")["admissions"],
        "series_deaths": DAILY.set_index("date")["deaths"],
        "series_positivity": SWABS.set_index("date")["positive"] / 400,
    }
    for name, true in came.items():
        rows = result.tables[name].dropna(subset="median").set_index("date")
        assert len(rows) == 2 and true[rows.index].between(rows["q2.5"], rows["q97.5"]).all()
    assert (result.save(tmp_path / "ahead") / "figures/forecast-positivity.png").exists()


def test_the_simulators_serve_each_signal(run, tmp_path):
    result = flustan.simulate("outbreak", run, runs=200, start_at="end", days=28, seed=1)
    coming = DAILY[PEAK + 8 : PEAK + 36]
    low, high = result.runs["deaths"].quantile([0.025, 0.975])
    assert low < coming["deaths"].sum() < high
    assert result.trajectories["positivity"].between(0, 1).all()
    assert (result.save(tmp_path / "runs") / "figures/signals.png").exists()
    made = flustan.simulate("data", run, seed=1)
    tables = flustan.check("outbreak", made.save(tmp_path / "made", report=False) / "study.toml")
    for role, table in run.inputs.items():
        assert tables[role].iloc[:, 1].sum() == pytest.approx(table.iloc[:, 1].sum(), rel=0.4)


def test_a_backtest_scores_each_signal():
    at = surveillance.dated(PEAK).date()
    result = flustan.backtest("outbreak", DAILY, **THREE, at=at, horizon=2, jobs=1)
    for name, table in (
        ("deaths", DAILY),
        ("positivity", SWABS.assign(positivity=SWABS["positive"] / 400)),
    ):
        scores = result.tables[f"scores_{name}"]
        true = table.set_index("date")[name][scores["target_end_date"]]
        assert scores["observed"].tolist() == true.tolist() and len(scores) == 2


def test_calibration_ranks_each_signals_parameters_and_likelihood():
    given = THREE | {"warmup": 150, "draws": 100, "chains": 1, "end": surveillance.dated(35).date()}
    ranks = flustan.calibrate("outbreak", DAILY, **given, fits=2, jobs=1).tables["ranks"]
    wanted = {"ratio[deaths]", "dispersion[positivity]", "log_lik[deaths]", "log_lik[positivity]"}
    assert wanted <= set(ranks["variable"])


def test_a_signal_that_pulls_against_the_rest_is_named():
    days = np.arange(PEAK + 14)
    rising = 2000 * np.exp(0.06 * days) * np.random.default_rng(1).lognormal(0, 0.1, len(days))
    sewage = pd.DataFrame({"date": surveillance.dated(days), "wastewater": rising})
    run = fitted(len(days), wastewater=sewage[::2])
    (finding,) = (each for each in run.findings if each.code == "signals_disagree")
    assert finding.message.startswith("The signal wastewater pulls against the rest")
    assert finding.level == "caution"
