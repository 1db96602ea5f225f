"""What a whole flustan command costs."""

import contextlib
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.megabytes:.0f} MB"


def children_cpu() -> float:
    return os.times().children_user + os.times().children_system


def cost_of(*words: object, python: Path | str = sys.executable) -> Cost:
    command = [str(python), "-P", "-m", "flustan", *map(str, words)]
    began, before, peak = time.monotonic(), children_cpu(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, _memory(process))
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.5)
    if process.returncode:
        sys.exit(f"Failed: {' '.join(command)}")
    return Cost(time.monotonic() - began, children_cpu() - before, peak / 1e6)


def _memory(process: psutil.Process) -> int:
    """Over all its processes, with shared pages counted once. Needs Linux."""
    try:
        return sum(each.memory_full_info().pss for each in (process, *process.children(True)))
    except psutil.Error:
        return 0
