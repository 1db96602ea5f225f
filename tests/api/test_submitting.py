"""Whole-hub files from seasonal fits."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from models.seasonal import country
from models.seasonal.country import QUICK
from support import DATA, FIXTURES, cli, codes, refusal

import flustan
from flustan.results.forecast import Projection
from flustan.results.peaks import peak_of
from flustan.results.submission import CHANGES, Placed, change_rows

ROWS = country.admissions()
TARGETS = {
    ("wk inc flu hosp", "quantile"): 4 * 23,
    ("wk inc flu hosp", "sample"): 4 * 100,
    ("wk flu hosp rate change", "pmf"): 4 * 5,
    ("peak inc flu hosp", "quantile"): 23,
    ("peak week inc flu hosp", "pmf"): 27,
}


def loaded_by_hubdata(file, tasks, folder):
    from hubdata import connect_hub

    (folder / "hub-config").mkdir(parents=True)
    shutil.copy(tasks, folder / "hub-config/tasks.json")
    (folder / "hub-config/admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    model = folder / "model-output" / file.stem[len("2025-01-11-") :]
    model.mkdir(parents=True)
    shutil.copy(file, model)
    return connect_hub(folder).to_table().to_pandas()


def obeys(file, tasks):
    """The hubverse's checks of each row, read straight from tasks.json."""
    rows, matched = pd.read_csv(file, dtype=str, keep_default_na=False), 0
    assert not rows.drop(columns="value").duplicated().any()
    for task in json.loads(tasks.read_text())["rounds"][0]["model_tasks"]:
        ids = {
            name: [*map(str, (each["required"] or []) + (each["optional"] or []))] or ["NA"]
            for name, each in task["task_ids"].items()
        }
        assert set(rows) == {*ids, "output_type", "output_type_id", "value"}
        own = rows[rows["target"].isin(ids["target"])]
        assert own[list(ids)].isin(ids).all(axis=None)
        for output, part in own.groupby("output_type"):
            rules, values = task["output_type"][output], part["value"].astype(float)
            assert values.between(
                rules["value"]["minimum"], rules["value"].get("maximum", np.inf)
            ).all()
            cells = part.assign(value=values).groupby(list(ids))
            if output == "sample":
                shape = rules["output_type_id_params"]
                assert (cells.size() == shape["max_samples_per_task"]).all()
                assert (
                    part.groupby("output_type_id")[shape["compound_taskid_set"]].nunique() == 1
                ).all(axis=None)
                assert (part.groupby("output_type_id").size() == part["horizon"].nunique()).all()
                assert rules["value"]["type"] != "integer" or part["value"].str.isdigit().all()
            else:
                wanted = [*map(str, rules["output_type_id"]["required"] or ["NA"])]
                assert cells["output_type_id"].agg(list).map(wanted.__eq__).all()
            if output == "pmf":
                assert cells["value"].sum().to_numpy() == pytest.approx(1, abs=1e-9)
            if output == "quantile":
                assert cells["value"].is_monotonic_increasing.all()
            matched += len(part)
    return matched == len(rows)


@pytest.fixture(scope="module")
def small():
    return flustan.fit(
        "seasonal", ROWS, locations=country.locations()[1:], as_of="2025-01-11", **QUICK
    )


@pytest.mark.slow
def test_one_command_writes_the_complete_flusight_file(external, tmp_path):
    """The hub's file lists the peak weeks of 2025-26 alone, so 2024-25 is moved on a year."""
    rows = pd.read_csv(DATA / "us-admissions.csv", dtype={"location": str}, parse_dates=["date"])
    rows = rows[rows["date"].between("2023-08-01", "2025-01-04")]
    rows["date"] += pd.Timedelta(weeks=52)
    run = flustan.fit(
        "seasonal",
        rows,
        locations=DATA / "us-locations.csv",
        exclude="2025-05-03..2025-11-01",
        **QUICK,
    )
    tasks, out = external / "sentinel/flusight-tasks.json", tmp_path / "out"
    flags = ["--hub", tasks, "--model-id", "team-model", "--no-report", "--out", out]
    assert cli("forecast", run.save(tmp_path / "run", report=False), *flags).exit_code == 0
    file = out / "2026-01-10-team-model.csv"
    assert obeys(file, tasks)
    table = loaded_by_hubdata(file, tasks, tmp_path / "hub")
    assert table.groupby(["target", "output_type"]).size().to_dict() == {
        key: 53 * count for key, count in TARGETS.items()
    }
    assert table.dropna()["horizon"].unique().tolist() == [0, 1, 2, 3]
    samples = table[table["output_type"] == "sample"]
    paths = samples.assign(n=samples["output_type_id"].astype(int) % 100).pivot(
        index=["n", "horizon"], columns="location", values="value"
    )
    assert (paths.pop("US") == paths.sum(axis=1)).all()
    assert len(flustan.load(out).forecast) == 53 * 4 * 23


