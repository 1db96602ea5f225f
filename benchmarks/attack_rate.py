"""What `flustan fit attack-rate` costs.

python benchmarks/attack_rate.py
"""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cost_of

import flustan

EXAMPLE = Path(__file__).parents[1] / "data" / "singapore-2009.toml"
AGES = ["0-19", "20-39", "40-64", "65+"]
PAIRS = pd.DataFrame({"age": AGES, "n": [5, 100, 600, 40], "seroconverted": 0})


def speed() -> None:
    print("Sampling the paired method, with ages pooled and hierarchical:")
    for ages in ("pooled", "hierarchical"):
        costs = []
        for people in (100, 100_000):
            converted = np.round(np.array([0.32, 0.16, 0.08, 0.04]) * people / 4)
            pairs = PAIRS.assign(n=people // 4, seroconverted=converted)
            timing = flustan.fit("attack-rate", pairs, ages=ages, seed=1).manifest["timing"]
            costs.append(timing["gradients"])
        print(f"  {ages}: 100,000 pairs take {costs[1] / costs[0]:.2f} times the gradients of 100")
    with tempfile.TemporaryDirectory() as folder:
        for label, flags in (("with the page", []), ("without it", ["--no-report"])):
            options = ["--seed", 1, "--out", f"{folder}/run", "--overwrite", *flags]
            print(f"All methods, {label}: {cost_of('fit', 'attack-rate', EXAMPLE, *options)}")


if __name__ == "__main__":
    logging.getLogger("flustan").setLevel(logging.ERROR)
    speed()
