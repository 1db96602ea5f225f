"""What can go wrong in a seasonal fit. A place's own trouble is a note, if it spoils no other."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flustan.messages.findings import Finding
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.seasonal.layout import FEWEST_WEEKS, LONGEST_SILENCE, Layout, layout_of
from flustan.models.seasonal.predictions import SERIES
from flustan.models.seasonal.seasons import southern_lean
from flustan.results.records import Fit
from flustan.tables.texts import counted, listed

_ENOUGH_PAST = 0.75  # seasons
_LEAST_COVERAGE = 0.85  # of the 95% intervals for a week ahead
_LEAST_IN_A_PLACE = 0.75
_ENOUGH_TO_JUDGE = 20  # values
_SURPRISED = 0.5  # of the places, all on one side of their 95% intervals
_OPPOSITE = 0.7  # lean
_MOST_OF_A_YEAR = 40  # weeks
_SHOWN = 8


def findings(design: Design, fit: Fit) -> Iterator[Finding]:
    layout = layout_of(design.settings, design.tables)
    yield from _of_the_past(layout)
    yield from _of_places(layout)
    yield from _of_reports(layout)
    yield from lateness.findings(design, fit)
    yield from _of_the_fit(
        layout, fit.series[fit.series["series"] == SERIES].dropna(subset="observed")
    )


def _of_the_past(layout: Layout) -> Iterator[Finding]:
    past = layout.past_seasons
    if (usual := np.median(past[layout.live])) < _ENOUGH_PAST:
        yield Finding(
            "caution",
            "little_past",
            f"There is too little past to learn from: the data hold {usual:.0%} of a season before "
            "this one. How large a season usually is, and so when this one turns, is then a guess. "
            "In backtests some such forecasts lost to the last value, with intervals too narrow.",
            "Add an earlier season of the same series.",
        )
    elif new := layout.named(layout.live & (past < _ENOUGH_PAST / 2)):
        message = (
            f"{listed(new, _SHOWN)} joined late, with little of an earlier season. The size of a "
            "typical one there is taken from how it compares with the other places."
        )
        yield Finding("note", "joined_late", message, "")


def _of_places(layout: Layout) -> Iterator[Finding]:
    unfitted = layout.values.drop(columns=[*layout.places, layout.total], errors="ignore")
    few = unfitted.count() < FEWEST_WEEKS
    stale = layout.live & np.isnan(layout.counts[-1]) & ~layout.incomplete
    reasons = {
        "all_zero": (
            list(unfitted.columns[~few]),
            "no forecast for {}: every value is 0, which may mean no reports as well as no cases.",
        ),
        "few_weeks": (
            list(unfitted.columns[few]),
            f"no forecast for {{}}, with fewer than {FEWEST_WEEKS} weeks of values.",
        ),
        "stopped": (
            layout.named(~layout.live),
            f"no forecast for {{}}, with no report in the last {LONGEST_SILENCE} weeks of this "
            "season.",
        ),
        "behind": (
            layout.named(stale),
            "no value in the last week for {}. The forecast there starts from earlier weeks and "
            "the other places, and is wider for it.",
        ),
    }
    for code, (places, message) in reasons.items():
        if places:
            yield Finding("note", code, f"There is {message.format(listed(places, _SHOWN))}", "")
    people = layout.about["population"][layout.named(layout.live)]
    if people.notna().any() and len(lacking := people.index[people.isna()]):
        message = (
            f"There is no population for {listed(lacking, _SHOWN)}. The forecast needs none, but a "
            "hub's rate-change target does, and so does a total of rates."
        )
        yield Finding("note", "no_population", message, "Add it to the locations table.")
    values = layout.values[layout.places]
    lean = southern_lean(values)[values.count() >= _MOST_OF_A_YEAR]
    is_southern = not "05" <= layout.calendar.start < "11"
    if len(other := lean.index[(1 - lean if is_southern else lean) > _OPPOSITE]):
        yield Finding(
            "caution",
            "other_hemisphere",
            f"The season of {listed(other, _SHOWN)} comes at the other end of the year from the "
            "one fitted, so its forecast will turn at the wrong times.",
            "Fit those places apart, or move the season with --season-start.",
        )


def _of_reports(layout: Layout) -> Iterator[Finding]:
    if places := layout.named(layout.incomplete):
        everywhere = layout.incomplete[layout.live].mean() > 0.5
        yield Finding(
            "caution" if everywhere else "note",
            "incomplete_week",
            f"The week ending {layout.weeks[-1]:%Y-%m-%d} looks incomplete in "
            f"{listed(places, _SHOWN)}: it is far below both weeks before it. It is taken as "
            "unobserved there, so if the fall is real, the forecast is too high.",
            f"Check that week's reports. If they are incomplete, add {_excluding(layout)}."
            if everywhere
            else "Check that week's reports.",
        )
    if places := layout.named(layout.zeros_dropped.sum(axis=0) > 0):
        message = (
            f"{counted(int(layout.zeros_dropped.sum()), 'zero')} in {listed(places, _SHOWN)} stand "
            "next to large values, and are taken as weeks without a report."
        )
        yield Finding("note", "zeros_unreported", message, "")


def _excluding(layout: Layout) -> str:
    return "--exclude {0:%Y-%m-%d}..{0:%Y-%m-%d}".format(layout.weeks[-1])


def _of_the_fit(layout: Layout, rows: pd.DataFrame) -> Iterator[Finding]:
    # The bands of rates move in steps of a case's worth.
    half = rows["group"].map(dict(zip(layout.places, layout.worth / 2, strict=True)))
    low, high = rows["observed"] < rows["q2.5"] - half, rows["observed"] > rows["q97.5"] + half
    inside = ~(low | high)
    by_place = inside.groupby(rows["group"]).agg(["mean", "size"])
    poor = by_place.index[
        (by_place["mean"] < _LEAST_IN_A_PLACE) & (by_place["size"] >= _ENOUGH_TO_JUDGE)
    ]
    advice = "Look for weeks of broken reporting in the figure, and leave them out with --exclude."
    if len(inside) >= _ENOUGH_TO_JUDGE and inside.mean() < _LEAST_COVERAGE:
        message = (
            f"Only {inside.mean():.0%} of the values lie inside the 95% intervals that the weeks "
            "before gave them, so the forecast's intervals are too narrow."
        )
        yield Finding("caution", "coverage", message, advice)
    elif len(poor):
        message = (
            f"In {listed(poor, _SHOWN)}, over a quarter of the values lie outside the 95% "
            "intervals that the weeks before gave them, so the intervals there are too narrow."
        )
        yield Finding("caution", "place_coverage", message, advice)
    last = rows["date"] == layout.weeks[-1]
    if last.any() and low[last].mean() > _SURPRISED:
        yield Finding(
            "caution",
            "last_week_low",
            f"The week ending {layout.weeks[-1]:%Y-%m-%d} is far below what the weeks before "
            f"foretold, in {low[last].sum()} of {counted(int(last.sum()), 'place')}. It is taken "
            "as it stands, so if it is incomplete, the forecast is too low.",
            f"Check that week's reports. If they are incomplete, add {_excluding(layout)}.",
        )


def side_checks(design: Design) -> list[str]:
    """The priors only steady a fit to few data, so to stray from them is no fault."""
    return list(design.parameters)
