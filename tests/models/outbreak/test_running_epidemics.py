"""Default fits to epidemics that are not over, and what starts from them."""

import re

import numpy as np
import pandas as pd
import pytest
from models.dynamics.changing import POPULATION, SHAPES, outbreak
from support import DATA, FIXTURES, codes, design_for, refusal

import flustan
from flustan.api.pages import headlines_of
from flustan.models import model_of

FAULTS = FIXTURES / "faults"
SHORT = {"chains": 2, "warmup": 300, "draws": 500, "retry": False, "seed": 1, "cumulative": False}
SAMPLER = {"rhat", "effective_size", "divergences", "solver"}


def holds(run, name, true):
    return run.draws[name].quantile(0.025) < true < run.draws[name].quantile(0.975)


@pytest.mark.chains
def test_Rt_is_held_before_at_and_just_after_a_peak():
    held = []
    for number, shape in enumerate(SHAPES):
        whole = outbreak(shape, np.random.default_rng(number))
        peak = whole["cases"][:45].rolling(7, center=True).mean().idxmax()
        for days_after in (-12, 0, 8):
            table = whole.loc[: peak + days_after]
            run = flustan.fit("outbreak", table[["day", "cases"]], population=POPULATION, **SHORT)
            assert run.verdict != "failed"
            assert run.summary["variable"][0] == "Rt_last"
            if days_after:
                assert (run.draws["growing"].mean() > 0.5) == (days_after < 0)
            held.append(holds(run, "Rt_last", table["Rt"].iloc[-1]))
    assert sum(held) >= 7  # as nine 95% intervals do 99 times in 100


@pytest.mark.chains
@pytest.mark.parametrize(("end", "growing"), [("09-28", True), ("10-11", False), ("10-19", False)])
def test_deaths_are_fitted_before_at_and_just_after_their_peak(end, growing):
    run = flustan.fit("outbreak", DATA / "philadelphia-1918-deaths.csv", end=f"1918-{end}", seed=1)
    assert not codes(run, "failed")
    assert (run.draws["growing"].mean() > 0.5) == growing


@pytest.mark.chains
@pytest.mark.parametrize("cases", [[0, 1, 0], [0, 0, 1, 0, 0, 0, 0, 2, 0, 0, 0, 0, 1, 0, 0, 0]])
def test_a_short_or_sparse_series_gets_a_wide_interval(cases):
    table = pd.DataFrame({"day": range(len(cases)), "cases": cases})
    run = flustan.fit("outbreak", table, **SHORT)
    assert not codes(run, "failed")
    low, high = run.draws["Rt_last"].quantile([0.025, 0.975])
    assert low < 0.7 and high > 1.3


@pytest.mark.chains
def test_a_peak_to_come_lies_within_the_middle_of_the_simulated_ones():
    # 2 million people, R 1.4, 2% counted. Rt is 1.37 on the last day, and the peak is 647 a day.
    run = flustan.fit("outbreak", FAULTS / "before-peak-simulated.csv", population=2e6, **SHORT)
    assert holds(run, "Rt_last", 1.37) and holds(run, "symptomatic", 0.02)
    peaks = flustan.simulate("outbreak", run, start_at="end", runs=300, seed=1).runs["peak_size"]
    assert peaks.quantile(0.1) < 647 < peaks.quantile(0.9)


@pytest.mark.chains
def test_a_share_infected_is_a_headline_only_where_something_pins_it():
    # Control measures turned this one, with 9.3% infected and half of those counted.
    given = {"data": FAULTS / "control-measure-simulated.csv", "population": 100_000, **SHORT}
    open_, stated = (
        flustan.fit("outbreak", **given, fix=fix) for fix in ({}, {"symptomatic": 0.5})
    )
    allowed = re.search(
        r"cannot tell how many.* allows (\S+) to (\S+)", " ".join(headlines_of(open_))
    )
    assert float(allowed[1]) < 9.3 < float(allowed[2])
    assert "R0 was" not in " ".join(headlines_of(open_))
    assert stated.draws["attack_rate_total"].median() == pytest.approx(0.093, abs=0.01)
    assert "In the fitted period there were" in " ".join(headlines_of(stated))


