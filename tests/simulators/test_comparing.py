"""The words for a spread of runs."""

import pandas as pd
import pytest

from flustan.simulators.comparing import large, spread


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        (1, "infections", "1 infection"),
        (1, "hospital admissions", "1 hospital admission"),
        (1, "cases a day", "1 case a day"),
        (1, "days sooner", "1 day sooner"),
        (1, "people ill", "1 person ill"),
        (2, "people ill", "2 people ill"),
        (1e6, "deaths", "1 million deaths"),
    ],
)
def test_one_of_a_thing_is_singular(value, unit, words):
    assert spread(pd.Series([value] * 3), large, unit) == words
