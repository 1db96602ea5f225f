"""Sera that are rows of people stay out of every folder, and their file brings them back."""

import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import DATA, FIXTURES, cli, design_for, refusal

import flustan
from flustan.api import jobs
from flustan.api.pages import headlines_of
from flustan.models.study import resolve_study

SERA = FIXTURES / "faults" / "sera-simulated.csv"  # 240 people, each bled once
QUICK = {"seed": 1, "chains": 1, "warmup": 30, "draws": 20, "retry": False}
SURVEY = {"start": "2025-01-01", "population": 500_000, **QUICK}
SIR = {"variant": "sir", **SURVEY}
SEASON = FIXTURES / "format-1" / "sentinel-sampled-simulated" / "study.toml"


def dated_results_in(folder):
    """The files that have a titre or a count of positive sera beside a date and an age."""
    tables = {file.name: pd.read_csv(file) for file in folder.rglob("*.csv")}
    return [
        name
        for name, table in tables.items()
        if {"date", "age"} <= set(table.dropna(axis=1, how="all"))
        and ("titre" in table or ("n" in table and table["positive"].notna().any()))
    ]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """It needs options to be read. One person, the oldest, is alone in a round."""
    people = pd.read_csv(SERA).rename(columns={"titre": "result"}).assign(site="A")
    people.loc[len(people)] = ["P999", "2025-09-09", 99, "1280", "A"]
    people.loc[len(people)] = ["Q001", "2025-02-02", 30, "40", "B"]
    path = tmp_path_factory.mktemp("data") / "people-simulated.csv"
    people.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def fresh(file):
    reading = {"column": {"titre": "result"}, "where": {"site": "A"}, "age_groups": "0-39,40+"}
    return flustan.fit("serology", file, **reading, **SURVEY)


@pytest.fixture(scope="module")
def folder(fresh, tmp_path_factory):
    return fresh.save(tmp_path_factory.mktemp("runs") / "run", report=False)


@pytest.mark.chains
def test_the_folder_has_titres_only_by_round_and_none_of_a_small_group(fresh, folder):
    assert not dated_results_in(folder)
    run = flustan.load(folder)
    assert "log_likelihood" not in run.posterior.children
    assert run.inputs["sera"]["count"].sum() == 241
    assert run.inputs["titres_by_round"].groupby("round")["count"].sum().tolist() == [120, 120]
    for each, sera, points in ((fresh, 241, 5), (run, 240, 4)):
        assert each.posterior["observed_data"]["sera"].sum() == sera
        assert each.series["observed"].count() == points
    assert run.series["observed"].dropna().equals(fresh.series["observed"].dropna().iloc[:4])


@pytest.mark.chains
def test_the_page_and_new_data_need_no_file(fresh, folder, tmp_path):
    run = flustan.load(folder)
    assert headlines_of(run) == headlines_of(fresh)
    assert "241 sera" in flustan.redraw(shutil.copytree(folder, tmp_path / "copy")).read_text()
    made, expected = (flustan.simulate("data", each, seed=1).tables for each in (run, fresh))
    assert list(made) == list(expected)
    assert made["sera-simulated"].to_csv() == expected["sera-simulated"].to_csv()


@pytest.mark.chains
def test_repeating_asks_for_the_file_and_checks_it(fresh, folder, file, tmp_path):
    study = folder / "study.toml"
    assert "(people-simulated.csv) with --sera FILE" in refusal("fit", "serology", study)
    other = tmp_path / file.name
    other.write_text(file.read_text().replace("99,1280", "99,640"))
    assert "checksum differs" in refusal("fit", "serology", study, "--sera", other)
    assert flustan.fit("serology", study, sera=pd.read_csv(file)[::-1]).draws.equals(fresh.draws)


@pytest.mark.chains
def test_the_study_takes_other_sera_as_its_message_advises(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "new.toml").write_text((copy / "study.toml").read_text().partition("[withheld")[0])
    by_copy = design_for("serology", copy / "new.toml", sera=SERA)
    by_flag = design_for("serology", SERA, study=copy / "study.toml")
    assert by_copy.tables["sera"]["count"].sum() == by_flag.tables["sera"]["count"].sum() == 240


@pytest.mark.chains
def test_compare_asks_for_the_file_and_then_scores_as_before(fresh, folder, file, tmp_path):
    with pytest.raises(flustan.InputError, match="with --sera FILE"):
        flustan.compare(fresh, folder)
    table = flustan.compare(fresh, folder, sera=file)
    assert table["elpd_loo"].tolist() == [fresh.criteria["elpd_loo"]] * 2
    study = shutil.copytree(folder, tmp_path / "copy") / "study.toml"
    study.write_text(study.read_text().replace("uniform(0.5, 6)", "uniform(0.5, 3)"))
    assert "has been edited" in refusal("compare", folder, study.parent, "--sera", file)


@pytest.mark.chains
def test_batches_calibrations_and_salvage_hold_none_either(tmp_path, monkeypatch):
    people = pd.read_csv(SERA).assign(site=["A", "B"] * 120)
    with ThreadPoolExecutor(1) as threads:
        saving = {"executor": threads, "report": False}
        flustan.fit("serology", people, by="site", out=tmp_path / "batch", **saving, **SIR)
        flustan.calibrate("serology", SERA, fits=2, out=tmp_path / "checked", **saving, **SIR)
    group = design_for("serology", tmp_path / "batch/runs/B/study.toml", sera=people)
    assert group.tables["sera"]["count"].sum() == 120
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(jobs, "criteria", lambda *_: 1 / 0)
    with pytest.raises(flustan.FlustanError, match="draws are kept"):
        flustan.fit("serology", SERA, **SIR)
    assert len(list(tmp_path.rglob("input/sera.csv"))) == 4
    assert not dated_results_in(tmp_path)


@pytest.mark.chains
def test_sentinel_keeps_no_result_of_single_sera_and_still_forecasts(tmp_path):
    sera = pd.read_csv(SEASON.parent / "input" / "sera.csv")
    sera.loc[len(sera)] = ["B", "2025-04-01", "all", 1, 1]
    sera.to_csv(file := tmp_path / "sera-simulated.csv", index=False)
    fresh = flustan.fit("sentinel", SEASON, sera=file, **QUICK)
    folder = fresh.save(tmp_path / "run", report=False)
    run = flustan.load(folder)
    assert not dated_results_in(folder) and "log_likelihood" not in run.posterior.children
    assert np.isnan(run.posterior["observed_data"]["sera"]).all()
    assert run.series.query("series == 'seropositive'")["observed"].isna().tolist() == [True] * 5
    assert run.figures == fresh.figures
    for make in (flustan.forecast, lambda each, seed: flustan.simulate("data", each, seed=seed)):
        made, expected = (make(each, seed=1).tables for each in (run, fresh))
        assert [each.to_csv() for each in made.values()] == [e.to_csv() for e in expected.values()]
    assert "--sera FILE" in refusal("fit", "sentinel", folder / "study.toml")
    assert cli("check", "sentinel", folder / "study.toml", "--sera", file).exit_code == 0


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("serology", "hong-kong-simulated"),
        ("sentinel", "two-viruses-simulated"),
        ("attack-rate", "singapore-2009"),
    ],
)
def test_tables_of_counts_are_kept_whole(model, name):
    assert "withheld" not in jobs.prepare(resolve_study(model, DATA / f"{name}.toml")).study


def test_counts_are_withheld_too_where_a_date_and_age_has_few_people():
    counts = flustan.check("serology", SERA)["sera"]
    assert "withheld" in jobs.prepare(resolve_study("serology", counts, keywords=SURVEY)).study
