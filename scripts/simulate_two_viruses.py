"""Write the tables of data/two-viruses-simulated.toml, by infecting and swabbing single people.

python scripts/simulate_two_viruses.py
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from models.sentinel.people import FOUR_AGES, Virus, reports  # noqa: E402

PEOPLE = np.array([250_000, 550_000, 3_200_000, 1_000_000])
# Meetings a day between two people, times the whole population. They are invented.
MEETING = np.array([[40, 14, 7, 3], [14, 60, 9, 4], [7, 9, 13, 5], [3, 4, 5, 9]])
VIRUSES = {"H3N2": Virus(1.3, 200, 0.6), "B": Virus(1.22, 40, 0.45)}
WEEKS = 30

if __name__ == "__main__":
    contacts = MEETING * PEOPLE / PEOPLE.sum()
    hump = 0.5 + np.exp(-(((np.arange(WEEKS) - 13) / 8) ** 2))
    keywords, infected = reports(
        np.random.default_rng(1),
        VIRUSES,
        swabs=150,
        other=np.outer(hump, [2400, 1100, 600, 450]),
        reported=[0.04, 0.015, 0.008, 0.012],
        ages=FOUR_AGES,
        people=PEOPLE,
        contacts=contacts,
        weeks=WEEKS,
        subtyped=0.8,
        sera=1000,
    )
    matrix = pd.DataFrame(contacts, pd.Index(FOUR_AGES, name="age"), list(FOUR_AGES)).reset_index()
    tables = {"ili": keywords["data"], "contacts": matrix}
    for role, table in (tables | {r: keywords[r] for r in ("swabs", "sera", "ages")}).items():
        file = ROOT / "data" / f"two-viruses-simulated-{role}.csv"
        table.to_csv(file, index=False, float_format="%.4g")
    print({name: round(float(share), 3) for name, share in infected.items()})
