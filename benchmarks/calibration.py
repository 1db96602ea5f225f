"""Calibrate every model, at small designs with the default priors.

python benchmarks/calibration.py OUT [--fits 200] [--jobs N] [--seed 1] [DESIGN ...]
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import flustan
from flustan.machine.resources import bundled

SAMPLING = {"chains": 1, "warmup": 300, "draws": 500, "retry": False}
AGES = ["0-19", "20+"]
IMPORTS = {"import_rate": "lognormal(0, 1)"}
BOTH = {"drift": True, "retry": True, "draws": 1000}  # and an intervention
MIXING = {
    "ages": pd.DataFrame({"age": AGES, "population": [250_000, 750_000]}),
    "contacts": pd.DataFrame({"age": AGES, "0-19": [9.0, 2.0], "20+": [6.0, 8.0]}),
}


def outbreak() -> dict[str, Any]:
    days = pd.DataFrame({"day": range(30), "cases": [1, 0] * 15})
    return {"model": "outbreak", "data": days, "population": 2000, "drift": False, "draws": 1000}


def waning() -> dict[str, Any]:
    """Long enough for a second wave."""
    days = pd.DataFrame({"day": range(60), "cases": [1, 0] * 30})
    return {**outbreak(), "data": days, "waning": True}


def attack_rate(*methods: str) -> dict[str, Any]:
    return {
        "model": "attack-rate",
        "data": bundled("data") / "singapore-2009.toml",
        "method": methods,
    }


def serology() -> dict[str, Any]:
    """Three rounds of 60 sera in each of two age groups."""
    rows = [
        (day, age, titre, count)
        for day in (10, 50, 100)
        for age in AGES
        for titre, count in (("<10", 50), ("40", 8), ("320", 2))
    ]
    sera = pd.DataFrame(rows, columns=["day", "age", "titre", "count"])
    return {"model": "serology", "data": sera, "start": 0, "draws": 1500, **MIXING}


def sentinel(swabs_by_age: bool, observation: str = "sampled") -> dict[str, Any]:
    """Twelve weeks in two age groups, with 2% of people covered and 40 swabs in each.

    Seeded a week before the data: with the default eight, half the prior's epidemics are over.
    """
    weeks = pd.date_range("2024-12-08", periods=12, freq="7D")
    cells = pd.DataFrame([(week, age) for week in weeks for age in AGES], columns=["week", "age"])
    ili = cells.assign(ili=np.resize([30, 50, 20], 24), covered=np.tile([5000, 15_000], 12))
    swabs = cells.assign(
        tested=40, positive=np.repeat([6, 8, 12, 16, 20, 24, 24, 20, 16, 12, 8, 6], 2)
    )
    if not swabs_by_age:
        swabs = swabs.groupby("week", as_index=False)[["tested", "positive"]].sum()
    settings = {"seeded": "2024-11-25", "observation": observation, **MIXING}
    settings |= {"draws": 1000, "retry": True} if observation == "sampled" else {}
    return {"model": "sentinel", "data": ili, "swabs": swabs, **settings}


def viruses() -> dict[str, Any]:
    """Two, with surveys of 200 against one of them before and after."""
    design = sentinel(swabs_by_age=False)
    swabs = design["swabs"].assign(B=design["swabs"]["positive"] // 3)
    swabs["A"] = swabs["positive"] - swabs["B"]
    dates = ["2024-12-01", "2025-03-02"]
    sera = pd.DataFrame({"subtype": "A", "date": dates, "n": 200, "positive": [40, 80]})
    return {**design, "swabs": swabs, "subtype": ("A", "B"), "sera": sera}


def pooled() -> dict[str, Any]:
    design = sentinel(swabs_by_age=True)
    for role in ("data", "swabs"):
        design[role] = pd.concat(design[role].assign(region=name) for name in ("North", "South"))
    return {**design, "pool": "region"}


def changing(**settings: Any) -> dict[str, Any]:
    """Six weeks, in a town. A chain that falls short is run again, as in any fit."""
    days = pd.DataFrame({"day": range(42), "cases": [1, 0] * 21})
    return {**outbreak(), "data": days, "population": 20_000, "retry": True, **settings}


def reports() -> dict[str, Any]:
    """With no count on one day of each week."""
    design = changing(weekday=True, absent="carried", late=(0.3, 0.7), delay_days=2)
    return {**design, "data": design["data"][design["data"]["day"] % 7 != 3]}


DESIGNS = {
    "outbreak": outbreak,
    "waning": waning,
    "prevalence": lambda: {**outbreak(), "observe": "prevalence"},
    "drift": lambda: changing(drift=True),
    "drift-effect": lambda: changing(drift=True, intervention=21, population=1_000_000),
    "intervention": lambda: changing(intervention="14..27", prior=IMPORTS),
    "deaths": lambda: changing(observe="deaths", population=2_000_000, drift=True),
    "reports": reports,
    "paired": lambda: attack_rate("paired"),
    "cross-sectional": lambda: attack_rate("cross-sectional"),
    "joint": lambda: attack_rate("joint"),
    "gp-lab": lambda: {**attack_rate("gp", "lab"), "ages": "pooled"},
    "serology": serology,
    "sir": lambda: {**serology(), "variant": "sir"},
    "sentinel": lambda: sentinel(swabs_by_age=True),
    "sentinel-no-drift": lambda: {**sentinel(swabs_by_age=True), "drift": False},
    "sentinel-all-ages": lambda: sentinel(swabs_by_age=False),
    "sentinel-viruses": viruses,
    "sentinel-pooled": pooled,
    "sentinel-paper": lambda: sentinel(swabs_by_age=True, observation="paper"),
    "sentinel-changing": lambda: {
        **sentinel(swabs_by_age=True),
        **BOTH,
        "intervention": "2025-01-06",
    },
    "sir-changing": lambda: {**serology(), "variant": "sir", **BOTH, "intervention": 30},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("designs", nargs="*", help=", ".join(DESIGNS))
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_intermixed_args()
    for name in arguments.designs or DESIGNS:
        began = time.monotonic()
        settings = SAMPLING | DESIGNS[name]() | {"seed": arguments.seed}
        result = flustan.calibrate(**settings, fits=arguments.fits, jobs=arguments.jobs)
        seconds = time.monotonic() - began
        result.save(arguments.out / name, overwrite=True)
        print(f"{name}: {result.verdict}, {result.results['outcomes']}, {seconds:.0f} s")
        print(result.coverage.round(3).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
