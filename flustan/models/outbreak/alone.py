"""What each of several signals says of Rt without the others.

These are Laplace approximations, at the joint fit's medians of the delays, floors and lateness.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from flustan.messages.findings import Finding
from flustan.models.dynamics.spline import spline_of
from flustan.models.interface import Design
from flustan.models.outbreak.approximation import approximated, usual_serial
from flustan.models.outbreak.counting import Counting, countings_of, typical_delay
from flustan.models.solving import Array
from flustan.results.summaries import series_rows

SERIES = "Rt_alone"
_APART, _FOR_DAYS = 3, 7  # sds between two growth rates, on so many days, for a conflict


def _medians(draws: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(np.median(draws[name])) for name in draws}


def _drift_for_every_turn(design: Design, draws: Mapping[str, Array]) -> float:
    """Nobody is used up in the approximation, so its walk must make all the turns of the curve."""
    bends = np.diff([draws[name] for name in draws if name.startswith("curve[")], 2, axis=0)
    apart = design.settings.drift_days
    weekly = np.sqrt(np.mean(bends**2) * 7 / apart) * usual_serial(design) / apart
    return max(weekly, design.median("drift_sd"))


def _growth(
    design: Design, countings: Sequence[Counting], medians: Mapping[str, float]
) -> tuple[Array, Array]:
    """The mean and sd of each day's growth rate."""
    laplace = approximated(design, countings, medians)
    spline = spline_of(design.settings, countings[0].span)
    knots = spline.apart * np.arange(spline.n_knots + 1)
    at_knots = np.diff(np.eye(spline.n_knots + 2), axis=0) / spline.apart
    days = [np.interp(np.arange(spline.days) + 0.5, knots, each) for each in at_knots.T]
    rates = np.column_stack([*days, spline.active / usual_serial(design)])
    return rates @ laplace.mode, np.sqrt((rates @ laplace.covariance * rates).sum(axis=1))


def _days_shown(design: Design, counting: Counting) -> np.ndarray:
    """From the seeding: those on which the infections in its table took place."""
    lag = round(typical_delay(design, counting.signal)[0])
    last = counting.lead_days + len(counting.timeline.days)
    return np.arange(max(counting.lead_days, 0), max(last - lag, counting.lead_days + 1))


def Rt_rows(design: Design, draws: Mapping[str, Array]) -> Iterator[pd.DataFrame]:
    medians = _medians(draws) | {"drift_sd": _drift_for_every_turn(design, draws)}
    latent, infectious = (draws[name][:, None] for name in ("latent_days", "infectious_days"))
    normal = np.random.default_rng(len(latent)).standard_normal((len(latent), 1))
    for counting in countings_of(design):
        (mean, sd), days = _growth(design, [counting], medians), _days_shown(design, counting)
        rate = (mean + normal * sd)[:, days]
        Rt = (1 + rate * latent / 2).clip(0) ** 2 * (1 + rate * infectious).clip(0)
        yield series_rows(SERIES, Rt, *counting.span.axis(days), group=counting.signal.label)


def findings(design: Design, draws: Mapping[str, Array]) -> Iterator[Finding]:
    """Of the signal that is furthest from all the others together, at the joint fit's drift_sd."""
    countings, medians, conflicts = countings_of(design), _medians(draws), []
    for counting in countings:
        others = [each for each in countings if each is not counting]
        own, rest = (_growth(design, each, medians) for each in ([counting], others))
        shown = np.concatenate([_days_shown(design, each) for each in others])
        days = np.intersect1d(_days_shown(design, counting), shown)
        gaps = np.abs(own[0] - rest[0])[days] / np.hypot(own[1], rest[1])[days]
        if (gaps > _APART).sum() >= _FOR_DAYS:
            opposed = (gaps > _APART) & (own[0] * rest[0] < 0)[days]
            is_now = bool(opposed[days >= counting.span.days - 2 * _FOR_DAYS].any())
            worst = days[(gaps * (opposed if is_now else 1)).argmax()]
            conflicts.append((is_now, gaps.max(), counting, worst, own[0][worst] > rest[0][worst]))
    if conflicts:
        is_now, _, counting, day, is_higher = max(conflicts, key=lambda each: each[:2])
        others = [each for each in countings if each is not counting]
        rest_words = f"{others[0].signal.label} does" if len(others) == 1 else "the others do"
        side = "higher" if is_higher else "lower"
        yield Finding(
            "caution" if is_now else "note",
            "signals_disagree",
            f"The signal {counting.signal.label} pulls against the rest. Around "
            f"{counting.span.in_words(day)} it shows a {side} Rt than {rest_words}."
            + " In the last two weeks they differ on whether the epidemic is growing."
            * is_now,
            "See the figure of Rt from each signal alone. Check whether its reporting changed, and "
            "if so leave it out.",
        )
