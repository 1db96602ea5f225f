"""What more people cost `flustan fit attack-rate`.

python benchmarks/attack_rate.py
"""

import logging

import numpy as np
import pandas as pd

import flustan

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


if __name__ == "__main__":
    logging.getLogger("flustan").setLevel(logging.ERROR)
    speed()
