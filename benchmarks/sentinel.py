"""Speed of `flustan fit sentinel`.

    python benchmarks/sentinel.py [gradients] [fits] [--seasons FOLDER]

FOLDER holds italy-2010-2015-ili.csv and italy-2010-2015-swabs.csv, five seasons of Influnet and
FluNet. Without it `fits` times only the example.
"""

import argparse
import logging
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cmdstanpy
import numpy as np
import pandas as pd
from measuring import children_cpu, cost_of

import flustan
from flustan.api.fitting import prepare
from flustan.engine.runner import FAST, RK45, running
from flustan.engine.starts import find_modes
from flustan.models.interface import Design
from flustan.models.sentinel.program import problem
from flustan.models.study import resolve_study

ITALY = Path(__file__).resolve().parents[1] / "data" / "italy-2009.toml"
DEPTH = 4  # of each trajectory, which then takes 16 gradients


def design_of(**settings: object) -> Design:
    return prepare(resolve_study("sentinel", ITALY, keywords=settings)).design


def seconds_a_gradient(design: Design, solver: int = FAST, iterations: int = 300) -> float:
    """CPU time inside NUTS, near the mode. Steps are so short that no trajectory turns back."""
    made = problem(design)
    with running(made) as runner:
        data, start = runner.folder / "data.json", runner.folder / "start.json"
        controls = {"solver": solver, "steps_per_day": made.steps_per_day, "use_priors": 1}
        cmdstanpy.write_stan_json(str(data), {**made.data, **controls, "detail": 0})
        cmdstanpy.write_stan_json(str(start), find_modes(runner, np.random.default_rng(1))[0].point)

        def run(count: int) -> float:
            command = (
                f"sample num_warmup=0 num_samples={count} adapt engaged=0 algorithm=hmc "
                f"engine=nuts max_depth={DEPTH} stepsize=1e-6 init=start.json data file=data.json"
            )
            before = children_cpu()
            arguments = [str(runner.executable.path), *command.split()]
            subprocess.run(arguments, cwd=runner.folder, check=True, capture_output=True)
            return children_cpu() - before

        return (run(iterations + 1) - run(1)) / iterations / 2**DEPTH


def gradients() -> Iterator[str]:
    italy = design_of()
    fast, slow = seconds_a_gradient(italy), seconds_a_gradient(italy, RK45, 4)
    yield f"Italy 2009: {fast * 1e6:.0f} µs a gradient; rk45 takes {slow / fast:.0f} times as long."

    # The later weeks have few positives or none, which is the hard case for the sum.
    for end in ("2009-W53", "2010-W15"):
        tables = design_of(end=end).tables
        counts = tables["ili"].assign(**{n: 100 * tables["ili"][n] for n in ("ili", "covered")})
        ratio = seconds_a_gradient(design_of(end=end, ili=counts)) / seconds_a_gradient(
            design_of(end=end)
        )
        yield f"Counts 100 times larger, up to {end}: {ratio:.2f} times as long."

    for copies in (2, 4, 8, 16):
        stacked = {
            role: pd.concat(italy.tables[role].assign(region=f"r{n}") for n in range(copies))
            for role in ("ili", "swabs")
        }
        seconds = seconds_a_gradient(design_of(pool="region", **stacked), FAST, 600 // copies)
        yield f"{copies} series: {seconds / copies / fast:.2f} times as long for each."


def fits(seasons: Path | None) -> Iterator[str]:
    cases: dict[str, list[object]] = {"Italy 2009": [ITALY]}
    if seasons:
        ili, swabs = (seasons / f"italy-2010-2015-{role}.csv" for role in ("ili", "swabs"))
        cases["Five seasons"] = [ili, "--swabs", swabs, "--pool", "season", "--country", "Italy"]
    for name, arguments in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder) / "run"
            cost = cost_of("fit", "sentinel", *arguments, "--seed", 1, "--out", out)
            run = flustan.load(out)
        gradients = run.manifest["timing"]["gradients"]
        yield f"{name}, with its page: {cost}, {gradients:,} gradients, verdict {run.verdict}."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["gradients", "fits"])
    parser.add_argument("--seasons", type=Path)
    options = parser.parse_args()
    logging.getLogger("flustan").disabled = True
    parts = {"gradients": gradients(), "fits": fits(options.seasons)}
    for part in options.parts:
        for line in parts[part]:
            print(line, flush=True)
