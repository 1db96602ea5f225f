"""Which of a hub's targets a fit forecasts, and in what unit. A forecast is never relabelled."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from flustan.messages.errors import InputError
from flustan.results.forecast import Outlook
from flustan.results.hubverse import Task
from flustan.tables.files.writing import significant
from flustan.tables.texts import listed

_DISEASES = {
    "influenza": r"\b(flu|influenza)\b(?!.like)|\bili\s*(\+|plus)(?!.*(covid|sars|rsv))",
    "ILI": r"\bw?ili(\b|plus)|\b(flu|influenza).like",
    "ARI": r"\bari\b|(?<!severe )acute respiratory (infection|illness)",
    "SARI": r"\bsari\b|severe acute respiratory (infection|illness)",
    "RSV": r"\brsv\b|syncytial",
    "COVID-19": r"covid|sars.?cov",
}
_UNITS = {1: "day", 7: "week"}


def quantity_for(every: Mapping[str, Outlook], tasks: Sequence[Task], target: str | None) -> str:
    """Of the quantities that one fit forecasts, the key of the one that the target names."""
    words = " ".join([task.words for task in tasks if task.target == target][-1:])
    named = (key for key, each in every.items() if re.search(each.target_pattern, words, re.I))
    return next(named, "")


def chosen_target(
    tasks: Sequence[Task], outlook: Outlook, disease: str, named: str | None
) -> str | None:
    """Only a model made for hubs goes without --target, and only where one target suits."""
    is_listed = any(outlook.target == task.target for task in tasks)
    if named and is_listed and named != outlook.target:
        raise InputError(
            f"The fitted table holds {outlook.target!r}, so its forecast cannot be labelled "
            f"{named!r}. Leave out --target, or fit that target's data."
        )
    if named or not outlook.season:
        return named
    if is_listed:
        return outlook.target
    ahead = [t for t in tasks if "quantile" in t.outputs and t.about.get("is_step_ahead")]
    suitable = list(dict.fromkeys(t.target for t in ahead if not _mismatch(t, outlook, disease)))
    if len(suitable) > 1:
        raise InputError(
            f"{tasks[0].file} has several targets that this fit could be: {listed(suitable)}. "
            "Name the right one with --target."
        )
    return suitable[0] if suitable else ahead[0].target if ahead else None


def refuse_other_quantity(task: Task, outlook: Outlook, disease: str) -> None:
    if not (cause := _mismatch(task, outlook, disease)):
        return
    what = outlook.quantity if outlook.season else f"counts of {outlook.quantity}"
    advice = "Fit the hub's own target data, or leave out --hub."
    if _other_disease(task, outlook, disease):
        what = f"is of {disease or repr(outlook.target if outlook.season else outlook.quantity)}"
    else:
        what = f"forecasts {what} by {_UNITS[outlook.projections[0].interval]}"
        rates = " For rates and shares, use `flustan fit seasonal`, with --per."
        advice += rates * (task.per is not None)
    raise InputError(
        f"{task.file}: the target {task.target!r} ({task.about.get('target_name', task.target)}) "
        f"{cause}, but this run {what}. {advice}"
    )


def _mismatch(task: Task, outlook: Outlook, disease: str) -> str:
    """Why the target is not what was fitted."""
    about, per = task.about, task.per
    if other := _other_disease(task, outlook, disease):
        return f"is of {other}"
    if not about.get("is_step_ahead"):
        return "is not a value for each interval ahead"
    if about.get("time_unit") != _UNITS[outlook.projections[0].interval]:
        return f"is by {about.get('time_unit')}"
    highest = max(np.nanmax(each.observed, initial=0) for each in outlook.projections)
    as_rate = per is not None and np.isfinite(per) and _counts_known_people(outlook)
    if ((per is None) != (outlook.per is None) and not as_rate) or (
        # Values that never pass 1 are shares, and no others are.
        _is_unstated(outlook) and per is not None and (highest > per or highest <= 1 < per)
    ):
        units = about.get("target_units", "count")
        return f"is {'in' if units.split()[0].endswith('s') else 'a'} {units}"
    if re.search(r"\bcum(ulative)?\b", task.words, re.I):
        return "is a running total"
    return "" if re.search(outlook.target_pattern, task.words, re.I) else "is another quantity"


def _diseases_in(text: str) -> set[str]:
    words = text.replace("_", " ")
    return {name for name, pattern in _DISEASES.items() if re.search(pattern, words, re.I)}


def _other_disease(task: Task, outlook: Outlook, disease: str) -> str:
    """A virus or syndrome that the target counts and the fit does not, if both say what they do."""
    ours = _diseases_in(outlook.target) | _diseases_in(outlook.quantity)
    if disease:
        ours = {disease} | (ours - {"ILI"})  # `sentinel` calls any syndrome ILI
    if not ours:
        return ""
    theirs = _diseases_in(task.target) or _diseases_in(task.words)
    if not theirs:  # a description may well mention others in passing
        described = _diseases_in(str(task.about.get("description", "")))
        theirs = set() if described & ours else described
    return " ".join(name for name in _DISEASES if name in theirs) if theirs - ours else ""


def _is_unstated(outlook: Outlook) -> bool:
    return outlook.per is not None and bool(np.isnan(outlook.per))


def _counts_known_people(outlook: Outlook) -> bool:
    """Whether a fit of counts can serve as a rate, as one that knows the people covered can."""
    people = [each.population for each in outlook.projections]
    return outlook.per is None and not outlook.season and bool(np.isfinite(people).all())


def within_whole(outlook: Outlook, task: Task) -> Outlook:
    """Rates fitted with no unit take the target's, and a share cannot pass its whole."""
    return in_unit_of(task, outlook) if _is_unstated(outlook) else outlook


def in_unit_of(task: Task, outlook: Outlook) -> Outlook:
    per, is_unstated = task.per, _is_unstated(outlook)
    is_share = per in (1, 100)
    if per is None or np.isnan(per) or (is_unstated and not is_share):
        return outlook
    projections = []
    for each in outlook.projections:
        ratio = 1 if is_unstated else per / (outlook.per or each.population)
        paths = each.paths if ratio == 1 else significant(each.paths * ratio, 6)
        paths = np.minimum(paths, per) if is_share else paths
        projections.append(replace(each, observed=each.observed * ratio, paths=paths))
    return replace(outlook, projections=projections, per=per)
