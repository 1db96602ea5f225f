"""`simulate world`: from scenarios, and perhaps a fit or sightings, to pandemics across cities."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices.settings import flag_of
from flustan.messages.errors import InputError
from flustan.models import model_of
from flustan.models.study import design_of
from flustan.report.content import Section
from flustan.results.records import Ensemble, Fit
from flustan.results.storage import spooled
from flustan.simulators.blocks import map_blocks
from flustan.simulators.interface import Output, Request, Simulator
from flustan.simulators.values import pick_draws
from flustan.simulators.world import findings, preparing, weighing
from flustan.simulators.world.carrying import Carried, account, drawn_variable, strain_columns
from flustan.simulators.world.ensemble import Experiment, simulate_block
from flustan.simulators.world.epidemic import Draw
from flustan.simulators.world.headlines import headlines
from flustan.simulators.world.outlook import Outlook, outlook_of
from flustan.simulators.world.outputs import Collector
from flustan.simulators.world.scenario import Scenario
from flustan.simulators.world.settings import USUAL_CANDIDATES


def simulate(request: Request) -> Output:
    options, given = request.options, preparing.parsed(request.set)
    _refuse_idle_flags(request)
    carried = _carried(request, given)
    if carried and carried.variable:
        given.pop("Re", None)
    prepared, arrivals = preparing.prepare(options, given)
    scenarios = tuple(each.scenario for each in prepared)
    first, outlook = scenarios[0], None
    if arrivals:
        own, outlook = _weighed(request, first, arrivals, carried, "Re" in given)
    else:
        own = _from_the_fit(carried, options.runs, options.seed)
    draws = [_draw(row, first, carried) for row in own.reset_index().to_dict("records")]
    if arrivals:  # from the last day of the sightings, each run has its own luck
        luck = 1 + (arrivals.sightings.as_of - first.settings.start).days
        draws = [replace(each, own_luck_from=luck) for each in draws]

    experiment = Experiment(scenarios, options.seed, draws, options.routes, options.states)
    collector = Collector(experiment, options.runs)
    work = partial(simulate_block, experiment)
    for outcomes in map_blocks(work, options.runs, 1, "Simulating the world", request.where):
        for outcome in outcomes:
            collector.add(outcome)
    tables = collector.tables()
    runs = tables["runs"] = _with_own_values(tables["runs"], own, draws, scenarios)

    whole = bool(carried and carried.spread)
    documents, inputs = preparing.inputs(prepared, "Re" in own, whole)
    settings = {"runs": options.runs, **preparing.shared_settings(list(documents.values()))}
    medians = runs.drop(columns=["run", "draw"]).groupby("scenario", sort=False).median()
    results = {"Re_drawn": "Re" in own, "medians": medians.astype(float).to_dict("index")}
    words = headlines(tables, first.settings.days, bool(first.settings.waning_days))
    found = list(dict.fromkeys(finding for each in prepared for finding in each.read.findings))
    if request.run:
        found += findings.of_fit(carried, _generation_days(request.run), scenarios, draws)
    if carried:
        tables["carried"] = account(carried, scenarios, runs, draws)
        settings["carry"] = options.carry
    if outlook:
        tables |= outlook.tables
        settings |= {"start": first.settings.start, "days": first.settings.days}
        results["arrivals"], words = outlook.results, [*outlook.headlines, *words]
        found += outlook.findings
    found += findings.of_ranges(
        prepared, arrivals, bool(carried and carried.variable) or "Re" in given
    )
    estimated_travel = any(not each.read.tidy.keys() & {"cities", "travel"} for each in prepared)
    known = ["Re"] * ("Re" not in own) + ["the course of infection"] * (not whole)
    return Output(
        title=prepared[0].title or "A simulated pandemic",
        headlines=words,
        results=results,
        settings=settings,
        documents=documents,
        findings=[*found, *findings.of_runs(scenarios, runs, known, estimated_travel)],
        **spooled(collector.spool, tables | inputs),
    )


def sections(simulation: Ensemble) -> list[Section]:
    from flustan.simulators.world import story

    return story.sections(simulation)


def _refuse_idle_flags(request: Request) -> None:
    options = request.options
    if options.carry == "all" and request.run is None:
        raise InputError("--carry all takes whole draws from a fit. Give one with --from RUN.")
    for name in ("as_of", "candidates") if options.arrivals is None else ():
        if getattr(options, name) is not None:
            raise InputError(f"{flag_of(name)} has no effect without --arrivals FILE. Add that.")


def _carried(request: Request, given: Mapping[str, Any]) -> Carried | None:
    run, variable = request.run, drawn_variable(request.run, given)
    if run is None or request.options.carry != "all":
        return Carried(run, variable, None) if run and variable else None
    if (spread := model_of(run.model).spread) is None:
        raise InputError(
            f"A fit of the {run.model} model has no epidemic for --carry all to take. Start from "
            "a model of transmission, such as outbreak or sentinel."
        )
    label = (variable or "").partition("[")[2].removesuffix("]")
    return Carried(run, variable, spread(design_of(run), label))


def _generation_days(run: Fit) -> float | None:
    measure = model_of(run.model).generation_days
    return measure(design_of(run), run) if measure else None


def _from_the_fit(carried: Carried | None, count: int, seed: int) -> pd.DataFrame:
    """So many rows, with the `draw` and the `Re` of each if it has them."""
    if carried is None:
        return pd.DataFrame(index=range(count))
    names = {".draw": "draw"} | ({carried.variable: "Re"} if carried.variable else {})
    narrow = replace(carried.run, draws=carried.run.draws[list(names)])
    return pick_draws(narrow, count, seed).rename(columns=names)


def _draw(row: Mapping[Any, Any], scenario: Scenario, carried: Carried | None) -> Draw:
    Re = row.get("Re", scenario.settings.Re)
    strain = carried.strain(row["draw"], Re) if carried else None
    candidate = row["candidate"] - 1 if "candidate" in row else None
    return Draw(row.get("Re"), strain, int(row.get("start_day", 0)), candidate)


def _weighed(
    request: Request,
    scenario: Scenario,
    arrivals: preparing.Arrivals,
    carried: Carried | None,
    Re_is_set: bool,
) -> tuple[pd.DataFrame, Outlook]:
    """A row for each run, resampled from the candidates, and what all of those say."""
    options, sightings, ranges = request.options, arrivals.sightings, arrivals.ranges
    earliest, latest = arrivals.start
    trial = weighing.Trial(
        *(scenario, options.seed, sightings.place_of, sightings.days_from(earliest)),
        *((sightings.as_of - earliest).days, ranges.delay_days),
    )
    if not len(trial.sighted):
        raise InputError(
            "Every place in the arrivals has [[imports]] of its own, so none tells how the virus "
            "travels. Keep imports only where it began."
        )
    rng = np.random.default_rng([options.seed, 10])
    prior = _from_the_fit(carried, weighing.PRIOR_SIZE, options.seed)
    if free := not (Re_is_set or "Re" in prior):
        prior["Re"] = rng.uniform(*ranges.Re, len(prior))
    elif Re_is_set:
        prior["Re"] = scenario.settings.Re
    prior["start_day"] = rng.integers((latest - earliest).days + 1, size=len(prior))

    def draw_of(row: int) -> Draw:
        return _draw({name: prior[name].iat[row] for name in prior}, scenario, carried)

    count = options.candidates or USUAL_CANDIDATES
    weighed = weighing.weigh(trial, prior, draw_of, count, request.where)
    picked = weighed.resampled(options.runs, rng)[0]
    own = weighed.candidates.iloc[picked].assign(candidate=picked + 1).reset_index(drop=True)
    outlook = outlook_of(trial, weighed, sightings, ranges if free else None)
    return own.drop(columns=["Re"] * Re_is_set), outlook


def _with_own_values(
    runs: pd.DataFrame, own: pd.DataFrame, draws: list[Draw], scenarios: tuple[Scenario, ...]
) -> pd.DataFrame:
    """`own` and `draws` are by run."""
    own = own.iloc[runs["run"] - 1].reset_index(drop=True)
    runs.insert(2, "draw", pd.Series(own.get("draw", np.nan), runs.index).astype("Int64"))
    named = {each.name: each for each in scenarios}
    strains = [
        strain_columns(named[name], strain, Re)
        for name, run, Re in runs[["scenario", "run", "Re"]].to_numpy()
        if (strain := draws[run - 1].strain)
    ]
    return pd.concat([runs, own.filter(["candidate", "start_day"]), pd.DataFrame(strains)], axis=1)


SIMULATOR = Simulator(simulate, sections)
