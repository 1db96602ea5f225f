import numpy as np
import pandas as pd
import pytest
from models.serology.surveys import (
    DRAFT,
    blank,
    by_kernel_and_tightly,
    evaluated,
    fixed_values,
    hong_kong,
)
from scipy import optimize, stats
from support import design_for, gradients_at

from flustan.api.calibrating import draw_truth
from flustan.engine.runner import FAST, RK45, running
from flustan.models.serology import generator, program
from flustan.models.serology.survey import survey_of
from flustan.results.summaries import flatten

EVERYTHING = {
    "protection_slope": "uniform(1, 3)",
    "hidden_immunity": "uniform(0, 0.2)",
    "infectious_days": "uniform(2, 4)",
    "protected_days": "uniform(10, 40)",
    "infectivity": "uniform(0.5, 2)",
    "initial_detectable": "uniform(0, 0.5)",
}


def mixed_survey(ages, titres, last="2009-07-20"):
    """Every reading at every age, on the first day and on three later ones."""
    dates = ["2009-05-01", "2009-05-30", "2009-06-06", last]
    return pd.concat(blank(dates, ages, 3, titre) for titre in titres)


DESIGNS = {
    "six ages": (
        mixed_survey(["0-4", "5-14", "15-24", "25-44", "45-64", "65+"], ["<20", "40", ">=640"]),
        {"prior": EVERYTHING},
    ),
    "one age": (
        mixed_survey(["all"], ["<10", "10", "20 to 40", "10240"]),
        {"prior": EVERYTHING | {"beta": "uniform(0.02, 0.05)"}},
    ),
    "shared": (
        mixed_survey(["0-19", "20+"], ["<10", "80", "320"]),
        {"boost_by_age": False, "protection_by_age": False, "initial_titres": [10, 40]},
    ),
    "sir": (mixed_survey(["0-19", "20+"], ["<10", "80", "<80"]), {"variant": "sir"}),
}


def italian(name):
    sera, options = DESIGNS[name]
    return design_for("serology", sera, start="2009-05-01", country="IT", **options)


@pytest.fixture(scope="module")
def draft():
    return evaluated(hong_kong(fix=DRAFT))


def test_the_drafts_estimates_give_its_reproduction_numbers_and_seroprevalence(draft):
    assert (draft["R0"], draft["Re"]) == pytest.approx((1.881, 1.253), abs=5e-4)
    assert draft["Rt"][0] == pytest.approx(draft["Re"], rel=1e-12)
    december = (pd.Timestamp("2009-12-22") - pd.Timestamp("2009-05-01")).days
    assert draft["seroprevalence"][:, december] == pytest.approx([0.301, 0.2, 0.19, 0.1], abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [FAST, RK45])
def test_the_real_sera_have_the_reference_log_likelihood(external, solver):
    design = hong_kong(external / "serology" / "hong-kong-2009.csv", fix=DRAFT)
    assert evaluated(design, solver)["total"] == pytest.approx(-700.77, abs=0.01)


def test_people_are_conserved(draft):
    people = 7e6 * np.array([0.176, 0.297, 0.394, 0.133])
    assert draft["final_people"] == pytest.approx(people, rel=1e-12)


@pytest.mark.chains
@pytest.mark.parametrize("name", DESIGNS)
def test_both_solvers_and_the_generator_agree(name):
    design = italian(name)
    fast, tight = by_kernel_and_tightly(design)
    assert fast["log_lik"] == pytest.approx(tight["log_lik"], abs=5e-3)
    assert fast["infections"] == pytest.approx(tight["infections"], rel=5e-3)

    variables = program.variables(design, {key: np.array([[x]]) for key, x in tight.items()})
    values = {key: x.item() for key, x in flatten(variables).items()}
    survey = survey_of(design.settings, design.tables)
    course, _ = generator.course_of(design, values, survey)
    profiles = course.titres[program.profile_days(survey)].transpose(1, 2, 0)
    assert tight["profiles"] == pytest.approx(profiles, abs=1e-6)
    infections = course.infections[-1] * design.settings.population
    assert tight["infections"] == pytest.approx(infections.sum(1), rel=1e-6)
    despite = infections[:, 1:].sum(1)
    assert tight["infections_despite_antibody"] == pytest.approx(despite, rel=1e-5, abs=1e-3)
    assert tight["peak_day"] == course.I.sum((1, 2)).argmax()
    derived = generator.reconcile(
        design.settings, design.tables, pd.DataFrame([values]), frozenset()
    )
    assert derived[["beta", "Re"]].iloc[0].tolist() == pytest.approx([tight["beta"], tight["Re"]])


