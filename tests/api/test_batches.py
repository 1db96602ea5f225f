"""`fit --by`, on this machine and on a cluster."""

import errno
import json
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest
from cluster import dask_cluster
from support import FIXTURES, FLUSTAN, cli, refusal

import flustan
from flustan.api.groups import folder_names
from flustan.results.edits import files_in

CURVES = {
    "06": [1, 3, 9, 20, 31, 22, 9, 4, 1],
    "a/b": [2, 2, 7, 12, 25, 30, 18, 7, 3],
    "..": [1, 5, 14, 33, 28, 12, 5, 1, 0],
    "=cmd<b>": [0, 2, 4, 9, 15, 19, 11, 6, 2],
    "bad": [1, 2, -3, 4, 2, 1, 0, 0, 0],
}
GOOD = list(CURVES)[:4]
QUICK = [
    "--fix",
    "susceptible=1",
    "--fix",
    "symptomatic=1",
    "--fix",
    "latent_days=1",
    "--chains",
    1,
    "--warmup",
    100,
    "--draws",
    100,
    "--no-retry",
]


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    rows = [
        (name, day, cases, 150 + 10 * number)
        for number, (name, curve) in enumerate(CURVES.items())
        for day, cases in enumerate(curve)
    ]
    file = tmp_path_factory.mktemp("data") / "regions-simulated.csv"
    pd.DataFrame(rows, columns=["Region", "day", "cases", "population"]).to_csv(file, index=False)
    return file


def command(regions, out, *more):
    words = [
        "fit",
        "outbreak",
        regions,
        "--by",
        "region",
        *QUICK,
        "--out",
        out,
        "--no-report",
        *more,
    ]
    return list(map(str, words))


def draws_in(folder):
    return {file.parent.name: file.read_bytes() for file in folder.glob("runs/[!.]*/draws.csv")}


@pytest.fixture(scope="module")
def batch(regions, tmp_path_factory):
    out = tmp_path_factory.mktemp("batch") / "out"
    result = cli(*command(regions, out, "--seed", 1, "--jobs", 1))
    assert result.exit_code == 1
    assert "'bad' was not fitted" in result.stderr
    return out


@pytest.mark.chains
def test_each_group_has_a_run_and_a_bad_one_is_listed(batch):
    loaded = flustan.load(batch)
    assert loaded.summary.columns[0] == "Region"
    assert loaded.summary["Region"].unique().tolist() == GOOD
    groups = loaded.groups.set_index("group")
    assert groups.loc["bad", "verdict"] == "not fitted"
    assert "row 40" in groups.loc["bad", "message"]
    run = flustan.load(batch / groups.loc["a/b", "folder"])
    assert run.inputs["cases"]["cases"].tolist() == CURVES["a/b"]
    assert run.study["population"] == 160
    text = (batch / "summary.csv").read_text()
    assert all(f"\n{name},Re," in text for name in ("06", "a/b", "..", "'=cmd<b>"))
    assert [path.name for path in batch.parent.iterdir()] == ["out"]


@pytest.mark.chains
def test_a_groups_own_study_repeats_its_draws(batch, tmp_path):
    again = flustan.fit("outbreak", batch / "runs/06/study.toml").save(
        tmp_path / "again", report=False
    )
    assert (again / "draws.csv").read_bytes() == draws_in(batch)["06"]


def test_folder_names_are_safe_and_distinct():
    names = folder_names(
        ["06", "a/b", "a-b", "..", ".", "North", "north", "CON", "Zürich", "東京", "x" * 300]
    )
    assert (names["06"], names["a-b"]) == ("06", "a-b")
    assert len({name.lower() for name in names.values()}) == len(names)
    for name in names.values():
        assert name.replace("-", "").isalnum() and name.isascii() and len(name) < 70
    assert names["CON"] != "CON"


@pytest.mark.chains
def test_the_overview_shows_names_as_text(batch, tmp_path):
    page = flustan.redraw(shutil.copytree(batch, tmp_path / "copy")).read_text()
    assert "=cmd&lt;b&gt;" in page and "<b>" not in page


@pytest.mark.chains
def test_after_an_interrupt_only_what_is_missing_is_done(regions, batch, tmp_path):
    out = tmp_path / "out"
    first = subprocess.Popen([*FLUSTAN, *command(regions, out, "--seed", 1, "--jobs", 1)])
    while not draws_in(out):
        assert first.poll() is None
        time.sleep(0.02)
    first.send_signal(signal.SIGSTOP)
    second = cli(*command(regions, out, "--seed", 2, "--overwrite"))
    first.send_signal(signal.SIGCONT)
    assert second.exit_code == 2 and "in use" in second.stderr
    children = psutil.Process(first.pid).children(recursive=True)
    first.send_signal(signal.SIGTERM)
    assert first.wait(120) == 130
    assert not [each for each in psutil.wait_procs(children, 30)[1] if each.status() != "zombie"]
    assert flustan.load(out).verdict == "failed"
    kept = {file: file.stat().st_mtime_ns for file in out.glob("runs/*/run.json")}
    assert 0 < len(kept) < len(GOOD)

    result = cli(*command(regions, out, "--jobs", 2))  # with no seed: the batch remembers it
    assert f"{len(kept)} of 4 fits are in" in result.stderr
    assert all(file.stat().st_mtime_ns == stamp for file, stamp in kept.items())
    assert draws_in(out) == draws_in(batch)


