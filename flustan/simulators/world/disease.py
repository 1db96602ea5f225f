"""The course of an infection, and what a vaccine does to it."""

import numpy as np

from flustan.models.solving import spectral_radius
from flustan.simulators.world.settings import WorldSettings
from flustan.simulators.world.strain import Strain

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


def loads_by_cell(asymptomatic_infectiousness: float, strain: Strain | None = None) -> np.ndarray:
    """By today and the first infectious day (both modulo its length), symptoms, age and course.

    A strain spreads each course's total over the days in its own way.
    """
    loads = VIRAL_LOAD if strain is None else np.outer(VIRAL_LOAD.sum(1), strain.profile)
    days = np.arange(loads.shape[1])
    by_course = loads.T[np.subtract.outer(days, days) % len(days)]
    by_symptoms_and_age = np.array([[asymptomatic_infectiousness] * 2, [1, 1]])
    return np.ascontiguousarray(by_course[:, :, None, None, :] * by_symptoms_and_age[:, :, None])


def immune_shares(settings: WorldSettings, strain: Strain | None) -> np.ndarray:
    """Of children and adults at the start. What the scenario says wins over the strain."""
    if settings.immune:
        return np.array([settings.immune.children, settings.immune.adults])
    return np.zeros(2) if strain is None else strain.immune


def mixes_as_fitted(settings: WorldSettings) -> bool:
    """Whether the scenario leaves it to a strain."""
    return "next_generation" not in settings.model_fields_set


def transmission(
    settings: WorldSettings, people: np.ndarray, strain: Strain | None = None
) -> np.ndarray:
    """The daily chance that one case infects one susceptible, per unit of viral load and of Re.

    `people` is by city and age; the result is by city, the case's age and the susceptible's age.
    Re counts the immune in already, so those who are left must be infected the more readily.
    """
    susceptible = 1 - immune_shares(settings, strain)
    share = settings.symptomatic_share
    load = VIRAL_LOAD.sum(1).mean() * (share + settings.asymptomatic_infectiousness * (1 - share))
    if strain is None or not mixes_as_fitted(settings):
        matrix = np.array(settings.next_generation)
        return matrix / spectral_radius(matrix * susceptible) / (load * people[:, None, :])
    if strain.force is None:
        return np.ones((2, 2)) / (load * people @ susceptible)[:, None, None]
    force = strain.force / spectral_radius(strain.force * susceptible)
    return force / (load * people[:, :, None])
