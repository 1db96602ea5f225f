"""Made-up worlds, and ways to run them, that the world simulator's tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flustan.choices.settings import Layer
from flustan.simulators.world.epidemic import simulate_run
from flustan.simulators.world.reading import read_world
from flustan.simulators.world.scenario import build_scenario
from flustan.tables.options import Reading

AUTHORS = Path(__file__).resolve().parents[4] / "shared" / "data" / "external" / "world"
needs_authors_tables = pytest.mark.skipif(
    not AUTHORS.is_dir(), reason="the tables of Kenah et al. (2011) are not ours to ship"
)

# Largest first, as the simulator orders them.
CITIES = pd.DataFrame(
    {
        "city": ["Alpha", "Beta", "Gamma", "Delta"],
        "country": ["MX", "MX", "NA", "AU"],
        "latitude": [40, 10, -22.5, -35],
        "longitude": [-100, -90, 17, 150],
        "population": [60_000, 30_000, 8_000, 400],
        "under15": [0.2, 0.3, 0.4, 0.25],
    }
)
FLOWS = np.array([[0, 3000, 40, 3], [2000, 0, 100, 0], [40, 100, 0, 60], [3, 0, 60, 0.0]])
TRAVEL = pd.DataFrame(
    [(CITIES.city[i], CITIES.city[j], flow) for (i, j), flow in np.ndenumerate(FLOWS) if i != j],
    columns=["origin", "destination", "travellers"],
)


def world_of(**tables):
    return read_world(tables, Reading()).world


def four_cities():
    return world_of(cities=CITIES, travel=TRAVEL)


def one_city(population=1_000_000, under15=0.2):
    return world_of(cities=CITIES[:1].assign(population=population, under15=under15))


def scenario_of(world, infections=100, **values):
    imports = [{"city": world.cities.city[0], "infections": infections}]
    return build_scenario(
        "test", world, [Layer({"seasonality": "none", "imports": imports, **values})]
    )


def histories(scenario, runs):
    return [simulate_run(scenario, scenario.settings.Re, 1, run) for run in range(1, runs + 1)]


def standard_errors_apart(ours, mean, sd=0, runs=1):
    """How far the mean of `ours` (runs first) is from another mean, itself of `runs` runs."""
    ours = np.asarray(ours, float)
    error = np.sqrt(ours.var(0, ddof=1) / len(ours) + np.square(sd) / runs)
    return np.abs(ours.mean(0) - mean) / np.maximum(error, 1e-12)
