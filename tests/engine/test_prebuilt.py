"""Which executable is taken when a wheel brings some. .ci/bare-machine tries the real wheel."""

import json
import subprocess

import pytest

from flustan.engine import compiling, prebuilt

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
    programs = {"tiny": prebuilt.fingerprint(compiling.sources_of(folder / "tiny.stan"))}
    (built / prebuilt.RECORD).write_text(json.dumps({"cmdstan": "2.39.0", "programs": programs}))
    monkeypatch.setattr(prebuilt, "bundled", lambda name: built)
    monkeypatch.setenv("CMDSTAN", str(compiling.get_cmdstan().path))
    monkeypatch.setenv("FLUSTAN_CACHE", str(tmp_path / "cache"))
    return folder


def output_of(executable):
    return subprocess.run([executable.path], capture_output=True, text=True).stdout


def test_the_wheels_program_needs_no_cmdstan_and_writes_nothing(stan, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "get_cmdstan", lambda: pytest.fail("CmdStan was sought"))
    monkeypatch.setenv("CXXFLAGS", "-O1")  # as in any conda environment with a compiler
    executable = compiling.compiled("tiny", stan)
    assert output_of(executable) == "from the wheel\n"
    assert (executable.cmdstan.route, executable.parameters) == (prebuilt.ROUTE, ["x"])
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("file", ["tiny.stan", "part.stan"])
def test_a_changed_program_is_compiled(file, stan, tmp_path, monkeypatch, capsys):
    (stan / file).write_text((stan / file).read_text() + "\n")
    targets = []
    monkeypatch.setattr(compiling, "_build", lambda _, __, target, ___: targets.append(target))
    executable = compiling.compiled("tiny", stan)
    assert targets == [executable.path] and executable.path.is_relative_to(tmp_path / "cache")
    assert executable.cmdstan.route != prebuilt.ROUTE
    assert "is changed, so it needs compiling" in capsys.readouterr().err


def test_a_program_that_may_not_be_executed_is_run_from_the_cache(stan, tmp_path):
    (tmp_path / "prebuilt" / "tiny").chmod(0o644)
    executable = compiling.compiled("tiny", stan)
    assert executable.path.is_relative_to(tmp_path / "cache")
    assert output_of(executable) == "from the wheel\n"
