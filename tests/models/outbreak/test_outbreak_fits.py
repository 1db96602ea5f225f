"""Whole fits, against the paper and against known truths."""

import pandas as pd
import pytest
from support import DATA, FIXTURES, cli, codes

import flustan
from flustan.api.pages import headlines_of

pytestmark = pytest.mark.chains

# Quartiles from Mathews et al. (2007), Table S1.
PAPER = {
    "R0": (5.38, 7.60),
    "susceptible": (0.76, 0.92),
    "symptomatic": (0.84, 0.96),
    "protected": (0.45, 0.51),
    "waning_days": (11, 14),
    "latent_days": (1.17, 1.48),
    "infectious_days": (0.77, 1.27),
}
BRIEF = {"chains": 1, "warmup": 40, "draws": 20, "retry": False}  # for findings about the data
WEEKLY = DATA / "camps-weekly-simulated.csv"
WEEKLY_TRUTH = {
    "R0": 2.9,
    "susceptible": 0.51,
    "symptomatic": 0.38,
    "protected": 0.55,
    "waning_days": 68,
}


def summary(run):
    return run.summary.set_index("variable")


def test_tristan_da_cunha_is_ok(tristan):
    assert tristan.verdict == "ok"
    assert tristan.inputs["cases"]["cases"].agg(["count", "sum"]).tolist() == [49, 310]
    assert tristan.manifest["solver_check"]["sd"] < 0.1


@pytest.mark.parametrize("name", PAPER)
def test_tristan_da_cunha_has_the_papers_quartiles(tristan, name):
    low, high = PAPER[name]
    # The paper splits the serial interval about 0.1 days differently; docs/outbreak.md says so.
    tolerance = 0.15 if name in ("latent_days", "infectious_days") else 0.2 * (high - low)
    quartiles = summary(tristan).loc[name, ["q25", "q75"]].tolist()
    assert quartiles == pytest.approx([low, high], abs=tolerance)


def test_the_first_Rt_is_Re(tristan):
    Rt = tristan.series.query("series == 'Rt'")
    assert Rt["date"].iloc[0] == pd.Timestamp("1971-08-15")
    assert Rt["median"].iloc[0] == pytest.approx(tristan.draws["Re"].median(), rel=0.03)


def test_without_reinfection_the_island_cannot_be_fitted():
    run = flustan.fit("outbreak", DATA / "tristan-da-cunha.csv", waning=False, seed=1, **BRIEF)
    assert "more_cases_than_people" in codes(run, "failed")
    assert "protected" not in run.draws


def test_san_francisco_with_waning_is_not_ok_for_the_right_reason(external):
    file = external / "outbreak/san-francisco-1918.csv"
    enough = {"chains": 2, "warmup": 250, "draws": 300}  # to see what share of Re is below 1
    run = flustan.fit("outbreak", file, population=550_000, waning=True, seed=1, **enough)
    assert {"waning_drives_epidemic", "waning_without_second_wave"} <= codes(run)


def test_zurich_is_not_ok_with_constant_transmission(external):
    run = flustan.fit(
        "outbreak",
        external / "outbreak/zurich-1918.csv",
        population=211_850,
        drift=False,
        seed=1,
        **BRIEF,
    )
    assert "several_waves" in codes(run, "caution")


@pytest.fixture(scope="module")
def weekly():
    return flustan.fit("outbreak", WEEKLY, seed=1)


def test_the_weekly_example_gives_back_its_true_values(weekly):
    assert weekly.verdict == "ok"
    for name, true in WEEKLY_TRUTH.items():
        assert summary(weekly).loc[name, "q2.5"] < true < summary(weekly).loc[name, "q97.5"], name


def test_prior_immunity_and_silent_infection_each_improve_the_weekly_fit(weekly):
    short = {"seed": 1, "chains": 2, "draws": 500, "retry": False}
    table = flustan.compare(
        {
            "neither": flustan.fit(
                "outbreak", WEEKLY, fix={"susceptible": 1, "symptomatic": 1}, **short
            ),
            "full": weekly,
            "no immunity": flustan.fit("outbreak", WEEKLY, fix={"susceptible": 1}, **short),
        }
    )
    assert table["run"].tolist() == ["full", "no immunity", "neither"]
    assert table["free_parameters"].diff().dropna().tolist() == [-1, -1]
    assert (table[["dic", "bic"]].diff().dropna() > 1).all(axis=None)


def test_a_curve_that_is_still_rising_is_not_given_a_peak():
    rising = pd.DataFrame({"day": range(12), "cases": [1, 0, 3, 2, 6, 5, 11, 14, 13, 27, 35, 44]})
    run = flustan.fit(
        "outbreak", rising, population=1_000_000, seed=1, chains=2, draws=200, retry=False
    )
    assert "before_peak" in codes(run)


def test_rk45_gives_the_kernels_posterior():
    fix = {
        "susceptible": 1,
        "symptomatic": 0.9,
        "latent_days": 1.25,
        "serial_days": 2.6,
        "seeds": 2,
        "dispersion": 20,
    }
    options = {
        "fix": fix,
        "seed": 1,
        "chains": 1,
        "warmup": 100,
        "draws": 200,
        "retry": False,
        "drift": False,
    }
    fast, slow = (
        flustan.fit("outbreak", DATA / "boarding-school-1978.csv", solver=solver, **options)
        for solver in ("fast", "rk45")
    )
    assert slow.manifest["solver_check"]["solver"] == "rk45"
    assert slow.draws["R0"].mean() == pytest.approx(
        fast.draws["R0"].mean(), abs=0.3 * fast.draws["R0"].std()
    )
    assert slow.criteria["bic"] == pytest.approx(fast.criteria["bic"], abs=0.1)


def test_the_number_infected_says_that_it_assumes_immunity_turned_the_curve(tmp_path):
    # Control measures turned this one, with 9.3% infected and half of those counted.
    table = FIXTURES / "faults" / "control-measure-simulated.csv"
    flags = [
        "--population",
        100_000,
        "--fix",
        "susceptible=1",
        "--seed",
        1,
        "--chains",
        2,
        "--no-drift",
    ]
    done = cli("fit", "outbreak", table, *flags, "--out", tmp_path / "run")
    said = "infections for every 100 people, which assumes that immunity alone caused the turn"
    assert said in " ".join(done.stdout.split())
    assert said in (tmp_path / "run" / "report.html").read_text()

    counted = flustan.fit(
        "outbreak", table, population=100_000, fix={"symptomatic": 0.5}, drift=False, seed=1
    )
    assert counted.draws["attack_rate_total"].median() == pytest.approx(0.093, abs=0.01)
    (sentence,) = (each for each in headlines_of(counted) if "immunity alone" in each)
    assert "were susceptible" in sentence
