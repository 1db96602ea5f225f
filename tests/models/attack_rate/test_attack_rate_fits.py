import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from support import DATA, codes, design_for

import flustan
from flustan.models.attack_rate.model import MODEL

EXAMPLE = DATA / "singapore-2009.toml"
AGES = ["0-19", "20-39", "40-64", "65+"]
GRID = (np.arange(2000) + 0.5) / 2000
SHORT = {"chains": 2, "draws": 500, "retry": False}


def fit(data, **settings):
    return flustan.fit("attack-rate", data, seed=1, **settings)


def pairs(n, seroconverted):
    return pd.DataFrame({"age": AGES, "n": n, "seroconverted": seroconverted})


def strata(a, b, count=60):
    return stats.beta.ppf((np.arange(count) + 0.5) / count, a, b)


def assert_follows(draws, density, within=0.035):
    """The largest gap between two distribution functions: about 2 / sqrt(effective size)."""
    exact = np.cumsum(density) / density.sum()
    assert np.abs(np.searchsorted(np.sort(draws), GRID) / len(draws) - exact).max() < within


def paired_density(n, converted):
    return stats.binom.pmf(converted, n, GRID[:, None] * strata(675, 174)).mean(axis=1)


@pytest.fixture(scope="module")
def singapore():
    return fit(EXAMPLE)


@pytest.mark.chains
@pytest.mark.parametrize(
    ("variable", "published", "within"),
    [
        ("p[paired]", (0.17, 0.14, 0.20), 0.007),
        ("p1[gp]", (0.20, 0.13, 0.28), 0.01),
        ("p2[gp]", (0.67, 0.47, 0.86), 0.02),
        ("p1[lab]", (0.20, 0.13, 0.28), 0.01),
        ("cohort_infected[gp]", (124, 112, 137), 1.5),
        ("cohort_infected_consulted[gp]", (24, 20, 30), 1.5),
    ],
)
def test_singapore_agrees_with_the_paper(singapore, variable, published, within):
    row = singapore.summary.set_index("variable").loc[variable, ["mean", "q2.5", "q97.5"]]
    assert row.tolist() == pytest.approx(published, abs=within)


@pytest.mark.chains
def test_the_cross_sectional_method_agrees_with_integration(singapore):
    before, sensitivity = strata(3 + 22, 55 + 816)[:, None, None], strata(46, 12)[:, None]
    chance = before + (1 - before) * sensitivity * GRID
    density = stats.binom.pmf(87, 727, chance).mean(axis=(0, 1))
    assert_follows(singapore.draws["p[cross-sectional]"], density)


@pytest.mark.chains
def test_separate_ages_and_their_pooled_twin_agree_with_integration():
    run = fit(pairs([5, 100, 300, 40], [2, 20, 30, 0]), ages="separate")
    assert_follows(run.draws["p[paired]"], paired_density(445, 52))
    assert_follows(run.draws["p_age[paired,0-19]"], paired_density(5, 2))
    assert_follows(run.draws["p_age[paired,65+]"], paired_density(40, 0))


@pytest.mark.chains
def test_hierarchical_ages_agree_with_importance_sampling_and_do_not_diverge():
    n, converted = np.array([5, 30, 40, 20]), np.array([3, 9, 4, 0])
    run = fit(pairs(n, converted), retry=False)
    assert not run.posterior["sample_stats"]["diverging"].any()

    rng = np.random.default_rng(1)
    p, spread = rng.uniform(size=100_000), np.abs(rng.normal(size=100_000))
    effects = spread[:, None] * rng.normal(size=(100_000, 4))
    level = np.zeros(100_000)
    for step in 16 / 2 ** np.arange(20):
        level += step * np.sign(p - expit(level[:, None] + effects) @ n / n.sum())
    shares = expit(level[:, None] + effects)
    weights = stats.binom.pmf(converted, n, shares * rng.beta(675, 174, (100_000, 1))).prod(axis=1)
    for key, values in {"p_age[paired,65+]": shares[:, 3], "age_sd[paired]": spread}.items():
        expected = np.average(values, weights=weights)
        assert run.draws[key].mean() == pytest.approx(expected, abs=0.12 * run.draws[key].std())


@pytest.mark.chains
def test_the_page_sets_methods_side_by_side_and_marks_simulated_tables(singapore, tmp_path):
    folder = singapore.save(tmp_path / "run")
    page = (folder / "report.html").read_text()
    assert singapore.verdict == "ok"
    assert "Simulated data: surveys, gp and lab" in page
    assert all(text in page for text in ("By age", "What each method assumes", "2009 pandemic"))
    for role, table in flustan.check("attack-rate", folder / "study.toml").items():
        pd.testing.assert_frame_equal(table, singapore.inputs[role])


