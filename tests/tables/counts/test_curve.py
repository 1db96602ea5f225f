import numpy as np
import pandas as pd
import pytest
from support import DATA

from flustan.messages.errors import InputError
from flustan.tables.accounting import account_for
from flustan.tables.counts.curve import read_curve
from flustan.tables.files.writing import write_csv
from flustan.tables.options import Reading


@pytest.fixture
def read(tmp_path):
    def read(text, rates=False, **options):
        path = tmp_path / "cases.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        curve = read_curve(path, Reading(**options), per=1e5 if rates else None)
        account_for(Reading(**options), [curve.table])
        return curve

    return read


def pairs(curve):
    times = curve.frame.iloc[:, 0].astype(str)
    return " ".join(f"{t}:{n:g}" for t, n in zip(times, curve.frame["cases"], strict=True))


@pytest.mark.parametrize("name", ["tristan-da-cunha.csv", "boarding-school-1978.csv"])
def test_bundled_curves_match_pandas_and_read_back(name, tmp_path):
    plain = pd.read_csv(DATA / name, parse_dates=["date"])
    curve = read_curve(DATA / name, Reading())
    assert curve.frame.to_numpy().tolist() == plain.to_numpy().tolist()
    assert (curve.interval, curve.column) == (1, plain.columns[1])
    write_csv(curve.frame, tmp_path / "tidy.csv")
    for again in (tmp_path / "tidy.csv", plain, plain.set_index("date")):
        pd.testing.assert_frame_equal(read_curve(again, Reading()).frame, curve.frame)


WEEKLY = "2020-01-04:3 2020-01-11:9 2020-01-18:4"
READ = [
    ("day,cases / 3,1 / 0,2 / 1,5 / 4,", {}, "0:2 1:5 2:nan 3:1 4:nan"),
    ("day,cases / 98,3 / 99,99 / 100,1", {"missing": 99}, "98:3 99:nan 100:1"),
    ("day,cases / 7,3 / 14,9 / 28,4", {}, "7:3 14:9 21:nan 28:4"),
    ("week,cases / 1,3 / 2,9 / 3,4", {}, "7:3 14:9 21:4"),
    ("day,cases / 1,3 / 2,9 / 3,4 / ,16", {}, "1:3 2:9 3:4"),
    ("date,cases / 2020-01-04,3 / 2020-01-11,9 / 2020-01-18,4", {}, WEEKLY),
    ("date,n / 2019-12-29,3 / 2020-01-05,9 / 2020-01-12,4", {"week_date": "start"}, WEEKLY),
    ("Week starting,n / 2019-12-29,3 / 2020-01-05,9 / 2020-01-12,4", {}, WEEKLY),
    ("year,week,cases / 2020,1,3 / 2020,2,9 / 2020,3,4", {"week_system": "mmwr"}, WEEKLY),
    ("epiweek,cases / 202001,3 / 202002,9 / 202003,4", {}, WEEKLY),
    ("year,month,day,cases / 2020,1,4,3 / 2020,1,11,9 / 2020,1,18,4", {}, WEEKLY),
    ("week,cases / 2009-W53,3 / 2010-W01,2", {}, "2010-01-03:3 2010-01-10:2"),
    ("week,cases / 2014-W53,3 / 2015-W01,2", {}, "2015-01-03:3 2015-01-10:2"),
    ("season,week,cases / 2018-19,52,3 / 2018-19,1,2", {}, "2018-12-30:3 2019-01-06:2"),
    ("day,cases / 1,2 / 2,5 / 3,5 / 4,9", {"cumulative": True}, "1:2 2:3 3:0 4:4"),
    ("day,cases / 1,2 / 2,5 / 3,5 / 4,9", {"cumulative": False}, "1:2 2:5 3:5 4:9"),
    ("day,Cumulative cases / 1,500 / 2,505 / 4,520 / 5,521", {}, "1:nan 2:5 3:nan 4:nan 5:1"),
    ("day,rate / 1,1.234 / 2,0", {"rates": True}, "1:1.234 2:0"),
    ("day,x,y / 1,3,7 / 2,2,6", {"column": {"cases": "Y"}}, "1:7 2:6"),
    ("day,area,n / 1,06,3 / 1,6,9 / 2,06,2", {"where": {"area": "06"}}, "1:3 2:2"),
    ("id,age,onset / a,4,3 / b,50,1 / c,7,3 / d,9,", {}, "1:1 2:0 3:2"),
    ("date / 2020-01-03 / 2020-01-01 / 2020-01-03", {}, "2020-01-01:1 2020-01-02:0 2020-01-03:2"),
    ("id,date,onset,temperature / 1,9,1,38.5 / 2,9,1,39 / 3,9,2,37", {}, "1:2 2:1"),
    ("day,n / 1,101 / 1,102 / 2,103", {"line_list": True}, "1:2 2:1"),
]


