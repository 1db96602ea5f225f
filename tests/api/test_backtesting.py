import numpy as np
import pandas as pd
import pytest
from models.seasonal import country
from models.seasonal.country import QUICK
from support import DATA, cli, codes, refusal

import flustan
from flustan.results import scoring

SHORT = {"seed": 1, "chains": 1, "warmup": 150, "draws": 100, "retry": False}
ROWS = country.admissions()


@pytest.mark.slow
def test_our_score_is_that_of_scoringrules():
    import scoringrules

    rng = np.random.default_rng(1)
    quantiles, actual = np.sort(rng.gamma(2, 50, (23, 200)), axis=0), rng.gamma(1, 100, 200)
    alpha, median = 2 * scoring.LEVELS[:11], quantiles[11]
    intervals = scoringrules.interval_score(actual, quantiles[:11].T, quantiles[:11:-1].T, alpha)
    by_intervals = (np.abs(actual - median) / 2 + intervals @ (alpha / 2)) / 11.5
    ours = scoring.interval_score(quantiles, actual)
    assert ours == pytest.approx(by_intervals)
    assert ours == pytest.approx(scoringrules.crps_quantile(actual, quantiles.T, scoring.LEVELS))


def test_the_baseline_repeats_the_last_value_and_widens_over_a_gap():
    observed = np.array([100.0, 110, 100, 110, 100, np.nan])
    quantiles = scoring.last_value(observed, 2, np.random.default_rng(1))
    assert quantiles[[0, 11, -1]].T.tolist() == [[80, 100, 120], [70, 100, 130]]


@pytest.mark.slow
def test_seasonal_beats_the_baseline_on_infected_people():
    rows = country.admissions(years=(2022, 2023, 2024), second_strain=True)
    dates = [day.date() for day in pd.date_range("2024-11-16", periods=6, freq="21D")]
    result = flustan.backtest("seasonal", rows, at=dates, draws=500, seed=1)
    assert result.results["relative_wis"] < 0.8
    assert result.results["covered_95"] >= 0.85
    assert "final_data" in codes(result, "note")


@pytest.mark.slow
def test_each_date_gets_a_hubverse_file_from_its_own_version(tmp_path):
    country.versions(ROWS, "2024-07-20", "2024-12-14").to_csv(tmp_path / "v.csv.gz", index=False)
    ROWS.to_csv(tmp_path / "final.csv", index=False)
    flags = ["--final", tmp_path / "final.csv", "--season", "2024-25", "--every", 19, "--seed", 1]
    flags += [f"--fix={name}={value}" for name, value in QUICK["fix"].items()]
    said = cli(
        "backtest",
        "seasonal",
        tmp_path / "v.csv.gz",
        *flags,
        "--draws",
        500,
        "--out",
        tmp_path / "b",
    )
    assert said.exit_code == 0 and "flatters" not in said.stderr
    files = sorted(file.name for file in (tmp_path / "b/forecasts").iterdir())
    assert files == [f"{day}-flustan-seasonal.csv" for day in ("2024-08-03", "2024-12-14")]
    assert (tmp_path / "b/report.html").exists()
    result = flustan.load(tmp_path / "b")
    rows = result.tables[f"forecasts/{files[1][:-4]}"]
    assert set(rows["target"]) == {"wk inc flu hosp"} and set(rows["horizon"]) == {0, 1, 2, 3}
    assert ((rows["target_end_date"] - rows["reference_date"]).dt.days == 7 * rows["horizon"]).all()
    scores = result.scores.merge(
        ROWS, left_on=["target_end_date", "location"], right_on=["date", "location"]
    )
    assert len(scores) == 2 * 4 * 7 and (scores["observed"] == scores["value"]).all()
    parts = scores[scores["location"] != "US"]
    assert result.results["relative_wis"] == pytest.approx(
        parts["wis"].sum() / parts["baseline_wis"].sum()
    )

    # Neither later versions nor the other dates have any bearing on a forecast.
    longer = country.versions(ROWS, "2024-07-20", "2025-02-01")
    longer.loc[longer["as_of"] > "2024-12-14", "value"] *= 3
    alone = flustan.backtest("seasonal", longer, at="2024-12-14", **QUICK)
    assert alone.tables[f"forecasts/{files[1][:-4]}"]["value"].tolist() == rows["value"].tolist()


@pytest.mark.chains
def test_outbreak_is_backtested_by_day_number_without_seeing_that_day():
    cases = (
        pd.read_csv(DATA / "boarding-school-1978.csv").assign(day=range(1, 15)).drop(columns="date")
    )
    settings = {"population": 763, "observe": "prevalence", "horizon": 3, **SHORT}
    result = flustan.backtest("outbreak", cases, at=[2, 9], **settings)
    assert result.fits["verdict"].eq("error").tolist() == [True, False]
    assert "dates_lost" in codes(result, "caution")
    assert result.scores["observed"].tolist() == cases["in_bed"][8:11].tolist()
    changed = cases.assign(in_bed=cases["in_bed"].mask(cases["day"] >= 9, 1))
    again = flustan.backtest("outbreak", changed, at=9, **settings)
    assert again.scores["median"].tolist() == result.scores["median"].tolist()
    assert set(result.figures) == {"forecasts", "skill"} and result.plot("skill")


@pytest.mark.chains
def test_sentinel_is_backtested_without_seeing_that_week():
    ili = pd.read_csv(DATA / "italy-2009-ili.csv")
    settings = {"study": DATA / "italy-2009.toml", "at": "2009-12-06", **SHORT}
    result = flustan.backtest("sentinel", ili, **settings)
    assert result.scores["target_end_date"].iloc[0] == pd.Timestamp("2009-12-06")
    changed = ili.assign(ili=ili["ili"].mask(ili["week"] >= "2009-W49", 1))
    again = flustan.backtest("sentinel", changed, **settings)
    assert again.scores["median"].tolist() == result.scores["median"].tolist()


@pytest.mark.chains
def test_outbreak_points_to_seasonal_where_a_table_holds_several_seasons(tristan):
    rows = ROWS.query("location == '06'")
    period = {"start": "2024-10-01", "end": "2025-02-01", "population": 2e7, **SHORT}
    run = flustan.fit("outbreak", rows, **period)
    assert "several_seasons" in codes(run) & codes(flustan.forecast(run))
    assert "several_seasons" not in codes(tristan)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--season", "2031-32"], "Pick one of '2023-24', '2024-25'"),
        (["--season", "winter"], "Write it like 2024-25"),
        (["--at", "15"], "--at must give dates"),
        (["--final", "absent.csv"], "absent.csv does not exist"),
    ],
)
def test_bad_input_gets_one_message(flags, message, tmp_path):
    ROWS.to_csv(tmp_path / "a.csv", index=False)
    assert message in refusal("backtest", "seasonal", tmp_path / "a.csv", *flags)


def test_a_model_that_does_not_forecast_is_refused():
    with pytest.raises(flustan.InputError, match="outbreak, seasonal and sentinel"):
        flustan.backtest("serology", DATA / "hong-kong-simulated.toml")
