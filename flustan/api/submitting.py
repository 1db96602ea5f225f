"""A forecast in a hub's terms: its target, dates and codes, and all the outputs that it takes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.api.options import ForecastOptions
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.results import hubverse, submission
from flustan.results.forecast import Outlook, Projection
from flustan.results.hubverse import Task
from flustan.results.submission import Placed
from flustan.tables.files.writing import significant
from flustan.tables.texts import listed, same_code

Futures = Sequence[NDArray[Any]]
_YEAR = pd.Timedelta(weeks=52)


@dataclass(frozen=True)
class Submission:
    round: str  # the file's name starts with it
    quantiles: pd.DataFrame  # of the target itself
    everything: pd.DataFrame
    findings: list[Finding]


def placed(
    outlook: Outlook, futures: Futures, options: ForecastOptions, task: Task | None = None
) -> list[Placed]:
    if options.location and len({each.place for each in outlook.projections}) > 1:
        raise InputError("This fit has several places, so one --location cannot name them all.")
    found = []
    for each, future in zip(outlook.projections, futures, strict=True):
        reference, shift = _reference(each, options, task)
        horizons = np.arange(options.horizon) + 1 - shift
        if task and outlook.season and "horizon" not in options.model_fields_set:
            within = range(1 - shift, future.shape[1] + 1 - shift)
            horizons = np.array(sorted({*task.takes("horizon")} & {*within}) or horizons)
        location = options.location or each.place or None
        found.append(Placed(each, future, location, reference, shift, horizons))
    return found


def _reference(each: Projection, options: ForecastOptions, task: Task | None) -> tuple[Any, int]:
    """The reference date, and how many intervals after the data its horizon 0 is."""
    if each.dates is None:
        if options.hub or options.reference_date:
            raise InputError(
                "This run was fitted to day numbers, so its forecast has no dates. Fit a table "
                "with dates, or leave out --hub and --reference-date."
            )
        return pd.NaT, 0
    last = each.dates[len(each.observed) - 1]
    after = task.days_after_horizon_zero if task else 0
    earliest = last + pd.Timedelta(days=after)
    if options.reference_date is None:
        lead = int(bool(task and not after and 0 in task.takes("horizon")))
        return earliest + pd.Timedelta(days=lead * each.interval), lead
    reference = pd.Timestamp(options.reference_date)
    shift, remainder = divmod((reference - earliest).days, each.interval)
    if remainder or shift < 0:
        what = "the first that follows the fitted data" if after else "the last fitted date"
        raise InputError(
            f"--reference-date {options.reference_date} must be {what}, "
            f"{earliest:%A %Y-%m-%d}, or a whole number of the data's intervals after it."
        )
    return reference, shift


def chosen_target(tasks: Sequence[Task], outlook: Outlook, named: str | None) -> str | None:
    """Only a model made for hubs goes without --target, and only where one target suits."""
    if (
        named
        and outlook.target not in ("", named)
        and any(outlook.target == t.target for t in tasks)
    ):
        raise InputError(
            f"The fitted table holds {outlook.target!r}, so its forecast cannot be labelled "
            f"{named!r}. Leave out --target, or fit that target's data."
        )
    if named or not outlook.season:
        return named
    ahead = [t for t in tasks if "quantile" in t.outputs and t.about.get("is_step_ahead")]
    suitable = list(dict.fromkeys(t.target for t in ahead if not _mismatch(t, outlook)))
    if outlook.target and any(outlook.target == task.target for task in tasks):
        return outlook.target
    if len(suitable) > 1:
        raise InputError(
            f"{tasks[0].file} has several targets that this fit could be: {listed(suitable)}. "
            "Name the right one with --target."
        )
    return suitable[0] if suitable else ahead[0].target if ahead else None


def _mismatch(task: Task, outlook: Outlook) -> str:
    """Why the target is not what was fitted: a forecast is never relabelled."""
    about, unit = task.about, {1: "day", 7: "week"}[outlook.projections[0].interval]
    words, per = f"{task.target} {about.get('target_name', '')}", task.per
    if not about.get("is_step_ahead"):
        return "is not a value for each interval ahead"
    if about.get("time_unit") != unit:
        return f"is by {about.get('time_unit')}"
    highest = max(np.nanmax(each.observed, initial=0) for each in outlook.projections)
    unstated = outlook.per is not None and np.isnan(outlook.per)
    if (per is None) != (outlook.per is None) or (
        # Values that never pass 1 are shares, and no others are.
        unstated and per is not None and (highest > per or highest <= 1 < per)
    ):
        units = about.get("target_units", "count")
        return f"is {'in' if units.split()[0].endswith('s') else 'a'} {units}"
    if re.search(r"\bcum(ulative)?\b", words, re.I):
        return "is a running total"
    return "" if re.search(outlook.target_pattern, words, re.I) else "is another quantity"


def submit(
    outlook: Outlook, futures: Futures, options: ForecastOptions, tasks: Sequence[Task]
) -> Submission:
    """By the rules of the latest round that accepts the forecast."""
    assert options.hub
    target, refusals = chosen_target(tasks, outlook, options.target), []
    for task in reversed(hubverse.with_quantiles(tasks, target, options.hub.name)):
        try:
            _refuse_other_quantity(task, outlook)
            others = [each for each in tasks if each.round == task.round]
            return _for_round(outlook, futures, options, task, others)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def submit_any(
    every: Mapping[str, tuple[Outlook, Futures]], options: ForecastOptions, tasks: Sequence[Task]
) -> tuple[str, Submission]:
    """Of the quantities that one fit forecasts, the one that the target names, with its key."""
    own = [task for task in tasks if task.target == options.target]
    words = " ".join(f"{task.target} {task.about.get('target_name', '')}" for task in own[-1:])
    named = (key for key, (each, _) in every.items() if re.search(each.target_pattern, words, re.I))
    key = next(named, "")
    outlook, futures = every[key]
    people = [each.population for each in outlook.projections]
    if (
        own
        and own[-1].per
        and outlook.per is None
        and not outlook.season
        and np.isfinite(people).all()
    ):
        # The fit's counts are of people whom it knows the number of.
        outlook = replace(outlook, per=own[-1].per)
        futures = [
            significant(f * own[-1].per / n, 6) for f, n in zip(futures, people, strict=True)
        ]
    return key, submit(outlook, futures, options, tasks)


def _refuse_other_quantity(task: Task, outlook: Outlook) -> None:
    if not (cause := _mismatch(task, outlook)):
        return
    unit = {1: "day", 7: "week"}[outlook.projections[0].interval]
    what = outlook.quantity if outlook.season else f"counts of {outlook.quantity}"
    rates = " For rates and shares, use `flustan fit seasonal`, with --per."
    raise InputError(
        f"{task.file}: the target {task.target!r} ({task.about.get('target_name', task.target)}) "
        f"{cause}, but this run forecasts {what} by {unit}. Fit the hub's own target data, or "
        f"leave out --hub.{rates * (task.per is not None)}"
    )


def _for_round(
    outlook: Outlook, futures: Futures, options: ForecastOptions, task: Task, round: Sequence[Task]
) -> Submission:
    every = [
        each for each in placed(outlook, futures, options, task) if each.projection.group == "all"
    ]
    every, findings = _under_the_hubs_codes(every, task) if outlook.season else (every, [])
    if task.per and outlook.per and np.isfinite(ratio := task.per / outlook.per) and ratio != 1:
        every = [replace(each, future=significant(each.future * ratio, 6)) for each in every]
    levels = options.quantile or task.ids("quantile", "required") or task.ids("quantile")
    rows = submission.quantile_rows(every, task.target, list(map(float, levels)))
    quantiles, about = hubverse.in_hub_form(rows.drop(columns="age_group"), task)
    parts = [quantiles]
    for other in round:
        for output, rules in other.outputs.items():
            if other is task and output == "quantile":
                continue
            made = list(_outputs(outlook, every, task.target, other, output, round))
            findings += [each for each in made if isinstance(each, Finding)]
            if frames := [each for each in made if isinstance(each, pd.DataFrame)]:
                rows = pd.concat(frames, ignore_index=True).drop(
                    columns="age_group", errors="ignore"
                )
                if rules.get("value", {}).get("type") == "integer":
                    rows["value"] = rows["value"].round()
                parts.append(hubverse.in_hub_form(rows.assign(target=other.target), other)[0])
            elif other.target == task.target and rules.get("is_required"):
                message = f"The hub also requires the output {output!r}, which flustan cannot make."
                findings.append(Finding("caution", "hub_incomplete", message, "Add it yourself."))
    what = "counts" if outlook.per is None else "values"
    message = (
        f"The forecast is of the {what} that were fitted, under the name {task.target!r}. "
        f"flustan cannot see whether they are the hub's {task.about.get('target_name')}."
    )
    advice = "Submit it only if you fitted the hub's own target data."
    findings += [*about, Finding("note", "hub_target", message, advice)]
    name = re.sub(r"[^\w-]", "_", task.round_name) or f"{every[0].reference:%Y-%m-%d}"
    return Submission(name, quantiles, pd.concat(map(_as_text, parts), ignore_index=True), findings)


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """But for the values, since a column holds dates or numbers in some rows and NA in others."""
    return rows.astype(dict.fromkeys(rows.columns[:-1], str) | {"value": float})


def _under_the_hubs_codes(every: list[Placed], task: Task) -> tuple[list[Placed], list[Finding]]:
    """A place that the hub does not know is left out, unless it knows none."""
    codes = {same_code(str(code)): str(code) for code in task.takes("location")}
    known = [
        replace(each, location=codes[code])
        for each in every
        if (code := same_code(each.location or "")) in codes
    ]
    if not known:
        return every, []
    findings = []
    if others := [each.location for each in every if same_code(each.location or "") not in codes]:
        message = f"The hub has no location {listed(others)}, so its files leave that out."
        findings.append(Finding("note", "hub_other_places", message, "Check the codes."))
    return known, findings


def _outputs(
    outlook: Outlook,
    every: Sequence[Placed],
    target: str,
    task: Task,
    output: str,
    round: Sequence[Task],
) -> Iterator[pd.DataFrame | Finding]:
    """Targets that follow from `target` are known by FluSight's way of naming them."""
    stem = target.removeprefix("wk ")
    if task.target == target:
        yield from submission.other_rows(every, task, output)
    elif not outlook.season or outlook.per is not None:
        return
    elif (task.target, output) == (f"wk {stem.removeprefix('inc ')} rate change", "pmf"):
        yield from _changes(every, task)
    elif (task.target, output) in ((f"peak {stem}", "quantile"), (f"peak week {stem}", "pmf")):
        by_week = (t for t in round if t.target == f"peak week {stem}" and "pmf" in t.outputs)
        weeks = pd.DatetimeIndex(sorted(week for t in by_week for week in t.ids("pmf")))
        yield from _peaks(outlook.season, weeks, every, task, output)


