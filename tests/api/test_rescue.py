"""An error at any step after sampling leaves the draws on disk, and says where."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import DATA, cli, refusal

import flustan
from flustan.api import jobs
from flustan.cli import results
from flustan.engine import attempts, runner, sampling
from flustan.results import storage

pytestmark = pytest.mark.chains

ISLAND = DATA / "tristan-da-cunha.csv"
QUICK = {"seed": 1, "chains": 2, "warmup": 100, "draws": 30}
FLAGS = [*(f"--{name}={value}" for name, value in QUICK.items()), "--no-retry", "--no-report"]
STEPS = {
    "generated quantities": (runner.Runner, "generate"),
    "diagnostics": (attempts, "mixing"),
    "maximum likelihood": (sampling, "maximise_likelihood"),
    "criteria": (jobs, "criteria"),
    "NetCDF": (storage, "write_netcdf"),
}


def broken(*_, **__):
    raise ModuleNotFoundError("No module named 'dask.base'")


def kept_draws(message):
    assert "No module named 'dask.base'" in message
    return Path(re.search(r"kept in (.*draws\.csv)", message)[1])


@pytest.fixture(scope="module")
def sound():
    return flustan.fit("outbreak", ISLAND, retry=False, **QUICK).draws


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path / "temporary"


@pytest.mark.parametrize("step", STEPS)
def test_the_command_keeps_the_draws_beside_its_folder(
    step, sound, temporary, tmp_path, monkeypatch
):
    monkeypatch.setattr(*STEPS[step], broken)
    file = kept_draws(
        refusal("fit", "outbreak", ISLAND, *FLAGS, "--out", tmp_path / "run", status=1)
    )
    assert file.parents[1] == tmp_path
    assert pd.read_csv(file)["R0"].to_numpy() == pytest.approx(sound["R0"].to_numpy(), rel=1e-12)
    assert not (tmp_path / "run").exists()
    assert not list(temporary.iterdir())


def test_in_python_they_go_to_the_temporary_folder_with_their_study(sound, temporary, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(flustan.FlustanError) as error:
        patch.setattr(jobs, "criteria", broken)
        flustan.fit("outbreak", ISLAND, retry=False, **QUICK)
    file = kept_draws(str(error.value))
    assert file.is_relative_to(temporary)
    assert list(pd.read_csv(file)) == list(sound)
    assert flustan.fit("outbreak", file.with_name("study.toml")).draws.equals(sound)


def test_a_fault_in_printing_still_saves_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "show", broken)
    done = cli("fit", "outbreak", ISLAND, *FLAGS, "--out", tmp_path / "run")
    assert (done.exit_code, done.stdout) == (1, f"Folder: {tmp_path / 'run'}\n")
    assert len(flustan.load(tmp_path / "run").draws) == 60


def test_a_folder_that_is_taken_during_the_fit_does_not_lose_it(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "show", lambda _: (tmp_path / "run").write_text("mine"))
    refusal("fit", "outbreak", ISLAND, *FLAGS, "--out", tmp_path / "run", status=1)
    (file,) = tmp_path.glob("run-draws-*/draws.csv")
    assert len(pd.read_csv(file)) == 60


@pytest.mark.parametrize("step", ["criteria", "NetCDF"])
def test_a_batch_keeps_each_groups_draws(step, tmp_path, monkeypatch):
    monkeypatch.setattr(*STEPS[step], broken)
    table = pd.read_csv(ISLAND).assign(place="Island")
    with ThreadPoolExecutor(1) as threads:
        options = {"by": "place", "executor": threads, "out": tmp_path / "out", "report": False}
        batch = flustan.fit("outbreak", table, population=500, retry=False, **options, **QUICK)
    file = kept_draws(batch.groups["message"][0])
    assert file.parents[1] == tmp_path
    assert len(pd.read_csv(file)) == 60
