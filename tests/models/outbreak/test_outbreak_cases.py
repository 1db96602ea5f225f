import datetime

import pandas as pd
import pytest
from support import design_for

import flustan
from flustan.models import model_of
from flustan.models.outbreak.timeline import timeline_of

WEEKS = pd.DataFrame(
    {"date": pd.date_range("2020-01-04", periods=6, freq="7D"), "cases": [1.5, 4, None, 9, 3, 1]}
)
DAYS = pd.DataFrame({"day": range(5, 11), "cases": [1, 4, 9, 0, 3, 1]})


def test_rates_become_counts_and_time_starts_with_the_first_week():
    design = design_for("outbreak", WEEKS, population=20_000, per=10_000, end="2020-02-03")
    assert design.tables["cases"]["cases"].tolist() == [3, 8, pd.NA, 18, 6]
    assert design.settings.start == datetime.date(2019, 12, 29)
    assert len(timeline_of(design.tables["cases"]).days) == 35


@pytest.mark.parametrize(("table", "per"), [(WEEKS, 100), (DAYS, None)])
def test_reading_the_tidy_table_again_changes_nothing(table, per):
    first = design_for("outbreak", table, population=2000, per=per)
    again = design_for("outbreak", first.tables["cases"], **first.settings.model_dump())
    pd.testing.assert_frame_equal(first.tables["cases"], again.tables["cases"])
    assert first.settings == again.settings


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (DAYS, {"population": 5}, "9 cases at day 7, more than the population"),
        (DAYS, {"start": "2020-01-01"}, "Give a day number"),
        (DAYS, {"start": 9}, "has 2 observations between start and end"),
        (DAYS.assign(cases=0), {"cumulative": False}, "no cases"),
        (DAYS.rename(columns={"cases": "in_bed"}), {}, "--observe prevalence"),
        (DAYS.assign(day=[0, 1, 2, 3, 4, 4000]), {}, "row 6.*3,996 days from the other"),
        (DAYS.assign(day=[0, 1, 2, 3, 4, 4000]), {"end": 4000}, "3,660"),
    ],
)
def test_tables_that_cannot_be_fitted_are_refused(table, settings, message):
    with pytest.raises(flustan.InputError, match=message):
        design_for("outbreak", table, **{"population": 100, **settings})


def test_a_serial_interval_inside_the_latent_period_is_refused():
    design = design_for("outbreak", DAYS, {"serial_days": 1, "latent_days": 2}, population=100)
    with pytest.raises(flustan.InputError, match="must be longer than latent_days"):
        model_of("outbreak").problem(design)
