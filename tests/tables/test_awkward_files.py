"""Small simulated files, each in the shape of a real one, with their right values."""

import pytest

ILI = "sentinel pop-by-age.csv --swabs"


@pytest.mark.parametrize(
    ("line", "total"),
    [
        ("reports-by-place.csv --sum-over place", 86),
        ("reports-by-place.csv --column cases=notified --sum-over place", 86),
        ("r-export.csv", 58),
        ("curve.rda", 58),
        ("pop-by-age.csv", 1200),
        ("pop-by-age.csv --sum-over age", 1200),
        ("pop-by-age.csv --where age=15+", 400),
        ("doubled-quotes.csv", 106),
        ("comment-line.csv --column cases=inc", 4590),
        ("fluid.csv", 590),
        ("nhsn.csv --where location=CA", 5900),
    ],
)
def test_a_curve_has_its_cases(check, line, total):
    assert sum(check(f"outbreak {line}").column("cases")) == total


def test_a_family_of_columns_by_age_is_read_under_a_known_or_a_named_word(check):
    assert check(f"{ILI} swabs.csv --country IT").column("covered")[:2] == [40_000, 60_000]
    text = "week,casi_0-14,assistiti_0-14,casi_15+,assistiti_15+" + "".join(
        f" / 2019-W0{week},{n},400,{n + 1},600" for week, n in ((2, 3), (3, 9), (4, 5))
    )
    line = "sentinel ili.csv --swabs swabs.csv --country IT"
    assert "Not used: 'assistiti_0-14', 'assistiti_15+'" in check(line, ili=text).said
    assert check(f"{line} --column covered=assistiti").column("covered")[:2] == [400, 600]


def test_a_line_list_with_a_named_count_is_a_contradiction(check):
    result = check("outbreak reports-by-place.csv --line-list --column cases=notified")
    assert result.refused and "'notified'" in result.said and "--sum-over" in result.said


def test_long_pairs_stay_pairs(check):
    assert check("attack-rate long-pairs.csv").text == "n,seroconverted / 57,15"


@pytest.mark.parametrize("flags", ["", "--age-groups 0-9,10-19", "--sum-over age"])
def test_bands_in_two_columns_are_read_and_their_overlap_is_refused(check, flags):
    result = check(f"attack-rate age-min-max.csv {flags}")
    assert result.refused and "'0-9' overlaps the age group '0-4'" in result.said


@pytest.mark.parametrize("ends", ["age_min,age_max", "Age from,Age to", "lower age,upper age"])
def test_bands_in_two_columns_serve_every_model(check, ends):
    pairs = f"{ends},n,seroconverted / 0,19,50,9 / 20,,70,5"
    assert check("attack-rate a.csv", a=pairs).column("age") == ["0-19", "20+"]
    sera = f"date,{ends},titre / 2009-07-01,0,20,10 / 2009-07-01,20,120,40"
    people = f"{ends},population / 0,19,30 / 20,NA,70"
    result = check("serology a.csv --ages b.csv --table ages", a=sera, b=people)
    assert result.text == "age,population / 0-19,30 / 20+,70"


@pytest.mark.parametrize("band", ["[65,+)", "[65,Inf)", "[65, )", "65TO", "65-Inf", "[65;+Inf["])
def test_an_open_band_has_many_spellings(check, band):
    text = f'age,n,seroconverted / "[0,65)",50,9 / "{band}",30,2'
    assert check("attack-rate a.csv", a=text).column("age") == ["0-64", "65+"]


def test_flunets_blank_beside_processed_specimens_is_zero(check):
    assert check("outbreak flunet-blank-zero.csv").column("cases") == [0, 6, 17, 5, 0]
    assert check("outbreak flunet-blank-zero.csv --column cases=INF_B").column("cases")[1:3] == [
        0,
        2,
    ]
    assert check("seasonal flunet-blank-zero.csv").column("value") == [0, 6, 17, 5, 0]
    assert check(f"{ILI} flunet-blank-zero.csv --table swabs").column("positive") == [
        0,
        6,
        17,
        5,
        0,
    ]


@pytest.mark.parametrize(
    ("headers", "end"),
    [
        *[(header, "2031-01-12") for header in ("date_start", "Start date", "wk_beginning")],
        *[(header, "2031-01-06") for header in ("date_end", "report_week_date")],
    ],
)
@pytest.mark.parametrize("model", ["outbreak", "seasonal"])
def test_a_date_that_starts_its_week_is_found_and_says_so(check, model, headers, end):
    text = (
        f"{headers},positive_tests / 2031-01-06,22 / 2031-01-13,106 / 2031-01-20,39 / 2031-01-27,9"
    )
    assert check(f"{model} a.csv", a=text).column("date")[0] == end


