"""Both forms of the sentinel likelihood, on reports made by infecting and swabbing people.

python benchmarks/swabbing.py [--fits 30]
"""

import argparse
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import flustan

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from models.sentinel.people import reports

SAMPLING = {"seed": 1, "chains": 1, "warmup": 250, "draws": 500, "retry": False, "jobs": 1}
DESIGNS: dict[str, dict[str, Any]] = {
    "20 swabs, 600 other ILI": {},
    "the same, in four ages that share the swabs": {"ages": ("0-4", "5-14", "15-64", "65+")},
    "the same, with other ILI from a fifth to twice the mean": {
        "ages": ("0-4", "5-14", "15-64", "65+"),
        "other": [1200, 780, 300, 120],
    },
    "20 swabs, 30 other ILI": {"other": 30, "reported": 0.0005},
    "1,000 swabs, 2,000 other ILI": {"swabs": 1000, "other": 2000},
}


def one_fit(design: str, alpha: float, seed: int) -> dict[str, float]:
    logging.getLogger("flustan").setLevel(logging.ERROR)
    keywords, infected = reports(np.random.default_rng(seed), **DESIGNS[design])
    draws = flustan.fit("sentinel", **keywords, swab_alpha=alpha, **SAMPLING).draws
    truths = {"Re": 1.4, "attack_rate_total": infected}
    covered = {name: 0.025 < (draws[name] < true).mean() < 0.975 for name, true in truths.items()}
    return {"mean Re": draws["Re"].mean(), **{f"covers {k}": v for k, v in covered.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=30)
    seeds = range(parser.parse_args().fits)
    with ProcessPoolExecutor() as pool:
        for design in DESIGNS:
            for alpha in (0, 1):
                rows = pd.DataFrame(pool.map(partial(one_fit, design, alpha), seeds))
                print(f"{design}, swab_alpha {alpha}: {rows.mean().round(3).to_dict()}", flush=True)


if __name__ == "__main__":
    main()