@pytest.mark.slow
def test_what_cannot_be_given_is_left_out_with_a_note(small, external, tmp_path):
    tasks = external / "sentinel/flusight-tasks.json"
    result = flustan.forecast(small, hub=tasks, seed=1)
    assert {"hub_other_season", "hub_no_population"} <= codes(result, "note")
    file = result.save(tmp_path / "f", report=False) / "2025-01-11-flustan-seasonal.csv"
    assert obeys(file, tasks)
    places = pd.read_csv(file, dtype=str).groupby("target")["location"].nunique().to_dict()
    assert places == {"wk inc flu hosp": 7, "peak inc flu hosp": 7, "wk flu hosp rate change": 6}
    later = flustan.forecast(small, hub=tasks, reference_date="2025-01-25", seed=1).forecast
    assert set(later["horizon"]) == {-1, 0, 1, 2, 3}
    assert (
        (later["target_end_date"] - later["reference_date"]).dt.days == 7 * later["horizon"]
    ).all()
    with pytest.raises(flustan.InputError, match="is a proportion"):
        flustan.forecast(small, hub=tasks, target="wk inc flu prop ed visits")


@pytest.mark.slow
def test_respicasts_rates_count_from_the_sunday_before_its_wednesday(external, tmp_path):
    tasks, data = (
        external / f"forecast/respicast-{name}" for name in ("tasks.json", "ili-incidence.csv")
    )
    run = flustan.fit("seasonal", data, as_of="2025-01-10", **QUICK)
    result = flustan.forecast(run, hub=tasks, model_id="team-model", seed=1)
    file = result.save(tmp_path / "f", report=False) / "2025-01-15-team-model.csv"
    assert obeys(file, tasks)
    table = loaded_by_hubdata(file, tasks, tmp_path / "hub")
    ends = table.groupby("horizon")["target_end_date"].first().astype(str).to_dict()
    # As in the hub's supporting-files/forecasting_weeks.csv.
    assert ends == {1: "2025-01-12", 2: "2025-01-19", 3: "2025-01-26", 4: "2025-02-02"}
    assert set(table["output_type"]) == {"quantile", "median"} and (table["value"] % 1 > 0).any()
    with pytest.raises(flustan.InputError, match="holds 'ILI incidence'"):
        flustan.forecast(run, hub=tasks, target="ARI incidence")
    with pytest.raises(flustan.InputError, match="Wednesday 2025-01-15"):
        flustan.forecast(run, hub=tasks, reference_date="2025-01-12")


def test_percentages_go_to_a_hub_as_its_proportions(external):
    rows = ROWS.merge(country.locations()).eval("value = 5e4 * value / population")
    run = flustan.fit("seasonal", rows, per=100, as_of="2025-01-11", **QUICK)
    ours = flustan.forecast(run, seed=1).forecast
    theirs = flustan.forecast(run, hub=external / "sentinel/flusight-tasks.json", seed=1).forecast
    assert set(theirs["target"]) == {"wk inc flu prop ed visits"}
    assert theirs["value"].tolist() == pytest.approx((ours["value"] / 100).tolist())


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--model-id", "../team-model"], "one hyphen"), (["--model-id", "a-b"], "needs --hub")],
)
def test_a_bad_model_id_is_refused(flags, message):
    assert message in refusal("forecast", FIXTURES / "format-1/outbreak", *flags)


def projection(observed, paths, revised=0):
    dates = pd.date_range(end="2025-01-04", periods=len(observed), freq="7D")
    dates = pd.date_range(dates[0], periods=len(observed) + len(paths[0]) - revised, freq="7D")
    days, paths = 7 * np.arange(len(dates)), np.array(paths, float)
    return Projection(
        days,
        dates,
        np.array(observed, float),
        None,
        np.inf,
        paths=paths,
        revised=revised,
        population=5e6,
    )


@pytest.mark.parametrize(
    ("reference", "horizon", "changes"),
    [
        # For five million people, 1 in 100,000 is 50.
        ("2025-01-11", 0, [-85, -84, -15, -14, 14, 15, 84, 85]),
        ("2025-01-11", 3, [-250, -249, -50, -49, 49, 50, 249, 250]),
        ("2024-01-13", 0, [-100, -99, -50, -49, 49, 50, 99, 100]),
    ],
)
def test_rate_changes_follow_flusights_thresholds_from_the_revised_week(
    reference, horizon, changes
):
    found = []
    for change in changes:
        one = projection([300, 400], [[500, *[500 + change] * 4]], revised=1)
        placed = Placed(one, "01", pd.Timestamp(reference), 1, np.array([horizon]))
        found.append(change_rows(placed).set_index("output_type_id")["value"].idxmax())
    assert found == [CHANGES[n] for n in (0, 1, 1, 2, 2, 3, 3, 4)]


def test_the_rate_change_of_the_last_fitted_week_is_that_weeks_own():
    one = projection([300, 290], [[300, 400, 600, 900]], revised=1)
    placed = Placed(one, "01", pd.Timestamp("2025-01-04"), 0, np.array([0]))
    assert change_rows(placed).set_index("output_type_id")["value"].idxmax() == "stable"


def test_a_peak_counts_the_weeks_seen_and_shares_a_tie():
    one = projection([99, 10, np.nan, 20], [[30, 5], [15, 5], [20, 5], [5, 40]] * 1000)
    sizes, chances = peak_of(one, one.dates[1:])
    assert sizes[:4].tolist() == [30, 20, 20, 40]
    assert chances == pytest.approx([0, 0, 3 / 8, 3 / 8, 2 / 8], abs=1e-3)
