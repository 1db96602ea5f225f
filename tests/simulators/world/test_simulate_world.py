"""`flustan simulate world`, from scenario files to the folder and its page."""

import multiprocessing
import shutil
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from simulators.world.small_worlds import CITIES, TRAVEL, four_cities, scenario_of
from support import DATA, cli, codes, refusal

import flustan
from flustan.results import storage
from flustan.simulators.world import outputs
from flustan.simulators.world.ensemble import Experiment, simulate_block

BASE = """
days = 200
Re = 1.9
seasonality = "none"
tables = {cities = "cities.csv", travel = "travel.csv"}
imports = [{city = "Alpha", infections = 30}]
[severity]
admissions = {children = 0.01, adults = 0.02, high_risk_adults = 0.1}
deaths = 0.001
"""
VACCINE = "[[vaccination]]\nday = 2009-03-11\ncoverage = 0.4\n"
SMALL = {
    "tables": {"cities": CITIES, "travel": TRAVEL},
    "imports": [{"city": "Alpha", "infections": 30}],
    "seasonality": "none",
    "days": 30,
}


def world(run=None, *, scenario=SMALL, runs=3, **options):
    return flustan.simulate("world", run, scenario=scenario, runs=runs, seed=1, **options)


def flags(*scenarios):
    return [part for scenario in scenarios for part in ("--scenario", scenario)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    CITIES.to_csv(folder / "cities.csv", index=False)
    TRAVEL.to_csv(folder / "travel.csv", index=False)
    (folder / "base.toml").write_text(BASE)
    (folder / "vaccine.toml").write_text(BASE + VACCINE)
    return [folder / "base.toml", folder / "vaccine.toml"]


@pytest.fixture(scope="module")
def folder(files, tmp_path_factory):
    out = tmp_path_factory.mktemp("world") / "out"
    more = "--runs", 8, "--seed", 1, "--jobs", 3, "--routes", "--out", out, "--no-report"
    result = cli("simulate", "world", *flags(*files), *more)
    assert result.exit_code == 0, result.stderr
    assert "vaccine averts" in result.stdout
    flustan.redraw(out)  # from the files alone
    return out


@pytest.mark.slow
def test_with_no_scenario_a_pandemic_crosses_the_built_in_world(tmp_path):
    result = cli("simulate", "world", "--runs", 2, "--seed", 1, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.stderr
    simulation = flustan.load(tmp_path / "out")
    arrival = simulation.arrivals.set_index("city")["arrival_median"]
    assert arrival["Mexico City"] == 0 < arrival["Houston"] < arrival["Kinshasa"]
    assert simulation.runs["cities_infected"].min() > 0.95 * len(arrival)
    assert simulation.verdict == "ok"
    assert simulation.datasets["states"]["recovered"].sel(run=2, city="Tokyo", day=730) > 1e6
    assert (tmp_path / "out" / "figures" / "spread-maps.png").is_file()
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "not ticket data" in page and "GeoNames" in page


def test_the_bundled_scenarios_differ_only_in_their_measures():
    names = ["world-2009", "world-2009-vaccine", DATA / "world-2009-travel-limits.toml"]
    totals = world(scenario=names, runs=1, days=45).totals
    reached = totals.pivot(index="day", columns="scenario", values="cumulative")
    assert (reached.loc[:30].nunique(axis=1) == 1).all()
    assert reached.loc[45].nunique() == 2  # the vaccine is still to come


@pytest.mark.slow
def test_the_tables_agree_with_each_other(folder):
    simulation = flustan.load(folder)
    cities, totals = simulation.cities, simulation.totals
    assert ",".join(cities) == (
        "scenario,run,city,country,arrival_day,peak_day,attack_rate,attack_rate_children,"
        "attack_rate_adults,admissions,deaths"
    )
    assert ",".join(totals) == (
        "scenario,run,day,infections,cumulative,cities_infected,admissions,deaths"
    )
    assert set(cities["country"]) == {"MX", "NA", "AU"}
    states = xr.load_dataset(folder / "states.nc")
    population = CITIES.set_index("city")["population"].to_xarray()
    assert (states.susceptible + states.infected + states.recovered == population).all()
    ever = population - states.susceptible
    order = "scenario", "run"
    by_city = ever.isel(day=-1) / population
    assert by_city.transpose("run", "scenario", ...).values.ravel() == pytest.approx(
        cities["attack_rate"].to_numpy()
    )
    by_day = totals.set_index([*order, "day"]).to_xarray()
    assert (by_day["cumulative"] == ever.sum("city")).all()
    assert (by_day.cities_infected == (ever > 0).sum("city")).all()
    arrival = cities.set_index([*order, "city"])["arrival_day"].astype(float).to_xarray()
    assert (arrival.fillna(201) == (ever == 0).sum("day")).all()
    assert simulation.routes.groupby(["origin", "destination"])["travellers"].sum().idxmax() == (
        "Alpha",
        "Beta",
    )


def test_severity_applies_to_symptomatic_cases_by_age_and_risk(folder):
    simulation = flustan.load(folder)
    rows = simulation.cities.query("scenario == 'base' and city == 'Alpha'").mean(numeric_only=True)
    children, adults = 12_000 * rows.attack_rate_children, 48_000 * rows.attack_rate_adults
    expected = 2 / 3 * (0.01 * children + (0.83 * 0.02 + 0.17 * 0.1) * adults)
    assert rows.admissions == pytest.approx(expected, rel=0.02)
    assert simulation.totals["deaths"].sum() == pytest.approx(
        simulation.runs.symptomatic.sum() / 1e3
    )


def test_scenarios_are_paired(folder):
    simulation = flustan.load(folder)
    ever = simulation.totals.set_index(["day", "scenario", "run"])["cumulative"].sort_index()
    assert ever[10, "base"].equals(ever[10, "vaccine"]) and ever[10, "base"].nunique() > 1
    difference = ever[200, "vaccine"] - ever[200, "base"]
    row = simulation.comparison.set_index("measure").loc["infections"]
    assert (row["mean"], row["median"]) == (difference.mean(), difference.median())
    assert row["q97.5"] < 0
    averted = simulation.series.query("series == 'averted' and region == 'All cities'")
    assert averted["median"].iloc[-1] == -difference.median()
    assert "What each scenario averts" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_last_day_of_a_growing_epidemic_is_not_called_its_peak():
    words = " ".join(world(set={"Re": 3}, days=12).manifest["headlines"])
    assert "still rising" in words and "peak" not in words


def test_results_depend_on_the_seed_alone(files, folder):
    saved = flustan.load(folder).cities
    pd.testing.assert_frame_equal(world(scenario=files, runs=8, jobs=1).cities, saved)
    alone = world(scenario=files[1], runs=2, jobs=2).cities
    among_others = saved.query("scenario == 'vaccine' and run <= 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among_others)
    other = flustan.simulate("world", scenario=files[1], runs=2, seed=2).cities
    assert not other.equals(alone)


def test_a_block_gives_the_same_in_another_process():
    work = partial(simulate_block, Experiment((scenario_of(four_cities(), days=40),), seed=1))
    here = [outcome.by_region for outcome in work(range(4))][2:]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = [outcome.by_region for outcome in pool.submit(work, range(2, 4)).result()]
    assert np.array_equal(here, there)


def test_a_folder_repeats_itself_and_can_be_saved_again(folder, tmp_path):
    again = world(scenario=sorted((folder / "input").glob("*.toml")), runs=8)
    pd.testing.assert_frame_equal(again.cities, flustan.load(folder).cities)
    copy = flustan.load(folder).save(tmp_path / "copy", report=False)
    assert (copy / "totals.csv").read_bytes() == (folder / "totals.csv").read_bytes()
    assert (copy / "states.nc").stat().st_size < 2 * (folder / "states.nc").stat().st_size


def test_one_village_that_nothing_reaches_still_gets_a_page(tmp_path):
    village = {
        "tables": {"cities": CITIES[3:].assign(city="=$Delta$<b>")},
        "imports": {"city": "=$Delta$<b>", "infections": 1e-9},
    }
    simulation = world(scenario=village, runs=1, days=5)
    assert simulation.cities[["arrival_day", "peak_day"]].isna().all(axis=None)
    assert "died_out" in codes(simulation)
    out = simulation.save(tmp_path / "out")
    assert "'=$Delta$" in (out / "cities.csv").read_text()
    assert "<b>" not in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_memory_does_not_grow_with_runs(monkeypatch):
    monkeypatch.setattr(outputs, "BAND_RUNS", 2)
    monkeypatch.setattr(storage, "_LARGE_BYTES", 0)  # a small states.nc would be read whole
    cities = CITIES.loc[[0] * 600].assign(city=["Alpha", *map(str, range(599))])
    scenario = SMALL | {"tables": {"cities": cities, "travel": TRAVEL[:0]}, "days": 2}

    def peak(runs):
        tracemalloc.start()
        world(scenario=scenario, runs=runs, jobs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # The first call fills caches. Peaks vary by 100 kB, which a few runs would not outweigh.
    few, many = (min(peak(runs), peak(runs)) for runs in (5, 45))
    a_run_of_cities_csv = 600 * 9 * 8
    assert many - few < (45 - 5) * a_run_of_cities_csv / 3


@pytest.mark.chains
def test_each_run_takes_its_Re_from_a_draw_of_the_fit(tristan, tristan_folder):
    simulation = world(tristan_folder, scenario=[SMALL, SMALL], runs=12, days=8)
    runs = simulation.runs
    drawn = tristan.draws.set_index(".draw")["Re"]
    assert runs["Re"].tolist() == drawn[runs["draw"]].tolist()
    assert runs["Re"].nunique() == 12 and (runs.groupby("run")["Re"].nunique() == 1).all()
    assert "implausible_Re" in codes(simulation, "caution")
    assert "source_verdict" in codes(simulation)
    assert (world(tristan, set={"Re": "1.3"}).runs["Re"] == 1.3).all()


@pytest.mark.chains
def test_doubt_about_Re_reaches_the_result(tristan):
    def simulated(spread):
        Re = np.linspace(1.8 - spread, 1.8 + spread, len(tristan.draws))
        fit = replace(tristan, draws=tristan.draws.assign(Re=Re, serial_days=3.2))
        return world(fit, runs=12, days=200)

    sure, unsure = simulated(0), simulated(0.3)
    assert unsure.runs["attack_rate"].std() > 4 * sure.runs["attack_rate"].std()
    assert not {"implausible_Re", "generation_time"} & codes(unsure)


@pytest.mark.chains
@pytest.mark.parametrize(("days", "level"), [(2.0, "caution"), (2.7, "note"), (5.0, "caution")])
def test_another_generation_time_is_reported(tristan, days, level):
    fit = replace(tristan, draws=tristan.draws.assign(serial_days=days))
    assert "generation_time" in codes(world(fit, runs=1, days=2), level)


@pytest.mark.chains
def test_a_fit_with_an_Re_for_each_group_needs_one_picked(tristan):
    pooled = replace(tristan, draws=tristan.draws.rename(columns={"Re": "Re[north]"}))
    with pytest.raises(flustan.InputError, match=r"--set 'Re=Re\[north\]'"):
        world(pooled)
    assert world(pooled, set={"Re": "Re[north]"}, days=3).runs["Re"].nunique() == 3


@pytest.mark.parametrize(
    ("change", "code", "level"),
    [
        ({"vaccination": {"day": 31, "coverage": 0.3}}, "after_the_end", "caution"),
        ({"vaccination": {"coverage": 0.9, "allocation": "children"}}, "doses_unused", "note"),
        ({"Re": 0.5, "seasonality": "latitude"}, "Re_below_low_season", "note"),
        ({"Re": 2}, "unfinished", "caution"),
    ],
)
def test_a_doubtful_scenario_gets_a_finding(change, code, level):
    plain = SMALL | {"Re": 0, "Re_low": 0}
    assert code not in codes(world(scenario=plain))
    assert code in codes(world(scenario=[plain, SMALL | change]), level)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", 'imports=[{city="Mexico Cty", infections=5}]'], "mean 'Mexico City'"),
        (["--set", "imports=[{city=Lima}]"], "not valid TOML"),
        (["--set", "R0=2"], "'R0' is not known"),
        (["--set", "Re=-1"], "'Re' cannot be '-1'"),
        (["--set", 'tables={city="x.csv"}'], "mean 'cities'"),
        (["--scenario", "nowhere.toml"], "does not exist"),
        (["--scenario", DATA / "tristan-da-cunha.toml"], "not a scenario"),
    ],
)
def test_bad_input_gets_one_message(arguments, words, tmp_path):
    assert words in refusal("simulate", "world", *arguments, "--out", tmp_path / "out")


def test_a_slip_in_a_scenario_file_names_the_file_and_the_entry(files, tmp_path):
    folder = shutil.copytree(files[0].parent, tmp_path / "copy")
    (folder / "base.toml").write_text(BASE + VACCINE + VACCINE.replace("0.4", "1.4"))
    message = refusal("simulate", "world", *flags(folder / "base.toml"), "--out", tmp_path / "out")
    assert "base.toml, [[vaccination]] number 2, setting 'coverage' cannot be '1.4'" in message


@pytest.mark.parametrize(
    ("change", "words"),
    [({"days": 31}, "same length"), ({"tables": {"cities": CITIES[:1]}}, "same cities")],
)
def test_scenarios_that_cannot_be_paired_are_refused(change, words):
    with pytest.raises(flustan.InputError, match=words):
        world(scenario=[SMALL, SMALL | change])
