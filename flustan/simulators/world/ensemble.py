"""Many runs of several scenarios. Run n of every scenario has the same draw and the same luck."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.simulators.world import states
from flustan.simulators.world.epidemic import Draw, Epidemic, simulate_run
from flustan.simulators.world.scenario import Scenario

_MOST_REGIONS = 12


@dataclass(frozen=True, eq=False)
class Experiment:
    scenarios: tuple[Scenario, ...]
    seed: int
    draws: Sequence[Draw] = ()  # for run 1, 2, ..., if they have any
    routes: bool = False  # whether to keep each of these
    states: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is kept of one run of one scenario."""

    scenario: int
    run: int
    summary: dict[str, float]
    by_city: dict[str, np.ndarray]
    by_day: dict[str, np.ndarray]
    by_region: np.ndarray  # infections, by day and region
    routes: tuple[np.ndarray, np.ndarray] | None  # those that carried infection, and how many
    states: dict[str, bytes] | None  # ready for states.nc


def simulate_block(experiment: Experiment, block: range) -> list[Outcome]:
    """`block` counts from 0 and runs from 1. Any executor can map this over any blocks."""
    outcomes = []
    for run in (index + 1 for index in block):
        for number, scenario in enumerate(experiment.scenarios):
            draw = experiment.draws[run - 1] if experiment.draws else Draw()
            reproduction = scenario.settings.Re if draw.Re is None else draw.Re
            epidemic = simulate_run(scenario, reproduction, experiment.seed, run, draw)
            outcomes.append(_outcome(experiment, number, run, reproduction, epidemic))
    return outcomes


def regions_of(cities: pd.DataFrame) -> pd.Categorical:
    """By city; the most populous region first. Beyond twelve, the smallest are pooled."""
    people = cities.groupby("region")["population"].sum()
    names = people.sort_values(ascending=False, kind="stable").index.tolist()
    if len(names) <= _MOST_REGIONS:
        return pd.Categorical(cities["region"], names)
    names = list(dict.fromkeys([*names[: _MOST_REGIONS - 1], "Elsewhere"]))
    return pd.Categorical(cities["region"].where(cities["region"].isin(names), "Elsewhere"), names)


def _outcome(
    experiment: Experiment, number: int, run: int, reproduction: float, epidemic: Epidemic
) -> Outcome:
    scenario, tally = experiment.scenarios[number], epidemic.tally
    infections, people = tally.infections, scenario.people.sum(2)
    reached = tally.by_age.any(1)
    arrival = (infections > 0).argmax(0)
    daily = infections.sum(1)
    by_city = {
        "arrival_day": np.where(reached, arrival, np.nan),
        "peak_day": np.where(reached, infections.argmax(0), np.nan),
        "attack_rate": tally.by_age.sum(1) / people.sum(1),
        "attack_rate_children": tally.by_age[:, 0] / people[:, 0],
        "attack_rate_adults": tally.by_age[:, 1] / people[:, 1],
    }
    by_day = {
        "infections": daily,
        "cumulative": daily.cumsum(),
        "cities_infected": np.bincount(arrival[reached], minlength=len(daily)).cumsum(),
    }
    half = np.searchsorted(by_day["cities_infected"], len(people) / 2)
    vaccinated = epidemic.rollout.vaccinated.sum()
    summary = {
        "Re": reproduction,
        "infections": daily.sum(),
        "symptomatic": tally.symptomatic_by_city.sum(),
        "attack_rate": daily.sum() / people.sum(),
        "cities_infected": reached.sum(),
        "half_reached_day": half if half < len(daily) else np.nan,
        "peak_day": daily.argmax() if daily.any() else np.nan,
        "peak_infections": daily.max(),
        "last_week_infections": daily[-7:].sum(),
        "vaccinated": round(vaccinated),
        "doses_unused": round(max(epidemic.rollout.offered - vaccinated, 0)),
    }
    if (triggered := epidemic.contacts.triggered()) is not None:
        summary["cities_triggered"] = np.isfinite(triggered).sum()
    for outcome, chance in scenario.severity.items():
        by_city[outcome] = (tally.symptomatic_by_city * chance).sum((1, 2))
        by_day[outcome] = (tally.symptomatic_by_day * chance).sum((1, 2))
        summary[outcome] = by_city[outcome].sum()

    regions = regions_of(experiment.scenarios[0].world.cities)
    by_region = np.column_stack(
        [infections[:, regions.codes == code].sum(1) for code in range(len(regions.categories))]
    )
    used = np.flatnonzero(epidemic.flown)
    routes = (used, epidemic.flown[used]) if experiment.routes else None
    chunks = states.packed(epidemic, experiment.scenarios) if experiment.states else None
    return Outcome(number, run, summary, by_city, by_day, by_region, routes, chunks)
