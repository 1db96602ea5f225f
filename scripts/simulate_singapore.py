"""Write the simulated GP and laboratory tables of the Singapore example.

The real series are not public. These are made up to the totals of Lee et al. (2011): 116,000 ILI
consultations, 61,000 of them by the infected. The wave's shape and dates, and the numbers of
doctors and swabs, are our own choices.

    python scripts/simulate_singapore.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gamma

CONSULTATIONS, INFECTED, DOCTOR_SHARE, PCR_SENSITIVITY = 116_000, 61_000, 1 / 2486, 0.92


def main() -> None:
    rng, data = np.random.default_rng(2009), Path(__file__).parents[1] / "data"
    dates = pd.date_range("2009-06-21", "2009-10-03")
    wave = gamma.pdf(np.arange(len(dates)), a=9, scale=5)
    infected = INFECTED * wave / wave.sum()
    consultations = infected + (CONSULTATIONS - INFECTED) / len(dates)

    doctors = rng.binomial(22, np.array([0.8, 0.8, 0.8, 0.8, 0.8, 0.6, 0.3])[dates.day_of_week])
    expected = doctors * DOCTOR_SHARE * consultations
    ili = rng.multinomial(round(expected.sum()), expected / expected.sum())
    gp = pd.DataFrame({"date": dates, "ili": ili, "doctors": doctors})
    gp.to_csv(data / "singapore-2009-gp-simulated.csv", index=False)

    weekly, weekly_infected = (
        each.reshape(-1, 7).sum(axis=1) for each in (consultations, infected)
    )
    tested = rng.poisson(weekly / 50)
    positive = rng.binomial(tested, PCR_SENSITIVITY * weekly_infected / weekly)
    lab = pd.DataFrame({"week": dates[::7], "tested": tested, "positive": positive})
    lab.to_csv(data / "singapore-2009-lab-simulated.csv", index=False)


if __name__ == "__main__":
    main()
