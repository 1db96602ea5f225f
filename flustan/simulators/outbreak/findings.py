"""What a reader should know before trusting simulated outbreaks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from flustan.messages.findings import Finding
from flustan.report.wording import listed, number, percent
from flustan.results.records import Fit
from flustan.simulators.outbreak import seeding
from flustan.simulators.outbreak.comparison import Future
from flustan.simulators.scenarios import Period

_STILL_GOING = 0.01  # the share of all infections that fall in the last week
_SOME = 0.1  # of the runs


def of_chance(results: Mapping[str, Any], days: int) -> Iterator[Finding]:
    if results["undecided"] > 0.05:
        yield Finding(
            "caution",
            "undecided",
            f"After {days} days, {results['undecided']:.0%} of runs had neither died out nor taken "
            "off, so the chance of early extinction may be up to that much higher.",
            "Run longer with --days.",
        )
    elif results["still_going"] > 0.05:
        yield Finding(
            "note",
            "still_going",
            f"{results['still_going']:.0%} of runs were still going after {days} days, so their "
            "totals and waves are not final.",
            "Run longer with --days.",
        )


def of_chain(arrivals: np.ndarray, first_day: int, transmitting: float) -> Iterator[Finding]:
    late = arrivals[arrivals >= 0]
    if len(late) > 0.05 * len(arrivals):
        yield Finding(
            "note",
            "late_start",
            f"In {len(late) / len(arrivals):.0%} of runs nobody was infectious on the first "
            "day, since the fit has less than one such person then. They began with one person "
            f"later, around day {first_day + np.median(late):.0f}. One person's chain often dies "
            "out; the data are of one that did not.",
            "Compare the data with the runs that took off.",
        )
    if transmitting < 0.5:
        yield Finding(
            "caution",
            "few_transmit",
            f"Only the {percent(transmitting)} of infections that become known cases transmit in "
            "these runs, each for several others. That exaggerates the part of chance.",
            "Unless silent infections really do not transmit, use --set transmitters=all.",
        )


def of_futures(
    futures: Sequence[Future],
    period: Period,
    run: Fit | None,
    drifts: bool,
    past: seeding.Past | None,
) -> Iterator[Finding]:
    yield from _unfinished(futures, period, drifts)
    yield from _died_out(futures, period, run is not None, past)
    if run:
        yield from _of_the_fit(run, period, drifts, len(futures) > 1)
    for future in futures:
        yield from _of_one(future)
    if any(each.scenario.document.keys() & {"measures", "vaccination"} for each in futures):
        yield Finding(
            "note",
            "assumptions",
            "The intervals take each scenario's reductions and efficacies as known.",
            "Add scenarios with weaker and stronger ones to see how much they matter.",
        )
    if len(futures) == 1 and futures[0].scenario.first_change is not None:
        yield Finding(
            "note",
            "nothing_to_compare",
            "With one scenario, there is no other to say what it averts.",
            "Put --scenario outbreak-as-fitted before it.",
        )


def _unfinished(futures: Sequence[Future], period: Period, drifts: bool) -> Iterator[Finding]:
    largest, names = np.max([each.runs["infections"] for each in futures], axis=0), []
    for future in futures:
        daily = future.daily["infections"]
        last, before = daily[:, -7:].sum(axis=1), daily[:, -14:-7].sum(axis=1)
        rising = last - before > 3 * np.sqrt(last + before)
        going = (rising | (last > _STILL_GOING * largest)) & (future.runs["ended"] == 0)
        if going.mean() > _SOME:
            names.append(f"{percent(going.mean())} of the runs of {future.scenario.name!r}")
    if names:
        compared = len(futures) > 1
        yield Finding(
            # A walk can always start another wave, so no length would see such runs out.
            "caution" if compared and not drifts else "note",
            "unfinished",
            f"On {period.in_words(period.days - 1)} the outbreak is still going in {listed(names)}"
            ", so the totals are not final"
            + (", and cases that seem averted may only be delayed." if compared else "."),
            "Quote the figures with that date." if drifts else "Run longer with --days.",
        )


def _died_out(
    futures: Sequence[Future], period: Period, fitted: bool, past: seeding.Past | None
) -> Iterator[Finding]:
    share = np.all([each.died_out for each in futures], axis=0).mean()
    if share < 0.025:
        return
    message = (
        f"In {percent(share)} of runs the outbreak died out early by chance, whatever was done. "
        "They count in every figure but the peak's day"
    )
    changes = [each.scenario.first_change for each in futures]
    first = min((day for day in changes if day is not None), default=0)
    if not fitted or (past and first <= 0):
        yield Finding("note", "died_out", f"{message}.", "That is likely while few are infected.")
        return
    yield Finding(
        "caution" if share > _SOME else "note",
        "died_out",
        f"{message}, though the data are of one that did not.",
        "Start from the fitted state on a later day, such as "
        f"--start-at {period.moment(first) if first > 0 else 'end'}.",
    )


def _of_the_fit(run: Fit, period: Period, drifts: bool, compared: bool) -> Iterator[Finding]:
    if any(each.code == "turn_taken_as_immunity" for each in run.findings):
        turned = "Rt_last" in run.draws and run.draws["Rt_last"].median() < 1
        known = {"susceptible", "symptomatic"} <= run.study["fixed"].keys()
        yield Finding(
            "caution" if compared and turned and not known else "note",
            "turn_taken_as_immunity",
            "The fit puts any slowing of the curve down to immunity. If behaviour or the season "
            "slowed it, more people are left to infect, and these ranges do not show that.",
            "Fit with --drift or --intervention DATE, and the ranges will allow for both.",
        )
    last = run.series["day"].max()
    if compared and run.study.get("drift") and period.first <= last:
        yield Finding(
            "note",
            "drift_keeps_its_dates",
            "The fitted drift keeps its dates in every scenario. People relax when they did, even "
            "if the outbreak now comes later, so a measure can add cases.",
            "Read the differences as those with behaviour otherwise unchanged.",
        )
    if drifts and period.first + period.days - 1 > last + 7:
        yield Finding(
            "note",
            "walk_goes_on",
            "After the data, transmission goes on drifting as it did, by chance. That widens the "
            "ranges with every week.",
            "To hold it at its last fitted level, give --start-at end with --set drift_sd=0.",
        )


def _of_one(future: Future) -> Iterator[Finding]:
    scenario = future.scenario
    if "triggered_day" in future.runs:
        never = future.runs["triggered_day"].isna()[~future.died_out].mean()
        if never > _SOME:
            yield Finding(
                "note",
                "never_triggered",
                f"In {percent(never)} of the runs of {scenario.name!r}, prevalence never reached "
                "the level that sets off a measure.",
                "'prevalence' is the share of all people who are infectious at once: 0.01 for 1%.",
            )
    if scenario.doses_unused > 0.001 * scenario.vaccinated:
        yield Finding(
            "note",
            "doses_unused",
            f"In {scenario.name!r}, everyone is vaccinated, and {number(scenario.doses_unused)} "
            "doses are left over.",
            "To stop sooner, give the campaign 'days' or a 'coverage'.",
        )
