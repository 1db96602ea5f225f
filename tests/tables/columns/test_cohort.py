"""Titres by person and round. Every table here is made up."""

import pytest

# Of five people with both sera, two rise fourfold or more.
LEVELS = [(0, 3), (0, 1), (2, 4), (3, 3), (4, 2), (1, None)]
PAIRS = "n,seroconverted / 5,2"


def long(header="id,round,titre", rounds=("pre", "post"), spell=lambda n: 5 * 2**n, extra=""):
    rows = [
        f"p{person},{name},{'' if level is None else spell(level)}{extra}"
        for person, pair in enumerate(LEVELS)
        for name, level in zip(rounds, pair, strict=True)
    ]
    return " / ".join([header, *rows[::-1]])


@pytest.mark.parametrize(
    ("header", "rounds"),
    [
        ("id,round,titre", ("pre", "post")),
        ("Subject,Visit,HAI", ("Baseline", "Follow-up")),
        ("participant_id,timepoint,titer", ("T2", "T10")),
        ("child_id,serum,titre", ("acute", "convalescent")),
        ("donor,year,titre", ("2009", "2010")),
        ("individual,visit,titre", ("0", "28")),
        ("pid,survey,titre", ("baseline", "month 6")),
        ("id,sample date,titre", ("30/07/2009", "14/01/2010")),
    ],
)
def test_a_row_for_each_serum_gives_the_pairs(check, header, rounds):
    assert check("attack-rate a.csv", a=long(header, rounds)).text == PAIRS


def test_rounds_in_no_known_order_are_asked_for(check):
    text = long(rounds=("summer", "autumn"))
    assert "--column titre_pre=ROUND" in check("attack-rate a.csv", a=text).said
    flags = "--column titre_pre=summer --column titre_post=autumn"
    result = check(f"attack-rate a.csv {flags}")
    assert result.text == PAIRS and "no effect" not in result.said


@pytest.mark.parametrize(
    ("header", "spell", "flags", "doubted"),
    [
        ("titre", lambda n: n, "--log2-zero 5", False),
        ("titre", lambda n: n - 1, "--log2-zero 10", False),
        ("titre", lambda n: f"{n + 2.3219:.2f}", "", False),
        ("log2(titre/5)", lambda n: n, "", False),
        ("log2(titre/10)", lambda n: n - 1, "", False),
        ("log2_titre", lambda n: n, "", True),
        ("log2_titre", lambda n: n, "--log2-zero 5", False),
    ],
)
def test_logarithms_are_the_same_titres(check, header, spell, flags, doubted):
    expected = check("attack-rate a.csv --table surveys", a=long()).text
    text = long(f"id,round,{header}", spell=spell)
    result = check(f"attack-rate a.csv --table surveys {flags}", a=text)
    assert result.text == expected and ("caution" in result.said) == doubted
    dated = ("2009-07-01", "2010-01-14")
    expected = check("serology a.csv", a=long("id,date,titre", dated)).text
    assert (
        check(f"serology a.csv {flags}", a=long(f"id,date,{header}", dated, spell)).text == expected
    )


def test_wide_logarithms_are_told_by_their_headers(check):
    text = "log2_titre_pre,log2_titre_post / 0,4 / 4,5 / 0,0 / 5,8"
    assert check("attack-rate a.csv", a=text).text == "n,seroconverted / 4,2"


@pytest.mark.parametrize(
    "header",
    [
        "individual,samples,titre,virus,run,DOB",
        "individual,sample_time,measurement,biomarker_id,repeat_number,birth",
    ],
)
def test_serosolvers_layout_needs_only_its_virus_picked(check, header):
    def assay(virus, run, shift):
        spell = lambda n: max(n + shift, 0) if n else 0  # noqa: E731
        return long(header, (8039, 8041), spell, f",{virus},{run},7900").partition(" / ")[2]

    text = " / ".join([header, assay(8037, 1, 1), assay(8037, 2, -1), assay(8000, 1, -9)])
    virus = header.split(",")[3]
    assert f"--where {virus}=8000" in check("attack-rate a.csv", a=text).said
    result = check(f"attack-rate a.csv --where {virus}=8037")
    assert result.text == PAIRS and "geometric mean" in result.said
    assert "needs each serum's date" in check(f"serology a.csv --where {virus}=8037").said


def test_replicates_are_one_serum(check):
    text = "id,date,run,titre / 1,2009-07-01,1,20 / 1,2009-07-01,2,80 / 2,2009-07-01,1,<10"
    assert check("serology a.csv", a=text).text.endswith("<10,1 / 2009-07-01,all,40,1")


def test_sera_against_several_viruses_are_never_pooled(check):
    text = "date,strain,titre / 2009-07-01,H1,20 / 2009-07-01,H3,80"
    for flags in ("", "--sum-over strain"):
        assert "--where strain=H1" in check(f"serology a.csv {flags}", a=text).said
    counts = "virus,n,seroconverted / H1,50,9 / H3,50,2"
    assert "--where virus=H1" in check("attack-rate a.csv", a=counts).said


def test_two_surveys_that_each_number_their_people_are_not_pairs(check):
    text = "id,round,age,titre / 1,pre,8,5 / 2,pre,50,40 / 1,post,61,80 / 2,post,23,40"
    result = check("attack-rate a.csv", a=text)
    assert "round" in result.table and "different people" in result.said


def test_a_tubes_number_pairs_nobody(check):
    rows = [f"{n},{when},{5 * 2**n}" for n in range(6) for when in ("pre", "post")]
    assert "round" in check("attack-rate a.csv", a=" / ".join(["tube_no,round,titre", *rows])).table


def test_members_are_numbered_within_their_households(check):
    rows = [f"{h},{m},pre,5 / {h},{m},post,{10 * 4 ** (h * m)}" for h in (0, 1) for m in (0, 1)]
    text = " / ".join(["hhID,member,round,titre", *rows])
    assert check("attack-rate a.csv", a=text).text == "n,seroconverted / 4,1"


def test_a_serum_given_twice_is_refused(check):
    result = check("attack-rate a.csv", a=long() + " / p0,pre,40")
    assert result.refused and "row 14" in result.said and "repeated from row 13" in result.said


def test_the_sentinel_model_pairs_long_sera_as_it_does_wide_ones(check):
    dated = ("2019-01-07", "2019-02-10")
    cells = [["" if n is None else 5 * 2**n for n in pair] for pair in LEVELS]
    wide = "date_1,titre_1,date_2,titre_2" + "".join(
        f" / {dated[0]},{pre},{dated[1]},{post}" for pre, post in cells
    )
    line = "sentinel pop-by-age.csv --swabs swabs.csv --sera a.csv --table sera"
    expected = "date_pre,date,age,n,positive / 2019-01-07,2019-02-10,all,5,2"
    assert check(line, a=wide).text == check(line, a=long("id,date,titre", dated)).text == expected
