"""Delays, weekdays, absent rows, late reports and quiet starts."""

import numpy as np
import pandas as pd
import pytest
from support import DATA, FIXTURES, codes, design_for, refusal

import flustan
from flustan.engine.runner import running
from flustan.models import model_of
from flustan.models.outbreak.counting import counting_of, delay_chances
from flustan.models.outbreak.rhythm import rhythm_findings

# One outbreak, as several tables: 20,000 people, Re 1.6, 40% of infections counted.
FAULTS = FIXTURES / "faults"
PLAIN = FAULTS / "plain-simulated.csv"


def fitted(name, **given):
    return flustan.fit(
        "outbreak", FAULTS / f"{name}-simulated.csv", population=20_000, seed=1, **given
    )


def designed(data, **given):
    return design_for("outbreak", data, population=20_000, **given)


@pytest.fixture(scope="module")
def plain():
    return fitted("plain")


@pytest.mark.chains
def test_counts_no_noisier_than_poisson_are_ok(plain):
    assert plain.verdict == "ok"
    assert plain.draws["Re"].quantile(0.025) < 1.6 < plain.draws["Re"].quantile(0.975)


@pytest.mark.chains
@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("weekend-zeros", {"weekday": True}),
        ("weekend-absent", {"absent": "carried"}),
        ("leading-zeros", {}),
    ],
)
def test_the_same_outbreak_gives_the_same_Re_however_it_was_reported(plain, name, given):
    run = fitted(name, **given)
    assert run.verdict == "ok"
    assert run.draws["Re"].median() == pytest.approx(
        plain.draws["Re"].median(), abs=plain.draws["Re"].std() / 2
    )
    if name == "weekend-zeros":
        factors = run.draws.filter(like="weekday[")
        assert list(factors.mean()) == pytest.approx([3, 1, 1, 1, 1, 0, 0], abs=0.12)
        assert np.allclose(factors.mean(axis=1), 1)
        ahead = flustan.forecast(run, horizon=7, seed=1).series.tail(7)
        assert list(ahead["q97.5"] > 0) == [True] * 5 + [False] * 2
    if name == "leading-zeros":
        (advice,) = (each.advice for each in run.findings if each.code == "quiet_start")
        assert advice.endswith("--start 2031-01-06.")
        assert run.draws["peak_day"].median() == plain.draws["peak_day"].median() + 60
    again = flustan.check("outbreak", run.inputs["cases"], **given, start=run.study["start"])
    pd.testing.assert_frame_equal(again["cases"], run.inputs["cases"], check_dtype=False)


@pytest.mark.chains
@pytest.mark.parametrize("drift", [False, True])
def test_late_reports_are_still_growing_and_the_nowcast_holds_what_came(drift, tmp_path):
    run = fitted("late-reports", late="0.1,0.3,0.55,0.8", drift=drift)
    assert run.verdict == "ok"
    # A walk may have turned in the days that are hardly reported yet.
    assert run.draws["growing"].mean() > (0.75 if drift else 0.95)
    coming = run.series[run.series["series"] == "nowcast"]
    final = pd.read_csv(PLAIN)["cases"][16:20].to_numpy()
    assert ((coming["q2.5"] <= final) & (final <= coming["q97.5"])).sum() >= 3
    assert (coming["q2.5"] >= coming["observed"]).all()
    folder = run.save(tmp_path / "run")
    assert (folder / "figures/nowcast.png").exists()
    assert "25 January 2031, now 5, should reach" in (folder / "report.html").read_text()


def test_an_earlier_end_drops_the_shares_of_the_days_that_it_cuts():
    design = designed(PLAIN, late=[0.1, 0.3, 0.55], end="2031-03-14")
    assert design.settings.model_dump()["late"] == [0.55]
    assert np.exp(-counting_of(design).signal.lateness.mean) == pytest.approx([0.55])


@pytest.mark.parametrize(("mean", "sd"), [(10, 6), (1, 0.5), (2, 3)])
def test_a_delay_spreads_onsets_as_it_does_peoples(mean, sd):
    rng = np.random.default_rng(1)
    days = rng.random(10**6) + rng.gamma((mean / sd) ** 2, sd**2 / mean, 10**6)
    chances = delay_chances({"delay_days": mean, "delay_sd": sd}, 100)
    assert chances == pytest.approx(
        np.bincount(days.astype(int), minlength=100)[:100] / 1e6, abs=2e-3
    )


def test_delay_days_is_short_for_fixing_it_and_starts_the_epidemic_earlier():
    short = designed(PLAIN, drift=False, delay_days=4)
    long = designed(PLAIN, drift=False, fix={"delay_days": 4})
    assert short.parameters == long.parameters
    assert counting_of(short).lead_days == 8  # 95% of a gamma with a mean of 4 and an sd of 2
    problem = model_of("outbreak").problem(short)
    with running(problem) as runner:
        found = runner.evaluate(problem.draw_start(np.random.default_rng(1)))
    assert (found["delay_days"], found["delay_sd"]) == (4, 2)


