"""Every date setting takes every spelling."""

import datetime

import pandas as pd
import pytest

import flustan
from flustan.api.options import BacktestOptions, ForecastOptions
from flustan.choices.settings import from_keywords
from flustan.messages.errors import InputError
from flustan.models import entry_of
from flustan.models.study import resolve_study
from flustan.simulators.outbreak.settings import OutbreakOptions
from flustan.simulators.vocabulary import Action
from flustan.simulators.world.settings import WorldOptions, WorldSettings

OUTBREAK, SENTINEL, SEROLOGY, SEASONAL = (
    entry_of(model).settings for model in ("outbreak", "sentinel", "serology", "seasonal")
)
FIRST_DAYS = [
    *[(kind, "start") for kind in (OUTBREAK, SENTINEL, SEROLOGY, WorldSettings)],
    (OUTBREAK, "intervention"),
    (SENTINEL, "seeded"),
    (SENTINEL, "knot"),
    (OutbreakOptions, "start_at"),
    (Action, "day"),
]
LAST_DAYS = [
    (OUTBREAK, "end"),
    (SENTINEL, "end"),
    (SEASONAL, "as_of"),
    (WorldOptions, "as_of"),
    (ForecastOptions, "reference_date"),
    (BacktestOptions, "at"),
]
DATES = ["2031-01-13", "20310113", 20310113, "13/01/2031", "1/13/2031", "13.1.2031", "13 Jan 2031"]
WEEKS = ["2031-W03", "2031w3", "203103", "W03/2031", "2031-KW03"]


def read(kind, name, value):
    found = getattr(from_keywords(kind, {name: value}), name)
    return str(found[0] if isinstance(found, tuple) else found)


@pytest.mark.parametrize(("kind", "name"), FIRST_DAYS + LAST_DAYS)
def test_a_date_setting_takes_every_spelling(kind, name):
    assert {read(kind, name, text) for text in DATES} == {"2031-01-13"}
    day = datetime.date.fromisocalendar(2031, 3, 1 if (kind, name) in FIRST_DAYS else 7)
    assert {read(kind, name, text) for text in WEEKS} == {str(day)}
    for text, message in [("02/01/2031", "2031-01-02 or 2031-02-01"), ("2031-W53", "no week")]:
        with pytest.raises(InputError, match=message if name != "start_at" else "a date like"):
            read(kind, name, text)
    with pytest.raises(InputError):
        read(kind, name, "2031-03")  # March, or week 3


@pytest.mark.parametrize(
    ("kind", "name"), [(OUTBREAK, "intervention"), (SENTINEL, "holidays"), (SEASONAL, "exclude")]
)
def test_a_period_of_weeks_runs_from_the_first_day_to_the_last(kind, name):
    for text in ("2031-W03..2031-W04", "13 Jan 2031..26.01.2031"):
        assert read(kind, name, text) == "2031-01-13..2031-01-26"


def test_a_lone_week_is_excluded_whole_and_a_day_of_the_year_may_name_its_month():
    assert read(SEASONAL, "exclude", "2031-W03") == "2031-01-13..2031-01-19"
    assert {read(SEASONAL, "season_start", text) for text in ("08-01", "1 August")} == {"08-01"}


def test_weeks_and_dates_in_settings_are_read_as_the_tables_are():
    """In 2015, MMWR's numbers run a week behind ISO's."""
    weeks = pd.DataFrame({"week": [f"2015-W{n:02}" for n in range(1, 8)]})
    weeks["cases"] = [1, 5, 30, 90, 40, 9, 2]
    dated = flustan.check("outbreak", weeks, week_system="mmwr")["cases"]
    for table, options in ((weeks, {}), (weeks, {"week_system": "mmwr"}), (dated, {})):
        cases = flustan.check("outbreak", table, start="2015-W03", end="2015-W05", **options)
        assert cases["cases"]["cases"].tolist() == [30, 90, 40]
    study = resolve_study("outbreak", dated, keywords={"start": "02/01/2015", "date_order": "mdy"})
    assert study.settings.start == datetime.date(2015, 2, 1)


def test_a_weeks_number_follows_the_ili_and_not_the_sera():
    ili = pd.DataFrame({"date": pd.date_range("2015-01-10", periods=6, freq="7D"), "ili": 1})
    sera = pd.DataFrame({"date": ["2015-01-07"], "n": 9, "positive": 1})
    study = resolve_study("sentinel", ili, keywords={"sera": sera, "end": "2015-W03"})
    assert study.settings.end == datetime.date(2015, 1, 24)


@pytest.mark.parametrize("day", ["0001-01-01", "1580-06-01", "9999-12-31"])
def test_an_iso_date_may_be_of_any_year(day):
    assert read(OUTBREAK, "end", day) == read(SEASONAL, "as_of", day) == day
