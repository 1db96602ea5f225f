import math

import numpy as np
import pytest
from scipy import stats

from flustan.choices.priors import FAMILIES, parse_prior

P = np.array([0.025, 0.3, 0.5, 0.975])
SCIPY = {
    "uniform(2, 9)": stats.uniform(2, 7),
    "normal(0.2, 0.3)": stats.truncnorm(-0.2 / 0.3, np.inf, 0.2, 0.3),
    "lognormal(log 3, 0.5)": stats.lognorm(0.5, scale=3),
    "beta(3, 55)": stats.beta(3, 55),
    "gamma(2, 4)": stats.gamma(2, scale=0.25),
    "exponential(3)": stats.expon(scale=1 / 3),
    "half-normal(2)": stats.halfnorm(scale=2),
    "inv_sqrt_halfnormal(2)": stats.invgamma(0.5, scale=1 / 8),
    "normal(2, 1) T[1,4]": stats.truncnorm(-1, 2, 2, 1),
    "normal(2, 1)T[ , 3 ]": stats.truncnorm(-2, 1, 2, 1),
    "exponential(3) T[0.5,]": stats.expon(0.5, scale=1 / 3),
}


@pytest.mark.parametrize("text", SCIPY)
def test_quantiles_match_scipy(text):
    prior = parse_prior(text, 0, math.inf)
    assert prior.quantile(P) == pytest.approx(SCIPY[text].ppf(P))
    assert prior.cdf(SCIPY[text].ppf(P)) == pytest.approx(P)


def test_logitnormal_is_normal_on_the_logit_scale():
    x = parse_prior("logitnormal(-3, 2)", 0, 1).quantile(P)
    assert np.log(x / (1 - x)) == pytest.approx(stats.norm(-3, 2).ppf(P))


@pytest.mark.parametrize("text", SCIPY)
def test_a_prior_survives_being_written(text):
    prior = parse_prior(text, 0, math.inf)
    assert parse_prior(str(prior), 0, math.inf) == prior


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("normal(0.5, -1)", "sd must be above 0"),
        ("normal(0.5)", r"normal\(mean, sd\)"),
        ("normal(7, 0.1)", "almost no weight"),
        ("uniform(0.9, 0.1)", "low must be below high"),
        ("uniform(0, 2)", "between 0 and 1"),
        ("nromal(0, 1)", "Did you mean 'normal'"),
        ("lognormal(log(-1), 1)", "not a finite number"),
        ("normal(nan, 1)", "not a finite number"),
        ("0.5", "write a family"),
        ("normal(0, 1) T[0.5]", r"write its ends as T\[low,high\]"),
        ("normal(0, 1) T[0.5,0.2]", "low must be below high"),
        ("normal(0, 1) T[2,]", "between 0 and 1 and is cut to lie above 2"),
        ("uniform(0, 1) T[0.5,]", "has its own ends"),
    ],
)
def test_an_impossible_prior_gives_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_prior(text, 0, 1)


def test_families_have_their_own_numbers_in_stan():
    assert sorted(family.number for family in FAMILIES.values()) == list(range(1, 10))
