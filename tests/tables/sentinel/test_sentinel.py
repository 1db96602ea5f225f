"""Every table here is made up, in the layout of the agency named."""

import datetime

import numpy as np
import pandas as pd
import pytest

from flustan.messages.errors import InputError
from flustan.tables.columns.periods import week_column
from flustan.tables.counts.curve import read_curve
from flustan.tables.files.writing import write_csv
from flustan.tables.options import Reading
from flustan.tables.sentinel.ili import read_ili
from flustan.tables.sentinel.swabs import read_swabs
from flustan.tables.source import open_table

ILI = "week,age,ili,population / 2009-W53,0-4,5,100 / 2009-W53,5+,7,900 / 2010-W01,5+,3,800"
SEASONS = "season,week,ili / 2017/18,2017-W36,5 / 2017/18,2017-W37,4 / 2018/19,2018-W50,9"
REGIONS = "week,area,ili / 2018-W01,06,5 / 2018-W01,NA,4 / 2018-W02,06,1"
SWABS = "week,tested,positive,a_h1n1pdm09,a_h3,a_unsubtyped,b / 2018-W01,50,20,8,5,4,3"
ILINET = (
    "PERCENTAGE OF VISITS / REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,AGE 0-4,"
    "AGE 25-49,AGE 25-64,AGE 5-24,AGE 50-64,AGE 65,ILITOTAL,NUM. OF PROVIDERS,TOTAL PATIENTS / "
)
NATIONAL = (
    ILINET + "National,X,2008,30,0,0,0,X,0,0,X,0,0,0,0 / "
    "National,X,2008,53,1.5,1.5,1,X,3,2,X,4,"
    "10,20,700 / National,X,2009,40,1.5,1.5,1,3,X,2,4,5,15,30,900"
)
STATES = (
    ILINET + "States,Ohio,2018,1,X,2,X,X,X,X,X,X,8,3,400 / "
    "States,Utah,2018,1,X,2,X,X,X,X,X,X,6,2,300"
)
CLINICAL = (
    '"*Beginning, a note" / REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS,TOTAL A,TOTAL B,'
    "PERCENT POSITIVE,PERCENT A,PERCENT B / National,X,2018,1,200,30,10,20,15,5"
)
COMBINED = (
    '"*Beginning, a note" / REGION TYPE,REGION,YEAR,WEEK,TOTAL SPECIMENS,PERCENT POSITIVE,'
    "A (2009 H1N1),A (H1),A (H3),A (Subtyping not Performed),A (Unable to Subtype),B,H3N2v,"
    "A (H5) / National,X,2014,53,1000,12.7,1,2,4,8,16,32,64,0"
)
FLUNET_REPORT = (
    "\ufefftextbox22 / generated on 01/02/2018 09:00:00 UTC /  / Country,WHOREGION,Year,Week,SDATE,"
    "EDATE,SPEC_RECEIVED_NB,SPEC_PROCESSED_NB,AH3,INF_A,INF_B,ALL_INF,ALL_INF2,TITLE / "
    "Italy,Europe,2018,1,2018-01-01,2018-01-07,99,90,4,6,3,9,,No Report / "
    "Namibia,Africa,2018,1,2018-01-01,2018-01-07,9,8,1,1,0,1,7,Sporadic"
)
FLUNET = (
    "COUNTRY_CODE,COUNTRY_AREA_TERRITORY,ISO_WEEKSTARTDATE,ISO_YEAR,ISO_WEEK,MMWR_YEAR,MMWR_WEEK,"
    "ORIGIN_SOURCE,SPEC_PROCESSED_NB,AH3,INF_A,INF_B,INF_ALL,INF_NEGATIVE,ISO2 / "
    "NLD,Netherlands (Kingdom of the),2018-01-08,2018,2,2018,2,SENTINEL,12,,,,,12,NL / "
    "NLD,Netherlands (Kingdom of the),2018-01-01,2018,1,2018,1,NONSENTINEL,900,7,9,1,10,,NL / "
    "NLD,Netherlands (Kingdom of the),2018-01-01,2018,1,2018,1,SENTINEL,30,,2,3,5,25,NL / "
    "ABW,Aruba,2018-01-01,2018,1,2018,1,NOTDEFINED,4,,1,,1,3,AW"
)
ERVISS = "survtype,countryname,yearweek,indicator,age,value" + "".join(
    f" / primary care syndromic,{row}"
    for row in [
        "Ireland,2024-W02,ILIconsultationrate,0-14,50.5",
        "Ireland,2024-W02,ILIconsultationrate,15+,20",
        "Ireland,2024-W02,ILIconsultationrate,total,26.1",
        "Ireland,2024-W02,ARIconsultationrate,total,300",
        "Malta,2024-W02,ILIconsultationrate,total,4",
    ]
)
ERVISS_SWABS = (
    "survtype,countryname,yearweek,pathogen,pathogentype,pathogensubtype,indicator,age,value"
) + "".join(
    f" / primary care sentinel,Ireland,{row}"
    for row in [
        "2024-W02,Influenza,Influenza,total,detections,total,9",
        "2024-W02,Influenza,Influenza,total,positivity,total,22.5",
        "2024-W02,Influenza,Influenza,total,tests,total,40",
        "2024-W02,Influenza,Influenza A,A(H3),detections,total,7",
        "2024-W02,Influenza,Influenza B,B (unknown),detections,total,2",
        "2024-W02,RSV,RSV,RSV,tests,total,44",
        "2024-W03,Influenza,Influenza,total,tests,total,10",
        "2024-W04,Influenza,Influenza,total,tests,total,20",
        "2024-W04,Influenza,Influenza,total,detections,total,1",
    ]
)


