"""Fits to reports made by really swabbing 20 ILI patients a week, at an Re of 1.4."""

import numpy as np
import pandas as pd
import pytest
from models.sentinel.designs import ITALY, design_of, tables
from models.sentinel.people import reports
from support import FIXTURES, design_for

import flustan
from flustan.api.pages import headlines_of

QUICK = {"seed": 1, "chains": 1, "warmup": 200, "draws": 300, "retry": False}


def fits(count, ages=("all",), **settings):
    rows = []
    for seed in range(count):
        keywords, infected = reports(np.random.default_rng(seed), ages=ages)
        draws = flustan.fit("sentinel", **keywords, **settings, **QUICK).draws
        below = {"Re": draws["Re"] < 1.4, "infected": draws["attack_rate_total"] < infected}
        covered = {name: 0.025 < each.mean() < 0.975 for name, each in below.items()}
        rows.append({"mean": draws["Re"].mean(), **covered})
    return pd.DataFrame(rows).mean()


@pytest.mark.parametrize("ages", [("all",), ("0-4", "5-14", "15-64", "65+")], ids=len)
def test_Re_is_unbiased_and_intervals_cover(ages):
    found = fits(10, ages)
    assert found["mean"] == pytest.approx(1.4, abs=0.025)
    assert min(found["Re"], found["infected"]) >= 0.8


def test_the_papers_form_pulls_Re_down():
    assert fits(4, swab_alpha=1)["mean"] < 1.37


def test_the_example_and_saved_studies_keep_the_papers_form():
    for study in (ITALY, FIXTURES / "format-1" / "sentinel" / "study.toml"):
        assert design_for("sentinel", study).settings.swab_alpha == 1
    assert design_of(tables()).settings.swab_alpha == 0


def test_the_two_forms_score_different_things_so_are_not_compared():
    keywords, _ = reports(np.random.default_rng(0))
    runs = [flustan.fit("sentinel", **keywords, swab_alpha=alpha, **QUICK) for alpha in (0, 1)]
    with pytest.raises(flustan.InputError, match="different observations"):
        flustan.compare(runs)
    (sentence,) = (each for each in headlines_of(runs[0]) if "had been infected" in each)
    assert "assumes that immunity alone caused the turn" in sentence.split(". ")[0]
