"""A hub's rules, as its tasks.json gives them, and rows checked against them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import json5
import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.messages.findings import Finding

FLUSIGHT_LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
OUTPUT_COLUMNS = ["output_type", "output_type_id", "value"]
# Other hubs' names for our columns.
_OURS = {
    "origin_date": "reference_date",
    "forecast_date": "reference_date",
    "target_date": "target_end_date",
}
_FLAGS = {"reference_date": "--reference-date", "location": "--location", "horizon": "--horizon"}
_WEDNESDAY, _SUNDAY = 2, 6


@dataclass(frozen=True)
class Task:
    """One target of one entry in a round's `model_tasks`."""

    file: str
    round: int
    round_name: str  # empty if the reference date names the round
    target: str
    allowed: Mapping[str, list[Any]]  # by the hub's column; empty if it does not apply
    required: Mapping[str, list[Any]]
    outputs: Mapping[str, Mapping[str, Any]]  # the rules of each output type
    about: Mapping[str, Any]  # the target's metadata

    def column(self, ours: str) -> str | None:
        return next((name for name in self.allowed if _OURS.get(name, name) == ours), None)

    def takes(self, ours: str) -> list[Any]:
        return self.allowed.get(self.column(ours) or "", [])

    def ids(self, output: str, *kinds: str) -> list[Any]:
        """The output type's `required` and `optional` ids, or those of the kinds named."""
        ids = self.outputs[output].get("output_type_id") or {}
        return [one for kind in kinds or ("required", "optional") for one in ids.get(kind) or []]

    @property
    def words(self) -> str:
        return f"{self.target} {self.about.get('target_name', '')}"

    @property
    def sample_rules(self) -> Mapping[str, Any]:
        return self.outputs.get("sample", {}).get("output_type_id_params", {})

    @property
    def per(self) -> float | None:
        """The target is so many in this number of people or visits. None for a count."""
        units = self.about.get("target_units", "")
        if number := re.search(r"\bper\s*(\d[\d, ]*)(k\b)?", units, re.I):
            return float(re.sub(r"\D", "", number[1])) * (1000 if number[2] else 1)
        if re.search(r"percent|\bpct\b|%", units, re.I):
            return 100.0
        if re.search(r"proportion|share|fraction", units, re.I):
            return 1.0
        return float("nan") if re.search(r"\brate|\bper\b(?! (week|day))", units, re.I) else None

    @property
    def days_after_horizon_zero(self) -> int:
        """From the end of that week to the reference date, which tasks.json does not state.

        Nearly every hub has the two on one day. RespiCast's rounds close on a Wednesday, and its
        horizon 1 is the week that ended on the Sunday before.
        """
        weekdays = [
            {pd.Timestamp(day).weekday() for day in self.takes(name)}
            for name in ("reference_date", "target_end_date")
        ]
        return 10 if weekdays == [{_WEDNESDAY}, {_SUNDAY}] else 0


def read_tasks(file: Path) -> list[Task]:
    """The hubverse's own tools allow comments in the file."""
    try:
        rounds = json5.loads(file.read_text(encoding="utf-8-sig"))["rounds"]
        return [task for number, each in enumerate(rounds) for task in _tasks(file, number, each)]
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{file} is not a hub's tasks.json. Give the one in the hub's hub-config folder."
        ) from None


def _tasks(file: Path, number: int, round: Mapping[str, Any]) -> Iterator[Task]:
    name = "" if round.get("round_id_from_variable", True) else str(round["round_id"])
    for raw in round["model_tasks"]:
        ids = raw["task_ids"]
        required = {column: each.get("required") or [] for column, each in ids.items()}
        allowed = {column: required[column] + (ids[column].get("optional") or []) for column in ids}
        for about in raw["target_metadata"]:
            keys = {column: [value] for column, value in (about.get("target_keys") or {}).items()}
            outputs, target = dict(raw["output_type"]), about["target_id"]
            yield Task(file.name, number, name, target, allowed | keys, required, outputs, about)


