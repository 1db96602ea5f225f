"""`forecast`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.options import ForecastOptions
from flustan.api.runs import Result, Run, as_run
from flustan.api.simulating import new_result
from flustan.api.submitting import Futures, placed, submit_any
from flustan.choices.settings import from_keywords, taking
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log_findings
from flustan.models import MODELS, model_of
from flustan.models.interface import Forecasting
from flustan.models.study import PathLike, design_of, spelt_like
from flustan.report.places import places_in_words
from flustan.report.wording import date_in_words, listed, number
from flustan.results import hubverse
from flustan.results.forecast import Outlook, futures_of, series_of
from flustan.results.hubverse import Task
from flustan.results.peaks import places_table
from flustan.results.submission import quantile_rows
from flustan.simulators.interface import Output
from flustan.simulators.values import pick_draws
from flustan.tables.options import Reading

_LATEST_HORIZON = 12
_TESTED = {1: (7, "seven days"), 7: (4, "four weeks")}  # the backtests' horizons, by interval


@taking(ForecastOptions)
def forecast(run: Run | PathLike, **options: Any) -> Result:
    """Project a `seasonal`, `outbreak` or `sentinel` fit ahead.

    `options` are the flags of `flustan forecast`. The result's `forecast` is a DataFrame in the
    hubverse's quantile format. Of a `sentinel` fit it is influenza ILI, and `forecast_ili` all ILI.

        flustan.forecast(run, horizon=4).save("outputs/next-month")
    """
    fit = as_run(run)
    with spelt_like(fit.inputs, Reading()):
        chosen = from_keywords(ForecastOptions, options).with_seed()
    forecasting = forecasting_of(fit.model, f"{fit.manifest['label']} is a fit of the")
    for flag, value in {"--target": chosen.target, "--model-id": chosen.model_id}.items():
        if value and not chosen.hub:
            raise InputError(f"{flag} is for a hub's file, so it needs --hub with the tasks.json.")
    tasks = hubverse.read_tasks(chosen.hub) if chosen.hub else []
    left = forecasting.intervals_left(design_of(fit))
    # A hub may count its horizons from a later week.
    reach = max(chosen.horizon, left, _LATEST_HORIZON * bool(left and tasks))
    outlook, futures = projected(fit, reach, chosen.seed or 0)
    findings = list(forecast_findings(outlook, chosen.horizon))
    findings += [each for each in fit.findings if each.code == "several_seasons"]
    tables = {"series": series_of(outlook, futures, chosen.horizon)}
    results: dict[str, Any] = {
        "quantity": outlook.quantity,
        "interval": outlook.projections[0].interval,
    }
    if outlook.season:
        tables["places"] = places_table(outlook, futures, chosen.horizon)
        results["season"] = [day.date() for day in outlook.season]
        headlines = places_in_words(tables["places"], tables["series"], outlook.quantity)
    else:
        headlines = list(_headlines(outlook, tables["series"]))
    every = {"": (outlook, futures)}
    for ending, other in outlook.beside.items():
        every[f"_{ending}"] = other, (own := futures_of(other, chosen.seed or 0))
        tables[f"series_{ending}"] = series_of(other, own, chosen.horizon)
        results.setdefault("beside", {})[ending] = other.quantity
        headlines += _headlines(other, tables[f"series_{ending}"], f"forecast_{ending}.csv has")
    if chosen.hub:
        _refuse_other_place(fit, chosen)
        ending, made = submit_any(every, chosen, tasks)
        name = f"{made.round}-{chosen.model_id or 'flustan-' + fit.model}"
        tables |= {f"forecast{ending}": made.quantiles, name: made.everything}
        results["submission"] = f"{name}.csv"
        findings += made.findings
        headlines.append(f"The file to submit is {name}.csv.")
        del every[ending]
    for ending, pair in every.items():
        tables |= _quantile_tables(*pair, chosen, ending, tasks[-1] if tasks else None)
    output = Output(
        title=f"Forecast: {fit.study.get('title') or fit.manifest['label']}",
        headlines=headlines,
        results=results,
        settings=chosen.model_dump(exclude={"seed"}),
        tables=tables,
        findings=findings,
    )
    result = new_result("forecast", output, chosen.seed, fit)
    log_findings(result.findings)
    return result


def forecasting_of(model: str, opening: str) -> Forecasting:
    if forecasting := model_of(model).forecasting:
        return forecasting
    able = listed([name for name in MODELS if model_of(name).forecasting])
    raise InputError(
        f"{opening} {model} model, which has no counts over time to project. Forecasts start from "
        f"{able} fits."
    )


def projected(fit: Run, intervals: int, seed: int) -> tuple[Outlook, Futures]:
    forecasting = forecasting_of(fit.model, "This is the")
    draws, rng = pick_draws(fit, forecasting.draws, seed), np.random.default_rng([seed, 0, 1])
    outlook = forecasting.project(design_of(fit), draws, intervals, rng)
    return outlook, futures_of(outlook, seed)


def _quantile_tables(
    outlook: Outlook, futures: Futures, options: ForecastOptions, ending: str, task: Task | None
) -> dict[str, pd.DataFrame]:
    levels = options.quantile or hubverse.FLUSIGHT_LEVELS
    rows = quantile_rows(placed(outlook, futures, options, task), outlook.quantity, levels)
    everyone = rows[rows["age_group"] == "all"].drop(columns="age_group").reset_index(drop=True)
    by_age = {f"forecast{ending}_by_age": rows} if len(rows) > len(everyone) else {}
    return {f"forecast{ending}": everyone} | by_age


def _refuse_other_place(run: Run, options: ForecastOptions) -> None:
    picked = {name.lower(): value for name, value in run.manifest["rows_picked"].items()}
    if options.location and picked.get("location", options.location) != options.location:
        raise InputError(
            f"{run.manifest['label']} was fitted to location {picked['location']}, so its forecast "
            f"cannot be labelled {options.location}. Change --location."
        )


def _headlines(outlook: Outlook, series: pd.DataFrame, opening: str = "This is") -> Iterator[str]:
    ahead = series[series["median"].notna() & (series["group"] == "all")]
    weekly = outlook.projections[0].interval == 7
    yield f"{opening} a forecast of {outlook.quantity}, counted as in the fitted data."
    for place, rows in ahead.groupby(ahead["place"].fillna(""), sort=False):
        for row in rows.iloc[sorted({0, len(rows) - 1})].to_dict("records"):
            date = row["date"]
            when = f"day {row['day']}" if pd.isna(date) else date_in_words(date)
            yield (
                f"{f'{place}: ' if place else ''}{'In the week to' if weekly else 'On'} {when}: "
                f"{number(row['median'])} (95% interval {number(row['q2.5'])} to "
                f"{number(row['q97.5'])})."
            )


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
            "Daily forecasts have been tested on one real epidemic, and their intervals were too "
            "narrow there, with --drift too. The model knows nothing of reports in batches.",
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
