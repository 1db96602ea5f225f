"""Report dates, triangles and versions in each model, and what was known on a date."""

import numpy as np
import pandas as pd
import pytest
from models.outbreak import surveillance
from support import FIXTURES, cli, design_for, refusal

import flustan
from flustan.models.migration import migrated
from flustan.models.outbreak.counting import counting_of
from flustan.models.seasonal.layout import layout_of as seasonal_layout
from flustan.models.sentinel.layout import layout_of as sentinel_layout

FAULTS = FIXTURES / "faults"
CURVE, LINE_LIST, VERSIONS = (
    FAULTS / f"late-{name}-simulated.csv" for name in ("curve", "line-list", "versions")
)
CASES = np.round(400 * np.exp(-(((np.arange(126) - 90) / 35) ** 2)) + 20).astype(int)
PEOPLE = surveillance.line_list(CASES, 5, np.random.default_rng(1))
THURSDAY = surveillance.dated(108)
SUNDAYS = surveillance.dated(np.arange(6, 126, 7))
SWABS = pd.DataFrame({"week": SUNDAYS, "tested": 100, "positive": 10 + np.arange(18)})


def weekly_versions():
    """As each Thursday had them."""
    ends = PEOPLE["date"] + pd.to_timedelta(6 - PEOPLE["date"].dt.day_of_week, "D")
    return pd.concat(
        ends[(PEOPLE["report_date"] <= day) & (ends < day)]
        .value_counts()
        .rename("cases")
        .reset_index()
        .assign(as_of=day)
        for day in SUNDAYS + pd.Timedelta(days=4)
    )


def read(model, data, **given):
    """The weekly counts, and their lateness."""
    given |= {"swabs": SWABS, "population": 10**6} if model == "sentinel" else {}
    design = design_for(model, data, cumulative=False, **given)
    if model == "outbreak":
        return design.tables["cases"]["cases"].tolist(), counting_of(design).signal.lateness
    if model == "seasonal":
        layout = seasonal_layout(design.settings, design.tables)
        return layout.counts[:, 0].tolist(), layout.lateness
    (group,) = sentinel_layout(design.settings, design.tables).groups
    return group.ili[:, 0].tolist(), group.lateness


@pytest.mark.parametrize("model", ["outbreak", "seasonal", "sentinel"])
def test_versions_as_of_a_date_give_what_was_known_and_what_it_will_become(model):
    versions = weekly_versions()
    counts, lateness = read(model, versions, as_of=THURSDAY.date())
    assert counts == versions.query("as_of == @THURSDAY").sort_values("date")["cases"].tolist()
    assert counts[-1] < 0.85 * CASES[98:105].sum()
    assert counts[-1] * np.exp(lateness.mean[-1].item()) == pytest.approx(CASES[98:105].sum(), 0.04)
    then = read(model, versions[versions["as_of"] <= THURSDAY])
    assert (then[0], then[1].mean.tolist()) == (counts, lateness.mean.tolist())


@pytest.mark.parametrize("model", ["seasonal", "sentinel"])
def test_a_line_list_counted_by_week_gives_the_same_as_its_versions(model):
    counts, lateness = read(model, PEOPLE[PEOPLE["report_date"] <= THURSDAY], line_list=True)
    versions, learnt = read(model, weekly_versions(), as_of=THURSDAY.date())
    assert counts == versions
    assert lateness.mean[-1] == pytest.approx(learnt.mean[-1], abs=0.002)


@pytest.mark.parametrize("model", ["outbreak", "seasonal", "sentinel"])
def test_without_versions_a_date_gives_the_table_cut_before_it_and_lateness_is_unknown(model):
    final = pd.DataFrame({"date": SUNDAYS, "cases": CASES.reshape(-1, 7).sum(axis=1)})
    counts, lateness = read(model, final, as_of=SUNDAYS[12].date())
    assert counts == final["cases"][:12].tolist()
    assert (lateness.is_unknown, len(lateness)) == (True, 3)
    assert not len(read(model, final, late="none")[1])
    given = read(model, final, late="0.5,0.9")[1]
    assert np.exp(-given.mean).ravel() == pytest.approx([0.9, 0.5]) and given.sd.all()
    if model != "seasonal":  # three weeks before the table's last, the counts are final
        assert not len(read(model, final, end=SUNDAYS[-4].date())[1])


def test_a_line_list_a_triangle_and_versions_of_the_same_cases_agree():
    cases = pd.read_csv(LINE_LIST)
    triangle = cases.value_counts(["onset_date", "report_date"]).rename("cases").reset_index()
    plain = flustan.check("outbreak", CURVE)["cases"]
    for data in (LINE_LIST, triangle, VERSIONS):
        table = flustan.check("outbreak", data, absent=None if data is LINE_LIST else "zero")[
            "cases"
        ]
        assert table["cases"].tolist() == plain["cases"].tolist()
        # The delay is gamma, with a mean of 3 days.
        shares = np.exp(-table["late_mean"][:-5:-1]).tolist()
        assert shares == pytest.approx([0.05, 0.27, 0.49, 0.68], abs=0.07)
        again = flustan.check("outbreak", table)["cases"]
        pd.testing.assert_frame_equal(again, table)


