"""Counts, rates, shares and row numbers are told apart once, for every model."""

import pandas as pd
import pytest
from support import FIXTURES

import flustan
from flustan.api.jobs import prepare
from flustan.models.seasonal.layout import layout_of
from flustan.models.seasonal.projection import with_total
from flustan.models.study import resolve_study
from flustan.tables.columns.units import Unit, unit_of

WEEKS = ["2024-11-03", "2024-11-10", "2024-11-17", "2024-11-24"]
SENTINEL = "sentinel a.csv --swabs swabs.csv --covered 200000"


def weekly(header, *rows):
    return header + "".join(f" / {day},{row}" for day, row in zip(WEEKS, rows, strict=True))


def seasonal(name, **settings):
    path = FIXTURES / "layouts" / f"{name}-simulated.csv"
    return prepare(resolve_study("seasonal", path, keywords=settings)).design


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *[
            (header, Unit("rates", 1e5))
            for header in (
                "cases_per_100k",
                "Fälle pro 100.000",
                "inc100",
                "ili/100 000",
                "per100000",
            )
        ],
        ("admissions per 10,000", Unit("rates", 1e4)),
        ("deathsPerMillion", Unit("rates", 1e6)),
        ("ILI per 1,000 consultations", Unit("shares", 1000)),
        *[(h, Unit("shares", 100)) for h in ("% ILI", "prct_cases", "PercentPos", "positivity")],
        *[(h, Unit("rates")) for h in ("admissionRateByWeek", "Inzidenz", "taux")],
        *[(h, Unit("counts")) for h in ("Perth", "cases_100", "incidence", "separated", "Propet")],
    ],
)
def test_a_header_says_what_whole_numbers_are(column_of, header, unit):
    assert unit_of(column_of(3, 9, 4, header=header), header) == unit


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("day,value / 1,3% / 2,9 %", Unit("shares", 100)),
        ("day,value,Units / 1,3,per 1000 / 2,9,per 1000", Unit("rates", 1000)),
        ("day,value,target / 1,0.03,wk inc flu prop ed visits", Unit("shares", 1)),
        ("day,value,unit / 1,3.5,count / 2,9.1,count", Unit("estimates")),
        ("day,value / -,per 1000 / 1,3 / 2,9", Unit("rates", 1000)),
        ("day,variable,value / 1,positivity,3 / 2,positivity,9", Unit("shares", 100)),
        ("day,tests,pos,value / 1,200,10,5 / 2,300,27,9 / 3,50,2,4", Unit("shares", 100)),
        ("day,value / 1,3.5 / 2,9.1", Unit("fractions")),
        ("day,value,n,pop / 1,1.5,3,2000 / 2,4.5,9,2000 / 3,2,4,2000", Unit("rates", 1000)),
        ("value,day / 1,3 / 2,4 / 3,5 / 4,6 / 5,7 / 6,8", Unit("row numbers")),
    ],
)
def test_cells_and_other_columns_say_it_too(table_of, text, unit):
    assert unit_of(table_of(text), "value") == unit


def test_whole_rates_become_counts_by_the_population(layout):
    line = "outbreak whole-rates.csv --column 'cases=ILI rate per 100,000' --population 200000"
    assert layout(line).values.sum() == layout(f"{line} --per 100000").values.sum() == 1236
    assert "Leave out --per 1000." in layout(f"{line} --per 1000").said
    text = weekly("date,ili per 100k", 5, 10, 24, 7)
    assert layout(f"{SENTINEL} --column 'ili=ili per 100k'", a=text).column("ili")[:2] == [20, 48]


def test_whole_rates_are_fitted_as_rates_and_their_total_is_their_mean():
    assert seasonal("whole-rates").settings.per == 100_000
    design = seasonal("whole-rates-by-place", column={"value": "cases_per_100000"}, total="All")
    values = with_total(layout_of(design.settings, design.tables))
    assert values.at[pd.Timestamp("2025-01-05"), "All"] == pytest.approx(73.1, abs=0.05)


@pytest.mark.parametrize("line", ["seasonal a.csv", "outbreak a.csv --column cases=rate"])
def test_whole_rates_of_an_unknown_denominator_are_asked_about(layout, line):
    assert "with --per" in layout(line, a=weekly("date,rate", 5, 10, 24, 7)).said
    assert layout(f"{line} --per 1000" + " --population 1000" * ("out" in line)).values.sum() == 46


