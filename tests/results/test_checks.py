import numpy as np
import pandas as pd
import pytest
import xarray as xr

from flustan.choices.parameters import Parameter, choose
from flustan.results.checks import predictive_findings, prior_findings
from flustan.results.estimates import Predictions, labelled

DAYS = np.arange(60)


def about_data(observed, mean=100):
    predicted = np.random.default_rng(1).normal(mean, 10, (2, 500, 60)).round()
    predictions = Predictions(
        xr.Dataset({"cases": ("day", observed)}, {"day": DAYS}),
        xr.Dataset({"cases": labelled(predicted, day=DAYS)}),
        [],
        pd.DataFrame(),
    )
    return {finding.code for finding in predictive_findings(predictions)}


def test_data_from_the_model_pass_with_or_without_gaps():
    observed = np.random.default_rng(2).normal(100, 10, 60)
    assert about_data(observed) == set()
    assert about_data(np.where(DAYS % 3, observed, np.nan)) == set()


def test_too_much_scatter_is_caught():
    assert about_data(np.random.default_rng(2).normal(100, 30, 60)) == {"coverage"}


def test_a_missed_shape_is_caught_even_inside_the_intervals():
    assert about_data(100 + 15 * np.sin(DAYS / 5)) == {"residual_correlation"}


@pytest.mark.parametrize(
    ("prior", "high", "low_draw", "high_draw", "expected"),
    [
        ("normal(3, 0.5)", np.inf, 2.9, 3.1, set()),
        ("normal(3, 0.5)", np.inf, 4.1, 4.5, {"prior_conflict"}),
        ("uniform(1, 8)", np.inf, 7.2, 8, {"prior_edge"}),
        ("uniform(1, 8)", np.inf, 1, 8, {"left_at_prior"}),
        ("uniform(0, 1)", 1, 0.96, 1, set()),  # a share's own end
        ("uniform(2, 365)", np.inf, 9, 17, set()),
        ("uniform(2, 365)", np.inf, 2, 3.5, {"prior_edge"}),
        ("normal(3, 0.5) T[2.5,]", np.inf, 2.5, 2.7, {"prior_edge"}),
        ("normal(3, 0.5) T[,3]", np.inf, 2.9, 3, {"prior_edge"}),
        ("normal(3, 0.5) T[0.1,]", np.inf, 2, 2.3, set()),  # low, but far from the cut
        ("beta(2, 2)", np.inf, 0.87, 0.9, set()),  # the family's own end
    ],
)
def test_posteriors_are_judged_against_their_priors(prior, high, low_draw, high_draw, expected):
    parameters = choose([Parameter("x", "", prior, high=high)], [])
    draws = {"x": np.linspace(low_draw, high_draw, 1000)[None]}
    assert {finding.code for finding in prior_findings(parameters, draws)} == expected
