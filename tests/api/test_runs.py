"""The run folder: what it holds, and that it appears whole or not at all."""

import errno
import json
import shutil

import pandas as pd
import pytest
import xarray as xr
from support import DATA, cli, refusal

import flustan
from flustan.report import drawing
from flustan.results import storage

pytestmark = pytest.mark.chains

HEADERS = {
    "summary.csv": "variable,mean,sd,q2.5,q25,median,q75,q97.5,rhat,ess_bulk,ess_tail",
    "series.csv": "series,group,day,date,observed,q2.5,q25,median,q75,q97.5",
    "draws.csv": ".chain,.iteration,.draw,Re,",
    "input/cases.csv": "date,cases",
}


@pytest.fixture
def copy(tristan_folder, tmp_path):
    return shutil.copytree(tristan_folder, tmp_path / "copy")


def test_the_folder_has_its_documented_files(tristan_folder):
    for name, header in HEADERS.items():
        assert (tristan_folder / name).read_text().startswith(header)
    assert "seeds,2,0,2,2,2,2,2,,,\n" in (tristan_folder / "summary.csv").read_text()
    manifest = json.loads((tristan_folder / "run.json").read_text())
    assert (manifest["format"], manifest["model"], manifest["verdict"]) == (2, "outbreak", "ok")
    assert {"max_error", "pareto_k"} <= manifest["solver_check"].keys()
    assert manifest["timing"]["gradients"] > 4 * 1500
    assert len(list(tristan_folder.glob("figures/*.png"))) == 6
    tree = xr.open_datatree(tristan_folder / "posterior.nc").load()
    assert dict(tree["posterior_predictive"]["cases"].sizes) == {
        "chain": 4,
        "draw": 1000,
        "date": 49,
    }
    assert {"posterior", "sample_stats", "log_likelihood", "observed_data"} <= set(tree.children)


def test_the_folder_of_4000_draws_takes_under_3_MB(tristan_folder):
    assert sum(file.stat().st_size for file in tristan_folder.rglob("*.*")) < 3e6


def test_the_folder_names_no_path_of_this_machine(tristan_folder):
    for name in ("run.json", "study.toml", "report.html"):
        assert str(DATA.parent) not in (tristan_folder / name).read_text()


def test_loading_gives_back_what_was_saved(tristan, tristan_folder):
    loaded = flustan.load(tristan_folder)
    for name in ("summary", "draws", "series"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(tristan, name), check_exact=True
        )
    assert loaded.posterior.equals(tristan.posterior)
    assert (loaded.study, loaded.findings) == (tristan.study, tristan.findings)


def test_the_runs_own_study_gives_the_same_draws(tmp_path):
    short = ["--chains", 2, "--warmup", 100, "--draws", 50, "--no-retry", "--no-report"]
    chosen = ["--prior", "R0=lognormal(log 2, 0.7)", "--fix", "infectious_days=1.1", "--per", 763]
    cli(
        "fit",
        "outbreak",
        DATA / "boarding-school-1978.csv",
        *short,
        *chosen,
        "--end",
        "1978-01-27",
        "--no-cumulative",
        "--out",
        tmp_path / "a",
    )
    cli("fit", "outbreak", tmp_path / "a/study.toml", "--no-report", "--out", tmp_path / "b")
    cli(
        "fit",
        "outbreak",
        tmp_path / "a/study.toml",
        "--no-report",
        "--out",
        tmp_path / "c",
        "--seed",
        1,
    )
    for name in ("draws.csv", "series.csv", "study.toml"):
        first, again, other = ((tmp_path / run / name).read_text() for run in "abc")
        assert first == again != other


def test_overwrite_replaces_only_what_flustan_wrote(tristan, copy, tmp_path):
    with pytest.raises(flustan.InputError, match="pass --overwrite"):
        tristan.save(copy)
    tristan.save(copy, overwrite=True, report=False)
    assert not (copy / "report.html").exists()
    (copy / "input" / "my notes.txt").write_text("mine")
    with pytest.raises(flustan.InputError, match=r"input/my notes\.txt"):
        tristan.save(copy, overwrite=True)
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "run.json").write_text('{"format": 1}')
    with pytest.raises(flustan.InputError, match="flustan did not write it"):
        tristan.save(tmp_path / "theirs", overwrite=True)


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
def test_a_fault_while_writing_leaves_the_old_run_and_nothing_else(
    tristan, copy, monkeypatch, fault
):
    def fail(*_):
        raise fault

    before = sorted(copy.parent.rglob("*"))
    monkeypatch.setattr(storage, "write_toml", fail)
    with pytest.raises((flustan.FlustanError, KeyboardInterrupt)):
        tristan.save(copy, overwrite=True)
    assert sorted(copy.parent.rglob("*")) == before


def test_if_drawing_fails_the_draws_are_kept_and_report_draws_later(tristan, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(drawing, "house_theme", lambda height: 1 / 0)
        with pytest.raises(flustan.FlustanError, match="results are saved"):
            tristan.save(tmp_path / "run")
    assert len(flustan.load(tmp_path / "run").draws) == 4000
    assert not (tmp_path / "run" / "figures").exists()
    assert "Verdict: ok" in cli("report", tmp_path / "run").stdout
    assert "Tristan da Cunha" in (tmp_path / "run" / "report.html").read_text()
    tristan.save(tmp_path / "run", overwrite=True, report=False)  # the page counts as ours


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("draws.csv", None, "draws.csv is missing"),
        ("draws.csv", ".chain,Re\n1,2\n", "1 of 4000 draws"),
        ("posterior.nc", "rubbish", "posterior.nc is damaged"),
        ("summary.csv", "a,b\n1,2\n", "summary.csv is damaged"),
        ("run.json", "{", "run.json is damaged"),
        (
            "run.json",
            '{"format": 99, "files": [], "versions": {"flustan": "9"}}',
            "Upgrade flustan",
        ),
    ],
)
def test_a_damaged_folder_gets_a_clear_message(copy, name, text, message):
    (copy / name).unlink()
    if text:
        (copy / name).write_text(text)
    assert message in refusal("report", copy)
