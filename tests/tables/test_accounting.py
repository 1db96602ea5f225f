"""Nothing that the user named is passed over."""

import pytest

CURVE = "date,cases,ward / 2031-01-06,3,x / 2031-01-07,9,x / 2031-01-08,4,x"
WEEKS = "week,cases,ward / 2019-W02,3,x / 2019-W03,9,x / 2019-W04,4,x / 2019-W05,2,x"
EVERY_MODEL = [
    ("outbreak a.csv", CURVE, "'date', 'cases'"),
    ("seasonal a.csv", WEEKS, "'week', 'cases'"),
    ("sentinel a.csv --swabs swabs.csv --population 900", WEEKS, "'week', 'cases'"),
    ("attack-rate a.csv", "n,seroconverted,ward / 50,9,x", "'n', 'seroconverted'"),
    ("serology a.csv", "date,titre,ward / 2009-07-01,40,x", "'date', 'titre'"),
]
ROLES = {"outbreak": "cases", "seasonal": "counts", "sentinel": "swabs"}
ROLES |= {"attack-rate": "pairs", "serology": "sera"}
each_model = pytest.mark.parametrize(("line", "text", "used"), EVERY_MODEL, ids=lambda t: t[:9])


@each_model
def test_check_lists_the_columns_used_and_the_others(check, line, text, used):
    assert f"a.csv: columns used: {used}. Not used: 'ward'." in check(line, a=text).said


@each_model
def test_a_slip_in_a_flag_is_refused(check, line, text, used):
    for flags, message in {
        "--column titer_=wart": "Did you mean 'ward'",
        "--where wart=x": "Did you mean 'ward'",
        "--sum-over wart": "Did you mean 'ward'",
        "--column postive=ward": "Did you mean 'positive'",
        f"--column {ROLES[line.split()[0]]}x.week=ward": "there is no table",
    }.items():
        result = check(f"{line} {flags}", a=text)
        assert result.refused and message in result.said, flags


@each_model
def test_a_flag_that_changes_nothing_is_said_to(check, line, text, used):
    said = check(
        f"{line} --column latitude=ward --age-groups 0,20 --sheet x --missing 77", a=text
    ).said
    assert "caution: --column latitude=ward has no effect" in said
    for flag in ("--age-groups", "--sheet", "--missing"):
        assert f"{flag} has no effect" in said
    assert "no effect" not in check(line).said


@pytest.mark.parametrize("name", ["cases", "count", "ili"])
@pytest.mark.parametrize("line", [line for line, _, _ in EVERY_MODEL[:3]])
def test_one_name_for_the_counts_serves_every_model(check, line, name):
    result = check(f"{line} --column {name}=x", a=WEEKS.replace("cases", "x"))
    assert result.table.iloc[:, -1].tolist() == [3, 9, 4, 2] and "no effect" not in result.said


def test_a_column_of_counts_in_a_line_list_gets_a_caution(check):
    text = "date,cases / 2031-01-06,3 / 2031-01-06,1 / 2031-01-07,9 / 2031-01-08,4"
    assert "seems to count cases" in check("outbreak a.csv --line-list", a=text).said
