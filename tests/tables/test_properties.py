"""A table in any supported form reads back the same, and any bytes give a table or a refusal."""

import contextlib
import csv
import datetime
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from flustan.messages.errors import InputError
from flustan.models.mixing.build import read_mixing
from flustan.models.mixing.options import MixingSettings
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import by_age
from flustan.tables.columns.dates import dates
from flustan.tables.columns.rounds import rounds_as_rows
from flustan.tables.columns.titres import titres
from flustan.tables.counts.curve import read_curve
from flustan.tables.files.writing import write_csv
from flustan.tables.options import Reading
from flustan.tables.sentinel.ili import read_ili
from flustan.tables.sentinel.swabs import read_swabs
from flustan.tables.source import open_table


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


DATE_FORMS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%d %b %Y": None,
    "%B %d, %Y": None,
    "%Y-%m-%dT08:30:00": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
}
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]


@dataclass
class Form:
    container: str
    separator: str
    encoding: str
    line_end: str
    quoting: int
    date: str
    marks: tuple[str, str]
    case: str
    titled: bool
    footed: bool
    order: int

    def text(self, value):
        if isinstance(value, datetime.date):
            return value.strftime(self.date)
        if isinstance(value, int | float):
            return f"{value:,}".translate({ord("."): self.marks[0], ord(","): self.marks[1]})
        return value or ""

    def saved(self, headers, rows):
        """The bytes of a file that holds these rows, in any order of rows and columns."""
        rng = np.random.default_rng(self.order)
        across = rng.permutation(len(headers))
        headers = [getattr(headers[at], self.case)() for at in across]
        rows = [[rows[row][at] for at in across] for row in rng.permutation(len(rows))]
        if self.container == "parquet":
            return pd.DataFrame(rows, columns=headers).to_parquet()
        grid = [
            *[["Grippe à Zürich, 1918"], ["Exported", "2024-03-05"], []] * self.titled,
            *[headers, rows[0], [], *rows[1:]],
            *[["Total", 5], [], ["Source: the city's archive"]] * self.footed,
        ]
        if self.container == "xlsx":
            book = openpyxl.Workbook()
            for row in grid:
                book.active.append(row)
            book.save(stream := io.BytesIO())
            return stream.getvalue()
        writer = csv.writer(
            text := io.StringIO(),
            delimiter=self.separator,
            lineterminator=self.line_end,
            quoting=self.quoting,
        )
        writer.writerows([[self.text(value) for value in row] for row in grid])
        return text.getvalue().encode(self.encoding)

    def settled(self):
        decimal = "point" if self.marks[0] == "." or self.container != "text" else "comma"
        return Reading(cumulative=False, date_order=DATE_FORMS[self.date], decimal=decimal)


