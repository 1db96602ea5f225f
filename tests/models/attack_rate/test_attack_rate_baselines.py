"""The share with a high titre before the wave, and the total that rests on it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import DATA, FIXTURES, codes, design_for

import flustan
from flustan.api.pages import headlines_of

P = "p[cross-sectional]"
# 48 of 300 high before and 54 of 300 after, the same in six ages: a plain estimate of 3%.
BY_AGE = FIXTURES / "faults" / "surveys-by-age-simulated.csv"


def fit(data, **settings):
    return flustan.fit("attack-rate", data, seed=1, **settings)


def exact_quantiles(before, after, n, prior=(1, 1)):
    """Of p, by integration, with all ages together."""
    levels, grid = (np.arange(80) + 0.5) / 80, (np.arange(1000) + 0.5) / 1000
    q = stats.beta.ppf(levels, prior[0] + before, prior[1] + n - before)[:, None, None]
    chance = q + (1 - q) * stats.beta.ppf(levels, 46, 12)[:, None] * grid
    density = stats.binom.pmf(after, n, chance).mean(axis=(0, 1))
    return np.interp([0.025, 0.5, 0.975], density.cumsum() / density.sum(), grid)


def quantiles(run):
    return run.draws[P].quantile([0.025, 0.5, 0.975]).to_numpy()


def surveys(ages, n, before, after):
    rounds = {"pre": before, "post": after}
    return pd.concat(
        pd.DataFrame({"round": name, "age": ages, "n": n, "positive": high})
        for name, high in rounds.items()
    )


@pytest.mark.chains
def test_the_baseline_survey_speaks():
    run = fit(BY_AGE)
    assert run.verdict == "ok"
    assert quantiles(run) == pytest.approx(exact_quantiles(48, 54, 300), abs=0.012)
    assert run.draws.filter(like="high_before").mean().to_numpy() == pytest.approx(0.16, abs=0.01)


@pytest.mark.chains
@pytest.mark.parametrize("groups", [2, 15])
@pytest.mark.parametrize("prior", [(1, 1), (3, 55)], ids=["default", "2009"])
def test_splitting_the_same_people_does_not_move_the_total(groups, prior):
    rng, sizes = np.random.default_rng(0), [300 // groups] * groups
    ages = [f"{5 * place}-{5 * place + 4}" for place in range(groups)]
    table = surveys(ages, sizes, *(rng.multivariate_hypergeometric(sizes, n) for n in (48, 110)))
    run = fit(table, prior={} if prior == (1, 1) else {"high_before": f"beta{prior}"})
    assert quantiles(run) == pytest.approx(exact_quantiles(48, 110, 300, prior), abs=0.015)


@pytest.mark.chains
def test_ages_with_unlike_baselines_keep_them_and_the_infected_are_recovered():
    rng, n = np.random.default_rng(0), 2000
    baseline, attack = np.array([0.002, 0.03, 0.1, 0.45]), np.array([0.4, 0.3, 0.12, 0.05])
    high = rng.random((2, n, 4)) < baseline
    infected = rng.random((n, 4)) < attack
    high[1] |= infected & (rng.random((n, 4)) < 46 / 58)
    table = surveys(["0-9", "10-19", "20-59", "60+"], n, *high.sum(axis=1))
    run = fit(table, prior={"high_before[cross-sectional,60+]": "beta(9, 11)"})
    low, _, high = quantiles(run)
    assert low < infected.mean() < high
    assert run.draws.filter(like="high_before").mean().to_numpy() == pytest.approx(
        baseline, rel=0.1, abs=0.005
    )


def test_the_2009_prior_stays_for_singapore_and_where_no_survey_came_before():
    after = pd.DataFrame({"round": ["post"], "n": [300], "positive": [54]})
    for data in (DATA / "singapore-2009.toml", after):
        (prior,) = design_for("attack-rate", data).parameters["high_before"].priors
        assert str(prior) == "beta(3, 55)"


@pytest.mark.chains
def test_separate_ages_that_lean_on_their_priors_do_not_make_a_total_unremarked():
    ages = pd.read_csv(BY_AGE)["age"].unique()
    run = fit(BY_AGE, ages="separate", populations=pd.DataFrame({"age": ages, "population": 1e4}))
    assert "ages_lean_on_priors" in codes(run, "caution")


@pytest.mark.chains
def test_seasonal_pairs_get_no_caution_from_their_own_sera_unlinked():
    run = fit(FIXTURES / "faults" / "seasonal-pairs-simulated.csv")
    assert run.verdict == "ok"
    assert "a check, not the estimate" in headlines_of(run)[1]
    # Only those who were high already seroconvert, and some others wane.
    pairs = pd.DataFrame(
        {"titre_pre": [10, 80, 80, 40], "titre_post": [10, 80, 320, 20], "count": [60, 110, 45, 30]}
    )
    unasked = fit(pairs, prior={"high_before": "beta(3, 55)"})
    assert unasked.verdict == "ok"
    assert {"no_rise", "prior_conflict"} <= codes(unasked, "note")
    assert "no_rise" in codes(fit(pairs, method="cross-sectional"), "caution")
