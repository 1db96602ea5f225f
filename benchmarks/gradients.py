"""What one gradient costs: against ode_rk45, and with more data.

python benchmarks/gradients.py [sentinel] [serology]
"""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import children_cpu

from flustan.engine.problem import Point
from flustan.engine.runner import FAST, RK45, Runner, Tuning, running
from flustan.engine.starts import find_modes
from flustan.models import model_of

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import DATA, design_for

ITALY, HONG_KONG = DATA / "italy-2009.toml", DATA / "hong-kong-simulated.toml"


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
        mode = find_modes(runner, np.random.default_rng(1))[1][0].point
        return micros(runner, mode, runs, 4 if solver == FAST else 1)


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
    parts = {part.__name__: part for part in (sentinel, serology)}
    for name in sys.argv[1:] or parts:
        for line in parts[name]():
            print(line, flush=True)