@pytest.mark.parametrize(("text", "options", "expected"), READ)
def test_curve_is_read_as_meant_and_its_tidy_copy_the_same(read, text, options, expected, tmp_path):
    curve = read(text, **options)
    assert pairs(curve) == expected
    write_csv(curve.frame, tmp_path / "tidy.csv")
    again = read_curve(
        tmp_path / "tidy.csv", Reading(cumulative=False), per=1e5 if "rates" in options else None
    )
    pd.testing.assert_frame_equal(again.frame, curve.frame)
    assert again.interval == curve.interval


REFUSED = [
    ("day,cases / 1,3 / 2,-1", {}, "cases.csv, row 3, column 'cases': '-1' is negative"),
    ("day,cases / 1,3 / 2,1 / 1,4", {}, "row 4.*'1' is repeated from row 2"),
    ("day,area,n / 1,A,3 / 1,B,1 / 2,A,4 / 2,B,0", {}, "'A', 'B'.*--where area=A"),
    ("day,cases / 1,3 / 2,1.5", {}, "not a whole number.*--per"),
    ("day,cases / 1,3 / 2,9999 / 3,4", {}, "'9999'.*--missing"),
    ("day,cases / 1,3 / 2,- / 3,1", {}, "'-' is not a number"),
    ("day,cases / 1,3 / ,8 / 3,1", {}, "row 3.*no date"),
    ("day,cases / 1,2 / 2,5 / 3,9", {}, "never falls.*--cumulative.*--no-cumulative"),
    ("day,cases / 1,2 / 2,5 / 3,4", {"cumulative": True}, "row 4.*cannot fall"),
    ("day,cases / 7,3 / 14,9 / 20,4 / 28,2 / 35,1 / 42,1", {}, "row 4.*out of step"),
    ("day,cases / 0,3 / 7,9 / 14,4 / 21,2 / 22,1 / 23,1 / 24,0 / 25,0", {}, "weekly rows"),
    ("date,cases / 2020-01-01,3 / 2020-02-01,9 / 2020-03-01,4", {}, "neither daily nor weekly"),
    ("date,cases / 2020-01,3 / 2020-02,9 / 2020-03,4", {}, "'2020-01' is not a date"),
    ("week,cases / 51,3 / 52,9 / 1,4 / 2,1", {}, "cross a new year"),
    ("week,cases / 2009-W52,3 / 2010-W01,2", {}, "--week-system"),
    ("week,cases / 2011-W52,3 / 2011-W53,2", {}, "row 3.*week 53"),
    ("day,absent / 1,3 / 2,1", {}, "--column cases=absent"),
    ("onset,ward,absent / 1,A,3 / 1,B,1 / 2,A,4 / 3,B,1", {}, "--column cases=absent"),
    ("onset,district,absent / 1,101,3 / 1,102,1 / 2,101,4 / 3,102,1", {}, "--line-list"),
    ("date,name,absent / 1,A,3 / 1,B,1 / 2,A,4 / 3,B,1", {}, "--column cases=absent"),
    ("id,onset,n_ill / 1,1,3 / 2,1,1 / 3,2,4 / 4,3,1", {}, "--column cases=n_ill"),
    ("year,week,n / 2017,51,3 / 2017,52,9 / 2017,1,4 / 2017,2,1", {}, "row 4.*name a season"),
    ("date / 2020-01-01 / 2020-01-02", {}, "--line-list"),
    ("day,count,value / 1,3,4 / 2,1,1", {}, "several columns"),
    ("day,cases,cases / 1,3,4 / 2,1,1", {}, "several columns"),
    ("onset,ward / 1,A / 1,B / 2,A", {"where": {"wart": "A"}}, "Did you mean 'ward'"),
    ("day,cases,x / 1,3,1 / 2,1,0", {"column": {"cases": "y"}}, "no column 'y'"),
    ("day,cases,x / 1,3,1 / 2,1,0", {"column": {"caes": "x"}}, "Did you mean 'cases'"),
    ("2020-01-01,3 / 2020-01-02,1", {}, "no header row"),
    ("day,cases / 1,3", {}, "two or more"),
    ("Day,Died on,cases / Sun,1918-09-01,3 / Monday,1918-09-02,1", {}, "--column date=HEADER"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED)
def test_doubtful_curve_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_notes_say_how_weeks_were_dated_and_how_many_are_unobserved(read):
    notes = " ".join(read("day,cases / 7,3 / 14, / 28,1").table.notes)
    assert "last day of its week" in notes
    assert "2 unobserved" in notes


def test_weekly_totals_in_daily_rows_are_never_daily():
    frame = pd.DataFrame({"day": range(1, 36), "cases": np.nan})
    frame.loc[6::7, "cases"] = [3, 9, 20, 8, 1]
    assert pairs(read_curve(frame, Reading())) == "7:3 14:9 21:20 28:8 35:1"
    with pytest.raises(InputError, match="weekly totals"):
        read_curve(frame.fillna(0), Reading())