def read_all_swabs(source, reading, **arguments):
    """Beside a made-up ILI table that has every week of the swabs."""
    _, ends = week_column(open_table(source, "swabs", reading))
    weeks = pd.DataFrame({"date": ends.unique(), "ili": 1})
    ili = read_ili(weeks, Reading(), start=ends.min().date(), end=ends.max().date())
    return read_swabs(source, reading, ili=ili, **arguments)


@pytest.fixture
def tidy(saved, tmp_path):
    """The tidy table's rows as text, once it has been seen to read back the same."""

    def tidy(reader, text, options=(), **arguments):
        first = reader(saved(text), Reading(**dict(options)), **arguments)
        write_csv(first.frame, tmp_path / "tidy.csv")
        again = reader(tmp_path / "tidy.csv", Reading(cumulative=False), **arguments)
        pd.testing.assert_frame_equal(again.frame, first.frame)
        return " / ".join((tmp_path / "tidy.csv").read_text().split())

    return tidy


@pytest.mark.parametrize(
    ("text", "options", "arguments", "expected"),
    [
        (ILI, {}, {}, "covered / 2010-01-03,0-4,5,100 / 2010-01-03,5+,7,900 / 2010-01-10,5+,3,800"),
        (ILI, {"age_groups": "0+"}, {}, "week,age,ili,covered / 2010-01-03,all,12,1000"),
        (ILI, {}, {"start": datetime.date(2010, 1, 4)}, "covered / 2010-01-10,5+,3,800"),
        ("date,<5,5+,total / 2018-01-06,1,2,3", {}, {}, "2018-01-06,0-4,1 / 2018-01-06,5+,2"),
        (
            "week,0-4,5+,population / 2018-W01,1,2,1000",
            {},
            {"shares": lambda labels: [1, 3]},
            "2018-01-07,0-4,1,250 / 2018-01-07,5+,2,750",
        ),
        (
            "week,ili / 2018-W01,2 / 2018-W02,5 / 2018-W03,6",
            {"cumulative": True},
            {},
            "2018-01-07,all,2 / 2018-01-14,all,3 / 2018-01-21,all,1",
        ),
        (SEASONS, {}, {"season": "2017-2018"}, "all,5,2017/18 / 2017-09-17,all,4,2017/18"),
        (SEASONS, {}, {"pool": "season"}, "2017/18,2017-09-17,all,4 / 2018/19,2018-12-16,all,9"),
        (REGIONS, {}, {"pool": "area"}, "06,2018-01-14,all,1 / NA,2018-01-07,all,4"),
        (
            NATIONAL,
            {},
            {"season": "2008-09", "country": "US"},
            "week,age,ili,providers / 2009-01-03,0-4,1,20 / 2009-01-03,5-24,2,20 / "
            "2009-01-03,25-64,3,20 / 2009-01-03,65+,4,20",
        ),
        (
            NATIONAL,
            {},
            {"season": "2009-10"},
            "25-49,3,30 / 2009-10-10,50-64,4,30 / 2009-10-10,65+,5,30",
        ),
        (
            NATIONAL,
            {},
            {"pool": "season"},
            "2009-10,2009-10-10,25-64,7,30 / 2009-10,2009-10-10,65+,5,30",
        ),
        (STATES, {"where": {"region": "utah"}}, {}, "providers / 2018-01-06,all,6,2"),
        (STATES, {}, {"pool": "region"}, "Ohio,2018-01-06,all,8,3 / Utah,2018-01-06,all,6,2"),
        (
            ERVISS,
            {},
            {"country": "IE", "covered": 1e6, "shares": lambda labels: [0.2, 0.8]},
            "2024-01-14,0-14,101,200000 / 2024-01-14,15+,160,800000",
        ),
        (
            ERVISS,
            {"age_groups": "0+"},
            {"country": "ireland", "covered": {"<15": 2e5, "15+": 8e5}},
            "covered / 2024-01-14,all,261,1000000",
        ),
    ],
)
def test_ili_is_read_as_meant(tidy, text, options, arguments, expected):
    assert tidy(read_ili, text, options, **arguments).endswith(expected)


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        (SWABS, {}, "2018-01-07,all,50,20"),
        (SWABS, {"subtype": "H3N2"}, "2018-01-07,all,50,5,H3N2"),
        (SWABS, {"subtype": "A"}, "2018-01-07,all,50,17,A"),
        ("week,tests,flu A,flu B / 2018-W01,9,1,2", {}, "2018-01-07,all,9,3"),
        ("week,age,tested,positive / 2018-W01,<5,9,1", {}, "2018-01-07,0-4,9,1"),
        (CLINICAL, {}, "2018-01-06,all,200,40"),
        (CLINICAL, {"subtype": "b"}, "2018-01-06,all,200,10,b"),
        (COMBINED, {}, "2015-01-03,all,1000,127"),
        (COMBINED, {"subtype": "H1N1pdm09"}, "2015-01-03,all,1000,1,H1N1pdm09"),
        (COMBINED, {"subtype": "H1"}, "2015-01-03,all,1000,3,H1"),
        (FLUNET_REPORT, {"country": "NA"}, "2018-01-07,all,8,1"),
        (FLUNET, {"country": "NL"}, "2018-01-07,all,30,5 / 2018-01-14,all,12,0"),
        (FLUNET, {"country": "Aruba", "subtype": "B"}, "2018-01-07,all,4,0,B"),
        (ERVISS_SWABS, {}, "2024-01-14,all,40,9 / 2024-01-28,all,20,1"),
        (
            ERVISS_SWABS.replace("Ireland", "IRELAND", 1),
            {},
            "2024-01-14,all,40,9 / 2024-01-28,all,20,1",
        ),
        (ERVISS_SWABS, {"subtype": "A"}, "2024-01-14,all,40,7,A / 2024-01-28,all,20,0,A"),
    ],
)
def test_swabs_are_read_as_meant(tidy, text, arguments, expected):
    assert tidy(read_all_swabs, text, **arguments).partition(" / ")[2] == expected


