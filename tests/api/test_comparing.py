import io

import arviz_stats
import pandas as pd
import pytest
from support import DATA, cli, refusal

import flustan

pytestmark = pytest.mark.chains

SHORT = {"seed": 1, "chains": 2, "draws": 300, "retry": False}


@pytest.fixture(scope="module")
def worse(tmp_path_factory):
    run = flustan.fit("outbreak", DATA / "tristan-da-cunha.csv", fix={"protected": 0.2}, **SHORT)
    return run.save(tmp_path_factory.mktemp("runs") / "worse", report=False)


def test_compare_prints_a_csv_best_first_that_agrees_with_arviz(tristan_folder, worse):
    result = cli("compare", worse, tristan_folder)
    assert result.stdout.startswith("run,elpd_loo,dic,bic,")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table["run"].tolist() == [str(tristan_folder), str(worse)]
    trees = {str(folder): flustan.load(folder).posterior for folder in (tristan_folder, worse)}
    loos = [arviz_stats.loo(tree, pointwise=True, reff=1) for tree in trees.values()]
    assert table["elpd_loo"].tolist() == pytest.approx([loo.elpd for loo in loos], abs=1e-3)
    differences = (loos[1].elpd_i - loos[0].elpd_i).to_numpy()
    assert table["se_diff"].tolist() == pytest.approx([0, 7 * differences.std(ddof=1)], abs=1e-3)
    assert f"{worse} has the verdict" in result.stderr
    assert "compared only on" not in result.stderr


def test_fits_to_different_observations_are_refused(tristan_folder, tmp_path):
    changed = pd.read_csv(DATA / "tristan-da-cunha.csv")
    changed.loc[10, "cases"] += 1
    other = flustan.fit("outbreak", changed, study=DATA / "tristan-da-cunha.toml", **SHORT)
    assert "different observations" in refusal(
        "compare", tristan_folder, other.save(tmp_path / "o", report=False)
    )


def test_one_run_is_not_a_comparison(tristan_folder):
    assert "two runs or more" in refusal("compare", tristan_folder)


def test_joint_fits_to_different_reports_say_that_only_their_pairs_are_compared(tmp_path):
    gp = pd.read_csv(DATA / "singapore-2009-gp-simulated.csv")
    options = {"method": ["paired", "joint"], "ages": "pooled", **SHORT}
    folders = [
        flustan.fit(
            "attack-rate",
            DATA / "singapore-2009.toml",
            gp=gp.assign(ili=gp["ili"] + more),
            **options,
        ).save(tmp_path / f"run-{more}", report=False)
        for more in (0, 1)
    ]
    result = cli("compare", *folders, "--out", tmp_path / "page")
    assert set(pd.read_csv(io.StringIO(result.stdout))["scored_on"]) == {"paired"}
    said = "compared only on the 727 observations that they share, by the 'paired' likelihood"
    assert f"caution: The runs are {said}" in result.stderr
    assert "These tables differ between the runs: gp." in result.stderr
    assert said in flustan.load(tmp_path / "page").manifest["headlines"][1]
