"""`backtest`: fit and forecast from past dates, and score against what came."""

import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.checkpoints import SAVING, Trial, checkpoints_for
from flustan.api.forecasting import forecast_findings, forecasting_of, projected
from flustan.api.jobs import Job, prepare, run_job
from flustan.api.options import BacktestOptions
from flustan.api.origins import Moment, Origin, origins_for
from flustan.api.runs import Result
from flustan.choices.settings import from_keywords, taking
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.findings import Finding, verdict_of
from flustan.messages.progress import quietly
from flustan.models import entry_of
from flustan.models.lateness.reading import as_final
from flustan.models.study import (
    KEYWORDS,
    Data,
    PathLike,
    Study,
    as_source,
    design_of,
    resolve_study,
    spelt_like,
)
from flustan.report.wording import percent
from flustan.results import scoring
from flustan.results.forecast import Outlook
from flustan.results.submission import Placed, quantile_rows
from flustan.simulators.interface import Output
from flustan.tables.options import Reading
from flustan.tables.texts import counted, same_code

_CELL = ["origin", "location", "horizon", "time", "is_total"]
_FOR_SCORING = ["time", "baseline", "is_total", "quantity", "signal"]
_STATE = re.compile(r"US|[0-7]\d")  # FluSight's codes


@taking(BacktestOptions, *KEYWORDS, SAVING)
def backtest(
    model: str,
    data: Data,
    *,
    final: PathLike | pd.DataFrame | None = None,
    study: PathLike | None = None,
    fix: Mapping[str, float] | None = None,
    prior: Mapping[str, str] | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Result:
    """Forecast from past dates, each with the data then known, and score against `final`.

    `settings` are the flags of `flustan backtest MODEL`. The result has the tables `scores`,
    `summary` and `fits`, and in `tables` a hubverse table for each date.

        flustan.backtest("seasonal", versions, final=admissions, season="2024-25").summary

    With `out`, the result is saved there, and each date is kept as it finishes, so that the same
    call resumes after an interruption. `overwrite` and `report` are as in `save`.
    """
    saving = {key: settings.pop(key, None) for key in SAVING}
    forecasting = forecasting_of(model)
    own = {name: settings.pop(name, None) for name in BacktestOptions.model_fields}
    if "season" in entry_of(model).settings.model_fields:
        settings["season"] = own["season"]
    whole = resolve_study(model, data, study, fix, prior, settings)
    with spelt_like(whole.sources, whole.reading):
        options = from_keywords(BacktestOptions, own)
    with checkpoints_for(whole, ["backtest", options.horizon], **saving) as checkpoints:
        job = checkpoints.job
        whole = replace(whole, sampling=job.sampling)
        observed = truth = forecasting.observed(job.design).dropna()
        if final is not None:
            truth = forecasting.observed(_with_final(whole, final).design).dropna()
        origins = origins_for(options, _by_signal(observed)[0][1], truth, job.versions)
        if not job.versions:
            whole = replace(whole, settings=as_final(whole.settings))
        # A rising curve looks like a running total, which the whole table has shown it not to be.
        new = {"cumulative": bool(whole.reading.cumulative)}
        whole = replace(whole, reading=whole.reading.model_copy(update=new))
        if forecasting.keeps_versions:
            whole = replace(whole, sources=job.design.tables, reading=Reading(cumulative=False))

        tasks = {f"{origin.name}_{origin.opening or 'all'}": origin for origin in origins}
        label = f"Forecasting from {counted(len(origins), 'date')}"
        work = partial(_trial, whole, options.horizon)
        done = checkpoints.map(work, tasks, label, options, executor)
        trials = dict(zip(origins, done, strict=True))
        return checkpoints.finish("backtest", _output(job, options, trials, truth))


def _by_signal(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    if "signal" not in rows:
        return [("", rows)]
    return [(str(name), own) for name, own in rows.groupby("signal", sort=False)]


def _with_final(study: Study, final: PathLike | pd.DataFrame) -> Job:
    first = next(iter(entry_of(study.model).tables))
    with quietly():
        return prepare(replace(study, sources={**study.sources, first: as_source(final, "final")}))


def _trial(study: Study, horizon: int, origin: Origin) -> Trial:
    """Its outcome is the verdict, and its rows are the hubverse's, with `_FOR_SCORING` too.

    Its seed comes from its date, so that no other date's presence changes its forecast.
    """
    forecasting, moment = forecasting_of(study.model), origin.moment
    number = moment % 2**31 if isinstance(moment, int) else moment.toordinal()
    rng = np.random.default_rng([study.sampling.seed or 0, number])
    seed = int(rng.integers(2**31))
    known = replace(
        study,
        settings=forecasting.known_on(study.settings, moment, origin.opening),
        sampling=study.sampling.model_copy(update={"seed": seed}),
    )
    run = run_job(prepare(known, origins={}), cores=1)
    signals = [name for name, _ in _by_signal(forecasting.observed(design_of(run)))]

    def outlooks(intervals: int) -> dict[str, Outlook]:
        first = projected(run, intervals, seed)
        return {name: first.beside.get(name, first) for name in signals}

    shifts = {name: _shifts(each, moment) for name, each in outlooks(1).items()}
    every = outlooks(max(map(max, shifts.values())) + horizon - 1)
    rows = pd.concat(
        _rows(outlook, shifts[name], moment, horizon, rng).assign(signal=name)
        for name, outlook in every.items()
    )
    findings = [*run.findings, *forecast_findings(every[signals[0]], 1)]
    message = " ".join(each.message for each in findings if each.level != "note")
    return Trial(verdict_of(findings), message or None, rows.reset_index(drop=True))


def _rows(
    outlook: Outlook, shifts: list[int], moment: Moment, horizon: int, rng: np.random.Generator
) -> pd.DataFrame:
    target, frames = outlook.target or _usual_name(outlook), []
    for each, shift in zip(outlook.projections, shifts, strict=True):
        if each.group != "all":
            continue
        reference = pd.NaT if isinstance(moment, int) else pd.Timestamp(moment)
        one = Placed(each, each.place or None, reference, shift, np.arange(horizon))
        baseline = scoring.last_value(each.observed, each.future.shape[1], rng)[:, one.steps]
        times = (each.days if each.dates is None else each.dates)[len(each.observed) + one.steps]
        rows = quantile_rows([one], target, scoring.LEVELS.tolist())
        more = {"time": times.repeat(len(scoring.LEVELS)), "baseline": baseline.T.ravel()}
        frames.append(rows.drop(columns="age_group").assign(**more, is_total=each.is_total))
    return pd.concat(frames).assign(quantity=outlook.quantity)


def _shifts(outlook: Outlook, moment: Moment) -> list[int]:
    """Horizon 0 is the first interval to come that does not end before `moment`."""
    shifts = []
    for each in outlook.projections:
        last = len(each.observed) - 1
        if each.dates is None:
            days = moment - each.days[last]
        else:
            days = (pd.Timestamp(moment) - each.dates[last]).days
        shifts.append(max(1, -(-int(days) // each.interval)))
    return shifts


def _usual_name(outlook: Outlook) -> str:
    """Under FluSight's codes, its name for counts or for shares, so that its tools can score."""
    if not (outlook.season and all(_STATE.fullmatch(each.place) for each in outlook.projections)):
        return outlook.quantity
    if outlook.per is None:
        return "wk inc flu hosp"
    shares = all(np.nanmax(each.observed) <= 1 for each in outlook.projections)
    return "wk inc flu prop ed visits" if shares else outlook.quantity


def _scored(made: Mapping[Origin, Trial], signal: str, truth: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast of this signal that has a final value and a baseline."""
    rows = pd.concat(trial.rows.assign(origin=origin.name) for origin, trial in made.items())
    rows = rows[rows["signal"] == signal]
    ours, baseline = (
        rows[name].to_numpy(float).reshape(-1, len(scoring.LEVELS)).T
        for name in ("value", "baseline")
    )
    cells = rows.iloc[:: len(scoring.LEVELS)].reset_index(drop=True)
    codes = truth["place"].map(same_code)
    values = truth["value"].set_axis([codes, truth["date" if "date" in truth else "day"]])
    places = cells["location"].fillna("").map(same_code)
    actual = values.reindex(pd.MultiIndex.from_arrays([places, cells["time"]])).to_numpy(float)
    least = np.ones(len(cells))
    if (values % 1 > 0).any():  # rates have no unit of their own
        least = (places.map(values.groupby(level=0).mean()) / 100).fillna(1).to_numpy().clip(1e-12)
    about = {
        "season": cells["origin"].map({origin.name: origin.season for origin in made}),
        "verdict": cells["origin"].map({origin.name: made[origin].outcome for origin in made}),
    }
    table = cells[_CELL].assign(**about, **scoring.scores(ours, baseline, actual, least))
    names = {"origin": "reference_date", "time": "target_end_date" if "date" in truth else "day"}
    return table.dropna(subset=["wis", "baseline_wis"]).rename(columns=names).reset_index(drop=True)


def _output(
    job: Job,
    options: BacktestOptions,
    trials: Mapping[Origin, Trial],
    truth: pd.DataFrame,
) -> Output:
    fits = pd.DataFrame(
        [(origin.name, trial.outcome, trial.message) for origin, trial in trials.items()],
        columns=["reference_date", "verdict", "message"],
    )
    made = {origin: trial for origin, trial in trials.items() if len(trial.rows)}
    if not made:
        date, _, message = fits.iloc[-1]
        raise FlustanError(f"No forecast could be made. From {date}: {message}")
    by_signal = {name: _scored(made, name, own) for name, own in _by_signal(truth)}
    (first, scores), *others = by_signal.items()
    if scores["is_total"].all():
        raise InputError(
            "No forecast has a final value to be scored against. Check that --final has the same "
            "places and weeks as the data, and reaches beyond the dates forecast from."
        )
    usual_name, quantity = [*made.values()][-1].rows[["target", "quantity"]].iloc[0]
    target, overall = options.target or usual_name, scoring.skill(scores).iloc[0]
    tables = {"fits": fits}
    for name, own in by_signal.items():
        ending = f"_{name}" * (name != first)
        tables[f"scores{ending}"] = own
        tables[f"summary{ending}"] = scoring.skill(own, ["season", "horizon"])
    for origin, trial in made.items():
        targets = trial.rows["target"].mask(trial.rows["signal"] == first, target)
        rows = trial.rows.drop(columns=_FOR_SCORING).assign(target=targets)
        tables[f"forecasts/{origin.name}-flustan-{job.model}"] = rows
    headlines = [
        f"From {counted(len(made), 'date')}, {overall['forecasts']:,.0f} forecasts of "
        f"{quantity} scored {overall['relative_wis']:.2f} of a last-value baseline's weighted "
        f"interval score, and {overall['relative_log_wis']:.2f} on the log scale. Lower is better.",
        f"Their 50% intervals held {percent(overall['covered_50'])} of what came, and their 95% "
        f"intervals {percent(overall['covered_95'])}.",
    ]
    for name, skill in ((name, scoring.skill(own).iloc[0]) for name, own in others if len(own)):
        headlines.append(
            f"Those of {name} scored {skill['relative_wis']:.2f}, and their 95% intervals held "
            f"{percent(skill['covered_95'])}."
        )
    return Output(
        title=f"Backtest: {job.study.get('title') or job.provenance['label']}",
        headlines=headlines,
        results={"model": job.model, "quantity": quantity, **overall.to_dict()},
        settings={
            "model": job.model,
            **options.model_dump(exclude={"jobs", "scheduler"}),
            **job.sampling.model_dump(exclude={"seed"}),
        },
        tables=tables,
        findings=[
            *job.findings,
            *scoring.skill_findings(overall),
            *_findings(fits, bool(job.versions), target if target != quantity else options.target),
        ],
    )


def _findings(fits: pd.DataFrame, versioned: bool, target: str | None) -> Iterator[Finding]:
    if len(lost := fits[fits["verdict"] == "error"]):
        yield Finding(
            "caution",
            "dates_lost",
            f"No forecast could be made from {len(lost)} of the {len(fits)} dates, so the scores "
            f"leave those out. From {lost['reference_date'].iloc[0]}: {lost['message'].iloc[0]}",
            "fits.csv has each reason. Pick other dates with --season or --at.",
        )
    if doubted := int(fits["verdict"].isin(["caution", "failed"]).sum()):
        message = f"{doubted} of the forecasts had a verdict other than ok. All are scored."
        yield Finding("note", "dates_doubted", message, "fits.csv says why.")
    if not versioned:
        yield Finding(
            "note",
            "final_data",
            "The data have no versions, so each forecast saw the final values up to its date. That "
            "flatters the result, since real reports are late and get revised.",
            "Give versions, a reporting triangle, or a line list with report dates.",
        )
    if target:
        message = f"The files call the target {target!r}."
        yield Finding("note", "target_name", message, "--target gives another name.")
