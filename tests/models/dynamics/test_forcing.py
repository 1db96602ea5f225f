"""Drift, interventions and imports in each Stan program, against Python and against the priors."""

import numpy as np
import pandas as pd
import pytest
from models.serology.surveys import blank
from scipy import stats
from support import DATA, FIXTURES, design_for, gradients_at, log_prior_at

from flustan.choices.parameters import priors_by_element
from flustan.engine.runner import RK45, running
from flustan.models import model_of
from flustan.models.dynamics.parameters import multipliers, walked
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.dynamics.spans import Span
from flustan.results.summaries import flatten

CONTROL = FIXTURES / "faults/control-measure-simulated.csv"
BOTH = {"drift": True, "drift_days": 21}


def outbreak(**given):
    """Among so few people, it is solved forwards."""
    return design_for("outbreak", CONTROL, **{"population": 6000, **BOTH, **given})


def sentinel(pooled=False, **given):
    study = DATA / "italy-2009.toml"
    given = {**BOTH, "seeded": "2009-09-28", "end": "2009-W52", "reporting": "constant", **given}
    if pooled:
        tables = design_for("sentinel", study).tables
        for role in ("ili", "swabs"):
            given[role] = pd.concat(tables[role].assign(region=name) for name in "AB")
        given["pool"] = "region"
    return design_for("sentinel", study, intervention="2009-11-16..2009-11-29", **given)


def serology():
    sera = blank(["2009-05-20", "2009-06-20"], ["0-19", "20+"], 3)
    given = {"start": "2009-05-01", "country": "IT", "variant": "sir", **BOTH}
    return design_for("serology", sera, intervention="2009-06-01", **given)


DESIGNS = {
    # Later, the curve can be so near 0 that rounding swamps a finite difference.
    "outbreak": lambda: outbreak(intervention=["20..29", 35], end=48),
    "outbreak, deaths by weekday": lambda: outbreak(
        observe="deaths", weekday=True, late="0.5,0.9", prior={"delay_days": "gamma(40, 4)"}
    ),
    "outbreak, no drift": lambda: outbreak(
        drift=False,
        intervention=35,
        fix={"susceptible": 1},
        prior={"import_rate": "exponential(1)", "R0": "uniform(1, 3)", "effect": "uniform(0, 1)"},
    ),
    "sentinel": sentinel,
    "sentinel, pooled": lambda: sentinel(pooled=True),
    "serology": serology,
}


def set_up(name):
    design, model = DESIGNS[name](), model_of(name.partition(",")[0])
    problem, rng = model.problem(design), np.random.default_rng(5)
    points = [
        {key: raw + rng.normal(0, 0.2, len(raw)) for key, raw in problem.draw_start(rng).items()}
        for _ in range(2)
    ]
    return design, model, problem, points


def named(model, design, found):
    variables = model.variables(design, {name: each[None, None] for name, each in found.items()})
    return {name: each.item() for name, each in flatten(variables).items()}


@pytest.mark.parametrize("name", DESIGNS)
def test_stan_agrees_with_python_and_with_rk45(name):
    design, model, problem, points = set_up(name)
    with running(problem) as fast, running(problem, RK45) as slow:
        found = [fast.refined(4).evaluate(point) for point in points]
        by_rk45 = slow.evaluate(points[0])
    rows = pd.DataFrame([named(model, design, each) for each in found])
    ours = model.calibration.outcomes(design, rows)
    for column in ours.filter(regex="^(attack_rate_total|Rt_peak|Rt_last)"):
        assert list(rows[column]) == pytest.approx(list(ours[column]), rel=2e-3), column
    totals = [problem.total(each["log_lik"]) for each in (*found, by_rk45)]
    assert totals[0] - totals[1] == pytest.approx(-np.diff(ours["log_lik"])[0], rel=5e-3, abs=0.05)
    assert totals[2] == pytest.approx(totals[0], rel=1e-4)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_gradient_agrees_with_finite_differences(name):
    _, _, problem, points = set_up(name)
    with running(problem) as runner:
        gradient, differences = gradients_at(runner, points[0])
    assert gradient == pytest.approx(differences, abs=1e-4 * np.abs(gradient).max())


