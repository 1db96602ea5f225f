"""Folders written by released versions must open, whole, for ever. Never write these again."""

import shutil

import numpy as np
import pytest
from support import FIXTURES, design_for

import flustan
from flustan.api.pages import headlines_of
from flustan.models.migration import migrated
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import expected_cases
from flustan.models.sentinel.generator import expected_influenza_ili
from flustan.models.study import design_of
from flustan.models.withholding import tables_to_keep
from flustan.results.edits import files_in
from flustan.results.manifest import FORMAT

FOLDERS = sorted(file.parent for file in FIXTURES.glob("format-*/*/run.json"))


def test_the_present_format_has_fixtures():
    assert (FIXTURES / f"format-{FORMAT}" / "outbreak") in FOLDERS


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_folder_opens_whole(folder, tmp_path):
    loaded = flustan.load(folder)
    again = loaded.save(tmp_path / "again", report=False)
    assert files_in(again) == files_in(folder)
    for name in files_in(folder):
        if name.endswith(".csv"):
            assert (again / name).read_text() == (folder / name).read_text(), name
    if isinstance(loaded, flustan.Run):
        sera = loaded.study.get("withheld", {}).get("sera")
        original = {"sera": FIXTURES / "faults" / sera["file"]} if sera else {}
        stored = design_of(loaded)
        read = design_for(loaded.model, folder / "study.toml", **original)
        assert (read.settings, read.parameters) == (stored.settings, stored.parameters)
        assert {role: len(table) for role, table in tables_to_keep(loaded.study, read).items()} == {
            role: len(table) for role, table in stored.tables.items()
        }


def test_a_stored_study_with_no_drift_key_means_constant_transmission(tmp_path):
    stored = FIXTURES / "format-1" / "outbreak"
    shutil.copytree(stored, tmp_path / "run")
    text = (stored / "study.toml").read_text()
    assert "drift" not in text
    (tmp_path / "run/study.toml").write_text(text.replace("waning = true", "waning = false"))
    assert design_for("outbreak", tmp_path / "run/study.toml").settings.drift is False
    assert design_for("outbreak", stored / "input/cases.csv", population=284).settings.drift


@pytest.mark.parametrize("name", ["outbreak", "outbreak-drift-simulated"])
def test_a_released_outbreak_fit_forecasts_and_simulates_from_its_own_curve(name):
    run = flustan.load(FIXTURES / "format-1" / name)
    design = design_of(run)
    values = {name: run.draws[name].to_numpy() for name in run.draws}
    solved = np.median(expected_cases(design, counting_of(design), values), axis=1)
    stored = run.series.loc[run.series["series"] == "expected_cases", "median"]
    # The stored curve is the stepper's, which is off by 0.015 cases on the first day.
    assert solved == pytest.approx(stored.to_numpy(), rel=0.01, abs=0.02)
    assert flustan.forecast(run, horizon=3, seed=1).series["median"].count() == 3
    assert len(flustan.simulate("outbreak", run, runs=20, seed=1).runs) == 20
    assert any("infections for every 100" in each for each in headlines_of(run))


def test_a_stored_sentinel_study_keeps_its_one_virus_and_everyone_susceptible():
    priors = dict.fromkeys(("Re", "seeds", "reported", "other_level", "ili_per_case"), "...")
    stored = {"model": "sentinel", "fixed": {"swab_enrichment": 1.0}, "priors": priors}
    study = migrated(stored)
    assert (study["subtype"], study["fixed"]["susceptible"]) == ("any", 1)
    assert migrated(study) == study
    by_hand = {"model": "sentinel", "priors": {"Re": "lognormal(0, 1)"}}
    assert migrated(by_hand) == by_hand


@pytest.mark.parametrize("name", ["sentinel-sampled-simulated", "sentinel-weights-simulated"])
def test_a_released_sentinel_fit_forecasts_and_simulates_from_its_own_curve(name):
    run = flustan.load(FIXTURES / "format-1" / name)
    solved = np.median(expected_influenza_ili(design_of(run), run.draws)[:, 0].sum(-1), axis=0)
    stored = run.series.query("series == 'expected_influenza_ili' and group == 'all'")["median"]
    assert solved == pytest.approx(stored.to_numpy(), rel=0.01)
    assert flustan.forecast(run, horizon=3, seed=1).forecast["horizon"].nunique() == 3
    assert len(flustan.simulate("data", run, seed=1).tables["truth"]) == 1
    assert any("Rt_last" in each for each in headlines_of(run))