@pytest.mark.chains
def test_deaths_made_person_by_person_give_back_Re_and_the_peak_of_onsets():
    true = {"population": 10**6, "R0": 1.5, "symptomatic": 0.01, "seeds": 200, "observe": "deaths"}
    made = flustan.simulate("outbreak", set=true, runs=1, days=110, seed=1).trajectories
    table = made[["day", "cases"]].assign(
        cases=made["cases"] + np.random.default_rng(1).poisson(2, 110)
    )
    short = {"chains": 2, "warmup": 300, "draws": 400, "retry": False, "seed": 1}
    run = flustan.fit("outbreak", table, population=10**6, observe="deaths", **short)
    for name, value in (("Re", 1.5), ("background", 2)):
        assert run.draws[name].quantile(0.01) < value < run.draws[name].quantile(0.99)
    assert run.draws["peak_day"].median() == pytest.approx(made["infections"].idxmax() + 1, abs=2)


def test_deaths_are_taken_from_their_own_column():
    table = pd.DataFrame({"day": range(4), "cases": [50, 90, 40, 70], "New deaths": [1, 3, 0, 2]})
    assert list(designed(table, observe="deaths").tables["cases"]["cases"]) == [1, 3, 0, 2]
    assert list(designed(table).tables["cases"]["cases"]) == [50, 90, 40, 70]


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("plain", {}, []),
        ("control-measure", {}, []),
        ("weekend-zeros", {}, ["Add --weekday."]),
        ("weekend-absent", {}, ["Say which it is: add --absent unobserved, or --absent carried."]),
        ("weekend-absent", {"absent": "carried"}, []),
    ],
)
def test_a_weekly_rhythm_gets_a_finding_with_its_flag(name, given, expected):
    design = designed(FAULTS / f"{name}-simulated.csv", **given)
    assert [each.advice for each in rhythm_findings(design)] == expected


@pytest.mark.parametrize("cumulative", [False, True])
def test_absent_rows_are_unobserved_zero_or_carried(cumulative):
    counts = np.array([2, 1, 6, 3, 1])
    table = pd.DataFrame(
        {"day": [0, 1, 4, 5, 6], "cases": counts.cumsum() if cumulative else counts}
    )

    def read(absent):
        return counting_of(designed(table, absent=absent, cumulative=cumulative))

    assert list(read("zero").counts) == [2, 1, 0, 0, 6, 3, 1]
    assert list(read("unobserved").seen) == [1, 1, 0, 0, not cumulative, 1, 1]
    carried = read("carried")
    assert list(carried.counts[carried.seen]) == list(counts)
    assert list(carried.gathered(np.ones(7))[carried.seen]) == [1, 1, 3, 1, 1]


def test_a_start_inside_a_gap_keeps_the_days_that_the_first_count_holds():
    design = designed(FAULTS / "weekend-absent-simulated.csv", absent="carried", start="2031-01-13")
    assert str(design.settings.start) == "2031-01-11"
    assert counting_of(design).first_held[2] == 0


@pytest.mark.chains
def test_gaps_with_ones_and_no_zeros_ask_what_they_mean():
    short = {"chains": 1, "warmup": 100, "draws": 100, "retry": False}
    assert "zeros_seem_absent" in codes(fitted("zero-days-absent", **short), "caution")
    assert "zeros_seem_absent" not in codes(fitted("zero-days-absent", absent="zero", **short))


ON_PLAIN = (PLAIN, "--population", 20_000)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((DATA / "camps-weekly-simulated.csv", "--weekday"), "has weekly counts"),
        ((*ON_PLAIN, "--late", "10,30"), "such as 0.8 for 80%, not 10"),
        ((*ON_PLAIN, "--late", "0.8,0.3"), "newest first"),
        ((*ON_PLAIN, "--late", ",".join(["0.5"] * 70)), "gives 70 shares"),
        ((*ON_PLAIN, "--delay-days", 3, "--fix", "delay_days=4"), "mean the same"),
        ((*ON_PLAIN, "--delay-days", 300), "Give a shorter delay"),
        ((*ON_PLAIN, "--fix", "delay_sd=2"), "Add --delay-days"),
        ((*ON_PLAIN, "--weekday", "--fix", "weekday[Mon]=8"), "mean of 1"),
        ((*ON_PLAIN, "--lead-days", -40), "after many of the cases"),
        ((DATA / "boarding-school-1978.csv", "--absent", "carried"), "people ill"),
        ((DATA / "boarding-school-1978.csv", "--delay-days", 2), "observe is prevalence"),
    ],
)
def test_what_cannot_suit_the_table_gets_one_message(words, message):
    assert message in refusal("fit", "outbreak", *words)
