"""Fits to reports made by infecting, swabbing and bleeding single people."""

import numpy as np
import pandas as pd
import pytest
from models.sentinel.people import FOUR_AGES, PEOPLE, SEEDED, Virus, reports
from support import codes

import flustan
from flustan.api.pages import headlines_of

pytestmark = pytest.mark.chains

QUICK = {"seed": 1, "chains": 1, "warmup": 150, "draws": 300, "retry": False}
KNOWN = {"fix": {"susceptible": 1}}
HALF_IMMUNE = {"": Virus(susceptible=0.5)}


def covers(draws, true):
    return 0.005 < (draws < true).mean() < 0.995


def fits(count, ages=("all",), **settings):
    """With constant transmission, and everyone known to be susceptible."""
    rows, settings = [], {"drift": False, **(settings or KNOWN)}
    for seed in range(count):
        keywords, infected = reports(np.random.default_rng(seed), ages=ages)
        draws = flustan.fit("sentinel", **keywords, **settings, **QUICK).draws
        reported = draws.filter(regex="^reported").mean(axis=1)
        truths = (draws["Re"], 1.4), (draws["attack_rate_total"], infected[""]), (reported, 0.01)
        rows.append({"mean": draws["Re"].mean(), "covered": all(covers(*each) for each in truths)})
    return pd.DataFrame(rows).mean()


@pytest.mark.parametrize("ages", [("all",), FOUR_AGES], ids=len)
def test_Re_is_unbiased_and_intervals_cover(ages):
    found = fits(4, ages)
    assert found["mean"] == pytest.approx(1.4, abs=0.025)
    assert found["covered"] == 1


def test_the_papers_form_pulls_Re_down():
    assert fits(4, observation="paper")["mean"] < 1.37


@pytest.mark.parametrize("weeks", [6, 8, 10], ids=["before", "at", "after"])
def test_around_the_peak_intervals_hold_Rt_and_the_share_infected(weeks):
    keywords, infected = reports(np.random.default_rng(0), HALF_IMMUNE, swabs=100, weeks=weeks)
    run = flustan.fit("sentinel", **keywords, cumulative=False, seed=1, retry=False)
    assert run.verdict == "ok"
    assert covers(run.draws["Rt_last"], 1.4 * (1 - infected[""] / 0.5))
    assert covers(run.draws["attack_rate_total"], infected[""])
    assert run.draws["Rt_last"].std() < 0.2  # that of the prior of Re is 0.35


@pytest.mark.parametrize("weeks", [6, 8, 10], ids=["before", "at", "after"])
def test_around_the_peak_a_forecast_holds_what_came(weeks):
    keywords, _ = reports(np.random.default_rng(0), HALF_IMMUNE, swabs=100, weeks=weeks + 4)
    ili, swabs = (keywords[role].set_index("week") for role in ("data", "swabs"))
    came = (ili["ili"] * swabs["positive"] / swabs["tested"]).to_numpy()[-4:]
    run = flustan.fit("sentinel", **keywords, end=ili.index[-5].date(), cumulative=False, **QUICK)
    ahead = flustan.forecast(run, horizon=4, seed=1).series.query("group == 'all'").tail(4)
    assert (ahead["q2.5"] <= came).all() and (came <= ahead["q97.5"]).all()
    assert ahead["median"].iloc[0] == pytest.approx(came[0], rel=0.5)


@pytest.mark.parametrize("drift", [True, False])
def test_without_sera_the_share_infected_is_a_wide_range_that_holds_the_truth(drift):
    keywords, infected = reports(np.random.default_rng(0), HALF_IMMUNE)
    run = flustan.fit("sentinel", **keywords, drift=drift, **QUICK)
    low, high = run.draws["attack_rate_total"].quantile([0.025, 0.975])
    assert low < infected[""] < high and high > 3 * low
    assert "susceptible_not_told" in codes(run)
    assert "cannot say how many were infected: anything from" in " ".join(headlines_of(run))


def test_an_intervention_is_recovered_from_a_sampled_curve():
    keywords, _ = reports(np.random.default_rng(0), swabs=300, weeks=12, lowered=(42, 0.75))
    run = flustan.fit("sentinel", **keywords, intervention="2024-11-18", **QUICK)
    effect = run.draws["effect[2024-11-18]"]
    assert covers(effect, 0.75) and effect.quantile(0.975) < 1
    totals = run.series.query("series == 'counterfactual_total'").groupby("group")["median"].last()
    assert totals["without 2024-11-18"] > 2 * totals["as fitted"]


