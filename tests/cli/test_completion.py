"""The Tab key, in real shells."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ENV = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def in_shell(shell, script, *words, cwd=None):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    command = [shell, "-c", script, *words]
    done = subprocess.run(command, env=ENV, cwd=cwd, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return [line.split("\t")[0] for line in done.stdout.splitlines()]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("flustan f", ["fit", "forecast"]),
        ("flustan fit se", ["seasonal", "sentinel", "serology"]),
        ("flustan fit outbreak x.csv --fix unfinished --pop", ["--population"]),
        ("flustan fit outbreak x.csv --observe d", ["deaths"]),
        ("flustan fit outbreak x.csv --population ", []),
        ("flustan simulate outbreak --start-at ", ["start", "end"]),
        ("flustan fit outbreak ca", ["default"]),  # bash's own file names
        ("flustan forecast ", ["dirnames"]),
    ],
)
def test_bash_completes_commands_flags_choices_and_paths(typed, offered):
    script = """
        eval "$(flustan completion bash)"
        compopt() { echo "$2"; }
        COMP_WORDS=("$0" "$@") COMP_CWORD=$#
        $(complete -p flustan | sed 's/.*-F //')
        for word in "${COMPREPLY[@]}"; do echo "$word"; done"""
    assert in_shell("bash", script, *typed.split(" ")) == offered


def test_fish_completes_a_file_and_a_choice(tmp_path):
    (tmp_path / "cases.csv").touch()
    script = """flustan completion fish | source
        complete -C 'flustan fit outbreak ca'; complete -C 'flustan fit outbreak x --solver r'"""
    assert in_shell("fish", script, cwd=tmp_path) == ["cases.csv", "rk45"]


def test_zsh_completes_a_model():
    script = """compdef() { ours=$1 }; _describe() { print -l ${${(P)3}%%:*} }
        eval "$(flustan completion zsh)"
        words=(flustan fit out) CURRENT=3; $ours; true"""
    assert in_shell("zsh", script) == ["outbreak"]
