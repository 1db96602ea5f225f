"""Simulated outbreaks in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flustan.report.wording import chance, number, percent
from flustan.simulators.comparing import averts, is_unclear, large, share_averted, spread
from flustan.simulators.outbreak.comparison import Future
from flustan.simulators.scenarios import Period


def of_chance(results: Mapping[str, Any], runs: int, days: int) -> Iterator[str]:
    how = "binomial leaps" if results["method"] == "leaping" else "the exact method"
    yield f"{runs:,} outbreaks of {days:,} days were simulated by {how}."
    yield f"Chance of early extinction: {chance(results['early_extinction'], runs)}."
    yield f"Chance of a second wave: {chance(results['second_wave'], runs)}."
    low, middle, high = (number(round(x, 0)) for x in results["cases_if_it_takes_off"])
    if middle:
        yield f"Outbreaks that took off recorded {middle} cases (95% of them {low} to {high})."
    if np.isfinite(peaks := results["peak_day_if_it_takes_off"]).all():
        yield "Their cases peaked on day {1:.0f} (95% of them {0:.0f} to {2:.0f}).".format(*peaks)
    if "observed_total" in results:
        yield (
            f"The data sum to {results['observed_total']:,}. Chance of that many or more: "
            f"{chance(results['at_least_observed'], runs)}."
        )


def of_futures(
    futures: Sequence[Future], period: Period, counted: str, depleted: pd.Series | None
) -> Iterator[str]:
    """`depleted` is each run's share of the susceptible infected, if the fit leaves that open."""
    first, *others = futures
    yield (
        f"From {period.in_words(0)} to {period.in_words(period.days - 1)}, simulated scenario "
        f"{first.scenario.name!r} has {spread(first.runs['cases'], large, counted)} and "
        f"{spread(first.runs['infections'], large, 'infections')}. {_peak(first, period, counted)}"
    )
    for future in others:
        yield f"{_contrast(future, first, counted)} {_peak(future, period, counted)}"
    if depleted is not None and len(depleted) >= 30:
        yield _immunity_or_behaviour(futures, depleted, counted)


def _peak(future: Future, period: Period, counted: str) -> str:
    unit = "people ill" if "ill" in future.daily else f"{counted} a day"
    days, size = future.peak_day.dropna() - period.first, future.runs["peak_size"]
    text = f"Its highest count is {spread(size, large, unit)}"
    if len(days) and days.median() >= period.days - 2 > 0:
        text += ", and still rising at the end"
    elif len(days):
        text += f", on {spread(days, period.in_words)}"
    if (capacity := future.scenario.capacity) is not None:
        passed = future.runs["days_over_capacity"] > 0
        text += f". Chance of passing {capacity:,.10g}: {chance(passed.mean(), len(passed))}"
    return f"{text}."


def _contrast(future: Future, first: Future, counted: str) -> str:
    cases, infections = (first.runs[name] - future.runs[name] for name in ("cases", "infections"))
    subject = f"Against that, {future.scenario.name!r}"
    if not (cases.any() or infections.any()):
        return f"{subject} changes neither total in any run."
    one, other = averts(cases, counted), averts(infections, "infections")
    both = f"{one} and {other.removeprefix(one.split()[0] + ' ')}"
    if is_unclear(infections):
        return f"{subject} makes no clear difference: it {both}."
    fewer, more = (cases > 0).mean(), (cases < 0).mean()
    if min(fewer, more) > 0.025:
        return (
            f"{subject} could go either way, with fewer {counted} in {percent(fewer)} of runs and "
            f"more in {percent(more)}. In the median it {both}."
        )
    share = share_averted(future.runs["infections"], first.runs["infections"]).median()
    change = f"{percent(abs(share))} {'fewer' if share > 0 else 'more'}"
    return f"{subject} {both}" + (f", which is {change} infections." if abs(share) > 0 else ".")


def _immunity_or_behaviour(futures: Sequence[Future], depleted: pd.Series, counted: str) -> str:
    """For the scenario whose result depends most on it."""
    first, ranks = futures[0], depleted.rank(method="first", pct=True)
    results = {
        future.scenario.name: first.runs["cases"] - future.runs["cases"] for future in futures[1:]
    }
    thirds = {
        name: (values[ranks <= 1 / 3].median(), values[ranks > 2 / 3].median())
        for name, values in (results or {first.scenario.name: first.runs["cases"]}).items()
    }
    name, ends = max(thirds.items(), key=lambda each: np.ptp(each[1]))
    verbs = [("averts" if end >= 0 else "adds") if results else "has" for end in ends]
    least, most = (large(abs(end)) for end in ends)
    most = most if verbs[0] == verbs[1] else f"it {verbs[1]} {most}"
    return (
        "The fit cannot tell immunity from behaviour, and these ranges hold both. In the third of "
        f"runs where the outbreak has left least immunity, {name!r} {verbs[0]} {least} {counted}; "
        f"in the third where it has left most, {most}."
    )
