"""`simulate world --arrivals` on simulated sightings. benchmarks/scenarios.py does many more."""

import numpy as np
import pandas as pd
import pytest
from simulators.world import sighted
from support import FIXTURES, cli, codes, refusal

import flustan
from flustan.simulators.world.reading import built_in_cities, built_in_network

TRUE_RE = 1.9


@pytest.fixture(scope="module")
def scenario():
    """The 90 largest cities, with their own travel."""
    cities, network = built_in_cities(), built_in_network()
    origin = np.repeat(np.arange(len(cities)), np.diff(network.first))
    leaving = (network.leaving * cities["population"].to_numpy())[origin]
    travel = pd.DataFrame(
        {
            "origin": cities["city"].to_numpy()[origin],
            "destination": cities["city"].to_numpy()[network.destination],
            "travellers": (network.up_to - network.below) * leaving,
        }
    )[(origin < 90) & (network.destination < 90)]
    tables = {"cities": cities[:90], "travel": travel}
    imports = {"city": "Mexico City", "infections": 100}
    return {"tables": tables, "imports": imports, "seasonality": "none", "days": 130}


@pytest.fixture(scope="module")
def table(scenario):
    return sighted.sightings(scenario, TRUE_RE, "city", seed=99)


def weighed(scenario, arrivals, run=None, **options):
    options = {"runs": 2, "candidates": 150, "seed": 1, "states": False} | options
    return flustan.simulate("world", run, scenario=scenario, arrivals=arrivals, **options)


@pytest.fixture(scope="module")
def half(scenario, table):
    vaccine = {"name": "vaccine", "vaccination": {"day": "2025-03-20", "coverage": 0.5}}
    options = {"as_of": table["date"][44].date(), "candidates": 600, "runs": 6}
    return weighed([scenario, scenario | vaccine], table, **options)


@pytest.mark.slow
def test_the_earlier_half_tells_Re_and_the_start(half):
    found = half.results["arrivals"]
    assert found["Re"]["q2.5"] < TRUE_RE < found["Re"]["q97.5"] < found["Re"]["q2.5"] + 0.9
    start = (sighted.START - pd.Timestamp(half.manifest["settings"]["start"])).days
    assert found["start_day"]["q2.5"] < start < found["start_day"]["q97.5"]
    weights = half.candidates["weight"]
    assert weights.sum() == pytest.approx(1)
    assert 50 < found["effective_runs"] == pytest.approx(1 / (weights**2).sum())
    assert not {"other_places", "few_effective_runs", "edge_of_range"} & codes(half)


@pytest.mark.slow
def test_the_later_half_is_foretold(half, table):
    rows = sighted.held_back(half, table, 7)
    assert len(rows) + len(half.tables["input/arrivals"]) == 90
    assert sighted.skill(rows) > 0.1
    assert rows["chance"].sum() == pytest.approx(rows["seen"].sum(), abs=8)
    band = half.sightings.set_index("date").iloc[-15]  # two weeks on
    assert band["q2.5"] <= (table["date"] <= band.name).sum() - 1 <= band["q97.5"]
    chances = half.next.filter(regex="days$").to_numpy()
    assert (np.diff(chances) >= 0).all() and 0 <= chances.min() < chances.max() <= 1


@pytest.mark.slow
def test_the_whole_runs_are_candidates_that_go_on_and_are_paired(half):
    runs = half.runs.merge(half.candidates, on="candidate", suffixes=("", "_then"))
    assert (runs["Re"] == runs["Re_then"]).all() and (runs["weight"] > 0).all()
    origin = half.cities.query("city == 'Mexico City'")
    assert origin["arrival_day"].tolist() == half.runs["start_day"].tolist()
    ever = half.totals.pivot(index="day", columns=["scenario", "run"], values="cumulative")
    day = (pd.Timestamp("2025-03-20") - pd.Timestamp(half.manifest["settings"]["start"])).days
    same = (ever["vaccine"] == ever["scenario 1"]).all(axis=1)
    assert same.loc[:day].all() and not same.loc[day + 4]