def with_quantiles(tasks: Sequence[Task], target: str | None, file: str) -> list[Task]:
    """The tasks that take quantiles of `target`, one for each round that has it."""
    names = dict.fromkeys(task.target for task in tasks if "quantile" in task.outputs)
    if target not in names:
        cause = f"takes no quantiles for {target!r}" if target else "needs --target"
        raise InputError(f"{file} {cause}. {suggest(target or '', names)}")
    return [task for task in tasks if task.target == target and "quantile" in task.outputs]


def in_hub_form(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    """`rows` with the hub's columns, if its rules allow them."""
    rows = rows.drop(columns="age_group", errors="ignore")  # `all`, which is no hub's own label
    columns: dict[str, Any] = {}
    for name, allowed in task.allowed.items():
        ours = _OURS.get(name, name)
        if not allowed:
            columns[name] = "NA"
        elif ours == "target" or (
            len(allowed) == 1 and (ours not in rows or rows[ours].isna().all())
        ):
            columns[name] = allowed[0]
        elif ours not in rows:
            raise InputError(
                f"{task.file} asks for a column {name!r}, which flustan cannot fill. Leave out "
                "--hub, and add that column to forecast.csv yourself."
            )
        else:
            columns[name] = rows[ours]
            _check_column(rows[ours], name, task)
    for output, own in rows.groupby("output_type"):
        _check_output(own, task, str(output))
    return pd.DataFrame(columns, index=rows.index).join(rows[OUTPUT_COLUMNS])


def _check_column(values: pd.Series, name: str, task: Task) -> None:
    allowed = [str(each) for each in task.allowed[name]]
    flag = _FLAGS.get(str(values.name), "--horizon or --reference-date")
    if values.isna().any():
        raise InputError(f"{task.file} needs a {name}. Give {flag}. {suggest('', allowed)}")
    present = _distinct(values)
    for value in present:
        if value not in allowed:
            hint = suggest(value if name == "location" else "", allowed)
            if values.dtype.kind == "M":
                nearest = min(allowed, key=lambda day: abs(pd.Timestamp(day) - pd.Timestamp(value)))
                hint = f"The nearest that it allows is {nearest}."
            raise InputError(
                f"{task.file} does not allow {name} {value} for {task.target!r}. {hint} "
                f"Change {flag}, or fit other dates."
            )
    absent = [each for each in task.required[name] if str(each) not in present]
    if absent and name == "horizon":
        advice = "Change --horizon."
        if int(absent[0]) < values.min():
            advice = (
                "That is in the fitted data. Fit `seasonal` to a table with an as_of column, or "
                "fit data that end before it and give --reference-date."
            )
        raise InputError(
            f"{task.file} requires horizon {', '.join(map(str, absent))} too. {advice}"
        )


def _distinct(values: pd.Series) -> list[str]:
    """As tasks.json writes them."""
    distinct = values.drop_duplicates()
    return list(distinct.dt.strftime("%Y-%m-%d") if values.dtype.kind == "M" else distinct.map(str))


def lacking(rows: pd.DataFrame, task: Task) -> Iterator[Finding]:
    """What the hub requires beyond `rows`, which are in its form."""
    for name, required in task.required.items():
        present = _distinct(rows[name])
        absent = [str(each) for each in required if str(each) not in present]
        if absent and name != "target":
            some = ", ".join(absent[:8]) + ", ..." * (len(absent) > 8)
            message = f"The hub also requires {name} {some} for {task.target!r}."
            advice = "Fit those too, and give all the runs to one `flustan forecast`."
            yield Finding("caution", "hub_incomplete", message, advice)


def _check_output(rows: pd.DataFrame, task: Task, output: str) -> None:
    if output == "quantile":
        required = list(map(float, task.ids(output, "required")))
        if not {*required} <= {*rows["output_type_id"]} <= {*map(float, task.ids(output))}:
            raise InputError(
                f"{task.file} takes the quantiles {', '.join(map(str, required))}. "
                "Leave out --quantile."
            )
    limits = task.outputs[output].get("value", {})
    low, high = limits.get("minimum", -float("inf")), limits.get("maximum", float("inf"))
    if not rows["value"].between(low, high).all():
        raise InputError(
            f"{task.file} takes values of {task.target!r} from {low} to {high}, and this forecast "
            f"runs from {rows['value'].min():,} to {rows['value'].max():,}. Check --target."
        )
