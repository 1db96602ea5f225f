import numpy as np
import pytest
from scipy import stats

from flustan.results import forecast
from flustan.results.forecast import Projection, forecast_draws

WEEKS = 7 * np.arange(1, 25)


def test_the_filters_likelihood_is_that_of_the_joint_normal():
    rng, n, kept, (level, trend, noise) = np.random.default_rng(1), 9, 0.8, (0.2, 0.1, 0.15)
    errors, variances = rng.normal(0, 0.4, n), rng.uniform(0, 0.1, n)
    errors[4] = np.nan
    steps, seen = np.arange(n), ~np.isnan(errors)
    trends = trend**2 / (1 - kept**2) * kept ** np.abs(steps[:, None] - steps)
    running = np.tril(np.ones((n, n)))
    covariance = (
        1 + running @ (trends + level**2 * np.eye(n)) @ running.T + np.diag(noise**2 + variances)
    )
    exact = stats.multivariate_normal.logpdf(errors[seen], cov=covariance[np.ix_(seen, seen)])
    sds = np.reshape([level, trend, noise], (3, 1, 1))
    log_lik = forecast._filter(errors[None], variances[None], sds, kept)[1]
    assert log_lik.item() - seen.sum() * np.log(2 * np.pi) / 2 == pytest.approx(exact)


def test_a_curve_that_has_fallen_behind_the_data_is_brought_up_to_them():
    observed = 1000 * np.exp(np.linspace(0, 1, 20))
    projection = Projection(WEEKS, None, observed, np.full((50, 24), 1000.0), 1e9)
    low, middle, high = np.quantile(
        forecast_draws(projection, np.random.default_rng(1)), [0.025, 0.5, 0.975], axis=0
    )
    assert middle[0] == pytest.approx(observed[-1] * 1.05, rel=0.05)
    assert (np.diff(high - low) > 0).all()


def test_intervals_cover_when_errors_follow_the_assumed_process():
    rng, inside = np.random.default_rng(1), []
    for _ in range(300):
        level_sd, trend_sd, noise_sd = (
            median * rng.lognormal(0, sd)
            for median, sd in (forecast.LEVEL_SD, forecast.TREND_SD, forecast.NOISE_SD)
        )
        surprise = rng.gamma(forecast.SURPRISE_DF / 2, 2 / forecast.SURPRISE_DF) ** -0.5
        scales = np.repeat([1, surprise], [20, 4])
        trend = [rng.normal(0, trend_sd / np.sqrt(1 - forecast.TREND_KEPT**2))]
        for scale in scales[1:]:
            trend.append(rng.normal(forecast.TREND_KEPT * trend[-1], scale * trend_sd))
        log_ratio = rng.normal(np.cumsum(rng.normal(trend, scales * level_sd)), noise_sd)
        counts = rng.poisson(1e7 * np.exp(log_ratio.clip(max=20)))
        projection = Projection(WEEKS, None, 1.0 * counts[:20], np.full((20, 24), 1e7), 1e17)
        rank = (forecast_draws(projection, rng) < counts[20:]).mean(axis=0)
        inside.append([np.abs(rank - 0.5) < 0.25, np.abs(rank - 0.5) < 0.475])
    covered_50, covered_95 = np.mean(inside, axis=0)
    assert covered_50 == pytest.approx(0.5, abs=3 * np.sqrt(0.25 / 300))
    assert covered_95 == pytest.approx(0.95, abs=3 * np.sqrt(0.0475 / 300))