@pytest.mark.chains
def test_without_a_population_there_is_Rt_and_a_forecast_but_no_share_infected(tmp_path):
    table = outbreak("swings", np.random.default_rng(1))
    run = flustan.fit("outbreak", table[["day", "cases"]][:42], **SHORT)
    assert holds(run, "Rt_last", table["Rt"][41])
    assert not {"attack_rate_total", "R0", "susceptible", "symptomatic"} & set(run.draws)
    assert "S" not in set(run.series["series"])
    folder = run.save(tmp_path / "run")
    assert "no population given" in (folder / "report.html").read_text()
    ahead = flustan.forecast(flustan.load(folder), horizon=7, seed=1).series.dropna(subset="median")
    assert table["cases"][42:49].between(*ahead[["q2.5", "q97.5"]].to_numpy().T).mean() > 0.8
    made = flustan.simulate("data", run, seed=1).tables["cases-simulated"]
    assert made["cases"].sum() == pytest.approx(table["cases"][:42].sum(), rel=0.2)
    assert "Fit again with --population" in refusal("simulate", "outbreak", "--from", folder)


@pytest.mark.chains
def test_an_outbreak_that_sweeps_through_a_school_is_solved_forwards_and_says_so():
    run = flustan.fit("outbreak", DATA / "boarding-school-1978.csv", **SHORT)
    assert "solved_forwards" in codes(run, "note") and not codes(run, "failed")
    assert "In the fitted period there were" in " ".join(headlines_of(run))


@pytest.mark.chains
def test_many_fits_lead_with_the_last_Rt_and_the_chance_of_growth(tmp_path):
    cases = pd.read_csv(FAULTS / "plain-simulated.csv")["cases"]
    parts = {"Falling": cases[28:49].to_numpy(), "Rising": cases[:21].to_numpy()}
    table = pd.concat(
        pd.DataFrame({"town": name, "day": range(21), "cases": counts, "population": 20_000})
        for name, counts in parts.items()
    )
    batch = flustan.fit("outbreak", table, by="town", out=tmp_path / "out", jobs=1, **SHORT)
    rising, falling, _ = headlines_of(batch)
    assert rising.startswith("Rising: Rt_last is 1.") and falling.startswith(
        "Falling: Rt_last is 0."
    )
    assert "Chance of growth" in (tmp_path / "out/report.html").read_text()
    assert flustan.load(tmp_path / "out/runs/Rising").study["population"] == 20_000


@pytest.mark.parametrize(
    ("given", "drift", "program"),
    [
        ({}, True, "outbreak"),
        ({"drift": False}, False, "outbreak_ode"),
        ({"waning": True}, False, "outbreak_ode"),
        ({"waning": True, "drift": True}, True, "outbreak"),
        ({"fix": {"drift_sd": 0}}, True, "outbreak_ode"),
        ({"fix": {"symptomatic": 0.05}}, True, "outbreak_ode"),  # so nearly everyone is infected
    ],
)
def test_the_settings_and_the_data_pick_the_program(given, drift, program):
    table = FAULTS / "control-measure-simulated.csv"
    design = design_for("outbreak", table, population=100_000, **given)
    assert design.settings.drift is drift
    assert model_of("outbreak").problem(design).program == program


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--no-drift"], "Constant transmission needs the number of people"),
        (["--waning", "--drift"], "Waning needs the number of people"),
        (["--per", 1000], "need the number of people to become counts"),
        (["--fix", "symptomatic=0.5"], "there is no --population"),
        (["--fix", "drift_sd=0"], "Give --population"),
    ],
)
def test_what_needs_a_population_says_so(words, message):
    assert message in refusal("fit", "outbreak", FAULTS / "plain-simulated.csv", *words)


@pytest.mark.chains
def test_a_turn_too_sharp_for_the_knots_gets_a_caution_that_closer_ones_lift():
    days = np.arange(35)
    means = 40_000 / np.cosh(0.3 * (days - 17)) ** 2  # doubling in 1.2 days, then halving as fast
    table = pd.DataFrame({"day": days, "cases": np.random.default_rng(1).poisson(means)})
    assert "sharp_turn" in codes(flustan.fit("outbreak", table, **SHORT), "caution")
    assert "sharp_turn" not in codes(flustan.fit("outbreak", table, drift_days=3, **SHORT))


@pytest.mark.chains
def test_a_curve_that_only_falls_has_no_peak_before_its_data():
    days = np.arange(28)
    cases = np.random.default_rng(1).poisson(400 * np.exp(-0.08 * days))
    run = flustan.fit("outbreak", pd.DataFrame({"day": days, "cases": cases}), **SHORT)
    assert run.draws["peak_day"].min() == run.draws["peak_day"].median() == 0
    assert "New cases were already falling when the data begin." in headlines_of(run)
