import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import DATA, FLUSTAN, cli, cli_process, refusal

from flustan.choices.settings import flag_of
from flustan.engine.options import Sampling
from flustan.models import MODELS, entry_of
from flustan.simulators import KINDS

GOOD = "day,cases\n0,1\n1,5\n2,9\n3,4\n"
ISLAND = DATA / "tristan-da-cunha.csv"


@pytest.mark.parametrize(
    ("table", "flags", "expected"),
    [
        ("day,weather\n0,sun\n1,rain\n2,fog\n", [], ["t.csv", "cases", "--column"]),
        (GOOD.replace("9", "-9"), [], ["t.csv", "row 4", "-9"]),
        (GOOD, ["--prior", "R0=normal(2,-1)"], ["R0", "sd must be above 0"]),
        (GOOD, ["--prior", "susceptible=uniform(2,3)"], ["susceptible", "between 0 and 1"]),
        (GOOD, ["--fix", "R0"], ["NAME=VALUE"]),
        (GOOD, ["--fix", "R1=2"], ["'R1' is not a parameter"]),
        (GOOD, ["--chains", "0"], ["'chains' cannot be '0'"]),
        (GOOD, ["--solver", "euler"], ["'fast' or 'rk45'"]),
        (GOOD, ["--wanning"], ["--waning"]),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(
    table, flags, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(table)
    message = refusal("fit", "outbreak", "t.csv", "--population", 100, *flags)
    assert all(words in message for words in expected), message
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


def test_check_needs_no_population_but_a_fit_without_drift_does(tmp_path):
    (tmp_path / "t.csv").write_text("Day;Cases\n2;9\n0;1\n3;4\n")
    result = cli("check", "outbreak", tmp_path / "t.csv")
    assert result.stdout == "day,cases\n0,1\n1,\n2,9\n3,4\n"
    assert "1 unobserved" in result.stderr
    assert "--population" in refusal("fit", "outbreak", tmp_path / "t.csv", "--no-drift")


def test_a_first_fit_with_no_cmdstan_to_be_had_gets_one_message(tmp_path):
    work, home = tmp_path / "work", tmp_path / "home"
    work.mkdir()
    env = {**os.environ, "HOME": str(home), "FLUSTAN_CACHE": str(home / "cache")}
    env |= {"CMDSTAN": "", "CONDA_PREFIX": "", "FLUSTAN_CONDA_CHANNEL": str(tmp_path / "nowhere")}
    done = cli_process("fit", "outbreak", ISLAND, cwd=work, env=env)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: Could not install CmdStan")
    assert "Traceback" not in done.stderr
    assert not list(work.iterdir())


@pytest.mark.chains
def test_strict_exits_with_3_and_keeps_the_run(tmp_path):
    short = ["--chains", 1, "--warmup", 50, "--draws", 30, "--no-retry", "--no-report", "--seed", 1]
    result = cli("fit", "outbreak", ISLAND, *short, "--strict", "--out", tmp_path / "run")
    assert result.exit_code == 3
    assert "Verdict: failed" in result.stdout
    assert "failed: " in result.stderr
    assert (tmp_path / "run" / "draws.csv").exists()


@pytest.mark.chains
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "SIGINT to flustan alone", "SIGTERM"])
def test_an_interrupt_leaves_no_chain_and_no_folder(how, tmp_path, tristan):
    (scratch := tmp_path / "tmp").mkdir()
    fit = subprocess.Popen(
        [*FLUSTAN, "fit", "outbreak", ISLAND, "--draws", "500000", "--chains", "8"],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def chains():
        running = psutil.process_iter(["cmdline"])
        lines = [(each, " ".join(each.info["cmdline"] or [])) for each in running]
        return [each for each, line in lines if str(scratch) in line and "method=sample" in line]

    try:
        while not chains():
            assert fit.poll() is None
            time.sleep(0.1)
        if how == "Ctrl-C":
            os.killpg(fit.pid, signal.SIGINT)
        else:
            fit.send_signal(signal.SIGTERM if how == "SIGTERM" else signal.SIGINT)
        assert fit.communicate(timeout=120)[1].endswith("Interrupted.\n")
        assert chains() == []
    finally:
        for each in (fit, *chains()):
            each.kill()
    assert fit.returncode == 130
    assert list(tmp_path.rglob("*")) == [scratch]


@pytest.mark.parametrize("model", MODELS)
def test_help_lists_every_setting_with_an_example(model):
    text = cli("fit", model, "--help").stdout
    for name in (*entry_of(model).settings.model_fields, *Sampling.model_fields):
        assert flag_of(name) in text
    assert "Example:" in text


def test_help_loads_no_heavy_library():
    code = f"""
import sys
from flustan.cli.main import flustan
for words in [["fit", m] for m in {MODELS}] + [["simulate", k] for k in {KINDS}]:
    flustan([*words, "--help"], standalone_mode=False)
sys.exit(", ".join({{"numpy", "pandas", "cmdstanpy", "numba"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_examples_are_copied_with_credits_but_never_over_a_changed_file(tmp_path):
    assert "flustan fit outbreak" in cli("examples", tmp_path).stdout
    assert "Mantle and Tyrrell" in (tmp_path / "README.md").read_text()
    assert cli("examples", tmp_path).exit_code == 0
    (tmp_path / ISLAND.name).write_text("mine")
    assert "differs from the example" in refusal("examples", tmp_path)
    assert (tmp_path / ISLAND.name).read_text() == "mine"


def test_setup_says_what_it_uses():
    text = cli("setup").stdout
    assert all(f"{name}: " in text for name in ("CmdStan", "cache", *MODELS))
