"""Speed, memory and agreement of `flustan simulate world`.

    python benchmarks/world.py [speed] [ensemble] [reference] [gravity] [--tables FOLDER]

FOLDER holds the cities.csv and travel.csv of Kenah et al. (2011), and reference-runs.csv from their
program. Without it `speed` uses 321 built-in cities, and `reference` and `gravity` are skipped.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import cost_of

from flustan.choices.settings import Layer
from flustan.simulators.world import gravity
from flustan.simulators.world.epidemic import simulate_run
from flustan.simulators.world.geography import World, network_of, people_by_age
from flustan.simulators.world.reading import built_in_cities, read_world
from flustan.simulators.world.scenario import Scenario, build_scenario
from flustan.tables.options import Reading

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "scripts")]
from fit_gravity import same_cities  # noqa: E402
from simulators.world import plain_world  # noqa: E402

# The terms were chosen with runs from eight other origins.
ORIGINS = ["New York", "Shanghai", "Paris", "Mumbai", "Nairobi", "Lima", "Moscow", "Auckland"]


def scenario_of(world: World, origin: str = "Mexico City", **values: Any) -> Scenario:
    imports = [{"city": origin, "infections": 1000}]
    return build_scenario("", world, [Layer({"seasonality": "none", "imports": imports, **values})])


def world_with(cities: pd.DataFrame, flows: np.ndarray) -> World:
    routes = np.nonzero(flows)
    return World(
        cities, network_of(cities["population"].to_numpy(), *routes, flows[routes]), None, ""
    )


def flows_of(world: World) -> np.ndarray:
    network, flows = world.network, np.zeros((len(world.cities),) * 2)
    leaving = network.leaving * world.cities["population"].to_numpy()
    flows[world.origin, network.destination] = (network.up_to - network.below) * leaving[
        world.origin
    ]
    return flows


def cpu_seconds(work: Callable[[int], Any], repeats: int) -> float:
    times = []
    for number in range(1, repeats + 1):
        began = time.process_time()
        work(number)
        times.append(time.process_time() - began)
    return float(np.median(times))


def run_seconds(scenario: Scenario, repeats: int = 5) -> float:
    return cpu_seconds(lambda run: simulate_run(scenario, scenario.settings.Re, 1, run), repeats)


def speed(world: World) -> None:
    cities, flows = world.cities, flows_of(world)
    scenario = scenario_of(world, Re=1.8, days=60)
    run_seconds(scenario, 1)  # compiles
    fast = run_seconds(scenario, 21)
    reproduction = np.full(len(cities), 1.8)
    inputs = (
        people_by_age(cities),
        lambda _: flows,
        lambda _: reproduction,
        scenario.imports,
        {},
        60,
    )
    plain = cpu_seconds(lambda run: plain_world.simulate(*inputs, np.random.default_rng(run)), 3)
    print(f"60 days, {len(cities)} cities: {fast:.3f} s; plain {plain:.2f} s, {plain / fast:.0f}x")

    # Ten copies of the world in a ring. A fifth of the routes lead to the copies on either side.
    names = [f"{name} {copy}".removesuffix(" 0") for copy in range(10) for name in cities["city"]]
    copies = pd.concat([cities] * 10, ignore_index=True).assign(city=names)
    rerouted = flows * (np.indices(flows.shape).sum(0) % 5 == 0)
    ring = np.roll(np.eye(10), 1, axis=1)
    tenfold = np.kron(np.eye(10), flows - rerouted) + np.kron(ring + ring.T, rerouted / 2)
    crowded = {k: cities.assign(population=cities["population"] * k) for k in (10, 100)}
    worlds = {
        "as it is": world,
        "10x cities": world_with(copies, tenfold),
        "100x people, same travellers": world_with(crowded[100], flows),
        "10x people and travellers": world_with(crowded[10], flows * 10),
        "100x people and travellers": world_with(crowded[100], flows * 100),
    }
    base = 0.0
    for label, each in worlds.items():
        seconds = run_seconds(scenario_of(each, Re=1.8, days=365), 3)
        base = base or seconds
        routes = len(each.origin)
        print(f"365 days, {label} ({routes:,} routes): {seconds:.2f} s, {seconds / base:.1f}x")


def ensemble() -> None:
    spread = "vaccination=[{day=150, coverage=0.3, days=180}]"
    for label, more in {
        "10 runs": ["--runs", "10"],
        "100 runs": ["--runs", "100"],
        "100 runs, doses spread over 180 days": ["--runs", "100", "--set", spread],
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            options = ["--scenario", "world-2009-vaccine", "--jobs", 2, "--out", f"{folder}/out"]
            cost = cost_of("simulate", "world", "--seed", 1, *more, *options)
            print(f"Two years with vaccine and the page, {label}: {cost}")


def reference(world: World, folder: Path) -> None:
    rows = pd.read_csv(folder / "reference-runs.csv").query("measure != 'cpu_seconds'")
    city = world_with(world.cities[:1].assign(population=10**6, under15=0.2), np.zeros((1, 1)))
    mexico_city = world.index.find("Mexico City", "")
    measures = {
        "attack_rate_children": lambda tally, _: tally.by_age[0, 0] / 200_000,
        "attack_rate_adults": lambda tally, _: tally.by_age[0, 1] / 800_000,
        "attack_rate_all": lambda tally, _: tally.by_age.sum() / 10**6,
        "peak_day": lambda tally, _: tally.infections.argmax(),
        "peak_incidence": lambda tally, _: tally.infections.max(),
        "cumulative_infections": lambda tally, end: tally.infections[:end].sum(),
        "cumulative_infections_mexico_city": lambda t, end: t.infections[:end, mexico_city].sum(),
        "cities_infected": lambda tally, end: tally.infections[:end].any(0).sum(),
    }
    settings = ["scenario", "r0", "vaccinated", "vaccination_day"]
    for (kind, Re, coverage, day), group in rows.fillna(0).groupby(settings):
        scenario = scenario_of(world, days=60)
        if kind == "city":
            imports = [{"city": city.cities["city"][0], "infections": 100}]
            vaccination = [{"day": int(day), "coverage": coverage}]
            scenario = scenario_of(city, days=250, imports=imports, vaccination=vaccination)
        tallies = [simulate_run(scenario, Re, 1, run).tally for run in range(1, 201)]
        for row in group.itertuples():
            ours = pd.Series([measures[row.measure](each, int(row.day) + 1) for each in tallies])
            z = (ours.mean() - row.mean) / np.hypot(ours.sem(), row.sd / np.sqrt(row.runs))
            print(
                f"{kind} Re {Re} coverage {coverage} on day {day:.0f}, {row.measure} "
                f"{row.day or '':}: {ours.mean():.5g} (sd {ours.std():.3g}) against "
                f"{row.mean:.5g} (sd {row.sd:.3g}), z {z:+.1f}"
            )


def arrival_days(world: World, origin: str) -> np.ndarray:
    scenario = scenario_of(world, origin, days=120)
    ever = [simulate_run(scenario, 1.8, 1, run).tally.infections.cumsum(0) for run in range(1, 9)]
    return np.mean([(counts == 0).sum(0) for counts in ever], axis=0)


def arrival_order(theirs: World) -> None:
    cities = built_in_cities()
    term = dict(gravity.terms(cities))
    simple = 1.266 + 0.715 * term["population"] + 0.856 * term["income"]
    simple = np.exp(simple - 1.003 * term["distance"] + 0.904 * term["domestic"])
    worlds = {"built-in": read_world({}, Reading()).world, "four terms": world_with(cities, simple)}
    place = same_cities(theirs.cities, cities)
    scores = []
    for origin in ORIGINS:
        near = cities[cities["city"] == origin]
        their_name = theirs.cities["city"][same_cities(near, theirs.cities).iloc[0]]
        real = pd.Series(arrival_days(theirs, their_name)[place.index])
        for label, world in worlds.items():
            ours = pd.Series(arrival_days(world, origin)[place])
            agreement = (
                real.corr(ours, "spearman"),
                (ours - real).mean(),
                (ours - real).abs().mean(),
            )
            scores.append((label, origin, *agreement))
    table = pd.DataFrame(scores, columns=["model", "origin", "rank_correlation", "bias", "error"])
    print(
        f"Days of arrival in {len(place)} shared cities:\n{table.round(2).to_string(index=False)}"
    )
    print(table.groupby("model").mean(numeric_only=True).round(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["speed", "ensemble", "reference", "gravity"])
    parser.add_argument("--tables", type=Path, default=ROOT.parent / "shared/data/external/world")
    options = parser.parse_args()
    if found := options.tables.is_dir():
        tables = {role: options.tables / f"{role}.csv" for role in ("cities", "travel")}
        world = read_world(tables, Reading()).world
    else:
        print(f"{options.tables} is not there: using the 321 largest built-in cities.")
        whole = read_world({}, Reading()).world
        world = world_with(whole.cities[:321], flows_of(whole)[:321, :321])
    if "speed" in options.parts:
        speed(world)
    if "ensemble" in options.parts:
        ensemble()
    if "reference" in options.parts and found:
        reference(world, options.tables)
    if "gravity" in options.parts and found:
        arrival_order(world)


if __name__ == "__main__":
    main()
