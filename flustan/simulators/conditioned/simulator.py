"""`simulate conditioned`: from an outbreak fit to histories that match its data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.models.outbreak.timeline import timeline_of
from flustan.report.content import Section
from flustan.report.wording import number, percent
from flustan.results.records import Ensemble, Fit
from flustan.results.summaries import QUANTILES
from flustan.simulators.conditioned import ensemble
from flustan.simulators.conditioned.matching import MOST_TRIES, TRIES
from flustan.simulators.interface import Output, Request, Simulator
from flustan.simulators.outbreak.chain import STATES
from flustan.simulators.outbreak.course import course_of
from flustan.simulators.outbreak.ensemble import chain_inputs
from flustan.simulators.values import extended, pick_draws

_POINTS = {"q25": "lower quartiles", "median": "posterior medians", "q75": "upper quartiles"}
_MOST_PEOPLE = 5000
_MOST_ROWS = 10_000_000


def simulate(request: Request) -> Output:
    run, options = _suitable_run(request), request.options
    table = run.inputs["cases"].iloc[:, :2]
    timeline = timeline_of(table)
    cases = table["cases"].fillna(-1).to_numpy(np.int64)

    # Quantiles are taken one parameter at a time, as in the paper. The filter needs one point too.
    by_draw = options.at == "draws"
    at = "median" if by_draw else options.at
    point = extended(run, run.draws.quantile([QUANTILES[at]]).reset_index(drop=True))
    draws = (
        pick_draws(run, options.runs, options.seed) if by_draw else point.iloc[[0] * options.runs]
    )
    rows = pd.concat([point, draws], ignore_index=True)
    course = course_of(run, rows, request.set, len(timeline.days), options.seed)
    settings, values, counting = course.settings, course.values, course.counting
    is_late = counting.signal.lateness.mean.any() or any(
        f.code == "may_be_late" for f in run.findings
    )
    if counting.delay_span or settings.weekday or is_late or settings.absent == "carried":
        raise InputError(
            "Matching each count exactly needs cases that are counted at their onset, and "
            f"{run.manifest['label']} has a delay, weekdays, carried cases or late reports. Use "
            "`flustan simulate outbreak` instead."
        )
    if settings.first.name != "incidence" or settings.population > _MOST_PEOPLE:
        raise InputError(
            f"Matching each count exactly needs new cases in at most {_MOST_PEOPLE:,} people, and "
            f"{run.manifest['label']} has {settings.first.name} in {settings.population:,}. "
            "Use `flustan simulate outbreak` instead."
        )

    def searches(rows: pd.DataFrame) -> ensemble.Searches:
        whole = rows.assign(seeds=np.maximum(np.rint(rows["seeds"]), 1))  # the data had a start
        states, rates = chain_inputs(whole, settings.population, settings.completeness, True)
        background = rows[counting.signal.variable("background")].to_numpy()
        times = None if course.multipliers is None else course.multipliers[rows.index]
        timing = timeline.interval, counting.lead_days, times
        return ensemble.Searches(states, rates, background, cases, *timing)

    completed, histories = ensemble.match_histories(
        searches(values[1:]), options.step_back, options.seed, request.where
    )
    log_lik, error = ensemble.log_likelihood(
        searches(values[:1]).of(0), options.particles, options.seed, request.where
    )
    tries = histories[..., TRIES]
    runs = pd.DataFrame(
        {
            "run": np.arange(options.runs) + 1,
            "completed": completed.astype(int),
            "score": np.where(completed, np.log1p(tries).sum(axis=1), np.nan),
            "tries": tries.sum(axis=1),
        }
    )
    states = pd.DataFrame(
        histories[completed].reshape(-1, histories.shape[-1]),
        columns=[*STATES, "unrecorded", "tries", "extinctions"],
    )
    states.insert(0, "run", np.repeat(runs["run"][completed].to_numpy(), len(table)))
    states.insert(1, "day", np.tile(timeline.days[timeline.ends], completed.sum()))
    if by_draw:
        states.insert(1, "draw", draws[".draw"].to_numpy()[states["run"] - 1])
    results = {
        "completed": completed.mean(),
        "score": {name: runs["score"].quantile(QUANTILES[name]) for name in _POINTS},
        "log_likelihood": log_lik,
        "log_likelihood_se": error,
        "log_likelihood_at": at,
    }
    return Output(
        title=f"Histories that match the data: {run.study.get('title') or run.manifest['label']}",
        headlines=list(_headlines(results, options)),
        results=results,
        settings={
            **options.model_dump(exclude={"seed", "jobs", "scheduler"}),
            **settings.model_dump(exclude={"end", "per", "observe"}),
            "transmitters": "symptomatic",
            **course.constants,
        },
        tables={"runs": runs, "states": states, "input/cases": table},
        findings=_findings(results),
    )


def sections(simulation: Ensemble) -> list[Section]:
    from flustan.simulators.conditioned.figures import conditioned_sections

    return conditioned_sections(simulation)


def _suitable_run(request: Request) -> Fit:
    run = request.run_of("outbreak")
    if run is None:
        raise InputError(
            "`simulate conditioned` matches the data of a fit. Give --from a run of "
            "`flustan fit outbreak`."
        )
    if request.set.get("transmitters", "symptomatic") != "symptomatic":
        raise InputError(
            "`simulate conditioned` always uses the paper's chain, in which known cases do all the "
            "transmitting. Leave out --set transmitters."
        )
    if request.options.runs * len(run.inputs["cases"]) > _MOST_ROWS:
        raise InputError(f"These runs would make over {_MOST_ROWS:,} rows of states. Lower --runs.")
    return run


def _headlines(results: Mapping[str, Any], options: Any) -> Iterator[str]:
    at = "a posterior draw each" if options.at == "draws" else f"the {_POINTS[options.at]}"
    yield f"Of {options.runs:,} runs at {at}, {percent(results['completed'])} matched every count."
    if results["completed"]:
        q25, median, q75 = map(number, results["score"].values())
        yield f"Their median score was {median} (quartiles {q25} to {q75}). Lower is better."
    if np.isfinite(results["log_likelihood"]):
        yield (
            f"At the {_POINTS[results['log_likelihood_at']]}, the data's log-likelihood under the "
            f"stochastic model is {results['log_likelihood']:.1f} (standard error "
            f"{results['log_likelihood_se']:.2f})."
        )


def _findings(results: Mapping[str, Any]) -> Iterator[Finding]:
    if results["completed"] < 0.9:
        yield Finding(
            "caution",
            "incomplete",
            f"{1 - results['completed']:.0%} of runs gave up after {MOST_TRIES:,} tries. The score "
            "and the states describe only the luckier rest.",
            "These values are unlikely to have made the data. A smaller --step-back may help.",
        )
    if np.isnan(results["log_likelihood"]):
        yield Finding(
            "caution",
            "no_likelihood",
            "A particle filter could not match one of the counts, so there is no likelihood: at "
            "these values, chance alone almost never gives these data.",
            "Try other values, or more --particles.",
        )
    elif results["log_likelihood_se"] > 0.5:
        yield Finding(
            "caution",
            "noisy_likelihood",
            "The particle filters disagree, so the log-likelihood is probably too low and its "
            "standard error too small.",
            "Use more --particles.",
        )


SIMULATOR = Simulator(simulate, sections)