def test_sera_pin_the_share_infected():
    keywords, infected = reports(np.random.default_rng(0), HALF_IMMUNE, sera=500)
    run = flustan.fit("sentinel", **keywords, **QUICK)
    for name, true in {
        "attack_rate_total": infected[""],
        "susceptible": 0.5,
        "reported": 0.01,
    }.items():
        assert covers(run.draws[name], true), name
    assert run.draws["attack_rate_total"].quantile(0.975) < 1.6 * infected[""]
    assert "rests on the sera" in " ".join(headlines_of(run))

    late = flustan.fit("sentinel", **keywords | {"sera": keywords["sera"][1:]}, **QUICK)
    assert "sera_on_one_side" in codes(late, "caution") - codes(run)
    given = {"sera": None, "variant": "immunity", "fix": {"profile": 0.5}}
    known = flustan.fit("sentinel", **keywords | given, **QUICK)
    assert covers(known.draws["attack_rate_total"], infected[""])


def test_paired_sera_give_the_share_infected_between_their_dates():
    rng = np.random.default_rng(1)
    keywords, infected = reports(rng, HALF_IMMUNE)
    dates = {"date_pre": SEEDED, "date": SEEDED + pd.Timedelta(weeks=24)}
    pairs = pd.DataFrame([{**dates, "n": 2000, "seroconverted": rng.binomial(2000, infected[""])}])
    run = flustan.fit("sentinel", **keywords, sera=pairs, fix={"seroconversion": 1}, **QUICK)
    assert covers(run.draws["attack_rate_total"], infected[""])
    assert run.draws["attack_rate_total"].std() < 0.015


def test_swabs_that_miss_influenza_lower_reported_and_leave_Re():
    keywords, _ = reports(np.random.default_rng(0), swabs=300, found=0.7)
    run = flustan.fit("sentinel", **keywords, drift=False, **KNOWN, **QUICK)
    for name, true in {"Re": 1.4, "reported": 0.007, "ili_per_case": 1 / 0.7}.items():
        assert covers(run.draws[name], true), name
    assert "unconfirmed" in codes(run)


def test_two_viruses_fitted_as_one_miss_their_swabs():
    viruses = {"H3N2": Virus(1.5), "B": Virus(1.3, 10, 0.7)}
    keywords, _ = reports(np.random.default_rng(0), viruses, swabs=200, weeks=30)
    run = flustan.fit("sentinel", **keywords, subtype="any", drift=False, **QUICK)
    assert {"several_viruses", "residual_correlation"} <= codes(run, "caution")


@pytest.mark.parametrize("drift", [True, False])
def test_regions_of_unlike_size_keep_their_own_numbers(drift):
    sizes, Re = {"Large": PEOPLE, "Small": PEOPLE // 10}, {"Large": 1.35, "Small": 1.45}
    rng, parts, infected = np.random.default_rng(0), [], {}
    for name, size in sizes.items():
        own, shares = reports(rng, {"": Virus(Re[name])}, 50, size / 3000, people=[size])
        parts.append({role: own[role].assign(region=name) for role in ("data", "swabs", "ages")})
        infected[name] = shares[""] * size
    tables = {role: pd.concat(each[role] for each in parts) for role in parts[0]}
    run = flustan.fit(
        "sentinel", **tables, pool="region", seeded=SEEDED.date(), drift=drift, **KNOWN, **QUICK
    )
    weekly = run.series.query("series == 'infections'").groupby("group")["median"].sum()
    for name in sizes:
        assert covers(run.draws[f"Re[{name}]"], Re[name])
        assert covers(run.draws[f"reported[{name}]"], 0.01)
        assert covers(run.draws[f"attack_rate_total[{name}]"], infected[name] / sizes[name])
        if not drift:  # under which the data pin the number infected
            assert weekly[f"{name},all"] == pytest.approx(infected[name], rel=0.1)


def test_pooled_regions_at_any_stage_converge_and_hold_each_share_infected():
    rng, parts, infected = np.random.default_rng(0), [], {}
    for name, weeks in {"Before": 6, "At": 8, "After": 10, "Over": 20}.items():
        own, shares = reports(rng, HALF_IMMUNE, swabs=100, weeks=weeks)
        parts.append({role: own[role].assign(region=name) for role in ("data", "swabs", "ages")})
        infected[name] = shares[""]
    tables = {role: pd.concat(each[role] for each in parts) for role in parts[0]}
    given = {"seeded": SEEDED.date(), "cumulative": False, "seed": 1, "retry": False}
    run = flustan.fit("sentinel", **tables, pool="region", **given)
    assert run.verdict == "ok"
    for name, share in infected.items():
        assert covers(run.draws[f"attack_rate_total[{name}]"], share)
        assert covers(run.draws[f"Rt_last[{name}]"], 1.4 * (1 - share / 0.5))


def test_the_two_forms_score_different_things_so_are_not_compared():
    keywords, _ = reports(np.random.default_rng(0))
    runs = [
        flustan.fit("sentinel", **keywords, observation=o, **QUICK) for o in ("sampled", "paper")
    ]
    with pytest.raises(flustan.InputError, match="different observations"):
        flustan.compare(runs)
    assert (
        len(flustan.compare([runs[0], flustan.fit("sentinel", **keywords, drift=False, **QUICK)]))
        == 2
    )
