"""From files with subtypes, sera and regions to what is fitted, and the refusals on the way."""

import io

import pandas as pd
import pytest
from models.sentinel.designs import ITALY, design_of, regions, seasons, tables, typed
from support import DATA, FIXTURES, design_for, refusal

from flustan.api.jobs import prepare
from flustan.messages.errors import InputError
from flustan.models.sentinel.layout import layout_of
from flustan.models.study import resolve_study

ILI, SWABS = typed(tables())
SERA = pd.DataFrame(
    {
        "date": ["2019-11-15", "2019-11-15", "2020-03-10", "2020-03-10"],
        "age": ["0-14", "15+"] * 2,
        "n": 100,
        "positive": [20, 40, 55, 50],
    }
)


def csv(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")))


def three_weeks(header, *rows, **settings):
    """The same counts each week; the first week's tidy row."""
    lines = [f"{week},{row}" for week in ("2019-12-01", "2019-12-08", "2019-12-15") for row in rows]
    design = design_of((ILI, csv(" / ".join([f"week,{header}", *lines]))), **settings)
    return design.tables["swabs"].iloc[0].drop(["week", "age"]).to_dict()


def findings_of(swabs, **settings):
    keywords = {"swabs": swabs, "country": "Italy", **settings}
    return prepare(resolve_study("sentinel", ILI, keywords=keywords)).findings


WIDE = "tested,positive,A(H1N1)pdm09,A(H3N2),A unsubtyped,B", "200,100,20,40,15,25"


@pytest.mark.parametrize(
    ("subtype", "expected"),
    [
        ("all", {"positive": 100, "H1N1": 20, "H3N2": 40, "B": 25, "A unsubtyped": 15}),
        (["A", "B"], {"positive": 100, "A": 75, "B": 25}),
        ("H3,B", {"positive": 75, "H3": 40, "B": 25, "A unsubtyped": 10}),
        ("H3", {"positive": 40, "subtype": "H3", "unsubtyped": 10}),
        ("B", {"positive": 25, "subtype": "B"}),
    ],
)
def test_the_unsubtyped_stay_with_their_type_as_far_as_it_is_fitted(subtype, expected):
    assert three_weeks(*WIDE, subtype=subtype) == {"tested": 200, **expected}


def test_the_note_on_the_viruses_counts_the_unsubtyped_in_their_shares(caplog):
    rows = [f"{week},200,100,5,15,55,25" for week in ("2019-12-01", "2019-12-08", "2019-12-15")]
    swabs = csv(" / ".join([f"week,{WIDE[0]}", *rows]))
    findings_of(swabs, subtype="H3,B")
    # 75% are A, and 15 of the 20 that were subtyped are H3.
    assert "H3 (56.2%), B (25.0%). Others make 18.8%" in caplog.text


def test_long_tables_and_influnets_labels_read_as_wide_ones():
    wide = three_weeks(*WIDE, subtype="all")
    counts = {"A(H1N1)pdm2009": 20, "A(H3N2)": 40, "FLU A": 75, "FLU B": 25, "RSV": 60}
    rows = [f"{name},200,{count}" for name, count in counts.items()]
    assert three_weeks("virus,tested,positive", *rows, subtype="all") == wide
    assert three_weeks("virus,tested,positive", *rows) == wide
    one = three_weeks("virus,tested,positive", *rows, subtype="any")
    assert one == {"tested": 200, "positive": 100}
    header = "year_week,influenza_viruses,number_samples,number_detections_influenza_viruses"
    lines = [f"2019-{week},{row}" for week in (48, 49, 50) for row in [*rows, "A,200,15"]]
    design = design_of((ILI, csv(" / ".join([header, *lines]))), subtype="all")
    assert design.tables["swabs"].iloc[0].drop(["week", "age"]).to_dict() == wide


def test_all_leaves_out_a_rare_virus_and_one_virus_has_no_labels():
    found = three_weeks("tested,positive,H1N1,H3N2,B", "200,100,1,98,1", subtype="all")
    assert found == {"tested": 200, "positive": 98, "subtype": "H3N2"}
    design = design_of((ILI, SWABS), subtype="H3N2")
    assert design.parameters["Re"].elements == ["Re"]
    assert design.settings.model_dump()["subtype"] == "H3N2"


def test_a_second_table_gives_the_mix_and_never_the_share_positive():
    mix = pd.DataFrame({"week": SWABS["week"], "tested": 100, "H1N1": 20, "H3N2": 60, "B": 20})
    given = {"subtypes": mix}
    found = three_weeks("tested,A,B", "200,80,20", subtype="all", **given)
    assert found == {"tested": 200, "positive": 100, "B": 20, "A unsubtyped": 80}
    assert three_weeks("tested,A,B", "200,80,20", subtype="H3", **given)["positive"] == 60
    assert three_weeks("tested,positive", "200,100", subtype="H3,B", **given)["positive"] == 80


def test_one_virus_fitted_to_swabs_that_show_two_names_the_flag():
    for settings, level in (
        ({"subtype": "any"}, "caution"),
        ({"sera": SERA}, "caution"),  # which name no virus
        ({"subtype": "A"}, "caution"),
        ({"subtype": "B"}, "note"),
    ):
        (finding,) = findings_of(SWABS, **settings)
        assert (finding.level, finding.code) == (level, "several_viruses")
        assert "--subtype all" in finding.advice
    assert not findings_of(SWABS) and not findings_of(tables()[1])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, ("sampled", None)),
        ({"swab_alpha": 0}, ("paper", 0)),
        ({"swab_beta": 2}, ("paper", 1)),
        ({"observation": "paper"}, ("paper", 1)),
        ({"observation": "sampled", "swab_alpha": 1}, ("sampled", None)),
    ],
)
def test_the_swabs_prior_selects_the_papers_form_and_the_form_is_recorded(settings, expected):
    keywords = {"swabs": tables()[1], "country": "Italy", **settings}
    study = prepare(resolve_study("sentinel", ILI, keywords=keywords)).study
    assert (study["observation"], study.get("swab_alpha")) == expected


