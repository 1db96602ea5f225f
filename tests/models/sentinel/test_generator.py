"""Synthetic data, the expected counts that forecasts use, and pooled fits to simulated seasons."""

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import AGES, TEN_AGES, design_of, refit, seasons, tables
from scipy import special, stats
from support import cli

import flustan
from flustan.api.calibrating import draw_truth
from flustan.models.sentinel.generator import expected_influenza_ili
from flustan.models.sentinel.paper.observing import generate

VALUES = {"Re": 1.3, "seeds": 600, "reported[0-14]": 0.01, "reported[15+]": 0.02, "dispersion": 4}


@pytest.mark.slow
@pytest.mark.parametrize("swab_ages", [TEN_AGES, ("all",)])
def test_in_the_papers_form_counts_follow_the_likelihood_given_their_swabs(swab_ages):
    pair = tables(weeks=30, ages=TEN_AGES, swab_ages=swab_ages)
    design, rng = (
        design_of(pair, reporting="constant", swab_alpha=1, late="none"),
        np.random.default_rng(0),
    )
    values = {"Re": 1.25, "seeds": 100, "reported": 0.01, "dispersion": 4}
    means = expected_influenza_ili(design, pd.DataFrame([values])).ravel()
    levels = []
    for _ in range(25):
        made = generate(design, values, rng)
        swabs = made["swabs"][["tested", "positive"]].to_numpy()
        tested, positive = swabs.repeat(len(means) // len(swabs), axis=0).T
        F = stats.nbinom.rvs(4, 4 / (4 + means), size=(500, len(means)), random_state=rng)
        others = stats.betanbinom.rvs(F + 1, positive + 1, tested - positive + 1, random_state=rng)
        tie_break = rng.uniform(-0.5, 0.5, F.shape) - rng.uniform(-0.5, 0.5, len(means))
        levels.extend((F + others + tie_break < made["ili"]["ili"].to_numpy()).mean(axis=0))
    assert stats.kstest(levels, "uniform").pvalue > 0.01


def test_at_swab_alpha_0_the_swabs_follow_the_simulated_epidemic():
    design = design_of(tables(weeks=30), overdispersion=False, swab_alpha=0, late="none")
    made = generate(design, VALUES, np.random.default_rng(0))
    influenza = expected_influenza_ili(design, pd.DataFrame([VALUES]))[0, 0].sum(axis=1)
    share = influenza / made["ili"].groupby("week")["ili"].sum().to_numpy()
    assert share.min() < 0.01 and share.max() > 0.3
    assert (made["swabs"]["positive"] / 200).to_numpy() == pytest.approx(share, abs=0.12)


def test_further_weeks_hold_coverage_and_the_trend_at_their_last_values():
    ili, swabs = tables()
    ili["covered"] = np.where(ili["week"] < "2020-02-09", 100_000, 50_000)
    steady = design_of((ili, swabs), swab_alpha=0, late="none")
    short = design_of((ili, swabs), end="2020-02-09", reporting="time", swab_alpha=0)
    draws = pd.DataFrame([VALUES] * 2).assign(Re=[1.2, 1.3], early_reporting=2, late_reporting=0.5)
    ratio = expected_influenza_ili(short, draws, 3) / expected_influenza_ili(steady, draws)
    trend = np.interp(np.arange(14), [0, 7, 10], [2, 1, 0.5])
    np.testing.assert_allclose(ratio, np.broadcast_to(trend[:, None], (2, 1, 14, 2)))


@pytest.mark.slow
def test_groups_are_drawn_from_the_common_distributions():
    design, rng = design_of(seasons(), pool="season", late="none"), np.random.default_rng(0)
    draws = pd.DataFrame([draw_truth("sentinel", design, rng) for _ in range(200)])
    ages = ["0-14", "15+"]
    common, own = (draws[[f"reported[{of}{age}]" for age in ages]] for of in ("", "2016-17,"))
    effects = [
        np.log(draws["Re[2016-17]"] / draws["Re"]) / draws["Re_sd"],
        np.log(draws["seeds[2016-17]"] / draws["seeds"]) / draws["seeds_sd"],
        (special.logit(own.max(axis=1)) - special.logit(common.max(axis=1))) / draws["reported_sd"],
    ]
    assert all(stats.kstest(each, "norm").pvalue > 0.01 for each in effects)
    np.testing.assert_allclose(*(each.iloc[:, 0] / each.iloc[:, 1] for each in (own, common)))


@pytest.mark.chains
def test_pooled_parameters_are_recovered(tmp_path):
    ili, swabs = seasons(4, weeks=16, swab_ages=AGES)
    ili.to_csv(tmp_path / "ili.csv", index=False)
    swabs.to_csv(tmp_path / "swabs.csv", index=False)
    study = tmp_path / "like.toml"
    study.write_text(
        'model = "sentinel"\ncountry = "Italy"\npool = "season"\ndrift = false\nlate = "none"\n'
        '[tables]\nili = "ili.csv"\nswabs = "swabs.csv"\n'
    )
    spreads = {"Re_sd": 0.04, "seeds_sd": 0.7, "reported_sd": 0.3}
    simulation = flustan.simulate(
        "data", like=study, set=VALUES | spreads | {"susceptible": 0.8}, seed=1
    )
    run = refit(simulation, tmp_path / "simulated", chains=2, warmup=250, draws=500, retry=False)
    truth = simulation.tables["truth"].iloc[0].filter(regex="^(Re|seeds|reported|dispersion)")
    truth = truth.astype(float)
    assert truth.filter(like="Re[").nunique() == 4
    ranks = (run.draws[truth.index] < truth).mean()
    assert ranks.between(0.001, 0.999).all(), ranks
    assert run.summary["rhat"].max() < 1.02
    assert run.draws.filter(like="Re[").std().max() < 0.03

    # Setting a common distribution draws the groups afresh, and leaves the others as fitted.
    again = flustan.simulate("data", run, set={"Re": 1.5, "Re_sd": 0}, seed=1).tables["truth"]
    assert (again.filter(like="Re[") == 1.5).all(axis=None)
    assert again["seeds[2015-16]"][0] in run.draws["seeds[2015-16]"].to_numpy()
    page = (run.save(tmp_path / "run") / "report.html").read_text()
    assert "In a typical season" in page


def test_five_italian_seasons_are_read_despite_a_week_of_impossible_swabs(external):
    folder = external / "sentinel"
    flags = ["--swabs", folder / "italy-2010-2015-swabs.csv", "--pool", "season"]
    said = cli(
        "check", "sentinel", folder / "italy-2010-2015-ili.csv", *flags, "--country", "Italy"
    )
    assert said.exit_code == 0 and "more positives than tests" in " ".join(said.stderr.split())
