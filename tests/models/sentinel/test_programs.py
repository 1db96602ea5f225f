"""Both programs at single points, against Python, finite differences and textbook densities."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import ITALY, TEN_AGES, design_of, regions, tables, typed
from scipy import linalg, special, stats
from support import DATA, design_for, gradients_at, log_density_of, log_prior_at

from flustan.choices.parameters import priors_by_element
from flustan.engine.runner import FAST, TIGHT, running
from flustan.engine.starts import find_modes
from flustan.models.sentinel import generator
from flustan.models.sentinel.layout import layout_of
from flustan.models.sentinel.program import problem
from flustan.models.sentinel.sampled import means
from flustan.models.sentinel.sampled.outcomes import outcomes
from flustan.models.sentinel.sampled.walks import walks_of
from flustan.models.sentinel.variables import variables
from flustan.results import summaries
from flustan.results.summaries import draws_table, flatten

PAIRS = pd.DataFrame(
    {"date_pre": "2019-11-20", "date": ["2020-01-15", "2020-03-10"], "n": 200, "positive": [15, 50]}
)
EARLY_PAIRS = PAIRS[:1].assign(region="North", subtype="B", date="2020-01-10")
DESIGNS = {
    "example": partial(design_for, "sentinel", DATA / "two-viruses-simulated.toml"),
    "italy": partial(
        design_for,
        "sentinel",
        ITALY,
        observation="sampled",
        variant="immunity",
        reporting="time",
        intervention="2009-11-16..2009-11-29",
        prior={"profile": "beta(8, 2)", "import_rate": "lognormal(2, 1)"},
    ),
    "regions": partial(
        design_of,
        regions()[:2],
        ages=regions()[2],
        pool="region",
        holidays="12-20..01-05",
        prior={"swab_enrichment": "lognormal(0, 0.3)"},
    ),
    "ten ages": partial(
        design_of,
        tables(ages=TEN_AGES, weeks=6, swab_ages=("0-19", "20+")),
        reporting="constant",
        variant="susceptibility",
        overdispersion=False,
        holidays="none",
        fix={"profile[45+]": 0.7, "ili_per_case": 0.8},
    ),
    "pairs": partial(design_of, tables(ages=["all"]), country=None, sera=PAIRS, population=10**6),
}


@cache
def made(name, drift):
    design = DESIGNS[name](drift=drift)
    return design, problem(design)


def some_point(runner, seed):
    """Near the mode."""
    mode, rng = (
        find_modes(runner, np.random.default_rng(0))[1][0].point,
        np.random.default_rng(seed),
    )
    return {name: raw + rng.normal(0, 0.1, len(raw)) for name, raw in mode.items()}


def named(design, found):
    values = {name: np.asarray(array)[None, None] for name, array in found.items()}
    return draws_table(flatten(variables(design, values)))


def at(design, made, seed, solver=FAST):
    with running(made, solver) as runner:
        found = runner.evaluate(some_point(runner, seed))
    return found, named(design, found)


def means_in_python(design, rows):
    layout = layout_of(design.settings, design.tables)
    return [
        means.means_of(design, layout, means.seen_in(design, layout, g), rows)
        for g in layout.groups
    ]


def ili_in_python(design, rows):
    return np.vstack([each.causes[0].sum(0) for each in means_in_python(design, rows)])


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_stan_rk45_and_python_agree(name):
    design, made_ = made(name, drift=False)
    found, rows = zip(*(at(design, made_, seed) for seed in (1, 2)), strict=True)
    rows = pd.concat(rows, ignore_index=True)
    for each in (found[0], at(design, made_, 1, TIGHT)[0]):
        np.testing.assert_allclose(
            each["expected_ili"], ili_in_python(design, rows).ravel(), rtol=2e-3
        )
    python = outcomes(design, rows)
    gaps = python.filter(like="log_lik").sum(axis=1) - [each["log_lik"].sum() for each in found]
    assert gaps[0] == pytest.approx(gaps[1], abs=0.1)
    shared = [column for column in python if column in rows]
    assert set(rows.filter(regex="^(attack_rate|peak_day|Rt_)")) <= set(shared)
    np.testing.assert_allclose(python[shared], rows[shared], rtol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_equations_solved_forwards_give_a_sampled_curve_back(name):
    """Stan shares the curve among the ages by the half-week, and Python by the equations."""
    design, made_ = made(name, drift=True)
    found, rows = at(design, made_, 1)
    forwards = rows.join(pd.DataFrame(generator.forward_values(design, rows)))
    forwards = forwards.drop(columns=rows.filter(like="curve[").columns)
    python = ili_in_python(design, forwards)
    stan = found["expected_ili"].reshape(python.shape)
    np.testing.assert_allclose(stan.sum(axis=1), python.sum(axis=1), rtol=0.03)
    np.testing.assert_allclose(stan, python, rtol=0.1)
    solved = outcomes(design, forwards).reindex(
        columns=rows.filter(regex="^(attack_rate|Rt_last)").columns
    )
    np.testing.assert_allclose(solved, rows[solved.columns], rtol=0.05)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("name", DESIGNS)
def test_gradient_matches_finite_differences(name, drift):
    with running(made(name, drift)[1]) as runner:
        automatic, numerical = gradients_at(runner, some_point(runner, 1))
    np.testing.assert_allclose(automatic, numerical, rtol=1e-3, atol=0.5 if "ten" in name else 5e-3)


def test_a_week_scores_negative_binomial_ili_and_dirichlet_multinomial_swabs():
    ili, swabs = typed(tables())
    swabs = swabs.assign(H3N2=swabs["H3N2"] + swabs.pop("A unsubtyped"))
    vague = swabs.copy()
    vague.loc[6, ["H3N2", "A unsubtyped"]] = swabs.at[6, "H3N2"] - 3, 3
    for table in (swabs, vague.fillna(0)):
        design = design_of((ili, table), drift=False)
        found, rows = at(design, problem(design), 1)
        causes = means_in_python(design, rows)[0].causes[0].swapaxes(1, 2)
        size, concentration = found["dispersion"], found["swab_dispersion"]
        mean = causes.sum(axis=0).T
        weekly = stats.nbinom.logpmf(
            ili["ili"].to_numpy().reshape(-1, 2), size, size / (size + mean)
        )
        for week, row in table.iterrows():
            alpha = concentration * causes[..., week].sum(axis=1) / mean[week].sum()
            counts = np.array([*row[["H1N1", "H3N2", "B"]], row["tested"] - row["positive"]], int)
            unsure = int(row.get("A unsubtyped", 0))
            # Every way in which the unsubtyped could divide, each as the same swabs in one order.
            ways = [counts + np.array([n, unsure - n, 0, 0]) for n in range(unsure + 1)]
            ordered = [
                special.comb(unsure, n) * np.exp(
                    stats.dirichlet_multinomial.logpmf(way, alpha, way.sum())
                    - special.gammaln(way.sum() + 1)
                    + special.gammaln(way + 1).sum()
                )
                for n, way in enumerate(ways)
            ]  # fmt: skip
            orders = special.gammaln(row["tested"] + 1) - special.gammaln(counts + 1).sum()
            of_a = counts[:2].sum()
            orders -= special.gammaln(of_a + unsure + 1) - special.gammaln(of_a + 1)
            expected = weekly[week].sum() + np.log(sum(ordered)) + orders
            assert found["log_lik"][week] == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "within"),
    [
        ({"drift": False}, 0.01),
        ({"drift": False, "fix": {"susceptible[North,B]": 0.5}}, 0.01),
        ({"drift_days": 42}, 0.2),  # whose Jacobian is approximate in depletion
        ({"drift_days": 42, "sera": EARLY_PAIRS}, 0.03),
    ],
)
def test_the_coordinates_leave_the_prior_as_declared(monkeypatch, given, within):
    """Between two points, the density must differ as the priors and a numerical Jacobian do."""
    monkeypatch.setattr(summaries, "without_noise", np.asarray)  # or rounding would decide
    ili, swabs, ages = regions(weeks=5, ages=("0-14", "15+"))
    fix = {"other_level": 0.001, "year_end": 1, **given.get("fix", {})}
    design = design_of(
        (ili, swabs), ages=ages, pool="region", subtype="H3N2,B", **given | {"fix": fix}
    )
    made_, layout = problem(design), layout_of(design.settings, design.tables)
    free = {name: p for name, p in priors_by_element(design.parameters).items() if p.is_free}
    alike = {"reported": 0.6} | ({} if "fix" in given else {"susceptible": 0.8})

    def natural(row):
        """Values that map one to one from the raw ones, and their log prior density."""
        plain = [name for name in free if name.partition("[")[0] not in alike]
        total = sum(log_density_of(free[name], row[name]) for name in plain)
        values, normals = list(row[plain]), []
        for name in alike:  # the largest has the prior, and the logs' contrasts are normal
            shares = row[design.parameters[name].elements].to_numpy(float)
            total += log_density_of(design.parameters[name].priors[0], shares.max())
            values.append(shares.max())
            normals += list(linalg.helmert(len(shares)) @ np.log(shares) / alike[name])
        for group in layout.groups:
            for virus in group.viruses:
                for name, size in (("Re", 1), ("seeds", group.people.sum() / layout.mean_people)):
                    ratio = row[group.variable(name, virus)] / row[f"{name}[{virus}]"] / size
                    sd = np.hypot(row[f"{name}_sd"], 0.02 * design.settings.drift)
                    normals.append(np.log(ratio) / sd)
                if design.settings.drift:
                    knots = row.filter(like=f"drift[{group.label(virus)},").to_numpy()
                    values += list(steps := np.diff(knots, prepend=0) / row["drift_sd"] / 2)
                    total += stats.t.logpdf(steps, 6).sum()
            age = max(layout.ages, key=lambda age: row[f"reported[{age}]"])
            logits = special.logit([row[group.variable("reported", age)], row[f"reported[{age}]"]])
            normals.append((logits[0] - logits[1]) / row["reported_sd"])
            # Two ages' shifts are opposite, so each has half of the variance.
            for walk, times in zip(walks_of(layout, group), (1, 2**0.5), strict=False):
                steps = np.linalg.solve(walk.to_knots.T, row[walk.knots]) / row[walk.sd]
                normals += list(times * steps)
        return np.array(values + normals, float), total - np.square(normals).sum() / 2

    gaps = []
    with running(made_) as runner:
        for seed in (1, 2):
            point = some_point(runner, 1)
            if "sera" in given:  # with so few infected that the Jacobian is all but exact
                point["susceptible_raw"][0], point["reported_raw"][0] = 2, 6
            rng = np.random.default_rng(seed)
            point = {name: raw + rng.normal(0, 0.3, len(raw)) for name, raw in point.items()}
            moved = [
                {**point, name: raw + step}
                for name, raw in point.items()
                for step in 1e-6 * np.eye(len(raw))
            ]
            found = [runner.evaluate(each) for each in (point, *moved)]
            stacked = {name: np.array([each[name] for each in found])[None] for name in found[0]}
            table = draws_table(flatten(variables(design, stacked)))
            (here, density), *others = (natural(row) for _, row in table.iterrows())
            slopes = np.array([values - here for values, _ in others])
            gaps.append(log_prior_at(runner, point) - density - np.linalg.slogdet(slopes)[1])
    assert gaps[0] == pytest.approx(gaps[1], abs=within)
