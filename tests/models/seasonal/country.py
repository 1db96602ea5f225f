"""Weekly admissions made by infecting people, with nothing of the seasonal model's formula."""

import numpy as np
import pandas as pd

PEOPLE = {"01": 5e6, "06": 2e7, "12": 1e7, "30": 1.1e6, "36": 8e6, "50": 6e5}
# For tests of anything but the fit itself: two free parameters take a third of the time.
HELD = {"sd_x": 0.03, "sd_n": 0.03, "rho_u": 0.6, "rho_v": 0.75, "noise": 0.03}
QUICK = {"fix": {**HELD, "sd_by_size": 0.1, "noise_by_size": 0.4}, "draws": 500, "seed": 1}


def admissions(seed=1, years=(2023, 2024), people=PEOPLE, second_strain=False):
    """A daily chain-binomial SIR in each place, forced by the winter. `US` is the sum.

    Each season has its own immunity and transmissibility. A second strain undoes much of the
    immunity in the last season's February, and so makes two peaks.
    """
    rng, size = np.random.default_rng(seed), np.array(list(people.values()), int)
    days = pd.date_range(f"{years[0]}-07-31", f"{years[-1] + 1}-07-31")
    susceptible, infectious, admitted = size // 2, size // 50_000, []
    weather = np.zeros(len(size) + 1)
    for day in days:
        if day == days[0] or (day.month, day.day) == (8, 1):
            susceptible = (size * rng.uniform(0.68, 0.75) * rng.normal(1, 0.015, len(size))).astype(
                int
            )
            timing = rng.normal(0, 10) + rng.normal(0, 6, len(size))
        if second_strain and day == pd.Timestamp(f"{years[-1] + 1}-02-01"):
            susceptible = (susceptible + 0.1 * size).astype(int)
        weather = 0.93 * weather + rng.normal(0, 0.008, len(weather))
        winter = np.cos(2 * np.pi * (day.day_of_year + timing) / 365)
        rate = (1.4 + 0.25 * winter) * np.exp(weather[0] + weather[1:]) / 3
        new = rng.binomial(susceptible, 1 - np.exp(-rate * infectious / size - 1e-5))
        susceptible, infectious = susceptible - new, rng.binomial(infectious, 2 / 3) + new
        admitted.append(rng.binomial(new, 0.004))
    weekly = pd.DataFrame(admitted, days, list(people)).resample("W-SAT").sum()[1:-1]
    weekly["US"] = weekly.sum(axis=1)
    return weekly.rename_axis("date").reset_index().melt("date", var_name="location")


def locations(people=PEOPLE):
    return pd.DataFrame(
        {"location": [*people, "US"], "population": [*people.values(), sum(people.values())]}
    )


def versions(final, first, last, reported=0.6):
    """The whole table each Saturday, a week behind, with only so much of its newest week."""
    tables = []
    for as_of in pd.date_range(first, last, freq="W-SAT"):
        known = final[final["date"] < as_of].assign(as_of=as_of)
        newest = known["date"] == known["date"].max()
        tables.append(
            known.assign(value=known["value"].mask(newest, (reported * known["value"]).round()))
        )
    return pd.concat(tables, ignore_index=True)
