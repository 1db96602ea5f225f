"""surveillance.stan at single points, against Python, finite differences and textbook densities."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import ITALY, TEN_AGES, design_of, regions, tables, typed
from scipy import special, stats
from support import DATA, design_for, gradients_at

from flustan.engine.runner import FAST, TIGHT, running
from flustan.models.sentinel.layout import layout_of
from flustan.models.sentinel.sampled import means
from flustan.models.sentinel.sampled.outcomes import outcomes
from flustan.models.sentinel.sampled.program import problem
from flustan.models.sentinel.sampled.variables import variables
from flustan.models.sentinel.sampled.walks import walks_of
from flustan.results import summaries
from flustan.results.summaries import draws_table, flatten

PAIRS = pd.DataFrame(
    {"date_pre": "2019-11-20", "date": ["2020-01-15", "2020-03-10"], "n": 200, "positive": [15, 50]}
)
DESIGNS = {
    "example": lambda: design_for("sentinel", DATA / "two-viruses-simulated.toml"),
    "italy": lambda: design_for(
        "sentinel",
        ITALY,
        observation="sampled",
        variant="immunity",
        reporting="time",
        intervention="2009-11-16..2009-11-29",
        prior={"profile": "beta(8, 2)", "import_rate": "lognormal(2, 1)"},
    ),
    "regions": lambda: design_of(
        regions()[:2],
        ages=regions()[2],
        pool="region",
        subtype="all",
        drift=True,
        drift_days=28,
        holidays="12-20..01-05",
        prior={"swab_enrichment": "lognormal(0, 0.3)"},
    ),
    "ten ages": lambda: design_of(
        tables(ages=TEN_AGES, weeks=6, swab_ages=("0-19", "20+")),
        reporting="constant",
        variant="susceptibility",
        overdispersion=False,
        fix={"profile[45+]": 0.7, "ili_per_case": 0.8},
    ),
    "pairs": lambda: design_of(tables(ages=["all"]), country=None, sera=PAIRS, population=10**6),
}


@cache
def made(name):
    design = DESIGNS[name]()
    return design, problem(design)


def some_point(made, seed):
    rng = np.random.default_rng(seed)
    return {name: raw + rng.normal(0, 0.4, len(raw)) for name, raw in made.draw_start(rng).items()}


def named(design, found):
    values = {name: np.asarray(array)[None, None] for name, array in found.items()}
    return draws_table(flatten(variables(design, values)))


def at(design, made, seed, solver=FAST):
    with running(made, solver) as runner:
        found = runner.evaluate(some_point(made, seed))
    return found, named(design, found)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_stan_rk45_and_python_agree(name):
    design, made_ = made(name)
    found, rows = zip(*(at(design, made_, seed) for seed in (1, 2)), strict=True)
    rows, layout = pd.concat(rows, ignore_index=True), layout_of(design.settings, design.tables)
    ili = [
        means.means_of(design, layout, means.seen_in(design, layout, group), rows).causes[0].sum(0)
        for group in layout.groups
    ]
    for each in (found[0], at(design, made_, 1, TIGHT)[0]):
        stan = each["expected"].reshape(-1, len(layout.ages), each["expected"].shape[-1]).sum(0)
        np.testing.assert_allclose(stan.T, np.vstack(ili), rtol=2e-3)
    python = outcomes(design, rows)
    gaps = python.filter(like="log_lik").sum(axis=1) - [each["log_lik"].sum() for each in found]
    assert gaps[0] == pytest.approx(gaps[1], abs=0.1)
    shared = [column for column in python if column in rows]
    assert set(rows.filter(regex="^(attack_rate|peak_day|Rt_)")) <= set(shared)
    np.testing.assert_allclose(python[shared], rows[shared], rtol=2e-3)


@pytest.mark.parametrize("name", DESIGNS)
def test_gradient_matches_finite_differences(name):
    with running(made(name)[1]) as runner:
        automatic, numerical = gradients_at(runner, some_point(runner.problem, 1))
    np.testing.assert_allclose(automatic, numerical, rtol=1e-3, atol=0.5 if "ten" in name else 5e-3)


def test_a_week_scores_negative_binomial_ili_and_dirichlet_multinomial_swabs():
    ili, swabs = typed(tables())
    swabs = swabs.assign(H3N2=swabs["H3N2"] + swabs.pop("A unsubtyped"))
    vague = swabs.copy()
    vague.loc[6, ["H3N2", "A unsubtyped"]] = swabs.at[6, "H3N2"] - 3, 3
    for table in (swabs, vague.fillna(0)):
        design = design_of((ili, table), subtype=["H1N1", "H3N2", "B"])
        found, _ = at(design, problem(design), 1)
        causes = found["expected"].reshape(4, 2, -1)
        size, concentration = found["spread"][-2:]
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
def test_the_coordinates_leave_the_prior_as_declared(monkeypatch):
    monkeypatch.setattr(summaries, "without_noise", np.asarray)  # or rounding would decide
    ili, swabs, ages = regions(weeks=5, ages=("0-14", "15+"))
    design = design_of(
        (ili, swabs),
        ages=ages,
        pool="region",
        subtype=["H3N2", "B"],
        drift=True,
        drift_days=42,
        fix={"other_level": 0.001, "dispersion": 50, "swab_dispersion": 50, "year_end": 1},
    )
    made_, layout = problem(design), layout_of(design.settings, design.tables)
    free = {
        name: prior
        for parameter in design.parameters.values()
        for name, prior in zip(parameter.elements, parameter.priors, strict=True)
        if prior.is_free
    }

    def normals(row):
        """Each is standard normal under the declared priors, and independent of the others."""
        scores = [special.ndtri(prior.cdf(row[name])) for name, prior in free.items()]
        for group in layout.groups:
            for virus in group.viruses:
                for name, size in (("Re", 1), ("seeds", group.people.sum() / layout.mean_people)):
                    ratio = row[group.variable(name, virus)] / row[f"{name}[{virus}]"] / size
                    scores.append(np.log(ratio) / row[f"{name}_sd"])
                knots = row.filter(like=f"drift[{group.label(virus)},").to_numpy()
                scores += list(np.diff(knots, prepend=0) / row["drift_sd"] / np.sqrt(6))
            logits = special.logit([row[group.variable("reported", "15+")], row["reported[15+]"]])
            scores.append((logits[0] - logits[1]) / row["reported_sd"])
            for walk in walks_of(layout, group):
                scores += list(np.linalg.solve(walk.to_knots.T, row[walk.knots]) / row[walk.sd])
        return np.array(scores, float)

    gaps = []
    with running(made_) as runner:
        for seed in (1, 2):
            point = some_point(made_, seed)
            raw = np.concatenate(list(point.values()))
            rows = np.vstack([raw, raw + 1e-4 * np.eye(len(raw)), raw - 1e-4 * np.eye(len(raw))])
            found = [
                runner.evaluate(
                    dict(zip(point, np.split(r, [len(point["spread_raw"])]), strict=True))
                )
                for r in rows
            ]
            stacked = {name: np.array([each[name] for each in found])[None] for name in found[0]}
            table = draws_table(flatten(variables(design, stacked)))
            here, *moved = (normals(row) for _, row in table.iterrows())
            slopes = np.subtract(*np.split(np.array(moved), 2))
            gaps.append(found[0]["lprior"] + here @ here / 2 - np.linalg.slogdet(slopes)[1])
    assert gaps[0] == pytest.approx(gaps[1], abs=0.01)