@pytest.mark.chains
def test_runs_from_other_data_are_not_passed_off_as_done(regions, batch, tmp_path):
    out = shutil.copytree(batch, tmp_path / "out")
    changed = tmp_path / regions.name
    changed.write_text(regions.read_text().replace("06,4,31", "06,4,35").replace("-3", "3"))
    assert "--overwrite" in refusal(*command(changed, out))
    assert draws_in(out) == draws_in(batch)
    assert cli(*command(changed, out, "--overwrite")).exit_code == 0
    assert {
        name for name, draws in draws_in(out).items() if draws != draws_in(batch).get(name)
    } == {"06", "bad"}


@pytest.mark.chains
def test_a_resumed_batch_loses_no_edit(regions, batch, tmp_path):
    out = shutil.copytree(batch, tmp_path / "out")
    edited = (out / "runs/06/study.toml").read_text() + "# mine\n"
    (out / "runs/06/study.toml").write_text(edited)
    (out / "notes.txt").write_text("mine")
    assert "runs/06/study.toml" in refusal(*command(regions, out, "--seed", 2, "--overwrite"))
    assert "4 of 4 fits are in" in cli(*command(regions, out)).stderr
    assert (out / "runs/06/study.toml").read_text() == edited
    assert (out / "notes.txt").exists() and draws_in(out) == draws_in(batch)
    (out / "groups.csv").write_text("mine")
    assert "edited (groups.csv)" in refusal(*command(regions, out))


@pytest.mark.chains
def test_what_a_batch_with_no_checksums_replaces_is_kept_beside_it(regions, tmp_path):
    old = FIXTURES / "format-1" / "batch"
    out = shutil.copytree(old, tmp_path / "out")
    with ThreadPoolExecutor(1) as threads:
        quick = {"chains": 1, "warmup": 50, "draws": 20, "retry": False, "report": False}
        rows = pd.read_csv(regions, dtype=str).query("Region == '06'")
        flustan.fit(
            "outbreak", rows, by="region", executor=threads, out=out, overwrite=True, **quick
        )
    (backup,) = tmp_path.glob("out-backup-*")
    assert files_in(backup) == files_in(old) and draws_in(backup) == draws_in(old) != draws_in(out)


@pytest.mark.chains
def test_a_full_disk_leaves_no_half_written_run(regions, tmp_path, monkeypatch):
    write = Path.write_bytes

    def until_full(path, content):
        if (
            path.is_relative_to(tmp_path)
            and path.name == "posterior.nc"
            and draws_in(tmp_path / "out")
        ):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with (
        ThreadPoolExecutor(1) as threads,
        pytest.raises(flustan.FlustanError, match="No space left"),
    ):
        quick = {"chains": 1, "warmup": 50, "draws": 20, "retry": False, "report": False}
        flustan.fit(
            "outbreak", regions, by="region", executor=threads, out=tmp_path / "out", **quick
        )
    (only,) = (tmp_path / "out" / "runs").iterdir()
    assert len(flustan.load(only).draws) == 20


@pytest.mark.chains
def test_dask_gives_the_same_results_also_when_a_worker_is_killed(
    regions, batch, tristan, tmp_path
):
    out = tmp_path / "out"
    with dask_cluster(tmp_path) as (address, workers):
        remote, local = (
            flustan.simulate("outbreak", tristan, runs=250, seed=1, scheduler=where)
            for where in (address, None)
        )
        assert remote.trajectories.equals(local.trajectories)

        fit = subprocess.Popen(
            [*FLUSTAN, *command(regions, out, "--seed", 1, "--scheduler", address)]
        )
        while not psutil.Process(workers[0].pid).children():  # until it is in the middle of a fit
            assert fit.poll() is None
            time.sleep(0.005)
        workers[0].kill()
        assert fit.wait(600) == 1
    assert draws_in(out) == draws_in(batch)
    assert json.loads((out / "run.json").read_text())["results"]["not_fitted"] == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--by", "regoin"], "Did you mean 'Region'"),
        (["--by", "region", "--fix", "R9=1"], "'R9' is not a parameter"),
        (["--scheduler", "tcp://127.0.0.1:1"], "Give --by"),
    ],
)
def test_a_fault_of_the_whole_batch_is_one_message(regions, flags, message, tmp_path):
    assert message in refusal("fit", "outbreak", regions, *flags, "--out", tmp_path / "out")
    assert not list(tmp_path.iterdir())
