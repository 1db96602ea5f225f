"""The signals, as both Stan programs take them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flustan.choices.parameters import priors_by_element
from flustan.choices.priors import fixed
from flustan.models.interface import Design
from flustan.models.lateness import shares as lateness
from flustan.models.outbreak.counting import Counting, delay_chances, prior_of
from flustan.models.outbreak.signal_parameters import check_weekdays
from flustan.models.outbreak.signals import OWN
from flustan.models.solving import Array

_ONE_IF_UNUSED = ("ratio", "late_shape", "year_end")
_SPAN = 4.5  # mean lengths within which 99.9% of a period in two stages is over


def signal_data(design: Design, countings: Sequence[Counting]) -> dict[str, Any]:
    firsts = np.cumsum([1, *(len(each.counts) for each in countings)])
    parts = [_of_one(design, each, first) for each, first in zip(countings, firsts, strict=False)]
    data: dict[str, Any] = {name: [each[name] for each in parts] for name in parts[0]}
    for name in ("last_day", "observed", "first_held", "counts", "tested", "measured"):
        data[name] = np.concatenate(data[name])
    most = max(1, *data["n_given"])
    places = factor_places(design, countings)
    festive = places[sum(len(each.signal.lateness) for each in countings) :]
    return data | {
        "n_signals": len(countings),
        "n_intervals": firsts[-1] - 1,
        "n_observed": len(data["observed"]),
        "first_interval": firsts,
        "first_count": np.cumsum([1, *(each.seen.sum() for each in countings)]),
        "most_weights": most,
        "given_weights": [np.pad(each, (0, most - len(each))) for each in data["given_weights"]],
        **_weekday_data(design, countings),
        **lateness.for_stan([each.signal.lateness for each in countings]),
        "n_open": len(places) - len(festive),
        "n_festive": len(festive),
        "festive": [countings[signal].festive[row] for signal, row in festive],
        "festive_signal": [signal + 1 for signal, _ in festive],
        "factor_place": [firsts[signal] + row for signal, row in places],
    }


def factor_places(design: Design, countings: Sequence[Counting]) -> list[tuple[int, int]]:
    """The signal and interval of each factor: those for lateness, then those for the year's end."""
    rows = [np.arange(len(each.counts)) for each in countings]
    late = [(n, row) for n, each in enumerate(countings) for row in rows[n][each.open]]
    return late + [
        (n, row)
        for n, each in enumerate(countings)
        for row in rows[n][each.festive.any(axis=1)]
        if prior_of(design, each.signal, "year_end")
    ]


def period_span(design: Design, name: str) -> int:
    return math.ceil(_SPAN * design.parameters[name].priors[0].quantile(0.9)) + 1


def after_onset(counting: Counting, own: Mapping[str, Any]) -> Array:
    """The chance that an onset is in the count that ends 0, 1, 2 ... days later."""
    delays = delay_chances(own, counting.delay_span) if counting.delay_span else np.ones(1)
    return np.convolve(np.ones(counting.timeline.interval), delays)


def medians_of(design: Design) -> dict[str, float]:
    """Of the priors."""
    priors = priors_by_element(design.parameters)
    return {name: float(prior.quantile(0.5)) for name, prior in priors.items()}


def _of_one(design: Design, counting: Counting, first: int) -> dict[str, Any]:
    signal, seen = counting.signal, counting.seen
    priors = {name: prior_of(design, signal, name) or fixed(name in _ONE_IF_UNUSED) for name in OWN}
    prevalence = signal.kind.name == "prevalence"
    is_given = not (prevalence or priors["delay_days"].is_free or priors["delay_sd"].is_free)
    weights: Any = after_onset(counting, signal.own(medians_of(design)))[::-1] if is_given else []
    columns = signal.family.for_stan(counting.seen_rows)
    return {
        **{f"{name}_prior": prior.for_stan() for name, prior in priors.items()},
        "family": signal.family.number,
        "interval": counting.timeline.interval,
        "prevalence": int(prevalence),
        "delay_span": period_span(design, "ill_days") if prevalence else counting.delay_span,
        "delay_ratio": signal.kind.sd_per_delay * (priors["delay_sd"] == fixed(0)),
        "given_weights": weights,
        "n_given": len(weights),
        "completeness": counting.completeness,
        "background_days": 1 if prevalence else signal.days_each,
        "last_day": counting.last_days,
        "observed": np.flatnonzero(seen) + first,
        "first_held": counting.first_held[seen] + first,
        "counts": columns["counts"].astype(int),
        "tested": columns.get("tested", np.zeros(seen.sum())).astype(int),
        "measured": columns.get("measured", np.zeros(seen.sum())),
    }


def _weekday_data(design: Design, countings: Sequence[Counting]) -> dict[str, Any]:
    priors, busiest = priors_by_element(design.parameters), list[int]()
    names = [name for each in countings for name in each.signal.weekdays]
    for each in (each for each in countings if each.weekdays):
        own = [priors[name] for name in each.signal.weekdays]
        free = np.array([prior.is_free for prior in own])
        check_weekdays(sum(prior.low for prior in own if not prior.is_free), any(free))
        totals = np.bincount(each.timeline.weekdays[each.seen], each.counts[each.seen], 7)
        busiest += [len(busiest) + 1 + totals[free].argmax() for _ in range(free.sum())]
    days = [
        [names.index(name) for name in each.weekdays] or [len(names)] * len(each.counts)
        for each in countings
    ]
    return {
        "n_weekdays": len(names),
        "day_of_week": np.concatenate(days) + 1,
        "busiest_weekday": busiest,
    }
