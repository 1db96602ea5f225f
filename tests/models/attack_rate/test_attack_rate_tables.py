import io

import numpy as np
import pandas as pd
import pytest
from support import DATA, cli, design_for, refusal

import flustan
from flustan.messages.errors import InputError
from flustan.models.attack_rate.consultations import reports_of
from flustan.models.attack_rate.methods import analyses
from flustan.models.attack_rate.simple import simple_estimate

EXAMPLE = DATA / "singapore-2009.toml"
PAIRS = DATA / "singapore-2009-pairs.csv"


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")), dtype=str)


def check(text, **settings):
    return flustan.check("attack-rate", table(text), **settings)


def test_the_highest_follow_up_decides_and_the_last_is_surveyed():
    tables = check("titre_pre,titre_mid,titre_post <10,20,10 <10,10,10 40,80,160 20,80,20 40,,")
    assert tables["pairs"].to_dict("records") == [{"n": 4, "seroconverted": 3}]
    assert tables["surveys"][["n", "positive"]].to_numpy().tolist() == [[5, 2], [4, 1]]


def test_rise_and_threshold_are_settings():
    tables = check("titre_pre,titre_post,count <10,20,3 10,80,2", rise=8, threshold=20)
    assert tables["pairs"]["seroconverted"].item() == 2
    assert tables["surveys"]["positive"].tolist() == [0, 5]


def test_people_one_to_a_row_are_counted():
    pairs = check("age,seroconverted 7,yes 12,No 33,1 70,")["pairs"]
    assert pairs.to_numpy().tolist() == [["0-19", 2, 1], ["20-39", 1, 1]]
    asked = check("seroconverted,consulted yes,yes yes,no no,no")["questionnaire"]
    assert asked.iloc[0].tolist() == [3, 2, 1, 1]


@pytest.mark.parametrize("file", sorted(DATA.glob("singapore-2009-*.csv")), ids=lambda f: f.stem)
def test_a_lone_table_is_known_by_its_columns(file):
    assert list(flustan.check("attack-rate", file)) == [file.stem.split("-")[2]]


@pytest.mark.parametrize(
    ("week", "settings", "end"),
    [
        ("2009-07-05", {}, "2009-07-11"),
        ("2009-07-11", {}, "2009-07-11"),
        ("39999", {}, "2009-07-11"),  # a spreadsheet's 5 July
        ("2009-W27", {}, "2009-07-11"),
        ("2009-07-05", {"week_date": "end"}, "2009-07-05"),
        ("2009-W27", {"week_system": "iso"}, "2009-07-05"),
    ],
)
def test_weeks_start_on_sunday_unless_set(week, settings, end):
    lab = check(f"week,tested,positive {week},10,3", **settings)["lab"]
    assert lab["week_ending"].item() == pd.Timestamp(end)
    pd.testing.assert_frame_equal(flustan.check("attack-rate", lab)["lab"], lab)


def test_a_day_without_doctors_is_filled_from_its_neighbours():
    gp = check("date,ili,doctors 2009-07-01,20,2 2009-07-02,0,0 2009-07-03,90,3 2009-07-04,5,1")
    assert reports_of(gp["gp"]).filled[:, 0] == pytest.approx([10, 20, 30, 5], abs=0.2)


def test_weekly_reports_give_the_same_total_as_daily_ones():
    daily = pd.DataFrame({"date": pd.date_range("2009-06-21", periods=70), "doctors": 10})
    daily["ili"] = np.arange(70) * (69 - np.arange(70)) // 100
    weekly = daily.resample("W-SAT", on="date").agg({"ili": "sum", "doctors": "max"}).reset_index()
    one, other = (design_for("attack-rate", EXAMPLE, gp=gp) for gp in (daily, weekly))
    for method in ("gp", "lab"):
        assert simple_estimate(one, method) == pytest.approx(simple_estimate(other, method))


def test_the_joint_method_counts_each_person_once():
    def uses(data, **settings):
        design = design_for("attack-rate", data, **settings)
        return {each.method: each.uses for each in analyses(design.settings, design.tables)}

    assert "surveys" not in uses(EXAMPLE)["joint"]
    assert "surveys" in uses(EXAMPLE, same_cohort=False)["joint"]
    titres = table("titre_pre,titre_post <10,80 10,10")
    assert list(uses(titres, same_cohort=False)) == ["paired", "cross-sectional"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n,seroconverted 10,11", "row 1, column 'seroconverted': '11' is more than"),
        ("round,n,positive pre,10,1 post,10,12", "'12' is more than"),
        ("round,n,positive pre,10,1", "nobody from after"),
        ("round,n,positive pre,10,1 later,10,2", "is not a round"),
        ("week,tested,positive 2009-W30,5,6", "more than the swabs"),
        ("n,seroconverted,consulted,consulted_seroconverted 50,10,5,6", "'consulted'"),
        ("n,seroconverted,consulted,consulted_seroconverted 50,40,30,6", "outnumber"),
        ("age,n,seroconverted 0-19,10,1 0-19,10,1", "repeated"),
        ("age,seroconverted 0-19,12", "no column 'n'"),
        ("date,ili,doctors 2009-07-01,3,0 2009-07-02,1,1", "cannot have reported"),
    ],
)
def test_impossible_tables_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        check(text)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([PAIRS, "--method", "lab"], "needs the questionnaire, gp and lab tables"),
        ([PAIRS, "--method", "cross-sectional"], "or pairs with their titres"),
        ([PAIRS, "--method", "joint"], "two independent sources"),
        ([DATA / "singapore-2009-gp-simulated.csv"], "needs the questionnaire table"),
        ([EXAMPLE, "--doctor-share", "0.5"], "share of one doctor"),
        ([EXAMPLE, "--method", "gp", "--ages", "separate"], "two age groups"),
    ],
)
def test_a_method_says_what_it_lacks(flags, words, tmp_path):
    assert words in refusal("fit", "attack-rate", *flags, "--out", tmp_path / "run")


def test_check_prints_the_tidy_pairs():
    assert cli("check", "attack-rate", PAIRS).stdout.split() == PAIRS.read_text().split()
