"""A folder has one writer at a time, and an edit to it is never lost."""

import shutil
import subprocess
import sys

import pytest
from support import DATA, FIXTURES, refusal

import flustan
from flustan.results.edits import files_in

OLD = FIXTURES / "format-1"
FIT = ["fit", "outbreak", DATA / "tristan-da-cunha.csv"]
HOLD = """
import pathlib, sys
from flustan.results.locking import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder)}


@pytest.fixture(scope="module")
def run():
    return flustan.load(OLD / "outbreak")


def test_a_folder_in_use_is_refused_until_its_user_is_killed(run, tmp_path):
    out, pipes = tmp_path / "out", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, out], **pipes) as holder:
        holder.stdout.readline()
        for command in (
            FIT,
            [*FIT, "--by", "date"],
            ["backtest", *FIT[1:]],
            ["calibrate", *FIT[1:]],
            ["forecast", OLD / "outbreak"],
            ["compare", OLD / "outbreak", OLD / "sentinel"],
        ):
            assert "in use by another flustan" in refusal(*command, "--out", out, "--overwrite")
        holder.kill()
    run.save(out, report=False)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("kind", ["outbreak", "simulated-world", "calibration"])
def test_an_edit_to_any_file_stops_overwrite(kind, tmp_path):
    result = flustan.load(OLD / kind)
    folder = result.save(tmp_path / "out", report=False)
    for name, content in contents(folder).items():
        edited = content.replace(b'"created": "2', b'"created": "1') + b"\n"
        (folder / name).write_bytes(edited)
        with pytest.raises(flustan.InputError, match=rf"have been edited \({name}\)"):
            result.save(folder, overwrite=True, report=False)
        assert (folder / name).read_bytes() == edited
        (folder / name).write_bytes(content)
    result.save(folder, overwrite=True, report=False)
    assert list(tmp_path.iterdir()) == [folder]


def test_drawing_the_page_again_neither_hides_an_edit_nor_replaces_one(tmp_path):
    result = flustan.load(OLD / "simulated-data")
    folder = result.save(tmp_path / "out", report=False)
    for file, old, new in (("study.toml", "model", "# mine\nmodel"), ("run.json", "Simul", "Mine")):
        (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    page = flustan.redraw(folder)
    with pytest.raises(flustan.InputError, match=r"edited \(run.json, study.toml\)"):
        result.save(folder, overwrite=True)
    page.write_text("mine")
    assert "report.html" in refusal("report", folder)
    assert page.read_text() == "mine"


@pytest.mark.parametrize("kind", ["outbreak", "batch"])
def test_a_folder_with_no_checksums_is_kept_beside_its_replacement(kind, run, tmp_path):
    run.save(shutil.copytree(OLD / kind, tmp_path / "out"), overwrite=True, report=False)
    (backup,) = tmp_path.glob("out-backup-*")
    assert contents(backup) == contents(OLD / kind)
