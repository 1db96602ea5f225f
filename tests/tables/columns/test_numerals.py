import numpy as np
import pytest

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("1,5|1.234|2", {}, [1.5, 1234, 2]),
        ("1.5|1,234|2", {}, [1.5, 1234, 2]),
        ("1 234,5|1\u202f000|1'000|1e3|−2|１２", {}, [1234.5, 1000, 1000, 1000, -2, 12]),
        ("1,234,567|1,00,000|0.5", {}, [1234567, 100000, 0.5]),
        ("1,234|12", {"decimal": "comma"}, [1.234, 12]),
        ("1,234|12", {"decimal": "point"}, [1234, 12]),
        ("1.5|2.25", {"decimal": "comma"}, [1.5, 2.25]),
        ("NA|#N/A||-9|-9.0|3", {"missing": -9}, [np.nan] * 5 + [3]),
    ],
)
def test_numbers(column_of, cells, options, expected):
    values = numerals.numbers(column_of(*cells.split("|"), **options), "x")
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("1,234|12", {}, "could be 1234 or a number near 1.*--decimal"),
        ("1.5|2,5|3.5", {}, "'2,5' does not fit"),
        ("1.000|2.000|3.000|4.5", {"decimal": "comma"}, "'4.5' does not fit"),
        ("1|inf", {}, "'inf' is not a number"),
        ("1|1e999", {}, "is not a number"),
        ("1|#DIV/0!", {}, "is not a number"),
        ("1|<5", {}, "--missing '<5'"),
        ("1|12 5", {}, "is not a number"),
    ],
)
def test_doubtful_numbers_are_refused(column_of, cells, options, message):
    with pytest.raises(InputError, match=message):
        numerals.numbers(column_of(*cells.split("|"), **options), "x")