@pytest.mark.parametrize(("name", "solver"), [*((name, FAST) for name in DESIGNS), ("sir", RK45)])
def test_gradients_match_finite_differences(name, solver):
    problem = program.problem(italian(name))
    with running(problem, solver) as runner:
        exact, numerical = gradients_at(runner, problem.draw_start(np.random.default_rng(1)))
    assert np.abs(exact).min() > 0
    assert exact == pytest.approx(numerical, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("name", ["six ages", "sir"])
def test_generated_sera_follow_stans_likelihood(name):
    """Read every generated cell back: its share of the batch must be exp(log_lik)."""
    sera, options = DESIGNS[name]
    where = {"start": "2009-05-01", "country": "IT", "top_titre": 2560, **options}
    design = design_for("serology", sera.assign(count=100_000), **where)
    rng = np.random.default_rng(1)
    values = draw_truth("serology", design, rng)
    made = generator.generate(design, values, rng)["sera"]
    truth = {key: values[key] for key in fixed_values(design)}
    refit = design_for("serology", made, **{**where, "prior": None, "fix": truth})
    cells = survey_of(refit.settings, refit.tables).cells
    sizes = cells.groupby(["date", "age"])["count"].transform("sum")
    expected = sizes * np.exp(evaluated(refit, steps_per_day=8)["log_lik"])
    assert expected.sum() == pytest.approx(cells["count"].sum(), rel=1e-6)
    freedom = len(cells) - len(cells.groupby(["date", "age"]))
    assert stats.chi2.sf(((cells["count"] - expected) ** 2 / expected).sum(), freedom) > 0.001


def test_the_sir_final_size_matches_its_closed_form():
    fix = {"R0": 1.8, "seeds": 1, "initial_seropositive": 0.2, "misclassified": 0}
    sera = blank(["2011-01-01"], ["all"], 10)
    design = design_for("serology", sera, fix, start="2009-05-01", population=1e8, variant="sir")
    size = optimize.brentq(lambda z: z - 0.8 * (1 - np.exp(-1.8 * z)), 0.01, 1)
    found = evaluated(design)
    assert found["Re"] == pytest.approx(1.44)
    assert found["infections"][0] / 1e8 == pytest.approx(size, rel=1e-5)
    assert np.exp(found["log_lik"][0]) == pytest.approx(0.8 - size, rel=1e-4)


def test_a_censored_reading_sums_its_levels():
    titres = ["<10", "10", "<20", "640", "1280", "2560", ">=640"]
    sera = pd.concat(blank(["2009-12-01"], ["2-19"], 1, titre) for titre in titres)
    design = hong_kong(sera, fix=DRAFT | {"misclassified": 0.1})
    cells = survey_of(design.settings, design.tables).cells
    chance = dict(zip(cells["titre"], np.exp(evaluated(design)["log_lik"]), strict=True))
    assert chance["<20"] == pytest.approx(chance["<10"] + chance["10"])
    assert chance[">=640"] == pytest.approx(chance["640"] + chance["1280"] + chance["2560"])


def test_the_model_block_has_the_pointwise_likelihood():
    problem = program.problem(hong_kong())
    with running(problem) as runner:
        start = problem.draw_start(np.random.default_rng(1))
        (best,) = runner.optimise([start], use_priors=False)
        assert best.lp == pytest.approx(problem.total(runner.evaluate(best.point)["log_lik"]))


def test_the_scale_of_the_contacts_changes_only_beta(draft):
    contacts = hong_kong().tables["contacts"].set_index("age") * 10
    fix = {key: x for key, x in DRAFT.items() if key != "beta"} | {"R0": float(draft["R0"])}
    scaled = evaluated(hong_kong(fix=fix, contacts=contacts.reset_index()))
    assert scaled["beta"] == pytest.approx(0.00885)
    assert scaled["total"] == pytest.approx(draft["total"])


def test_the_data_for_stan_do_not_grow_with_the_number_of_sera():
    few = hong_kong()
    many = hong_kong(few.tables["sera"].loc[np.repeat(few.tables["sera"].index, 50)])
    one, other = (program.problem(design).data for design in (few, many))
    assert other["counts"].sum() == 50 * one["counts"].sum()
    assert {k: np.shape(x) for k, x in one.items()} == {k: np.shape(x) for k, x in other.items()}
