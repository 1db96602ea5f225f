"""Archives, and the files of R, Stata, SPSS and SAS. write.R made those, apart from flustan."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES

import flustan
from flustan.messages.errors import InputError
from flustan.tables.options import Reading
from flustan.tables.source import open_table

FILES = FIXTURES / "files"
CURVE = b"day,cases\n1,3\n2,9\n3,4\n"


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", ".", -1) if "/" not in name else name, data)
    return stream.getvalue()


def cases_of(path, **options):
    return flustan.check("outbreak", path, **options)["cases"]


@pytest.mark.parametrize(
    "name",
    [
        *[
            f"curve{kind}-simulated.rds"
            for kind in ("", "-text", "-zoned", "-no-zone", "-strptime")
        ],
        *["curve-simulated.txt", "list-simulated.rda", "incidence-simulated.rds"],
    ],
)
def test_rs_curves_keep_their_dates_and_their_gaps(name):
    cases = cases_of(FILES / name)
    assert cases["date"].tolist() == list(pd.date_range("2031-01-06", periods=7))
    assert cases["cases"].fillna(-1).tolist() == [2, 5, -1, 19, 14, 6, 1]


def test_a_bare_vector_is_a_curve_by_day():
    assert cases_of(FILES / "vectors-simulated.rda").dropna().sum().tolist() == [25, 47]


def test_each_table_of_a_study_is_found_in_one_workspace():
    path = FILES / "study-simulated.RData"
    tables = flustan.check("serology", path, contacts=path, ages=path)
    assert tables["sera"]["titre"].tolist() == ["<10", "20", "80"]
    assert tables["ages"]["population"].tolist() == [300, 700]
    np.testing.assert_allclose(tables["contacts"].iloc[:, 1:], [[7, 3.5], [1.5, 5]])


def test_epiestims_school_outbreak_has_its_published_total(external):
    cases = cases_of(external("outbreak/Flu2009.rda"))["cases"]
    assert (len(cases), cases.sum()) == (32, 129)


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "sas7bdat"])
def test_stata_spss_and_sas_give_labels_and_dates(suffix):
    path = FILES / f"pairs-simulated.{suffix}"
    pairs = flustan.check("attack-rate", path)["pairs"]
    assert pairs.to_numpy().tolist() == [["0-19", 2, 1], ["20+", 1, 1]]
    assert open_table(path, "sera", Reading()).cells["bled"].iloc[-1] == "2031-01-09"


def test_a_labelled_code_among_counts_is_no_count(tmp_path):
    frame = pd.DataFrame({"day": [1, 2, 3, 4], "cases": [3, 99, 0, 4]})
    labels = {"cases": {99: "refused", 0: "none"}}
    frame.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    with pytest.raises(InputError, match="--missing refused"):
        cases_of(tmp_path / "a.dta")
    assert cases_of(tmp_path / "a.dta", missing="refused")["cases"].dropna().tolist() == [3, 0, 4]


@pytest.mark.parametrize(
    "pack",
    [
        *[gzip.compress, bz2.compress, lzma.compress],
        lambda data: zipped(a_csv=data),
        lambda data: zipped(a_csv_gz=gzip.compress(data)),
        lambda data: zipped(README_txt=b"About the data", x_png=b"\x89PNG\0\0", a_csv=data),
        lambda data: zipped(**{"__MACOSX/._a.csv": b"\0\5", "folder/a.csv": data}),
        lambda data: zipped(people_csv=b"age,population\n0-4,9\n5+,99\n", a_csv=data),
    ],
)
def test_a_packed_table_reads_as_it_is_and_the_limit_holds_unpacked(saved, monkeypatch, pack):
    path = saved(pack(CURVE + b"\n" * 5000))
    assert cases_of(path)["cases"].tolist() == [3, 9, 4]
    monkeypatch.setattr("flustan.tables.limits.MAX_BYTES", 4000)
    with pytest.raises(InputError, match="unpacked, is over the limit"):
        cases_of(path)


def test_the_limit_holds_for_an_archives_files_together_and_for_rs_sequences(saved, monkeypatch):
    with pytest.raises(InputError, match="2,000,000,000 rows"):
        cases_of(FILES / "huge-simulated.rds")
    monkeypatch.setattr("flustan.tables.limits.MAX_BYTES", 4000)
    with pytest.raises(InputError, match="unpacked, is over"):
        cases_of(saved(zipped(a_csv=CURVE + b"\n" * 3000, b_csv=b"\n" * 3000)))


def test_of_several_tables_one_is_asked_for(saved):
    path = saved(zipped(north_csv=CURVE, south_csv=CURVE.replace(b"9", b"8")))
    with pytest.raises(InputError, match=r"--sheet north\.csv or --sheet south\.csv"):
        cases_of(path)
    assert cases_of(path, sheet="south")["cases"].tolist() == [3, 8, 4]
    with pytest.raises(InputError, match=r"Did you mean 'south\.csv'"):
        cases_of(path, sheet="suoth.csv")


def test_a_fault_in_an_archives_table_is_told(saved):
    with pytest.raises(InputError, match=r"\(a\.csv\), row 2: a quotation mark"):
        cases_of(saved(zipped(README_txt=b"About", a_csv=b'day,n\n1,"3\n2,4\n')))


@pytest.mark.slow
@pytest.mark.parametrize("season", ["2012-13", "2017-18"])
def test_cdcs_zip_serves_as_all_its_files(external, saved, season):
    names = ["Clinical_Labs", "Combined_prior_to_2015_16", "Public_Health_Labs"]
    files = [
        external(f"sentinel/{name}.csv") for name in ["ILINet", *(f"WHO_NREVSS_{n}" for n in names)]
    ]
    with zipfile.ZipFile(path := saved(b"", "FluViewPhase2Data.zip"), "w") as archive:
        for file in files:
            archive.write(file, file.name)
    options = {"season": season, "country": "US", "subtype": "all"}
    if season == "2017-18":
        packed = flustan.check("sentinel", path, subtypes=path, **options)
        apart = flustan.check("sentinel", files[0], swabs=files[1], subtypes=files[3], **options)
    else:
        packed = flustan.check("sentinel", path, **options)
        apart = flustan.check("sentinel", files[0], swabs=files[2], **options)
    assert list(packed) == list(apart)
    for role in apart:
        pd.testing.assert_frame_equal(packed[role], apart[role])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "curve-simulated.rds",
        *(f"pairs-simulated.{s}" for s in ("dta", "sav", "xpt", "sas7bdat")),
        "zip",
    ],
)
def test_a_damaged_file_is_read_or_refused(saved, name):
    data = zipped(a_csv=CURVE, b_txt=b"x") if name == "zip" else (FILES / name).read_bytes()
    data = gzip.decompress(data) if name.endswith("rds") else data
    rng, refusals = np.random.default_rng(3), 0
    for trial in range(8 if name.startswith("pairs") else 40):
        broken = bytearray(data[: rng.integers(len(data))] if trial % 4 == 0 else data)
        for at in rng.integers(len(broken) or 1, size=3 * bool(broken)):
            broken[at] = rng.integers(256)
        try:
            open_table(saved(bytes(broken)), "cases", Reading())
        except InputError:
            refusals += 1
    assert refusals


def test_two_columns_of_one_name_in_an_r_file_are_both_kept():
    with pytest.raises(InputError, match=r"'cases \(column 2\)', 'cases \(column 3\)'"):
        cases_of(FILES / "namesakes-simulated.rds")
