"""The summed-out likelihood of one count, against the sum of every term."""

import ctypes
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import kernel_library

MEAN, SIZE = 3, 4  # places in a cell: ili, a, b, mean, size


@pytest.fixture(scope="module")
def sums(tmp_path_factory):
    source = Path(__file__).with_name("cell_sum.cpp")
    library = kernel_library(source, tmp_path_factory.mktemp("built"))

    def call(name, cells, stray_cases=1):
        cells = np.ascontiguousarray(np.insert(np.array(cells, float), 5, stray_cases, axis=1))
        found = np.empty((len(cells), 3))
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in (cells, found))
        getattr(library, name)(len(cells), *pointers)
        return found

    return call


def assert_strided_is_full(sums, cells):
    for stray_cases in (1, 0.15):
        strided, full = (sums(name, cells, stray_cases) for name in ("strided", "full"))
        np.testing.assert_allclose(strided, full, rtol=1e-8, atol=1e-8)


@pytest.mark.slow
def test_strided_sum_equals_full_sum_over_random_cells(sums):
    rng, count = np.random.default_rng(0), 10_000

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    ili, tested = np.floor(spread(0.5, 5e4)), spread(1, 5e4).astype(int)
    share = np.where(rng.random(count) < 0.5, rng.random(count), rng.choice([0, 0.01, 1], count))
    positive, prior = rng.binomial(tested, share), rng.choice([1, 1, 0.5, 0.1], count)
    fitting = (ili + 1) * (positive + 1) / (tested + 2) * spread(0.2, 5)
    mean = np.where(rng.random(count) < 0.3, spread(1e-9, 1e8), fitting)
    size = np.where(rng.random(count) < 0.3, np.inf, spread(1e-3, 1e5))
    alpha = prior * rng.choice([0, 1], count)
    cells = np.column_stack([ili, positive + alpha, tested - positive + prior, mean, size])
    assert_strided_is_full(sums, cells)


@pytest.mark.parametrize("ili", [0, 1, 128, 129, 1_000, 100_000, 1_000_000])
def test_strided_sum_equals_full_sum_at_the_extremes(sums, ili):
    swabs = [
        (0, 1),
        (0, 21),
        (0, 5001),
        (0.02, 1.4),
        (1, 2),
        (1, 5001),
        (3, 200),
        (300, 700),
        (51, 1),
        (50.5, 0.5),
    ]
    means = [1e-9, 0.5, 0.003 * ili + 1, 0.3 * ili + 1, 1000 * ili + 1]
    sizes = [0.01, 0.5, 12, np.inf]
    cells = [(ili, *ab, mean, size) for ab, mean, size in itertools.product(swabs, means, sizes)]
    assert_strided_is_full(sums, cells)


def textbook(ili, a, b, mean, size):
    F = np.arange(ili + 1)
    counts = stats.poisson(mean) if np.isinf(size) else stats.nbinom(size, size / (size + mean))
    return special.logsumexp(counts.logpmf(F) + stats.betanbinom.logpmf(ili - F, F + 1, a, b))


@pytest.mark.parametrize(
    "cell", [(0, 3, 9, 2.0, 4.0), (40, 1, 30, 9.0, 0.4), (9000, 900, 400, 5e3, 12.0)]
)
def test_sum_is_of_a_negative_binomial_and_a_beta_negative_binomial(sums, cell):
    log_lik, *slopes = sums("strided", [cell])[0]
    assert log_lik == pytest.approx(textbook(*cell), abs=1e-8)
    for place, slope in zip((MEAN, SIZE), slopes, strict=True):
        step = 1e-4 * cell[place] * (np.arange(5) == place)
        rise = textbook(*(cell + step)) - textbook(*(cell - step))
        assert slope == pytest.approx(rise / (2 * step[place]), rel=1e-5)


def test_chances_of_all_counts_add_up_to_one(sums):
    cells = [(ili, 41, 61, 80, 5) for ili in range(6000)]
    assert np.exp(sums("strided", cells)[:, 0]).sum() == pytest.approx(1, abs=1e-9)


def test_absurd_means_and_sizes_are_rejected(sums):
    cells = [
        (500, 2, 2, np.nan, 1),
        (500, 2, 2, np.inf, 1),
        (500, 2, 2, 9, 0),
        (500, 2, 2, 9, np.nan),
    ]
    assert np.isnan(sums("strided", cells)).all()
