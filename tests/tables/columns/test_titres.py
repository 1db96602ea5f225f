import math

import pandas as pd
import pytest

from flustan.messages.errors import InputError
from flustan.tables.columns.dates import dates
from flustan.tables.columns.rounds import rounds_as_rows, titre_columns
from flustan.tables.columns.titres import titres
from flustan.tables.options import Reading
from flustan.tables.source import open_table

SPELLINGS = {
    "<10": ((0, 0), "<10|<1:10|< 10|1:<10|neg|Negative|5|0|7.07|undetectable"),
    "10": ((1, 1), "10|1:10|01:10|10-Jan|01-Oct|14.1|15|0.048611111"),
    "20": ((2, 2), "01:20|1:20:00 AM|Jan-20|28,28|28.284|30"),
    "40": ((3, 3), "40|40.0|1:40|1/40|1 : 40|1 in 40|Jan-40|1940-01-01|0.025|39.9999|4.0E+01"),
    "80": ((4, 4), "1:80|02:20|02:20:00|0.097222222|113"),
    "1280": ((8, 8), "1280|1,280|1.280|1:1280|1:1,280|22:20|10:20:00 PM"),
    "20480": ((12, 12), "20480"),
    "<20": ((0, 1), "<20|<=10|≤1:10"),
    ">=1280": ((8, math.inf), ">=1280|≥1280|>640|>1:640|1280+"),
    "20 to 40": ((2, 3), "20-40"),
}


@pytest.mark.parametrize("tidy", SPELLINGS)
def test_every_spelling_gives_its_levels_and_the_tidy_one_reads_back(column_of, tidy):
    levels, cells = SPELLINGS[tidy]
    found = titres(column_of("160", *cells.split("|"), tidy), "x").iloc[1:]
    assert found.to_numpy().tolist() == [[*levels, tidy]] * len(found)


@pytest.mark.parametrize("cell", ["9999", "999", "99", "888", "-1", "Positive", "3:15", "0.3"])
def test_codes_are_refused_until_named(column_of, cell):
    with pytest.raises(InputError, match=f"row 3.*'{cell}'.*--missing.{cell}"):
        titres(column_of("40", cell), "x")
    assert titres(column_of("40", cell, missing=cell), "x")["low"].isna().tolist() == [False, True]


def test_logarithms_are_not_taken_for_undetectable_titres(column_of):
    with pytest.raises(InputError, match="logarithms"):
        titres(column_of("0", "3", "5", "10"), "x")


def test_a_series_from_one_in_eight_keeps_its_rises(column_of):
    table = column_of("<8", "4", "8", "16", "32", ">=1024")
    assert titres(table, "x")["low"].tolist() == [0, 0, 1, 2, 3, 8]
    assert "32 counts as 40" in table.notes[0]


def test_a_date_and_titre_for_each_round_become_rows(table_of):
    table = rounds_as_rows(
        table_of("id,age,Date 1,Titer 1,date_2,titre_2 / a,30,2009-07-04,<10,2009-12-01,80")
    )
    assert table.cells[["age", "round", "date", "titre"]].to_numpy().tolist() == [
        ["30", "1", "2009-07-04", "<10"],
        ["30", "2", "2009-12-01", "80"],
    ]


def test_a_round_without_its_date_is_refused(table_of):
    table = table_of("date_pre,titre_pre,titre_post / 2009-07-04,<10,80")
    assert titre_columns(table) == {"pre": "titre_pre", "post": "titre_post"}
    with pytest.raises(InputError, match="--column date_post="):
        rounds_as_rows(table)


def test_kiddivax_spellings_match_their_published_counts(external):
    path = external("serology/messy-titres-kiddivax-pilot.csv")
    table = open_table(path, "sera", Reading(missing=["9999", "Positive", "PositiveOne"]))
    low = pd.concat([titres(table, header)["low"] for header in table.headers[6:]])
    assert ((low > 0).sum(), (low == 0).sum(), low.isna().sum()) == (2123, 1075 + 304, 1298)


def test_kiddivax_rounds_find_their_dates(external):
    path = external("serology/messy-titres-kiddivax-pilot.csv")
    column = {"titre_pre": "sh1.pre", "titre_post": "sh1.posts"}
    table = rounds_as_rows(open_table(path, "sera", Reading(column=column, missing="612/2008")))
    plain = pd.read_csv(path, na_values="612/2008")
    expected = pd.to_datetime(pd.concat([plain["date.pre"], plain["date.posts"]]), dayfirst=True)
    assert dates(table, "date").dropna().tolist() == expected.dropna().tolist()
