"""A forecast in a hub's terms: its target, dates and codes, and all the outputs that it takes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.locating import hub_codes
from flustan.api.options import ForecastOptions
from flustan.api.subjects import Subject
from flustan.api.targets import chosen_target, in_unit_of, refuse_other_quantity
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.results import hubverse, submission
from flustan.results.forecast import Outlook, Projection
from flustan.results.hubverse import Task
from flustan.results.submission import Placed
from flustan.tables.texts import listed

_YEAR = pd.Timedelta(weeks=52)
# FluSight's tasks.json allows samples of these, but its instructions ask for none.
_WITHOUT_SAMPLES = ("wk inc flu prop ed visits",)


@dataclass(frozen=True)
class Submission:
    """One run's part of the file to submit."""

    label: str  # of the run
    task: Task
    outlook: Outlook  # of the hub's places alone, under its codes and in its unit
    placed: list[Placed]
    quantiles: pd.DataFrame  # of the target itself
    everything: pd.DataFrame
    findings: list[Finding]

    @property
    def round(self) -> str:
        """The file's name starts with it."""
        name = re.sub(r"[^\w-]", "_", self.task.round_name)
        return name or f"{self.placed[0].reference:%Y-%m-%d}"


def placed(outlook: Outlook, options: ForecastOptions, task: Task | None) -> list[Placed]:
    found = []
    for each in outlook.projections:
        reference, shift = _reference(each, options, task)
        horizons = [*range(1 - shift, options.horizon + 1 - shift)]
        if task and (taken := task.takes("horizon")):
            if outlook.season and "horizon" not in options.model_fields_set:
                within = range(1 - shift, each.future.shape[1] + 1 - shift)
                horizons = sorted({*taken} & {*within}) or horizons
            horizons = [horizon for horizon in horizons if horizon >= min(taken)] or horizons
            if each.has_nowcast and -shift in taken and _takes_last_fitted(task, each):
                horizons.insert(0, -shift)
        found.append(Placed(each, each.place or None, reference, shift, np.array(horizons)))
    return found


def _takes_last_fitted(task: Task, each: Projection) -> bool:
    assert each.dates is not None
    dates = task.takes("target_end_date")
    return not dates or f"{each.dates[len(each.observed) - 1]:%Y-%m-%d}" in dates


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


def submit(
    outlook: Outlook, subject: Subject, options: ForecastOptions, tasks: Sequence[Task]
) -> Submission:
    """By the rules of the latest round that accepts the forecast. `options` are this run's own."""
    assert options.hub
    target = chosen_target(tasks, outlook, subject.disease, next(iter(options.target), None))
    refusals = []
    for task in reversed(hubverse.with_quantiles(tasks, target, options.hub.name)):
        try:
            refuse_other_quantity(task, outlook, subject.disease)
            others = [each for each in tasks if each.round == task.round]
            return _for_round(outlook, subject, options, task, others)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _for_round(
    outlook: Outlook, subject: Subject, options: ForecastOptions, task: Task, round: Sequence[Task]
) -> Submission:
    codes, findings = hub_codes(outlook, subject, next(iter(options.location), None), task)
    kept = [
        replace(each, place=codes[each.place], name=each.name or each.place)
        for each in outlook.projections
        if each.group == "all" and each.place in codes
    ]
    outlook = in_unit_of(task, replace(outlook, projections=kept))
    every = placed(outlook, options, task)
    levels = options.quantile or task.ids("quantile", "required") or task.ids("quantile")
    rows = submission.quantile_rows(every, task.target, list(map(float, levels)))
    parts = [hubverse.in_hub_form(rows, task)]
    for other in round:
        for output, rules in other.outputs.items():
            is_unwanted = output == "sample" and other.target in _WITHOUT_SAMPLES
            if is_unwanted and not rules.get("is_required"):
                continue
            if other is task and output == "quantile":
                continue
            made = list(_outputs(outlook, every, task.target, other, output, round))
            findings += [each for each in made if isinstance(each, Finding)]
            if frames := [each for each in made if isinstance(each, pd.DataFrame)]:
                rows = pd.concat(frames, ignore_index=True)
                if rules.get("value", {}).get("type") == "integer":
                    rows["value"] = rows["value"].round()
                parts.append(hubverse.in_hub_form(rows.assign(target=other.target), other))
            elif other.target == task.target and rules.get("is_required"):
                message = f"The hub also requires the output {output!r}, which flustan cannot make."
                findings.append(Finding("caution", "hub_incomplete", message, "Add it yourself."))
    what = "counts" if outlook.per is None else "values"
    message = (
        f"The forecast is of the {what} that were fitted, under the name {task.target!r}. "
        f"flustan cannot see whether they are the hub's {task.about.get('target_name')}."
    )
    advice = "Submit it only if you fitted the hub's own target data."
    findings.append(Finding("note", "hub_target", message, advice))
    everything = pd.concat(map(_as_text, parts), ignore_index=True)
    return Submission(subject.label, task, outlook, every, parts[0], everything, findings)


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """But for the values, since a column holds dates or numbers in some rows and NA in others."""
    return rows.astype(dict.fromkeys(rows.columns[:-1], str) | {"value": float})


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
        yield from submission.other_rows(every, task, output, round)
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
