import io

import pandas as pd
import pytest
from models.serology.surveys import AGES, DRAFT, STUDY, blank, hong_kong
from support import DATA, cli, design_for, refusal

import flustan
from flustan.messages.errors import InputError
from flustan.models.serology.survey import survey_of


@pytest.fixture
def file(tmp_path):
    def write(text, name="sera.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return write


def survey(sera, **settings):
    design = design_for("serology", sera, **{"start": "2009-05-01", "population": 1e6, **settings})
    return survey_of(design.settings, design.tables)


def test_a_row_for_each_person_becomes_counts_with_nothing_that_identifies_them(file):
    people = file(
        "name,age,date_pre,titre_pre,date_post,titre_post / "
        "Q1,7,2009-06-01,neg,2009-12-01,1:160 / Q2,12,2009-06-01,<10,, / "
        "Q3,70,2009-06-01,40,2009-12-01,>=1280"
    )
    result = cli("check", "serology", people)
    assert result.stdout.splitlines() == [
        "date,age,titre,count",
        "2009-06-01,0-19,<10,2",
        "2009-06-01,65+,40,1",
        "2009-12-01,0-19,160,1",
        "2009-12-01,65+,>=1280,1",
    ]
    assert "1 serum with no titre left out" in result.stderr
    assert "'start' is required" in result.stderr


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2009-04-30,30,40", "row 3, column 'date': '2009-04-30' is before start (2009-05-01)"),
        ("2029-04-30,30,40", "more than 3,660 days after start"),
        ("2009-07-04,1,40", "row 3, column 'age': '1' does not fall within one of the age groups"),
        ("2009-07-04,30,high", "row 3, column 'titre': 'high' is not a titre"),
        ("2009-07-04,30,9999", "--missing 9999"),
    ],
)
def test_a_bad_serum_is_refused_by_its_row(file, row, words):
    sera = file(f"date,age,titre / 2009-07-04,25,<10 / {row}")
    assert words in refusal("fit", "serology", sera, "--study", STUDY)


def test_a_matrix_for_other_ages_is_refused(file):
    contacts = file("age,20-39,40+ / 20-39,5,2 / 40+,2,3", "contacts.csv")
    assert "do not match the age groups" in refusal(
        "fit", "serology", STUDY, "--contacts", contacts
    )
    contacts = file("5,2,1 / 2,3,1 / 1,1,1", "contacts.csv")
    assert "3 by 3 matrix" in refusal("fit", "serology", STUDY, "--contacts", contacts)


def test_what_a_fit_lacks_is_named(file):
    sera = file("date,age,titre / 2009-07-04,25,<10")
    assert "--start" in refusal("fit", "serology", sera, "--country", "IT")
    assert "--country" in refusal("fit", "serology", sera, "--start", "2009-05-01")
    assert "Give a date" in refusal("fit", "serology", sera, "--start", "0", "--country", "IT")
    assert "one of 10, 20, 40" in refusal("fit", "serology", STUDY, "--threshold", "32")
    assert "--top-titre 80" in refusal("fit", "serology", STUDY, "--top-titre", "40")
    empty = file("date,age,titre / 2009-07-04,25,NA")
    assert "no serum with both" in refusal("check", "serology", empty)


def test_reading_the_tidy_tables_again_changes_nothing():
    first = design_for("serology", hong_kong().tables["sera"], start="2009-05-01", country="IT")
    tables, settings = first.tables, first.settings.model_dump()
    again = design_for(
        "serology", tables["sera"], ages=tables["ages"], contacts=tables["contacts"], **settings
    )
    assert again.settings == first.settings
    for role, table in tables.items():
        pd.testing.assert_frame_equal(again.tables[role], table, check_exact=True)


def test_ages_with_no_sera_still_transmit():
    design = hong_kong(blank(["2009-12-01"], ["20-39"], 5))
    assert list(design.tables["ages"]["age"]) == AGES


@pytest.mark.parametrize(
    ("highest", "levels"), [("80", 7), ("320", 7), ("1280", 9), (">=640", 10), ("10240", 12)]
)
def test_the_levels_follow_the_data(highest, levels):
    assert survey(blank(["2009-12-01"], ["all"], 5, highest)).n_levels == levels


def test_bins_are_as_fine_as_every_reading_allows():
    sera = pd.concat(blank(["2009-12-01"], ["all"], 5, t) for t in ["<10", "<20", "640", ">=160"])
    assert [label for *_, label in survey(sera).bins] == ["<20", "20", "40", "80", ">=160"]


@pytest.mark.parametrize(("days", "rounds"), [([5, 6, 20], 1), ([5, 30], 2), (range(0, 280, 7), 3)])
def test_rounds_end_at_a_pause_or_after_a_hundred_days(days, rounds):
    sera = pd.DataFrame({"day": days, "titre": "40"})
    assert len(survey(sera, start=0).rounds) == rounds


def test_the_example_is_what_its_command_makes():
    made = flustan.simulate("data", like=STUDY, set=DRAFT, seed=1)
    bundled = pd.read_csv(DATA / "hong-kong-simulated.csv", parse_dates=["date"])
    pd.testing.assert_frame_equal(made.tables["sera-simulated"], bundled, check_dtype=False)
    assert made.truth[["R0", "Re"]].iloc[0].tolist() == pytest.approx([1.881, 1.253], abs=5e-4)
    with pytest.raises(InputError, match="Set only one"):
        flustan.simulate("data", like=STUDY, set={"R0": 2, "Re": 1.5})


def test_kiddivax_reads_once_its_rounds_and_slips_are_named(external):
    path = external / "serology" / "messy-titres-kiddivax-pilot.csv"
    rounds = ["pre", "mids", "posts"]
    flags = [f"--column=titre_{name}=sh1.{name}" for name in rounds]
    flags += ["--start=2008-11-01", "--missing=9999", "--missing=612/2008"]
    assert "'05/12/2005' is before start" in refusal("check", "serology", path, *flags)
    result = cli("check", "serology", path, *flags, "--missing=05/12/2005")
    raw = pd.read_csv(path, dtype=str).replace(["9999", "612/2008", "05/12/2005"], None)
    sera = sum(len(raw[[f"date.{name}", f"sh1.{name}"]].dropna()) for name in rounds)
    assert pd.read_csv(io.StringIO(result.stdout))["count"].sum() == sera
