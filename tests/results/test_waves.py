import numpy as np
import pandas as pd
from support import DATA

from flustan.results.waves import count_waves


def bump(middle, height):
    return height * np.exp(-0.5 * ((np.arange(120) - middle) / 6) ** 2)


def test_tristan_da_cunha_had_two_waves_and_the_school_one():
    for file, waves in (("tristan-da-cunha.csv", 2), ("boarding-school-1978.csv", 1)):
        assert count_waves(pd.read_csv(DATA / file).iloc[:, 1].to_numpy()[None]) == [waves]


def test_noise_neither_makes_nor_hides_a_wave():
    rng = np.random.default_rng(1)
    assert np.mean(count_waves(rng.poisson(bump(30, 20), (500, 120))) == 1) > 0.98
    assert np.mean(count_waves(rng.poisson(bump(30, 20) + bump(80, 6), (500, 120))) == 2) > 0.98


def test_a_stray_case_is_no_wave():
    assert count_waves(np.array([[0, 0, 1, 0, 0, 0, 0, 0, 0, 0]])) == [0]