forms = st.builds(
    Form,
    st.sampled_from(["text"] * 6 + ["xlsx", "parquet"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(list(DATE_FORMS)),
    st.sampled_from(MARKS),
    st.sampled_from(["lower", "upper", "title"]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 1000),
)
first_days = st.dates(datetime.date(1901, 1, 1), datetime.date(2040, 1, 1))
counts = st.integers(0, 30) | st.integers(0, 200_000).map(lambda n: 10 * n)
rates = st.integers(0, 10**7).map(lambda n: n / 100)


def read_or_asked(read, form):
    """The result under the flags that settle the form. Without them: the same, or a question."""
    result = read(form.settled())
    try:
        pd.testing.assert_frame_equal(read(Reading(cumulative=False)), result)
    except InputError as error:
        assert "--date-order" in str(error) or "--decimal" in str(error)
    return result


@pytest.mark.slow
@seeded(120)
@given(forms, first_days, st.sampled_from([1, 7]), st.booleans(), st.data())
def test_a_curve_reads_back_from_any_form(saved, form, first, step, fractions, data):
    number = rates if fractions else counts
    values = data.draw(st.lists(number, min_size=2, max_size=2)) + data.draw(
        st.lists(st.none() | number, max_size=25)
    )
    days = [first + datetime.timedelta(step * at) for at in range(len(values))]
    rows = [[day, value, "Zürich; 1"] for day, value in zip(days, values, strict=True)]
    path = saved(form.saved(["date", "new cases", "place"], rows))
    frame = read_or_asked(
        lambda reading: read_curve(path, reading, per=1e5 if fractions else None).frame, form
    )
    assert frame["date"].dt.date.tolist() == days
    np.testing.assert_array_equal(frame["cases"], np.array(values, dtype=float))


@pytest.mark.slow
@seeded(40)
@given(
    forms, first_days, st.lists(st.tuples(counts, counts), min_size=1, max_size=8), st.booleans()
)
def test_ili_reads_back_with_ages_as_rows_or_columns(saved, form, first, weeks, wide):
    rows = [[first + datetime.timedelta(7 * at), *pair] for at, pair in enumerate(weeks)]
    long = [
        [day, age, n] for day, *pair in rows for age, n in zip(["0-4", "5+"], pair, strict=True)
    ]
    table = (["week", "under 5", "5+"], rows) if wide else (["week", "age group", "ili"], long)
    path = saved(form.saved(*table))
    frame = read_or_asked(lambda reading: read_ili(path, reading).frame, form)
    assert frame.assign(week=frame["week"].dt.date).to_numpy().tolist() == long


labels = st.text("=+-@'\",;\t\n|#*() aé中06", min_size=1, max_size=6).filter(
    lambda t: t == t.strip()
)


@seeded(100)
@given(st.lists(st.tuples(labels, st.floats(allow_infinity=False)), min_size=1, max_size=6))
def test_labels_and_floats_that_we_write_read_back(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=["city", "latitude"]).assign(population=7)
    write_csv(frame, tmp_path / "tidy.csv")
    table = open_table(tmp_path / "tidy.csv", "cities", Reading())
    assert table.text("city").tolist() == frame["city"].tolist()
    np.testing.assert_array_equal(numerals.numbers(table, "latitude"), frame["latitude"])


def read_sera(path, reading):
    table, _ = by_age(rounds_as_rows(open_table(path, "sera", reading)))
    return dates(table, table.require("date")), titres(table, table.require("titre"))


def read_swabs_of_2018(path, reading):
    ili = read_ili(pd.DataFrame({"week": ["2018-W01", "2018-W09"], "ili": 1}), Reading())
    return read_swabs(path, reading, ili=ili)


def mixing_reader(role):
    def read(path, reading):
        given = {"population": 100, "weights": [1, 1], "year": 2009}
        return read_mixing(["0-4", "5+"], {role: path}, MixingSettings(), reading, **given)

    return read


SAMPLES = {
    "date,cases\n2020-01-01,3\n2020-01-02,9\n2020-01-03,4\n": read_curve,
    "year,week,n\n2020,52,3\n2020,53,9\n2021,1,4\n": read_curve,
    "id,onset,age\n1,13/01/2020,3\n2,15/01/2020,9\n3,15/01/2020,4\n": read_curve,
    "week,age,ili,covered\n2018-W01,0-4,3,90\n2018-W01,5+,9,80\n2018-W02,5+,4,70\n": read_ili,
    "season,week,0-4,5+\n2017-18,52,3,1\n2017-18,1,2,4\n": read_ili,
    "week,tested,A,B\n2018-W01,9,3,1\n2018-W02,8,2,0\n": read_swabs_of_2018,
    "age,date_1,titre_1,date_2,titre_2\n34,2009-07-04,<10,2009-12-01,1:80\n": read_sera,
    "age,population\n0-4,10\n5-64,80\n65+,10\n": mixing_reader("ages"),
    "age,0-4,5+\n0-4,1,2\n5+,2,3\n": mixing_reader("contacts"),
}
PIECES = [bytes([byte]) for byte in b",;\t\n\r\"' -.:/+<019e\x00\xff\xe4"]
PIECES += "NA Total all unknown May-14 W53 9999 1e400 ² ٣ age date".encode().split()


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        piece = PIECES[rng.integers(len(PIECES))] if rng.random() < 0.7 else b""
        data[at : at + rng.choice([0, 1, 2, 10])] = piece
    return bytes(data)


def outcome(reader, path):
    try:
        reader(path, Reading())
    except InputError as error:
        assert "\n" not in str(error) and len(str(error)) < 3000
        return "refused"
    return "read"


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda text: text.split("\n")[0])
def test_a_damaged_table_is_read_or_refused(saved, sample):
    rng = np.random.default_rng(8)
    outcomes = {outcome(SAMPLES[sample], saved(damaged(sample.encode(), rng))) for _ in range(60)}
    assert outcome(SAMPLES[sample], saved(sample.encode())) == "read"
    assert "refused" in outcomes


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_a_damaged_binary_file_is_read_or_refused(saved, write):
    write(pd.DataFrame({"day": [1, 2, 3], "cases": [3, 9, 4]}), stream := io.BytesIO())
    rng = np.random.default_rng(9)
    outcomes = {outcome(read_curve, saved(damaged(stream.getvalue(), rng))) for _ in range(60)}
    assert "refused" in outcomes


@seeded(200)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join))
def test_any_bytes_give_a_table_or_a_refusal(saved, data):
    with contextlib.suppress(InputError):
        table = open_table(saved(data), "cases", Reading())
        assert len(table.cells) and table.cells.index.is_unique and table.cells.columns.is_unique
    outcome(read_curve, saved(data))
