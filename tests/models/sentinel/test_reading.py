"""From tables and settings to what is fitted, and the refusals on the way."""

import datetime

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import ITALY, design_of, seasons, tables
from support import DATA, codes, design_for, refusal

import flustan
from flustan.messages.errors import InputError
from flustan.models.sentinel.layout import closed_days, layout_of


def group_of(design):
    return layout_of(design.settings, design.tables).groups[0]


def test_week_53_is_a_week_and_weeks_without_swabs_are_dropped():
    group = group_of(design_for("sentinel", ITALY, end="2010-W02"))
    assert len(group.weeks) == 14
    assert list(np.flatnonzero(~group.fitted.any(axis=1))) == [6, 8, 9]
    assert group.influenza_ili[11, 0] == pytest.approx(group.ili[11, 0] * 5 / 51)


def test_numbered_weeks_are_those_of_the_tables_own_system():
    # MMWR's 2014 has a week 53, so its weeks of 2015 run one behind ISO's.
    group = group_of(design_of(tables("2014-12-06"), start="2014-W53", end="2015-W04"))
    assert [f"{day:%m-%d}" for day in group.weeks[[0, -1]]] == ["01-03", "01-31"]


@pytest.mark.chains
def test_partly_overlapping_tables_fit_with_an_age_that_has_no_cases():
    ili, swabs = tables()
    ili.loc[ili["age"] == "15+", "ili"] = 0
    options = {"country": "Italy", "holidays": "none", "seed": 1, "chains": 2, "draws": 300}
    run = flustan.fit("sentinel", ili[4:], swabs=swabs[:-2], **options)
    assert run.criteria["observations"] == 10
    assert run.study["seeded"] == [datetime.date(2019, 10, 14)]
    assert run.draws["reported[15+]"].median() < 1e-2 * run.draws["reported[0-14]"].median()
    assert {"age_without_cases", "no_holidays", "susceptible_not_told"} <= codes(run)


def test_first_weeks_are_not_taken_for_running_totals():
    assert group_of(design_for("sentinel", ITALY, end="2009-W45")).tested[-1, 0] == 2444


@pytest.mark.chains
def test_a_decline_alone_gets_a_caution():
    run = flustan.fit("sentinel", ITALY, start="2009-W49", seed=1, chains=2, draws=200, retry=False)
    assert "after_peak" in codes(run, "caution")


def test_a_seasons_quiet_summer_is_left_out_unless_asked_for():
    ili, swabs = tables("2018-10-07", weeks=52)
    winter = swabs.assign(positive=swabs["positive"].where(swabs["week"] < "2019-05-01", 1))
    for own, end, weeks in ((winter, None, 33), (winter, "2019-W39", 52), (swabs, None, 52)):
        assert len(group_of(design_of((ili, own), season="2018-19", end=end)).weeks) == weeks


def test_swabs_in_other_bands_serve_the_ages_that_they_overlap():
    pair = tables(ages=("0-4", "5-14", "15+"), swab_ages=("0-14", "15-64", "65+"))
    assert list(group_of(design_of(pair)).tested[0]) == [200, 200, 400]


def test_providers_scale_coverage_where_the_covered_are_unknown():
    ili, swabs = tables(weeks=4)
    ili = ili.drop(columns="covered").assign(providers=np.repeat([10, 20, 20, 30], 2))
    assert list(group_of(design_of((ili, swabs))).coverage[:, 1]) == [0.5, 1, 1, 1.5]


def test_the_covered_stand_for_the_population_if_nothing_else_does():
    design = design_of(tables(), country=None)
    assert list(design.tables["ages"]["population"]) == pytest.approx([100_000, 100_000])


