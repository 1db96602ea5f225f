"""Write data/signals-simulated.csv, by infecting, admitting and swabbing single people.

python scripts/simulate_signals.py
"""

import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from models.dynamics.changing import outbreak  # noqa: E402
from models.outbreak import surveillance  # noqa: E402

DAYS = 49

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    true = outbreak("ramps", rng)[:DAYS]
    daily, swabs = surveillance.signals(true["onsets"].to_numpy(), rng)
    reports = surveillance.line_list(daily["admissions"].to_numpy(), 2, rng)
    table = daily.assign(admissions=surveillance.so_far(reports, DAYS)["cases"])
    table = table.merge(swabs.astype({"positive": "Int64", "tested": "Int64"}), how="left")
    table.to_csv(ROOT / "data/signals-simulated.csv", index=False)
    print(f"Rt on the last day is {true['Rt'].iloc[-1]:.2f}.")
    print(f"The last admissions become {daily['admissions'].tail(4).tolist()}.")
