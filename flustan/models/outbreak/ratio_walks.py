"""The slow walk of a signal's log ratio to the infections.

Real signals drift apart: who is tested changes, and so does other illness. Without the walk, a fit
would trust each for the whole period, and be sure of an Rt that none of them shows.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from flustan.models.outbreak.counting import Counting
from flustan.models.outbreak.signals import Signal
from flustan.models.solving import Array

APART = 14  # days from knot to knot
_USUAL_DISPERSION = 100


def n_knots(signal: Signal) -> int:
    """The last is on the last day of its table."""
    days = len(signal.timeline.days) - signal.timeline.interval
    return -(-days // APART) + 1 if signal.wanders else 0


def knot_names(signal: Signal, count: int) -> list[str]:
    return [f"ratio_walk[{signal.kind.name},{n + 1}]" for n in range(count)]


def _to_knots(signal: Signal) -> Array:
    """(knot, step), at an sd of 1 a week. Their mean is 0, so that `ratio` is the usual one."""
    sums = np.tri(count := n_knots(signal), max(count - 1, 0), -1) * np.sqrt(APART / 7)
    return sums - sums.sum(axis=0) / max(count, 1)


def _to_days(signal: Signal, days: Array, count: int) -> Array:
    """(day, knot), for days counted from the table's first."""
    knots = len(signal.timeline.days) - 1 + APART * (np.arange(count) + 1 - n_knots(signal))
    return (
        np.array([np.interp(days, knots, each) for each in np.eye(count)]).reshape(-1, len(days)).T
    )


def _ends(counting: Counting) -> Array:
    return np.arange(len(counting.timeline.days))[counting.timeline.ends].astype(float)


def logs(counting: Counting, values: Mapping[str, Any], days: np.ndarray | None = None) -> Any:
    """In each interval, or on these days. After the last knot in `values` it stands still."""
    signal, days = counting.signal, _ends(counting) if days is None else days
    most = signal.wanders * (n_knots(signal) + int(days[-1]) // APART + 1)
    knots = [values[name] for name in knot_names(signal, most) if name in values]
    return _to_days(signal, days, len(knots)) @ np.array(knots) if knots else 0


def walked(
    countings: Sequence[Counting], values: Mapping[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    """`values`, with the knots that they lack drawn by chance, up to the last day of any signal."""
    values = dict(values)
    for counting in (each for each in countings if each.signal.wanders):
        signal, fitted = counting.signal, n_knots(counting.signal)
        sd = np.asarray(values[signal.variable("ratio_sd")])
        further = -(-(counting.days - counting.lead_days - len(signal.timeline.days)) // APART)
        names = knot_names(signal, fitted + further)
        if names[0] not in values:
            knots = _to_knots(signal) @ rng.standard_normal((fitted - 1, *sd.shape)) * sd
            values |= zip(names, knots, strict=False)
        for before, name in zip(names[fitted - 1 :], names[fitted:], strict=False):
            values.setdefault(name, rng.normal(values[before], sd * np.sqrt(APART / 7)))
    return values


def without_stale_walks(values: pd.DataFrame, given: frozenset[str]) -> pd.DataFrame:
    """Once an sd has been set, the fitted knots no longer come from it."""
    stale = [f"ratio_walk[{name[9:-1]}" for name in given if name.startswith("ratio_sd")]
    return values.drop(columns=[name for name in values if name.startswith(tuple(stale))])


def approximation(counting: Counting) -> dict[str, Array]:
    """For `ratio_walks_jacobian`. The steps are turned so that the data inform each on its own.

    `working` is the log of each value, and near a count of 0, that log's tangent.
    """
    signal, seen = counting.signal, counting.seen
    counts, worth = signal.family.as_counts(counting.seen_rows)
    smooth = worth * ndimage.gaussian_filter1d(counts / worth, 0.7, mode="nearest") + 0.5
    precision = 1 / (1 / smooth + 1 / _USUAL_DISPERSION)
    ramps = _to_days(signal, _ends(counting), n_knots(signal)) @ _to_knots(signal)
    information, axes = np.linalg.eigh(ramps[seen].T * precision @ ramps[seen])
    pulls = (ramps @ axes)[seen].T * precision
    near = np.where(counts > 10, counts, smooth)
    return {
        "to_knots": _to_knots(signal) @ axes,
        "ramps": ramps @ axes,
        "pulls": pulls,
        "working": np.log(near / worth) + counts / near - 1,
        "information": information.clip(0),
        "dispersed": (pulls**2).sum(axis=1) / _USUAL_DISPERSION / information.clip(1e-9),
    }


def for_stan(countings: Sequence[Counting], dispersions: Sequence[float] = ()) -> dict[str, Any]:
    """The information is moved to these `dispersions`, if the curve's approximation has some."""
    parts = list(map(approximation, countings))
    usual = np.array(dispersions or [_USUAL_DISPERSION] * len(parts))
    sizes = [len(each["information"]) for each in parts]
    most = max(sizes)
    for each, dispersion in zip(parts, usual, strict=True):
        more = each["dispersed"].clip(0, 1) * _USUAL_DISPERSION / dispersion
        weight = 1 / (1 - each["dispersed"].clip(0, 1) + more)
        each |= {"information": each["information"] * weight, "dispersed": more * weight}
        each["pulls"] = np.pad(each["pulls"] * weight[:, None], [(0, most - len(weight)), (0, 0)])
        each["ramps"] = np.pad(each["ramps"], [(0, 0), (0, most - len(weight))])
    return {
        "n_steps": sum(sizes),
        "most_steps": most,
        "first_step": np.cumsum([1, *sizes]),
        "step_ramps": np.vstack([each["ramps"] for each in parts]),
        "step_pulls": np.hstack([each["pulls"] for each in parts]),
        "working": np.hstack([each["working"] for each in parts]),
        "step_information": np.hstack([each["information"] for each in parts]),
        "step_dispersed": np.hstack([each["dispersed"] for each in parts]),
        "usual_dispersion": usual,
    }


def knots_of(countings: Sequence[Counting], values: Mapping[str, Array]) -> dict[str, Array]:
    """By label, from Stan's (chain, draw, ...) values."""
    found: dict[str, Array] = {}
    steps = values["ratio_steps"]
    for place, counting in enumerate(countings):
        to_knots = approximation(counting)["to_knots"]
        own, steps = np.split(steps, [to_knots.shape[1]], axis=-1)
        knots = values["ratio_sd"][..., [place]] * own @ to_knots.T
        labels = (name[11:-1] for name in knot_names(counting.signal, len(to_knots)))
        found |= zip(labels, np.moveaxis(knots, -1, 0), strict=True)
    return found