@pytest.mark.parametrize(
    "holiday", ["12-30..01-02", "2019-12-30 to 2020-01-02", ["2019-12-30", "2020-01-02"]]
)
def test_holidays_include_both_ends(holiday):
    holidays = design_of(tables(), holidays=[holiday]).settings.holidays
    closed = closed_days(holidays, pd.Timestamp("2019-12-28"), 8)
    assert list(np.flatnonzero(closed)) == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("settings", "holidays"),
    [
        ({}, ("12-22..01-04",)),
        ({"country": "US"}, ("12-22..01-04",)),
        ({"country": "Egypt"}, ()),
        ({"country": None}, ()),
        ({"drift": False}, ()),
        ({"observation": "paper", "drift": True}, ()),
        ({"holidays": "none"}, ()),
        ({"holidays": []}, ()),  # as in a stored study
        ({"holidays": "02-10..02-16"}, ("02-10..02-16",)),
    ],
)
def test_under_drift_schools_close_at_the_years_end_where_that_is_usual(settings, holidays):
    assert design_of(tables(), **settings).settings.holidays == holidays


@pytest.mark.parametrize(
    ("pair", "settings"),
    [
        (seasons(), {"pool": "season", "reporting": "time"}),
        (seasons(), {"season": "2016-17", "population": 10**6}),
        (tables(ages=["all"]), {"country": None}),
        ((tables()[0].drop(columns="covered"), tables()[1]), {"covered": "0-14=9000,15+=50000"}),
    ],
)
def test_reading_the_tidy_tables_changes_nothing(pair, settings):
    first = design_of(pair, **settings)
    roles = {role: table for role, table in first.tables.items() if role != "ili"}
    again = design_for("sentinel", first.tables["ili"], **first.settings.model_dump(), **roles)
    assert again.settings == first.settings and again.parameters == first.parameters
    for role, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[role], table, check_exact=True)


@pytest.mark.parametrize(
    ("pair", "settings", "words"),
    [
        ((tables()[0], tables("2021-01-03")[1]), {}, "none among those of"),
        ((tables()[0][:24], tables()[1][10:]), {}, "2 weeks in common"),
        ((tables()[0], tables()[1].assign(positive=0)), {}, "no epidemic to fit"),
        (tables(), {"seeded": "2019-12-01"}, "Give a day in the year before"),
        (tables(), {"reporting": "time", "knot": "2021-01-01"}, "outside the fitted weeks"),
        (tables(), {"holidays": "12-20..01-05", "country": None}, "how people mix in them"),
        (tables(), {"holidays": "2020-01-05..2019-12-20"}, "ends before it begins"),
        (tables(), {"holidays": "Christmas"}, "2009-12-23..2010-01-06"),
        (tables(), {"end": "2019-W53"}, "no week 2019-W53"),
        (tables(), {"covered": "many"}, "number of people"),
        (seasons(1), {"pool": "season"}, "Drop --pool"),
        (seasons(), {"pool": "season", "seeded": "2015-10-01"}, "each series its own"),
        (seasons(), {"pool": "season", "seeded": ["2015-10-01"] * 2}, "one for each of"),
    ],
)
def test_bad_input_is_refused_with_its_cause(pair, settings, words):
    with pytest.raises(InputError, match=words):
        design_of(pair, **settings)


def test_no_swabs_points_to_the_outbreak_model():
    assert "fit outbreak" in refusal("fit", "sentinel", DATA / "italy-2009-ili.csv")


def test_a_variant_needs_its_profile():
    ili, swabs = tables()
    with pytest.raises(InputError, match="needs an age profile"):
        flustan.fit("sentinel", ili, swabs=swabs, country="Italy", variant="immunity")


@pytest.mark.chains
def test_cdc_downloads_fit_as_they_come(external):
    folder = external / "sentinel"
    run = flustan.fit(
        "sentinel",
        folder / "ILINet.csv",
        swabs=folder / "WHO_NREVSS_Clinical_Labs.csv",
        season="2017-18",
        country="US",
        chains=2,
        draws=300,
        retry=False,
        seed=1,
    )
    assert run.summary["rhat"].max() < 1.05
    assert run.criteria["observations"] == 33  # week 40 to week 20
