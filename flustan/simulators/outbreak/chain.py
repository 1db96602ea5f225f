"""The compiled steps of the chain: exact, and by leaps.

A state is an integer array in the order of STATES. Rates are a float array in the order of RATES.
`silent` is how much an infection that is never known (A) transmits, against a known one (I).
`imported` is the hazard of infection from outside.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flustan.simulators.chance import binomial, next_exponential, next_uniform, restart
from flustan.simulators.jit import jit

STATES = ("S", "E1", "E2", "I", "A", "R", "T", "L")
RATES = (
    "transmission",
    "latent",
    "recovery",
    "waning",
    "symptomatic",
    "protected",
    "recorded",
    "silent",
    "imported",
)
NO_LIMIT = 2**62
NEVER = -1  # as a day of arrival
# From and to. An onset is recorded (the third move) or not (the fourth).
_MOVES = np.array(
    [
        [STATES.index(state) for state in move.split(">")]
        for move in ("S>E1", "E1>E2", "E2>I", "E2>I", "E2>A", "I>R", "A>R", "R>L", "R>T", "T>S")
    ],
    np.uint8,
)

State = NDArray[np.int64]
Rates = NDArray[np.float64]
Stream = NDArray[np.uint64]


class Plan(NamedTuple):
    """What is done in every run that depends on the run's own state."""

    protecting: Rates  # by day: the chance that a vaccine takes effect in someone unprotected
    # By measure that waits for a threshold: its earliest day, its length, the infectious people
    # who set it off, and its factor on transmission.
    waiting: Rates


@jit
def exact(
    state: State, rates: Rates, days: float, limit: int, stream: Stream
) -> tuple[int, int, int, int]:
    """Gillespie's direct method, in place. Stops early once more than `limit` cases are recorded.

    Returns the infections, recorded onsets, all onsets, and events.
    """
    transmission, latent, recovery, waning = rates[0], rates[1], rates[2], rates[3]
    onset, protected = latent * rates[4], waning * rates[5]
    recorded, silent, imported = onset * rates[6], rates[7], rates[8]
    infections = cases = onsets = events = 0
    time, word = 0.0, stream[0]
    while cases <= limit:
        s, e1, e2, i = float(state[0]), float(state[1]), float(state[2]), float(state[3])
        a, r, t = float(state[4]), float(state[5]), float(state[6])
        # Running totals of the rates, in the order of _MOVES.
        to_infect = transmission * s * (i + silent * a) + imported * s
        to_e2 = to_infect + latent * e1
        to_silent = to_e2 + latent * e2
        to_recover_i = to_silent + recovery * i
        to_recover_a = to_recover_i + recovery * a
        to_wane = to_recover_a + waning * r
        total = to_wane + waning * t
        if total <= 0:
            break
        wait, word = next_exponential(word)
        time += wait / total
        if time > days:  # waiting times have no memory, so this one can be thrown away
            break
        u, word = next_uniform(word)
        u *= total
        # Counted, not branched on: the processor could not predict it.
        move = (
            int(u >= to_infect) + int(u >= to_e2) + int(u >= to_e2 + recorded * e2)
            + int(u >= to_e2 + onset * e2) + int(u >= to_silent) + int(u >= to_recover_i)
            + int(u >= to_recover_a) + int(u >= to_recover_a + protected * r) + int(u >= to_wane)
        )  # fmt: skip
        state[_MOVES[move, 0]] -= 1
        state[_MOVES[move, 1]] += 1
        events += 1
        infections += move == 0
        cases += move == 2
        onsets += move >> 1 == 1
    stream[0] = word
    return infections, cases, onsets, events


@jit
def _leaving(present: int, hazard: float, stream: Stream) -> int:
    return binomial(stream, present, -math.expm1(-hazard))


@jit
def _passing(arrivals: int, hazard: float, stream: Stream) -> int:
    """Of those who arrive evenly over a step, how many leave again before it ends."""
    return binomial(stream, arrivals, 1 + math.expm1(-hazard) / hazard) if hazard > 1e-12 else 0


