"""Seasons, delays and versions, in columns or in rows."""

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES

from flustan.api.groups import jobs_by
from flustan.models.study import resolve_study

SEASONS = ("2016-10-09", "2019-05-19", 99, 6584)
TRIANGLE = ("2024-11-10", "2025-01-26", 12, 1819)
SENTINEL = "sentinel --swabs swabs.csv --population 900000"


def test_a_column_for_each_season(layout):
    assert layout("seasonal column-per-season.csv").summary == SEASONS
    right = ("2017-10-08", "2018-05-20", 33, 2803)
    assert layout("outbreak column-per-season.csv --season 2017-18").summary == right
    swabs = "week,tested,positive / 2017-W40,9,1 / 2018-W02,9,5 / 2018-W20,9,1"
    line = "sentinel column-per-season.csv --swabs s.csv --season 2017-18 --population 90000"
    assert layout(line, s=swabs).summary == right


@pytest.mark.parametrize(
    "header",
    [
        ",2016/2017,2017/2018,2018/2019",
        "KW,Saison 2016/17,Saison 2017/18,Saison 2018/19",
        "week,X2016.2017,X2017.2018,X2018.2019",
    ],
)
def test_seasons_head_their_columns_in_many_ways(layout, tmp_path, header):
    rows = (tmp_path / "column-per-season.csv").read_text().splitlines()[1:]
    assert layout("seasonal a.csv", a=" / ".join([header, *rows])).summary == SEASONS


def test_whole_years_in_columns_keep_their_summers_and_a_week_53(check):
    def table(header, weeks):
        return header + "".join(f" / {w},{w % 7 + 2},{'' if w == 53 else w % 5 + 2}" for w in weeks)

    result = check(
        "seasonal a.csv", a=table("week,2020/21,2021/22", [*range(30, 54), *range(1, 30)])
    )
    assert result.summary[:3] == ("2020-07-26", "2022-07-24", 105)
    result = check("seasonal a.csv", a=table("week,2020,2021", range(1, 54)))
    assert result.summary[:3] == ("2020-01-05", "2022-01-02", 105)


