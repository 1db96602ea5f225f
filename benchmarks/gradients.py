"""What one gradient costs: against ode_rk45, with more data, and with transmission at many knots.

python benchmarks/gradients.py [knots] [sentinel] [serology]
"""

import logging
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import children_cpu

import flustan
from flustan.engine.compiling import compiled
from flustan.engine.problem import Point
from flustan.engine.runner import FAST, RK45, Runner, Tuning, running
from flustan.engine.starts import find_modes
from flustan.models import model_of

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import DATA, ROOT, design_for, gradients_at

ITALY, HONG_KONG = DATA / "italy-2009.toml", DATA / "hong-kong-simulated.toml"
DAYS = 200
# Edits that make outbreak.stan's daily forcing follow from parameters.
KNOTS = {
    "#include parts/forcing.stan": f"int n_knots; array[{DAYS}] int knot;",
    "#include parts/outbreak/coordinates.stan": "#include parts/outbreak/coordinates.stan\n"
    f"vector[{DAYS}] multipliers = exp(0.01 * knots_raw)[knot];"
    f"vector[{DAYS}] imports = rep_vector(1e-7 * exp(imports_raw[1]), {DAYS});",
    "#include parts/outbreak/sampled.stan": "#include parts/outbreak/sampled.stan\n"
    "vector[n_knots] knots_raw; vector[1] imports_raw;",
    "if (use_priors)": "knots_raw ~ std_normal(); imports_raw ~ std_normal(); if (use_priors)",
}


def micros(runner: Runner, start: Point, iterations: int, depth: int = 4) -> float:
    """CPU time inside NUTS, less that of starting. An iteration has a gradient more than steps."""
    costs = []
    for count in (2, 2 + iterations):
        before = children_cpu()
        chains = runner.sample([start], Tuning(1, count, 0.9, max_depth=depth), 1, lambda _: None)
        costs.append((children_cpu() - before, chains.gradients + count))
    seconds, gradients = np.diff(costs, axis=0)[0]
    return 1e6 * seconds / gradients


def at_the_mode(model: str, data: Any, solver: int = FAST, runs: int = 500, **given: Any) -> float:
    problem = model_of(model).problem(design_for(model, data, **given))
    with running(problem, solver) as runner:
        mode = find_modes(runner, np.random.default_rng(1))[0].point
        return micros(runner, mode, runs, 4 if solver == FAST else 1)


def knots() -> Iterator[str]:
    truth = {"population": 1_000_000, "R0": 1.3, "susceptible": 1, "symptomatic": 0.5}
    cases = flustan.simulate("data", set=truth, days=DAYS, seed=1).tables["cases-simulated"]
    problem = model_of("outbreak").problem(design_for("outbreak", cases, population=1_000_000))
    with tempfile.TemporaryDirectory() as scratch:
        program = shutil.copytree(ROOT / "stan", Path(scratch, "stan")) / "outbreak.stan"
        for old, new in KNOTS.items():
            program.write_text(program.read_text().replace(old, new))
        executable = compiled("outbreak", program.parent)
    with running(replace(problem, metric="diag_e")) as plain:
        mode, times = find_modes(plain, np.random.default_rng(1))[0].point, {}
        for count in (0, 1, 100) * 3:
            runner, start = plain, mode
            if count:
                data = {"n_knots": count, "knot": np.arange(DAYS) * count // DAYS + 1}
                forced = replace(plain.problem, data={**problem.data, **data})
                runner = replace(plain, problem=forced, executable=executable)
                start = {**mode, "knots_raw": np.zeros(count), "imports_raw": [0]}
                exact, differences = gradients_at(runner, start)
                np.testing.assert_allclose(exact, differences, rtol=1e-3, atol=1e-3)
            times[count] = min(times.get(count, np.inf), micros(runner, start, 500))
    yield f"{DAYS} days, unforced: {times[0]:.0f} µs. One knot: {times[1] / times[0]:.2f} times."
    yield f"A hundred knots: {times[100] / times[1]:.2f} times as long as one."


def sentinel() -> Iterator[str]:
    fast, slow = at_the_mode("sentinel", ITALY), at_the_mode("sentinel", ITALY, RK45, 10)
    yield f"Italy 2009: {fast:.0f} µs; rk45 takes {slow / fast:,.0f} times as long."
    # The later weeks have few positives or none, which is the hard case for the sum.
    for end in ("2009-W53", "2010-W15"):
        ili = design_for("sentinel", ITALY, end=end).tables["ili"]
        more = ili.assign(ili=100 * ili["ili"], covered=100 * ili["covered"])
        usual, larger = (at_the_mode("sentinel", ITALY, end=end, ili=each) for each in (ili, more))
        yield f"Counts 100 times larger, up to {end}: {larger / usual:.2f} times as long."
    tables = design_for("sentinel", ITALY).tables
    for copies in (2, 4, 8, 16):
        stacked = {
            role: pd.concat(tables[role].assign(region=f"r{n}") for n in range(copies))
            for role in ("ili", "swabs")
        }
        each = at_the_mode("sentinel", ITALY, FAST, 600 // copies, pool="region", **stacked)
        yield f"{copies} series: {each / copies / fast:.2f} times as long for each."


def serology() -> Iterator[str]:
    fast, slow = at_the_mode("serology", HONG_KONG), at_the_mode("serology", HONG_KONG, RK45, 2)
    yield f"Simulated Hong Kong sera: {fast:.0f} µs; rk45 takes {slow / fast:,.0f} times as long."
    sera = design_for("serology", HONG_KONG).tables["sera"]
    more = at_the_mode("serology", sera.assign(count=100 * sera["count"]), study=HONG_KONG)
    yield f"With 100 times the sera in the same cells: {more / fast:.2f} times as long."


if __name__ == "__main__":
    logging.getLogger("flustan").disabled = True
    parts = {part.__name__: part for part in (knots, sentinel, serology)}
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
