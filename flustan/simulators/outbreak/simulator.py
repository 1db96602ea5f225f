"""`simulate outbreak`: from a fit or set values, and perhaps scenarios, to stochastic outbreaks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.outbreak.counting import by_day, delay_chances, shares_recorded
from flustan.models.outbreak.timeline import timeline_of
from flustan.report.content import Section
from flustan.results.records import Ensemble, Fit
from flustan.simulators.interface import Output, Request, Simulator
from flustan.simulators.outbreak import (
    comparison,
    ensemble,
    findings,
    headlines,
    other_signals,
    recording,
    seeding,
)
from flustan.simulators.outbreak.course import Course, course_of, past_of
from flustan.simulators.outbreak.scenario import Stage, build_scenario, read_scenarios, stated_days
from flustan.simulators.outbreak.settings import MOST_PEOPLE_EXACTLY
from flustan.simulators.scenarios import Period
from flustan.simulators.values import pick_draws

_USUAL_DAYS = 180
_MOST_ROWS = 40_000_000
_MOST_EXACT_PEOPLE_RUNS = 2e10
Daily = dict[str, np.ndarray]  # the columns of trajectories.csv, each by run and day


@dataclass(frozen=True, eq=False)
class _Setup:
    """What all scenarios share."""

    course: Course
    stage: Stage
    skipped: int  # fitted days before the first of the runs
    draws: pd.DataFrame
    past: seeding.Past | None  # if any are skipped


def simulate(request: Request) -> Output:
    run, options = request.run_of("outbreak"), request.options
    read = read_scenarios(options.scenario or [{"name": "as fitted" if run else "as set"}])
    setup = _setup(request, options.days or stated_days(read), len(read))
    settings, values, period = setup.course.settings, setup.course.values, setup.stage.period
    stated = _first(*(each.capacity for _, each in read))
    scenarios = [
        build_scenario(layer, own, _first(options.capacity, own.capacity, stated), setup.stage)
        for layer, own in read
    ]
    leaping = options.method == "leaping" or (
        options.method == "auto" and settings.population > MOST_PEOPLE_EXACTLY
    )
    _refuse_too_large(options.runs * len(read), period.days, 0 if leaping else settings.population)

    known_only = settings.transmitters == "symptomatic"
    seeds, arrivals = _seeding(request, setup, known_only)
    first, rates = ensemble.chain_inputs(
        values.assign(seeds=seeds), settings.population, settings.completeness, known_only
    )
    chain, times = setup.stage.chain, setup.course.multipliers
    if times is not None:
        times = times[:, setup.past.cases.shape[1] if setup.past else 0 :][:, : len(chain)]
    play = partial(
        ensemble.simulate_outbreaks,
        *(setup.past.states if setup.past else first, rates, len(chain), leaping),
        *(options.seed, request.where, arrivals, times),
    )
    played = [
        _recorded(setup, play(each.changes(values), each.plan), options.seed) for each in scenarios
    ]
    runs, daily, _ = played[0]
    results = _results(runs) | {
        "method": "leaping" if leaping else "exact",
        "infectious_at_the_start": seeds.mean(),
        "started_later": (arrivals >= 0).mean(),
    }
    transmitting = values["symptomatic"].median() if known_only else 1
    found = list(findings.of_chain(arrivals, setup.course.counting.span.number, transmitting))
    shared = {
        **{"runs": options.runs, "days": period.days, "method": results["method"]},
        **settings.model_dump(exclude={"end", "per", "as_of"}),
        "transmitters": settings.transmitters or "all",
        **setup.course.constants,
    }
    observed = {"input/cases": run.inputs["cases"].iloc[:, :2]} if run else {}
    title = f"Simulated outbreaks among {settings.population:,} people"
    if not (options.scenario or setup.skipped or options.capacity is not None):
        if run and period.days >= len(timeline_of(run.inputs["cases"]).days):
            results |= _against_data(setup.course, daily, options.seed)
        trajectories = comparison.trajectories(runs, daily, period)
        tables = {"runs": runs.drop(columns="ended"), "trajectories": trajectories, **observed}
        words = list(headlines.of_chance(results, options.runs, period.days))
        found = [*findings.of_chance(results, period.days), *found]
        return Output(title, words, results, shared, found, tables)

    futures = [
        comparison.future_of(each, *own, period)
        for each, own in zip(scenarios, played, strict=True)
    ]
    counted = settings.first.words if settings.first.is_rare else "cases"
    results |= {"counted": counted, "began_as_fitted": bool(setup.past)}
    tables = comparison.tables(futures, period)
    depleted, drifts = _depletion(run, setup.draws), settings.drift and values["drift_sd"].any()
    return Output(
        title=read[0][1].title or title,
        headlines=list(headlines.of_futures(futures, period, counted, depleted)),
        results=results,
        settings=shared | {"start_at": options.start_at},
        findings=[*findings.of_futures(futures, period, run, drifts, setup.past), *found],
        tables=tables | observed,
        documents={f"input/scenario-{n}": each.document for n, each in enumerate(scenarios, 1)},
    )


def sections(simulation: Ensemble) -> list[Section]:
    from flustan.simulators.outbreak import figures, story

    data = simulation.tables.get("input/cases")
    interval = 1 if data is None else timeline_of(data).interval
    page = story.scenario_sections if simulation.documents else figures.outbreak_sections
    first, *rest = page(simulation, data, interval)
    return [first, *other_signals.sections(simulation), *rest]


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _setup(request: Request, days: int | None, scenarios: int) -> _Setup:
    run, options = request.run, request.options
    draws, skipped = pick_draws(run, options.runs, options.seed), _skipped(run, options.start_at)
    left = len(timeline_of(run.inputs["cases"]).days) - skipped if run else 0
    days = days or left or _USUAL_DAYS
    _refuse_too_large(options.runs * scenarios, days, 0)
    course = course_of(run, draws, request.set, skipped + days, options.seed, skipped > 0)
    start, seeded = course.settings.start or 0, -course.counting.lead_days - skipped
    past = None
    if run and skipped and seeded < 0:
        rng = np.random.default_rng([options.seed, 3])
        past = past_of(run, draws, course, request.set, -seeded, rng)
    first, zero = (start, None) if isinstance(start, int) else (0, start)
    period = Period(first + skipped, days, zero, "choose an earlier --start-at" * bool(skipped))
    begins = 0 if past else seeded
    windows = {key: (a + seeded, b + seeded) for key, (a, b) in course.interventions.items()}
    chain = range(begins, max(days, begins + 1))
    stage = Stage(period, chain, course.settings.population, windows)
    return _Setup(course, stage, skipped, draws, past)


def _skipped(run: Fit | None, start_at: Any) -> int:
    if start_at == "start":
        return 0
    if run is None:
        raise InputError(
            f"--start-at {start_at} goes on from the state of a fit. Give one with --from RUN."
        )
    timeline = timeline_of(run.inputs["cases"])
    (first, last), days = timeline.span, len(timeline.days)
    fitted = Period(first, days, None) if isinstance(first, int) else Period(0, days, first)
    skipped = days if start_at == "end" else fitted.index(start_at, "The runs' start", "--start-at")
    if not 0 <= skipped <= days:
        raise InputError(
            f"--start-at {start_at} lies outside the fit, which runs from {first} to {last}. Give "
            "a day in that period, or end."
        )
    return skipped


def _seeding(request: Request, setup: _Setup, known_only: bool) -> seeding.Seeding:
    rng = np.random.default_rng([request.options.seed, 3])
    if setup.past:
        return seeding.as_set(setup.past.states[:, 3:5].sum(axis=1), rng)
    # From the draws as they were fitted: to set `symptomatic` changes what is seen, and no more.
    if request.run and "seeds" not in request.set:
        return seeding.as_fitted(setup.draws, known_only, rng)
    return seeding.as_set(setup.course.values["seeds"], rng)


def _recorded(
    setup: _Setup, outbreaks: ensemble.Outbreaks, seed: int
) -> tuple[pd.DataFrame, Daily, np.ndarray]:
    """A scenario's rows of runs.csv, its counts, and the days on which its measures began.

    Those who fell ill before the runs began may still be counted, or still be ill, within them.
    """
    course, past, period = setup.course, setup.past, setup.stage.period
    values, counting, days = course.own, course.counting, setup.skipped + period.days
    onsets, infections = outbreaks.cases, outbreaks.infections
    if past:
        onsets = np.hstack([past.cases, onsets])
        infections = np.hstack([past.infections, infections])
    rng = np.random.default_rng([seed, 2])
    if counting.delay_span:
        onsets = recording.delayed(onsets, delay_chances(values, counting.delay_span).T, rng)
    others = {
        each.signal.kind.name: other_signals.simulated(
            each, values, infections, np.random.default_rng([seed, 8, n])
        )
        for n, each in enumerate(course.others)
    }
    cases, infections = (by_day(counting, each.T)[:days].T for each in (onsets, infections))
    daily = {
        "cases": cases + rng.poisson(values["background"][:, None], cases.shape),
        "infections": infections,
        **{name: by_day(counting, each.T)[:days].T for name, each in others.items()},
    }
    if course.settings.first.name == "prevalence":
        daily["ill"] = recording.people_ill(
            daily["cases"], values["ill_days"], recording.new_key(rng)
        )
    if counting.weekdays:
        shown, factors = comparison.shown(daily), course.values[counting.weekdays[:days]].to_numpy()
        daily[shown] = recording.scaled(daily[shown], factors, recording.new_key(rng))
    daily = {name: counts[:, setup.skipped :] for name, counts in daily.items()}

    labels = pd.DataFrame({"run": np.arange(len(cases)) + 1, "draw": setup.draws.get(".draw")})
    own = replace(outbreaks, cases=cases[:, setup.skipped :])
    runs = labels.astype({"draw": "Int64"}).join(
        ensemble.outcomes(own, past.infections if past else None)
    )
    runs[["peak_day", "last_day"]] += period.first
    for name in ("cases", *filter(comparison.TOTALLED.__contains__, others)):
        runs[name] = daily[name].sum(axis=1)
    began = outbreaks.began + setup.stage.chain.start + period.first
    return runs, daily, np.where(outbreaks.began < 0, np.nan, began)


def _depletion(run: Fit | None, draws: pd.DataFrame) -> pd.Series | None:
    """By run: the share of the susceptible whom its draw infects, if the fit leaves it open."""
    if run is None or not any(each.code == "turn_not_told" for each in run.findings):
        return None
    return draws["attack_rate_total"] / draws["susceptible"]


def _refuse_too_large(runs: int, days: int, exact_population: int) -> None:
    if runs * days > _MOST_ROWS:
        raise InputError(
            f"{runs:,} runs of {days:,} days would make {runs * days:,} rows, and the limit is "
            f"{_MOST_ROWS:,}. Lower --runs or --days."
        )
    if runs * exact_population > _MOST_EXACT_PEOPLE_RUNS:
        raise InputError(
            f"{runs:,} exact runs of {exact_population:,} people would take hours. "
            "Use --method leaping, or lower --runs."
        )


def _results(runs: pd.DataFrame) -> dict[str, Any]:
    major, levels = runs[runs["waves"] > 0], [0.025, 0.5, 0.975]
    return {
        "early_extinction": ensemble.died_out(runs).mean(),
        "second_wave": (runs["waves"] > 1).mean(),
        "still_going": 1 - runs["ended"].mean(),
        "undecided": ((runs["waves"] == 0) & (runs["ended"] == 0)).mean(),
        "cases_if_it_takes_off": major["cases"].quantile(levels).tolist(),
        "peak_day_if_it_takes_off": major["peak_day"].astype(float).quantile(levels).tolist(),
    }


def _against_data(course: Course, daily: Mapping[str, np.ndarray], seed: int) -> dict[str, Any]:
    """Each run's total as the table would have it, with its gaps and its incomplete counts."""
    counting, shown, rng = (
        course.counting,
        comparison.shown(daily),
        np.random.default_rng([seed, 6]),
    )
    recorded = recording.by_interval(daily[shown], counting.timeline.interval, shown == "ill")
    any_day = dict.fromkeys(counting.weekdays, np.ones(len(recorded)))  # the runs have those
    shares = shares_recorded(counting, {**course.own, **any_day})[: recorded.shape[1]]
    recorded = recording.scaled(recorded, shares.T.copy(), recording.new_key(rng))
    totals = counting.gathered(recorded.T)[np.flatnonzero(counting.seen)].sum(axis=0)
    total = int(np.nansum(counting.counts))
    return {"observed_total": total, "at_least_observed": (totals >= total).mean()}


SIMULATOR = Simulator(simulate, sections)
