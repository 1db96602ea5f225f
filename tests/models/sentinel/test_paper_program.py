"""The paper's form at single points, against the equations written out again."""

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import AGES, ITALY, TEN_AGES, design_of, seasons, tables
from scipy import integrate, special, stats
from support import design_for, gradients_at, log_prior_at

from flustan.engine.runner import FAST, RK45, TIGHT, running
from flustan.models.sentinel import generator
from flustan.models.sentinel.layout import layout_of
from flustan.models.sentinel.program import problem
from flustan.models.sentinel.reproduction import reproduction_numbers
from flustan.models.sentinel.variables import variables
from flustan.results.summaries import draws_table, flatten

DESIGNS = {
    "italy": lambda: design_for("sentinel", ITALY),
    "immunity": lambda: design_for(
        "sentinel",
        ITALY,
        variant="immunity",
        reporting="time",
        overdispersion=False,
        prior={"profile": "beta(8, 2)"},
    ),
    "pooled": lambda: design_of(seasons(), pool="season", holidays="12-20..01-05", swab_alpha=0),
    "ten ages": lambda: design_of(
        tables(ages=TEN_AGES, weeks=6),
        reporting="constant",
        swab_alpha=0,
        variant="susceptibility",
        prior={"profile[45+]": "lognormal(0, 0.3)"},
    ),
    "no ages": lambda: design_of(tables(ages=["all"]), country=None, swab_alpha=0),
}


def at_a_start(design, solver=FAST):
    made = problem(design)
    with running(made, solver) as runner:
        found = runner.evaluate(made.draw_start(np.random.default_rng(3)))
    values = {name: np.asarray(array)[None, None] for name, array in found.items()}
    found["expected"] = found["expected_ili"].reshape(-1, made.data["n_ages"])
    return found, draws_table(flatten(variables(design, values)))


@pytest.mark.parametrize("variant", ["susceptibility", "immunity"])
def test_italy_follows_the_written_equations(variant):
    design = design_for("sentinel", ITALY, variant=variant)
    found, draws = at_a_start(design)
    N = design.tables["ages"]["population"].to_numpy()
    working, holiday = (
        design.tables[role].iloc[:, 1:].to_numpy() for role in ("contacts", "holiday_contacts")
    )
    term, h, gamma = (5 * working + 2 * holiday) / 7, np.array([1.677, 1]), 1 / 1.2
    profile = np.array([0.933, 0.933, 0.933, 0.926, 0.8])
    sigma, s = (profile, 1) if variant == "susceptibility" else (1, profile)
    q = found["Re"] / np.linalg.eigvals(profile[:, None] * term * h.sum() / gamma).real.max()

    def change(_, y, C):
        S, E1, E2, I1, I2 = y.reshape(5, 5)
        new = q * sigma * (C @ ((h[0] * I1 + h[1] * I2) / N)) * S
        return np.ravel([-new, new - 2 * E1, 2 * (E1 - E2), 2 * E2 - gamma * I1, gamma * (I1 - I2)])

    y = np.concatenate([s * N, np.zeros(10), found["seeds"] * N / N.sum(), np.zeros(5)])
    S = [y[:5]]
    # 27 July to 13 September, to 22 December, and to 3 January.
    for days, C in ((49, holiday), (100, term), (12, holiday)):
        times = np.arange(1, days + 1)
        states = integrate.solve_ivp(change, (0, days), y, t_eval=times, args=(C,), rtol=1e-11).y
        S, y = [*S, *states[:5].T], states[:, -1]
    infections = np.add.reduceat(-np.diff(np.array(S)[77::7], axis=0), [0, 1, 2, 4], axis=1)
    ili = design.tables["ili"]
    covered = ili["covered"].to_numpy().reshape(12, 4) / np.add.reduceat(N, [0, 1, 2, 4])
    expected = infections * covered * found["reported"]
    np.testing.assert_allclose(found["expected"], expected, rtol=1e-3)
    assert draws["attack_rate_total"][0] == pytest.approx((S[0] - S[-1]).sum() / N.sum(), rel=1e-4)
    assert draws["peak_day"][0] == np.diff(np.sum(S, axis=1)).argmin() - 77

    cells = ili.assign(mean=found["expected"].ravel()).merge(design.tables["swabs"], on="week")
    size, weekly = found["dispersion"], dict.fromkeys(cells["week"], 0)
    for cell in cells.itertuples():
        F, a, b = np.arange(cell.ili + 1), cell.positive + 1, cell.tested - cell.positive + 1
        weekly[cell.week] += special.logsumexp(
            stats.nbinom.logpmf(F, size, size / (size + cell.mean))
            + stats.betanbinom.logpmf(cell.ili - F, F + 1, a, b)
        )
    np.testing.assert_allclose(found["log_lik"], list(weekly.values()), rtol=1e-8)


