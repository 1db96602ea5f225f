"""Which executable is taken when a wheel brings some. .ci/bare-machine tries the real wheel."""

import json
import os
import subprocess

import cmdstanpy
import pytest

from flustan.engine import compiling, prebuilt
from flustan.messages.errors import FlustanError

PROGRAM = "parameters {\n  real x;\n}\nmodel {\n#include part.stan\n}\n"


@pytest.fixture
def stan(tmp_path, monkeypatch):
    """The sources of a wheel whose one program is `tiny`."""
    folder, built = tmp_path / "stan", tmp_path / "prebuilt"
    folder.mkdir(), built.mkdir()
    (folder / "tiny.stan").write_text(PROGRAM)
    (folder / "part.stan").write_text("x ~ normal(0, 1);\n")
    (built / "tiny").write_text("#!/bin/sh\necho from the wheel\n")
    (built / "tiny").chmod(0o755)
    (built / "makefile").write_text("CMDSTAN_VERSION := 2.39.0\n")
    programs = {"tiny": prebuilt.fingerprint(compiling.sources_of(folder / "tiny.stan"))}
    (built / prebuilt.RECORD).write_text(json.dumps({"cmdstan": "2.39.0", "programs": programs}))
    monkeypatch.setattr(prebuilt, "bundled", lambda name: built)
    monkeypatch.setenv("CMDSTAN", str(compiling.get_cmdstan().path))
    monkeypatch.setenv("FLUSTAN_CACHE", str(tmp_path / "cache"))
    return folder


def output_of(executable, *arguments):
    return subprocess.run([executable.path, *arguments], capture_output=True, text=True).stdout


def test_the_wheels_program_needs_no_cmdstan_and_writes_nothing(stan, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "get_cmdstan", lambda: pytest.fail("CmdStan was sought"))
    monkeypatch.setenv("CXXFLAGS", "-O1")  # as in any conda environment with a compiler
    own = os.environ["CMDSTAN"]
    executable = compiling.compiled("tiny", stan)
    assert output_of(executable) == "from the wheel\n"
    assert (executable.cmdstan.route, executable.parameters) == (prebuilt.ROUTE, ["x"])
    assert not (tmp_path / "cache").exists()
    assert os.environ["CMDSTAN"] == own  # which the user's own programs still compile with


def test_a_changed_include_is_compiled(stan, capsys):
    (stan / "part.stan").write_text("x ~ normal(0, 2);\n")
    executable = compiling.compiled("tiny", stan)
    assert "stan_version_major" in output_of(executable, "info")
    assert executable.cmdstan.route != prebuilt.ROUTE
    assert "is changed, so it needs compiling" in capsys.readouterr().err


def test_a_changed_program_is_never_run_from_the_wheel(stan, monkeypatch):
    (stan / "tiny.stan").write_text(PROGRAM + "\n")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FlustanError, match="no make program"):
        compiling.compiled("tiny", stan)


def test_a_program_that_may_not_be_executed_is_run_from_the_cache(stan, tmp_path):
    (tmp_path / "prebuilt" / "tiny").chmod(0o644)
    executable = compiling.compiled("tiny", stan)
    assert executable.path.is_relative_to(tmp_path / "cache")
    assert output_of(executable) == "from the wheel\n"


def test_an_ancient_cmdstan_is_hidden_from_cmdstanpy(stan, tmp_path, monkeypatch):
    (tmp_path / "makefile").write_text("CMDSTAN_VERSION := 2.24.1\n")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    compiling.compiled("tiny", stan)
    assert cmdstanpy.cmdstan_version() == (2, 39)