def test_several_files_or_their_folder_are_versions(tmp_path):
    for day, rows in pd.read_csv(VERSIONS).groupby("as_of"):
        rows.drop(columns="as_of").to_csv(tmp_path / f"cases-{day}.csv", index=False)
    files, whole = sorted(tmp_path.iterdir()), cli("check", "outbreak", VERSIONS).stdout
    assert cli("check", "outbreak", *files[::-1]).stdout == whole
    assert cli("check", "outbreak", tmp_path).stdout == whole
    files[3].write_text(files[3].read_text() + "2025-01-07,9\n")
    said = refusal("check", "outbreak", tmp_path)
    assert (
        f"row 44 of {files[3].name}" in said and f"repeated from row 3 of {files[3].name}" in said
    )
    assert "no date in its name" in refusal("check", "outbreak", files[0], CURVE)


@pytest.mark.parametrize("model", ["outbreak", "seasonal"])
@pytest.mark.parametrize("counted", [False, True])
def test_a_report_before_its_onset_is_refused_by_its_row(model, counted, tmp_path):
    rows = PEOPLE[::20].reset_index(drop=True)
    if counted:
        weekly = (
            {"date": rows["date"] + pd.offsets.Week(0, weekday=6)} if model == "seasonal" else {}
        )
        rows = rows.assign(**weekly).value_counts(sort=False).rename("cases").reset_index()
    rows.loc[40, "report_date"] = rows.loc[40, "date"] - pd.Timedelta(days=8)
    rows.to_csv(tmp_path / "a.csv", index=False)
    said = refusal("check", model, tmp_path / "a.csv", *["--line-list"] * (not counted))
    assert "a.csv, row 42, column 'report_date'" in said and "before its onset" in said


def test_a_version_that_repeats_a_date_is_refused_by_its_rows(tmp_path):
    (tmp_path / "a.csv").write_text(VERSIONS.read_text() + "2025-02-13,2025-01-07,4\n")
    said = refusal("check", "outbreak", tmp_path / "a.csv")
    assert "row 692, column 'date'" in said and "repeated from row 3" in said


def test_versions_of_running_totals_leave_lateness_unknown():
    versions = weekly_versions().sort_values(["as_of", "date"])
    totals = versions.assign(cases=versions.groupby("as_of")["cases"].cumsum())
    assert counting_of(design_for("outbreak", totals, cumulative=True)).signal.lateness.is_unknown


def test_more_doctors_reporting_is_not_taken_for_lateness_twice():
    versions = weekly_versions()
    final = versions.groupby("date")["cases"].transform("max")
    versions = versions.assign(providers=(1000 * versions["cases"] / final).round())
    assert read("sentinel", versions, as_of=THURSDAY.date())[1].mean.sum() < 0.005


def test_swabs_in_versions_are_those_of_the_date_too():
    early = SWABS.assign(as_of=SUNDAYS + pd.Timedelta(days=4), tested=50, positive=5)
    swabs = pd.concat([early, SWABS.assign(as_of=SUNDAYS + pd.Timedelta(days=11))])
    tables = flustan.check(
        "sentinel",
        weekly_versions(),
        swabs=swabs,
        as_of=THURSDAY.date(),
        cumulative=False,
        population=10**6,
    )
    assert tables["swabs"][["tested", "positive"]].to_numpy()[-2:].tolist() == [[100, 23], [50, 5]]


def test_a_week_that_a_holiday_has_held_up_is_no_count_of_zero():
    text = {"date": SUNDAYS[:5], "d0": [400, 500, 600, 700, 0], "d1": [90, 99, 120, 0, None]}
    assert flustan.check("outbreak", pd.DataFrame(text))["cases"]["cases"].iloc[-1] == 700


@pytest.mark.parametrize("name", ["outbreak", "outbreak-drift-simulated", "sentinel", "seasonal"])
def test_a_stored_study_keeps_its_counts_as_it_took_them(name):
    folder = FIXTURES / "format-1" / name
    design = design_for(flustan.load(folder).model, folder / "study.toml")
    assert not any(map(design.estimates, ("late_days", "late_error")))
    assert not name.startswith("outbreak") or design.settings.year_end == "none"


def test_a_stored_studys_shares_stay_exact():
    stored = flustan.load(FIXTURES / "format-1" / "outbreak").study
    study = migrated({**stored, "late": [0.5, 0.9]})
    assert (study["late"], study["fixed"]["late_error"]) == ([0.5, 0.9], 0)
    assert migrated(study) == study
    assert migrated({"model": "outbreak", "population": 9}) == {
        "model": "outbreak",
        "population": 9,
    }