@pytest.mark.slow
def test_the_page_is_drawn_and_the_folder_repeats_itself(scenario, table, tmp_path):
    ranges = {"Re": [1.6, 2.2], "start": ["2025-01-01", "2025-01-15"], "delay_days": 8}
    simulation = weighed(scenario | {"ranges": ranges}, table[:20], candidates=60, days=5)
    assert simulation.candidates["Re"].between(1.6, 2.2).all()
    assert "few_effective_runs" in codes(simulation, "caution")
    assert "start_or_delay" not in codes(simulation)
    out = simulation.save(tmp_path / "out")
    assert "Where it goes next" in (out / "report.html").read_text(encoding="utf-8")
    files = out / "input" / "scenario-1.toml", out / "input" / "arrivals.csv"
    again = weighed(*files, candidates=60, jobs=1)
    pd.testing.assert_frame_equal(again.next, flustan.load(out).next, check_dtype=False)
    pd.testing.assert_frame_equal(again.runs, simulation.runs)


@pytest.mark.slow
def test_a_wrong_origin_gets_a_caution_and_none_is_worked_out(scenario, table):
    wrong = scenario | {"imports": {"city": "Jakarta", "infections": 100}}
    assert "other_places" in codes(weighed(wrong, table[:20]), "caution")
    late = table[:20].assign(date=lambda rows: rows["date"].where(rows.index > 0, rows["date"][2]))
    guessed = weighed(scenario | {"imports": None}, late)
    assert guessed.documents["input/scenario-1"]["imports"][0]["city"] == "Mexico City"
    assert "origin_guessed" in codes(guessed)


@pytest.mark.slow
def test_a_range_that_leaves_out_the_truth_gets_a_caution(scenario, table):
    simulation = weighed(scenario | {"ranges": {"Re": [1.1, 1.6]}}, table[:45], candidates=300)
    assert "edge_of_range" in codes(simulation, "caution")


@pytest.mark.slow
def test_a_fits_draws_or_a_set_Re_take_the_ranges_place(scenario, table):
    run = flustan.load(FIXTURES / "format-1" / "sentinel")
    runs = weighed(scenario, table[:6], run, carry="all", candidates=80, days=1).runs
    assert runs["Re"].tolist() == run.draws.set_index(".draw")["Re"][runs["draw"]].tolist()
    fixed = weighed(scenario, table[:6], set={"Re": 1.7}, candidates=80, days=1)
    assert (fixed.candidates["Re"] == 1.7).all()


def test_countries_go_by_code_or_name_in_any_ordinary_file(tmp_path):
    rows = ["Land;Erster Fall", "Mexico;01.03.2009", "USA;13.03.2009", "ca;20.03.2009", "FR;"]
    (tmp_path / "seen.csv").write_text("\n".join([*rows, "US;15.03.2009", "NA;28.03.2009"]))
    options = "--column", "date=Erster Fall", "--candidates", 40, "--runs", 1, "--days", 1
    more = "--seed", 1, "--no-report", "--out", tmp_path / "out"
    result = cli("simulate", "world", "--arrivals", tmp_path / "seen.csv", *options, *more)
    assert result.exit_code == 0, result.stderr
    assert "earliest date" in result.stderr
    saved = flustan.load(tmp_path / "out")
    read = saved.tables["input/arrivals"]
    assert dict(zip(read["country"], read["date"].dt.day, strict=True)) == {
        "MX": 1, "US": 13, "CA": 20, "NA": 28
    }  # fmt: skip
    assert "France" in set(saved.next["name"])


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("city,date\nLima,2009-03-01\nLondn,2009-04-01", [], "row 3, column 'city': the city"),
        ("country,date\nMX,2009-03-01\nGermny,2009-04-01", [], "mean 'Germany'"),
        ("country,date\nMX,2009-03-01\nUS,soon", [], "row 3"),
        ("country,date\nMX,2009-03-01", [], "two or more"),
        ("country,date\nMX,1909-03-01\nUS,2009-04-01", [], "Check the years"),
        ("airport,date\nMEX,2009-03-01", [], "no column 'country' or 'city'"),
        ("country,date\nMX,2009-03-01\nUS,2009-04-01", ["--set", "ranges={Re=[2,1]}"], "Swap"),
        ("country,date\nMX,2009-03-01\nUS,2009-04-01", ["--set", "Re=0"], "None of the 40"),
    ],
)
def test_bad_arrivals_get_one_message(tmp_path, text, flags, words):
    (tmp_path / "seen.csv").write_text(text)
    arguments = "--arrivals", tmp_path / "seen.csv", "--candidates", 40, *flags
    assert words in refusal("simulate", "world", *arguments, "--out", tmp_path / "out")


def test_flags_for_arrivals_are_refused_without_them():
    assert "without --arrivals" in refusal("simulate", "world", "--as-of", "2009-05-01")