def triangles(folder):
    """The same reports, in each layout."""
    long = pd.read_csv(folder / "triangle-long.csv", parse_dates=[0, 1])
    wide = pd.read_csv(folder / "triangle-wide.csv")
    delays = (long["report_date"] - long["reference_date"]).dt.days
    totals = long.groupby("reference_date")["count"].cumsum()
    by_date = long.rename(columns={"reference_date": "date"}).drop(columns="report_date")
    return {
        "long": long,
        "wide": wide,
        "shuffled": long.sample(frac=1, random_state=1),
        "totals": long.assign(count=totals),
        "days": by_date.assign(delay=delays),
        "weeks": by_date.assign(delay=delays // 7),
        "d0": wide.set_axis(["date", "d0", "d1", "d2", "d3"], axis=1),
        "0_weeks": wide.set_axis(["date", *(f"{n}_weeks" for n in range(4))], axis=1),
        "by report": long.pivot(index="reference_date", columns="report_date", values="count")
        .rename(columns=lambda day: f"{day:%Y-%m-%d}")
        .rename_axis("date")
        .reset_index(),
        "bare": wide.set_axis(["date", 0, 1, 2, 3], axis=1),
        "running": wide.set_index("date").cumsum(axis=1).reset_index(),
    }


@pytest.mark.parametrize(
    "shape",
    [
        "long",
        "wide",
        "shuffled",
        "totals",
        "days",
        "weeks",
        "d0",
        "0_weeks",
        "by report",
        "bare",
        "running",
    ],
)
def test_a_triangle_is_added_up_in_every_model(layout, tmp_path, shape):
    triangles(tmp_path)[shape].to_csv(tmp_path / "a.csv", index=False)
    curve, places = layout("outbreak a.csv"), layout("seasonal a.csv")
    assert curve.summary == places.summary == layout(f"{SENTINEL} a.csv").summary == TRIANGLE
    assert curve.values.iloc[:9].sum() == 1437
    # The shares of the nine finished weeks.
    assert np.exp(-curve.table["late_mean"][-4:]).tolist() == pytest.approx(
        [1, 0.951, 0.857, 0.588], abs=0.02
    )
    assert places.values["2024-11-10"].tolist() == [9, 13, 15, 16]


def test_a_triangle_of_three_dates_is_added_up(check):
    text = "date,d0,d1 / 2024-11-03,5,2 / 2024-11-10,9,3 / 2024-11-17,8,"
    assert check("outbreak a.csv", a=text).column("cases") == [7, 12, 8]


def test_a_column_for_each_date(check):
    text = "place,2024-11-03,2024-11-10,2024-11-17 / North,5,9,4 / South,2,7,3"
    assert check("seasonal a.csv", a=text).summary == ("2024-11-03", "2024-11-17", 6, 30)
    assert check("outbreak a.csv --sum-over place").column("cases") == [7, 16, 7]


def test_a_triangle_with_its_columns_named_is_added_up_too(layout):
    flags = "--column date=reference_date --column as_of=report_date"
    assert layout(f"seasonal triangle-long.csv {flags}").summary == TRIANGLE


def test_a_triangle_as_of_a_date_holds_no_later_report(layout):
    assert layout("seasonal triangle-wide.csv --as-of 2024-11-25").summary[2:] == (3, 15 + 25 + 39)


def test_a_triangle_says_how_complete_its_newest_count_is(layout):
    assert (
        "the newest count is 57% of what it will become"
        in layout("outbreak triangle-wide.csv").said
    )
    assert list(layout("outbreak triangle-wide.csv --late none").table) == ["date", "cases"]


def test_a_few_large_corrections_are_no_triangle(check):
    weeks = [f"{day:%F}" for day in pd.date_range("2024-11-03", periods=8, freq="7D")]
    rows = [f"2025-01-01,{week},{50 + n % 3}" for n, week in enumerate(weeks)]
    rows += [f"2025-01-08,{week},5" for week in weeks[:3]]
    result = check("outbreak a.csv", a=" / ".join(["as_of,date,cases", *rows]))
    assert result.column("cases")[:4] == [5, 5, 5, 50]


def test_issues_are_versions_by_date_or_by_week(layout, tmp_path):
    assert layout("seasonal issue-column.csv").table["as_of"].nunique() == 10
    assert layout("outbreak issue-column.csv").values.sum() == 2290
    rows = pd.read_csv(tmp_path / "issue-column.csv", parse_dates=["issue"])
    weeks = (rows["issue"] - pd.Timedelta(days=6)).dt.strftime("%G%V")
    rows.assign(issue=weeks).to_csv(tmp_path / "a.csv", index=False)
    assert layout("seasonal a.csv").text == layout("seasonal issue-column.csv").text


def test_absent_weeks_among_versions_are_zero_from_the_version_that_reached_them(layout):
    table = layout("seasonal absent-with-versions.csv --absent zero").table
    assert table[table["value"] == 0].to_numpy().tolist() == [
        ["2024-10-23", "2024-10-19", "South", 0],
        ["2024-11-06", "2024-11-02", "South", 0],
        ["2024-11-13", "2024-11-09", "South", 0],
    ]


@pytest.mark.parametrize("line", ["outbreak", "outbreak --sum-over place"])
def test_local_and_imported_cases_are_added(layout, line):
    assert layout(f"{line} local-and-imported.csv").values.sum() == 161


def test_counts_with_no_date_are_left_out_and_said_to_be(layout):
    result = layout("outbreak count-with-no-date.csv")
    assert result.summary[2:] == (14, 173) and "7 cases with no date" in result.said
    weeks = ("2024-W45", "2024-W46", "2024-W47", "NA")
    text = "place,week,n" + "".join(
        f" / {p},{w},{9 - n}" for p in "XY" for n, w in enumerate(weeks)
    )
    result = layout("seasonal a.csv", a=text)
    assert result.summary[2:] == (6, 48) and "12 cases with no date" in result.said


def test_a_date_left_empty_among_the_others_is_refused(check):
    text = "date,cases / 2031-01-06,3 / ,9 / 2031-01-08,4 / 2031-01-09,2"
    assert "row 3, column 'date'" in check("outbreak a.csv", a=text).said


def test_spellings_of_one_place_are_one_place(layout):
    result = layout("seasonal place-with-a-full-stop.csv")
    assert result.table["location"].value_counts().to_dict() == {"California": 14, "Oregon": 14}
    assert "'California.'" in result.said
    assert (
        layout("outbreak place-with-a-full-stop.csv --where location=California").summary[2] == 14
    )
    spellings = (
        "Baden-Württemberg",
        "Baden Wurttemberg",
        "Baden-Württemberg*",
        "Baden-Württemberg",
    )
    text = "week,place,n" + "".join(f" / 2024-W4{n},{p},{9 - n}" for n, p in enumerate(spellings))
    assert layout("seasonal a.csv", a=text).column("location") == [spellings[0]] * 4


def test_spellings_of_one_place_are_one_group_of_a_batch():
    path = FIXTURES / "layouts" / "place-with-a-full-stop-simulated.csv"
    _, jobs = jobs_by(resolve_study("seasonal", path), "location", 1)
    assert {name: len(job.design.tables["counts"]) for name, job in jobs.items()} == {
        "California": 14,
        "Oregon": 14,
    }
