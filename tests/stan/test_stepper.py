"""The one stepper, on a small model of its own."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import DATA, design_for, gradients_at, kernel_library

from flustan.engine.runner import running
from flustan.models import model_of

DAYS = np.array([0, 1, 9, 9, 20, 30])
CASES = [(1, 1, 30), (1, 1, 0), (3, 2, 30), (5, 2, 0), (6, 1, 30), (11, 1, 0), (24, 2, 30)]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return kernel_library(Path(__file__).with_name("stepper.cpp"), tmp_path_factory.mktemp("built"))


class Epidemic:
    def __init__(self, library, ages, matrices, forced):
        rng = np.random.default_rng(ages)
        self.library, self.ages, self.forced = library, ages, forced
        self.contacts = rng.uniform(0, 2 / ages, (matrices, ages, ages))
        self.schedule = rng.integers(1, matrices + 1, 30, np.intc)
        by_age = rng.uniform(0.5, 1, (ages, 6)) * [1, 0.01, 0.2, 0.9, 0.3, 0.05]
        self.inputs = np.r_[by_age.ravel(), rng.uniform(0.3, 2, forced), rng.random(forced) / 100]
        first = rng.integers(1, 4, len(DAYS))
        last = np.minimum(first + rng.integers(0, 2, len(DAYS)), 3)
        self.at = np.array([DAYS, rng.integers(1, ages + 1, len(DAYS)), first, last], np.intc)
        self.weights = rng.normal(size=len(DAYS))

    def stepped(self, inputs, steps=1, gradient=None):
        sizes = [self.ages, 3, len(self.contacts), steps, 3, self.forced, len(DAYS)]
        readings = np.empty(len(DAYS))
        arrays = [np.array(sizes, np.intc), self.contacts, self.schedule, self.at, inputs]
        arrays += [readings, self.weights, gradient]
        self.library.solve(*(None if each is None else each.ctypes for each in arrays))
        return readings

    def by_scipy(self):
        start, rates = np.hsplit(self.inputs[: 6 * self.ages].reshape(-1, 6), 2)
        forcing = self.inputs[6 * self.ages :].reshape(2, -1).T if self.forced else [(1, 0)] * 30

        def change(_, y, contacts, multiplier, imports):
            S, sick, R = y.reshape(3, -1)
            infected = S * (multiplier * contacts @ (rates[:, 0] * sick) + imports)
            recovered, waned = rates[:, 1] * sick, rates[:, 2] * R
            return np.r_[waned - infected, infected - recovered, recovered - waned]

        states = [start.T.ravel()]
        for matrix, today in zip(self.schedule, forcing, strict=True):
            given = (self.contacts[matrix - 1], *today)
            found = solve_ivp(change, (0, 1), states[-1], args=given, rtol=1e-12, atol=1e-14)
            states.append(found.y[:, -1])
        states = np.reshape(states, (31, 3, -1))
        return [states[day, first - 1 : last, age - 1].sum() for day, age, first, last in self.at.T]


@pytest.mark.parametrize("case", CASES)
def test_steps_converge_on_scipys_solution_with_the_fourth_power(library, case):
    epidemic = Epidemic(library, *case)
    exact = epidemic.by_scipy()
    coarse, fine = (np.abs(epidemic.stepped(epidemic.inputs, n) - exact).max() for n in (8, 16))
    assert fine < 1e-6
    assert 12 < coarse / fine < 20


@pytest.mark.parametrize("case", CASES)
def test_the_reverse_pass_gives_the_derivative_by_every_input(library, case):
    epidemic = Epidemic(library, *case)
    inputs, gradient = epidemic.inputs, np.zeros(len(epidemic.inputs))
    taped = epidemic.stepped(inputs, 2, gradient)
    assert (taped == epidemic.stepped(inputs, 2)).all()
    differences = [
        (epidemic.stepped(inputs + h, 2) - epidemic.stepped(inputs - h, 2)) / 2e-7
        for h in 1e-7 * np.eye(len(inputs))
    ]
    assert np.abs(gradient).min() > 0
    assert gradient == pytest.approx(differences @ epidemic.weights, rel=1e-6, abs=2e-8)


def test_a_tape_too_long_to_keep_gives_the_same_gradient():
    problem = model_of("outbreak").problem(design_for("outbreak", DATA / "tristan-da-cunha.csv"))
    point = problem.draw_start(np.random.default_rng(3))
    with running(problem) as runner:  # tapes of 1.5 and 24 MB
        kept, made_again = (gradients_at(runner.refined(times), point)[0] for times in (32, 512))
    assert made_again == pytest.approx(kept, rel=1e-5)
