"""Nothing that the user named is passed over, and what we advise is safe to follow."""

import re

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


def suggestions(said):
    """Each run of flags in the message that could be pasted as it stands."""
    value = r"""(?:'[^']*'|[^\s'.,]+(?:[.,][^\s'.,]+)*)"""
    valued = "column|where|sum-over|country|season|sheet|log2-zero|age-groups"
    one = rf"--(?:(?:{valued}) {value}|line-list)"
    found = re.findall(rf"{one}(?: {one})*", said.partition("Error:")[2])
    return [flags for flags in found if not re.search("HEADER|NAME|COLUMN|ROUND", flags)]


def outcomes(check, line, column, depth=3):
    """The totals of every table that following the advice leads to."""
    result = check(line)
    if not result.refused:
        return {result.table[column].sum()}
    advice = suggestions(result.said)
    assert advice and depth, f"{line}: {result.said}"
    return set().union(*(outcomes(check, f"{line} {flags}", column, depth - 1) for flags in advice))


def by(*columns, count="cases", days=("2019-01-13", "2019-01-20", "2019-01-27", "2019-02-03")):
    """Rows for each label, whose weights multiply 2, 5, 3 and 1."""
    rows = [([], 1)]
    for _, weights in columns:
        rows = [([*own, label], n * w) for own, n in rows for label, w in weights.items()]
    header = ",".join(["date", *(name for name, _ in columns), count])
    return header + "".join(
        f" / {','.join([day, *own, str(n * size)])}"
        for day, size in zip(days, (2, 5, 3, 1), strict=True)
        for own, n in rows
    )


PLACES = ("place", {"East side": 1, "North": 3})
WITH_TOTAL = ("place", {"East side": 1, "North": 3, "Total": 4})
AGES = ("age", {"0-19": 2, "20+": 5})
SERA = "id,round,virus,titre" + "".join(
    f" / {n},{when},{virus},{level}"
    for n in range(4)
    for virus, rise in (("H1", n), ("H3", 0))
    for when, level in (("pre", 1), ("post", 1 + rise))
)
ADVISED = [
    ("outbreak r-export.csv", "", "cases", {58}),
    ("outbreak constant-code.csv", "", "cases", {4590}),
    ("outbreak comment-line.csv", "", "cases", {4590}),
    ("outbreak reports-by-place.csv", "", "cases", {48, 86}),
    ("outbreak nhsn.csv", "", "cases", {5900}),
    ("outbreak a.csv", by(PLACES, count="x"), "cases", {11, 44}),
    ("outbreak a.csv", by(WITH_TOTAL), "cases", {44}),
    ("outbreak a.csv", by(WITH_TOTAL, AGES), "cases", {88, 308}),
    ("outbreak a.csv", by(("indicator", {"cases": 5, "deaths": 1})), "cases", {55}),
    ("outbreak a.csv", by(("sex", {"1": 1, "2": 2})), "cases", {11, 33}),
    ("outbreak a.csv", by(("virus", {"A": 3, "A(H3)": 2, "B": 1, "RSV": 9})), "cases", {33, 44}),
    ("outbreak a.csv --per 100 --population 100", by(PLACES), "cases", {11}),
    ("outbreak a.csv", "day,0-4,5+ / 1,1,2 / 2,7,9 / 3,2,3", "cases", {10, 24}),
    ("outbreak a.csv", '"",day,fips,ill_today / 7,1,06,3 / 8,2,06,9 / 12,3,06,4', "cases", {16}),
    ("outbreak a.csv", "date / 2031-01-06 / 2031-01-07 / 2031-01-08", "cases", {3}),
    ("seasonal a.csv", by(PLACES, AGES), "value", {88, 308}),
    ("sentinel a.csv --swabs swabs.csv --population 900", by(WITH_TOTAL), "ili", {44}),
    ("sentinel a.csv --swabs swabs.csv --population 900", by(PLACES, count="x"), "ili", {11, 44}),
    (
        "sentinel a.csv --swabs swabs.csv --population 900",
        by(("country", {"Côte d'Ivoire": 1, "Mali": 3})).replace("d'I", "d I"),
        "ili",
        {11},
    ),
    ("attack-rate a.csv", SERA, "seroconverted", {2}),
    ("attack-rate a.csv", "age,sex,n,seroconverted / 0-9,f,9,1 / 0-9,m,9,2", "n", {9, 18}),
    (
        "attack-rate a.csv",
        "age,n,seroconverted" + "".join(f" / {3 * n}-{3 * n + 2},10,1" for n in range(25)),
        "n",
        {250},
    ),
]


@pytest.mark.parametrize(("line", "text", "column", "right"), ADVISED, ids=lambda t: str(t)[:24])
def test_every_suggested_flag_gives_a_right_table(check, line, text, column, right):
    check(line, a=text)
    assert outcomes(check, line, column) == right


def test_of_several_columns_that_could_be_counts_none_is_put_forward(check):
    text = "id,day,code,north,south,per100k / 1,1,7,3,1,0.5 / 2,2,7,9,0,1.5 / 3,3,7,4,2,0.7"
    said = check("outbreak a.csv", a=text).said
    assert "could hold counts are 'north', 'south'." in said and not suggestions(said)
