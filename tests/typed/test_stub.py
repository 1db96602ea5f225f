"""flustan/__init__.pyi, against the declarations that it is written from, and against mypy."""

import ast
import inspect
import runpy
import subprocess
import sys

from support import ROOT

import flustan
from flustan.cli.main import flustan as command

CALLS = ROOT / "tests" / "typed" / "calls.py"
NOT_KEYWORDS = {"data", "run", "out", "overwrite", "no_report", "strict", "table"}


def test_the_stub_is_what_the_declarations_give():
    script = runpy.run_path(str(ROOT / "scripts" / "write_stub.py"))
    written, due = (ast.dump(ast.parse(x)) for x in (script["STUB"].read_text(), script["stub"]()))
    assert written == due, "Run: python scripts/write_stub.py"


def with_every_keyword(function, flags, *leading):
    arguments = inspect.signature(getattr(flustan, function)).parameters.values()
    names = {each.name for each in arguments if each.kind is each.KEYWORD_ONLY}
    names |= {flag.name for flag in flags.params} - NOT_KEYWORDS
    given = [*map(repr, (*leading, "path")), *(f"{name}=None" for name in sorted(names))]
    return f"flustan.{function}({', '.join(given)})"


def test_mypy_takes_every_flag_as_a_keyword_and_refuses_just_the_wrong_calls(tmp_path):
    lines = ["import flustan", *(f"flustan.{name}" for name in flustan.__all__)]
    lines.append(with_every_keyword("forecast", command.commands["forecast"]))
    for function in ("fit", "check", "calibrate", "simulate"):
        for name, flags in command.commands[function].commands.items():
            lines.append(with_every_keyword(function, flags, name))
    keywords = tmp_path / "keywords.py"
    keywords.write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", CALLS, keywords]
    done = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
