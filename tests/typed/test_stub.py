"""flustan/__init__.pyi, against the declarations that it is written from, and against mypy."""

import ast
import inspect
import runpy
import subprocess
import sys

import pytest
from support import ROOT

import flustan
from flustan.cli.main import flustan as command

CALLS = ROOT / "tests" / "typed" / "calls.py"
NOT_KEYWORDS = {"data", "run", "out", "overwrite", "no_report", "strict", "table"}


def test_the_stub_is_what_the_declarations_give():
    script = runpy.run_path(str(ROOT / "scripts" / "write_stub.py"))
    written, due = (ast.dump(ast.parse(x)) for x in (script["STUB"].read_text(), script["stub"]()))
    assert written == due, "Run: python scripts/write_stub.py"


def commands():
    """Each function, its flags as keywords, and the model or kind that they are for."""
    yield "forecast", keywords_of(command.commands["forecast"]), ()
    for function in ("fit", "check", "calibrate", "backtest", "simulate"):
        for name, own in command.commands[function].commands.items():
            yield function, keywords_of(own), (name,)


def keywords_of(own):
    return {flag.name for flag in own.params} - NOT_KEYWORDS


def test_every_flag_is_in_the_signature_that_a_notebook_completes_from():
    for function, flags, _ in commands():
        assert flags <= set(inspect.signature(getattr(flustan, function)).parameters)


def with_every_keyword(function, flags, leading):
    names = {*flags, *(getattr(flustan, function).__kwdefaults__ or ())}
    given = [*map(repr, (*leading, "path")), *(f"{name}=None" for name in sorted(names))]
    return f"flustan.{function}({', '.join(given)})"


@pytest.mark.slow
def test_mypy_takes_every_flag_as_a_keyword_and_refuses_just_the_wrong_calls(tmp_path):
    lines = ["import flustan", *(f"flustan.{name}" for name in flustan.__all__)]
    lines += [with_every_keyword(*each) for each in commands()]
    keywords = tmp_path / "keywords.py"
    keywords.write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", CALLS, keywords]
    done = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
