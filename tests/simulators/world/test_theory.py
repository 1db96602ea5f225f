import numpy as np
import pytest
from scipy import stats
from simulators.world import plain_world
from simulators.world.small_worlds import (
    CITIES,
    FLOWS,
    TRAVEL,
    four_cities,
    histories,
    one_city,
    scenario_of,
    standard_errors_apart,
    world_of,
)

from flustan.simulators.world import disease
from flustan.simulators.world.epidemic import Epidemic

MATRIX = np.array([[1.8, 0.5], [0.5, 0.2]])
LOPSIDED = np.array([[1.0, 0.9], [0.2, 0.6]])


def scaled(matrix, reproduction):
    return matrix * reproduction / np.linalg.eigvals(matrix).max()


def final_size(matrix, people, imported, susceptibility=(1,), infectiousness=(1,), shares=(1,)):
    """Attack rates by age, where `shares` of the people differ in the two ways given."""
    attack = np.ones((len(shares), 2))
    for _ in range(5000):
        force = (np.multiply(shares, infectiousness) @ attack * people) @ matrix / people
        attack = 1 - (1 - imported) * np.exp(-np.outer(susceptibility, force))
    return np.array(shares) @ attack


@pytest.mark.parametrize(("matrix", "Re"), [(MATRIX, 1.4), (MATRIX, 2.5), (LOPSIDED, 1.8)])
def test_attack_rates_solve_the_final_size_equation(matrix, Re):
    people = np.array([3e7, 7e7])
    scenario = scenario_of(one_city(10**8, 0.3), 1000, Re=Re, next_generation=matrix.tolist())
    attack = histories(scenario, 1)[0].tally.by_age[0] / people
    assert attack == pytest.approx(final_size(scaled(matrix, Re), people, 1e-5), rel=3e-3)


def test_attack_rates_after_full_vaccination_solve_the_final_size_equation():
    people = np.array([3e7, 7e7])
    scenario = scenario_of(
        one_city(10**8, 0.3),
        Re=2.2,
        imports=[{"city": "Alpha", "day": 40, "infections": 1000}],
        vaccination=[{"coverage": 0.4, "days": 5}],
        ve_susceptibility=0.3,
        ve_infectiousness=0.5,
        ve_symptoms=0.6,
    )
    ill = 2 / 3 * (1 - 0.6)
    infectiousness = 0.5 * (ill + 0.5 * (1 - ill)) / (5 / 6)
    expected = final_size(
        scaled(MATRIX, 2.2), people, 1e-5, (1, 0.7), (1, infectiousness), (0.6, 0.4)
    )
    assert histories(scenario, 1)[0].tally.by_age[0] / people == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("age", [0, 1])
def test_secondary_cases_follow_the_next_generation_matrix(age):
    scenario = scenario_of(
        one_city(10**11), 10**6, Re=1.7, days=6, next_generation=LOPSIDED.tolist()
    )
    epidemic = Epidemic(scenario, 1.7, 1, 1)
    others = epidemic.people.susceptible[:, :, 1 - age]
    kept, others[...] = others.copy(), 0  # so that only one age is imported
    epidemic._import(0, np.uint64(1))
    others[...] = kept
    primary = epidemic.tally.by_age[0].copy()
    for day in range(6):
        epidemic._transmit(day, np.uint64(day + 2))
        epidemic.people.infected[:, :, (day + 1) % 6] = 0  # secondary cases infect nobody
    secondary = (epidemic.tally.by_age[0] - primary) / primary.sum()
    assert secondary == pytest.approx(scaled(LOPSIDED, 1.7)[age], rel=0.01)


def test_the_generation_time_is_the_published_one():
    assert round(disease.GENERATION_DAYS, 2) == 3.35


def test_people_are_conserved_every_day():
    campaigns = [{"day": 3, "coverage": 0.5, "days": 40}]
    imports = [{"city": "Alpha", "infections": 50}, {"city": "Delta", "day": 35, "infections": 9}]
    scenario = scenario_of(four_cities(), Re=2.2, days=120, vaccination=campaigns, imports=imports)
    epidemic, at_large = Epidemic(scenario, 2.2, 1, 1), []
    for day in range(121):
        epidemic.advance(day)
        assert min(counts.min() for counts in epidemic.people) >= 0
        assert (epidemic.people.infected.sum((3, 4, 5)) == epidemic.people.present).all()
        at_large.append(epidemic.people.infected.sum())  # tomorrow's, before any import
    infected, recovered = epidemic.infected_and_recovered()
    assert (epidemic.susceptible + infected + recovered == CITIES.population.to_numpy()).all()
    assert np.flatnonzero(infected[1:].sum(1) != at_large[:-1]).tolist() == [35 - 1]
    assert recovered[-1].min() > 0