def test_the_example_and_saved_studies_keep_the_papers_form():
    for study in (ITALY, FIXTURES / "format-1" / "sentinel" / "study.toml"):
        settings = design_for("sentinel", study).settings
        assert (settings.observation, settings.swab_alpha) == ("paper", 1)


def test_each_region_has_its_own_people_coverage_and_viruses():
    ili, swabs, ages = regions()
    design = design_of((ili, swabs), ages=ages, pool="region", subtype="all")
    north, south = layout_of(design.settings, design.tables).groups
    assert (list(north.people), list(south.people)) == ([2e6, 6e6], [1e5, 9e5])
    assert list(south.coverage[0]) == pytest.approx([1, 1 / 9])
    assert (north.viruses, south.viruses) == (("H1N1", "H3N2", "B"), ("H3N2", "B"))
    for group in (north, south):
        meetings = group.people[:, None] * group.term
        assert meetings[0, 1] == pytest.approx(meetings[1, 0])


def test_titres_and_pairs_of_titres_become_counts():
    single = "date,age,titre / 2019-11-15,7,<10 / 2019-11-15,9,1:40 / 2019-11-15,30,20"
    sera = design_of(tables(), sera=csv(single)).tables["sera"]
    assert sera[["age", "n", "positive"]].to_numpy().tolist() == [["0-14", 2, 1], ["15+", 1, 0]]
    assert design_of(tables(), sera=csv(single), threshold=20).tables["sera"]["positive"].sum() == 2
    rows = [
        f"2019-11-15,{pre},2020-03-10,{post}" for pre, post in (("<10", 20), (40, 80), (40, 160))
    ]
    pairs = csv(" / ".join(["date_pre,titre_pre,date_post,titre_post", *rows]))
    design = design_of(tables(), sera=pairs)
    assert design.tables["sera"][["n", "positive"]].to_numpy().tolist() == [[3, 2]]
    assert design.parameters["susceptible"].elements == ["susceptible"]
    assert "seropositive" not in design.parameters


@pytest.mark.parametrize(
    ("pair", "settings"),
    [
        ((ILI, SWABS), {"subtype": "all", "sera": SERA.assign(subtype="A(H3N2)")}),
        ((ILI, SWABS), {"subtype": "H3", "sera": SERA}),
        ((ILI, SWABS), {"subtype": "H1N1,B", "drift": True}),
        ((ILI, tables()[1]), {"subtype": "all", "subtypes": SWABS.drop(columns="positive")}),
        (typed(seasons()), {"subtype": "all", "pool": "season"}),
        (regions()[:2], {"subtype": "all", "pool": "region", "ages": regions()[2]}),
    ],
)
def test_reading_the_tidy_tables_changes_nothing(pair, settings):
    first = design_of(pair, **settings)
    roles = {role: table for role, table in first.tables.items() if role != "ili"}
    again = design_for("sentinel", first.tables["ili"], **first.settings.model_dump(), **roles)
    assert again.settings == first.settings and again.parameters == first.parameters
    assert list(again.tables) == list(first.tables)
    for role, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[role], table, check_dtype=False)


