import io

import numpy as np
import pandas as pd
import pytest
from models.serology.surveys import (
    DRAFT,
    ITALIAN_TRUTH,
    ITALY,
    STUDY,
    blank,
    italian_survey,
)
from scipy import stats
from support import cli, codes, refusal

import flustan
from flustan.api.pages import headlines_of

pytestmark = pytest.mark.chains

SHORT = {"seed": 1, "chains": 2, "warmup": 200, "draws": 250, "retry": False}


def outside(run, truth, share=0.99):
    low, high = run.draws[list(truth)].quantile([(1 - share) / 2, (1 + share) / 2]).to_numpy()
    return [key for key, a, b in zip(truth, low, high, strict=True) if not a <= truth[key] <= b]


@pytest.fixture(scope="module")
def example():
    return flustan.fit("serology", STUDY, seed=1, chains=2)


@pytest.fixture(scope="module")
def folders(example, tmp_path_factory):
    home = tmp_path_factory.mktemp("runs")
    sir = flustan.fit("serology", STUDY, variant="sir", **SHORT)
    return example.save(home / "titre"), sir.save(home / "sir")


def test_the_example_converges_on_the_values_behind_it(example):
    assert example.verdict == "ok"
    assert example.summary[["ess_bulk", "ess_tail"]].min().min() > 400
    assert outside(example, DRAFT) == []
    assert example.manifest["simulated"] == ["sera"]
    assert example.criteria["observations"] == example.inputs["sera"]["count"].sum()


def test_the_headlines_quote_no_value_that_is_only_its_prior(example):
    about_protection = [each for each in headlines_of(example) if "halves the risk" in each]
    assert [each for each in about_protection if "65+" in each] == about_protection[1:]
    assert about_protection[1].startswith("The sera say little")


def test_the_series_add_up(example):
    series, median = example.series.set_index("series"), example.draws.median()
    Rt = series.loc["Rt", "median"]
    assert Rt.iloc[0] == pytest.approx(median["Re"], abs=0.005)
    assert Rt.iloc[-1] < 1
    everyone = series[series["group"] == "all"]
    infections = everyone.loc["incidence", "median"].sum()
    assert infections == pytest.approx(7e6 * median["attack_rate_total"], rel=0.05)
    titres = everyone[everyone.index.str.startswith("titre[")]
    assert titres.groupby("day")["median"].sum().to_numpy() == pytest.approx(1, abs=0.01)


def test_each_variant_draws_its_figures(folders):
    titre, sir = ({file.stem for file in (each / "figures").iterdir()} for each in folders)
    assert {"titres", "seroprevalence", "incidence", "Rt"} <= sir
    assert titre - sir == {"titres-over-time", "mean-titre", "protection"}


def test_compare_scores_both_variants_on_who_is_seropositive_and_overlays_Rt(folders, tmp_path):
    result = cli("compare", *folders, "--out", tmp_path / "both")
    table = pd.read_csv(io.StringIO(result.stdout)).set_index("run").loc[list(map(str, folders))]
    sera = flustan.load(folders[0]).inputs["sera"]
    positive = sera["count"][~sera["titre"].isin(["<10", "10", "20"])].sum()
    constant = -sera["count"].sum() * stats.bernoulli(positive / sera["count"].sum()).entropy()
    assert table["elpd_loo"].between(constant, 0.8 * constant).all()
    assert table["bic"].isna().tolist() == [True, False]
    assert set(pd.read_csv(tmp_path / "both" / "Rt.csv")["run"]) == set(table.index)
    assert (tmp_path / "both" / "figures" / "Rt.png").exists()
    assert "--overwrite" in refusal("compare", *folders, "--out", tmp_path / "both")
    assert flustan.load(tmp_path / "both").comparison["run"].tolist() == list(table.index)


def test_a_run_repeats_from_its_folder_and_gives_new_sera(folders):
    saved, again = flustan.load(folders[1]), flustan.fit("serology", folders[1] / "study.toml")
    pd.testing.assert_frame_equal(again.draws, saved.draws)
    made = flustan.simulate("data", folders[0], runs=2, seed=1)
    sizes = [
        table.groupby(["date", "age"])["count"].sum().tolist()
        for table in (saved.inputs["sera"], made.tables["set-2/sera-simulated"])
    ]
    assert sizes[0] == sizes[1]


