"""How long a new user waits for sampling to start, from the wheel in dist/ and from source.

Each first fit has a new home, so nothing is cached. The source install is spared getting CmdStan.

    make wheel && python benchmarks/first_fit.py
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from flustan.engine.cmdstan import get_cmdstan

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    ("outbreak", "tristan-da-cunha.toml"),
    ("attack-rate", "singapore-2009.toml"),
    ("serology", "hong-kong-simulated.toml"),
    ("sentinel", "italy-2009.toml"),
    ("sentinel", "two-viruses-simulated.toml"),
]


def is_sampling(fit: psutil.Popen) -> bool:
    """The runs that only evaluate a point are `fixed_param`."""
    with contextlib.suppress(psutil.Error):
        return any("algorithm=hmc" in child.cmdline() for child in fit.children())
    return False


def wait_for(python: Path, model: str, example: str, home: Path, **variables: str) -> float:
    command = [python, "-m", "flustan", "fit", model, ROOT / "data" / example, "--seed", "1"]
    began = time.monotonic()
    fit = psutil.Popen(
        command, cwd=home, env={"HOME": str(home), **variables}, stderr=subprocess.DEVNULL
    )
    while not is_sampling(fit):
        if fit.poll() is not None:
            sys.exit(f"{example} ended before it sampled.")
        time.sleep(0.02)
    seconds = time.monotonic() - began
    fit.terminate()
    fit.wait()
    return seconds


def main() -> None:
    (wheel,) = ROOT.glob("dist/flustan-*linux*.whl")
    with tempfile.TemporaryDirectory() as scratch:
        python = Path(scratch, "env", "bin", "python")
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", wheel], check=True)
        firsts = []
        for example in EXAMPLES:
            home = Path(tempfile.mkdtemp(dir=scratch))
            first, second = (wait_for(python, *example, home) for _ in range(2))
            firsts.append(first)
            print(f"{example[1]}: {first:.1f} s, {first / second:.2f} times a second fit's")
        tools = {"PATH": os.environ["PATH"], "CMDSTAN": str(get_cmdstan().path)}
        compiling = wait_for(Path(sys.executable), *EXAMPLES[0], home, **tools)
        print(f"From source: {compiling:.0f} s, {compiling / firsts[0]:.0f} times the wheel's")


if __name__ == "__main__":
    main()
