"""What the newest counts will become, against the shares that made the data."""

import numpy as np
import pandas as pd
import pytest

from flustan.models.lateness.chain_ladder import chain_ladder

WEEK = pd.Timedelta(days=7)
SHARES = np.array([0.6, 0.85, 0.95, 1.0])


def triangle(final, shares, first="2031-02-02", place="", rng=None):
    """`shares` are by date and lag. Each case is reported by chance if there is an `rng`."""
    dates, rows = pd.date_range(first, periods=len(final), freq=WEEK), []
    for date, count, own in zip(
        dates, final, np.broadcast_to(shares, (len(final), 4)), strict=True
    ):
        values = count * own
        if rng:
            values = rng.multinomial(count, np.diff(own, prepend=0)).cumsum()
        rows += [(date + lag * WEEK, date, place, value) for lag, value in enumerate(values)]
    rows = pd.DataFrame(rows, columns=["as_of", "date", "location", "value"])
    return rows[rows["as_of"] <= dates[-1]]


def learnt(rows, year_end="12-25"):
    """The shares and the sds, newest first."""
    mean, sd = chain_ladder(rows, rows["date"].max(), 7, year_end)
    return np.exp(-mean[::-1]).squeeze().to_numpy(), sd[::-1].squeeze().to_numpy()


@pytest.mark.parametrize("growth", [0.5, 1, 2.5])
def test_growth_does_not_bias_the_shares_and_one_finished_week_is_enough(growth):
    shares, _ = learnt(triangle(10_000 * growth ** np.arange(4), SHARES))
    assert shares == pytest.approx(SHARES, abs=0.002)


def test_revisions_may_be_downward():
    too_many = np.array([1.2, 1.05, 1, 1])
    assert learnt(triangle(np.full(10, 5000), too_many))[0] == pytest.approx(too_many, abs=0.002)


def test_the_sd_is_that_of_past_errors_beyond_counting():
    rng, sds = np.random.default_rng(1), {0: [], 0.1: []}
    for _ in range(20):
        for sd, found in sds.items():
            shares = np.tile(SHARES, (30, 1))
            shares[:, 0] *= rng.lognormal(0, sd, 30).clip(max=1.4)
            found.append(learnt(triangle(np.full(30, 400), shares, rng=rng))[1][0])
    assert np.mean(sds[0.1]) == pytest.approx(0.1, abs=0.02)
    assert np.mean(sds[0]) < 0.06


def test_recent_weeks_count_most():
    shares = np.tile(SHARES, (26, 1))
    shares[:, 0] = np.linspace(0.5, 0.75, 26)
    assert 0.66 < learnt(triangle(np.full(26, 5000), shares))[0][0] < 0.75


def test_catching_up_after_the_holiday_is_not_the_rule_for_the_weeks_after():
    rows = triangle(np.full(16, 5000), SHARES, first="2030-10-13")
    behind = rows["as_of"].between("2030-12-22", "2031-01-05")
    behind &= rows["as_of"] < rows["date"] + 3 * WEEK
    slowed = rows.assign(value=rows["value"].where(~behind, 0.96 * rows["value"]))
    (shares, sds), (_, plain_sds) = learnt(slowed), learnt(rows)
    assert shares == pytest.approx(SHARES, abs=0.001)
    assert sds == pytest.approx(plain_sds, abs=0.005)
    assert learnt(slowed, "none")[0][0] < 0.597
    assert learnt(slowed[slowed["as_of"] <= "2030-12-29"])[1][0] > 2 * sds[0]


def test_one_week_with_no_reports_changes_nothing():
    rows = triangle(np.full(16, 5000), SHARES)
    lost = (rows["as_of"] == rows["date"]) & (rows["date"] == rows["date"].unique()[-3])
    assert learnt(rows.assign(value=rows["value"].mask(lost, 0)))[0][0] == pytest.approx(0.6, 0.01)


def test_a_place_leans_on_the_others_as_far_as_its_own_record_is_short():
    prompt = np.array([0.7, 0.85, 0.95, 1])
    places = [triangle(np.full(26, 3000), SHARES, place=str(n)) for n in range(6)]
    long = triangle(np.full(26, 3000), prompt, place="long")
    short = long[long["date"] >= long["date"].max() - WEEK].assign(location="short")
    mean, _ = chain_ladder(pd.concat([*places, long, short]), long["date"].max(), 7, "none")
    newest = np.exp(-mean.iloc[-1])
    assert 0.6 < newest["0"] < newest["short"] < newest["long"] - 0.02
    assert newest["long"] > 0.67


def test_weekly_versions_of_daily_counts_give_each_days_share():
    days, rows = pd.date_range("2031-02-02", periods=70), []
    for version in days[13::7]:
        ages = (version - days[days <= version]).days
        values = 1000 * 1.03 ** np.arange(len(ages)) * -np.expm1(-(ages + 1) / 3)
        rows.append(pd.DataFrame({"as_of": version, "date": days[: len(ages)], "value": values}))
    mean, _ = chain_ladder(pd.concat(rows).assign(location=""), days[-1], 1, "none")
    assert np.exp(-mean[""][::-1]).tolist() == pytest.approx(-np.expm1(-np.arange(1, 29) / 3), 0.01)


def test_a_lone_version_shows_nothing():
    rows = triangle(np.full(6, 100), SHARES).drop_duplicates("date", keep="last")
    assert (
        chain_ladder(rows.assign(as_of=rows["date"].max()), rows["date"].max(), 7, "none") is None
    )
