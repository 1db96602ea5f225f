import datetime

import pytest

from flustan.choices import calendar


def test_iso_weeks_match_the_standard_library():
    for year in range(1900, 2040):
        last = datetime.date(year, 12, 28).isocalendar().week
        assert calendar.weeks_in(year, "iso") == last
        end = calendar.week_end(year, last, "iso")
        assert end == datetime.date.fromisocalendar(year, last, 7)
        assert calendar.week_label(end) == f"{year}-W{last}"


def test_mmwr_has_its_week_53_in_other_years():
    long = [year for year in range(1997, 2027) if calendar.weeks_in(year, "mmwr") == 53]
    assert long == [1997, 2003, 2008, 2014, 2020, 2025]


@pytest.mark.parametrize(("label", "end"), [("2014-W53", "2015-01-03"), ("2017-W40", "2017-10-07")])
def test_mmwr_weeks_end_on_saturday(label, end):
    day = datetime.date.fromisoformat(end)
    assert calendar.week_end(int(label[:4]), int(label[-2:]), "mmwr") == day
    assert calendar.week_label(day) == label
