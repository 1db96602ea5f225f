"""Which days a row stands for, where the file itself settles it."""

import datetime

import pandas as pd
import pytest

import flustan

BOTH = ["outbreak", "seasonal"]
UKHSA = "date-beside-week-number.csv --column cases=metric_value"
HONG_KONG = "from-and-to.csv --column cases=AandB"


@pytest.mark.parametrize("model", BOTH)
@pytest.mark.parametrize(
    ("line", "right"),
    [
        (HONG_KONG, ("2024-01-06", "2024-03-23", 12, 5000)),
        (f"{HONG_KONG} --column date=From", ("2024-01-06", "2024-03-23", 12, 5000)),
        (f"{HONG_KONG} --column week=Week", ("2024-01-06", "2024-03-23", 12, 5000)),
        (UKHSA, ("2024-11-24", "2025-02-09", 12, 2101)),
        ("date-beside-epiweek.csv --column cases=num_ili", ("2023-11-25", "2024-02-10", 12, 3907)),
        ("date-beside-week-label.csv", ("2019-01-06", "2019-03-10", 10, 862)),
        ("season-of-week-starts.csv --season 2024-25", ("2024-10-06", "2025-09-28", 52, 5437)),
        ("week-53-under-iso.csv --week-system mmwr", ("2014-12-06", "2015-02-07", 10, 1327)),
        ("season-in-words.csv", ("2016-10-09", "2017-05-21", 33, 2633)),
    ],
)
def test_weeks_end_where_the_file_says(layout, model, line, right):
    assert layout(f"{model} {line}").summary == right


def dated(header, form, first):
    """Four weeks, whose dates start at `first`. `form` may use the date, and the ISO week's."""
    days = pd.date_range(first, periods=4, freq="7D")
    rows = (
        form.format(
            d=day,
            next=day + datetime.timedelta(7),
            serial=day.toordinal() - 693_594,
            later=day + datetime.timedelta(6),
            n=45 + at,
            cases=(3, 9, 5, 4)[at],
        )
        for at, day in enumerate(days)
    )
    return " / ".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "form", "first", "end"),
    [
        ("From,To,cases", "{d:%d.%m.%Y},{later:%d.%m.%Y},{cases}", "2024-11-04", "2024-11-10"),
        ("week_start,week_end,cases", "{d:%F},{next:%F},{cases}", "2024-11-04", "2024-11-10"),
        ("date,until,cases", "{d:%F},{later:%F},{cases}", "2024-11-04", "2024-11-10"),
        ("week,date,cases", "{n},{d:%F},{cases}", "2024-11-04", "2024-11-10"),
        ("week,date,cases", "{n},{d:%F},{cases}", "2024-11-10", "2024-11-10"),
        ("year,week,date,cases", "2024,{n},{d:%F},{cases}", "2024-11-07", "2024-11-10"),
        ("week,date,cases", "2024-W{n},{d:%F},{cases}", "2024-11-09", "2024-11-09"),
        ("week,date,cases", "2024-W{n},{d:%F},{cases}", "2024-11-03", "2024-11-09"),
        ("week,date,cases", "{n},{serial},{cases}", "2024-11-04", "2024-11-10"),
        ("week,report_date,cases", "2024-W{n},{d:%F},{cases}", "2024-11-15", "2024-11-10"),
    ],
)
def test_every_model_of_counts_dates_a_week_alike(layout, header, form, first, end):
    text = dated(header, form, first)
    for line in (*BOTH, "sentinel --swabs swabs.csv --population 900"):
        assert layout(f"{line} a.csv", a=text).summary[0] == end, line


def test_a_date_outside_its_numbered_week_gets_a_caution(check):
    text = dated("year,week,date,cases", "2024,{n},{d:%F},{cases}", "2024-11-18")
    for model in BOTH:
        assert (
            "caution: a.csv: the dates in 'date' are not in" in check(f"{model} a.csv", a=text).said
        )
        result = check(f"{model} a.csv --column week=week")
        assert result.summary[0] == "2024-11-10" and "caution" not in result.said


def test_a_week_53_that_no_system_has_is_offered_no_flag(layout):
    said = layout("outbreak week-53.csv").said
    assert "which 2022 lacks in ISO weeks" in said and "Saturday) too" in said
    assert "--week-system" not in said


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("midnights-in-utc.csv", ("2024-03-22", "2024-04-08", 18, 304)),
        ("midnights-in-utc-london.csv", ("2024-03-22", "2024-04-08", 18, 304)),
        ("midnights-line-list.csv", ("2024-03-23", "2024-04-08", 17, 304)),
        ("utc-midnights.rds", ("2024-02-05", "2024-02-16", 12, 306)),
    ],
)
def test_another_zones_midnights_keep_their_days(layout, name, right):
    result = layout(f"outbreak {name}")
    assert result.summary == right and "caution" not in result.said
    if name.startswith("midnights"):
        assert result.values[["2024-03-31", "2024-04-01"]].tolist() == [40, 39]


@pytest.mark.parametrize(
    ("saved_in", "shown_in"),
    [
        *[(zone, "UTC") for zone in ("Europe/Athens", "Asia/Kolkata", "Pacific/Auckland")],
        *[(zone, "UTC") for zone in ("America/Chicago", "Australia/Sydney", "Europe/Lisbon")],
        *[("UTC", zone) for zone in ("America/Los_Angeles", "Asia/Tokyo")],
        ("America/Denver", "America/Denver"),
    ],
)
def test_midnights_of_any_zone_keep_their_days_in_a_frame_and_as_text(saved, saved_in, shown_in):
    days = pd.date_range("2024-03-05", periods=40)
    times = days.tz_localize(saved_in).tz_convert(shown_in)
    frame = pd.DataFrame({"date": times, "cases": [3, 9] * 20})
    for data in (frame, saved(frame.to_csv(index=False).encode())):
        assert flustan.check("outbreak", data)["cases"]["date"].tolist() == list(days)


@pytest.mark.parametrize("clock", ["T12:00:00Z", "T18:00:00", "T23:59:59Z", "T23:00:00+01:00"])
def test_a_daily_hour_of_reporting_moves_no_date(check, clock):
    text = "date,cases" + "".join(f" / 2024-01-0{day}{clock},{day % 3}" for day in range(1, 6))
    assert check("outbreak a.csv", a=text).summary[0] == "2024-01-01"


def test_a_frames_late_evenings_keep_their_own_zones_dates():
    times = pd.date_range("2020-03-01 23:30", periods=3, tz="America/New_York")
    cases = flustan.check("outbreak", pd.DataFrame({"cases": [3, 9, 4]}, times))["cases"]
    assert cases["date"].tolist() == list(pd.date_range("2020-03-01", periods=3))


def test_a_stray_year_is_named(layout):
    result = layout("outbreak stray-year.csv")
    assert result.refused and "row 42, column 'onset': '2023-02-12'" in result.said
    assert layout("outbreak stray-year-mended.csv").summary[2] == 23
    assert layout("outbreak stray-year.csv --start 2024-02-06").summary[2:] == (23, 229)
    weeks = "week,cases" + "".join(f" / 2024-W4{n},{n % 4 + 2}" for n in range(9))
    assert "caution: a.csv, row 11" in layout("seasonal a.csv", a=f"{weeks} / 2023-W49,3").said