@pytest.mark.chains
def test_data_simulated_from_a_fit_have_one_truth(singapore):
    truth = flustan.simulate("data", singapore, seed=1).tables["truth"].iloc[0]
    assert truth.filter(regex=r"^p\[").nunique() == 1
    assert truth["p_age[paired,60+]"] == truth["p_age[joint,60+]"]


@pytest.mark.chains
@pytest.mark.parametrize("method", ["gp", "lab", "joint"])
def test_the_truth_is_recovered_by_age_despite_gaps(method):
    gp = pd.read_csv(DATA / "singapore-2009-gp-simulated.csv").drop(index=[30, 31, 70])
    lab = pd.read_csv(DATA / "singapore-2009-lab-simulated.csv").drop(index=[0, 12])
    settings = {
        "method": method,
        "populations": pd.DataFrame({"age": AGES, "population": [6e5, 8e5, 1e6, 3.5e5]}),
        "doctor_share": "1/500",
    }
    asked = {"n": 8000, "seroconverted": 0, "consulted": 0, "consulted_seroconverted": 0}
    design = design_for(
        "attack-rate",
        pairs(2000, 0),
        gp=pd.concat(gp.assign(age=age) for age in AGES),
        lab=lab,
        questionnaire=pd.DataFrame([asked]),
        **settings,
    )
    shares = np.array([0.4, 0.25, 0.15, 0.1])
    p = shares.mean() if method == "joint" else shares @ [6, 8, 10, 3.5] / 27.5
    truth = {f"p_age[{method},{age}]": share for age, share in zip(AGES, shares, strict=True)}
    truth |= {f"p[{method}]": p, f"p1[{method}]": 0.3}
    others = {"sensitivity": 0.795, "pcr_sensitivity": 0.92, "p2": 0.6, "p2_swabs": 0.6}
    others |= {"background": 0.05, "dispersion": 5, "week_sd": 0.5}
    values = truth | {f"{name}[{method}]": value for name, value in others.items()}
    tables = dict(MODEL.synthesis.generate(design, values, np.random.default_rng(1)))
    draws = fit(tables.pop("questionnaire"), **tables, **settings, **SHORT).draws
    for key, value in truth.items():
        assert abs(draws[key].mean() - value) < 3 * draws[key].std() < 0.35 * value, key


@pytest.mark.chains
@pytest.mark.parametrize(
    ("converted", "code"), [(0, "none_seroconverted"), (60, "all_seroconverted")]
)
def test_extreme_pairs_give_the_exact_posterior_and_a_finding(converted, code):
    run = fit(pd.DataFrame({"n": [60], "seroconverted": [converted]}))
    assert code in codes(run, "caution")
    assert_follows(run.draws["p[paired]"], paired_density(60, converted), within=0.06)


@pytest.mark.chains
def test_fewer_positives_after_give_a_limit_and_conflict_with_the_pairs():
    surveys = pd.DataFrame({"round": ["pre", "post"], "n": 800, "positive": [60, 40]})
    run = fit(DATA / "singapore-2009-pairs.csv", surveys=surveys, same_cohort=False, **SHORT)
    assert {"no_rise", "methods_disagree", "sources_conflict"} <= codes(run, "caution")
    assert 0 < run.draws["p[cross-sectional]"].quantile(0.95) < 0.03


@pytest.mark.chains
def test_hong_kong_fits_by_age_and_better_so_than_pooled(external):
    file = external / "serology" / "hong-kong-2009-pairs.csv"
    populations = pd.DataFrame({"age": ["2-19", *AGES[1:]], "population": [1e6, 2e6, 3e6, 1e6]})
    run = fit(file, populations=populations)
    assert run.inputs["pairs"][["n", "seroconverted"]].sum().tolist() == [465, 48]
    assert not run.posterior["sample_stats"]["diverging"].any()
    by_age = run.draws.filter(like="p_age[paired")
    assert (by_age.iloc[:, 0] > by_age.iloc[:, 2]).all()
    assert np.allclose(run.draws["p_weighted[paired]"], by_age @ [1, 2, 3, 1] / 7)
    pooled = fit(file, ages="pooled", method="paired", **SHORT)
    assert "ages_differ" in codes(pooled)
    assert flustan.compare({"pooled": pooled, "by age": run})["run"].iloc[0] == "by age"


def test_no_truth_needs_more_consultations_than_people():
    design, rng = design_for("attack-rate", EXAMPLE, method=["gp", "lab"]), np.random.default_rng(0)
    truths = pd.DataFrame([MODEL.calibration.draw_values(design, rng) for _ in range(40)])
    assert (truths["p[gp]"] * truths["p1[gp]"] / truths["p2[gp]"] < 1).all()
    assert "dispersion[gp]" not in truths
    impossible = {**truths.iloc[0], "p[lab]": 0.9, "p1[lab]": 0.9, "p2_swabs[lab]": 0.1}
    with pytest.raises(flustan.InputError, match="more than all of the uninfected"):
        MODEL.synthesis.generate(design, impossible, rng)
