"""How often `sentinel`'s intervals cover, on reports made by infecting and swabbing people.

python benchmarks/swabbing.py [DESIGN...] [--fits N]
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
from models.sentinel.people import FOUR_AGES, Virus, reports

SAMPLING = {"seed": 1, "chains": 1, "warmup": 250, "draws": 500, "retry": False, "jobs": 1}
HALF_IMMUNE = {"": Virus(susceptible=0.5)}
HUMP = 600 * (0.4 + np.exp(-(((np.arange(22) - 12) / 6) ** 2)))[:, None]
# How many fits, how the reports are made, and how they are fitted.
DESIGNS: dict[str, tuple[int, dict[str, Any], dict[str, Any]]] = {
    "20-swabs": (100, {}, {}),
    "1000-swabs": (100, {"swabs": 1000, "other": 2000}, {}),
    "paper": (20, {}, {"observation": "paper"}),
    "four-ages": (20, {"ages": FOUR_AGES, "other": [1200, 780, 300, 120]}, {}),
    "winter-hump": (20, {"other": HUMP}, {}),
    "missed": (20, {"swabs": 200, "found": 0.7}, {}),
    "half-immune": (20, {"viruses": HALF_IMMUNE}, {}),
    "sera": (40, {"viruses": HALF_IMMUNE, "sera": 500}, {}),
    "two-viruses": (
        20,
        {"viruses": {"H3N2": Virus(), "B": Virus(1.3, 20, 0.6)}, "swabs": 100, "subtyped": 0.7},
        {"subtype": "all"},
    ),
}


def one_fit(design: str, seed: int) -> pd.DataFrame:
    logging.getLogger("flustan").setLevel(logging.ERROR)
    _, making, fitting = DESIGNS[design]
    keywords, infected = reports(np.random.default_rng(seed), **making)
    draws = flustan.fit("sentinel", **keywords, **fitting, **SAMPLING).draws
    truths = dict.fromkeys(draws.filter(regex="^reported"), 0.01)
    for name, virus in making.get("viruses", {"": Virus()}).items():
        label = f"[{name}]" if name else ""
        truths |= {f"Re{label}": virus.Re, f"attack_rate_total{label}": infected[name]}
    true, own = pd.Series(truths), draws[list(truths)]
    covers = (own < true).mean().between(0.025, 0.975)
    return pd.DataFrame({"true": true, "median": own.median(), "covers": covers})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), metavar="DESIGN")
    parser.add_argument("--fits", type=int)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for design in given.designs:
            seeds = range(given.fits or DESIGNS[design][0])
            means = pd.concat(pool.map(partial(one_fit, design), seeds)).groupby(level=0).mean()
            print(f"{design}, mean of {len(seeds)} fits:\n{means.round(4)}", flush=True)


if __name__ == "__main__":
    main()
