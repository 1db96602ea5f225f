"""The verdict of a calibration, on posteriors that are exact or wrong in a known way."""

import numpy as np
import pandas as pd
import pytest

from flustan.messages.findings import verdict_of
from flustan.results.calibration import calibration_findings, coverage_table, placed


def verdict(width=1.0, bias=0.0, unranked=None, seed=1):
    rng = np.random.default_rng(seed)
    rows = [
        {"variable": "x", **placed(rng.normal(bias, width, 1000), true, rng)}
        for true in rng.normal(size=200)
    ]
    coverage = coverage_table(pd.DataFrame(rows), unranked or {})
    fits = pd.DataFrame({"outcome": ["converged"] * 200})
    return verdict_of(calibration_findings(coverage, fits, unranked or {}))


def test_exact_posteriors_are_seldom_doubted():
    verdicts = [verdict(seed=seed) for seed in range(40)]
    assert verdicts.count("ok") >= 36
    assert verdicts.count("failed") <= 1


@pytest.mark.parametrize("fault", [{"width": 0.6}, {"width": 1.7}, {"bias": 0.5}])
def test_narrow_wide_and_biased_posteriors_fail(fault):
    assert verdict(**fault) == "failed"


def test_without_a_generative_likelihood_only_undercoverage_counts():
    assert verdict(width=1.7, unranked={"x": "why"}) == "ok"
    assert verdict(width=0.6, unranked={"x": "why"}) == "failed"


def test_a_whole_number_is_calibrated_despite_its_ties():
    rng = np.random.default_rng(1)
    rows = [placed(rng.poisson(1, 1000), true, rng) for true in rng.poisson(1, 2000)]
    coverage = pd.DataFrame(rows)[["covered_50", "covered_95"]].mean()
    assert coverage.tolist() == pytest.approx([0.5, 0.95], abs=0.025)
