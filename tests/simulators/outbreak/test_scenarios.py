"""Local scenarios against closed forms, equations written apart, and their fits."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp
from support import FIXTURES, cli, codes, refusal

import flustan
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.curve import forward_values
from flustan.models.outbreak.equations import expected_cases
from flustan.models.study import design_of
from flustan.simulators.outbreak import headlines

NOTHING = {"name": "nothing"}
TOWN = {"population": 10**8, "R0": 2.5, "susceptible": 0.8, "latent_days": 1.2, "serial_days": 3}
EVERYTHING = {
    **{"population": 15_000, "R0": 2, "seeds": 30, "symptomatic": 0.5, "background": 2},
    **{"drift": True, "drift_sd": 0.1, "intervention": 20, "import_rate": 1, "waning_days": 40},
    **{"delay_days": 4, "weekday": True, "weekday[0]": 0.4},
}
METHODS = pytest.mark.parametrize("method", ["exact", "leaping"])


def simulated(*scenarios, run=None, runs=4, **options):
    return flustan.simulate("outbreak", run, scenario=scenarios, runs=runs, seed=1, **options)


def curves(simulation, column="cases"):
    """By scenario and run, then day."""
    return simulation.trajectories.pivot(index=["scenario", "run"], columns="day", values=column)


def measured(simulation):
    return simulation.comparison.set_index(["scenario", "measure"])


@pytest.fixture(scope="module")
def controlled_folder(controlled, tmp_path_factory):
    return controlled.save(tmp_path_factory.mktemp("runs") / "fit", report=False)


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    """So many people that chance plays no part, with drift, imports and a delay. A rough fit."""
    truth = {"population": 10**9, "R0": 1.5, "seeds": 2e5, "symptomatic": 0.5, "delay_days": 3}
    truth |= {"drift": True, "drift_sd": 0.1, "import_rate": 2e4, "start": "2024-01-01"}
    made = flustan.simulate("data", set=truth, days=42, seed=1)
    folder = made.save(tmp_path_factory.mktemp("crowd") / "data", report=False)
    fixed = {"susceptible": 0.9, "symptomatic": 0.5, "import_rate": 2e4, "delay_days": 3}
    short = {"chains": 1, "warmup": 100, "draws": 50, "retry": False, "seed": 1}
    table = pd.read_csv(folder / "cases-simulated.csv")
    final = {"late": "none", "year_end": "none"}
    return flustan.fit("outbreak", table, population=10**9, fix=fixed, **final, **short)


@pytest.mark.parametrize(("method", "people"), [("exact", 60_000), ("leaping", 10**8)])
def test_the_final_size_with_vaccine_and_prior_immunity_is_the_closed_form(method, people):
    campaign = {"coverage": 0.4, "efficacy": 0.7, "lag_days": 0}
    given = TOWN | {"population": people, "R0": 3.5, "seeds": people / 1000}
    runs = simulated({"vaccination": campaign}, set=given, method=method, runs=40).runs
    left = 0.8 * (1 - 0.4 * 0.7)
    size = optimize.brentq(lambda z: z + left * np.expm1(-3.5 * (z + 0.001)), 0.01, 1)
    assert runs["infections"].mean() / people == pytest.approx(size, rel=0.01)


def test_campaigns_and_measures_follow_equations_that_track_each_dose():
    """Here the vaccinated have states of their own, and each campaign's doses wait out its lag."""
    scenario = {
        "measures": [{"day": 20, "days": 15, "reduction": 0.3}, {"day": 30, "reduction": 0.1}],
        "vaccination": [
            {"day": 5, "doses_per_day": 1e6, "days": 25, "efficacy": 0.5, "lag_days": 12},
            {"day": 30, "coverage": 0.6, "days": 10, "efficacy": 0.9, "lag_days": 3},
        ],
    }
    ours = curves(simulated(scenario, set=TOWN | {"seeds": 1e5}, days=120), "infections").mean()

    def change(_, y, beta):
        never, waiting, failed, e1, e2, infectious = y
        force = beta * infectious
        new = force * (never + waiting + failed)
        flows = [new - e1 / 0.6, (e1 - e2) / 0.6, e2 / 0.6 - infectious / 1.8]
        return [-force * never, -force * waiting, -force * failed, *flows]

    y, unvaccinated, due, theirs = np.array([0.8, 0, 0, 0, 0, 1e-3]), 1.0, {}, []
    for day in range(120):
        doses, efficacy, lag = (0.01, 0.5, 12) if day < 30 else (0.6 * 0.75 / 10, 0.9, 3)
        if 5 <= day < 40:
            dosed = y[0] * doses / unvaccinated
            y[:2], unvaccinated = (y[0] - dosed, y[1] + dosed), unvaccinated - doses
            due.setdefault(day + lag, []).append([dosed, efficacy])
        for dosed, works in due.pop(day, []):
            y[1:3] += -dosed, dosed * (1 - works)
        cut = (0.7 if 20 <= day < 35 else 1) * (0.9 if day >= 30 else 1)
        after = solve_ivp(change, (0, 1), y, args=[cut * 2.5 / 1.8], rtol=1e-9, atol=1e-13).y[:, -1]
        for batch in (batch for batches in due.values() for batch in batches):
            batch[0] *= after[0] / y[0]
        theirs.append(1e8 * (y[:3].sum() - after[:3].sum()))
        y = after
    many = np.array(theirs) > 20_000  # where chance moves the mean by under 0.5%
    assert many[:40].all()
    assert ours[many].to_numpy() == pytest.approx(np.array(theirs)[many], rel=0.02)


