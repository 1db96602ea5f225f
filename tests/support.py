"""Ways to run the command line, and to reach a Stan program, from tests."""

import ctypes
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from flustan.api.jobs import prepare
from flustan.cli.main import flustan as command
from flustan.engine.cmdstan import get_cmdstan
from flustan.models.study import resolve_study

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
FIXTURES = ROOT / "tests" / "fixtures"
SHARED = ROOT.parent / "shared"
FLUSTAN = [sys.executable, "-m", "flustan"]


def cli(*arguments):
    """In this process. The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(command, [str(each) for each in arguments], catch_exceptions=False)


def cli_process(*arguments, **options):
    return subprocess.run(
        [*FLUSTAN, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options
    )


def refusal(*arguments, status=2):
    """The one message of a command that must stop."""
    result = cli(*arguments)
    assert result.exit_code == status, result.stderr
    errors = [line for line in result.stderr.splitlines() if line.startswith("Error: ")]
    assert len(errors) == 1, result.stderr
    return errors[0]


def design_for(model, data, fix=None, prior=None, study=None, **settings):
    return prepare(resolve_study(model, data, study, fix, prior, settings)).design


def kernel_library(source, folder):
    """A test's own C++ around a kernel, built by the compiler that CmdStan uses."""
    flags = ["-std=c++17", "-O2", "-w", "-shared", "-fPIC", f"-I{ROOT / 'stan' / 'kernels'}"]
    compiler = shlex.split(get_cmdstan().compiler())
    subprocess.run([*compiler, *flags, source, "-o", folder / "library.so"], check=True)
    return ctypes.CDLL(str(folder / "library.so"))


def codes(result, level=None):
    return {each.code for each in result.findings if level in (None, each.level)}


def gradients_at(runner, point):
    """Of the log density: by autodiff, and by finite differences."""
    table = runner.model.diagnose(
        inits=dict(point), data=runner._data(), require_gradients_ok=False, sig_figs=12
    )
    return table["model"].to_numpy(float), table["finite_diff"].to_numpy(float)


def log_prior_at(runner, point):
    """The program's log density without its likelihood, up to a constant."""
    total = runner.model.log_prob(dict(point), runner._data(), sig_figs=15)["lp__"].item()
    return total - runner.problem.total(runner.evaluate(point)["log_lik"])


def log_density_of(prior, x):
    """Up to a constant, from its distribution function."""
    return np.log(np.diff(prior.cdf(x * np.array([1 - 1e-6, 1 + 1e-6])))[0] / x)