def log_prior(design, values):
    """Of the free parameters, and of the knots and pooled groups given those. Up to a constant."""
    total, names = 0.0, []
    for name, prior in priors_by_element(design.parameters).items():
        if prior.is_free:
            mass = np.diff(prior.cdf(values[name] * np.array([1 - 1e-5, 1 + 1e-5])))[0]
            total, names = total + np.log(mass / values[name]), [*names, name]
    knots = pd.Series({name: x for name, x in values.items() if name.startswith("drift[")})
    for _, walk in knots.groupby(lambda name: name.rpartition(",")[0]):
        sd = values["drift_sd"] * np.sqrt(design.settings.drift_days / 7)
        total += stats.t.logpdf(np.diff(walk, prepend=0), 6, 0, sd * np.sqrt(4 / 6)).sum()
    for name in ("Re", "seeds", "reported") if "Re_sd" in values else ():
        scale = (lambda p: np.log(p / (1 - p))) if name == "reported" else np.log
        for own in (f"{name}[{group}]" for group in "AB"):
            x, sd = values[own], values[f"{name}_sd"]
            total -= 0.5 * ((scale(x) - scale(values[name])) / sd) ** 2 + np.log(sd * x)
            total -= np.log(1 - x) if name == "reported" else 0
            names.append(own)
    return total, [*names, *knots.index]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DESIGNS if "weekday" not in name])
def test_the_coordinates_leave_the_priors_as_given(name):
    """Between two points, the density must differ as the priors and a numerical Jacobian do."""
    design, model, problem, points = set_up(name)
    offsets = []
    with running(problem) as runner:
        for point in points:
            found = runner.evaluate(point)
            density, names = log_prior(design, values := named(model, design, found))
            own, jacobian = log_prior_at(runner, point), []
            for key, raw in point.items():
                for step in 2e-3 * np.eye(len(raw)):
                    moved = named(model, design, runner.evaluate({**point, key: raw + step}))
                    jacobian.append([moved[each] - values[each] for each in names])
            offsets.append(own - density - np.linalg.slogdet(jacobian)[1])
    assert offsets[0] == pytest.approx(offsets[1], abs=0.02)


def test_with_next_to_no_transmission_imports_infect_as_a_constant_hazard():
    fix = {"R0": 1e-9, "import_rate": 400, "susceptible": 0.5}
    problem = model_of("outbreak").problem(outbreak(drift=False, fix=fix, population=100_000))
    with running(problem) as runner:
        found = runner.evaluate(problem.draw_start(np.random.default_rng(1)))
    left = 50_000 * np.exp(-400 / 50_000 * np.arange(1, 71))
    assert found["compartments"][:, 0] == pytest.approx(left, rel=1e-7)


def test_multipliers_are_taken_at_noon_and_a_period_holds_both_its_ends():
    settings = DynamicsSettings(drift=True, drift_days=2, intervention="11..12")
    values = {"seeds": 1, "drift[12]": 0.4, "drift[14]": -0.4, "effect[11]": 0.5}
    expected = np.exp([0.1, 0.3, 0.2, -0.2]) * [1, 0.5, 0.5, 1]
    assert multipliers(settings, Span(10, 4), values, 4) == pytest.approx(expected)


def test_drift_sd_is_that_of_a_week_however_far_apart_the_knots_are():
    settings, rng = DynamicsSettings(drift=True, drift_days=14), np.random.default_rng(1)
    values = walked(
        settings, [Span(0, 14)], {"drift_sd": np.full(20_000, 0.1), "drift[14]": 1}, rng, 14
    )
    assert values["drift[28]"].mean() == pytest.approx(1, abs=0.005)
    assert values["drift[28]"].std() == pytest.approx(0.1 * 2**0.5, rel=0.02)
