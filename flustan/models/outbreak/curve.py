"""From a sampled curve of infections to the states and the transmission behind it.

Given the infections, the equations are linear, so a day's change is one matrix for each draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from flustan.models.dynamics.parameters import Values, import_rate, noon_names
from flustan.models.dynamics.spans import Span, effect_labels
from flustan.models.dynamics.spline import spline_of
from flustan.models.interface import Design
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import STATES, flows, seed_units, seeded, solve, with_shares
from flustan.models.solving import Array

_KEPT = STATES.index("onsets") + 1  # illness is not needed here
_S, _E1, _E2, _I = map(STATES.index, ("S", "E1", "E2", "I"))
_BLOCK = 300_000  # days times draws at once, which bounds the memory


@dataclass(frozen=True)
class Course:
    """Arrays are (day, draw), from the seeding to the last knot."""

    states: dict[str, Array]  # at each midnight, so with a day more
    Rt: Array  # as in the forward model: the day's transmission, on those susceptible at its start
    drift: Array  # at noon


def has_curve(values: Values) -> bool:
    """Whether they are draws of stan/outbreak.stan."""
    return "curve[1]" in values


def course_of(design: Design, values: Values) -> Course:
    """The curve is taken to have grown steadily before its first day."""
    settings, values = design.settings, with_shares(values)
    spline, people = spline_of(settings, counting_of(design).span), settings.people
    coefficients = np.array([values[f"curve[{n + 1}]"] for n in range(spline.n_knots + 2)])
    log_effects = np.log([values[f"effect[{label}]"] for label in effect_labels(settings)])
    log_effects = log_effects.reshape(-1, coefficients.shape[1])
    logs = spline.logs(coefficients, log_effects, values["serial_days"])
    infections = np.exp(logs) / values["symptomatic"]
    # Each known case that is infectious causes so many infections a day, if nobody is immune.
    transmission = values["R0"] / (values["infectious_days"] * values["symptomatic"])

    states = np.empty((spline.days + 1, *seeded(people, values)[:_KEPT].shape))
    states[0], rate = seeded(people, values)[:_KEPT], 2 / values["latent_days"]
    early = (coefficients[1] - coefficients[0]) / spline.apart
    leaving, first = rate + early.clip(-rate / 2), infections[0] / special.exprel(early)
    states[0, _E1], states[0, _E2] = first / leaving, first * rate / leaving**2
    states[0, _I] = first / (transmission * values["susceptible"])
    a_day, meeting, growth = _a_day(people, values), np.empty_like(infections), early
    tilt = a_day[:, -1] - a_day[:, -2] / 2  # what it adds if infections grow within the day
    for day, total in enumerate(infections):
        even = np.einsum("ijd,jd->id", a_day[:, :-1], np.vstack([states[day], total]))
        S, sick = states[day, _S].clip(1e-9), states[day, _I]
        for _ in range(2):  # transmission stands still within a day, so they grow as S I does
            end = even + tilt * (total * growth)
            growth = np.log((end[_S] * end[_I] / (S * sick)).clip(0.1, 10))
        states[day + 1] = end[:-1]
        mean_S = (S + end[_S]) / 2 + total * growth / 12
        meeting[day] = mean_S * end[-1] + (end[_S] - S) * (end[_I] - sick) / 12  # the day's S I
    left = (states[:, _S] / people).clip(1e-9)
    times = infections * people / (transmission * meeting.clip(1e-9 * people * states[1:, _I]))
    return Course(
        dict(zip(STATES, states.swapaxes(0, 1), strict=False)),
        times * values["R0"] * left[:-1],
        np.log(times) - spline.active @ log_effects,
    )


def _a_day(people: float, values: Values) -> Array:
    """(to, from, draw). From the states, the rate of infection at midnight and its slope, to the
    next states and the day's integral of I."""
    hazard = import_rate(values) / (people * values["susceptible"])
    rate, slope, integral = range(_KEPT, _KEPT + 3)
    matrix = np.zeros((_KEPT + 3, _KEPT + 3, len(values["R0"])))
    for place in range(_KEPT + 1):
        unit = np.eye(len(STATES))[place] * (place < _KEPT)
        changes = flows(values, unit, hazard * unit[_S] + (place == rate))
        matrix[:_KEPT, place] = np.broadcast_arrays(*changes)[:_KEPT]
    matrix[rate, slope] = matrix[integral, _I] = 1
    a_day = linalg.expm(matrix.transpose(2, 0, 1)).transpose(1, 2, 0)
    return np.ascontiguousarray(a_day[[*range(_KEPT), integral], :integral])


def in_blocks(span: Span, values: Values) -> Iterator[Values]:
    draws, size = len(values["curve[1]"]), max(1, _BLOCK // span.days)
    for first in range(0, draws, size):
        yield {name: each[first : first + size] for name, each in values.items()}


def forward_values(design: Design, values: Values) -> dict[str, Array]:
    """The further values with which the forward equations give each draw's own curve, if it has
    one: the drift on each day, and the states that its seeds stand for."""
    if not has_curve(values):
        return {}
    span, arrays = counting_of(design).span, {name: np.asarray(values[name]) for name in values}
    courses = [course_of(design, each) for each in in_blocks(span, arrays)]
    drift = np.hstack([each.drift for each in courses])
    further = dict(zip(noon_names(span, len(drift)), drift, strict=True))
    for state, seeds in seed_units(with_shares(arrays)).items():
        first = np.hstack([each.states[state][0] for each in courses])
        further[f"per_seed[{state}]"] = first / seeds
    return further


def forward_error(design: Design, values: Values) -> Array:
    """For each draw, how far the forward equations come from its curve: the largest relative error
    in a day's onsets. Those under a thousandth of the peak are measured against that."""
    counting = counting_of(design)
    solved = solve(design, counting, {**values, **forward_values(design, values)})
    curve = np.diff(course_of(design, values).states["onsets"][: counting.days + 1], axis=0)
    errors = np.abs(np.diff(solved["onsets"], axis=0) - curve)
    return (errors / np.maximum(curve, curve.max(axis=0) / 1000)).max(axis=0)
