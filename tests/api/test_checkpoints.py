"""A backtest or calibration that was interrupted goes on from its finished fits."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import DATA

import flustan
from flustan.api import checkpoints
from flustan.api.checkpoints import Trial
from flustan.results.folder import default_folder

CASES = pd.read_csv(DATA / "boarding-school-1978.csv")
SCHOOL = {"population": 763, "observe": "prevalence", "report": False}
SCHOOL |= {"chains": 1, "warmup": 50, "draws": 50, "retry": False}
DATES = {"at": ["1978-01-29", "1978-01-31"], "horizon": 2}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def fits_made(function, out, cases=CASES, **settings):
    with Counting(1) as threads:
        function("outbreak", cases, out=out, executor=threads, **SCHOOL | settings)
    return threads.submitted


def interrupt_after_one(monkeypatch, *arguments, **settings):
    write = checkpoints._write

    def once(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints, "_write", once)
        fits_made(*arguments, **settings)


def tables_in(folder):
    return {file.relative_to(folder): file.read_text() for file in folder.rglob("*.csv")}


def test_a_trial_is_read_back_as_written_and_a_damaged_one_is_left_out(tmp_path):
    rows = pd.DataFrame({"fit": [1, 1], "variable": ["R0", "seeds"], "rank": [0.1, 1 / 3]})
    trials = {"1": Trial("converged", None, rows), "2": Trial("refused", "There are no cases.")}
    for name, trial in trials.items():
        checkpoints._write(trial, tmp_path / name)
    (tmp_path / "3.checkpoint.parquet").write_text("damaged")
    read = checkpoints._read(tmp_path, ["1", "2", "3", "4"])
    assert list(read) == list(trials)
    for name, trial in trials.items():
        assert (read[name].outcome, read[name].message) == (trial.outcome, trial.message)
    assert read["1"].rows.equals(rows) and read["2"].rows.empty and not read["1"].rows.attrs


@pytest.mark.chains
@pytest.mark.parametrize(("name", "own"), [("backtest", DATES), ("calibrate", {"fits": 2})])
def test_the_resumed_result_is_the_uninterrupted_one(name, own, tmp_path, monkeypatch):
    function, out = getattr(flustan, name), tmp_path / "out"
    interrupt_after_one(monkeypatch, function, out, seed=5, **own)
    assert not out.exists()
    assert fits_made(function, out, **own) == 1  # with no seed: that of the finished fit is taken
    assert fits_made(function, tmp_path / "whole", seed=5, **own) == 2
    assert tables_in(out) == tables_in(tmp_path / "whole")
    assert flustan.load(out).manifest["seed"] == 5
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "whole"]


@pytest.mark.chains
def test_only_the_same_data_settings_and_seed_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one = {"at": "1978-01-29", "horizon": 2, "seed": 5}
    interrupt_after_one(monkeypatch, flustan.backtest, default_folder("backtest"), **one)
    changes = [
        {"cases": CASES.assign(in_bed=CASES["in_bed"] + 1)},
        {"fix": {"latent_days": 1}},
        {"horizon": 3},
        {"seed": 6},
        {},
    ]
    made = [fits_made(flustan.backtest, default_folder("backtest"), **one | c) for c in changes]
    assert made == [1, 1, 1, 1, 0]
