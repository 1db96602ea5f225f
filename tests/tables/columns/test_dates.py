import pandas as pd
import pytest

from flustan.messages.errors import InputError
from flustan.tables.columns.dates import dates


@pytest.mark.parametrize(
    "cell",
    [
        "2009-05-31",
        "2009/5/31",
        "20090531",
        "2009-05-31T23:30:00+02:00",
        "2009-05-31 00:00:00",
        "31/05/2009",
        "5/31/2009 1:05 PM",
        "31.05.09",
        "31 May 2009",
        "31-May-09",
        "31may2009",
        "May 31st, 2009",
        "31. Mai 2009",
        "Sunday, 31 May 2009",
        "31 de mayo de 2009",
        "2009年5月31日",
        "39964",
        "39964.5",
    ],
)
def test_dates(column_of, cell):
    assert dates(column_of(cell), "x").tolist() == [pd.Timestamp("2009-05-31")]


def test_one_telling_date_settles_its_whole_column(column_of):
    assert dates(column_of("01/02/2020", "13/02/2020"), "x").dt.month.tolist() == [2, 2]
    assert dates(column_of("01/02/2020", "01/13/2020"), "x").dt.month.tolist() == [1, 1]
    assert dates(column_of("01/02/2020", date_order="mdy"), "x").dt.month.tolist() == [1]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ("01/02/2020|02/02/2020", {}, r"2020-02-01 \(--date-order dmy\) or 2020-01-02"),
        ("20-02-13|20-02-14", {}, "--date-order ymd"),
        ("13/02/2020|14/02/2020|02/15/2020", {}, "row 4.*day first, like the rest"),
        ("1/2/2020|2/2/2020|3/2/2020|2/14/2020", {"date_order": "dmy"}, "row 5.*day first"),
        ("2020-11-02|2020-12-02|13/02/2020", {}, "day and month swapped"),
        ("2021-02-29", {}, "not a date"),
        ("31 May", {}, "with its year"),
        ("18262", {}, "not a date"),
    ],
)
def test_doubtful_dates_are_refused(column_of, cells, options, message):
    with pytest.raises(InputError, match=message):
        dates(column_of(*cells.split("|"), **options), "x")
