"""Vaccination, travel limits and seasons."""

import datetime

import numpy as np
import pandas as pd
import pytest
from simulators.world.small_worlds import (
    CITIES,
    four_cities,
    histories,
    one_city,
    scenario_of,
    world_of,
)

from flustan.messages.errors import InputError
from flustan.simulators.world import disease, seasons
from flustan.simulators.world.vaccination import Rollout


def reached(world, *campaigns, days=30):
    """The share vaccinated by city, age and risk, and the doses left unused."""
    scenario = scenario_of(world, vaccination=campaigns)
    rollout, missed = Rollout(scenario.people), np.ones(scenario.people.shape)
    for day in range(days):
        chance = rollout.chances(day, [each for each in scenario.campaigns if each.day == day])
        missed *= 1 - chance
    return 1 - missed, rollout.offered - rollout.vaccinated.sum()


def test_efficacy_builds_up_in_two_doses():
    ramp = disease.efficacy_ramp(0.5)
    assert ramp[[0, 7, 14, 21, 24, 28]] == pytest.approx([0, 0.25, 0.5, 0.5, 0.5 + 1.5 / 7, 1])


# A million people: 180,000 and 20,000 children, 664,000 and 136,000 adults (ordinary, high risk).
@pytest.mark.parametrize(
    ("terms", "shares", "unused"),
    [
        ({"coverage": 0.3}, [0.3, 0.3, 0.3, 0.3], 0),
        ({"doses": 1_500_000}, [1, 1, 1, 1], 500_000),
        ({"doses": 44_000, "allocation": "high-risk"}, [0, 0.5, 0, 0.25], 0),
        ({"doses": 96_000, "allocation": "high-risk"}, [0.1, 0.5, 0, 0.5], 0),
        ({"coverage": 0.6, "allocation": "high-risk"}, [0.5, 0.5, 0.5, 0.5], 100_000),
        ({"coverage": 0.18, "allocation": "children"}, [0.5, 0.5, 0.1, 0.1], 0),
        ({"coverage": 0.18, "allocation": "children", "cap": 1}, [0.9, 0.9, 0, 0], 0),
    ],
)
@pytest.mark.parametrize("days", [1, 20])
def test_doses_go_to_each_group_in_turn(terms, shares, unused, days):
    vaccinated, left = reached(one_city(), {**terms, "day": 4, "days": days})
    assert vaccinated.ravel() == pytest.approx(shares, abs=1e-9)
    assert left == pytest.approx(unused, abs=1e-3)


def test_a_later_round_covers_those_still_unvaccinated():
    vaccinated, _ = reached(one_city(), {"coverage": 0.3}, {"day": 9, "coverage": 0.5})
    assert vaccinated == pytest.approx(np.full((1, 2, 2), 0.65))


def test_doses_are_shared_by_population_among_the_places_named():
    vaccinated, _ = reached(four_cities(), {"doses": 9800, "countries": ["mx", "NA"], "days": 7})
    assert vaccinated[:, 0, 0] == pytest.approx([0.1, 0.1, 0.1, 0])


def test_doses_given_after_the_epidemic_count_and_change_nothing():
    (without,) = histories(scenario_of(one_city(), Re=2), 1)
    (late,) = histories(scenario_of(one_city(), Re=2, vaccination={"day": 400, "coverage": 0.3}), 1)
    assert late.rollout.vaccinated.sum() == pytest.approx(300_000)
    assert (late.tally.infections == without.tally.infections).all()


def test_a_rule_acts_like_the_campaign_that_it_starts():
    started = []

    def once_one_in_fifty_has_had_it(day, state):
        assert (state.susceptible + state.infected + state.recovered == state.population).all()
        due = (state.recovered > state.population / 50) & (state.vaccinated == 0)
        started.extend((day, city) for city in state.cities[due])
        return {"cities": state.cities[due], "coverage": 0.5, "days": 3}

    values = {"Re": 1.8, "days": 90}
    scenario = scenario_of(four_cities(), vaccination=once_one_in_fifty_has_had_it, **values)
    (by_rule,) = histories(scenario, 1)
    listed = [{"day": day, "cities": city, "coverage": 0.5, "days": 3} for day, city in started]
    (by_list,) = histories(scenario_of(four_cities(), vaccination=listed, **values), 1)
    assert len(listed) >= 3
    assert (by_rule.tally.infections == by_list.tally.infections).all()


def test_a_rule_that_asks_for_too_much_is_refused():
    scenario = scenario_of(one_city(), vaccination=lambda day, state: {"coverage": 2})
    with pytest.raises(InputError, match=r"rule returned on day 0.*coverage"):
        histories(scenario, 1)


def test_a_vaccine_in_one_city_leaves_the_luck_of_an_unconnected_one_alone():
    world = world_of(
        cities=CITIES, travel=pd.DataFrame(columns=["origin", "destination", "travellers"])
    )
    imports = [{"city": city, "infections": 50} for city in ("Alpha", "Beta")]
    campaign = {"cities": "Alpha", "coverage": 0.5}
    without, vaccinated = (
        histories(scenario_of(world, imports=imports, vaccination=each), 1)[0].tally.infections
        for each in ([], [campaign])
    )
    assert (without[:, 1] == vaccinated[:, 1]).all()
    assert vaccinated[:, 0].sum() < without[:, 0].sum() / 2


@pytest.mark.parametrize(("domestic", "at_home"), [(True, 0), (False, 1)])
def test_a_limit_on_a_country_stops_its_routes_both_ways(domestic, at_home):
    world = four_cities()
    limit = {"countries": ["MX"], "reduction": 1, "domestic": domestic}
    imports = [{"city": city, "infections": 200} for city in CITIES.city]
    (run,) = histories(scenario_of(world, imports=imports, days=60, travel_limits=limit), 1)
    used = np.zeros((4, 4), int)
    used[world.origin, world.network.destination] = run.flown > 0
    assert used.tolist() == [[0, at_home, 0, 0], [at_home, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]


def test_latitude_seasons_change_on_their_dates_in_a_leap_year_too():
    start = datetime.date(2020, 1, 1)
    north, tropics, south = seasons.by_latitude(np.array([50, 0, -30]))[
        seasons.days_of_year(start, 365)
    ].T
    assert (tropics == 0.75).all()

    def last_days_before_a_change(levels):
        days = np.flatnonzero(np.diff(levels)).tolist()
        return [f"{start + datetime.timedelta(day):%d %b}" for day in days]

    assert (north[0], last_days_before_a_change(north)) == (1, ["01 Jun", "14 Sep"])
    assert (south[0], last_days_before_a_change(south)) == (0, ["14 Apr", "15 Oct"])


def test_out_of_season_is_never_above_in_season():
    values = {"start": "2009-07-01", "seasonality": "latitude", "Re": 0, "days": 20}
    (run,) = histories(scenario_of(one_city(), **values), 1)
    assert run.tally.infections[0].all()
    assert not run.tally.infections[1:].any()
