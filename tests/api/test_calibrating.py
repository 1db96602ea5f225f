from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import DATA, FIXTURES, codes

import flustan
from flustan.models import model_of
from flustan.models.interface import Synthesis
from flustan.models.outbreak import model as outbreak
from flustan.models.sentinel import model as sentinel
from flustan.models.study import design_of
from flustan.results.estimates import counts_of

SMALL = {
    "model": "outbreak",
    "data": pd.DataFrame({"day": range(15), "cases": [1, 0] * 7 + [1]}),
    "population": 2000,
    "drift": False,
    "fix": {
        "susceptible": 1,
        "symptomatic": 1,
        "latent_days": 1,
        "serial_days": 2.5,
        "dispersion": 20,
    },
    "prior": {"R0": "lognormal(log 2, 0.15)", "seeds": "lognormal(log 10, 0.3)"},
    **{"chains": 1, "warmup": 100, "draws": 300, "retry": False, "seed": 1},
}


def calibrate(fits, threads=2):
    with ThreadPoolExecutor(threads) as executor:
        return flustan.calibrate(**SMALL, fits=fits, executor=executor)


@pytest.fixture(scope="module")
def sound():
    return calibrate(30)


@pytest.mark.chains
def test_a_sound_model_passes_and_its_page_is_drawn(sound, tmp_path):
    assert "miscalibrated" not in codes(sound)
    assert {"R0", "seeds", "attack_rate_total", "peak_day", "log_lik"} <= set(
        sound.coverage["variable"]
    )
    assert len(sound.fits) == 30
    folder = sound.save(tmp_path / "out")
    assert {file.stem for file in folder.glob("figures/*")} == {"coverage", "ranks-1"}


@pytest.mark.chains
def test_a_wrong_generator_fails(monkeypatch):
    right = outbreak.MODEL.synthesis.generate

    def too_fast(design, values, rng):
        return right(design, {**values, "R0": 1.15 * values["R0"]}, rng)

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, synthesis=Synthesis(too_fast)))
    result = calibrate(20)
    assert result.verdict == "failed"
    assert any("of R0 held the truth" in each.message for each in result.findings)


def miscalibrated(result):
    wrong = result.coverage["p"] * len(result.coverage) < 0.005
    assert (result.verdict == "failed") == wrong.any()
    return set(result.coverage["variable"][wrong])


@pytest.mark.chains
def test_a_program_that_ignores_all_but_the_first_count_fails(monkeypatch):
    right = outbreak.MODEL.problem

    def first_only(design):
        problem = right(design)
        first = {
            name: problem.data[name][:1]
            for name in ("observed", "first_held", "counts", "tested", "measured", "working")
        }
        first |= {"n_observed": 1, "first_count": [1, 2]}
        return replace(problem, data={**problem.data, **first})

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, problem=first_only))
    assert miscalibrated(calibrate(20)) == {"log_lik"}


@pytest.mark.chains
@pytest.mark.parametrize(("name", "shift"), [("attack_rate_total", 0.1), ("peak_day", 2)])
def test_a_wrong_headline_fails(name, shift, monkeypatch):
    right = outbreak.MODEL.variables

    def shifted(design, values):
        return right(design, {**values, name: values[name] + shift})

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, variables=shifted))
    assert miscalibrated(calibrate(20)) == {name}


def first_cell_only(data):
    cells = ("cell_place", "observation", "ili", "tested", "positive")
    return {"n_cells": 1} | {key: data[key][:1] for key in (*cells, "own_tested", "own_positive")}


@pytest.mark.chains
def test_sentinel_fails_if_its_program_is_blind_to_the_data(monkeypatch):
    right, study = sentinel.MODEL.problem, DATA / "italy-2009.toml"

    def blind(design):
        problem = right(design)
        return replace(problem, data=problem.data | first_cell_only(problem.data), optimisations=2)

    monkeypatch.setattr(sentinel, "MODEL", replace(sentinel.MODEL, problem=blind))
    brief = {"chains": 1, "warmup": 60, "draws": 60, "retry": False, "seed": 1}
    with ThreadPoolExecutor(2) as executor:
        result = flustan.calibrate("sentinel", study, fits=10, executor=executor, **brief)
    assert "log_lik" in miscalibrated(result)


@pytest.mark.chains
@pytest.mark.parametrize("ages", ["hierarchical", "separate"])
def test_every_attack_rate_method_has_a_log_likelihood_that_a_sound_program_passes(ages):
    brief = {"chains": 1, "warmup": 100, "draws": 100, "retry": False, "seed": 1, "ages": ages}
    with ThreadPoolExecutor(2) as executor:
        study = DATA / "singapore-2009.toml"
        result = flustan.calibrate("attack-rate", study, fits=4, executor=executor, **brief)
    assert "error" not in set(result.fits["outcome"])
    assert result.coverage["variable"].str.startswith("log_lik").sum() == 5
    assert not miscalibrated(result)


@pytest.mark.parametrize("name", ["outbreak", "sentinel", "serology"])
def test_python_has_the_programs_headlines_and_log_likelihood(name):
    run = flustan.load(FIXTURES / "format-1" / name)
    ours = model_of(name).calibration.outcomes(design_of(run), run.draws[:10])
    for column in ("attack_rate_total", "peak_day"):
        assert ours[column].to_numpy() == pytest.approx(run.draws[column][:10], rel=2e-3)
    pointwise = run.posterior["log_likelihood"][run.criteria["log_likelihood"]]
    gaps = ours["log_lik"] - pointwise[0, :10].to_numpy() @ counts_of(pointwise)
    assert np.ptp(gaps) < 0.1 < np.ptp(ours["log_lik"])


@pytest.mark.chains
def test_fits_that_fail_are_counted(monkeypatch):
    right = outbreak.MODEL.synthesis.generate

    def unreliable(design, values, rng):
        luck = rng.integers(3)
        tables = right(design, values, rng) if luck else 1 / 0
        return tables if luck == 2 else {"cases": tables["cases"].assign(cases=0)}

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, synthesis=Synthesis(unreliable)))
    result = calibrate(9)
    assert len(result.fits) == 9
    assert {"error", "refused"} < set(result.fits["outcome"])
    assert "fits_error" in codes(result, "caution")


@pytest.mark.chains
def test_processes_give_the_ranks_that_threads_do(sound):
    ranks = flustan.calibrate(**SMALL, fits=3, jobs=1).ranks
    assert ranks.equals(sound.ranks[: len(ranks)])