@jit
def leap(state: State, rates: Rates, steps: int, stream: Stream) -> tuple[int, int]:
    """One day in `steps` binomial leaps, in place. Returns the infections and recorded onsets.

    Arrivals may move on within their step, and the force of infection is the mean of its two
    ends, so the error falls with the square of the step. No count can go negative.
    """
    s, e1, e2, i, a, r, t, lasting = state
    transmission, latent, recovery, waning = rates[:4] / steps
    symptomatic, protected, recorded, silent, imported = rates[4:]
    infections = cases = 0
    for _ in range(steps):
        incubated = _leaving(e1, latent, stream)
        infectious = _leaving(e2, latent, stream) + _passing(incubated, latent, stream)
        onsets = binomial(stream, infectious, symptomatic)
        i_out = _leaving(i, recovery, stream) + _passing(onsets, recovery, stream)
        a_out = _leaving(a, recovery, stream) + _passing(infectious - onsets, recovery, stream)
        waned = _leaving(r, waning, stream) + _passing(i_out + a_out, waning, stream)
        kept = binomial(stream, waned, protected)
        returned = _leaving(t, waning, stream) + _passing(waned - kept, waning, stream)
        unknown = a + (infectious - onsets - a_out) / 2
        force = transmission * (i + (onsets - i_out) / 2 + silent * unknown) + imported / steps
        infected = _leaving(s, force, stream) + _passing(returned, force, stream)
        incubated += _passing(infected, latent, stream)
        s += returned - infected
        e1 += infected - incubated
        e2 += incubated - infectious
        i += onsets - i_out
        a += infectious - onsets - a_out
        r += i_out + a_out - waned
        t += waned - kept - returned
        lasting += kept
        infections += infected
        cases += binomial(stream, onsets, recorded)
    state[0], state[1], state[2], state[3] = s, e1, e2, i
    state[4], state[5], state[6], state[7] = a, r, t, lasting
    return infections, cases


@jit
def extinct(state: State, rates: Rates) -> bool:
    return state[1] + state[2] + state[3] + rates[7] * state[4] + rates[8] == 0


@jit
def _protect(state: State, chance: float, stream: Stream) -> None:
    """For good. Those who are infected at the time gain nothing."""
    for source in (0, 5, 6):  # S, R and T
        protected = binomial(stream, state[source], chance)
        state[source] -= protected
        state[7] += protected


@jit
def _measures_in_force(state: State, waiting: Rates, began: State, day: int) -> float:
    """Their factor on transmission. `began` holds each one's first day, or NEVER so far."""
    factor = 1.0
    for each in range(len(waiting)):
        due = day >= waiting[each, 0] and state[3] + state[4] >= waiting[each, 2]
        if due and began[each] == NEVER:
            began[each] = day
        if began[each] != NEVER and day < began[each] + waiting[each, 1]:
            factor *= waiting[each, 3]
    return factor


@jit
def run_days(
    states: State,
    rates: Rates,
    multipliers: Rates,
    arrivals: State,
    plan: Plan,
    leaps: State | None,
    daily: State,
    began: State,
    keys: Stream,
    first: int,
) -> int:
    """Fill `daily` (run, day, [infections, cases]), leave the last states, and count the events.

    The runs are numbered from `first`. One infectious person joins each on its day in `arrivals`.
    `multipliers` (run, day) are of transmission, and `began` is by run and waiting measure. Each
    day takes so many `leaps` (run, day), or with None is exact. numba compiles only the one used.
    The vaccine has the second of the `keys`, so that a dose shifts none of the epidemic's luck.
    """
    events, stream, vaccine = 0, np.zeros(1, np.uint64), np.zeros(1, np.uint64)
    for run in range(len(states)):
        restart(stream, keys[0], first + run)
        restart(vaccine, keys[1], first + run)
        state, today = states[run], rates[run].copy()
        for day in range(daily.shape[1]):
            state[3] += day == arrivals[run]
            _protect(state, plan.protecting[day], vaccine)
            measures = _measures_in_force(state, plan.waiting, began[run], day)
            today[0] = rates[run, 0] * multipliers[run, day] * measures
            if leaps is None:
                infections, cases, _, more = exact(state, today, 1.0, NO_LIMIT, stream)
                events += more
            else:
                infections, cases = leap(state, today, leaps[run, day], stream)
            daily[run, day, 0], daily[run, day, 1] = infections, cases
            if day >= arrivals[run] and extinct(state, rates[run]):
                break
    return events