def test_the_vaccinated_stay_protected_when_other_immunity_wanes():
    given = TOWN | {"susceptible": 0.2, "R0": 1.5, "seeds": 1e4, "waning_days": 3, "protected": 0}
    vaccine = {"name": "vaccine", "vaccination": {"coverage": 1, "efficacy": 0.5, "lag_days": 0}}
    totals = simulated(NOTHING, vaccine, set=given).runs.groupby("scenario")["infections"].mean()
    assert totals["vaccine"] < 1e5 < 1e7 < totals["nothing"]


@METHODS
def test_a_scenario_that_does_nothing_averts_exactly_nothing(method):
    idle = [
        {"name": "only a name"},
        {"measures": {"day": 3, "reduction": 0}},
        {"measures": {"prevalence": 0.9, "reduction": 1}},
        {"vaccination": {"doses_per_day": 50, "efficacy": 0}},
        {"interventions": {"shift_days": 0}},
    ]
    simulation = simulated(NOTHING, *idle, set=EVERYTHING, days=60, runs=20, method=method)
    rows = simulation.comparison.query("measure.str.contains('averted|change')")
    assert len(rows) == 5 * len(idle) and (rows.loc[:, "mean":] == 0).all(axis=None)
    assert simulation.runs["cases"].nunique() > 15
    assert "never_triggered" in codes(simulation)
    plain = flustan.simulate("outbreak", set=EVERYTHING, days=60, runs=20, method=method, seed=1)
    named = simulation.trajectories.query("scenario == 'nothing'").drop(columns="scenario")
    pd.testing.assert_frame_equal(named, plain.trajectories)
    assert "scenario" not in plain.runs


@METHODS
@pytest.mark.parametrize(
    "action",
    [
        {"measures": {"day": 25, "reduction": 0.5}},
        {"vaccination": {"day": 15, "coverage": 0.8, "efficacy": 1, "lag_days": 10}},
        {"interventions": {"days": 5}},
    ],
)
def test_runs_are_the_same_until_their_scenarios_differ(method, action):
    simulation = simulated(
        NOTHING, action | {"name": "act"}, set=EVERYTHING, days=60, method=method
    )
    for column in ("cases", "infections"):
        same = (
            curves(simulation, column).loc["act"] == curves(simulation, column).loc["nothing"]
        ).all()
        assert same.loc[:24].all() and not same.loc[25:28].all()