def test_unusable_swabs_are_dropped_and_said_to_be(saved):
    text = "week,tested,positive / 2018-W01,9,1 / 2018-W02,,4 / 2018-W03,3,4 / 2018-W04,5,"
    swabs = read_all_swabs(saved(text), Reading())
    assert swabs.frame["tested"].tolist() == [9]
    for cause in ("no number given", "more positives than tests", "no number of positives"):
        assert any(cause in note for note in swabs.notes)


def test_swabs_follow_the_weeks_and_series_of_the_ili(saved, tidy):
    ili = read_ili(saved(STATES, "ili.csv"), Reading(), pool="region")
    text = SWABS + " / 2016-W01,9,1,1,0,0,0"
    assert tidy(read_swabs, text, ili=ili, pool="region").endswith(
        "positive / Ohio,2018-01-06,all,50,20 / Utah,2018-01-06,all,50,20"
    )
    with pytest.raises(InputError, match=r"none among those of ili\.csv.*two files"):
        read_swabs(saved(COMBINED), Reading(), ili=ili, pool="region")
    with pytest.raises(InputError, match="no swabs for region 'Utah'"):
        swabs = saved("week,region,tested,positive / 2018-W01,OHIO,5,1")
        read_swabs(swabs, Reading(), ili=ili, pool="region")


