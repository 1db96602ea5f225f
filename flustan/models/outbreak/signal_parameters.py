"""The parameters of how an outbreak is observed. With several signals, each has its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.messages.errors import InputError
from flustan.models.declarations import dispersion, share_or_zero
from flustan.models.lateness import shares as lateness
from flustan.models.outbreak.signals import Signal

_EXPECTED_ON_A_CLOSED_DAY = 10  # so many cases are missing from it by chance once in 20,000 times
_FORECAST_DAYS = 28  # within which the year's end gets its factor, though no count shows it yet
_USUAL_ILL_DAYS = 3


def declare(signals: Sequence[Signal]) -> list[Parameter]:
    first, alone = signals[0], len(signals) == 1
    settings, kind = first.settings, first.kind
    delayed = [each for each in signals if each.kind.name != "prevalence"]
    ahead = {
        each: each.timeline.longer(_FORECAST_DAYS // each.timeline.interval) for each in signals
    }
    festive = {each: each.festive(ahead[each]).sum(axis=0) for each in signals}
    no_holiday = "no count lies at the year's end"
    floor = f"number of {kind.words} a day from other causes"
    if not kind.is_rare:
        floor = "number of sporadic cases a day" if alone and kind.is_count else "floor of a signal"
    return [
        _each(
            Parameter("ratio", f"size of a signal for each unit of the {kind.words}", None),
            signals[1:],
            "there is one signal",
            lambda each: f"lognormal(log {_rough_ratio(each, first):.1g}, 1.5)",
        ),
        _each(
            Parameter(
                "ratio_sd",
                "sd of a week's change in the log of a signal's ratio to the infections",
                "lognormal(log 0.06, 0.7)",
                may_equal_low=True,
            ),
            [each for each in signals if each.wanders],
            "there is one signal",
        ),
        # For counts alone, wide enough to hold those that are no noisier than Poisson.
        _each(
            dispersion(),
            signals,
            "",
            lambda _: (
                "lognormal(log 50, 3)" if alone and kind.is_count else "lognormal(log 100, 1.5)"
            ),
        ),
        _each(
            Parameter("background", floor, None, may_equal_low=True, typical=0),
            signals,
            "",
            lambda each: f"uniform(0, {_highest_floor(each):.6g})" if each.kind.has_floor else 0,
        ),
        Parameter(
            "ill_days",
            "mean time that a case is counted as ill",
            f"lognormal(log {_USUAL_ILL_DAYS}, 0.4)",
            unused=f"observe is {', '.join(settings.observe)}" * (len(delayed) == len(signals)),
        ),
        _each(
            Parameter(
                "delay_days", "mean time from onset to being counted", None, may_equal_low=True
            ),
            delayed,
            "observe is prevalence",
            _usual_delay,
        ),
        _each(
            Parameter("delay_sd", "sd of that delay", None, may_equal_low=not alone),
            delayed,
            "observe is prevalence",
            # With several, 0 keeps the kind's usual proportion to the mean.
            lambda each: (
                each.kind.delay_sd or None if alone else each.kind.delay_sd * each.is_first
            ),
        ),
        Parameter(
            "weekday",
            "factor on the counts of a day of the week",
            tuple(0 if closed else "exponential(1)" for s in signals for closed in _closed_days(s)),
            may_equal_low=True,
            typical=1,
            labels=tuple(name[8:-1] for each in signals for name in each.weekdays),
            unused="" if settings.weekday else "--weekday is off",
        ),
        *lateness.declare({each.label: each.lateness for each in signals}),
        _each(
            Parameter(
                "year_end",
                "factor on reports from the eve of the year-end holiday to New Year's Day",
                lateness.YEAR_END_PRIOR,
                typical=1,
                is_nuisance=True,
            ),
            [each for each in signals if festive[each].any()],
            no_holiday,
        ),
        share_or_zero(
            "new_year",
            "share of the log of year_end that is left in the five days after",
            is_nuisance=True,
            unused="" if any(each[1] for each in festive.values()) else no_holiday,
        ),
    ]


def _each(
    parameter: Parameter,
    signals: Sequence[Signal],
    otherwise: str,
    default_of: Callable[[Signal], Any] | None = None,
) -> Parameter:
    """For each of `signals`. `otherwise` is why there may be none."""
    defaults: tuple[Any, ...] = tuple(map(default_of or (lambda _: parameter.default), signals))
    return replace(
        parameter,
        default=defaults[0] if len(defaults) == 1 else defaults,
        labels=tuple(each.label for each in signals if each.label),
        unused="" if signals else otherwise,
    )


def _usual_delay(signal: Signal) -> Any:
    """The first signal's anchors the timing, so the others' can be estimated."""
    days = signal.kind.delay_days
    if days and not signal.is_first:
        return f"lognormal(log {days}, 0.4)"
    return days if days or signal.label else None


def usual_size(signal: Signal) -> float:
    """Its value for a day, for each infection on that day, if nothing else is known."""
    people = signal.settings.population or 1e6
    return signal.kind.size / (1 if signal.kind.is_count else 0.01 * people)


def _rough_ratio(signal: Signal, first: Signal) -> float:
    """It only centres a wide prior, whatever the signals' units."""
    days = [each.daily for each in (signal, first)]
    begin, end = max(each.index[0] for each in days), min(each.index[-1] for each in days)
    sizes = []
    for each, daily in zip((signal, first), days, strict=True):
        above = daily.loc[begin:end].mean() - each.kind.has_floor * daily.quantile(0.1)
        sizes.append(above / (_USUAL_ILL_DAYS if each.kind.name == "prevalence" else 1))
    if not (sizes[0] > 0 and sizes[1] > 0):
        return usual_size(signal) / usual_size(first)
    return sizes[0] / sizes[1] * first.settings.completeness


def _highest_floor(signal: Signal) -> float:
    """A day: about twice the deaths from all causes, or else twice the table's own mean."""
    people, mean = signal.settings.population, signal.daily.mean()
    if not signal.kind.is_count:
        return 2 * mean
    return people / 20_000 if people else max(2 * mean, 1)


def _closed_days(signal: Signal) -> list[bool]:
    """The days of the week on which nothing is ever reported, though plenty is on the others."""
    if not (signal.weekdays and signal.kind.is_count):
        return [False] * len(signal.weekdays)
    counts = signal.table["cases"].astype(float)
    days = counts.groupby(signal.timeline.weekdays).agg(["sum", "count"])
    closed = (days["sum"] == 0) & (days["count"] * counts.mean() >= _EXPECTED_ON_A_CLOSED_DAY)
    return list(closed.reindex(range(7), fill_value=False))


def bring_weekdays_to_a_mean_of_1(
    values: pd.DataFrame, given: frozenset[str], names: Sequence[str]
) -> None:
    """Those that were not set share what the others leave."""
    rest = [name for name in names if name not in given]
    spare = 7 - values[[name for name in names if name in given]].sum(axis=1)
    check_weekdays(7 - spare.min(), free=bool(rest))
    values[rest] = values[rest].mul(spare / values[rest].sum(axis=1), axis=0)


def check_weekdays(total: float, free: bool) -> None:
    """`total` is that of the factors that were given, and `free` whether others remain."""
    if total >= 7 if free else abs(total - 7) > 0.05:
        raise InputError(
            f"The weekday factors that were given add up to {total:.3g}, and all seven must have "
            "a mean of 1. Change them, or leave some to follow from the rest."
        )