def test_percentages_are_never_forecast_above_100():
    path = FIXTURES / "layouts" / "percent-positive-simulated.csv"
    run = flustan.fit("seasonal", path, column={"value": "flu_pct_positive"}, seed=1)
    forecast = flustan.forecast(run, seed=1)
    assert forecast.manifest["results"]["quantity"] == "percentages"
    assert 60 < forecast.forecast["value"].max() <= 100


@pytest.mark.parametrize(
    "line",
    [
        "outbreak a.csv --column cases=pct --population 900",
        f"{SENTINEL} --column ili=pct",
        "attack-rate a.csv --column gp.ili=pct",
        "sentinel ili.csv --swabs a.csv --column positive=pct",
    ],
)
def test_no_model_takes_whole_percentages_for_counts(layout, line):
    text = weekly("date,pct,doctors,tested", "5,9,90", "10,9,80", "24,9,70", "7,9,95")
    result = layout(line, a=text)
    assert result.refused and "--per" not in result.said
    assert "holds shares" in result.said or "only rates" in result.said


@pytest.mark.parametrize("flags", ["", "--column week=temporal"])
def test_counts_scaled_up_from_a_sample_are_counts(layout, flags):
    for model in ("outbreak", "seasonal"):
        result = layout(f"{model} scaled-counts.csv {flags}")
        assert result.values.sum() == pytest.approx(173_184, abs=10)
        assert "--per" not in result.said and "taken as rates" not in result.said
    by_rate = layout(f"outbreak scaled-counts.csv {flags} --per 100000 --population 8900000")
    assert by_rate.values.sum() == pytest.approx(173_184, abs=10)


def test_of_a_count_and_a_rate_the_count_is_taken(check):
    text = weekly("date,rate,cases", "0.5,5", "1,10", "2.4,24", "0.7,7")
    assert check("seasonal a.csv", a=text).values.sum() == 46
    assert check("seasonal a.csv --per 1000").values.sum() == pytest.approx(4.6)


def test_a_column_of_row_numbers_is_no_count_and_names_no_case(check):
    days = ["06", "07", "07", "08", "09", "09", "10"]
    rows = "".join(f" / {n},2031-01-{day},{(7 * n) % 11}" for n, day in enumerate(days, 1))
    for first in ("", "n", "id", "Unnamed: 0"):
        result = check("outbreak a.csv", a=f"{first},date,INF_ALL{rows}")
        assert "--column cases=INF_ALL" in result.said and "--line-list" not in result.said
    assert check("outbreak a.csv", a=f"case_id,date,days_off{rows}").values.sum() == 7


@pytest.mark.parametrize("headers", ["flu_pos,rsv_pos", "tests,deaths", "H1,H3"])
def test_columns_of_different_things_are_not_places(check, headers):
    assert check("seasonal a.csv", a=weekly(f"date,{headers}", "5,3", "9,4", "7,8", "2,1")).refused


@pytest.mark.parametrize("headers", ["cases_north,cases_south", "Caserta,Fluvanna"])
def test_columns_of_one_thing_are(check, headers):
    result = check("seasonal a.csv", a=weekly(f"date,{headers}", "5,3", "9,4", "7,8", "2,1"))
    assert set(result.column("location")) == set(headers.split(","))


def test_targets_are_never_mixed(layout):
    for line in ("seasonal", "outbreak --sum-over location"):
        said = layout(f"{line} several-targets.csv").said
        assert "'Flu ED visits pct', 'ILI ED visits'" in said
    design = seasonal("several-targets", where={"target": "Flu ED visits pct"})
    counts = design.tables["counts"]
    assert (counts["location"].nunique(), len(counts), design.settings.per) == (2, 32, 100)


def test_of_two_running_totals_neither_is_taken_unasked(check):
    text = weekly("date,total cases,cumulative", "5,3", "9,4", "17,8", "22,9")
    assert "several columns that could be 'cases'" in check("outbreak a.csv", a=text).said


def test_new_cases_that_still_rise_are_no_running_total(layout):
    assert layout("outbreak still-rising.csv").values.sum() == 501
    assert layout("seasonal a.csv", a=weekly("date,new_cases", 1, 4, 9, 20)).values.sum() == 34
    assert "--cumulative" in layout("seasonal a.csv", a=weekly("date,cases", 1, 4, 9, 20)).said
