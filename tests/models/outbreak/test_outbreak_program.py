"""The Stan program and its kernel, against SciPy and against finite differences."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln
from support import DATA, design_for, gradients_at, log_density_of, log_prior_at

from flustan.engine.runner import FAST, RK45, TIGHT, running
from flustan.models import model_of
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import expected_cases
from flustan.models.outbreak.parameters import growth_rate

MODEL = model_of("outbreak")
GAPPY = pd.DataFrame({"day": 7 * np.arange(1, 9), "cases": [3, 20, None, 150, 60, 9, 30, 2]})
PLAUSIBLE = {"waning_days": "uniform(5, 60)", "seeds": "lognormal(1, 0.5)"}
DESIGNS = {
    "island": lambda: design_for("outbreak", DATA / "tristan-da-cunha.csv"),
    "prevalence, with nine inputs varying": lambda: design_for(
        "outbreak",
        DATA / "boarding-school-1978.csv",
        prior={**PLAUSIBLE, "background": "exponential(1)"},
        waning=True,
    ),
    "weekly with a gap, periods apart": lambda: design_for(
        "outbreak",
        GAPPY,
        fix={"symptomatic": 0.6, "background": 0.2},
        prior={"infectious_days": "gamma(8, 4)"},
        population=2000,
        drift=False,
        completeness=0.7,
    ),
}


def random_points(problem, count):
    rng = np.random.default_rng(2007)
    return [problem.draw_start(rng) for _ in range(count)]


def named(design, result):
    return {
        name: result["protected_" if name == "protected" else name].item()
        for name in {*design.parameters, "infectious_days"}
    }


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(("solver", "tolerance"), [(FAST, 5e-3), (RK45, 1e-4), (TIGHT, 1e-7)])
def test_expected_cases_and_likelihood_agree_with_scipy(name, solver, tolerance):
    design = DESIGNS[name]()
    problem, cases = MODEL.problem(design), design.tables["cases"]["cases"]
    with running(problem, solver) as runner:
        for point in random_points(problem, 6):
            result = runner.evaluate(point)
            values = named(design, result)
            expected = expected_cases(design, counting_of(design), values)
            assert result["expected"] == pytest.approx(expected, abs=tolerance * expected.max())
            size, mean = values["dispersion"], result["expected"][cases.notna()]
            # By hand: scipy.stats.nbinom loses digits in 1 - p when the mean is 1e-9.
            y = cases.dropna().to_numpy(int)
            log_lik = gammaln(y + size) - gammaln(size) - gammaln(y + 1)
            log_lik += y * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
            assert result["log_lik"] == pytest.approx(log_lik, rel=1e-8, abs=1e-8)
            people = result["compartments"].sum(axis=1)
            assert people == pytest.approx(design.settings.population + values["seeds"])


@pytest.mark.parametrize("name", DESIGNS)
def test_the_kernels_gradient_agrees_with_finite_differences_and_with_rk45(name):
    problem = MODEL.problem(DESIGNS[name]())
    with running(problem) as fast, running(problem, TIGHT) as tight:
        mode = fast.optimise(random_points(problem, 4))[0].point
        rng = np.random.default_rng(1)
        for _ in range(6):
            # Near the mode: far from it, means of 1e-9 leave finite differences with no digits.
            point = {key: raw + rng.normal(0, 0.15, np.shape(raw)) for key, raw in mode.items()}
            gradient, differences = gradients_at(fast, point)
            scale = np.abs(gradient).max()
            assert gradient == pytest.approx(differences, abs=1e-4 * scale)
            assert gradients_at(fast.refined().refined(), point)[0] == pytest.approx(
                gradients_at(tight, point)[0], abs=1e-3 * scale
            )


@pytest.mark.parametrize(
    "prior",
    [
        {},
        {"susceptible": "uniform(0.3, 0.9)", "symptomatic": "uniform(0.2, 0.7)"},
        {"susceptible": "beta(4, 2)", "symptomatic": "logitnormal(0, 1)", "R0": "gamma(4, 2)"},
        {"R0": "uniform(1, 9)", "seeds": "halfnormal(5)", "serial_days": "uniform(1, 4)"},
        {"infectious_days": "exponential(0.5)"},
    ],
)
def test_the_change_of_coordinates_leaves_the_priors_as_given(prior):
    """Between two points, the density must differ as the priors and a numerical Jacobian do."""
    design = design_for("outbreak", GAPPY, prior=prior, population=2000, drift=False)
    problem = MODEL.problem(design)
    free = {name: p.priors[0] for name, p in design.parameters.items() if p.priors[0].is_free}
    offsets = []
    with running(problem) as runner:
        growing, other = random_points(problem, 2)
        # A shrinking epidemic pushes both shares to 1, where differences of a cdf lose digits.
        for point in (growing, {**other, "R0_raw": [-0.4], "symptomatic_raw": [-6]}):
            result = runner.evaluate(point)
            moved = [
                runner.evaluate({**point, f"{name}_raw": [point[f"{name}_raw"][0] + 1e-6]})
                for name in free
            ]
            result, *moved = (named(design, each) for each in (result, *moved))
            jacobian = [[(each[name] - result[name]) / 1e-6 for name in free] for each in moved]
            expected = sum(log_density_of(each, result[name]) for name, each in free.items())
            offsets.append(log_prior_at(runner, point) - expected - np.linalg.slogdet(jacobian)[1])
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-3)


def test_periods_of_an_hour_do_not_blow_up_the_fixed_step():
    fix = {"latent_days": 0.04, "infectious_days": 0.04, "R0": 1.5, "susceptible": 1}
    design = design_for("outbreak", GAPPY, fix, population=2000, drift=False)
    problem = MODEL.problem(design)
    with running(problem) as runner:
        result = runner.evaluate(random_points(problem, 1)[0])
    expected = expected_cases(design, counting_of(design), named(design, result))
    assert result["expected"] == pytest.approx(expected, abs=1e-3 * expected.max())


def test_growth_rate_is_the_leading_eigenvalue():
    for Re, latent, infectious in ((5.3, 1.4, 0.9), (1.1, 0.5, 4), (0.6, 2, 1)):
        gamma, nu = 2 / latent, 1 / infectious
        linear = [[-gamma, 0, Re * nu], [gamma, -gamma, 0], [0, gamma, -nu]]
        assert growth_rate(Re, latent, infectious) == pytest.approx(
            np.linalg.eigvals(linear).real.max()
        )


def test_python_solves_whatever_stan_accepts():
    """Or one extreme draw would stop a forecast."""
    values = {"R0": 60, "susceptible": 0.05, "symptomatic": 0.5, "infectious_days": 0.004}
    fixed = {**values, "latent_days": 1.5, "seeds": 0.01}
    design = design_for("outbreak", GAPPY, fix=fixed, population=2000, drift=False)
    problem = MODEL.problem(design)
    with running(problem, TIGHT) as runner:
        result = runner.evaluate(random_points(problem, 1)[0])
    expected = expected_cases(design, counting_of(design), named(design, result))
    assert expected.sum() > 10
    assert result["expected"] == pytest.approx(expected, abs=1e-5 * expected.max())