def test_the_real_sera_give_the_reference_posterior(external):
    run = flustan.fit("serology", external / "serology" / "hong-kong-2009.csv", study=STUDY, seed=1)
    assert not codes(run) & {"rhat", "effective_size", "solver", "second_mode"}
    summary = run.summary.set_index("variable")[["median", "q2.5", "q97.5"]]
    assert summary.loc["beta"].tolist() == pytest.approx([0.0848, 0.0813, 0.0886], abs=5e-4)
    assert summary.loc["R0"].tolist() == pytest.approx([1.80, 1.74, 1.88], abs=0.015)
    assert summary.loc["Re"].tolist() == pytest.approx([1.21, 1.19, 1.24], abs=0.01)
    assert summary.at["peak_day", "median"] == pytest.approx(129, abs=2)
    boosts = summary.filter(like="boost", axis=0)["median"].tolist()
    assert boosts == pytest.approx([5.73, 5.00, 4.03, 4.69], abs=0.1)
    # The contacts give the middle-aged twice the seroprevalence that their sera show.
    assert "seroprevalence_misfit" in codes(run, "caution")


def test_a_strangers_survey_needs_only_start_and_country(tmp_path):
    run = flustan.fit("serology", italian_survey(tmp_path), seed=1, chains=2, **ITALY)
    # The sera say little about tp50, so a quarter of its draws may lie near an end of its range.
    doubts = [each for each in run.findings if each.level != "note"]
    assert all(each.code == "prior_edge" and "tp50" in each.message for each in doubts)
    assert (run.study["top_titre"], run.posterior["observed_data"].sizes["round"]) == (320, 3)
    assert outside(run, ITALIAN_TRUTH) == []
    assert run.draws["Re"].std() < 0.06


def test_a_single_round_is_told_what_it_cannot_tell():
    sera = pd.concat(
        blank(["2009-12-01"], ["0-19", "20+"], count, titre)
        for titre, count in {"<10": 60, "20": 10, "80": 20, "320": 10}.items()
    )
    run = flustan.fit("serology", sera, start="2009-05-01", population=1e6, **SHORT)
    assert "single_round" in codes(run, "caution")
    assert "proportionate_mixing" in codes(run, "note")


def test_sera_from_the_first_day_leave_R0_at_its_flat_prior():
    """The sampler's coordinate is log Re, bent at the ends of the range: its Jacobian must hold."""
    sera = pd.DataFrame({"day": 10, "age": "20-64", "titre": ["<10", "40"], "count": [6, 4]})
    run = flustan.fit("serology", sera, start=10, population=1e6, seed=1)
    assert stats.kstest(run.draws["R0"], stats.uniform(0.5, 5.5).cdf).statistic < 0.04
    assert np.corrcoef(run.draws["R0"], run.draws["tp50[20-64]"])[0, 1] == pytest.approx(
        0, abs=0.07
    )
    assert {"no_epidemic", "ages_left_out"} <= codes(run, "caution")


def test_a_titre_that_the_model_rules_out_fails_the_fit(example):
    sera = example.inputs["sera"].assign(date=lambda table: table["date"].astype(str))
    sera = pd.concat([sera, blank(["2009-05-01"], ["65+"], 1, "640")])
    options = {"boost_by_age": False, "protection_by_age": False, **SHORT}
    run = flustan.fit("serology", sera, study=STUDY, **options)
    assert "impossible_sera" in codes(run, "failed")
    assert {"boost", "tp50", "tp50_titre"} <= set(run.draws)


@pytest.mark.parametrize(("groups", "said"), [(1, False), (6, True)])
def test_groups_so_small_that_their_priors_raise_the_baseline_are_pointed_out(groups, said):
    ages, levels = [f"{10 * n}-{10 * n + 9}" for n in range(groups)], ["<10", "20", "80", "320"]
    rounds = {1: [69, 3, 0, 0], 150: [60, 3, 5, 4]}
    sera = pd.concat(
        pd.DataFrame({"day": day, "age": np.resize(ages, 72), "titre": np.repeat(levels, counts)})
        for day, counts in rounds.items()
    )
    mixing = {
        "ages": pd.DataFrame({"age": ages, "population": 600_000 // groups}),
        "contacts": pd.DataFrame({"age": ages, **dict.fromkeys(ages, 10 / groups)}),
    }
    brief = {"chains": 1, "warmup": 100, "draws": 150, "retry": False, "seed": 1}
    run = flustan.fit("serology", sera, start=0, variant="sir", threshold=20, **mixing, **brief)
    assert ("ages_lean_on_priors" in codes(run)) == said
