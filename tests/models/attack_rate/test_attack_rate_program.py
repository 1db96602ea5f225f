"""The program's densities, against plain versions written from the paper."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logsumexp
from support import DATA, design_for, gradients_at

from flustan.engine.runner import running
from flustan.models.attack_rate.program import problem
from flustan.models.attack_rate.sera import COHORT

EXAMPLE = DATA / "singapore-2009.toml"


def slopes(design, log_density, unpack):
    """Stan's gradient at a random point, and that of `log_density` by finite differences."""
    task = problem(design)
    point = task.draw_start(np.random.default_rng(1))
    names = [name for name in unpack if len(point[name])]
    raw = np.concatenate([point[name] for name in names])
    with running(task) as runner:
        found = gradients_at(runner, point)[0]
    steps = 1e-5 * np.eye(len(raw))
    return found, [(log_density(*raw + step) - log_density(*raw - step)) / 2e-5 for step in steps]


def brute_force(n, converted, consulted, both, sensitivity, p1, p2):
    infected, visited = np.ogrid[: n + 1, : consulted + 1]
    terms = (
        stats.binom.logpmf(both, visited, sensitivity)
        + stats.binom.logpmf(converted - both, np.maximum(infected - visited, 0), sensitivity)
        + stats.binom.logpmf(visited, infected, p1)
        + stats.binom.logpmf(visited, consulted, p2)
    )
    return logsumexp(terms)


@pytest.mark.parametrize("cohort", [(727, 98, 36, 19), (30, 26, 12, 9), (12, 0, 0, 0)])
def test_the_gp_method_matches_a_sum_over_both_hidden_counts(cohort):
    asked = pd.DataFrame([cohort], columns=COHORT)
    design = design_for("attack-rate", EXAMPLE, {"p": 0.15}, method="gp", questionnaire=asked)
    gp = design.tables["gp"]

    def log_density(*raw):
        sensitivity, p1, p2, share = shares = expit(raw)
        mean, size = gp["doctors"] / 2486 * 2_750_000 * 0.15 * p1 / p2 / len(gp), 10 * share
        return (
            brute_force(*cohort, sensitivity, p1, p2)
            + stats.nbinom.logpmf(gp["ili"], size, size / (size + mean)).sum()
            + stats.beta.logpdf(sensitivity, 675, 174)
            + np.log(shares * (1 - shares)).sum()
        )

    order = ["sensitivity_raw", "p1_raw", "p2_raw", "dispersion_raw"]
    found, expected = slopes(design, log_density, order)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_swabs_match_a_sum_over_the_infected_among_them():
    design = design_for("attack-rate", EXAMPLE, method="lab")
    task, lab = problem(design), design.tables["lab"]
    with running(task) as runner:
        found = runner.evaluate(task.draw_start(np.random.default_rng(1)))
    infected = np.arange(lab["tested"].max() + 1)[:, None]
    tested, positive = lab[["tested", "positive"]].to_numpy().T
    summed = logsumexp(
        stats.binom.logpmf(infected, tested, found["p2_week"][0])
        + stats.binom.logpmf(positive, infected, found["pcr_sensitivity"][0]),
        axis=0,
    )
    orderings = stats.binom.logpmf(positive, tested, 0.5) + tested * np.log(2)
    assert task.total(found["log_lik"]) == pytest.approx((summed - orderings).sum())


def test_gradients_pass_through_the_solved_levels():
    task = problem(design_for("attack-rate", EXAMPLE, same_cohort=False))
    point = task.draw_start(np.random.default_rng(2))
    with running(task) as runner:
        automatic, finite = gradients_at(runner, point)
    assert automatic == pytest.approx(finite, rel=1e-3, abs=1e-3)
