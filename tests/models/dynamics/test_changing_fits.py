"""Fits in which transmission changes, and what starts from them."""

import numpy as np
import pandas as pd
import pytest
from models.dynamics.changing import POPULATION, epiestim, has_epiestim, outbreak
from support import DATA, FIXTURES, codes, design_for, refusal

import flustan
from flustan.api.pages import headlines_of
from flustan.api.runs import Run
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.curve import course_of
from flustan.models.study import design_of

# 100,000 people, half of infections counted. R falls from 1.5 to 0.7 on day 35; 9.3% are infected.
CONTROL = FIXTURES / "faults/control-measure-simulated.csv"
SHORT = {"chains": 2, "warmup": 250, "draws": 300, "retry": False, "seed": 1}


def interval(run, name):
    return run.draws[name].quantile([0.025, 0.975])


def curve(run, name, group="all"):
    rows = run.series[(run.series["series"] == name) & (run.series["group"] == group)]
    return rows.set_index("day")


@pytest.fixture(scope="module")
def swinging():
    table = outbreak("swings", np.random.default_rng(1))
    seen = table[["day", "cases"]].iloc[:63]
    return table, flustan.fit("outbreak", seen, population=POPULATION, late="none", **SHORT)


@pytest.mark.chains
def test_an_intervention_recovers_its_effect_and_the_share_infected(controlled):
    assert controlled.verdict == "ok"
    for name, true in (("effect[35]", 0.47), ("attack_rate_total", 0.093), ("Re", 1.5)):
        low, high = interval(controlled, name)
        assert low < true < high, name
    assert interval(controlled, "attack_rate_total").max() < 0.5
    Rt = curve(controlled, "Rt")["median"]
    design, draws = design_of(controlled), controlled.draws
    each = course_of(design, {name: draws[name].to_numpy() for name in draws}).Rt
    day = counting_of(design).span.day_of(35)
    assert (each[day] / each[day - 1] / draws["effect[35]"]).median() == pytest.approx(1, rel=0.03)
    assert (np.sign(curve(controlled, "growth_rate")["median"]) == np.sign(Rt - 1)).all()


@pytest.mark.chains
def test_the_page_gives_cases_with_and_without_the_intervention(controlled, tmp_path):
    fitted, without = (
        curve(controlled, "counterfactual_total", g) for g in ("as fitted", "without 35")
    )
    assert fitted["median"].iloc[-1] == pytest.approx(
        controlled.inputs["cases"]["cases"].sum(), rel=0.1
    )
    assert without["median"][34] == pytest.approx(fitted["median"][34], rel=1e-3)
    assert without["q2.5"].iloc[-1] > fitted["q97.5"].iloc[-1]
    words = " ".join(headlines_of(controlled))
    assert "From day 35, transmission was multiplied by" in words
    assert "assumes that immunity alone" not in words
    folder = controlled.save(tmp_path / "run")
    assert (folder / "figures/interventions.png").exists()
    assert "Interventions are shaded" in (folder / "report.html").read_text()


@pytest.mark.chains
def test_stochastic_outbreaks_keep_the_intervention_until_it_is_set_away(controlled):
    # A thousand times the people: runs from a few seeds scatter, and average below the curve.
    draws = controlled.draws.assign(seeds=1000 * controlled.draws["seeds"])
    large = Run(**{**vars(controlled), "draws": draws})
    for given, group, rel in (({}, "as fitted", 0.02), ({"effect": 1}, "without 35", 0.1)):
        given = {"population": 1000 * 100_000, **given}
        runs = flustan.simulate("outbreak", large, runs=2000, seed=1, set=given).runs
        expected = curve(controlled, "counterfactual_total", group)["median"].iloc[-1]
        assert runs["cases"].median() / 1000 == pytest.approx(expected, rel=rel)


@pytest.mark.chains
def test_drift_follows_an_Rt_that_swings_in_people_infected_by_chance(swinging):
    table, run = swinging
    Rt, true = curve(run, "Rt").loc[7:], table["Rt"][7:63]
    assert true.between(Rt["q2.5"], Rt["q97.5"]).mean() > 0.9
    assert (Rt["median"] - true).abs().mean() < 0.4 * (true - true.mean()).abs().mean()
    assert (run.draws["growing"] == (run.draws["Rt_last"] > 1)).all()
    assert run.draws["Rt_last"].median() == pytest.approx(Rt["median"].iloc[-1], rel=1e-3)
    assert "this is Rt_last" in headlines_of(run)[0]
    assert "turn_not_told" in codes(run, "note")


