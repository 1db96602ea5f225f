import bz2
import csv
import datetime
import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import DATA, FIXTURES, cli_process

from flustan.messages.errors import InputError
from flustan.tables.accounting import check_options_used
from flustan.tables.columns.titres import titres
from flustan.tables.limits import MAX_BYTES, MAX_ROWS
from flustan.tables.options import Reading
from flustan.tables.source import open_table


def rows(table):
    return [table.headers, *table.cells.to_numpy().tolist()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    return book


def as_bytes(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "Flu, by day / Country:,Italy / Year,2020 / Exported,2024-03-05 /  / day,n / 1,3 / 2,4",
        "day,n / -,people / Total,7 / 1,3 / , / 2,4",
        "day,n / 1,3 / 2,4 / Total,7 /  / Source: the ministry, 2020 / * provisional",
        "day,n / 1,3 / \ufeffday,n / 2,4",
        "sep=; / day;n; / 1;3; / 2;4; / ;;",
        '"day" , "n" / "1" , "3" / "2" , "4"',
        "```text / | day | n | / |---|---:| / | 1 | 3 | / | 2 | 4 | / ```",
        "day   n / 1     3 / 2     4",
        "When,How many / day,n / 1,3 / 2,4",
    ],
)
def test_the_table_is_found_among_titles_units_totals_and_notes(table_of, text):
    assert rows(table_of(text)) == [["day", "n"], ["1", "3"], ["2", "4"]]


@pytest.mark.parametrize(
    "text",
    [
        "titre_pre,titre_post / neg,neg / <10,40",
        "age,week,n / total,1,5 / 0-4,1,2 / total,2,6 / 0-4,2,1 / total,3,2",
        "age,week,n / total,1,5 / total,2,6",
        "day,n / 1,3 / *2,4",
        "date,n / 4 Jan 2020,3 / 5 Jan 2020,",
        "origin,destination / New York,Los Angeles / Los Angeles,New York",
        "foo,bar / x,1 / y,2",
        "onset,result,kind / 2020-01-01,positive,cases / 2020-01-02,positive,cases",
    ],
)
def test_data_is_never_taken_for_a_header_units_a_total_or_a_note(table_of, text):
    assert rows(table_of(text)) == [line.split(",") for line in text.split(" / ")]


def test_rows_keep_the_files_numbers_and_notes_name_nobody(table_of):
    table = table_of('Title /  / name,onset / "A\nB",1 /  / C,2 / Jane Doe')
    assert table.cells.index.tolist() == [4, 6]
    assert "row 7 is left out as a note" in table.notes[1]
    assert "Jane" not in " ".join(table.notes)


@pytest.mark.parametrize(
    ("word", "encoding", "options"),
    [
        ("Fälle", "cp1252", {}),
        ("Fälle", "utf-16-le", {}),
        ("Fälle", "utf-32", {}),
        ("Fälle", "utf-8", {"encoding": "cp1251"}),
        ("Fälle", "mac_roman", {"encoding": "mac_roman"}),
        ("Zachorowań", "cp1250", {}),
        ("Случаи", "cp1251", {"encoding": "cp1251"}),
        ("患者数", "cp932", {}),
    ],
)
def test_encodings(table_of, word, encoding, options):
    assert table_of(f"day,{word}\r\n1,3\r\n".encode(encoding), **options).headers[1] == word


