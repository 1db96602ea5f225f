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
from models.sentinel.people import FOUR_AGES, PEOPLE, Virus, daily_infections, reports

SAMPLING = {"seed": 1, "chains": 1, "warmup": 250, "draws": 500, "retry": False, "jobs": 1}
WEEKS = (5, 7, 8, 10, 22)  # from the seeding. The peak is in the eighth
HALF_IMMUNE = {"": Virus(susceptible=0.5)}
HUMP = 600 * (0.4 + np.exp(-(((np.arange(22) - 12) / 6) ** 2)))[:, None]
# How many fits, how the reports are made, and how they are fitted.
DESIGNS: dict[str, tuple[int, dict[str, Any], dict[str, Any]]] = {
    "half-immune": (100, {"viruses": HALF_IMMUNE, "swabs": 100}, {}),
    "sera": (100, {"viruses": HALF_IMMUNE, "swabs": 100, "sera": 500}, {}),
    "20-swabs": (20, {"viruses": HALF_IMMUNE}, {}),
    "no-drift": (20, {"viruses": HALF_IMMUNE}, {"drift": False}),
    "paper": (20, {}, {"observation": "paper"}),
    "four-ages": (20, {"ages": FOUR_AGES, "other": [1200, 780, 300, 120]}, {}),
    "winter-hump": (20, {"other": HUMP}, {}),
    "missed": (20, {"swabs": 200, "found": 0.7}, {}),
    "two-viruses": (
        20,
        {"viruses": {"H3N2": Virus(), "B": Virus(1.3, 20, 0.6)}, "swabs": 100, "subtyped": 0.7},
        {"subtype": "all"},
    ),
}


def one_fit(design: str, seed: int) -> pd.DataFrame:
    logging.getLogger("flustan").setLevel(logging.ERROR)
    _, making, fitting = DESIGNS[design]
    making = {"weeks": WEEKS[seed % len(WEEKS)], **making}
    keywords, infected = reports(np.random.default_rng(seed), **making)
    run = flustan.fit("sentinel", **keywords, **fitting, cumulative=False, **SAMPLING)
    truths = dict.fromkeys(run.draws.filter(regex="^reported"), 0.01)
    truths |= {f"attack_rate_total{f'[{v}]' * bool(v)}": share for v, share in infected.items()}
    true, own = pd.Series(truths), run.draws[list(truths)]
    low, high = own.quantile(0.025), own.quantile(0.975)
    found = pd.DataFrame({"true": true, "median": own.median(), "low": low, "high": high})
    if list(infected) == [""] and "ages" not in making:
        virus = making.get("viruses", {"": Virus()})[""]
        rng, people = np.random.default_rng(seed), np.array([PEOPLE])
        daily = daily_infections(rng, virus, people, np.ones((1, 1)), making["weeks"])[:, 0]
        Rt = run.series.query("series == 'Rt'")[["median", "q2.5", "q97.5"]]
        Rt = Rt.set_axis(["median", "low", "high"], axis=1)
        Rt["true"] = virus.Re * (1 - (daily.cumsum() - daily / 2) / PEOPLE / virus.susceptible)
        days = Rt[7:].set_axis(["Rt on a fitted day"] * (len(Rt) - 7))
        found = pd.concat([found, days, days[-1:].set_axis(["Rt_last"])])
    found["covers"] = found["true"].between(found["low"], found["high"])
    return found.groupby(level=0).mean()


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
