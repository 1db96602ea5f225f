"""The model's equations, written apart from the Stan programs, so that each checks the other.

Values may be arrays of draws.
"""

from typing import Any

import numpy as np

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import Values, import_rate, multipliers
from flustan.models.dynamics.spans import Span
from flustan.models.interface import Design
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import Counting, by_day, counted, shares_recorded
from flustan.models.solving import Array, at_midnights

COMPARTMENTS = ("S", "E1", "E2", "I", "A", "R", "T", "L")
STATES = (*COMPARTMENTS, "onsets", "ill1", "ill2")
# A day. It infects everyone within the hour, so more would only make the equations stiff.
_MOST_FORCE = 200


def with_shares(values: Values) -> Values:
    """A fit with no population follows known cases alone, among people without end."""
    if "R0" in values:
        return values
    everyone = np.ones_like(values["Re"], float)
    return {**values, "R0": values["Re"], "susceptible": everyone, "symptomatic": everyone}


def flows(values: Values, states: Array, infected: Any) -> list[Any]:
    """Equations S1 to S9 of Mathews et al. (2007), with onsets and illness, when so many are
    `infected` a day."""
    _, E1, E2, sick, silent, R, T, _, _, ill1, ill2 = states
    alpha, rho = values["symptomatic"], values.get("protected", 1)
    gamma, nu = 2 / values["latent_days"], 1 / values["infectious_days"]
    phi, mend = (2 / values.get(name, np.inf) for name in ("waning_days", "ill_days"))
    onsets = alpha * gamma * E2
    return [
        phi * T - infected,
        infected - gamma * E1,
        gamma * (E1 - E2),
        onsets - nu * sick,
        gamma * E2 - onsets - nu * silent,
        nu * (sick + silent) - phi * R,
        phi * ((1 - rho) * R - T),
        rho * phi * R,
        onsets,
        onsets - mend * ill1,
        mend * (ill1 - ill2),
    ]


def seed_units(values: Values) -> Values:
    """What the seeds come to in each state that may hold them. Only I is of known cases alone."""
    infections = values["seeds"] / values["symptomatic"]
    return {"E1": infections, "E2": infections, "I": values["seeds"]}


def seeded(people: float, values: Values) -> Array:
    """The states at the start. The seeds are infectious, unless a sampled curve shares them out."""
    susceptible = people * values["susceptible"]
    first = {"S": susceptible, "R": people - susceptible}
    for state, seeds in seed_units(values).items():
        first[state] = seeds * values.get(f"per_seed[{state}]", float(state == "I"))
    return np.array([first.get(name, 0.0) + 0 * susceptible for name in STATES])


def solve(design: Design, counting: Counting, values: Values) -> dict[str, Array]:
    """Each state at each midnight from the seeding, as (day, draw)."""
    people, values = design.settings.people, with_shares(values)
    times = multipliers(design.settings, counting.span, values, counting.days)
    imported = import_rate(values) / (people * values["susceptible"])
    transmission = values["R0"] / (values["infectious_days"] * people * values["symptomatic"])

    def change(states: Array, day: int) -> list[Array]:
        force = np.minimum(times[day] * transmission * states[3], _MOST_FORCE)
        return flows(values, states, (force + imported) * states[0])

    # Refuses absurd settings. Drift is left out, since _MOST_FORCE bounds what it can do.
    periods = [values.get(f"{name}_days", np.inf) for name in ("latent", "waning", "ill")]
    serial_days = values["latent_days"] + values["infectious_days"]
    spreading = values["R0"] * values["susceptible"] / (2 * serial_days)
    fastest = transmission * values["seeds"] + spreading
    rates = [*(2 / each for each in periods), 1 / values["infectious_days"], imported, fastest]
    if max(map(np.max, rates)) > 1e4:
        raise InputError("These values make rates above 10,000 a day. Set longer periods.")
    start, daily = seeded(people, values), design.settings.changing
    states = at_midnights(change, start, counting.days, 1e-7 if daily else 1e-10, 1e-12, daily)
    return dict(zip(STATES, states, strict=True))


def expected_cases(
    design: Design, counting: Counting, values: Values, states: Values | None = None
) -> Array:
    """In each interval, before any are carried. `states` are those from `solve`, if at hand."""
    signal, timeline, own = counting.signal, counting.timeline, counting.signal.own(values)
    states = states or solve(design, counting, values)
    if signal.kind.name == "prevalence":
        ill = by_day(counting, (states["ill1"] + states["ill2"])[1:])
        cases, days_of_background = ill[: len(timeline.days)][timeline.ends], values["ill_days"]
    else:
        cases = counted(counting, own, np.diff(states["onsets"], axis=0))
        days_of_background = signal.days_each
    scale = counting.completeness * own.get("ratio", 1)
    recorded = scale * cases.clip(0) + own["background"] * days_of_background
    return recorded * shares_recorded(counting, own) * np.exp(ratio_walks.logs(counting, values))


def earliest_peak(span: Span, values: Values) -> int:
    """Under drift, the first week only starts the equations, and no data bear on it."""
    return min(span.first_seen, 7) if "drift_sd" in values else 0


def outcomes_of(span: Span, people: float, values: Values, states: Values, Rt: Array) -> Values:
    """What stan/outbreak_ode.stan generates, from the states and Rt up to the end of the data."""
    values = with_shares(values)
    onsets, latent = states["onsets"][: span.days + 1], (states["E1"] + states["E2"])[span.days]
    first = earliest_peak(span, values)
    return {
        "attack_rate_total": (onsets[-1] / values["symptomatic"] + latent) / people,
        "peak_day": first + np.diff(onsets[first:], axis=0).argmax(axis=0),
        "Rt_peak": Rt[span.first_seen : span.days].max(axis=0),
        "Rt_last": Rt[span.days - 1],
    }
