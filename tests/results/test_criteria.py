"""LOO, DIC and BIC where they have closed forms: a normal mean with a flat prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flustan.results.criteria import criteria
from flustan.results.estimates import pointwise

Y = np.random.default_rng(1).normal(size=30).round(1)


def normal_fit(y, counts=None):
    everyone = y if counts is None else np.repeat(y, counts)
    n = len(everyone)
    mean = np.random.default_rng(2).normal(everyone.mean(), n**-0.5, (4, 5000, 1))
    log_lik = pointwise(
        "y", stats.norm.logpdf(y, mean), pd.DataFrame({"y": y}), range(len(y)), counts
    )
    return criteria(log_lik, stats.norm.logpdf(everyone, everyone.mean()).sum(), 1)


def test_criteria_match_their_closed_forms():
    result, n = normal_fit(Y), len(Y)
    left_out = stats.norm.logpdf(Y, (Y.sum() - Y) / (n - 1), np.sqrt(1 + 1 / (n - 1)))
    deviance = -2 * stats.norm.logpdf(Y, Y.mean()).sum()
    assert result["elpd_loo"] == pytest.approx(left_out.sum(), abs=0.03)
    assert result["elpd_loo_se"] == pytest.approx(np.sqrt(n) * left_out.std(ddof=1), rel=0.01)
    assert result["dic"] == pytest.approx(deviance + 2, abs=0.1)
    assert result["bic"] == pytest.approx(deviance + np.log(n))
    assert result["loo_unreliable"] == 0


def test_alike_observations_may_be_counted_instead_of_repeated():
    assert normal_fit(*np.unique(Y, return_counts=True)) == pytest.approx(normal_fit(Y))


def test_resampled_draws_with_many_ties_still_give_the_closed_form():
    rng, n = np.random.default_rng(2), len(Y)
    few = stats.norm.ppf(np.arange(0.5, 40) / 40, Y.mean(), n**-0.5)
    log_lik = stats.norm.logpdf(Y, rng.choice(few, (1, 4000, 1)))
    result = criteria(pointwise("y", log_lik, pd.DataFrame({"y": Y}), range(n)), 0, 1)
    left_out = stats.norm.logpdf(Y, (Y.sum() - Y) / (n - 1), np.sqrt(1 + 1 / (n - 1)))
    assert result["elpd_loo"] == pytest.approx(left_out.sum(), abs=0.1)


def test_an_observation_that_sways_the_fit_is_flagged():
    assert normal_fit(np.array([0, 0.1, -0.1, 15]))["loo_unreliable"] >= 1