def test_people_ill_are_paired_and_set_against_the_capacity():
    given = TOWN | {"population": 50_000, "seeds": 50, "observe": "prevalence", "ill_days": 5}
    cut = {"name": "cut", "measures": {"day": 15, "reduction": 0.4}, "capacity": 2000}
    simulation = simulated(NOTHING, cut, set=given, runs=30)
    ill = curves(simulation, "ill")
    assert ill.loc["cut"].loc[:, :14].equals(ill.loc["nothing"].loc[:, :14])
    runs = simulation.runs.set_index(["scenario", "run"]).sort_index()
    assert runs["peak_size"].tolist() == ill.max(axis=1).tolist()
    assert runs["peak_day"].tolist() == ill.idxmax(axis=1).tolist()
    assert runs["days_over_capacity"].tolist() == (ill > 2000).sum(axis=1).tolist()


def test_a_threshold_sets_off_a_measure_once_and_for_its_length():
    given = TOWN | {"seeds": 1e4, "symptomatic": 0.3}
    measure = {"prevalence": 0.01, "reduction": 1, "days": 4}
    simulation = simulated(NOTHING, {"name": "stop", "measures": measure}, set=given, runs=1)
    infections = curves(simulation, "infections")
    day = simulation.runs["triggered_day"].iloc[1]
    # Each of the infectious infects R0 times the share susceptible, over 1.8 days.
    before = infections.loc["nothing", 1]
    prevalence = before * 1.8 / 2.5 / (0.8e8 - before.cumsum() + before / 2)
    assert prevalence[day - 2] < 0.01 < prevalence[day]
    assert np.flatnonzero(infections.loc["stop", 1][:70] == 0).tolist() == [*range(day, day + 4)]


@pytest.mark.parametrize(
    ("change", "fitted_as"),
    [
        ({"shift_days": -7}, {"intervention": "13..29"}),
        ({"day": 25, "days": 3}, {"intervention": "25..27"}),
        ({"fitted": 20, "days": 1000}, {"intervention": 20}),
        ({"remove": True}, {"effect": 1}),
    ],
)
def test_a_changed_intervention_is_as_if_it_had_been_so(change, fitted_as):
    given = TOWN | {"seeds": 1e6, "R0": 1.8, "intervention": "20..36", "effect": 0.6}
    ours = curves(simulated({"interventions": change}, set=given, days=60)).mean()
    theirs = curves(simulated(NOTHING, set=given | fitted_as, days=60)).mean()
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=0.015)


@pytest.mark.chains
@pytest.mark.parametrize(("start_at", "first"), [("start", 0), ("2024-01-20", 19), ("end", 42)])
def test_in_a_large_population_each_run_follows_its_draws_curve(crowd, start_at, first):
    held = {"drift_sd": 0} if first else {}  # beyond the data
    days = 42 - first + 21 * bool(first)
    simulation = simulated(NOTHING, run=crowd, start_at=start_at, days=days, set=held, runs=10)
    values = crowd.draws.set_index(".draw").loc[simulation.runs["draw"]]
    knots = pd.date_range(values.filter(like="drift[").columns[-1][6:-1], periods=6, freq="7D")
    level = values[f"drift[{knots[0]:%Y-%m-%d}]"]
    values = values.assign(**{f"drift[{knot:%Y-%m-%d}]": level for knot in knots})
    design = design_of(crowd)
    each = {name: values[name].to_numpy() for name in values}
    fitted = each | forward_values(design, each)
    # A replay's seeds are all infectious, while the fitted curve starts with some of them latent.
    seeded = {name: x for name, x in fitted.items() if first or not name.startswith("per_seed")}
    expected, as_fitted = (
        expected_cases(design, counting_of(design, 21), x).T[:, first : first + days]
        for x in (seeded, fitted)
    )
    ours = curves(simulation)
    assert ours.columns[0] == first
    assert ours.to_numpy() == pytest.approx(expected, rel=0.03)
    assert ours.to_numpy()[:, 7:] == pytest.approx(as_fitted[:, 7:], rel=0.03)


