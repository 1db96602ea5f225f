"""What scenarios cost, and how well `simulate world --arrivals` foretells.

    python benchmarks/scenarios.py [local] [world] [memory] [arrivals] [--before FOLDER]

FOLDER holds another flustan, as `pip install --no-deps --target FOLDER` leaves it, to time the
world against.
"""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measuring import cost_of

import flustan

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tests")]
from simulators.world import sighted  # noqa: E402

SIXTY_DAYS = """
import time
from flustan.choices.settings import Layer
from flustan.simulators.world.epidemic import simulate_run
from flustan.simulators.world.reading import read_world
from flustan.simulators.world.scenario import build_scenario
from flustan.tables.options import Reading

values = dict(days=60, seasonality="none", imports=[dict(city="Mexico City", infections=1000)])
scenario = build_scenario("", read_world({}, Reading()).world, [Layer(values)])
simulate_run(scenario, 1.8, 1, 0)
began = time.process_time()
for run in range(100):
    simulate_run(scenario, 1.8, 1, run)
print((time.process_time() - began) / 100)
"""
# Re, origin, kind of place, mean delay and its law. Only gamma is the law that the weights assume.
PANDEMICS = [
    (1.5, "Mexico City", "country", 5, "gamma"),
    (1.7, "Hong Kong", "country", 12, "gamma"),
    (2.0, "Lagos", "city", 8, "gamma"),
    (2.5, "London", "city", 16, "gamma"),
    (1.6, "Jakarta", "country", 10, "fixed"),
    (2.2, "Lima", "city", 4, "fixed"),
    (1.8, "Cairo", "country", 9, "exponential"),
    (2.3, "Delhi", "city", 14, "exponential"),
]


def local(scratch: Path) -> None:
    truth = {"population": 10**6, "R0": 1.6, "seeds": 20, "symptomatic": 0.3, "intervention": 25}
    data = flustan.simulate("data", set=truth, days=42, seed=1).save(scratch / "data")
    fit = flustan.fit("outbreak", data / "study.toml", seed=1).save(scratch / "fit", report=False)
    names = ("as-fitted", "distancing", "vaccine")
    three = [word for name in names for word in ("--scenario", f"outbreak-{name}")]
    common = "simulate", "outbreak", "--from", fit, "--seed", 1, "--out", scratch / "out"
    ahead = *common, "--overwrite", "--start-at", "end"
    cost_of(*ahead, *three, "--runs", 2)  # compiles
    plain = cost_of(*common, "--overwrite", "--days", 180)
    print(f"A million people, 1,000 runs of 180 days, with the page. No scenario: {plain}")
    for label, more in {"three": three, "three, no page": [*three, "--no-report"]}.items():
        cost = cost_of(*ahead, *more)
        print(f"  {label}: {cost}, {cost.seconds / plain.seconds:.1f}x")


def world(before: Path, scratch: Path) -> None:
    def seconds(path: str) -> float:
        environment = {**os.environ, "PYTHONPATH": path}
        command = [sys.executable, "-c", SIXTY_DAYS]
        return float(subprocess.check_output(command, env=environment, cwd=scratch))

    pairs = [(seconds(str(before.resolve())), seconds("")) for _ in range(3)]
    then, now = (min(each) for each in zip(*pairs, strict=True))
    print(f"60 days of the world: {now:.4f} s, against {then:.4f} s: {now / then:.2f}x")


def memory(scratch: Path) -> None:
    fit = ROOT / "tests" / "fixtures" / "format-1" / "sentinel"
    more = "--carry", "all", "--scenario", "world-2009-school-closure", "--set", "waning_days=300"
    for runs in (100, 400, 1600):
        options = "--days", 60, "--runs", runs, "--no-report", "--overwrite", "--out", scratch / "w"
        print(f"{runs} runs:", cost_of("simulate", "world", "--from", fit, *more, *options))


def arrivals() -> None:
    rows, pooled = [], []
    for seed, (Re, origin, kind, delay, law) in enumerate(PANDEMICS, 1):
        scenario = {"imports": {"city": origin, "infections": 100}, "days": 400}
        table = sighted.sightings(scenario, Re, kind, seed, delay, law)
        as_of = table["date"][len(table) // 2].date()
        options = {"as_of": as_of, "runs": 1, "days": 1, "candidates": 500, "seed": 100 + seed}
        simulation = flustan.simulate("world", scenario=scenario, arrivals=table, **options)
        found, band = simulation.results["arrivals"], simulation.sightings.iloc[-15]
        start = (sighted.START - pd.Timestamp(simulation.manifest["settings"]["start"])).days
        later = (table["date"] <= band["date"]).sum() - 1
        pooled.append(sighted.held_back(simulation, table, 14))
        rows.append(
            {"origin": origin, "law": law, "Re": Re}
            | {name: round(found["Re"][name], 2) for name in ("q2.5", "median", "q97.5")}
            | {
                "start held": found["start_day"]["q2.5"] <= start <= found["start_day"]["q97.5"],
                "count held": band["q2.5"] <= later <= band["q97.5"],
                "skill": round(sighted.skill(pooled[-1]), 2),
                "effective": round(found["effective_runs"]),
                "flagged": [each.code for each in simulation.findings if each.level != "note"],
            }
        )
    print(pd.DataFrame(rows).to_string(index=False))
    each = pd.concat(pooled, ignore_index=True)
    bins = each.groupby(pd.cut(each["chance"], [-1, 0.1, 0.3, 0.5, 0.7, 0.9, 1]))
    print("Within 14 days:", bins.mean().assign(places=bins.size()).round(2), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["local", "world", "memory", "arrivals"])
    parser.add_argument("--before", type=Path)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        if "local" in options.parts:
            local(Path(folder))
        if "world" in options.parts and options.before:
            world(options.before, Path(folder))
        if "memory" in options.parts:
            memory(Path(folder))
    if "arrivals" in options.parts:
        arrivals()


if __name__ == "__main__":
    main()
