"""The hubverse's quantile format, and a hub's rules as its tasks.json gives them."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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


@dataclass(frozen=True)
class Task:
    """One entry of a round's `model_tasks`."""

    file: str
    target: str
    allowed: Mapping[str, list[Any]]  # by the hub's column; empty if it does not apply
    required: Mapping[str, list[Any]]
    levels: list[float]  # those that it requires
    optional_levels: list[float]
    value: Mapping[str, Any]
    about: Mapping[str, Any]  # the target's metadata


def read_tasks(file: Path, target: str | None) -> list[Task]:
    """The hub's quantile tasks for `target`, one for each round that has it."""
    try:
        rounds = json.loads(file.read_text(encoding="utf-8-sig"))["rounds"]
        tasks = [
            task for each in rounds for raw in each["model_tasks"] for task in _tasks(raw, file)
        ]
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{file} is not a hub's tasks.json. Give the one in the hub's hub-config folder."
        ) from None
    names = dict.fromkeys(task.target for task in tasks)
    if target not in names:
        cause = f"takes no quantiles for {target!r}" if target else "needs --target"
        raise InputError(f"{file.name} {cause}. {suggest(target or '', names)}")
    return [task for task in tasks if task.target == target]


def _tasks(raw: Mapping[str, Any], file: Path) -> Iterator[Task]:
    quantile = raw["output_type"].get("quantile")
    if not quantile:
        return
    required = {name: ids.get("required") or [] for name, ids in raw["task_ids"].items()}
    allowed = {
        name: required[name] + (ids.get("optional") or []) for name, ids in raw["task_ids"].items()
    }
    levels = [quantile["output_type_id"].get(key) or [] for key in ("required", "optional")]
    for about in raw["target_metadata"]:
        keys = {name: [value] for name, value in (about.get("target_keys") or {}).items()}
        yield Task(
            file.name,
            about["target_id"],
            allowed | keys,
            required,
            levels=list(map(float, levels[0])),
            optional_levels=list(map(float, levels[1])),
            value=quantile["value"],
            about=about,
        )


def refuse_other_quantity(task: Task, quantity: str, pattern: str, interval: int) -> None:
    """A forecast is never relabelled as something that was not fitted."""
    about, unit = task.about, {1: "day", 7: "week"}[interval]
    name = about.get("target_name", task.target)
    words = f"{task.target} {name}"
    cause = ""
    if not about.get("is_step_ahead"):
        cause = "is not a value for each interval ahead"
    elif about.get("time_unit") != unit:
        cause = f"is by {about.get('time_unit')}"
    elif re.search(r"rate|proportion|percent|\bper\b|%", about.get("target_units", ""), re.I):
        cause = f"is a {about['target_units']}"
    elif re.search(r"\bcum(ulative)?\b", words, re.I):
        cause = "is a running total"
    elif not re.search(pattern, words, re.I):
        cause = "is another quantity"
    if cause:
        raise InputError(
            f"{task.file}: the target {task.target!r} ({name}) {cause}, but this run "
            f"forecasts counts of {quantity} by {unit}. Fit the hub's own target data, or leave "
            "out --hub."
        )


def in_hub_form(rows: pd.DataFrame, task: Task) -> tuple[pd.DataFrame, list[Finding]]:
    """`rows` with the hub's columns, if its rules allow them."""
    columns: dict[str, Any] = {}
    findings = []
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
            findings += _check_column(rows[ours], name, task)
    _check_output(rows, task)
    return pd.DataFrame(columns, index=rows.index).join(rows[OUTPUT_COLUMNS]), findings


def _check_column(values: pd.Series, name: str, task: Task) -> list[Finding]:
    allowed = [str(each) for each in task.allowed[name]]
    flag = _FLAGS.get(str(values.name), "--horizon or --reference-date")
    if values.isna().any():
        raise InputError(f"{task.file} needs a {name}. Give {flag}. {suggest('', allowed)}")
    is_date = values.dtype.kind == "M"
    present = (values.dt.strftime("%Y-%m-%d") if is_date else values.astype(str)).unique()
    for value in present:
        if value not in allowed:
            hint = suggest(value if name == "location" else "", allowed)
            if is_date:
                nearest = min(allowed, key=lambda day: abs(pd.Timestamp(day) - pd.Timestamp(value)))
                hint = f"The nearest that it allows is {nearest}."
            raise InputError(
                f"{task.file} does not allow {name} {value} for {task.target!r}. {hint} "
                f"Change {flag}, or fit other dates."
            )
    lacking = [str(each) for each in task.required[name] if str(each) not in present]
    if lacking and name == "horizon":
        raise InputError(
            f"{task.file} requires horizon {', '.join(lacking)} too. Change --horizon."
        )
    if not lacking:
        return []
    message = (
        f"The hub also requires {name} {', '.join(lacking[:8])}{', ...' * (len(lacking) > 8)}."
    )
    return [
        Finding("caution", "hub_incomplete", message, "Join their forecasts before you submit.")
    ]


def _check_output(rows: pd.DataFrame, task: Task) -> None:
    levels = set(rows["output_type_id"])
    if not set(task.levels) <= levels <= {*task.levels, *task.optional_levels}:
        raise InputError(
            f"{task.file} takes the quantiles {', '.join(map(str, task.levels))}. "
            "Leave out --quantile."
        )
    low, high = task.value.get("minimum", -float("inf")), task.value.get("maximum", float("inf"))
    if not rows["value"].between(low, high).all():
        raise InputError(
            f"{task.file} takes values of {task.target!r} from {low} to {high}, and this forecast "
            f"runs from {rows['value'].min():,} to {rows['value'].max():,}. Check --target."
        )
