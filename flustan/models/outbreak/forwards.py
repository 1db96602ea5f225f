"""To stan/outbreak_ode.stan, which solves the equations forwards."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from flustan.engine.problem import Point, Problem
from flustan.models.dynamics.program import is_forced, with_steps
from flustan.models.dynamics.spans import windows
from flustan.models.interface import Design
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.approximation import usual_values
from flustan.models.outbreak.counting import Counting
from flustan.models.outbreak.parameters import raw_start

PROGRAM = "outbreak_ode"
STEPS_PER_DAY = 3
_LARGE_WAVE = 200  # cases
_SCALES = {
    "R0_raw": 0.02,
    "symptomatic_raw": 0.12,
    **dict.fromkeys(("protected_raw", "waning_days_raw", "serial_days_raw"), 0.2),
    **dict.fromkeys(("seeds_raw", "dispersion_raw", "ill_days_raw", "weekday_raw"), 0.25),
    **dict.fromkeys(("latent_days_raw", "infectious_days_raw"), 0.5),
}
_TWO_STAGES = ("latent_days", "waning_days", "ill_days")


def problem(design: Design, countings: Sequence[Counting], shared: dict[str, Any]) -> Problem:
    """`shared` are the data that both programs take."""
    settings, span, usual = design.settings, countings[0].span, usual_values(design, countings)
    steps = math.ceil(span.days / shared["drift_days"]) if settings.drift else 0
    data = shared | {
        "wave_share": _wave_share(design),
        "forced": int(is_forced(design)),
        "n_knots": steps,
        "windows": np.add(windows(settings, span), 1).astype(int),
        "days": span.days,
        "first_seen": span.first_seen,
        **ratio_walks.for_stan(countings),
    }

    def draw_start(rng: np.random.Generator) -> Point:
        raw = raw_start(design, usual, rng)
        if raw["R0_raw"]:  # the growth rate is sinh(R0_raw) / 2: start at 0.03 to 1 a day
            raw["R0_raw"] = [math.asinh(2 * math.exp(rng.uniform(-3.5, 0)))]
        raw["effect_raw"] = list(rng.normal(0, 0.1, len(raw["effect_raw"])))
        return {**raw, "drift_raw": [0.0] * steps}

    problem = Problem(
        PROGRAM,
        data,
        draw_start,
        STEPS_PER_DAY,
        scales=_SCALES,
        usual_stiffness=_usual_stiffness(design),
        has_curves=True,
    )
    return with_steps(problem, design, steps)


def _usual_stiffness(design: Design) -> float:
    """That of the shortest stage of any period, at the priors' medians."""
    days = {name: design.median(name) for name in design.parameters}
    stages = [days[name] / 2 for name in _TWO_STAGES if name in days]
    if serial := days.get("serial_days"):  # the medians need not fit one inside the other
        days["infectious_days"] = max(serial - days["latent_days"], serial / 10)
    return 1 / (5 * min(days["infectious_days"], *stages))


def _wave_share(design: Design) -> float:
    """Onsets a head, if the data pin down the final size of one wave. It only speeds sampling."""
    settings, cases = design.settings, design.tables["cases"]["cases"].astype(float).interpolate()
    ends = cases.dropna().iloc[[0, -1]]
    whole = cases.sum() >= _LARGE_WAVE and ends.max() < cases.max() / 4
    if settings.waning or settings.changing or settings.first.name == "prevalence" or not whole:
        return 0.0
    return cases.sum() / settings.completeness / settings.population
