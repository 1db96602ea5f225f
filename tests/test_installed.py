"""flustan as users get it: installed in an environment of its own, away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the project as it stands, uncommitted changes included."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("flustan", "cli", "stan", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        run(*git, *step)
    return folder


def install(requirement, folder):
    """The environment borrows our libraries, but not our editable flustan."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    (site,) = folder.glob("lib/*/site-packages")
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    (site / "libraries.pth").write_text("\n".join([sysconfig.get_path("purelib"), *libraries]))
    python = folder / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-deps", "--ignore-installed", requirement)
    where = run(python, "-c", "import flustan; print(flustan.__file__)", cwd=folder)
    assert Path(where.strip()).is_relative_to(site)
    assert not any((site / name).exists() for name in ("cli", "data", "stan", "tests"))
    return folder / "bin" / "flustan", site


@pytest.fixture(scope="module")
def from_wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, source)
    return install(next(folder.glob("*.whl")), folder / "env")


@pytest.mark.slow
def test_from_a_wheel_mypy_refuses_just_the_wrong_calls(from_wheel, tmp_path):
    # The stub alone decides. Following it through the library would take most of a minute.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nwarn_unused_ignores = true\n[mypy-flustan.api.*,pandas]\n"
        "follow_imports = skip\nignore_missing_imports = true\n"
    )
    calls = shutil.copy(ROOT / "tests" / "typed" / "calls.py", tmp_path)
    python = from_wheel[0].with_name("python")
    run(sys.executable, "-m", "mypy", "--python-executable", python, calls, cwd=tmp_path)


@pytest.mark.chains
def test_from_a_git_url_the_examples_fit(source, tmp_path):
    flustan, _ = install(f"git+{source.as_uri()}", tmp_path / "env")
    assert "boarding-school-1978.toml" in run(flustan, "examples", ".", cwd=tmp_path)
    fit = ["fit", "outbreak", "boarding-school-1978.csv", "--seed", "1", "--out", "run"]
    run(flustan, *fit, "--no-report", cwd=tmp_path)
    assert json.loads((tmp_path / "run" / "run.json").read_text())["verdict"] == "ok"