@pytest.mark.chains
def test_the_walk_goes_on_after_the_data_and_is_shared(crowd):
    options = {"run": crowd, "start_at": "end", "days": 60, "runs": 50}
    walking, held = simulated(NOTHING, {}, **options), simulated(set={"drift_sd": 0}, **options)
    ratios = np.log(curves(walking).loc["nothing", 80] / curves(held).loc["as fitted", 80])
    assert ratios.std() > 0.05
    assert measured(walking).loc[("scenario 2", "cases_averted"), "q97.5"] == 0
    assert "walk_goes_on" in codes(walking) - codes(held)


@pytest.mark.chains
def test_without_the_intervention_the_range_is_the_fits_own_and_shows_its_doubt(controlled):
    simulation = simulated(NOTHING, "outbreak-never", run=controlled, start_at=30, runs=1000)
    fitted = controlled.series.query("series == 'counterfactual_total'").groupby("group").last()
    added = -measured(simulation).loc["never", "cases_averted"].loc[["q97.5", "median", "q2.5"]]
    own = fitted.loc["without 35", ["q2.5", "median", "q97.5"]] - fitted.loc["as fitted", "median"]
    assert added.to_numpy(float) == pytest.approx(own.to_numpy(float), rel=0.3)
    assert added["q2.5"] > 4 * added["q97.5"]
    assert "cannot tell immunity from behaviour" in simulation.manifest["headlines"][-1]
    assert "unfinished" in codes(simulation, "note")


@pytest.mark.chains
def test_a_fit_that_put_its_turn_down_to_immunity_alone_gets_a_caution(tristan):
    assert "turn_taken_as_immunity" in codes(simulated(NOTHING, run=tristan), "note")
    assert "turn_taken_as_immunity" in codes(simulated(NOTHING, {}, run=tristan), "caution")


def test_a_measure_that_can_go_either_way_is_called_so():
    """A wave that is put off meets a walk that may have risen or fallen."""
    given = TOWN | {"R0": 1.8, "seeds": 1e5, "drift": True, "drift_sd": 0.2}
    pause = {"measures": {"days": 30, "reduction": 0.3}}
    assert "either way" in simulated(NOTHING, pause, set=given, runs=300).manifest["headlines"][1]


@pytest.mark.chains
def test_runs_that_die_out_get_a_remedy_that_works():
    table = FIXTURES / "faults" / "small-seed-simulated.csv"
    run = flustan.fit("outbreak", table, population=200_000, fix={"susceptible": 1}, seed=1)
    cut = {"measures": {"day": 60, "reduction": 0.2}}
    (finding,) = (
        f for f in simulated(NOTHING, cut, run=run, runs=99).findings if f.code == "died_out"
    )
    assert finding.level == "caution" and "--start-at 2024-11-28" in finding.advice
    assert "died_out" not in codes(simulated(NOTHING, cut, run=run, runs=99, start_at="2024-11-28"))


@pytest.mark.chains
def test_the_folder_holds_the_comparison_and_repeats_itself(crowd, tmp_path):
    fit, file = crowd.save(tmp_path / "fit", report=False), tmp_path / "=plan<b>.toml"
    file.write_text("[[measures]]\nday = 2024-02-20\ndays = 900\nreduction = 0.3\n")
    scenarios = [part for each in ("outbreak-as-fitted", file) for part in ("--scenario", each)]
    options = "--from", fit, "--start-at", "end", "--runs", 60, "--seed", 1
    more = "--days", 50, "--capacity", "5e6", "--out", tmp_path / "out"
    result = cli("simulate", "outbreak", *options, *scenarios, *more)
    assert result.exit_code == 0, result.stderr
    assert "From 12 February 2024 to 1 April 2024" in " ".join(result.stdout.split())
    saved = flustan.load(tmp_path / "out")
    runs, rows = saved.runs.set_index(["scenario", "run"]), measured(saved).loc["=plan<b>"]
    averted = runs.loc["as fitted", "cases"] - runs.loc["=plan<b>", "cases"]
    assert rows.loc["cases_averted", ["mean", "q2.5"]].tolist() == pytest.approx(
        [averted.mean(), averted.quantile(0.025)]
    )
    over = rows.loc["over_capacity"]
    assert over["q2.5"] <= over["mean"] == (runs.loc["=plan<b>", "peak_size"] > 5e6).mean()
    peak = rows.loc["peak_day"]
    assert (peak["date_median"] - pd.Timestamp("2024-01-01")).days == round(peak["median"])
    page = flustan.redraw(tmp_path / "out").read_text(encoding="utf-8")
    assert "What each scenario averts" in page and "<b>" not in page
    assert "'=plan" in (tmp_path / "out" / "runs.csv").read_text()
    files = sorted((tmp_path / "out" / "input").glob("*.toml"))
    again = simulated(*files, run=fit, start_at="end", runs=60, jobs=1)
    pd.testing.assert_frame_equal(again.runs, saved.runs)


