"""`--sum-over`. Every table here is made up."""

import pytest

WEEKS = ("2019-W02", "2019-W03", "2019-W04")
SENTINEL = "sentinel a.csv --swabs swabs.csv --population 1e6"
SWABS = "sentinel pop-by-age.csv --swabs a.csv --table swabs"


def weekly(header, **series):
    """Each series has its cells for the three weeks. None is no row."""
    rows = [
        f"{week},{name.replace('_', ' ')},{cells[at]}"
        for at, week in enumerate(WEEKS)
        for name, cells in series.items()
        if cells[at] is not None
    ]
    return " / ".join([f"week,{header}", *rows])


PARTS = {"East": (10, 40, 20), "North": (3, 7, 5), "West": (2, 0, 4)}
SUMS = [15, 47, 29]


@pytest.mark.parametrize("total", ["Total", "All_regions", "Gesamt", "National", "Ruritania"])
@pytest.mark.parametrize(
    ("line", "column"),
    [("outbreak a.csv", "cases"), ("seasonal a.csv", "value"), (SENTINEL, "ili")],
)
def test_a_total_is_no_part_whether_a_word_or_its_values_show_it(check, line, column, total):
    zeros = "".join(f" / 2019-W05,{place},0" for place in [*PARTS, total.replace("_", " ")])
    text = weekly("region,cases", **PARTS, **{total: SUMS}) + zeros
    result = check(f"{line} --sum-over region", a=text)
    assert result.column(column) == [*SUMS, 0] and "caution" not in result.said


def test_a_country_among_some_of_its_regions_is_their_total(check):
    text = weekly("location,cases", **PARTS, Italy=(90, 300, 150))
    assert check("outbreak a.csv --sum-over location", a=text).column("cases") == SUMS


def test_a_large_part_is_a_part_and_one_close_to_the_rest_gets_a_caution(check):
    result = check(
        "outbreak a.csv --sum-over area", a=weekly("area,n", **PARTS, City=(90, 300, 150))
    )
    assert result.column("cases") == [105, 347, 179] and "caution" not in result.said
    rows = [f"{d},A,{n}00 / {d},B,{n}00 / {d},X,{2 * n}03" for d, n in enumerate([1, 4, 3, 2])]
    said = check("outbreak a.csv --sum-over area", a=" / ".join(["day,area,n", *rows])).said
    assert "'X' is added to the others" in said and "--where area=X" in said


def test_parts_within_parts_are_noticed_against_the_total(check):
    text = weekly("area,n", **PARTS, Coast=(12, 40, 24), Total=SUMS)
    assert "add to 184% of their total" in check("outbreak a.csv --sum-over area", a=text).said


def test_a_sum_that_lacks_a_part_is_unobserved_unless_absence_means_zero(check):
    def read(west, flags=""):
        text = (
            weekly("area,n", **PARTS | {"West": west})
            + " / 2019-W05,East,6 / 2019-W05,North,6 / 2019-W05,West,6"
        )
        return check(f"outbreak a.csv --sum-over area {flags}", a=text)

    assert read((2, "", 4)).column("cases") == [15, None, 29, 18]
    doubted = read((2, None, 4))
    assert doubted.column("cases") == [15, None, 29, 18] and "--absent zero" in doubted.said
    settled = read((2, None, 4), "--absent zero")
    assert settled.column("cases") == [15, 47, 29, 18] and "caution" not in settled.said
    sparse = read((1, None, 4))
    assert sparse.column("cases") == [14, 47, 29, 18] and "caution" in sparse.said


def test_a_part_that_seldom_has_a_row_does_not_blank_the_other_dates(check):
    for name, doubted in (("Unknown", False), ("Isle", True)):
        text = weekly("area,n", **PARTS, **{name: (None, 3, None)})
        result = check("outbreak a.csv --sum-over area", a=text)
        assert result.column("cases") == [15, 50, 29] and ("caution" in result.said) == doubted


def test_a_running_total_with_no_row_is_not_zero(check):
    text = "day,area,cumulative / 1,A,4 / 1,B,1 / 2,A,9 / 2,B,5 / 3,A,13"
    text += " / 4,A,14 / 4,B,9 / 5,A,15 / 5,B,9"
    assert check("outbreak a.csv --sum-over area", a=text).column("cases") == [5, 9, None, None, 1]


def test_a_column_for_each_place_adds_up_and_dates_and_counts_do_not(check):
    text = "day,East,West,Total / 1,4,2,6 / 2,9,5,14 / 3,3,1,4"
    assert check("outbreak a.csv --sum-over place", a=text).column("cases") == [6, 14, 4]
    for column in ("date", "notified"):
        said = check(f"outbreak reports-by-place.csv --sum-over {column}").said
        assert "places, ages or viruses" in said


def test_the_notes_name_no_doctor(check):
    said = check("outbreak a.csv --sum-over doctor", a=weekly("doctor,n", **PARTS)).said
    assert "3 values in column 'doctor'" in said and "East" not in said


def test_the_total_stands_in_where_a_part_is_empty(check):
    text = weekly("area,n", **PARTS | {"West": (2, "", 4)}, Total=(15, 49, 29))
    assert check("outbreak a.csv --sum-over area", a=text).column("cases") == [15, 49, 29]