def test_at_swab_alpha_0_a_week_scores_its_positives_as_a_sample_of_its_ili():
    ili, swabs = tables(swab_ages=AGES)
    swabs.loc[:3, "positive"] = 0
    found, _ = at_a_start(design_of((ili, swabs), swab_alpha=0))
    cells, size = ili.merge(swabs).assign(mean=found["expected"].ravel()), found["dispersion"]
    each = [
        special.logsumexp(
            stats.nbinom.logpmf(F := np.arange(cell.ili + 1), size, size / (size + cell.mean))
            + stats.betabinom.logpmf(cell.positive, cell.tested, F + 0.15, cell.ili - F + 1)
        )
        for cell in cells.itertuples()
    ]
    np.testing.assert_allclose(found["log_lik"], np.reshape(each, (-1, 2)).sum(axis=1), rtol=1e-8)


def test_swabs_for_all_ages_count_once_except_in_the_papers_form():
    pair = tables(ages=TEN_AGES)
    for alpha, times in ((0, 1), (1, 10)):
        data = problem(design_of(pair, swab_alpha=alpha)).data
        for name in ("tested", "positive"):
            assert data[f"own_{name}"].sum() == pytest.approx(times * pair[1][name].sum())


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_kernel_rk45_and_python_agree(name):
    design = DESIGNS[name]()
    (fast, draws), (tight, _) = at_a_start(design), at_a_start(design, TIGHT)
    python = generator.expected_influenza_ili(design, draws)
    for other in (fast["expected"], python.reshape(tight["expected"].shape)):
        np.testing.assert_allclose(other, tight["expected"], rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("name", DESIGNS)
def test_gradient_matches_finite_differences_and_rk45(name):
    made = problem(DESIGNS[name]())
    point = made.draw_start(np.random.default_rng(3))
    with running(made) as fast, running(made, RK45) as slow:
        (automatic, numerical), (by_rk45, _) = gradients_at(fast, point), gradients_at(slow, point)
    np.testing.assert_allclose(automatic, numerical, rtol=1e-4, atol=1e-2)
    np.testing.assert_allclose(automatic, by_rk45, rtol=1e-2, atol=0.05)


def test_pooled_coordinates_leave_the_prior_as_declared():
    design = design_of(
        seasons(weeks=5, ages=["all"]),
        pool="season",
        overdispersion=False,
        swab_alpha=0,
        late="none",
    )
    made, rng = problem(design), np.random.default_rng(0)
    sizes = {name: len(value) for name, value in made.draw_start(rng).items()}

    def natural(runner, raw):
        parts = np.split(raw, np.cumsum(list(sizes.values()))[:-1])
        found = runner.evaluate(point := dict(zip(sizes, parts, strict=True)))
        rows = [
            [found[f"{name}_sd"], *scale(np.append(found[name], found[f"{own}_{name}"]))]
            for name, own, scale in (
                ("Re", "own", np.log),
                ("seeds", "own", np.log),
                ("reported", "group", special.logit),
            )
        ]
        return np.array(rows), point

    gaps = []
    with running(made) as runner:
        for _ in range(2):
            raw = rng.normal(-1, 1, sum(sizes.values()))
            values, point = natural(runner, raw)
            lprior = log_prior_at(runner, point)
            slopes = [
                (natural(runner, raw + h)[0] - values) / 1e-7 for h in 1e-7 * np.eye(len(raw))
            ]
            sds, centres, groups = values[:, :1], values[:, 1:2], values[:, 2:]
            people = design.tables["ages"]["population"].sum()
            declared = (
                stats.halfnorm.logpdf(sds.ravel(), scale=[0.2, 2, 0.5]).sum()
                + stats.norm([np.log(1.4), np.log(people / 1e5), -3], [0.25, 3, 2])
                .logpdf(centres.ravel())
                .sum()
                + stats.norm.logpdf(groups, centres, sds).sum()
            )
            gaps.append(
                lprior - declared - np.linalg.slogdet(np.reshape(slopes, (len(raw), -1)))[1]
            )
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-3)


def test_one_group_reaches_the_final_size_of_theory():
    design = design_of(tables(ages=["all"], weeks=40), country=None, population=10**7, swab_alpha=0)
    layout, draws = layout_of(design.settings, design.tables), pd.DataFrame({"Re": [1.6, 12]})
    (epidemic,) = generator.solve(design, layout, layout.groups[0], draws.assign(seeds=1))
    share, Re = epidemic.infected[-1, :, 0] / 1e7, draws["Re"].to_numpy()
    np.testing.assert_allclose(share, 1 + special.lambertw(-Re * np.exp(-Re)).real / Re, rtol=1e-5)
    Rt = reproduction_numbers(design, layout.groups[0], epidemic)
    np.testing.assert_allclose(Rt[:, [0, -1]], np.c_[Re, Re * (1 - share)], rtol=1e-5)


@pytest.mark.parametrize("latent_days", [0.6, 0.85, 1, 3])
@pytest.mark.parametrize("Re", [0.9, 1.99, 2.01, 4])
def test_the_step_is_stable_on_both_sides_of_its_halving(latent_days, Re):
    design = design_for("sentinel", ITALY, {"Re": Re}, latent_days=latent_days)
    found, draws = at_a_start(design)
    python = generator.expected_influenza_ili(design, draws).reshape(found["expected"].shape)
    np.testing.assert_allclose(found["expected"], python, atol=5e-3 * python.max())