@pytest.mark.parametrize(
    ("swabs", "settings", "words"),
    [
        (
            SWABS.assign(B=SWABS["positive"]),
            {"subtype": "all"},
            "row 1, column 'positive'.* add up",
        ),
        (SWABS.assign(A=1), {"subtype": "B"}, "column 'A'.* its subtypes add up"),
        (SWABS, {"subtype": ["A", "H3"]}, "count the same swabs"),
        (SWABS, {"subtype": ["H5", "B"]}, "no counts for --subtype 'H5'"),
        (SWABS, {"subtype": ["all", "B"]}, "stands alone"),
        (tables()[1], {"subtype": "all"}, "finds nothing"),
        (SWABS, {"subtypes": SWABS, "subtype": "any"}, "leave out --subtype any"),
        (SWABS, {"subtype": "all", "swab_alpha": 1}, "--observation sampled"),
        (SWABS, {"sera": SERA, "observation": "paper"}, "--observation sampled"),
        (SWABS, {"sera": SERA, "variant": "immunity"}, "--prior 'susceptible="),
        (SWABS, {"sera": SERA, "subtype": "all"}, "which virus its sera"),
        (SWABS, {"sera": SERA.assign(subtype="B"), "subtype": "H3"}, "sera against 'B'"),
        (SWABS, {"sera": SERA.replace("2020-03-10", "2020-09-01")}, "row 3.* after the fitted"),
        (SWABS, {"sera": SERA.replace("2019-11-15", "2018-11-15")}, "row 1.* before the fitted"),
        (SWABS, {"sera": SERA.replace({"0-14": "0-19", "15+": "20+"})}, "0-19, which cannot be"),
        (SWABS, {"sera": SERA.assign(n=45)}, "row 3.* more than 'n'"),
        (SWABS, {"sera": SERA.rename(columns={"positive": "seroconverted"})}, "date_pre"),
    ],
)
def test_bad_input_is_refused_with_its_cause(swabs, settings, words):
    with pytest.raises(InputError, match=words):
        design_of((ILI, swabs), **settings)


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda ages: ages[:2], {}, "no people for region 'South'"),
        (lambda ages: ages.assign(age=["0-14", "15+", "0-19", "20+"]), {}, "cannot be matched"),
        (lambda ages: ages, {"population": 10**6}, "--population cannot"),
        (lambda ages: ages, {"observation": "paper"}, "--observation sampled"),
    ],
)
def test_regions_that_cannot_be_matched_are_refused(change, settings, words):
    ili, swabs, ages = regions()
    with pytest.raises(InputError, match=words):
        design_of((ili, swabs), ages=change(ages), pool="region", **settings)


def test_the_flag_for_the_second_table_is_told_from_that_for_the_viruses():
    study = DATA / "two-viruses-simulated.toml"
    assert "write --subtype all" in refusal("check", "sentinel", study, "--subtypes", "all")


@pytest.mark.parametrize(
    ("ili", "swabs", "settings", "viruses", "positives"),
    [
        ("influnet-2018-19-cases", "influnet-2018-19-viruses", {}, ("H1N1", "H3N2"), 6359),
        ("italy-2010-2015-ili", "FluNetInteractiveReport", {"season": "2012-13"}, None, 1585),
        ("italy-2010-2015-ili", "italy-2010-2015-swabs", {"season": "2012-13"}, None, 1585),
        ("ILIARIRates", "sentinelTestsDetectionsPositivity", {"season": "2024-25"}, None, None),
        ("ILINet", "WHO_NREVSS_Clinical_Labs", {"season": "2017-18", "country": "US"}, None, None),
    ],
)
def test_agencies_files_give_their_viruses(external, ili, swabs, settings, viruses, positives):
    folder = external / "sentinel"
    given = {"country": "Italy", "swabs": folder / f"{swabs}.csv", "subtype": "all", **settings}
    if ili == "ILINet":
        given["subtypes"] = folder / "WHO_NREVSS_Public_Health_Labs.csv"
    if ili == "ILIARIRates":
        given["covered"] = 2_000_000
    design = design_for("sentinel", folder / f"{ili}.csv", **given)
    assert design.settings.subtype == (viruses or ("H1N1", "H3N2", "B"))
    assert positives in (None, design.tables["swabs"]["positive"].sum())
