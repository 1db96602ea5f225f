import numpy as np
import pandas as pd
import pytest
from simulators.world.small_worlds import (
    AUTHORS,
    CITIES,
    TRAVEL,
    four_cities,
    histories,
    needs_authors_tables,
    one_city,
    scenario_of,
    world_of,
)

from flustan.messages.errors import InputError
from flustan.simulators.world import seasons
from flustan.simulators.world.reading import read_world
from flustan.tables.options import Reading

SEASONS = pd.DataFrame(
    [(city, *days) for city in CITIES.city for days in [(300, 99, 1), (100, 299, 0.25)]],
    columns=["city", "first_day", "last_day", "season"],
)


def changed(table, column, value, row=1):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("role", "table", "message"),
    [
        ("travel", changed(TRAVEL, "destination", "Gama"), r"row 2.*'Gama' is not in.*'Gamma'"),
        ("travel", changed(TRAVEL, "travellers", 58_000), r"61,003 .* Alpha.* 60,000 residents"),
        ("travel", changed(TRAVEL, "travellers", -1), "row 2.*negative"),
        ("travel", changed(TRAVEL, "travellers", None), "row 2.*needs a value"),
        ("travel", changed(TRAVEL, "destination", "Beta"), "row 2.*twice"),
        ("travel", None, "no travel table"),
        ("cities", changed(CITIES, "city", "Alpha"), "row 2.*twice"),
        ("cities", changed(CITIES, "country", "Mexico"), "row 2.*two-letter"),
        ("cities", changed(CITIES, "under15", 30), "row 2.*0.25 for 25%"),
        ("cities", changed(CITIES, "under15", 0), "row 2.*without children"),
        ("cities", changed(CITIES, "latitude", 120), "row 2.*above 90"),
        ("cities", changed(CITIES, "population", 2.5), "row 2.*not millions"),
        ("cities", CITIES.drop(columns="under15"), "no column 'under15'"),
        ("cities", CITIES.loc[[0] * 10_001], "limit is 10,000"),
        ("seasons", SEASONS[:-1], "Delta no season on day 100"),
        ("seasons", changed(SEASONS, "first_day", 99), "row 2: Alpha already .* day 99"),
        ("seasons", changed(SEASONS, "last_day", 365), "row 2.*0 .1 January. to 364"),
        ("seasons", changed(SEASONS, "season", 1.4), "row 2.*above 1"),
    ],
)
def test_a_bad_table_gets_a_message(role, table, message):
    tables = {"cities": CITIES, "travel": TRAVEL, role: table}
    with pytest.raises(InputError, match=message):
        world_of(**{name: table for name, table in tables.items() if table is not None})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"imports": [{"city": "Alfa", "infections": 5}]}, "'Alfa' is not in.*mean 'Alpha'"),
        ({"imports": [{"city": "Delta", "infections": 500}]}, "more than the 400 residents"),
        ({"imports": [{"city": "Delta"}]}, "needs 'infections'"),
        ({"imports": [{"city": "Delta", "infections": 5, "day": 999}]}, "no imports by"),
        ({"imports": []}, "no imports"),
        ({"vaccination": [{"coverage": 30}]}, r"'coverage' cannot be '30'.*0.3 for 30%"),
        ({"vaccination": [{"coverge": 0.3}]}, "mean 'coverage'"),
        ({"vaccination": [{"coverage": 0.3, "doses": 5}]}, "not both"),
        ({"vaccination": [{"coverage": 0.3, "cap": 0.5}]}, "no effect"),
        ({"vaccination": [{"coverage": 0.3, "allocation": "old"}]}, "'high-risk'"),
        ({"vaccination": [{"coverage": 0.3, "day": "2009-01-01"}]}, "before the start"),
        ({"vaccination": [{"coverage": 0.3, "cities": []}]}, "lists no place"),
        ({"vaccination": 0.3}, "should be a table"),
        ({"travel_limits": [{"reduction": 0.5, "countries": ["Mexico"]}]}, "two-letter"),
        ({"travel_limits": [{"reduction": 90}]}, "0.9 for 90%"),
        ({"severity": {"death": 0.1}}, "mean 'deaths'"),
        ({"severity": {"deaths": {"children": 0.1}}}, "needs 'adults'"),
        ({"seasonality": "table"}, "no seasons table"),
        ({"next_generation": [[0, 1], [0, 0]]}, "let infection go on"),
    ],
)
def test_a_bad_scenario_gets_a_message(values, message):
    with pytest.raises(InputError, match=message):
        scenario_of(four_cities(), **values)


def test_a_spreadsheet_export_in_any_order_gives_the_same_run(tmp_path):
    for name, table in (("cities", CITIES), ("travel", TRAVEL)):
        untidy = table[::-1].rename(columns=str.upper)
        untidy.to_csv(tmp_path / name, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    world = world_of(cities=tmp_path / "cities", travel=tmp_path / "travel")
    assert world.cities.country.tolist() == ["MX", "MX", "NA", "AU"]
    (ours,), (clean,) = (
        histories(scenario_of(each, days=60), 1) for each in (world, four_cities())
    )
    assert (ours.tally.infections == clean.tally.infections).all()


def test_a_travel_file_may_hold_only_its_header(tmp_path):
    TRAVEL[:0].to_csv(tmp_path / "travel.csv", index=False)
    assert not world_of(cities=CITIES, travel=tmp_path / "travel.csv").network.leaving.any()


def test_travel_listed_in_one_direction_only_is_a_caution():
    half = TRAVEL[TRAVEL.origin < TRAVEL.destination]
    found = [
        read_world({"cities": CITIES, "travel": t}, Reading()).findings for t in (half, TRAVEL)
    ]
    assert [[finding.code for finding in each] for each in found] == [["one_way_travel"], []]


def test_a_season_may_run_over_new_year():
    world = world_of(cities=CITIES, travel=TRAVEL, seasons=SEASONS)
    season = scenario_of(world, seasonality=None).season
    assert season[[0, 99, 100, 299, 300, 364], 2].tolist() == [1, 1, 0.25, 0.25, 1, 1]


@needs_authors_tables
def test_the_northern_season_is_that_of_the_authors_table():
    world = world_of(**{role: AUTHORS / f"{role}.csv" for role in ("cities", "travel", "seasons")})
    london = world.seasons[:, world.index.find("London", "")]
    assert (london == seasons.by_latitude(np.array([51.5]))[:, 0]).all()


def test_a_city_of_a_few_hundred_has_epidemics_of_the_usual_size():
    runs = histories(scenario_of(one_city(300), 10, Re=2.5, days=80), 60)
    assert np.median([run.tally.by_age[0, 0] for run in runs]) / 60 == pytest.approx(0.92, abs=0.05)


def test_the_built_in_world_is_whole():
    world = world_of()
    cities = world.cities.set_index("city")
    assert len(cities) >= 321 and cities.index.is_unique and cities.country.nunique() > 200
    assert cities.loc[["Windhoek", "Mexico City", "New York"], "country"].tolist() == [
        "NA",
        "MX",
        "US",
    ]
    assert "Brooklyn" not in cities.index
    assert cities.population.idxmax() == "Tokyo"
    assert cities.under15.between(0.05, 0.55).all()
    assert 0 < world.network.leaving.min() < world.network.leaving.max() < 0.1001
    assert world.index.find("são paulo", "") == world.index.find("Sao Paulo", "")
