"""The program that samples the curve, against the forward equations and against its priors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FIXTURES, design_for, gradients_at, log_density_of, log_prior_at

from flustan.choices.parameters import priors_by_element
from flustan.engine.runner import running
from flustan.models import model_of
from flustan.models.dynamics.parameters import multipliers
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.curve import forward_error, forward_values
from flustan.models.outbreak.equations import expected_cases, solve, with_shares
from flustan.results.summaries import flatten

MODEL = model_of("outbreak")
CONTROL = FIXTURES / "faults/control-measure-simulated.csv"
GAPPY = pd.DataFrame({"day": 7 * np.arange(1, 9), "cases": [3, 20, None, 150, 260, 90, 130, 20]})
IMPORTS = {"import_rate": "lognormal(1, 0.5)"}
DESIGNS = {
    "plain": {},
    "no population": {"population": None},
    "two interventions": {"intervention": ["20..29", 35]},
    "deaths by weekday, with a free delay": {
        "observe": "deaths",
        "population": 5_000_000,
        "weekday": True,
        "late": "0.5,0.9",
        "prior": {"delay_days": "gamma(40, 4)"},
    },
    "prevalence": {"observe": "prevalence", "completeness": 0.7},
    "imports, and bounded priors": {
        "prior": {**IMPORTS, "R0": "uniform(0.5, 6)", "drift_sd": "halfnormal(0.3)"},
        "fix": {"symptomatic": 0.3},
    },
    "weekly with a gap, and waning": {
        "data": GAPPY,
        "population": 4000,
        "drift": True,
        "waning": True,
        "prior": {"waning_days": "uniform(10, 60)", "infectious_days": "gamma(8, 4)"},
    },
}


def set_up(name, **more):
    design = design_for(
        "outbreak", **{"data": CONTROL, "population": 100_000, **DESIGNS[name], **more}
    )
    problem, rng = MODEL.problem(design), np.random.default_rng(5)
    assert problem.program == "outbreak"
    points = [
        {key: raw + rng.normal(0, 0.4, len(raw)) for key, raw in problem.draw_start(rng).items()}
        for _ in range(2)
    ]
    return design, problem, points


def named(design, found):
    variables = MODEL.variables(design, {name: each[None, None] for name, each in found.items()})
    return {name: each.ravel() for name, each in flatten(variables).items()}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_derived_transmission_gives_the_curve_back_when_solved_forwards(name):
    design, problem, points = set_up(name)
    counting = counting_of(design)
    with running(problem) as runner:
        results = [runner.evaluate(point) for point in points]
    for found in results:
        values = named(design, found)
        assert forward_error(design, values) < 0.02
        values = with_shares(values | forward_values(design, values))
        states = solve(design, counting, values)
        expected = expected_cases(design, counting, values, states)[:, 0]
        assert found["expected"] == pytest.approx(expected, rel=0.025, abs=1e-3 * expected.max())
        times = multipliers(design.settings, counting.span, values, counting.days)
        Rt = times * values["R0"] * states["S"][:-1] / design.settings.people
        assert Rt[-1] == pytest.approx(values["Rt_last"], rel=0.01)
        size, mean = values["dispersion"], counting.gathered(found["expected"])[counting.seen]
        log_lik = stats.nbinom.logpmf(counting.counts[counting.seen], size, size / (size + mean))
        assert found["log_lik"] == pytest.approx(log_lik, rel=1e-6)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_drift_that_takes_the_prior_is_near_the_one_behind_the_curve(name):
    design, problem, points = set_up(name)
    with running(problem) as runner:
        found = runner.evaluate(points[0])
    exact = np.hstack([each for key, each in named(design, found).items() if "drift[" in key])
    assert np.ptp(exact) > 0.15
    # No transmission gives a fall that is faster than people recover.
    possible = np.minimum.accumulate(
        np.diff(found["curve"])[1:] / 7 * found["infectious_days"] > -0.8
    )
    exact = exact[possible]
    assert possible.mean() >= 0.5
    assert found["drift"][possible] == pytest.approx(exact, abs=0.05 + 0.1 * np.ptp(exact))


@pytest.mark.parametrize("name", DESIGNS)
def test_the_gradient_agrees_with_finite_differences(name):
    _, problem, points = set_up(name)
    with running(problem) as runner:
        gradient, differences = gradients_at(runner, points[0])
    assert gradient == pytest.approx(differences, abs=1e-4 * np.abs(gradient).max())


@pytest.mark.parametrize("name", ["plain", "two interventions", "imports, and bounded priors"])
def test_sampling_the_curve_leaves_the_priors_as_given(name):
    """Between two points, the density must differ as the priors and a numerical Jacobian do."""
    design, problem, points = set_up(name, drift_days=14)
    priors = {
        key: each for key, each in priors_by_element(design.parameters).items() if each.is_free
    }
    names = list(dict.fromkeys(key.partition("[")[0] for key in priors))
    scaled = priors["drift_sd"].family == "lognormal"

    def values(found):
        own = {**found, "drift_sd": found["drift_sd"] / (found["serial_days"] / 2.9) ** scaled}
        return np.hstack([own[key] for key in (*names, "drift")])

    offsets = []
    with running(problem) as runner:
        for point in points:
            here = values(found := runner.evaluate(point))
            jacobian = [
                values(runner.evaluate({**point, key: raw + step})) - here
                for key, raw in point.items()
                for step in 1e-5 * np.eye(len(raw))
            ]
            scale = found["drift_sd"] * np.sqrt(14 / 7 * 4 / 6)  # so that a week's sd is drift_sd
            density = stats.t.logpdf(np.diff(found["drift"], prepend=0), 6, 0, scale).sum()
            density += sum(map(log_density_of, priors.values(), here))
            offsets.append(log_prior_at(runner, point) - density - np.linalg.slogdet(jacobian)[1])
    assert offsets[0] == pytest.approx(offsets[1], abs=0.05)


def test_a_steadily_growing_curve_has_the_Rt_of_the_euler_lotka_equation():
    design, _, _ = set_up("no population")
    r, latent, infectious = np.array([-0.1, 0.05, 0.3]), 1.4, 2.0
    Re = (1 + r * latent / 2) ** 2 * (1 + r * infectious)
    values = {f"curve[{n + 1}]": 7 * n * r for n in range(13)}
    periods = {"latent_days": latent, "infectious_days": infectious, "serial_days": 3.4}
    values |= {name: np.full(3, x) for name, x in {**periods, "seeds": 1.0}.items()}
    further = forward_values(design, {**values, "Re": Re})
    drift = np.array([each for name, each in further.items() if name.startswith("drift[")])
    assert np.abs(drift[:, :2]).max() < 2e-3
    assert np.abs(drift[:40]).max() < 2e-3


def test_transmission_that_soars_uses_up_the_susceptibles_and_is_still_solved():
    design = design_for("outbreak", CONTROL, population=100_000)
    values = {"R0": 2, "susceptible": 0.8, "symptomatic": 0.1, "seeds": 1}
    values |= {"latent_days": 1.3, "infectious_days": 1.6}
    values |= {f"drift[{day}]": 20.0 * (day > 14) for day in range(0, 77, 7)}
    onsets = solve(design, counting_of(design), values)["onsets"]
    assert onsets[-1] == pytest.approx(100_000 * 0.8 * 0.1, rel=1e-4)
