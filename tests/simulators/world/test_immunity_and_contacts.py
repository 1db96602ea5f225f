"""Prior immunity, waning and measures in the world, against closed forms."""

import numpy as np
import pytest
from simulators.world.small_worlds import CITIES, TRAVEL, histories, one_city, scenario_of, world_of
from simulators.world.test_theory import MATRIX, final_size, scaled

from flustan.messages.errors import InputError

PEOPLE = np.array([3e7, 7e7])
EVEN = [[0.3, 0.7], [0.3, 0.7]]


def history(**values):
    return histories(scenario_of(one_city(10**8, 0.3), 1000, **values), 1)[0]


def test_the_final_size_with_prior_immunity_and_vaccine_is_the_closed_form():
    susceptible = np.array([0.9, 0.5])
    run = history(
        Re=2,
        immune={"children": 0.1, "adults": 0.5},
        imports=[{"city": "Alpha", "day": 40, "infections": 1000}],
        vaccination=[{"doses_per_day": 4e6, "days": 10}],
        **{"ve_susceptibility": 0.6, "ve_infectiousness": 0, "ve_symptoms": 0},
    )
    matrix = scaled(MATRIX * susceptible, 2)
    expected = final_size(matrix, PEOPLE * susceptible, 1e-5, (1, 0.4), (1, 1), (0.6, 0.4))
    assert run.tally.by_age[0] / PEOPLE == pytest.approx(susceptible * expected, rel=4e-3)
    assert run.infected_and_recovered()[1][0, 0] == 0.1 * 3e7 + 0.5 * 7e7


def test_prior_immunity_fades_with_its_mean_time():
    run = history(Re=0, Re_low=0, immune=0.5, waning_days=50, days=300)
    assert run.infected_and_recovered()[1][:, 0].sum() / 5e7 == pytest.approx(49, rel=0.01)


@pytest.mark.parametrize("coverage", [0, 1])
def test_with_waning_infection_settles_where_theory_puts_it(coverage):
    """There each case has one successor, and a person is out of reach for 6 + 30 days."""
    run = history(
        **{"Re": 2, "next_generation": EVEN, "waning_days": 30, "days": 900},
        **{"ve_susceptibility": 0.2, "ve_infectiousness": 0, "ve_symptoms": 0},
        vaccination=[{"day": 100, "coverage": coverage}],
    )
    susceptible = run.susceptible[-100:, 0].mean() / 1e8
    assert susceptible == pytest.approx(0.5 / (1 - 0.2 * coverage), rel=0.02)
    daily = run.tally.infections[-100:, 0].mean() / 1e8
    assert daily == pytest.approx((1 - susceptible) / 36, rel=0.01)


@pytest.mark.parametrize(
    ("among", "kept"),
    [("everyone", 0.7), ("children", [[0.7, 1], [1, 1]]), ("adults", [[1, 1], [1, 0.7]])],
)
def test_a_lasting_measure_gives_the_final_size_of_its_matrix(among, kept):
    run = history(Re=2, measures=[{"reduction": 0.3, "among": among, "days": 9999}])
    expected = final_size(scaled(MATRIX, 2) * kept, PEOPLE, 1e-5)
    assert run.tally.by_age[0] / PEOPLE == pytest.approx(expected, rel=4e-3)


def apart(**values):
    """Infections by day and city, with no travel."""
    imports = [{"city": "Alpha", "infections": 60}, {"city": "Beta", "day": 9, "infections": 60}]
    world = world_of(cities=CITIES, travel=TRAVEL[:0])
    return histories(scenario_of(world, Re=2.5, days=60, imports=imports, **values), 1)[0]


def test_a_measure_acts_in_its_places_and_on_its_days_alone():
    plain = apart().tally.infections
    measure = {"cities": ["beta"], "day": "2009-03-16", "days": 3, "reduction": 1}
    cut = apart(measures=[measure]).tally.infections
    assert (cut[:, 0] == plain[:, 0]).all() and (cut[:16] == plain[:16]).all()
    # An infection is dated by the day after it was caught.
    assert (10 + np.flatnonzero(cut[10:30, 1] == 0)).tolist() == [16, 17, 18]
    assert (apart(measures=[measure | {"reduction": 0}]).tally.infections == plain).all()


def test_each_city_passes_a_threshold_on_its_own_day_and_once():
    infected = apart().infected_and_recovered()[0][:, :2] / CITIES["population"][:2].to_numpy()
    passed = (infected >= 0.02).argmax(0)
    run = apart(measures=[{"prevalence": 0.02, "days": 2, "reduction": 1}])
    triggered = run.contacts.triggered()
    assert triggered.tolist() == [*passed, np.inf, np.inf] and passed[0] != passed[1]
    for city, day in enumerate(passed):
        quiet = np.flatnonzero(run.tally.infections[day : day + 20, city] == 0)
        assert quiet.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"measures": {"reduction": 0.3, "cities": "Alfa"}}, "mean 'Alpha'"),
        ({"measures": {"reduction": 0.3, "countries": "FR"}}, "in the country 'FR'"),
        ({"measures": {"reduction": 0.3, "prevalance": 0.1}}, "mean 'prevalence'"),
        ({"measures": {"reduction": 0.3, "day": 731}}, "after the last day"),
        ({"measures": {"reduction": 0.3, "day": "2009-02-28"}}, "before the start"),
        ({"measures": {"day": 3}}, "needs 'reduction'"),
        ({"immune": 30}, "'immune'.* cannot be '30'"),
        ({"immune": {"children": 0.1}}, "adults"),
        ({"waning_days": 0}, "'waning_days' cannot be"),
    ],
)
def test_a_bad_scenario_gets_a_message(values, words):
    with pytest.raises(InputError, match=words):
        scenario_of(one_city(), **values)
