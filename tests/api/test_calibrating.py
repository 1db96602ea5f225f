from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest
from support import codes

import flustan
from flustan.models.outbreak import model as outbreak

SMALL = {
    "model": "outbreak",
    "data": pd.DataFrame({"day": range(15), "cases": [1, 0] * 7 + [1]}),
    "population": 2000,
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


def test_a_sound_model_passes_and_its_page_is_drawn(sound, tmp_path):
    assert "miscalibrated" not in codes(sound)
    assert {"R0", "seeds"} <= set(sound.coverage["variable"])
    assert len(sound.fits) == 30
    folder = sound.save(tmp_path / "out")
    assert {file.stem for file in folder.glob("figures/*")} == {"coverage", "ranks-1"}


def test_a_wrong_generator_fails(monkeypatch):
    right = outbreak.MODEL.generate

    def too_fast(design, values, rng):
        return right(design, {**values, "R0": 1.15 * values["R0"]}, rng)

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, generate=too_fast))
    result = calibrate(20)
    assert result.verdict == "failed"
    assert any("of R0 held the truth" in each.message for each in result.findings)


def test_fits_that_fail_are_counted(monkeypatch):
    right = outbreak.MODEL.generate

    def unreliable(design, values, rng):
        luck = rng.integers(3)
        tables = right(design, values, rng) if luck else 1 / 0
        return tables if luck == 2 else {"cases": tables["cases"].assign(cases=0)}

    monkeypatch.setattr(outbreak, "MODEL", replace(outbreak.MODEL, generate=unreliable))
    result = calibrate(9)
    assert len(result.fits) == 9
    assert {"error", "refused"} < set(result.fits["outcome"])
    assert "fits_error" in codes(result, "caution")


def test_processes_give_the_ranks_that_threads_do(sound):
    ranks = flustan.calibrate(**SMALL, fits=3, jobs=1).ranks
    assert ranks.equals(sound.ranks[: len(ranks)])
