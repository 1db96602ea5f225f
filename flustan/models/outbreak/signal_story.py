"""An outbreak's signals in words and figures."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.lateness import year_end
from flustan.models.outbreak import alone
from flustan.models.outbreak.counting import countings_of, prior_of
from flustan.models.outbreak.ratio_walks import APART
from flustan.models.outbreak.signals import Signal, signals_of
from flustan.report.content import Figure
from flustan.report.wording import estimate, listed, number, percent
from flustan.results.records import Fit

_HOLLOW = " Hollow points may be incomplete, and the bands there are of what is reported so far."
_FAMILIES = {
    "counts": "Counts were negative binomial around the model's mean",
    "levels": "Shares and concentrations were log normal, and censored at any limit of detection",
    "positives": "Positive tests were beta-binomial, with odds that follow the infections",
}


def _words(signal: Signal) -> str:
    return "new cases" if signal.kind.name == "incidence" else signal.kind.words


def unit_of(signal: Signal) -> str:
    kind, words = signal.kind, _words(signal)
    if not kind.is_count or kind.name == "prevalence":
        return words.capitalize()
    return f"{words.capitalize()} a {'week' if signal.timeline.interval == 7 else 'day'}"


def sentences(design: Design, fit: Fit) -> Iterator[str]:
    first, *others = signals = signals_of(design.settings, design.tables)
    for signal in signals:
        of = f" of {signal.kind.words}" * bool(others)
        coming = fit.series.query("series == 'nowcast'")
        coming = coming[coming["group"] == (signal.label or "all")]
        leans = lateness.leans_on_delay(design, fit, signal.variable("late_days"))
        if len(coming) and (signal.lateness.is_known or leans):
            yield lateness.sentence(coming, f"The count{of}")
        if signal.weekdays:
            medians = fit.draws[signal.weekdays].median()
            days = [f"{name[8:-1].split(',')[-1]} {number(x)}" for name, x in medians.items()]
            yield f"Against their week's mean, the days' counts{of} were: {listed(days)}."
    for signal in (each for each in others if each.kind.is_count):
        words = "cases of illness" if signal.kind.name == "prevalence" else signal.kind.words
        ratio = estimate(fit.summary, signal.variable("ratio"))
        yield f"There were {ratio} {words} per {first.kind.one}."


def figures(design: Design, fit: Fit) -> list[Figure]:
    from flustan.report.curves import curve_plot, nowcast_figures, with_open

    signals, series, found = signals_of(design.settings, design.tables), fit.series, []
    coming = series[series["series"] == "nowcast"]
    data = series.assign(group=series["series"]) if len(signals) > 1 else series
    data = with_open(data[data["series"].isin([each.series for each in signals])], coming)
    caption = (
        "The data (points), with the median and the 50% and 95% intervals of what the fitted model "
        "would record. About 19 points in 20 should lie in the outer band, in no pattern."
        + " A count after a gap holds the gap's cases too."
        * (design.settings.absent == "carried")
    )
    for signal in signals:
        rows = data[data["series"] == signal.series]
        said = caption if signal.is_first else f"The same for the {signal.kind.words}."
        said += _HOLLOW * bool(rows["is_open"].any())
        plot = partial(curve_plot, rows, unit_of(signal))
        found.append(Figure(signal.series, said, plot, 2.6 if signal.label else 3.6))
    titles = {each.label or "all": unit_of(each) for each in signals}
    shown = [titles[group] for group in coming["group"].unique()]
    return found + nowcast_figures(data, coming, shown[0] if len(shown) == 1 else "Count", titles)


def alone_figures(fit: Fit) -> list[Figure]:

    from flustan.report.curves import curve_panels, dashed_at_one

    own, joint = (fit.series[fit.series["series"] == name] for name in (alone.SERIES, "Rt"))
    if own.empty:
        return []
    panels = own["group"].unique()
    together = (joint.assign(group=panel, source="All signals together") for panel in panels)
    rows = pd.concat([*together, own.assign(source="This signal alone")], ignore_index=True)
    rows = rows[rows["day"] >= own["day"].min()]
    caption = (
        "Rt from all the signals, and from each alone, with 50% and 95% intervals. Those alone are "
        "normal approximations, which take the joint fit's delays, floors and lateness."
    )

    def plot() -> object:
        return curve_panels(rows, "Rt", "group", 2, "source", free_y=False) + dashed_at_one()

    return [Figure("Rt-by-signal", caption, plot, 1.1 + 1.9 * -(-len(panels) // 2))]


def data_in_words(design: Design) -> str:
    def of(signal: Signal) -> str:
        kind, step = signal.kind, "daily" if signal.timeline.interval == 1 else "weekly"
        what = f"counts of {_words(signal)}" if kind.is_count else f"values of the {kind.words}"
        return f"{signal.table[kind.column].count()} {step} {what}"

    return listed(list(map(of, signals_of(design.settings, design.tables))))


def methods(design: Design) -> Iterator[str]:
    settings, countings = design.settings, countings_of(design)
    signals = [each.signal for each in countings]
    if any(each.delay_span for each in countings):
        seeded = countings[0].span.in_words(0)
        yield f"Counts followed onset after a gamma delay, and the epidemic was seeded on {seeded}."
    if wandering := [each.kind.words for each in signals if each.wanders]:
        yield (
            f"The log ratio to the infections of the {listed(wandering)} followed a random walk, "
            f"with knots {APART} days apart."
        )
    if settings.weekday:
        yield "Each day of the week multiplied counts by its own factor, with a mean of 1."
    if settings.absent == "carried":
        yield "A count after a gap held the cases of the gap too."
    for signal in (each for each in signals if len(each.lateness)):
        yield lateness.methods(signal.late, signal.kind.words if signal.label else "counts")
    if any(prior_of(design, each, "year_end") for each in signals):
        yield f"A factor acted on reports {year_end.in_words(settings.year_end)}."
    recorded = f", with {percent(settings.completeness)} recorded" * (settings.completeness < 1)
    for family in dict.fromkeys(each.kind.family for each in signals):
        yield f"{_FAMILIES[family]}{recorded * (family == 'counts')}."
