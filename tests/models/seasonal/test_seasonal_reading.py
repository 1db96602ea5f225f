import gzip

import numpy as np
import pandas as pd
import pytest
from models.seasonal import country
from support import DATA, cli, design_for, refusal

import flustan
from flustan.models.seasonal.layout import layout_of

ROWS = country.admissions()


def layout(data, **settings):
    design = design_for("seasonal", data, **settings)
    return layout_of(design.settings, design.tables)


def tidy(data, **settings):
    return flustan.check("seasonal", data, **settings)["counts"]


def test_the_example_has_52_places_and_their_total():
    found = layout(DATA / "us-admissions.csv")
    assert (len(found.places), found.total, found.calendar.start) == (52, "US", "08-01")
    assert found.about.loc["06"].tolist()[0] == "California"
    assert found.values.loc["2024-05-04":"2024-11-02"].isna().all(axis=None)
    assert found.values.loc["2024-11-09"].notna().all() and found.history.seasons == 21


def test_wide_shuffled_packed_and_by_week_number_are_the_same_table(tmp_path):
    expected = tidy(ROWS)
    wide = ROWS.pivot(index="date", columns="location", values="value").reset_index()
    (tmp_path / "a.csv.gz").write_bytes(
        gzip.compress(ROWS.sample(frac=1).to_csv(index=False).encode())
    )
    middle = (ROWS["date"] - pd.Timedelta(days=3)).dt.isocalendar()
    numbered = ROWS.drop(columns="date").assign(Year=middle["year"], MMWR_week=middle["week"])
    for other in (wide, tmp_path / "a.csv.gz", numbered.rename(columns={"location": "State"})):
        pd.testing.assert_frame_equal(tidy(other), expected)


def test_running_totals_are_asked_about_and_then_differenced():
    totals = ROWS.assign(value=ROWS.groupby("location")["value"].cumsum())
    with pytest.raises(flustan.InputError, match="--cumulative"):
        tidy(totals)
    pd.testing.assert_frame_equal(tidy(totals, cumulative=True), tidy(ROWS))
    later = tidy(ROWS[ROWS["date"] > ROWS["date"].min()])
    begun_earlier = totals.assign(value=totals["value"] + 100_000)
    pd.testing.assert_frame_equal(tidy(begun_earlier, cumulative=True), later)


def test_versions_give_the_table_as_it_stood_and_the_share_first_reported():
    versions = country.versions(ROWS, "2024-11-01", "2025-02-01")
    found = layout(versions, as_of="2025-01-15")
    stood = versions[versions["as_of"] == "2025-01-11"].pivot(
        index="date", columns="location", values="value"
    )
    assert found.values.to_numpy().tolist() == stood.to_numpy().tolist()
    assert np.exp(-found.lateness.mean[-2:]) == pytest.approx(np.tile([[1], [0.6]], 6), abs=0.02)
    assert not found.incomplete.any()
    kept = tidy(versions)
    assert len(kept) < len(versions) / 10
    pd.testing.assert_frame_equal(tidy(kept), kept)


def test_a_week_given_twice_stops_no_other_place(tmp_path):
    twin = ROWS[(ROWS["location"] == "06") & (ROWS["date"] == "2024-01-06")]
    pd.testing.assert_frame_equal(tidy(pd.concat([ROWS, twin])), tidy(ROWS))
    pd.concat([ROWS, twin.assign(value=1)]).to_csv(tmp_path / "twice.csv", index=False)
    pd.testing.assert_frame_equal(tidy(tmp_path / "twice.csv"), tidy(ROWS.drop(twin.index)))
    said = cli("check", "seasonal", tmp_path / "twice.csv").stderr
    assert f"twice.csv, rows {twin.index[0] + 2} and {len(ROWS) + 2}: '06'" in said


def test_a_second_series_is_refused_with_a_flag_that_picks_one():
    both = pd.concat(
        [ROWS.assign(target="flu"), ROWS.assign(target="rsv", value=ROWS["value"] + 1)]
    )
    with pytest.raises(flustan.InputError, match="--where target=flu"):
        tidy(both.reset_index(drop=True))
    assert set(tidy(both, where={"target": "flu"})["target"]) == {"flu"}


def test_locations_match_by_any_of_their_columns_and_without_leading_zeros():
    table = pd.read_csv(DATA / "us-locations.csv", dtype=str)
    by_letters = ROWS.assign(
        location=ROWS["location"].map(table.set_index("location")["abbreviation"])
    )
    assert layout(by_letters, locations=table).about.loc["VT", "name"] == "Vermont"
    unpadded = table.assign(location=table["location"].str.lstrip("0"))
    assert layout(ROWS, locations=unpadded).about.loc["06", "name"] == "California"


def test_a_total_is_found_only_where_it_is_the_sum():
    assert layout(ROWS).total == "US"
    assert layout(ROWS, total="none").total is None
    assert layout(ROWS.query("location != '06'")).total is None
    rates = ROWS.merge(country.locations()).eval("value = 1e5 * value / population")
    assert layout(rates).total == "US" and layout(rates.drop(columns="population")).total is None


def test_a_southern_season_starts_in_february_and_the_history_moves_with_it():
    south = layout(ROWS.assign(date=ROWS["date"] + pd.Timedelta(weeks=26)))
    assert south.calendar.start == "02-01"
    assert south.history.mean == pytest.approx(layout(ROWS).history.mean)
    assert south.log_scale == pytest.approx(layout(ROWS).log_scale, abs=0.1)


def test_a_history_can_be_given_or_left_out_and_is_cut_at_the_data():
    own = country.admissions(seed=2, years=range(2019, 2026)).query("location == 'US'")
    assert layout(ROWS, history=own[["date", "value"]], as_of="2024-08-20").history.seasons == 5
    assert layout(ROWS, history="none").history.seasons == 0


def test_rates_are_worth_the_counts_behind_them():
    rates = ROWS.merge(country.locations()).eval("value = 1e5 * value / population")
    found = layout(rates, per=100_000)
    ratio = found.worth / (1e5 / np.array(list(country.PEOPLE.values())))
    assert (ratio > 0.5).all() and (ratio < 2.5).all(), ratio


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda rows: rows.assign(value=0), [], "no place with 3 weeks of values and one"),
        (lambda rows: rows.assign(value=-1 - rows["value"]), [], "row 2, column 'value'"),
        (
            lambda rows: rows.assign(date=pd.date_range("2020-01-01", periods=len(rows))),
            [],
            "must be weekly",
        ),
        (None, ["--as-of", "2020-01-01"], "first value is dated 2023-08-12"),
        (None, ["--exclude", "2025-01-01..2026-01-01"], "Check --exclude"),
        (None, ["--exclude", "2025-01-01..2024-01-01"], "ends before it begins"),
        (None, ["--season-start", "02-30"], "like 08-31"),
        (None, ["--total", "06"], "is not the sum of the other places"),
        (None, ["--per", "1"], "is above 1"),
        (None, ["--locations", DATA / "us-ili-plus.csv"], "no column 'location'"),
        (None, ["--history", DATA / "us-admissions.csv"], "a history is one series"),
    ],
)
def test_bad_input_gets_one_message(change, flags, message, tmp_path):
    (change or (lambda rows: rows))(ROWS).to_csv(tmp_path / "a.csv", index=False)
    assert message in refusal("check", "seasonal", tmp_path / "a.csv", *flags)
