"""The parameters of transmission that changes, and the multipliers that follow from them."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.messages.errors import InputError
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.dynamics.spans import Span, effect_labels, in_force, knot_labels, piece_days
from flustan.models.solving import Array

Values = Mapping[str, Any]  # a number or an array of draws, by its name in summary.csv
WALKS_PER_DRAW = 4  # in a forecast, whose tails they set
_DEGREES = 6  # of freedom of a step, as in stan/functions/transmission.stan


def declare(settings: DynamicsSettings, population: float) -> list[Parameter]:
    return [
        Parameter(
            "drift_sd",
            "sd of the change in log transmission over a week",
            "halfnormal(0.3)",
            may_equal_low=True,
            unused="" if settings.drift else "--drift is off",
        ),
        Parameter(
            "effect",
            "factor by which an intervention multiplies transmission",
            "lognormal(0, 0.7)",
            typical=0.7,
            labels=effect_labels(settings),
            unused="" if settings.intervention else "there is no --intervention",
        ),
        Parameter(
            "import_rate",
            "number infected from outside in a day, at the start",
            # One a day in a million people, give or take twentyfold. That keeps a trough alive;
            # many more would stand in for transmission.
            f"lognormal(log {population / 1e6:.6g}, 1.5)" if settings.drift else None,
            may_equal_low=True,
            typical=0,
        ),
    ]


def walked(
    settings: DynamicsSettings,
    spans: Sequence[Span],
    values: Values,
    rng: np.random.Generator,
    further_days: int = 0,
) -> dict[str, Any]:
    """`values`, with the walk carried on by chance from the first knot that they lack."""
    values, apart = dict(values), piece_days(settings, spans)
    fitted = any(name.startswith("drift[") for name in values)
    for span in spans if settings.drift else ():
        scale = np.asarray(values["drift_sd"]) * np.sqrt(apart / 7 * (1 - 2 / _DEGREES))
        now, known = 0.0, True
        labels = knot_labels(span, apart, span.days + further_days)
        if fitted and f"drift[{labels[0]}]" not in values:
            raise InputError(
                "These settings move the seeding or the knots, so the fitted drift no longer "
                "applies. To draw a new one, add --set drift_sd=0.1, say."
            )
        for label in labels:
            known &= f"drift[{label}]" in values
            now = (
                values[f"drift[{label}]"]
                if known
                else now + scale * rng.standard_t(_DEGREES, scale.shape)
            )
            values[f"drift[{label}]"] = now
    return values


def without_stale_walk(values: pd.DataFrame, given: frozenset[str]) -> pd.DataFrame:
    """Once `drift_sd` has been set, the fitted knots no longer come from it."""
    stale = [name for name in values if name.startswith("drift[") and "drift_sd" in given]
    return values.drop(columns=stale)


def noon_names(span: Span, days: int) -> list[str]:
    """Of the drift on each day. Only draws with a sampled curve have these, beside their knots."""
    prefix = f"{span.group}," if span.group else ""
    return [f"drift[{prefix}{span.moment(day)} noon]" for day in range(days)]


def multipliers(settings: DynamicsSettings, span: Span, values: Values, days: int) -> Array:
    """Of transmission on each day from the seeding: (day, draw), or (day,) for single values."""
    logs: Any = 0.0
    if settings.drift:
        apart = piece_days(settings, [span])
        knots = np.array([values[f"drift[{each}]"] for each in knot_labels(span, apart, days)])
        knots = np.concatenate([0 * knots[:1], knots]).T
        piece, across = np.divmod(np.arange(days) + 0.5, apart)
        before, after = knots[..., piece.astype(int)], knots[..., piece.astype(int) + 1]
        logs = before + (after - before) * across / apart
        if names := list(takewhile(values.__contains__, noon_names(span, days))):
            exact = np.array([values[name] for name in names]).T
            logs += (exact[..., -1] - logs[..., len(names) - 1])[..., None]  # to go on from there
            logs[..., : len(names)] = exact
    for label, active in zip(
        effect_labels(settings), in_force(settings, span, days).T, strict=True
    ):
        logs = logs + np.multiply.outer(np.log(np.asarray(values[f"effect[{label}]"])), active)
    return np.exp(logs + np.zeros((*np.shape(values[span.variable("seeds")]), days))).T


def import_rate(values: Values) -> Any:
    return np.asarray(values.get("import_rate", 0.0))