@pytest.mark.parametrize(
    ("reader", "text", "arguments", "message"),
    [
        (read_ili, SEASONS, {}, "2 seasons: '2017/18', '2018/19'.*--season 2018/19.*--pool season"),
        (read_ili, NATIONAL + " / National,X,2012,1,1,1,1,3,X,2,4,5,15,3,90", {}, "'2011-12'"),
        (read_ili, NATIONAL, {"season": "2017-18"}, "no season '2017-18'.*'2008-09'"),
        (read_ili, NATIONAL, {"season": "winter"}, "not a season"),
        (read_ili, STATES, {}, "'Ohio', 'Utah'.*--where REGION=Ohio"),
        (read_ili, REGIONS, {"pool": "aera"}, "Did you mean 'area'"),
        (read_ili, ERVISS, {}, "2 countries.*--country Ireland"),
        (read_ili, ERVISS, {"country": "IT"}, "no rows for --country 'IT'"),
        (read_ili, ERVISS, {"country": "IE"}, "only rates.*--covered"),
        (read_ili, ERVISS, {"country": "MT", "covered": 1e5}, "per consultation"),
        (read_ili, "week,0-4,5+,population / 2018-W01,1,2,1000", {}, "one covered population"),
        (read_ili, "date,ili / 2018-01-01,4 / 2018-01-02,1", {}, "must be weekly"),
        (read_ili, "week,ili,covered / 2018-W01,40,12.5", {}, "more than the people covered"),
        (read_ili, "week,ili / 2018-W01,2 / 2018-W02,5 / 2018-W03,6", {}, "--cumulative"),
        (read_ili, CLINICAL, {}, "no column 'ili'"),
        (read_all_swabs, CLINICAL, {"subtype": "H3"}, "Choose from 'A', 'B'"),
        (read_all_swabs, "week,tested,positive / 2018-W01,5,1", {"subtype": "B"}, "no columns by"),
        (read_all_swabs, "week,tested,0-4,5+ / 2018-W01,9,1,2", {}, "positives by age"),
    ],
)
def test_refusals_list_the_choices_and_the_flag(saved, reader, text, arguments, message):
    with pytest.raises(InputError, match=message):
        reader(saved(text), Reading(), **arguments)


def test_real_ilinet_ages_add_up_to_its_totals_and_nrevss_to_its_percentages(external):
    path = external("sentinel/ILINet.csv")
    ili = read_ili(path, Reading(), pool="season").frame
    plain = pd.read_csv(path, skiprows=1).query("`TOTAL PATIENTS` > 0")
    assert ili.groupby("week")["ili"].sum().tolist() == plain["ILITOTAL"].tolist()
    assert set(ili["week"].dt.day_name()) == {"Saturday"}
    for name in ("Clinical_Labs", "Combined_prior_to_2015_16"):
        path = external(f"sentinel/WHO_NREVSS_{name}.csv")
        swabs = read_all_swabs(path, Reading()).frame
        plain = pd.read_csv(path, skiprows=1).query("`TOTAL SPECIMENS` > 0")
        percent = 100 * swabs["positive"] / swabs["tested"]
        # In two weeks, the clinical file's overall percentage is above that of its A and B.
        by_type = plain.filter(regex="PERCENT [AB]$")
        stated = plain["PERCENT POSITIVE"] if by_type.empty else by_type.sum(axis=1)
        np.testing.assert_allclose(percent, stated, atol=1e-3)


def test_real_flunet_gives_the_swabs_that_were_cut_from_it(external):
    ili = read_ili(external("sentinel/italy-2010-2015-ili.csv"), Reading(), pool="season")
    cut, whole = (
        read_swabs(external(f"sentinel/{name}"), Reading(), ili=ili, pool="season", country="IT")
        for name in ("italy-2010-2015-swabs.csv", "FluNetInteractiveReport.csv")
    )
    pd.testing.assert_frame_equal(cut.frame, whole.frame)
    assert cut.frame["season"].nunique() == 5


def test_real_erviss_swabs_match_its_positivity(external):
    path = external("sentinel/sentinelTestsDetectionsPositivity.csv")
    swabs = read_all_swabs(path, Reading(), country="IE").frame
    plain = pd.read_csv(path).query(
        "countryname == 'Ireland' and pathogen == 'Influenza' and indicator == 'positivity'"
    )
    percent = 100 * swabs["positive"] / swabs["tested"]
    np.testing.assert_allclose(percent, plain.sort_values("yearweek")["value"], atol=0.051)


def test_flusight_targets_are_a_curve_once_a_place_is_picked(saved):
    path = saved(
        '"date","location","location_name","value","weekly_rate" / 2025-01-11,"06","California",'
        '80,0.2 / 2025-01-11,"US","US",700,0.21 / 2025-01-04,"06","California",95,0.24 / '
        '2025-01-04,"US","US",900,0.27'
    )
    with pytest.raises(InputError, match="--where location_name=California"):
        read_curve(path, Reading())
    curve = read_curve(path, Reading(where={"location": "06"}))
    assert (curve.interval, curve.frame["cases"].tolist()) == (7, [95, 80])
