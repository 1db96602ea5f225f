"""Against runs of the program of Kenah et al. (2011), on their tables."""

import pandas as pd
import pytest
from simulators.world.small_worlds import (
    AUTHORS,
    histories,
    needs_authors_tables,
    one_city,
    scenario_of,
    standard_errors_apart,
    world_of,
)

pytestmark = needs_authors_tables


def reference(query):
    return pd.read_csv(AUTHORS / "reference-runs.csv").query(query)


def assert_matched(ours, row):
    assert standard_errors_apart(ours, row["mean"], row["sd"], row["runs"]) < 3.5, row


@pytest.mark.parametrize(("Re", "day"), [(1.4, None), (1.8, None), (1.8, 0), (1.8, 30)])
def test_one_city_matches_the_reference_runs(Re, day):
    vaccination = [] if day is None else [{"day": day, "coverage": 0.3}]
    runs = histories(scenario_of(one_city(), Re=Re, days=250, vaccination=vaccination), 50)
    measures = {
        "attack_rate_children": lambda tally: tally.by_age[0, 0] / 200_000,
        "attack_rate_adults": lambda tally: tally.by_age[0, 1] / 800_000,
        "attack_rate_all": lambda tally: tally.by_age.sum() / 1_000_000,
        "peak_day": lambda tally: tally.infections.argmax(),
        "peak_incidence": lambda tally: tally.infections.max(),
    }
    vaccine = "vaccinated == 0" if day is None else f"vaccination_day == {day}"
    rows = reference(f"scenario == 'city' and r0 == {Re} and {vaccine}")
    assert set(rows.measure) == set(measures)
    for _, row in rows.iterrows():
        ours = pd.Series([measures[row.measure](run.tally) for run in runs])
        assert_matched(ours, row)
        assert 0.6 < ours.std() / row["sd"] < 1 / 0.6, row


def test_321_cities_match_the_reference_runs():
    world = world_of(cities=AUTHORS / "cities.csv", travel=AUTHORS / "travel.csv")
    imports = [{"city": "Mexico City", "infections": 1000}]
    runs = histories(scenario_of(world, Re=1.8, days=60, imports=imports), 50)
    mexico_city = world.index.find("Mexico City", "")
    measures = {
        "cumulative_infections": lambda ever: ever.sum(),
        "cumulative_infections_mexico_city": lambda ever: ever[mexico_city],
        "cities_infected": lambda ever: (ever > 0).sum(),
    }
    rows = reference("scenario == 'world' and measure != 'cpu_seconds'")
    assert len(rows) == 9
    for _, row in rows.iterrows():
        ever = [run.tally.infections[: int(row.day) + 1].sum(0) for run in runs]
        assert_matched([measures[row.measure](by_city) for by_city in ever], row)
