"""The programs give the same numbers with AVX2 and without, and a crash is called one."""

import platform
import shlex
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import DATA, design_for

from flustan.engine.compiling import kernel_of
from flustan.engine.runner import Tuning, running
from flustan.machine.resources import bundled
from flustan.messages.errors import FlustanError
from flustan.models import model_of

EXAMPLES = {
    "outbreak": "tristan-da-cunha.toml",
    "attack-rate": "singapore-2009.toml",
    "serology": "hong-kong-simulated.toml",
    "sentinel": "italy-2009.toml",
}


@pytest.mark.slow
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-x86_64"
)
@pytest.mark.parametrize(
    ("model", "example"), [*EXAMPLES.items(), ("sentinel", "two-viruses-simulated.toml")]
)
def test_a_processor_without_avx_gives_the_same_likelihood(model, example, tmp_path):
    problem = model_of(model).problem(design_for(model, DATA / example))
    assert kernel_of(bundled("stan") / f"{problem.program}.stan")
    point = problem.draw_start(np.random.default_rng(1))
    with running(problem) as runner:
        real, emulated = runner.executable.path, tmp_path / problem.program
        command = shlex.join(["qemu-x86_64", "-cpu", "qemu64", str(real)])
        emulated.write_text(f'#!/bin/sh\nexec {command} "$@"')
        emulated.chmod(0o755)
        old = replace(runner, executable=replace(runner.executable, path=emulated))
        here, there = (each.evaluate(point)["log_lik"] for each in (runner, old))
    assert np.isfinite(here).all()
    assert there == pytest.approx(here, rel=1e-7)
    if problem.steps_per_day:  # the solver has the wider instructions
        assert b"%ymm" in subprocess.check_output(["objdump", "--disassemble", real])


@pytest.mark.chains
def test_a_program_that_crashes_is_not_blamed_on_the_priors(tmp_path):
    problem = model_of("outbreak").problem(design_for("outbreak", DATA / EXAMPLES["outbreak"]))
    crashing = tmp_path / "outbreak"
    crashing.write_text('#!/bin/sh\n[ "$1" = info ] && exit\necho Exception: a rate\nkill -9 $$')
    crashing.chmod(0o755)
    with running(problem) as runner, pytest.raises(FlustanError, match="ended by signal 9"):
        broken = replace(runner, executable=replace(runner.executable, path=crashing))
        start = problem.draw_start(np.random.default_rng(1))
        broken.sample([start], Tuning(200, 10, 0.9), 1, lambda done: None)
