import json

import pandas as pd
import pytest
from support import cli, codes, refusal

import flustan
from flustan.results.hubverse import FLUSIGHT_LEVELS

pytestmark = pytest.mark.chains

COLUMNS = "reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value"
SHORT = {"seed": 1, "chains": 2, "warmup": 200, "draws": 200, "retry": False}
ADMISSIONS = ["--target", "wk inc flu hosp", "--location", "06"]


@pytest.fixture(scope="module")
def season():
    given = {
        "population": 200_000,
        "R0": 1.3,
        "symptomatic": 0.05,
        "dispersion": 50,
        "start": "2024-11-03",
    }
    made = flustan.simulate("data", set=given, days=98, weekly=True, seed=1)
    return made.tables["cases-simulated"]


@pytest.fixture(scope="module")
def early(season, tmp_path_factory):
    run = flustan.fit(
        "outbreak",
        season[:9].assign(location="06"),
        where={"location": "06"},
        population=200_000,
        cumulative=False,
        **SHORT,
    )
    return run.save(tmp_path_factory.mktemp("runs") / "early", report=False)


@pytest.fixture
def hub(tmp_path):
    """A made-up hub, with other names for its columns."""

    def write(levels=(0.1, 0.5, 0.9), horizons=(1, 2), **about):
        task = {
            "task_ids": {
                "origin_date": {"required": None, "optional": ["2025-01-04", "2025-01-11"]},
                "horizon": {"required": list(horizons), "optional": [3]},
                "location": {"required": ["US"], "optional": ["06", "36"]},
                "age_group": {"required": None, "optional": None},
            },
            "output_type": {
                "quantile": {"output_type_id": {"required": list(levels)}, "value": {"minimum": 0}}
            },
            "target_metadata": [
                {
                    "target_id": "wk inc flu hosp",
                    "target_name": "admissions",
                    "target_units": "count",
                    "is_step_ahead": True,
                    "time_unit": "week",
                    **about,
                }
            ],
        }
        (tmp_path / "tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))
        return tmp_path / "tasks.json"

    return write


def test_a_forecast_is_in_the_hubverse_format_and_covers_what_came(early, season, tmp_path):
    result = cli("forecast", early, "--horizon", 4, "--seed", 1, "--out", tmp_path / "f")
    assert "verdict is" in result.stderr
    assert (tmp_path / "f/figures/forecast.png").exists()
    rows = pd.read_csv(
        tmp_path / "f/forecast.csv", parse_dates=["reference_date", "target_end_date"]
    )
    assert ",".join(rows) == COLUMNS
    assert set(rows["target"]) == {"cases"}
    assert ((rows["target_end_date"] - rows["reference_date"]).dt.days == 7 * rows["horizon"]).all()
    wide = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    assert tuple(wide.columns) == FLUSIGHT_LEVELS and len(FLUSIGHT_LEVELS) == 23
    assert (wide.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    came = season.set_index("date")["cases"][wide.index]
    assert ((wide[0.025] <= came) & (came <= wide[0.975])).all()


@pytest.mark.parametrize(
    ("weeks", "informed", "warned"), [(5, False, True), (5, True, False), (14, False, False)]
)
def test_a_peak_that_only_a_vague_prior_places_gets_a_caution(season, weeks, informed, warned):
    known = {"fix": {"susceptible": 1}, "prior": {"symptomatic": "lognormal(log 0.05, 0.5)"}}
    settings = {"population": 200_000, "cumulative": False, **SHORT, **(known if informed else {})}
    run = flustan.fit("outbreak", season[:weeks], drift=False, **settings)
    assert ("before_peak" in codes(run)) == (weeks == 5)
    assert ("peak_from_prior" in codes(flustan.forecast(run, seed=1), "caution")) == warned


def test_a_daily_fit_is_forecast_by_day_and_repeats_with_its_seed(tristan):
    one, again = (flustan.forecast(tristan, horizon=30, quantile=[0.5], seed=1) for _ in "12")
    assert one.forecast.equals(again.forecast)
    assert one.forecast["target_end_date"].iloc[0] == pd.Timestamp("1971-10-03")
    assert "far_ahead" in codes(one, "caution")
    assert {"daily", "far_ahead"} & codes(flustan.forecast(tristan, horizon=7, seed=1)) == {"daily"}


def test_a_hub_sets_the_columns_and_levels(early, hub):
    result = flustan.forecast(early, horizon=2, hub=hub(), target="wk inc flu hosp", location="06")
    assert (
        ",".join(result.forecast)
        == "origin_date,horizon,location,age_group,output_type,output_type_id,value"
    )
    assert result.forecast["output_type_id"].tolist() == [0.1, 0.5, 0.9] * 2
    assert "hub_incomplete" in codes(result)


@pytest.mark.parametrize(
    ("rules", "flags", "message"),
    [
        ({}, ["--horizon", 4], "does not allow horizon 4"),
        ({}, ["--horizon", 1], "requires horizon 2"),
        ({}, ["--horizon", 2, "--location", "36"], "fitted to location 06"),
        ({}, ["--horizon", 2, "--quantile", 0.5], "takes the quantiles"),
        ({}, ["--horizon", 2, "--reference-date", "2025-01-06"], "Saturday 2025-01-04"),
        (
            {},
            ["--horizon", 2, "--reference-date", "2025-01-18"],
            "nearest that it allows is 2025-01-11",
        ),
        ({}, ["--target", "wk inc flu hops"], "Did you mean 'wk inc flu hosp'"),
        ({"target_units": "rate per 100,000"}, [], "is a rate per 100,000"),
        ({"time_unit": "day"}, [], "is by day"),
        ({"target_name": "cumulative admissions"}, [], "running total"),
    ],
)
def test_what_breaks_a_hubs_rules_is_refused(early, hub, rules, flags, message, tmp_path):
    assert message in refusal(
        "forecast", early, "--hub", hub(**rules), *ADMISSIONS, *flags, "--out", tmp_path / "f"
    )
    assert not (tmp_path / "f").exists()


def test_a_target_needs_a_hub(early):
    assert "needs --hub" in refusal("forecast", early, *ADMISSIONS)


def test_flusights_own_data_and_rules_give_a_file_like_its_ensembles(external, tmp_path):
    folder = external / "sentinel"
    period = {
        "start": "2024-11-02",
        "end": "2025-01-04",
        "where": {"location": "06"},
        "cumulative": False,
    }
    run = flustan.fit(
        "outbreak",
        folder / "target-hospital-admissions.csv",
        population=39_000_000,
        **period,
        **SHORT,
    )
    rules = {"hub": folder / "flusight-tasks.json", "location": "06"}
    out = flustan.forecast(run, target="wk inc flu hosp", **rules).save(
        tmp_path / "f", report=False
    )
    ours, theirs = (
        pd.read_csv(file, dtype=str)
        for file in (out / "forecast.csv", folder / "2025-01-11-FluSight-ensemble.csv")
    )
    assert set(ours) == set(theirs)
    shared = [name for name in theirs if name not in ("location", "value")]
    assert ours[shared][:60].equals(theirs[shared])
    assert set(ours["location"]) == {"06"}
    for target, cause in {
        "wk inc flu prop ed visits": "proportion",
        "peak inc flu hosp": "each interval",
    }.items():
        with pytest.raises(flustan.InputError, match=cause):
            flustan.forecast(run, target=target, **rules)
