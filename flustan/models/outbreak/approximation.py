"""The Laplace approximation of the curve, given some signals and values of the other parameters."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from flustan.models.dynamics.laplace import Counts, Laplace, Usual, approximate, on_log_scale
from flustan.models.dynamics.spline import Spline, spline_of
from flustan.models.interface import Design
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import (
    Counting,
    prior_of,
    shares_recorded,
    two_stage_chances,
    year_end_factors,
)
from flustan.models.outbreak.signal_data import after_onset, factor_places, medians_of, period_span


def usual_serial(design: Design) -> float:
    by_serial = "serial_days" in design.parameters
    return sum(
        map(design.median, ["serial_days"] if by_serial else ["latent_days", "infectious_days"])
    )


def usual_values(design: Design, countings: Sequence[Counting]) -> dict[str, float]:
    """The priors' medians, but for what the data show at a glance: floors and weekdays."""
    values = medians_of(design)
    for each in countings:
        signal, seen = each.signal, each.seen
        prior, name = prior_of(design, signal, "background"), signal.variable("background")
        lowest = signal.daily.quantile(0.1)
        lowest = lowest + 0.2 / signal.days_each if signal.kind.is_count else 0.8 * lowest
        values[name] = min(values[name], max(lowest, prior.low if prior else 0))
        if signal.weekdays:
            days = each.timeline.weekdays[seen]
            means = np.bincount(days, each.counts[seen], 7) / np.bincount(days, minlength=7).clip(1)
            values |= zip(signal.weekdays, means / means.mean(), strict=True)
    return values


def approximated(
    design: Design, countings: Sequence[Counting], values: Mapping[str, float]
) -> Laplace:
    """The first of `countings` sets the curve's scale."""
    spline, parameters = spline_of(design.settings, countings[0].span), design.parameters
    usual = Usual(
        usual_serial(design),
        values["drift_sd"] * math.sqrt(spline.apart / 7),
        on_log_scale(parameters["R0" if "R0" in parameters else "Re"].priors[0]),
        on_log_scale(parameters["seeds"].priors[0]),
        list(map(on_log_scale, parameters["effect"].priors if "effect" in parameters else ())),
    )
    signals = [_counts(design, countings, n, spline, values) for n in range(len(countings))]
    return approximate(spline, signals, usual)


def _counts(
    design: Design,
    countings: Sequence[Counting],
    place: int,
    spline: Spline,
    values: Mapping[str, float],
) -> Counts:
    """Those of the signal at this place, as they follow from the infections."""
    counting = countings[place]
    signal, seen, own = counting.signal, counting.seen, counting.signal.own(values)
    counts, worth = signal.family.as_counts(counting.seen_rows)
    shares, scale = shares_recorded(counting, own), own.get("ratio", 1)

    def two_stages(name: str) -> np.ndarray:
        return two_stage_chances(own[name], period_span(design, name))

    if signal.kind.name == "prevalence":
        later, lag, days = (
            1 - two_stages("ill_days").cumsum(),
            0.75 * own["ill_days"],
            own["ill_days"],
        )
        log_scale = math.log(scale * days)
    else:
        later, lag, days = after_onset(counting, own), own.get("delay_days", 0), signal.days_each
        log_scale = math.log(scale)
    kernel = counting.completeness * scale * np.convolve(two_stages("latent_days"), later)
    infected = counting.last_days[:, None] - 1 - np.arange(len(kernel))
    rows, lags = np.nonzero(infected >= 0)
    holding = np.flatnonzero(seen)
    places = np.searchsorted(holding, rows)  # of the count that may hold each interval
    held = rows >= counting.first_held[holding[places]]
    weights = (worth[places] * shares[rows] * kernel[lags])[held]

    factors = factor_places(design, countings)
    acting = np.zeros((len(seen), len(factors)))
    for column, (whose, row) in enumerate(factors):
        if whose == place:
            acting[row, column] = 1
    ratio, wanders = prior_of(design, signal, "ratio"), place > 0 or signal.kind.always_wanders
    ramps = ratio_walks.approximation(counting)["ramps"][seen]
    return Counts(
        counts,
        sparse.csr_array(
            (weights, (places[held], infected[rows, lags][held])), (len(counts), spline.days)
        ),
        worth * counting.gathered(days * shares)[seen],
        own["background"],
        own["latent_days"] + lag,
        log_scale,
        on_log_scale(ratio)[1] if place and ratio else 0,
        own["ratio_sd"] * ramps if wanders and signal.wanders else None,
        (counting.gathered(acting) / counting.gathered(np.ones((len(seen), 1))))[seen],
        _log_factors(design, countings, values),
    )


def _log_factors(
    design: Design, countings: Sequence[Counting], values: Mapping[str, float]
) -> np.ndarray:
    own = [each.signal.own(values) for each in countings]
    late = [each.signal.lateness.log_shares(x) for each, x in zip(countings, own, strict=True)]
    dips = [year_end_factors(each.festive, x) for each, x in zip(countings, own, strict=True)]
    festive = factor_places(design, countings)[sum(map(len, late)) :]
    return np.concatenate([*late, np.log([dips[signal][row] for signal, row in festive])])
