import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import log_softmax

from flustan.engine.pareto import smoothed


@pytest.mark.parametrize("draws", [30, 200, 226, 4000])
@pytest.mark.parametrize("spread", [0.01, 1, 5])
def test_smoothing_matches_arviz(draws, spread):
    log_weights = np.random.default_rng(1).normal(-300, spread, draws)
    theirs, their_shape = array_stats.psislw(-log_weights)
    ours, shape = smoothed(log_weights)
    assert shape == pytest.approx(their_shape)
    assert log_softmax(ours) == pytest.approx(theirs)


@pytest.mark.parametrize("log_weights", [np.zeros(200), np.arange(20.0), np.full(200, np.nan)])
def test_weights_with_no_tail_are_left_as_they_are(log_weights):
    weights, shape = smoothed(log_weights)
    assert np.isnan(shape)
    np.testing.assert_array_equal(weights, log_weights - log_weights.max())
