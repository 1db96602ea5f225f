"""The routes to CmdStan, with stand-ins. .ci/first_fits.py takes the real one."""

import asyncio
import io
import json
import os
import shutil
import socket
import sys
import tarfile

import pytest

from flustan.engine.cmdstan import FETCHED_VERSION, get_cmdstan
from flustan.engine.compiling import compiled
from flustan.messages.errors import FlustanError

MAKEFILE = """CMDSTAN_VERSION := {}
print-%:
\t@echo $* = $($*)
%/outbreak:
\techo $(CXX) $(MAKE) > $@
"""
COMPILER = "bin/x86_64-conda-linux-gnu-c++"


def built_copy(folder, version):
    (folder / "bin").mkdir(parents=True)
    (folder / "bin" / "stanc").touch()
    (folder / "makefile").write_text(MAKEFILE.format(version))
    return folder


@pytest.fixture(autouse=True)
def new_machine(tmp_path, monkeypatch):
    """No CmdStan, and a mirror of conda-forge that refuses."""
    for name in ("CMDSTAN", "CONDA_PREFIX", "CXX", "MAKE", "http_proxy", "HTTP_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("FLUSTAN_CACHE", str(tmp_path / "cache"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("FLUSTAN_CONDA_CHANNEL", f"http://127.0.0.1:{closed.getsockname()[1]}/")
        yield


@pytest.fixture
def channel(tmp_path, monkeypatch):
    """A folder that stands in for conda-forge. Its one package has this machine's make."""
    folder = tmp_path / "channel" / "noarch"
    folder.mkdir(parents=True)
    about = {"name": "cmdstan", "version": FETCHED_VERSION, "build": "0", "build_number": 0}
    files = {
        "bin/cmdstan/makefile": MAKEFILE.format(FETCHED_VERSION),
        "bin/cmdstan/bin/stanc": "",
        "bin/make": f'#!/bin/sh\nexec {shutil.which("make")} MAKE=its-own-make "$@"\n',
        COMPILER: "",
    }
    files |= {"info/files": "\n".join(files), "info/index.json": json.dumps(about)}
    package = folder / f"cmdstan-{FETCHED_VERSION}-0.tar.bz2"
    with tarfile.open(package, "w:bz2") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size, member.mode = len(text), 0o755
            archive.addfile(member, io.BytesIO(text.encode()))
    index = {"packages": {package.name: {**about, "subdir": "noarch"}}}
    (folder / "repodata.json").write_text(json.dumps(index))
    monkeypatch.setenv("FLUSTAN_CONDA_CHANNEL", str(folder.parent))
    return folder.parent


def test_a_copy_already_there_is_taken_in_order(tmp_path, monkeypatch):
    built_copy(tmp_path / "home/.cmdstan/cmdstan-2.37.0", "2.37.0")
    built_copy(tmp_path / "home/.cmdstan/cmdstan-2.100.0", "2.100.0")
    assert (get_cmdstan().route, get_cmdstan().version) == ("~/.cmdstan", "2.100.0")
    built_copy(tmp_path / "conda/bin/cmdstan", "2.38.0")
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path / "conda"))
    assert get_cmdstan().route == "conda"
    monkeypatch.setenv("CMDSTAN", str(built_copy(tmp_path / "mine", "2.37.0")))
    assert get_cmdstan().route == "$CMDSTAN"


def test_an_older_copy_is_passed_over_with_one_line(channel, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CMDSTAN", str(built_copy(tmp_path / "old", "2.36.0")))
    assert compiled("outbreak").cmdstan.version == get_cmdstan().version == FETCHED_VERSION
    assert capsys.readouterr().err.count("2.36.0 is older than 2.37") == 1
    assert os.environ["CMDSTAN"] == str(tmp_path / "old")  # for the user's own programs


def test_with_nothing_on_the_path_conda_forges_copy_is_installed_and_kept(channel, monkeypatch):
    monkeypatch.setenv("PATH", "")
    executable = compiled("outbreak")
    assert executable.cmdstan.route == "build from conda-forge"
    prefix = executable.cmdstan.path.parents[1]
    assert executable.path.read_text().split() == [str(prefix / COMPILER), "its-own-make"]
    assert list(prefix.parent.iterdir()) == [prefix]  # no download is left
    shutil.rmtree(channel)
    assert get_cmdstan() == executable.cmdstan


def test_it_installs_within_a_notebooks_event_loop(channel):
    async def cell():
        return get_cmdstan()

    assert asyncio.run(cell()).version == FETCHED_VERSION


def test_a_damaged_copy_is_installed_again(channel):
    stanc = get_cmdstan().path / "bin" / "stanc"
    stanc.unlink()
    get_cmdstan()
    assert stanc.exists()


@pytest.mark.parametrize("program", ["CXX", "MAKE"])
def test_a_copy_that_cannot_compile_is_passed_over(program, channel, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CMDSTAN", str(built_copy(tmp_path / "mine", "2.38.0")))
    monkeypatch.setenv(program, "not-installed")
    assert get_cmdstan().route == "build from conda-forge"
    assert "lacks the C++ compiler or the make" in capsys.readouterr().err


def test_a_node_with_no_compiler_runs_what_another_has_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(built_copy(tmp_path / "mine", "2.38.0")))
    there = compiled("outbreak")
    monkeypatch.setenv("PATH", "")
    assert compiled("outbreak") == there


def test_a_conda_environment_that_is_not_activated_uses_its_own_compiler(tmp_path):
    built_copy(tmp_path / "bin/cmdstan", "2.39.0")  # in `sys.prefix`
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / COMPILER).touch(0o755)
    assert compiled("outbreak").path.read_text().split()[0] == str(tmp_path / COMPILER)


def test_a_failed_compile_names_the_compilers_output(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(built_copy(tmp_path / "mine", "2.38.0")))
    with pytest.raises(FlustanError, match=r"serology model did not compile.*compile\.log"):
        compiled("serology")  # for which the stand-in has no rule
    (transcript,) = tmp_path.glob("cache/models/*/*")
    assert "serology" in transcript.read_text()


def test_a_channel_out_of_reach_is_explained_and_leaves_nothing(tmp_path):
    with pytest.raises(
        FlustanError, match=r"127\.0\.0\.1.*FLUSTAN_CONDA_CHANNEL.*CMDSTAN"
    ) as error:
        get_cmdstan()
    assert "Traceback" not in str(error.value)
    assert not (tmp_path / "cache" / "cmdstan-conda").exists()


def test_a_cache_path_with_a_space_is_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("FLUSTAN_CACHE", str(tmp_path / "my cache"))
    with pytest.raises(FlustanError, match=r"space.*FLUSTAN_CACHE"):
        get_cmdstan()
