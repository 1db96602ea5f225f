"""Forecasts of admissions that were made by infecting people."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from models.seasonal import country
from models.seasonal.country import QUICK
from support import DATA, SHARED, cli, codes

import flustan

ROWS = country.admissions()
AS_OF = "2025-01-04"
LAST = pd.Timestamp("2024-12-28")


def fitted(rows, **settings):
    """These people keep no holidays."""
    return flustan.fit(
        "seasonal", rows, **{"as_of": AS_OF, "year_end": "none", **QUICK, **settings}
    )


def ahead(run):
    """By location and horizon, a column for each level."""
    rows = flustan.forecast(run, seed=1).forecast.fillna({"location": ""})
    return rows.pivot(index=["location", "horizon"], columns="output_type_id", values="value")


def holds(forecast, place, rows=ROWS, scale=1):
    came = rows[(rows["location"] == place) & (rows["date"] > LAST)]["value"].to_numpy()[:4] * scale
    own = forecast.loc[place if place in forecast.index else ""]
    return ((own[0.025] <= came) & (came <= own[0.975])).all()


@pytest.fixture(scope="module")
def clean():
    return fitted(ROWS, locations=country.locations())


@pytest.mark.slow
def test_a_clean_fit_is_ok_and_repeats_from_its_folder(clean, tmp_path):
    assert clean.verdict == "ok"
    folder = clean.save(tmp_path / "run", report=False)
    again = flustan.fit("seasonal", folder / "study.toml", jobs=1)
    pd.testing.assert_frame_equal(again.draws, clean.draws)
    assert ahead(flustan.load(folder)).equals(ahead(clean))
    assert all(holds(ahead(clean), place) for place in [*country.PEOPLE, "US"])


@pytest.mark.slow
def test_nothing_dated_or_published_after_as_of_changes_the_forecast():
    versions = country.versions(ROWS, "2024-11-01", "2025-03-01")
    history = country.admissions(seed=2, years=range(2019, 2026)).query("location == 'US'")
    rng = np.random.default_rng(1)

    def scrambled(rows, column, since):
        later = rows[column] >= since
        new = rows[later].assign(location="new place")[:5] if len(rows) > len(history) else None
        noise = 1e4 * rng.random(len(rows))  # not whole, so they would make the table one of rates
        return pd.concat([rows.assign(value=rows["value"].mask(later, noise)), new])

    other_history = scrambled(history, "date", AS_OF)
    for rows, changed in (
        (ROWS, scrambled(ROWS, "date", AS_OF)),
        (versions, scrambled(versions, "as_of", "2025-01-05")),
    ):
        one, other = fitted(rows, history=history), fitted(changed, history=other_history)
        assert ahead(one).equals(ahead(other))
    assert not ahead(fitted(scrambled(ROWS, "date", LAST), history=history)).equals(ahead(one))


def test_bad_places_get_a_right_forecast_or_a_message_and_stop_no_other(clean):
    rows = ROWS.query("location != 'US'")
    last, place = rows["date"] == LAST, rows["location"]
    rows = rows.assign(value=rows["value"].mask(last & (place == "06"), rows["value"] // 10))
    rows = rows.assign(
        value=rows["value"].mask((rows["date"] >= "2024-12-20") & (place == "36"), 0)
    )
    rows = rows[~((place == "12") & (rows["date"] > "2024-12-15"))]
    model = rows[rows["location"] == "01"]
    rows = pd.concat(
        [
            rows,
            model.assign(location="zero", value=0),
            model.assign(location="gone").query("date < '2024-03-01'"),
            model.assign(location="late").query("date > '2024-11-01'"),
            model.assign(location="brief").query("date > '2024-12-20'"),
        ]
    )
    run = fitted(rows, locations=country.locations())
    said = {each.code: each.message for each in run.findings}
    named = {"incomplete_week": "06", "zeros_unreported": "36", "behind": "12", "all_zero": "zero"}
    named |= {
        "stopped": "gone",
        "joined_late": "late",
        "few_weeks": "brief",
        "no_population": "late",
    }
    assert all(f"'{place}'" in said[code] for code, place in named.items()), said
    forecast, usual = ahead(run), ahead(clean)
    assert set(forecast.index.unique("location")) == {*country.PEOPLE, "late"}
    assert all(holds(forecast, place) for place in country.PEOPLE)
    assert holds(forecast, "late", model.assign(location="late"))
    for place in ("01", "30", "50"):
        assert forecast.loc[place, 0.5].between(*(usual.loc[place, q] for q in (0.25, 0.75))).all()


@pytest.mark.slow
@pytest.mark.parametrize(("share", "code"), [(0.1, "incomplete_week"), (0.45, "last_week_low")])
def test_a_last_week_that_is_short_everywhere_gets_a_caution_whose_advice_works(share, code):
    short = ROWS["value"].mask(ROWS["date"] == LAST, (share * ROWS["value"]).round())
    run = fitted(ROWS.assign(value=short), late="none")
    (finding,) = (each for each in run.findings if each.code == code and each.level == "caution")
    mended = fitted(ROWS.assign(value=short), exclude=finding.advice.split()[-1].rstrip("."))
    assert mended.verdict == "ok" and holds(ahead(mended), "US")


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.45, 0.75])
def test_by_default_a_last_week_that_is_short_everywhere_may_be_late(share):
    short = ROWS["value"].mask(ROWS["date"] == LAST, (share * ROWS["value"]).round())
    run = fitted(ROWS.assign(value=short))
    assert "may_be_late" in codes(run) and holds(ahead(run), "US")


def test_late_reports_are_made_up_for():
    forecast = ahead(fitted(country.versions(ROWS, "2024-10-01", AS_OF, reported=0.25)))
    assert all(holds(forecast, place) for place in [*country.PEOPLE, "US"])


def test_shares_and_one_place_alone_are_forecast_and_one_season_is_doubted():
    shares = ROWS.merge(country.locations()).eval("value = 500 * value / population")
    forecast = ahead(fitted(shares))
    assert all(holds(forecast, place, shares) for place in [*country.PEOPLE, "US"])
    assert forecast.max(axis=None) <= 1
    alone = ROWS.query("location == '06'").drop(columns="location")
    run = fitted(alone)
    assert run.verdict == "ok" and holds(ahead(run), "06")
    assert "little_past" in codes(
        fitted(alone.query("date > '2024-08-01'"), cumulative=False), "caution"
    )


def test_a_place_in_the_other_hemisphere_gets_a_caution():
    south = ROWS.query("location == '01'").assign(location="south")
    south["date"] += pd.Timedelta(weeks=26)
    run = fitted(pd.concat([ROWS.query("location != 'US'"), south]))
    assert "other_hemisphere" in codes(run, "caution")


def test_a_summer_forecast_crosses_into_the_next_season():
    longer = country.admissions(years=(2022, 2023, 2024))
    run = fitted(longer, as_of="2024-07-27")
    forecast = flustan.forecast(run, seed=1)
    rows = forecast.series.dropna(subset="median").query("place == 'US'").set_index("date")
    came = longer.query("location == 'US'").set_index("date")["value"][rows.index]
    assert came.between(rows["q2.5"], rows["q97.5"]).all()
    assert (forecast.places["peak_to_come"] < 0.01).all()


def test_other_commands_take_a_seasonal_fit_or_say_why_not(clean, tmp_path):
    folder = clean.save(tmp_path / "run", report=False)
    rigid = fitted(ROWS, locations=country.locations(), fix={**QUICK["fix"], "noise": 0.5})
    assert flustan.compare({"usual": clean, "rigid": rigid})["run"].tolist() == ["usual", "rigid"]
    assert cli("simulate", "world", "--from", folder).exit_code == 2


@pytest.mark.slow
def test_the_forecast_is_near_the_prototypes(external):
    path = SHARED / "tools" / "seasonal_prototype.py"
    spec = importlib.util.spec_from_file_location("prototype", path)
    prototype = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(prototype)
    as_of = pd.Timestamp("2023-12-09")
    theta = np.array([*np.log([0.12, 0.11, 0.10, 0.03, 0.04]), 0.45, 1.3])
    theirs = prototype.forecast(as_of, theta, prototype.Design())
    run = flustan.fit(
        "seasonal",
        external / "forecast/admissions-as-of.csv.gz",
        locations=DATA / "us-locations.csv",
        as_of=as_of.date(),
        draws=500,
        seed=1,
    )
    ours = ahead(run)[0.5].unstack(0)[[*prototype.POP.index, "US"]].to_numpy()
    assert ((theirs[6] <= ours) & (ours <= theirs[16])).mean() > 0.9  # inside its 50% intervals
