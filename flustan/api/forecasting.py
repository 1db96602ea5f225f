"""`forecast`."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.describing import (
    about,
    described,
    described_by_target,
    headlines_of,
    tables_of,
    unit_of,
)
from flustan.api.joining import HubFile, joined
from flustan.api.locating import refuse_other_place
from flustan.api.options import ForecastOptions
from flustan.api.runs import Result, Run, as_run
from flustan.api.simulating import inherited_findings, new_result
from flustan.api.subjects import subject_of
from flustan.api.submitting import Submission, placed, submit
from flustan.api.targets import quantity_for, within_whole
from flustan.choices.settings import from_keywords, taking
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models import MODELS, model_of
from flustan.models.interface import Forecasting
from flustan.models.study import PathLike, design_of, spelt_like
from flustan.report.wording import listed
from flustan.results import hubverse
from flustan.results.forecast import Outlook, with_paths
from flustan.results.hubverse import Task
from flustan.results.submission import quantile_rows
from flustan.simulators.interface import Output
from flustan.simulators.values import pick_draws
from flustan.tables.options import Reading

_LATEST_HORIZON = 12
_TESTED = {1: (7, "seven days"), 7: (4, "four weeks")}  # the backtests' horizons, by interval


@dataclass(frozen=True)
class _Projected:
    """One run's forecasts, by the ending of their files' names."""

    every: dict[str, Outlook]
    findings: list[Finding]
    submitted: str = ""  # the ending of the one that goes to the hub
    submission: Submission | None = None


@taking(ForecastOptions)
def forecast(run: Run | PathLike | Sequence[Run | PathLike], **options: Any) -> Result:
    """Project a `seasonal`, `outbreak` or `sentinel` fit ahead, or a list of fits for a hub.

    `options` are the flags of `flustan forecast`. The result's `forecast` is a DataFrame in the
    hubverse's quantile format. Of a `sentinel` fit it is influenza ILI, and `forecast_ili` all ILI.

        flustan.forecast(run, horizon=4).save("outputs/next-month")
        flustan.forecast([admissions, visits], hub="tasks.json", model_id="team-model").save()
    """
    given = list(run) if isinstance(run, list | tuple) else [run]
    if not given:
        raise InputError("The list of runs is empty. Give a run or its folder.")
    fits = [as_run(each) for each in given]
    with spelt_like(fits[0].inputs, Reading()):
        chosen = from_keywords(ForecastOptions, options).with_seed()
    if len(fits) == 1:  # as of any flag that takes one value, the last counts
        last = {"target": chosen.target[-1:], "location": chosen.location[-1:]}
        chosen = chosen.model_copy(update=last)
    _refuse_mismatched_flags(chosen, len(fits))
    tasks = hubverse.read_tasks(chosen.hub) if chosen.hub else []
    if len(fits) == 1:
        return new_result("forecast", _of_one(fits[0], chosen, tasks), chosen.seed, fits[0])
    labels = [
        str(each) if isinstance(each, str | os.PathLike) else f"run {place}"
        for place, each in enumerate(given, start=1)
    ]
    return new_result("forecast", _of_several(fits, labels, chosen, tasks), chosen.seed)


def _refuse_mismatched_flags(options: ForecastOptions, runs: int) -> None:
    for flag, value in {"--target": options.target, "--model-id": options.model_id}.items():
        if value and not options.hub:
            raise InputError(f"{flag} is for a hub's file, so it needs --hub with the tasks.json.")
    if runs > 1 and not options.hub:
        raise InputError(
            "Several runs are joined only in a hub's file. Give --hub with the tasks.json, or "
            "forecast one run at a time."
        )
    for flag, values in {"--target": options.target, "--location": options.location}.items():
        if len(values) not in (0, 1, runs):
            raise InputError(
                f"{flag} is given {len(values)} times, for {runs} runs. Give it once, "
                "or once for each run, in their order."
            )


def _project(fit: Run, options: ForecastOptions, tasks: Sequence[Task]) -> _Projected:
    """`options` hold at most one target and location."""
    subject = subject_of(fit)
    forecasting = forecasting_of(fit.model, f"{subject.label} is a fit of the")
    left, seed = forecasting.intervals_left(design_of(fit)), options.seed or 0
    # A hub may count its horizons from a later week.
    reach = max(options.horizon, left, _LATEST_HORIZON * bool(left and tasks))
    outlook = projected(fit, reach, seed)
    findings = list(forecast_findings(outlook, options.horizon))
    findings += [each for each in fit.findings if each.code == "several_seasons"]
    every = {"": outlook} | {f"_{key}": each for key, each in outlook.beside.items()}
    if not options.hub:
        for location in options.location:
            refuse_other_place(location, outlook, subject)
        return _Projected(every, findings)
    ending = quantity_for(every, tasks, next(iter(options.target), None))
    made = submit(every[ending], subject, options, tasks)
    every[ending] = within_whole(every[ending], made.task)
    return _Projected(every, [*findings, *made.findings], ending, made)


def _of_one(fit: Run, options: ForecastOptions, tasks: Sequence[Task]) -> Output:
    made = _project(fit, options, tasks)
    outlook = made.every[""]
    tables, headlines = described(outlook, options.horizon)
    results = about(outlook)
    for ending, other in [*made.every.items()][1:]:
        tables |= {name + ending: rows for name, rows in tables_of(other, options.horizon).items()}
        results["units"][ending[1:]] = unit_of(other)
        results.setdefault("beside", {})[ending[1:]] = other.quantity
        headlines += headlines_of(other, tables[f"series{ending}"], f"forecast{ending}.csv has")
    for ending, each in made.every.items():
        if not (made.submission and ending == made.submitted):
            tables |= _quantile_tables(each, options, ending, tasks[-1] if tasks else None)
    output = Output(
        title=f"Forecast: {fit.study.get('title') or fit.manifest['label']}",
        headlines=headlines,
        results=results,
        settings=options.model_dump(exclude={"seed"}),
        tables=tables,
        findings=made.findings,
    )
    if not made.submission:
        return output
    file = joined([made.submission], options.model_id or f"flustan-{fit.model}")
    return _with_file(output, file, made.submitted)


def _of_several(
    fits: Sequence[Run], labels: Sequence[str], options: ForecastOptions, tasks: Sequence[Task]
) -> Output:
    """Its tables and page show what the hub's file holds: by target, under its codes and units."""
    parts, findings = [], []
    for place, (fit, label) in enumerate(zip(fits, labels, strict=True)):
        repeatable = {"target": options.target, "location": options.location}
        own = {name: given[place : place + 1] or given for name, given in repeatable.items()}
        try:
            made = _project(fit, options.model_copy(update=own), tasks)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        assert made.submission
        parts.append(replace(made.submission, label=label))
        findings += inherited_findings(fit)
        findings += [
            each
            if each.code == "hub_target"
            else replace(each, message=f"{fit.manifest['label']}: {each.message}")
            for each in made.findings
        ]
    file = joined(parts, options.model_id or f"flustan-{fits[0].model}")
    tables, headlines, targets = described_by_target(parts, options.horizon)
    keys = ("model", "label", "seed", "verdict")
    output = Output(
        title=f"Forecast: {listed(list(targets))}",
        headlines=headlines,
        results={"targets": targets, "runs": [{k: fit.manifest[k] for k in keys} for fit in fits]},
        settings=options.model_dump(exclude={"seed"}),
        tables=tables,
        findings=list(dict.fromkeys(findings)),
    )
    return _with_file(output, file)


