import numpy as np
import pytest
from scipy import stats

from flustan.simulators.chance import binomial, new_stream, next_exponential, restart, uniform


def test_the_generator_is_splitmix64():
    stream = np.array([1234567], np.uint64)
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [int(uniform(stream) * 2**52) for _ in published] == [word >> 12 for word in published]


@pytest.mark.parametrize(
    ("n", "p"),
    [(3, 0.5), (40, 0.2), (33, 0.35), (90, 0.97), (600, 1 / 6), (10**7, 9e-7), (10**10, 2 / 3)],
)
def test_binomials_follow_their_distribution(n, p):
    stream = np.zeros(1, np.uint64)
    draws = np.array([binomial(stream, n, p) for _ in range(40_000)])
    edges = np.unique(stats.binom.ppf(np.linspace(0.002, 0.998, 40), n, p))
    edges = edges[edges < n]
    expected = np.diff([0, *stats.binom.cdf(edges, n, p), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > 1e-3


def test_neighbouring_streams_are_independent():
    stream, firsts = np.zeros(1, np.uint64), []
    for number in range(20_000):
        restart(stream, np.uint64(7), number)
        firsts.append(uniform(stream))
    pairs = np.histogram2d(firsts[::2], firsts[1::2], 10, [[0, 1], [0, 1]])[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 1e-3


def test_the_ziggurat_is_exponential_also_in_its_tail():
    stream, waits = new_stream(1), np.empty(400_000)
    for place in range(len(waits)):
        waits[place], stream[0] = next_exponential(stream[0])
    assert stats.kstest(waits, "expon").pvalue > 0.001
    assert stats.binomtest(int((waits > 8).sum()), len(waits), np.exp(-8)).pvalue > 0.001