@pytest.mark.chains
def test_a_forecast_carries_the_walk_on_and_holds_what_came(swinging):
    table, run = swinging
    ahead = flustan.forecast(run, horizon=14, seed=1).series.dropna(subset="median")
    assert table["cases"][63:].between(*ahead[["q2.5", "q97.5"]].to_numpy().T).mean() > 0.85
    spread = np.log((ahead["q97.5"] + 1) / (ahead["q2.5"] + 1))
    assert spread.iloc[-1] > 1.8 * spread.iloc[0]


@pytest.mark.chains
def test_simulations_from_a_drifting_fit_follow_its_curve(swinging, tmp_path):
    run = flustan.load(swinging[1].save(tmp_path / "run", report=False))
    fitted = curve(run, "expected_cases")["median"]
    runs = flustan.simulate("outbreak", run, runs=300, days=80, seed=1).trajectories
    assert list(runs.groupby("day")["cases"].mean()[20:63:7]) == pytest.approx(
        list(fitted[20::7]), rel=0.2
    )
    made = flustan.simulate("data", run, seed=1)
    assert made.tables["cases-simulated"]["cases"].sum() == pytest.approx(fitted.sum(), rel=0.15)
    assert set(run.draws.filter(like="drift[")) <= set(made.tables["truth"])
    with pytest.raises(flustan.InputError, match="the fitted drift no longer applies"):
        flustan.simulate("data", run, set={"drift_days": 5})


@pytest.mark.chains
def test_baltimores_Rt_lies_beside_epiestims(external):
    if not has_epiestim():
        pytest.skip("R with EpiEstim is not installed")
    file = external / "outbreak/baltimore-1918.csv"
    run = flustan.fit("outbreak", file, population=33_776, drift=True, **SHORT)
    theirs = epiestim(pd.read_csv(file)["cases"])["median"]
    # A window of onsets shows the Rt of about four days before its end. The table starts on day 1.
    # Onsets heap on a few dates, and each heap jolts the windows that it enters and leaves.
    theirs = theirs.rolling(7, center=True).mean()
    theirs = theirs.set_axis(theirs.index - 4 + 1).loc[14:75]
    ours = curve(run, "Rt")["median"][theirs.index]
    assert (ours - theirs).abs().mean() < 0.12
    assert np.corrcoef(ours, theirs)[0, 1] > 0.85


@pytest.mark.chains
def test_drift_mends_san_francisco_whose_constant_fit_says_so(external):
    given = {"data": external / "outbreak/san-francisco-1918.csv", "population": 550_000, "seed": 1}
    constant, drifting = (flustan.fit("outbreak", **given, drift=each) for each in (False, True))
    assert not {"rhat", "effective_size", "divergences"} & (
        codes(constant) - codes(constant, "note")
    )
    quantiles = constant.draws["Re"].quantile([0.025, 0.5, 0.975])
    assert quantiles.tolist() == pytest.approx([2.0, 2.55, 3.4], rel=0.06)
    assert "one_wave" in codes(constant) and "prior_conflict" in codes(constant, "caution")
    cautions = [each for each in constant.findings if each.level == "caution"]
    assert cautions and all(each.advice.endswith("--drift.") for each in cautions)
    assert drifting.verdict == "ok"
    assert 1.52 < drifting.draws["serial_days"].median() < 5.54
    assert drifting.criteria["elpd_loo"] > constant.criteria["elpd_loo"] + 5


def test_knots_are_further_apart_beyond_two_years():
    for weeks, apart in ((104, 7), (208, 14)):
        cases = pd.DataFrame({"day": 7 * np.arange(weeks), "cases": [3, 5] * (weeks // 2)})
        assert (
            design_for("outbreak", cases, population=10**6, drift=True).settings.drift_days == apart
        )


ON_CONTROL = ("outbreak", CONTROL, "--population", 100_000)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*ON_CONTROL, "--intervention", 70), "begins outside the data"),
        ((*ON_CONTROL, "--intervention", "-10..20"), "is fitted from 0 to 69"),
        ((*ON_CONTROL, "--intervention", 0), "no time without it"),
        ((*ON_CONTROL, "--intervention", "2009-05-01"), "has day numbers"),
        ((*ON_CONTROL, "--intervention", "40..30"), "ends before it begins"),
        ((*ON_CONTROL, "--intervention", "soon"), "1918-10-03..1918-10-27"),
        ((*ON_CONTROL, "--intervention", 9, "--intervention", "9..20"), "Two interventions"),
        (("sentinel", DATA / "italy-2009.toml", "--drift-days", 14), "Add --drift"),
        ((*ON_CONTROL, "--no-drift", "--fix", "drift_sd=0.1"), "--drift is off"),
        (
            ("sentinel", DATA / "italy-2009.toml", "--intervention", "2011-01-01"),
            "outside the data",
        ),
        (("serology", DATA / "hong-kong-simulated.toml", "--intervention", 30), "has dates"),
    ],
)
def test_what_cannot_suit_the_data_gets_one_message(words, message):
    assert message in refusal("fit", *words)