def _with_file(output: Output, file: HubFile, ending: str = "") -> Output:
    return replace(
        output,
        headlines=[*output.headlines, f"The file to submit is {file.name}.csv."],
        results={**output.results, "submission": f"{file.name}.csv"},
        tables={**output.tables, f"forecast{ending}": file.quantiles, file.name: file.everything},
        findings=[*output.findings, *file.findings],
    )


def forecasting_of(model: str, opening: str = "This is the") -> Forecasting:
    if forecasting := model_of(model).forecasting:
        return forecasting
    able = listed([name for name in MODELS if model_of(name).forecasting])
    raise InputError(
        f"{opening} {model} model, which has no counts over time to project. Forecasts start from "
        f"{able} fits."
    )


def projected(fit: Run, intervals: int, seed: int) -> Outlook:
    forecasting = forecasting_of(fit.model)
    draws, rng = pick_draws(fit, forecasting.draws, seed), np.random.default_rng([seed, 0, 1])
    outlook = with_paths(forecasting.project(design_of(fit), draws, intervals, rng), seed)
    return replace(
        outlook, beside={k: with_paths(each, seed) for k, each in outlook.beside.items()}
    )


def _quantile_tables(
    outlook: Outlook, options: ForecastOptions, ending: str, task: Task | None
) -> dict[str, pd.DataFrame]:
    levels = options.quantile or hubverse.FLUSIGHT_LEVELS
    rows = quantile_rows(placed(outlook, options, task), outlook.quantity, levels)
    rows = rows.assign(location=options.location[0]) if options.location else rows
    everyone = rows[rows["age_group"] == "all"].drop(columns="age_group").reset_index(drop=True)
    by_age = {f"forecast{ending}_by_age": rows} if len(rows) > len(everyone) else {}
    return {f"forecast{ending}": everyone} | by_age


def forecast_findings(outlook: Outlook, horizon: int) -> Iterator[Finding]:
    totals = [each for each in outlook.projections if each.group == "all"]
    if outlook.scale_advice and any(each.may_peak_later for each in totals):
        yield Finding(
            "caution",
            "peak_from_prior",
            "The epidemic may not have peaked, so the data cannot yet say what share of infections "
            "they count. A vague prior then decides when the forecast turns down. In real seasons "
            "such forecasts were often far too high, and worse than repeating the last value.",
            outlook.scale_advice,
        )
    interval = outlook.projections[0].interval
    if interval == 1:
        yield Finding(
            "note",
            "daily",
            "The model knows nothing of reports in batches. In some real daily series, its 95% "
            "intervals held under 90% of the counts.",
            "If the counts follow the days of the week, fit with --weekday.",
        )
    tested, in_words = _TESTED[interval]
    if horizon > tested:
        yield Finding(
            "caution",
            "far_ahead",
            f"This forecast looks more than {in_words} ahead. Its intervals have been tested "
            "against real epidemics only that far.",
            "Treat the later part as a scenario, not a forecast.",
        )
