"""Many stochastic outbreaks, and what became of each."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.machine.workers import Pool
from flustan.results.waves import count_waves
from flustan.simulators.blocks import map_blocks
from flustan.simulators.chance import new_stream
from flustan.simulators.outbreak import chain

_BLOCK = 100
_HAZARD_PER_LEAP = 0.15


@dataclass(frozen=True)
class Outbreaks:
    """Arrays by run, then day."""

    infections: NDArray[np.int64]
    cases: NDArray[np.int64]  # recorded onsets of the outbreak itself
    first: NDArray[np.int64]  # states
    last: NDArray[np.int64]
    ended: NDArray[np.bool_]  # nobody is left who could transmit
    events: int  # of the exact method
    began: NDArray[np.int64]  # by run and waiting measure: its first day, or NEVER


def chain_inputs(
    values: pd.DataFrame, population: int, completeness: float, known_only: bool
) -> tuple[chain.State, chain.Rates]:
    """The first state and the rates for each row of parameter values. `seeds` are whole people.

    With `known_only`, known cases do all the transmitting, as in Mathews et al. (2007).
    """
    states = np.zeros((len(values), len(chain.STATES)), np.int64)
    susceptible = np.rint(population * values["susceptible"])
    states[:, chain.STATES.index("S")] = susceptible
    states[:, chain.STATES.index("R")] = population - susceptible
    states[:, chain.STATES.index("I")] = values["seeds"]
    transmitting = values["symptomatic"] if known_only else 1
    recovery = 1 / values["infectious_days"]
    rates = pd.DataFrame(
        {
            "transmission": values["R0"] * recovery / (population * transmitting),
            "latent": 2 / values["latent_days"],
            "recovery": recovery,
            "waning": 2 / values.get("waning_days", np.inf),
            "symptomatic": values["symptomatic"],
            "protected": values.get("protected", 1.0),
            "recorded": completeness,
            "silent": float(not known_only),
            "imported": values.get("import_rate", 0.0) / (population * values["susceptible"]),
        }
    )
    return states, np.array(rates[list(chain.RATES)], float, order="C")


def _leaps_per_day(states: chain.State, rates: chain.Rates, most: chain.Rates) -> chain.State:
    """`most` (run, day) bounds the multiplier of transmission."""
    transmission, latent, recovery, waning, symptomatic = rates.T[:5]
    transmitting = symptomatic + (1 - symptomatic) * rates[:, chain.RATES.index("silent")]
    growth = np.cbrt(most.T * transmission * transmitting * states[:, 0] * latent**2)  # at most
    fastest = np.maximum(np.max([latent, recovery, waning], axis=0), growth).T
    return np.ceil(fastest / _HAZARD_PER_LEAP).clip(4, 2000).astype(np.int64, order="C")


def _run_block(
    first: chain.State,
    rates: chain.Rates,
    multipliers: chain.Rates | None,
    arrivals: NDArray[np.int64],
    changes: chain.Rates | None,
    plan: chain.Plan,
    leaping: bool,
    seed: int,
    runs: range,
) -> tuple[NDArray[np.int64], chain.State, int, NDArray[np.int64]]:
    block, days = slice(runs.start, runs.stop), len(plan.protecting)
    states, own, late = first[block].copy(), rates[block], arrivals[block]
    daily = np.zeros((len(runs), days, 2), np.int64)
    began = np.full((len(runs), len(plan.waiting)), chain.NEVER)
    fitted = np.ones((len(runs), days)) if multipliers is None else multipliers[block]
    times = np.array(fitted if changes is None else fitted * changes[block], order="C")
    # Scenarios take the same leaps, and so have the same luck, until they differ.
    most = np.maximum(fitted.max(axis=1, keepdims=True), times)
    leaps = _leaps_per_day(states, own, most) if leaping else None
    keys = np.concatenate([new_stream(seed), new_stream(seed, 5)])
    events = chain.run_days(states, own, times, late, plan, leaps, daily, began, keys, runs.start)
    return daily, states, events, began


def simulate_outbreaks(
    first: chain.State,
    rates: chain.Rates,
    days: int,
    leaping: bool,
    seed: int,
    where: Pool | int = 1,
    arrivals: NDArray[np.int64] | None = None,
    multipliers: chain.Rates | None = None,
    changes: chain.Rates | None = None,
    plan: chain.Plan | None = None,
) -> Outbreaks:
    """`arrivals` holds the day on which one more infectious person joins each run, or NEVER.

    `multipliers` (run, day) are of transmission. A scenario's `changes` multiply them in turn.
    """
    arrivals = np.full(len(first), chain.NEVER) if arrivals is None else arrivals
    plan = plan or chain.Plan(np.zeros(days), np.zeros((0, 4)))
    work = partial(_run_block, first, rates, multipliers, arrivals, changes, plan, leaping, seed)
    # Exact runs of a large population are slow; one at a time keeps Ctrl-C prompt.
    size = _BLOCK if leaping or first[0].sum() < 100_000 else 1
    label = f"Simulating {len(first):,} outbreaks {'by leaps' if leaping else 'exactly'}"
    daily, last, events, began = zip(*map_blocks(work, len(first), size, label, where), strict=True)
    counts, states = np.concatenate(daily), np.concatenate(last)
    active = states[:, 1:4].sum(axis=1) + rates[:, chain.RATES.index("silent")] * states[:, 4]
    ended = (active == 0) & (arrivals < days)
    return Outbreaks(
        counts[..., 0], counts[..., 1], first, states, ended, sum(events), np.concatenate(began)
    )


def outcomes(outbreaks: Outbreaks, earlier: NDArray[np.int64] | None = None) -> pd.DataFrame:
    """A row for each run. Days count from 0, and are empty for a run with no case.

    `earlier` (run, day) are the infections before the runs began, which count for `waves` alone.
    """
    cases, some = outbreaks.cases, outbreaks.cases.any(axis=1)
    last_day = cases.shape[1] - 1 - (cases[:, ::-1] > 0).argmax(axis=1)
    earlier = cases[:, :0] if earlier is None else earlier
    whole = np.hstack([earlier, outbreaks.infections])
    # Chains of transmission that fail by chance stay below S^(2/3) (Martin-Löf 1998).
    susceptible = outbreaks.first[:, 0] + earlier.sum(axis=1)
    small = whole.sum(axis=1) <= np.minimum(susceptible ** (2 / 3), 0.1 * susceptible)
    return pd.DataFrame(
        {
            "infections": outbreaks.infections.sum(axis=1),
            "cases": cases.sum(axis=1),
            "peak_day": pd.Series(cases.argmax(axis=1), dtype="Int64").where(some),
            "last_day": pd.Series(last_day, dtype="Int64").where(some),
            "waves": np.where(small, 0, np.maximum(count_waves(whole), 1)),
            "ended": outbreaks.ended.astype(int),
        }
    )


def died_out(runs: pd.DataFrame) -> pd.Series:
    """For each row of `outcomes`: whether it ended before it took off."""
    return (runs["waves"] == 0) & (runs["ended"] == 1)
