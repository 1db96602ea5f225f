"""Whole commands, and the outbreak model's gradient, beside those of an earlier commit.

    python benchmarks/commands.py [--against COMMIT] [--rounds N] [--sera FILE] [FIT ...]

Each is installed afresh with its own libraries. They take turns, since a shared machine's speed
drifts. --sera is the real Hong Kong table (date,age,titre,count);
without it the simulated example stands in.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from statistics import median

from measuring import Cost, cost_of

ROOT = Path(__file__).resolve().parents[1]
ISLAND = "tristan-da-cunha.toml"


def install(commit: str, folder: Path) -> Path:
    """The Python of a new environment, in which `flustan` is that commit's."""
    uv, python = [sys.executable, "-m", "uv", "--quiet"], folder / "bin" / "python"
    subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
    source = f"git+{ROOT.as_uri()}@{commit}"
    subprocess.run([*uv, "pip", "install", "--compile-bytecode", "-p", python, source], check=True)
    cost_of("setup", python=python)
    return python


def fit(words: list[object], seed: int, python: Path) -> tuple[Cost, float, dict]:
    """The cost, the folder's megabytes, and run.json. Each commit fits its own examples."""
    (examples,) = python.parents[1].glob("lib/*/site-packages/flustan/data")
    with tempfile.TemporaryDirectory() as scratch, chdir(examples):
        out = Path(scratch, "run")
        cost = cost_of("fit", *words, "--seed", seed, "--out", out, python=python)
        size = sum(file.stat().st_size for file in out.rglob("*")) / 1e6
        return cost, size, json.loads((out / "run.json").read_text())


def command(name: str, words: list[object], rounds: int, *versions: Path) -> None:
    results = [[fit(words, seed, each) for each in versions] for seed in range(1, rounds + 1)]
    shares = sorted(now[0].seconds / before[0].seconds for before, now in results)
    print(f"{name}: {median(shares):.2f} of the time ({shares[0]:.2f} to {shares[-1]:.2f})")
    for label, runs in zip(("before", "now"), zip(*results, strict=True), strict=True):
        cost, size, manifest = sorted(runs, key=lambda run: run[0].seconds)[rounds // 2]
        sampling = manifest["timing"]["sampling_seconds"]
        print(f"  {label}: {cost}; chains {sampling:.1f} s; folder {size:.1f} MB", flush=True)


def gradient(rounds: int, before: Path, now: Path) -> None:
    """Time inside NUTS. The best of each, from one chain at a time."""
    micros: dict[tuple[str, str], float] = {}
    for seed in range(1, rounds + 1):
        for solver, iterations in (("fast", 1000), ("rk45", 40)):
            words = ["outbreak", ISLAND, "--solver", solver, "--chains", 1, "--no-retry"]
            words += ["--warmup", iterations, "--draws", iterations, "--no-report"]
            for label, python in (("before", before), ("now", now)):
                timing = fit(words, seed, python)[2]["timing"]
                each = 1e6 * timing["sampling_seconds"] / timing["gradients"]
                micros[label, solver] = min(each, micros.get((label, solver), each))
    for label in ("before", "now"):
        fast, slow = micros[label, "fast"], micros[label, "rk45"]
        print(f"A gradient {label}: {fast:.0f} µs; rk45 takes {slow / fast:.0f} times as long")
    print(f"The earlier rk45 takes {micros['before', 'rk45'] / fast:.0f} times as long")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="gradient, or a model; by default all")
    parser.add_argument("--against", default="55c469c", help="by default the last release")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--sera", type=Path, default=ROOT / "data" / "hong-kong-simulated.csv")
    options = parser.parse_args()
    fits: dict[str, list[object]] = {
        "outbreak": [ISLAND],
        "attack-rate": ["singapore-2009.toml"],
        "sentinel": ["italy-2009.toml"],
        "serology": [options.sera.resolve(), "--study", "hong-kong-simulated.toml"],
        "seasonal": ["us-admissions.csv", "--as-of", "2022-12-03"],
    }
    head = subprocess.check_output(["git", "-C", ROOT, "rev-parse", "HEAD"], text=True).strip()
    with tempfile.TemporaryDirectory() as home:
        both = [install(commit, Path(home, commit)) for commit in (options.against, head)]
        for part in options.parts or [*fits, "gradient"]:
            if part == "gradient":
                gradient(options.rounds, *both)
            else:
                command(part, [part, *fits[part]], options.rounds, *both)
