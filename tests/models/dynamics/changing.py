"""Simulated outbreaks whose R steps, ramps or swings, and EpiEstim's view of a curve.

People are infected by chance, and R follows no random walk. Nothing here is flustan's.
"""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd

SHAPES = ("steps", "ramps", "swings")
POPULATION, DAYS = 300_000, 77
_STEPS = 12  # a day
_EPIESTIM = """
cases <- read.csv(file("stdin"))$cases
config <- EpiEstim::make_config(mean_si = 2.9, std_si = 1.87)
found <- suppressWarnings(EpiEstim::estimate_R(cases, "parametric_si", config = config))$R
names <- c("t_end", "Quantile.0.025(R)", "Median(R)", "Quantile.0.975(R)")
write.csv(setNames(found[names], c("end", "low", "median", "high")), row.names = FALSE)
"""


def course_of_R(shape, rng):
    days, high, low = np.arange(DAYS), rng.uniform(1.3, 1.7), rng.uniform(0.65, 0.95)
    turn = rng.integers(22, 36)
    if shape == "steps":
        return np.select([days < turn, days < turn + 24], [high, low], rng.uniform(0.9, 1.3))
    if shape == "ramps":
        return np.interp(days, [turn - 12, turn + 16], [high, low])
    return 1.1 + rng.uniform(0.2, 0.4) * np.cos(2 * np.pi * (days - 10) / rng.uniform(30, 60))


def outbreak(shape, rng):
    """`day`, `cases`, and the true `Rt` and `onsets`. The serial interval is about 2.9 days."""
    R, counted = course_of_R(shape, rng), rng.uniform(0.1, 0.6)
    latent, infectious = rng.uniform(1, 1.5), rng.uniform(1.3, 2.1)
    leaving = np.array([2 / latent, 2 / latent, 1 / infectious]) / _STEPS
    susceptible, stages, rows = POPULATION, np.array([15, 15, 40]), []
    for day in range(DAYS):
        Rt, onsets = R[day] * susceptible / POPULATION, 0
        for _ in range(_STEPS):
            infected = rng.binomial(susceptible, R[day] * leaving[2] * stages[2] / POPULATION)
            left = rng.binomial(stages, leaving)
            stages += np.array([infected, *left[:2]]) - left
            susceptible, onsets = susceptible - infected, onsets + left[1]
        rows.append((day, rng.poisson(onsets * counted * rng.gamma(50, 1 / 50)), Rt, onsets))
    return pd.DataFrame(rows, columns=["day", "cases", "Rt", "onsets"])


def has_epiestim():
    check = ["Rscript", "-e", "library(EpiEstim)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def epiestim(cases):
    """Over its usual weekly windows, indexed by each one's last place in `cases`, from 0."""
    done = subprocess.run(
        ["Rscript", "-e", _EPIESTIM.replace("\n", "; ").strip("; ")],
        input=pd.DataFrame({"cases": cases}).to_csv(index=False),
        capture_output=True,
        text=True,
        check=True,
    )
    found = pd.read_csv(io.StringIO(done.stdout))
    return found.set_index(found.pop("end") - 1)