@pytest.mark.parametrize("word", ["Fälle", "Genève", "São Paulo", "Thüringen", "Año", "0–4"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_one_accent_after_many_figures_is_read_right(table_of, word, encoding):
    text = "date,place,n\r\n" + "2024-01-05,Bern,17\r\n" * 20_000 + f"2024-01-05,{word},3\r\n"
    assert table_of(text.encode(encoding)).cells["place"].iloc[-1] == word


def test_labels_that_look_alike_are_alike(table_of):
    text = "city,n\nSão Paulo,1\nSa\u0303o\xa0Paulo,2\n".encode()
    table = table_of(text, where={"city": "São Paulo"})
    assert table.text("city").tolist() == ["São Paulo"] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("day,n", "no rows of data"),
        ("day,n / 1,3 / 2,1,234", r"row 3.*3 cells.*\"1,234\""),
        ("day,n,note / 1,3, / 2,1,234,", "row 3.*4 cells"),
        ("day,n, / 1,3 / 2,1,234", "row 3.*3 cells"),
        ('day,n / 1,"3 / 2,4', "row 2: a quotation mark"),
        ('day,ward,n / 1,A,3 / 2,",4 / 3,",5', "row 3: a quotation mark"),
        ("a,b / 1,2 / 3,4 /  / day,cases / 1,5", "data above it"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"day": 1}]', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack"),
        (bz2.compress(b"day,n\n1,3\n")[:-6], "cut short"),
        (gzip.compress(b"day,n\n1,3\n", mtime=0)[:-6], "cut short"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xff\xfed\x00a", "not valid utf-16"),
        ("," * 40_000 + "x", "limits"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_not_a_table_is_refused_with_its_cause(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content)


def test_a_gzip_file_reads_as_its_table_and_the_limit_holds_unpacked(table_of, monkeypatch):
    text = "day;Fälle\n" + "1;3\n" * 1000
    packed = gzip.compress(text.encode("cp1252"))
    assert rows(table_of(packed)) == rows(table_of(text))
    monkeypatch.setattr("flustan.tables.limits.MAX_BYTES", 2 * len(packed))
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        table_of(packed)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits a process's memory")
def test_the_longest_line_list_is_read_in_4_gb_and_a_longer_one_refused(saved):
    import resource

    days = "".join(f"{day:%Y-%m-%d}\n" for day in pd.date_range("2020-01-01", periods=100)).encode()

    def checked(rows):
        path = saved(gzip.compress(b"onset\n" + days * (rows // 100), 1), "big.csv.gz")
        return cli_process(
            *("check", "outbreak", path, "--line-list"),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000,) * 2),
        )

    assert checked(MAX_ROWS - 100).stdout.splitlines()[-1] == f"2020-04-09,{MAX_ROWS // 100 - 1}"
    refused = checked(44_500_000)
    assert refused.returncode == 2 and "is over the limit of 300 MB" in refused.stderr


def test_a_small_parquet_file_of_much_text_is_refused(saved):
    labels = pd.Categorical.from_codes(np.zeros(400_000, int), ["x" * 1000])
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        open_table(saved(pd.DataFrame({"a": labels}).to_parquet()), "cases", Reading())


def test_paths_that_hold_no_table(saved, tmp_path):
    with saved(b"", "large.csv").open("wb") as large:
        large.truncate(MAX_BYTES + 1_000_000)
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("ILINet.csv", "")
    for name, message in {
        "large.csv": "is over the limit of",
        "larg.csv": "Did you mean 'large.csv'",
        "download.zip": r"download.zip \(ILINet.csv\) is empty",
        ".": "is a folder",
    }.items():
        with pytest.raises(InputError, match=message):
            open_table(tmp_path / name, "cases", Reading())


def test_a_workbooks_one_sheet_of_data_is_found_and_others_are_asked_for(table_of):
    data, other = [["day", "n"], [1, 3.0], [2, 4]], [["day", "n"], [1, 9], [2, 8]]
    assert rows(table_of(as_bytes(workbook(About=[["Read me"]], Data=data))))[1] == ["1", "3"]
    assert rows(table_of(as_bytes(workbook(A=other, Cases=data))))[1] == ["1", "3"]
    both = as_bytes(workbook(A=data, B=other))
    assert rows(table_of(both, sheet="b"))[1] == ["1", "9"]
    with pytest.raises(InputError, match="--sheet A or --sheet B"):
        table_of(both)


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks_read_as_their_csv_does(suffix):
    files = FIXTURES / f"boarding-school-1978.{suffix}", DATA / "boarding-school-1978.csv"
    book, plain = (rows(open_table(file, "cases", Reading())) for file in files)
    assert book == plain


def test_a_workbooks_times_are_titres_again(table_of):
    times = [[datetime.time(1, 20)], [datetime.timedelta(minutes=60 + 2560)], [1.5e2]]
    table = table_of(as_bytes(workbook(A=[["titre"], *times])))
    assert titres(table, "titre")["label"].tolist() == ["20", "2560", "80"]


def test_a_stray_cell_far_away_is_refused_before_it_fills_memory(table_of):
    book = workbook(A=[["day", "n"], [1, 3]])
    book["A"]["XFD50000"].number_format = "0.00"
    assert rows(table_of(as_bytes(book)))[1] == ["1", "3"]
    book["A"]["XFD50000"] = "x"
    with pytest.raises(InputError, match="stray cell"):
        table_of(as_bytes(book))


def test_a_dataframes_types_and_index_become_text():
    frame = pd.DataFrame(
        {
            "n": pd.array([1, None], "Int64"),
            "rate": np.array([0.1, 2], "float32"),
            "code": pd.Categorical(["06", "NA"]),
            7: [[1], None],
        },
        pd.date_range("2020-03-01", periods=2, tz="America/New_York"),
    )
    assert rows(open_table(frame, "cases", Reading())) == [
        ["date", "n", "rate", "code", "7"],
        ["2020-03-01", "1", "0.1", "06", "[1]"],
        ["2020-03-02", "", "2", "NA", ""],
    ]


def test_an_option_may_concern_one_table_but_must_fit_some(saved):
    reading = Reading(column={"swabs.week": "KW"}, where={"ili.area": "B"})
    path = saved("KW,week,area / 1,2,A / 3,4,B")
    ili, swabs = (open_table(path, role, reading) for role in ("ili", "swabs"))
    assert (ili.find("week"), len(ili.cells)) == ("week", 1)
    assert (swabs.find("week"), len(swabs.cells)) == ("KW", 2)
    check_options_used(reading, [ili, swabs])
    with pytest.raises(InputError, match=r"--where ili\.area=B"):
        check_options_used(reading, [swabs])


@pytest.mark.parametrize(("header", "found"), [("CASES (n)", True), ("cases (per 1,000)", False)])
def test_only_a_harmless_unit_is_ignored_in_a_header(column_of, header, found):
    assert column_of("1", header=header).has("cases") == found


@pytest.mark.parametrize("odd", ['"plain"', '"a, ""b"" ,c"', '"two\nlines"'])
def test_a_file_read_in_many_blocks_matches_the_csv_module(table_of, monkeypatch, odd):
    monkeypatch.setattr("flustan.tables.files.delimited._BLOCK", 300)
    lines = [f'{n},"x{n}",{odd if n == 400 else ""}' if n % 7 else "" for n in range(1200)]
    text = "\n".join(["day,name,note", *lines])
    expected = {n: row for n, row in enumerate(csv.reader(io.StringIO(text)), 1) if row and n > 1}
    table = table_of(text)
    assert dict(zip(table.cells.index, rows(table)[1:], strict=True)) == expected
