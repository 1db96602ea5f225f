"""The course of an infection, and what a vaccine does to it."""

import numpy as np

from flustan.models.solving import spectral_radius
from flustan.simulators.world.settings import WorldSettings

# log10 TCID50/ml on days 1 to 6, for six equally likely courses (Kenah et al. 2011, Figure S1).
VIRAL_LOAD = np.array(
    [
        [2.0, 5.5, 4.0, 5.5, 3.0, 0.5],
        [1.0, 6.0, 3.0, 1.5, 3.5, 1.3],
        [2.5, 5.0, 5.0, 3.0, 5.5, 3.5],
        [3.5, 5.5, 6.5, 5.5, 3.5, 4.0],
        [2.5, 3.0, 6.5, 6.5, 2.0, 0.8],
        [4.0, 5.0, 5.5, 7.5, 5.5, 1.3],
    ]
)
COURSES, INFECTIOUS_DAYS = VIRAL_LOAD.shape
GENERATION_DAYS = float(np.average(np.arange(1, INFECTIOUS_DAYS + 1), weights=VIRAL_LOAD.sum(0)))
DAYS_TO_FULL_EFFICACY = 28


def efficacy_ramp(first_dose: float) -> np.ndarray:
    """The share of full efficacy 0 to 28 days after the first dose. The second is on day 21."""
    days = np.arange(DAYS_TO_FULL_EFFICACY + 1)
    return np.interp(days, [0, 14, 21, DAYS_TO_FULL_EFFICACY], [0, first_dose, first_dose, 1])


def loads_by_cell(asymptomatic_infectiousness: float) -> np.ndarray:
    """By today and the first infectious day (both modulo six), then symptoms, age and course."""
    days = np.arange(INFECTIOUS_DAYS)
    by_course = VIRAL_LOAD.T[np.subtract.outer(days, days) % INFECTIOUS_DAYS]
    by_symptoms_and_age = np.array([[asymptomatic_infectiousness] * 2, [1, 1]])
    return np.ascontiguousarray(by_course[:, :, None, None, :] * by_symptoms_and_age[:, :, None])


def transmission(settings: WorldSettings, people: np.ndarray) -> np.ndarray:
    """The daily chance that one case infects one person, per unit of viral load and of Re.

    `people` is by city and age; the result is by city, the case's age and the person's age.
    """
    matrix = np.array(settings.next_generation)
    matrix /= spectral_radius(matrix)
    share = settings.symptomatic_share
    load = VIRAL_LOAD.sum(1).mean() * (share + settings.asymptomatic_infectiousness * (1 - share))
    return matrix / (load * people[:, None, :])
