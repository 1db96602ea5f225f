import pytest

from flustan.report.wording import chance, number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (6.4371, "6.44"),
        (0.8412, "0.84"),
        (0.9971, "0.997"),
        (28310, "28,300"),
        (2, "2"),
        (-0.01234, "-0.012"),
        (float("nan"), ""),
    ],
)
def test_numbers_have_two_or_three_digits(value, text):
    assert number(value) == text


def test_a_share_is_never_rounded_to_certainty():
    assert [percent(x) for x in (0.9996, 0.00004, 0.052, 0.5, 1)] == [
        "99.9%",
        "0.0040%",
        "5.2%",
        "50%",
        "100%",
    ]


def test_no_event_in_a_thousand_runs_is_not_called_impossible():
    assert chance(0, 1000) == "none of the runs, so under 0.30%"