def _changes(every: Sequence[Placed], task: Task) -> Iterator[pd.DataFrame | Finding]:
    if set(task.ids("pmf")) != set(submission.CHANGES):
        return
    for each in every:
        if each.projection.population > 0:
            horizons = each.horizons[np.isin(each.horizons, range(4))]
            yield submission.change_rows(replace(each, horizons=horizons))
    if lacking := [each.location for each in every if not each.projection.population > 0]:
        yield Finding(
            "note",
            "hub_no_population",
            f"{task.target!r} is per head, so it is left out for {listed(lacking, 8)}, with no "
            "population.",
            "Fit with --locations, a table of location,population that has every place.",
        )


def _peaks(
    season: tuple[pd.Timestamp, pd.Timestamp],
    weeks: pd.DatetimeIndex,
    every: Sequence[Placed],
    task: Task,
    output: str,
) -> Iterator[pd.DataFrame | Finding]:
    """Within the weeks that the hub lists, or the like weeks if it lists another season's."""
    first, last = season
    dates = every[0].projection.dates
    assert dates is not None
    own = dates[(dates >= first) & (dates <= last)]
    if len(weeks):
        moved = weeks + _YEAR * round((first + (last - first) / 2 - weeks.mean()) / _YEAR)
        own = own.intersection(moved)
    if output == "pmf" and not own.equals(weeks.as_unit(own.unit)):
        yield Finding(
            "note",
            "hub_other_season",
            f"{task.target!r} is left out: {task.file} takes only weeks from {weeks[0]:%Y-%m-%d} "
            f"to {weeks[-1]:%Y-%m-%d}, and the fitted season runs from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}.",
            "places.csv has the peak week. For the file, give that season's tasks.json.",
        )
    elif len(own):
        levels = sorted(map(float, task.ids(output))) if output == "quantile" else []
        yield from (submission.peak_rows(each, own, output, levels) for each in every)
