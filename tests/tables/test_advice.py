"""Each flag that a refusal suggests is followed to its end, and gives a right table."""

import re

import pytest


def suggestions(said):
    """Each run of flags in the message that could be pasted as it stands."""
    value = r"""(?:'[^']*'|[^\s'.,]+(?:[.,][^\s'.,]+)*)"""
    valued = "column|where|sum-over|country|season|sheet|log2-zero|age-groups|per|week-system"
    one = rf"--(?:(?:{valued}) {value}|line-list)"
    found = re.findall(
        rf"{one}(?: {one})*", re.sub(r"Leave out --\S+", "", said.partition("Error:")[2])
    )
    return [flags for flags in found if not re.search("HEADER|NAME|COLUMN|ROUND", flags)]


def followed(line, flags):
    """A column that is named again takes the place of the one before."""
    for name in re.findall(r"--column '?(\w+=)", flags):
        line = re.sub(rf" --column {name}\S+", "", line)
    return f"{line} {flags}"


def outcomes(check, line, column, depth=3):
    """The totals of every table that following the advice leads to."""
    result = check(line)
    if not result.refused:
        return {round(result.table[column].sum(), 2)}
    advice = suggestions(result.said)
    assert advice and depth, f"{line}: {result.said}"
    return set().union(
        *(outcomes(check, followed(line, flags), column, depth - 1) for flags in advice)
    )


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


@pytest.mark.parametrize(
    ("line", "column", "right"),
    [
        ("outbreak counts-with-row-numbers.csv", "cases", {54_005}),
        (
            "outbreak counts-with-row-numbers.csv --sum-over ORIGIN_SOURCE --absent zero",
            "cases",
            {55_677},
        ),
        ("outbreak whole-rates.csv --population 200000", "cases", {1236}),
        ("outbreak value-in-percent.csv", "cases", {3181}),
        ("outbreak percent-beside-count.csv", "cases", {3181}),
        ("outbreak percent-beside-count.csv --column cases=prct_cases", "cases", {3181}),
        ("seasonal percent-beside-count.csv", "value", {3181}),
        ("seasonal count-and-share.csv", "value", {3181}),
        ("outbreak count-and-share.csv", "cases", {3181}),
        ("seasonal several-targets.csv", "value", {143.98}),
        ("seasonal percent-positive.csv", "value", {1597.69}),
        ("outbreak week-53-under-iso.csv", "cases", {1327}),
        ("outbreak rki-zero-rows-absent.tsv", "cases", {6052, 6273}),
        ("outbreak place-with-a-full-stop.csv", "cases", {5430, 6650}),
        ("outbreak flunet-site.csv", "cases", {26_123}),
    ],
)
def test_advice_on_other_tools_layouts_gives_a_right_table(layout, line, column, right):
    assert outcomes(layout, line, column) == right


def test_of_several_columns_that_could_be_counts_none_is_put_forward(check):
    text = "id,day,code,north,south,per100k / 1,1,7,3,1,0.5 / 2,2,7,9,0,1.5 / 3,3,7,4,2,0.7"
    said = check("outbreak a.csv", a=text).said
    assert "could hold counts are 'north', 'south'." in said and not suggestions(said)