@pytest.mark.chains
@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("[[measure]]\nreduction = 0.3", [], "mean 'measures'"),
        ("[[measures]]\nreducton = 0.3", [], "number 1, setting 'reducton' is not known"),
        ("[[measures]]\nreduction = 30", [], "0.3 for 30%"),
        ("[[measures]]\nreduction = 0.3\ncities = ['Lima']", [], "'cities' is not known"),
        ("[[measures]]\nreduction = 0.3\nday = 70", [], "after the last day simulated (day 69)"),
        ("[[measures]]\nreduction = 0.3\nday = 0", ["--start-at", "end"], "the start (day 70)"),
        ("[[measures]]\nreduction = 0.3\nday = 2024-01-01", [], "day numbers and no dates"),
        ("[[vaccination]]\ncoverage = 0.3", [], "needs 'efficacy'"),
        ("[[vaccination]]\nefficacy = 0.3", [], "needs either"),
        ("[[interventions]]\nfitted = 34\nremove = true", [], "as in fitted = 35"),
        ("[[interventions]]\nremove = true\nday = 3", [], "should say one thing"),
        ("[[interventions]]\nshift_days = -50", [], "moves the intervention to -15"),
        ("[[interventions]]\nremove = true", ["--start-at", "end"], "give days = 35 alone"),
        ("interventions = [{days = 3}, {days = 4}]", [], "again"),
        ("", ["--start-at", "71"], "outside the fit"),
        ("", ["--start-at", "later"], "start, end, a date"),
        ("", ["--start-at", "end", "--set", "seeds=3"], "as it was fitted"),
    ],
)
def test_a_bad_scenario_gets_one_message(controlled_folder, tmp_path, text, flags, words):
    (plan := tmp_path / "plan.toml").write_text(text)
    message = refusal(
        "simulate", "outbreak", "--from", controlled_folder, "--scenario", plan, *flags
    )
    assert words in message and (not text or "plan.toml" in message)


@pytest.mark.chains
def test_lifting_an_intervention_as_the_message_advises_raises_cases_from_the_first_day(controlled):
    lifted = {"name": "lifted", "interventions": {"days": 35}}
    rows = measured(simulated(NOTHING, lifted, run=controlled, start_at="end", runs=200))
    assert rows.loc[("lifted", "cases_averted"), "median"] < -100


def test_what_needs_a_fit_is_refused_without_one():
    with pytest.raises(flustan.InputError, match="--from RUN"):
        simulated(set=TOWN, start_at="end")
    with pytest.raises(flustan.InputError, match="there is none"):
        simulated("outbreak-never", set=TOWN)
    with pytest.raises(flustan.InputError, match="same length"):
        simulated({"days": 30}, {"days": 40}, set=TOWN)


def test_a_scenario_that_helps_in_some_runs_and_harms_in_others_gets_both_verbs():
    def future(name, cases):
        runs = pd.DataFrame({"cases": cases})
        return SimpleNamespace(scenario=SimpleNamespace(name=name), runs=runs)

    futures = [future("none", [100, 100, 100]), future("plan", [9, 105, 115])]
    sentence = headlines._immunity_or_behaviour(futures, pd.Series([0.1, 0.5, 0.9]), "deaths")
    assert sentence.endswith("averts 91 deaths; in the third where it has left most, it adds 15.")
