import csv
import datetime
import io

import numpy as np
import pandas as pd
import pytest

from flustan.tables.files.writing import escape, unescape, write_csv


def written(frame, **options):
    stream = io.StringIO()
    write_csv(frame, stream, **options)
    return stream.getvalue()


def test_each_kind_of_cell_has_one_spelling():
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["1918-07-06", None]),
            "day": [datetime.date(2009, 5, 1), None],
            "n": [12_000_000_000.0, np.nan],
            "x": [0.1, -np.inf],
            "k": pd.array([None, 3], dtype="Int64"),
            "ok": [True, False],
            "p[a,b]": ["06", 'say "é"'],
            "mixed": [2.0, "NA"],
        }
    )
    assert written(frame) == (
        'date,day,n,x,k,ok,"p[a,b]",mixed\n'
        "1918-07-06,2009-05-01,12000000000,0.1,,TRUE,06,2\n"
        ',,,-Inf,3,FALSE,"say ""é""",NA\n'
    )


def test_floats_come_back_exactly():
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-300, 300, 2000)
    assert [float(line) for line in written(pd.DataFrame({"x": values})).split()[1:]] == [*values]


def test_digits_round_as_printf_does_but_spare_whole_numbers():
    rng = np.random.default_rng(2)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-40, 8, 2000)
    lines = written(pd.DataFrame({"x": [*values, 1234567.0, 0.0]}), digits=4).split()[1:]
    assert [*map(float, lines)] == [*(float(f"{value:.4g}") for value in values), 1234567, 0]


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", " =1", "'=1", "-1+2"])
def test_formulas_are_escaped_in_cells_and_headers(label):
    header, row = csv.reader(io.StringIO(written(pd.DataFrame({label: [label]}))))
    assert header == row == ["'" + label]
    assert unescape(row[0]) == label


@pytest.mark.parametrize("label", ["65+", "<10", "5-14", "'s-Hertogenbosch", "-3", "a=b"])
def test_other_labels_stay_as_typed(label):
    assert escape(label) == unescape(label) == label


@pytest.mark.parametrize("label", ["a;=1+1", "a\t=1+1", "a\r=1+1"])
def test_a_cell_that_a_spreadsheet_would_split_is_quoted(label):
    assert written(pd.DataFrame({"x": [label], "n": [2]})).endswith(f'"{label}","2"\n')


def test_a_file_is_utf8_with_unix_line_ends(tmp_path):
    write_csv(pd.DataFrame({"city": ["Zürich", None]}, index=[7, 8]), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == 'city\nZürich\n""\n'.encode()
