"""One file to submit, from the forecasts of one run or of several."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from flustan.api.submitting import Submission
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.results import hubverse


@dataclass(frozen=True)
class HubFile:
    name: str  # without its ending
    quantiles: pd.DataFrame  # of the runs' own targets
    everything: pd.DataFrame
    findings: list[Finding]


def by_target(parts: Sequence[Submission]) -> dict[str, list[Submission]]:
    targets: dict[str, list[Submission]] = {}
    for part in parts:
        targets.setdefault(part.task.target, []).append(part)
    return targets


def joined(parts: Sequence[Submission], model_id: str) -> HubFile:
    _refuse_other_dates(parts)
    _refuse_repeats(parts)
    findings = [
        finding
        for own in by_target(parts).values()
        for finding in hubverse.lacking(pd.concat(part.quantiles for part in own), own[0].task)
    ]
    everything = pd.concat((part.everything for part in parts), ignore_index=True)
    return HubFile(
        f"{parts[0].round}-{model_id}",
        pd.concat((part.quantiles for part in parts), ignore_index=True),
        _with_short_ids(everything, [part.task for part in parts]),
        findings,
    )


def _refuse_other_dates(parts: Sequence[Submission]) -> None:
    dates = {each.reference: part.label for part in parts for each in part.placed}
    if len(dates) > 1:
        first, last = min(dates), max(dates)
        raise InputError(
            f"A hub's file has one reference date, but {dates[first]} has {first:%Y-%m-%d} and "
            f"{dates[last]} has {last:%Y-%m-%d}. Fit data that end in the same week, or give "
            f"--reference-date {last:%Y-%m-%d} to forecast further from the older data."
        )
    for part in (part for part in parts if part.round != parts[0].round):
        raise InputError(
            f"{parts[0].label} is for the round {parts[0].round} of {part.task.file}, and "
            f"{part.label} for {part.round}. Each round has its own file, so forecast them apart."
        )


def _refuse_repeats(parts: Sequence[Submission]) -> None:
    seen: dict[tuple[str, str | None], Submission] = {}
    for part in parts:
        for each in part.placed:
            earlier = seen.setdefault((part.task.target, each.location), part)
            if earlier is not part:
                where = f" for location {each.location}" if each.location else ""
                raise InputError(
                    f"{earlier.label} and {part.label} both forecast {part.task.target!r}{where}, "
                    "and a hub takes one forecast of each. Leave one of the runs out."
                )


def _with_short_ids(rows: pd.DataFrame, tasks: Sequence[hubverse.Task]) -> pd.DataFrame:
    """Samples are numbered anew from 1, if their ids are longer than the hub allows."""
    limit = min(task.sample_rules.get("max_length", float("inf")) for task in tasks)
    ids = rows["output_type_id"][rows["output_type"] == "sample"]
    if not (ids.str.len() > limit).any():
        return rows
    numbers = pd.Series(pd.factorize(ids)[0] + 1, ids.index)
    if len(str(numbers.max())) > limit:
        raise InputError(
            f"{tasks[0].file} allows a sample's id {limit} characters, which is too few to number "
            f"{numbers.max():,} samples. Check its max_length with the hub, or fit fewer places."
        )
    return rows.assign(output_type_id=numbers.astype(str).combine_first(rows["output_type_id"]))