@pytest.mark.parametrize(
    ("travel", "values"),
    [
        (TRAVEL[:0], {}),
        (TRAVEL.assign(travellers=0), {}),
        (TRAVEL, {"travel_limits": [{"reduction": 1}]}),
        (TRAVEL, {"symptomatic_share": 1, "symptomatic_travel": 0}),
    ],
)
def test_with_no_travel_nothing_spreads(travel, values):
    scenario = scenario_of(world_of(cities=CITIES, travel=travel), Re=2, days=150, **values)
    infections = histories(scenario, 1)[0].tally.infections.sum(0)
    assert infections[0] > 10_000
    assert not infections[1:].any()


@pytest.mark.parametrize("infections", [300, 30_000])
def test_infected_people_fly_in_proportion_to_each_route_and_once_a_day(infections):
    world = four_cities()
    runs = histories(scenario_of(world, infections, Re=0, days=1), 400)
    origin, destination = world.origin, world.network.destination
    willing = 1 / 3 + 0.25 * 2 / 3
    expected = (origin == 0) * infections * willing * FLOWS[origin, destination] / 60_000
    flown = np.sum([run.flown for run in runs], 0)
    assert (np.abs(flown - 400 * expected) <= 4 * np.sqrt(400 * expected)).all()


@pytest.mark.parametrize("infections", [20_000, 10_000_000])
def test_travellers_spread_over_hundreds_of_routes_as_their_traffic_does(infections):
    world = world_of()
    runs = histories(scenario_of(world, infections, Re=0, days=5), 20)
    own = world.origin == 0
    flown = sum(run.flown[own] for run in runs)
    expected = flown.sum() * (world.network.up_to - world.network.below)[own]
    bins = np.unique(np.cumsum(expected[::-1]) // 20, return_inverse=True)[1][::-1]
    assert stats.chisquare(np.bincount(bins, flown), np.bincount(bins, expected)).pvalue > 1e-3


def test_a_village_has_the_binomial_chain_and_not_its_large_city_limit():
    """Everyone is imported but the few who then escape with the chance of equation 5."""
    scenario = scenario_of(one_city(4, 0.5), 1, Re=4, days=1)
    ours = [run.tally.infections[1, 0] for run in histories(scenario, 3000)]
    rng, nobody = np.random.default_rng(1), np.zeros((1, 1))
    people, imports = np.array([[2, 2]]), {0: np.ones(1)}
    theirs = [
        plain_world.simulate(people, lambda _: nobody, lambda _: [4], imports, {}, 1, rng)[0][
            1
        ].sum()
        for _ in range(1000)
    ]
    assert standard_errors_apart(ours, np.mean(theirs), np.std(theirs), len(theirs)) < 4


@pytest.mark.slow
def test_the_fast_simulator_agrees_with_the_plain_one():
    """With seasons, a travel limit, two rounds of vaccine, a late import and a village."""
    days, runs = 50, 80
    scenario = scenario_of(
        four_cities(),
        start="2009-05-01",  # the north leaves its season after day 31
        days=days,
        Re=2.0,
        Re_low=1.1,
        seasonality="latitude",
        imports=[
            {"city": "Alpha", "infections": 40},
            {"city": "Gamma", "day": 22, "infections": 10},
        ],
        vaccination=[
            {"day": 2, "coverage": 0.3},
            {"day": 12, "coverage": 0.5, "cities": ["Beta"]},
        ],
        travel_limits=[{"cities": ["Gamma"], "day": 10, "days": 20, "reduction": 0.8}],
    )
    limited = FLOWS.copy()
    limited[2] *= 0.2
    limited[:, 2] *= 0.2
    children = np.rint(CITIES.population * CITIES.under15).astype(int)
    rng = np.random.default_rng(1)
    plain = [
        plain_world.simulate(
            np.column_stack([children, CITIES.population - children]),
            lambda day: limited if 10 <= day < 30 else FLOWS,
            lambda day: 1.1 + 0.9 * np.array([day <= 31, 0.75, 0.75, 1]),
            {0: np.array([40, 0, 0, 0]), 22: np.array([0, 0, 10, 0])},
            {2: np.full(4, 0.3), 12: np.array([0, 0.5, 0, 0])},
            days,
            rng,
        )
        for _ in range(runs)
    ]

    def measures(infections, by_age, symptomatic):
        ever = infections.cumsum(0)
        parts = ever[[10, 20, 30, 40]], by_age, symptomatic, (ever == 0).sum(0)
        return np.concatenate([np.ravel(part) for part in parts])

    theirs = np.array([measures(new.sum(2), new.sum(0), ill) for new, ill in plain])
    ours = np.array(
        [
            measures(tally.infections, tally.by_age, tally.symptomatic_by_city.sum((1, 2)))
            for tally in (run.tally for run in histories(scenario, 3 * runs))
        ]
    )
    assert standard_errors_apart(ours, theirs.mean(0), theirs.std(0, ddof=1), runs).max() < 4
    common = theirs.mean(0) > 20  # a rare count's spread is too noisy to compare
    assert ours.std(0)[common] == pytest.approx(theirs.std(0)[common], rel=0.35)
