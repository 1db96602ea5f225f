"""In one city, a run with `--carry all` is the epidemic of its draw, by the fit's own equations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from simulators.world.small_worlds import CITIES
from support import FIXTURES, codes

import flustan
from flustan.models.outbreak import equations as outbreak
from flustan.models.outbreak.counting import counting_of
from flustan.models.sentinel import generator as sentinel
from flustan.models.sentinel.layout import layout_of
from flustan.models.serology import equations
from flustan.models.study import design_of
from flustan.tables.columns.bands import bands_of

PEOPLE, DAYS = 10**12, 900


def fitted(name, **values):
    """One draw of a real fit."""
    run = flustan.load(FIXTURES / "format-1" / name)
    return replace(run, draws=run.draws[:1].assign(**values))


def world(run, under15=0.2, runs=1, days=DAYS, scenario=({},), **options):
    city = {"cities": CITIES[:1].assign(population=PEOPLE, under15=under15)}
    base = {"tables": city, "imports": {"city": "Alpha", "infections": 1e5}, "seasonality": "none"}
    options = {"carry": "all", "days": days, "runs": runs, "seed": 1, "states": False} | options
    return flustan.simulate("world", run, scenario=[base | each for each in scenario], **options)


def growth(ever):
    """A day, while from 3 in a million to 3 in 10,000 of the people have been infected."""
    days = np.flatnonzero((ever > 3e-6) & (ever < 3e-4))
    return np.polyfit(days, np.log(np.diff(ever)[days]), 1)[0]


def assert_alike(run, ages, shares, infected, **options):
    """`infected` is by day and age: so far, as shares of the whole population."""
    young = np.array([np.clip((15 - b.low) / (b.high + 1 - b.low), 0, 1) for b in bands_of(ages)])
    simulation = world(run, float(young @ shares), **options)
    ever = simulation.totals["cumulative"].to_numpy() / PEOPLE
    assert growth(ever) == pytest.approx(growth(infected.sum(1)), rel=0.015)
    assert simulation.runs["growth_rate"][0] == pytest.approx(growth(ever), rel=0.015)
    assert ever[-1] == pytest.approx(infected[-1].sum(), rel=0.01)
    for name, part in (("children", young), ("adults", 1 - young)):
        theirs = infected[-1] @ part / (shares @ part)
        assert simulation.cities[f"attack_rate_{name}"][0] == pytest.approx(theirs, rel=0.01)
    return simulation


@pytest.mark.parametrize(("Re", "latent", "infectious"), [(1.3, 1.2, 2.4), (2.4, 1.5, 0.7)])
def test_an_outbreak_draw_keeps_its_growth_and_final_size(Re, latent, infectious):
    values = {"Re": Re, "R0": Re / 0.6, "susceptible": 0.6, "seeds": 1e-6, "waning_days": np.inf}
    values |= {"latent_days": latent, "infectious_days": infectious}
    run = fitted("outbreak", **values, serial_days=latent + infectious)
    design = design_of(run)
    left = outbreak.solve(design, counting_of(design, DAYS), run.draws.iloc[0])["S"]
    infected = 0.6 - left / design.settings.population
    simulation = assert_alike(
        run, ["0-14", "15+"], np.array([0.3, 0.7]), np.outer(infected, [0.3, 0.7])
    )
    row = simulation.runs.iloc[0]
    assert row["generation_days"] == pytest.approx(latent + infectious)
    assert row["immune_children"] == row["immune_adults"] == pytest.approx(0.4)
    assert "even_mixing" in codes(simulation) and "generation_time" not in codes(simulation)


def test_a_serology_draw_keeps_its_growth_and_final_size():
    run = fitted("serology", seeds=0.01)
    design, values = design_of(run), run.draws.iloc[0]
    process = equations.process_of(design.settings, design.tables, values)
    course = equations.solve(process, values["Re"] / process.per_beta()["Re"], 500)
    ages = list(design.tables["ages"]["age"])
    simulation = assert_alike(run, ages, process.shares, course.infections.sum(2))
    assert simulation.runs["immune_children"][0] != simulation.runs["immune_adults"][0] > 0


@pytest.mark.parametrize(("name", "place"), [("sentinel", 0), ("sentinel-sampled-simulated", -1)])
def test_a_sentinel_draw_keeps_its_growth_and_final_size(name, place):
    run = fitted(name)
    design = design_of(run)
    steady = {"holidays": (), "drift": False, "intervention": ()}
    design = replace(design, settings=design.settings.model_copy(update=steady))
    layout = layout_of(design.settings, design.tables)
    group, virus = layout.epidemics[place]
    draws = run.draws.assign(**{group.variable("seeds", virus): 1e-8 * group.people.sum()})
    infected = sentinel.solve(design, layout, group, draws, 130)[place].infected[:, 0]
    people, chosen = group.people.sum(), {"Re": group.variable("Re", virus)}
    assert_alike(run, layout.mixing_ages, group.people / people, infected / people, set=chosen)


@pytest.mark.chains
def test_each_run_takes_all_from_one_draw_and_the_page_says_what(tristan, tmp_path):
    simulation = world(tristan, runs=12, days=5)
    runs = simulation.runs
    drawn = tristan.draws.set_index(".draw").loc[runs["draw"]]
    assert runs["Re"].tolist() == drawn["Re"].tolist()
    assert runs["immune_adults"].tolist() == pytest.approx((1 - drawn["susceptible"]).tolist())
    assert runs["growth_rate"].tolist() == pytest.approx(drawn["growth_rate"].tolist(), rel=1e-3)
    sources = simulation.carried.set_index("part")["source"]
    assert sources["Generation time"] == "the fit" and sources["The fit's waning"] == "not used"
    page = (simulation.save(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert "What came from the fit" in page
    files = sorted((tmp_path / "out" / "input").glob("*.toml"))
    again = flustan.simulate("world", tristan, scenario=files, carry="all", runs=12, seed=1)
    pd.testing.assert_frame_equal(again.runs, runs)


@pytest.mark.chains
def test_a_fit_alone_gives_only_Re_and_points_to_the_rest(tristan):
    simulation = world(tristan, carry="Re", days=3)
    assert "generation_days" not in simulation.runs
    assert any("--carry all" in each.advice for each in simulation.findings)


def test_what_a_scenario_states_wins_over_the_draw():
    run = fitted("outbreak", Re=1.5, susceptible=0.5)
    naive = {"name": "naive", "immune": 0}
    paper = {"name": "paper", "next_generation": [[1.8, 0.5], [0.5, 0.2]]}
    simulation = world(run, scenario=[{"name": "fit"}, naive, paper])
    attack = simulation.cities.set_index("scenario")
    assert attack["attack_rate"]["naive"] == pytest.approx(
        2 * attack["attack_rate"]["fit"], rel=1e-3
    )
    assert attack["attack_rate_children"]["paper"] > 5 * attack["attack_rate_adults"]["paper"]
    assert "the fit, except in naive" in set(simulation.carried["source"])
    assert "immunity_in_Re" in codes(simulation)


@pytest.mark.chains
@pytest.mark.parametrize("carry", ["Re", "all"])
def test_Rt_peak_can_stand_for_Re(tristan, carry):
    run = replace(tristan, draws=tristan.draws.assign(Rt_peak=1.7))
    assert world(run, set={"Re": "Rt_peak"}, days=2, carry=carry).runs["Re"][0] == 1.7


def test_an_epidemic_too_fast_for_whole_days_gets_a_caution():
    run = fitted("outbreak", Re=2.5, latent_days=0.3, infectious_days=0.4, serial_days=0.7)
    assert "too_fast_for_days" in codes(world(run, days=2), "caution")


def test_a_draw_that_cannot_grow_dies_out():
    infections = world(fitted("outbreak", Re=0.8), days=400).runs["infections"][0]
    assert infections == pytest.approx(1e5 / (1 - 0.8), rel=0.03)


def test_to_carry_all_needs_a_fit_with_an_epidemic():
    with pytest.raises(flustan.InputError, match="--from RUN"):
        world(None)
    with pytest.raises(flustan.InputError, match="no epidemic"):
        world(fitted("attack-rate"), set={"Re": 1.5})
