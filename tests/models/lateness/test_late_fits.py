"""Fits, with no flag for lateness, to simulated epidemics whose newest counts are too low."""

import numpy as np
import pandas as pd
import pytest
from support import DATA, FIXTURES, codes

import flustan

pytestmark = pytest.mark.chains
FAULTS = FIXTURES / "faults"
SHORT = {"chains": 2, "warmup": 300, "draws": 500, "retry": False, "seed": 1}


def holds(row, true):
    return row["q2.5"] <= true <= row["q97.5"]


def ahead(run, intervals):
    return flustan.forecast(run, horizon=intervals, seed=1).series.dropna(subset="median")


def nowcast(run):
    return run.series[run.series["series"] == "nowcast"]


@pytest.mark.parametrize("name", ["curve", "line-list"])
def test_late_reports_are_not_a_peak(name, tmp_path):
    """Rt is 1.24. The last four days became 96, 146, 126 and 141, and 6 March has 255."""
    run = flustan.fit(
        "outbreak", FAULTS / f"late-{name}-simulated.csv", population=200_000, **SHORT
    )
    assert holds(run.summary.set_index("variable").loc["Rt_last"], 1.24)
    assert holds(ahead(run, 7).iloc[-1], 255)
    last = nowcast(run).tail(4)
    assert ((last["q2.5"] <= [96, 146, 126, 141]) & (last["q97.5"] >= [96, 146, 126, 141])).all()
    assert ("may_be_late" in codes(run)) == (name == "curve")
    if name == "line-list":
        folder = run.save(tmp_path / "run", report=False)
        again = flustan.fit("outbreak", folder / "study.toml")
        pd.testing.assert_frame_equal(again.summary, run.summary)


def test_part_of_a_week_is_not_a_turn():
    """The last week reads 477 for 640. The next has 935, and the fourth 2,046."""
    run = flustan.fit("seasonal", FAULTS / "part-week-simulated.csv", seed=11)
    weeks = ahead(run, 4)
    assert holds(weeks.iloc[0], 935) and holds(weeks.iloc[3], 2046)
    assert holds(nowcast(run).iloc[-1], 640)
    assert run.verdict == "ok" and "may_be_late" in codes(run)


def test_a_dip_at_christmas_is_not_the_end_of_the_season():
    """Rt is 1.06, and the next week has 14,796."""
    data, given = FAULTS / "christmas-dip-simulated.csv", {"population": 10**7, **SHORT}
    run = flustan.fit("outbreak", data, **given)
    assert holds(run.summary.set_index("variable").loc["Rt_last"], 1.06)
    assert holds(ahead(run, 1).iloc[0], 14_796)
    assert holds(run.summary.set_index("variable").loc["year_end"], 0.6)


def test_a_fall_that_has_lasted_stands():
    default, final = (
        flustan.fit(
            "outbreak", FAULTS / "plain-simulated.csv", population=20_000, late=late, **SHORT
        )
        for late in (None, "none")
    )
    assert "may_be_late" not in codes(default)
    for name in ("Rt_last", "Rt_peak"):
        gap = default.draws[name].median() - final.draws[name].median()
        assert abs(gap) < final.draws[name].std() / 3
    assert nowcast(final).empty


@pytest.mark.parametrize("versioned", [False, True])
def test_sentinel_allows_for_a_late_week_of_ili(versioned, tmp_path):
    """Three fifths of a week's ILI are in its first report."""
    final = pd.read_csv(DATA / "two-viruses-simulated-ili.csv", parse_dates=["week"])
    final, rng = final[final["week"] <= "2024-12-15"], np.random.default_rng(1)
    first = final.assign(ili=rng.binomial(final["ili"], 0.6), as_of=final["week"])
    rows = pd.concat([first, final.assign(as_of=final["week"] + pd.Timedelta(days=7))])
    rows = rows[rows["as_of"] <= "2024-12-15"]
    rows = rows if versioned else rows.drop_duplicates(["week", "age"], keep="last")
    others = {r: DATA / f"two-viruses-simulated-{r}.csv" for r in ("swabs", "ages", "contacts")}
    rows = rows if versioned else rows.drop(columns="as_of")
    run = flustan.fit("sentinel", rows, **others, cumulative=False, **SHORT)
    true = final.groupby("week")["ili"].sum().iloc[-1]
    assert holds(nowcast(run).query("group == 'all'").iloc[-1], true)
    result = flustan.forecast(run, horizon=1, seed=1)
    assert holds(result.tables["nowcast_ili"].query("group == 'all'").iloc[-1], true)
    assert not versioned or (run.save(tmp_path / "run") / "figures/nowcast.png").exists()


def test_a_backtest_on_versions_sees_each_as_it_stood():
    data, at = FAULTS / "late-versions-simulated.csv", "2025-02-20"
    given = {"population": 200_000, "horizon": 3, "jobs": 1, **SHORT}
    whole = flustan.backtest("outbreak", data, at=at, **given)
    rows = pd.read_csv(data)
    then = flustan.backtest("outbreak", rows[rows["as_of"] <= at], at=at, final=data, **given)
    pd.testing.assert_frame_equal(whole.scores, then.scores)
    assert list(whole.scores["target_end_date"].dt.day) == [21, 22, 23]
    assert "final_data" not in codes(whole) and whole.scores["covered_95"].all()