def test_of_a_weeks_two_dates_the_last_is_taken(check):
    days = [(6, 12, 3), (13, 19, 9), (20, 26, 4)]
    text = "date_start,date_end,n" + "".join(
        " / 2031-01-{:02},2031-01-{},{}".format(*d) for d in days
    )
    assert check("outbreak a.csv", a=text).column("date")[0] == "2031-01-12"


def test_absent_days_among_ones_and_no_zeros_get_a_caution_in_check_too(check):
    assert "caution:" in check("outbreak zero-days-absent.csv").said
    filled = check("outbreak zero-days-absent.csv --absent zero")
    assert "caution:" not in filled.said and filled.column("cases").count(0) == 9


def test_one_stray_age_does_not_oust_the_totals(check, external):
    path = external("sentinel/ILIARIRates-greece.csv")
    swabs = "week,tested,positive / 2024-W40,9,1 / 2025-W10,9,5 / 2025-W39,9,1"
    line = f"sentinel {path} --swabs s.csv --season 2024-25 --covered 1e5 --end 2025-W39"
    result = check(line, s=swabs)
    assert result.column("age") == ["all"] * 52 and "52 rows for 'total' are used" in result.said


def test_strays_oust_neither_totals_nor_ages(check):
    weeks = [f"2019-W0{week}" for week in range(2, 7)]
    totals = "week,age,ili" + "".join(f" / {w},total,{9 - at}" for at, w in enumerate(weeks))
    result = check(
        "sentinel a.csv --swabs swabs.csv --population 900", a=f"{totals} / 2019-W03,65+,2"
    )
    assert result.column("ili") == [9, 8, 7, 6, 5]
    ages = "".join(f" / {w},{age},{9 - at}" for at, w in enumerate(weeks) for age in ("0-9", "10+"))
    result = check("outbreak a.csv --sum-over age", a=f"week,age,cases{ages} / 2019-W03,total,16")
    assert result.column("cases") == [18, 16, 14, 12, 10]
    assert check("outbreak a.csv").refused


def test_swabs_by_virus_are_the_same_as_their_sums(check):
    plain = check(f"{ILI} swabs.csv --table swabs").text
    for flags in ("--subtype any", "--sum-over virus"):
        assert check(f"{ILI} swabs-by-virus.csv --table swabs {flags}").text == plain


def test_sera_take_a_column_for_each_age_too(check):
    text = "n_0-19,seroconverted_0-19,n_20+,seroconverted_20+ / 50,14,80,9"
    assert check("attack-rate a.csv", a=text).text.endswith("0-19,50,14 / 20+,80,9")
    assert check("attack-rate a.csv", a="n,seroconverted_0-19,seroconverted_20+ / 130,14,9").refused


def test_a_count_and_its_rate_are_not_two_places(check):
    rows = " / 203101,410,41 / 203102,930,93 / 203103,120,12"
    assert "--column value=inc." in check("seasonal a.csv", a=f"week,inc,inc100{rows}").said
    places = check("seasonal a.csv", a=f"week,Oman,United Arab Emirates{rows}").column("location")
    assert places[:2] == ["Oman", "United Arab Emirates"]


def test_a_viruss_column_can_be_named(check):
    text = "week,tested,x,y / 2019-W02,50,7,3 / 2019-W03,60,15,10 / 2019-W04,55,15,5"
    result = check(f"{ILI} a.csv --table swabs --column A=x --column B=y", a=text)
    assert result.column("positive") == [10, 25, 20]


def test_a_part_of_britain_is_not_taken_for_ireland(check):
    said = check(f"{ILI} swabs.csv --country England").said
    assert "United Kingdom" in said and "Ireland" not in said
    assert "'Netherlands'" in check(f"{ILI} swabs.csv --country Netherlnds").said


@pytest.mark.parametrize(
    ("name", "typed"),
    [("Aruba", "Aruba"), ("Aruba", "ABW"), ('"United Kingdom, England"', "England")],
)
def test_picking_a_countrys_rows_needs_no_contact_matrix(check, tmp_path, name, typed):
    header, *rows = (tmp_path / "flunet-blank-zero.csv").read_text().splitlines()
    own = [row.replace("ITA,Italy", f"ABW,{name}").replace(",44,", ",45,") for row in rows]
    result = check(
        f"{ILI} a.csv --country {typed} --table swabs", a=" / ".join([header, *rows, *own])
    )
    assert result.column("tested") == [30, 32, 45, 35, 21]
    assert "only picks its rows" in result.said
    assert sum(check(f"outbreak a.csv --country {typed}").column("cases")) == 28