@pytest.mark.parametrize(
    ("east", "north", "total", "covered"),
    [
        ((500, 510, 490), (200, 200, 200), None, [700, 710, 690]),
        ((500, 510, 490), (500, 510, 490), None, [500, 510, 490]),
        ((500, 500, 500), (500, 500, 500), (1000, 1000, 1000), [1000] * 3),
        ((500, 500, 500), (500, 500, 500), (500, 500, 500), [500] * 3),
    ],
)
def test_a_denominator_adds_unless_it_is_repeated(check, east, north, total, covered):
    sizes = {"East": east, "North": north} | ({"Total": total} if total else {})
    counts = {**PARTS, "Total": (13, 47, 25)}
    series = {
        k: [f"{n},{size}" for n, size in zip(counts[k], sizes[k], strict=True)] for k in sizes
    }
    result = check(f"{SENTINEL} --sum-over area", a=weekly("area,ili,population", **series))
    assert (result.column("ili"), result.column("covered")) == ([13, 47, 25], covered)


def test_a_place_that_did_not_report_leaves_the_denominator_too(check):
    text = weekly("lab,tested,positive", X=("10,1", "20,9", "30,4"), Y=("5,1", "7,", None))
    result = check(f"{SWABS} --sum-over lab", a=text)
    assert (result.column("tested"), result.column("positive")) == ([15, 20, 30], [2, 9, 4])


def test_swabs_add_over_places_and_their_positives_alone_over_viruses(check):
    rows = [
        f"{week},{lab},{virus},{tested + at},{found}"
        for at, week in enumerate(WEEKS)
        for lab, tested in (("X", 40), ("Y", 25))
        for virus, found in {"Flu A": 6 - at, "H3N2": 2, "Flu B": 1, "RSV": 9}.items()
    ]
    text = " / ".join(["week,lab,virus,tested,positive", *rows])
    for flags in ("--sum-over lab --sum-over virus", "--sum-over lab"):
        result = check(f"{SWABS} {flags}", a=text)
        assert (result.column("tested"), result.column("positive")) == ([65, 67, 69], [14, 12, 10])
    assert check(f"{SWABS} --sum-over lab --subtype H3").column("positive") == [4, 4, 4]
    lab = check("attack-rate a.csv --sum-over lab")
    assert (lab.column("tested"), lab.column("positive")) == ([65, 67, 69], [14, 12, 10])


@pytest.mark.parametrize(
    ("line", "header", "east"),
    [
        ("outbreak a.csv --per 100000 --population 9000", "incidence", (10, 40, 20)),
        ("outbreak a.csv --column cases=rate_per_100k", "rate_per_100k", (10, 40, 20)),
        ("seasonal a.csv", "value", (1.5, 4, 2)),
        (f"{SENTINEL} --per 1000 --covered 9000", "ili", (10, 40, 20)),
    ],
)
def test_rates_do_not_add(check, line, header, east):
    result = check(f"{line} --sum-over area", a=weekly(f"area,{header}", East=east, West=(1, 2, 1)))
    assert result.refused and "rates, which do not add" in result.said


def test_rows_that_another_column_tells_apart_are_not_added_unasked(check):
    rows = [f"{d},{a},{s},{d % 3 + 1}" for d in range(4) for a in "XY" for s in ("f", "m", "all")]
    text = " / ".join(["day,area,sex,n", *rows])
    assert "--sum-over sex" in check("outbreak a.csv --sum-over area", a=text).said
    assert check("outbreak a.csv --sum-over area --sum-over sex").column("cases") == [4, 8, 12, 4]


def test_counties_add_up_within_their_states(check):
    counties = {"a": "X", "b": "X", "c": "Y"}
    rows = [
        f"2019-W0{week},{state},{county},{n},{100 * (at + 1)}"
        for week, n in ((2, 3), (3, 9), (4, 4), (5, 2))
        for at, (county, state) in enumerate(counties.items())
    ]
    text = " / ".join(["week,state,county,cases,population", *rows])
    result = check("seasonal a.csv --sum-over county", a=text)
    assert result.column("value")[:4] == [6, 3, 18, 9]
    assert check("seasonal a.csv --sum-over county --table locations").column("population") == [
        300,
        300,
    ]
    pooled = check(f"{SENTINEL} --sum-over county --pool state")
    assert pooled.column("ili") == [6, 18, 8, 4, 3, 9, 4, 2]


def test_samples_of_one_size_still_add(check):
    result = check("attack-rate surveys-by-age.csv --sum-over age")
    assert result.text == "round,n,positive / pre,300,48 / post,300,54"


def test_a_total_row_among_sera_is_left_out_unasked(check):
    pairs = "site,n,seroconverted / X,50,9 / Total,80,11 / Y,30,2"
    assert check("attack-rate a.csv", a=pairs).text == "n,seroconverted / 80,11"
    sera = "date,sex,titre,count / 2009-07-01,f,40,3 / 2009-07-01,all,40,5 / 2009-07-01,m,40,2"
    assert check("serology a.csv", a=sera).column("count") == [5]


def test_a_population_adds_over_sexes(check):
    people = "age,sex,pop / 0-14,f,100 / 0-14,m,110 / 0-14,total,210 / 15+,f,400 / 15+,m,400"
    line = "sentinel pop-by-age.csv --swabs swabs.csv --ages a.csv --table ages --sum-over sex"
    assert check(line, a=people).column("population") == [210, 800]
