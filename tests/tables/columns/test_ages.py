import pytest

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import age_groups, ages_as_rows, by_age
from flustan.tables.columns.bands import Band, bands_of

USUAL = ["0-4", "5-14", "15-64", "65+"]


@pytest.mark.parametrize(
    "cells",
    [
        "0-4|5-14|15-64|65+",
        "<5|5 to 14|15 – 64 years|65 and over",
        "Under 5|May-14|15-64|>=65",
        "00-04|14-May|15-64|>64",
        "0-4|14. Mai|15-64|>65",
        "≤4|2014-05-01|15-64|≥65",
        "0-4|5/14/2024|15-64|65 plus",
        "0-4|41760|15-64|65-",
        "0-5|5-15|15-65|65+",
        "[0,5)|[5,15)|[15,65)|[65,Inf)",
        "A00..04|A05-A14|A15..64|A65+",
        "Y_LT5|Y5-14|Y15-64|Y_GE65",
        "age_0_4|5y-14y|Ages 15-64|65-120",
        "6m-4y|5-<15|15 bis 64 Jahre|65 ans et plus",
    ],
)
def test_every_spelling_of_the_same_bands_gives_the_same_groups(column_of, cells):
    assert age_groups(column_of(*cells.split("|")), "x").tolist() == USUAL


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("0|01-Apr|9-May|Oct-14|15+", {}, "<1|1-4|5-9|10-14|15+"),
        ("0-4|2024-05-01|25+", {}, "0-4|5-24|25+"),
        ("<1|2024-05-01|6+", {}, "<1|1-5|6+"),
        ("3|19.9|20|8 months|90+|64", {}, "0-19|0-19|20-39|0-19|65+|40-64"),
        ("3|17|70", {"age_groups": "0,5,65"}, "0-4|5-64|65+"),
        ("0-4|5-14|15-64|65+", {"age_groups": ["0-14", "15+"]}, "0-14|0-14|15+|15+"),
    ],
)
def test_ages_are_judged_with_their_neighbours_and_read_back(column_of, cells, options, expected):
    groups = age_groups(column_of(*cells.split("|"), **options), "x").tolist()
    assert groups == expected.split("|")
    assert age_groups(column_of(*groups), "x").tolist() == groups


def test_groups_are_ordered_by_age_and_give_their_bounds(column_of):
    groups = age_groups(column_of("65+", "5-14", "", "unknown", "0-4"), "x")
    assert bands_of(groups.cat.categories) == [Band(0, 4), Band(5, 14), Band(65)]
    assert groups.isna().tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("0-4|children", {}, "row 3.*'children' is not an age"),
        ("30|999|41", {}, "'999'.*--missing"),
        ("30|-1|41", {}, "'-1' is not an age"),
        ("0-19|15-64", {}, "'15-64' overlaps the age group '0-19'"),
        ("2024-05-01|65+", {}, "1-5 or 5-24"),
        ("0-4|5-24", {"age_groups": "0-14,15+"}, "'5-24' does not fall within"),
        ("0-4|5-24", {"age_groups": "0-14,10+"}, "overlap"),
        ("|".join(f"{a}-{a + 3}" for a in range(0, 84, 4)), {}, "21 age groups.*limit is 20"),
        ("1|2|3", {"header": "age group"}, "numbers a group"),
    ],
)
def test_doubtful_ages_are_refused(column_of, cells, options, message):
    table = column_of(*cells.split("|"), **options)
    with pytest.raises(InputError, match=message):
        age_groups(table, table.headers[1])


def test_totals_and_unknown_ages_are_left_out_with_a_note(table_of):
    table, ages = by_age(table_of("day,age,n / 1,0-4,1 / 1,Total,9 / 1,5+,2 / 1,unknown,6"))
    assert (table.cells["n"].tolist(), ages.tolist()) == (["1", "2"], ["0-4", "5+"])
    assert "'Total'" in table.notes[0]
    assert "1 row of unknown age" in table.notes[1]


@pytest.mark.parametrize("text", ["day,n / 1,1", "day,age,n / 1,all ages,1", "day,age,n / 1,,1"])
def test_a_table_without_ages_has_one_group(table_of, text):
    assert by_age(table_of(text))[1].tolist() == ["all"]


@pytest.mark.parametrize(
    "headers",
    ["0-4,5-14,Total", "ILI <5,ILI 5-14,ili", "ili_0_4,5-14 cases,x", "X0.4,May-14,note"],
)
def test_age_groups_as_columns_become_rows(table_of, headers):
    table = ages_as_rows(table_of(f"week,{headers} / 1,3,4,7 / 2,5,6,11"), "ili", "covered")
    assert table.cells[["week", "age", "ili"]].to_numpy().tolist() == [
        ["1", "0-4", "3"],
        ["2", "0-4", "5"],
        ["1", "5-14", "4"],
        ["2", "5-14", "6"],
    ]


def test_a_refusal_in_a_wide_table_names_the_files_own_cell(table_of):
    table = ages_as_rows(table_of("week,0-4,5+ / 1,3,4 / 2,5,-6"), "ili")
    with pytest.raises(InputError, match=r"row 3, column '5\+': '-6'"):
        numerals.counts(table, "ili")
