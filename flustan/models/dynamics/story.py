"""Transmission that changes, in words, findings and figures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from flustan.messages.findings import Finding
from flustan.models.dynamics.spans import Span, effect_labels, windows
from flustan.models.interface import Design
from flustan.models.solving import Array
from flustan.report.content import Figure
from flustan.report.wording import bounded, estimate, listed, number, percent
from flustan.results.records import Fit
from flustan.results.summaries import series_rows

MEANINGS = {
    "Rt_peak": "the highest Rt on a fitted day",
    "Rt_last": "Rt on the last fitted day",
}
_TOLD_WITHIN = 2  # how many times its lower end the upper end of an interval may be
_AS_FITTED = "as fitted"


def remedy(design: Design) -> str:
    """The flags to add to a fit that misses its data."""
    settings = design.settings
    if not settings.drift:
        dated = "another" if settings.intervention else "a known"
        return (
            f"If transmission changed, add --intervention DATE for {dated} date, or else --drift."
        )
    if settings.drift_days > 3:
        return (
            "If transmission changed abruptly, add --intervention DATE, or bring the knots closer "
            f"with --drift-days {settings.drift_days // 2}."
        )
    return "If transmission changed abruptly, add --intervention DATE."


def about_the_turn(
    design: Design, fit: Fit, spans: Sequence[Span], still_rising: bool, aside: str = ""
) -> str:
    """The clause for any sentence with a number infected that comes from the turn of a curve."""
    if not design.settings.changing:
        caused = "slows or turns the curve" if still_rising else "caused the turn in the curve"
        return (
            f"which assumes that immunity alone {caused}{aside} (--drift and --intervention "
            "allow for other causes)"
        )
    if _turn_is_open(fit, spans):
        return "and the data cannot tell where in that range: immunity and behaviour look alike"
    return "if transmission changed only as this fit allows"


def _turn_is_open(fit: Fit, spans: Sequence[Span]) -> bool:
    rates = fit.draws[[span.variable("attack_rate_total") for span in spans]]
    return bool((rates.quantile(0.975) > _TOLD_WITHIN * rates.quantile(0.025)).any())


def turn_findings(design: Design, fit: Fit, spans: Sequence[Span], what: str) -> Iterator[Finding]:
    """`what` names the estimates that the turn of the curve decides."""
    if not design.settings.changing:
        yield Finding(
            "note",
            "turn_taken_as_immunity",
            "The model can slow an epidemic only by running short of susceptible people. If "
            f"measures, behaviour or the season did so instead, {what} can be wrong many times "
            "over, and these data cannot show it.",
            remedy(design),
        )
    elif _turn_is_open(fit, spans):
        yield Finding(
            "note",
            "turn_not_told",
            "The data cannot tell how much of the fall in Rt was immunity, and how much a change "
            f"in transmission. So {what} lean on the priors. Rt does not.",
            "Report the whole range, or narrow it with a prior from a serosurvey.",
        )


def Rt_sentences(fit: Fit, span: Span) -> list[str]:
    """The span's `group` is a virus, if there are several."""
    summary, place = fit.summary, f" with {span.group}" if span.group else ""
    Rt = fit.series[fit.series["series"] == "Rt"]
    Rt = Rt[Rt["group"].str.startswith(f"{span.group}," if span.group else "")]
    Rt = Rt[Rt["day"] >= span.number + span.first_seen]
    highest = int(Rt["day"].iloc[Rt["median"].argmax()]) - span.number
    chance = bounded(fit.draws[span.variable("growing")].mean())
    return [
        f"At its highest, around {span.in_words(highest)}, each infection{place} caused "
        f"{estimate(summary, span.variable('Rt_peak'))} more: this is Rt_peak.",
        f"On {span.in_words(span.days - 1)} each infection{place} caused "
        f"{estimate(summary, span.variable('Rt_last'))} more: this is Rt_last. The chance that the "
        f"epidemic was then growing is {chance}.",
    ]


def intervention_sentences(
    design: Design, fit: Fit, spans: Sequence[Span], counted: str
) -> Iterator[str]:
    """`counted` names what the series `counterfactual` counts."""
    totals = fit.series[fit.series["series"] == "counterfactual_total"].groupby("group").last()

    def total(group: str) -> str:
        low, middle, high = (
            number(round(x)) for x in totals.loc[group, ["q2.5", "median", "q97.5"]]
        )
        return f"{middle} (95% interval {low} to {high})"

    for place, label in enumerate(effect_labels(design.settings)):
        each = ((span, *windows(design.settings, span)[place]) for span in spans)
        span, first, last = next(own for own in each if 0 <= own[1] < own[0].days)
        until = f" to {span.in_words(last)}" if ".." in design.settings.intervention[place] else ""
        low, middle, high = fit.draws[f"effect[{label}]"].quantile([0.025, 0.5, 0.975])
        change = (
            f"a fall of {percent(1 - middle)}" if middle < 1 else f"a rise of {percent(middle - 1)}"
        )
        without = (
            ""
            if totals.empty
            else (
                f" With that the fit has {total(_group(span))} {counted}"
                + f" in {span.group}" * bool(span.group)
                + f", and without it {total(_group(span, label))}, all else being equal."
            )
        )
        yield (
            f"From {span.in_words(first)}{until}, transmission was multiplied by "
            f"{estimate(fit.summary, f'effect[{label}]')}: {change}"
            + ", though the data leave open that there was none" * bool(low < 1 < high)
            + f".{without}"
        )


def _group(span: Span, without: str = "") -> str:
    return ",".join(filter(None, [span.group, f"without {without}" if without else _AS_FITTED]))


def counterfactual_rows(
    span: Span, days: np.ndarray, fitted: Array, without: Mapping[str, Array]
) -> Iterator[pd.DataFrame]:
    """Each curve is (draw, interval), and `days` are the intervals' last."""
    for label, draws in ({"": fitted, **without} if without else {}).items():
        for name, values in (("counterfactual", draws), ("counterfactual_total", draws.cumsum(1))):
            yield series_rows(name, values, *span.axis(days), group=_group(span, label))


def counterfactual_figures(fit: Fit, unit: str) -> list[Figure]:
    from flustan.report.curves import curve_panels

    rows = fit.series[fit.series["series"] == "counterfactual"]
    if rows.empty:
        return []
    place, _, curve = (rows["group"].str.rpartition(",")[part] for part in range(3))
    rows = rows.assign(place=place.replace("", "With and without"), curve=curve)
    caption = (
        "The fitted mean, and the same draws with an intervention taken away, with 50% and 95% "
        "intervals. Whatever else changed on its date is put down to it too."
    )
    return [
        Figure(
            "interventions",
            caption,
            lambda: curve_panels(rows, unit, "place", 2, "curve"),
            1.4 + 2.2 * -(-place.nunique() // 2),
        )
    ]


def periods(design: Design, span: Span) -> list[tuple[int, int]]:
    """Of the interventions within the span, by their first and last `day` in series.csv."""
    return [
        (max(first, 0) + span.number, min(last, span.days - 1) + span.number)
        for first, last in windows(design.settings, span)
        if first < span.days and last >= 0
    ]


def methods(design: Design) -> str:
    settings, imports = design.settings, design.parameters.get("import_rate")
    named = listed([each.replace("..", " to ") for each in settings.intervention] or [""])
    sentences = [
        "Log transmission followed a random walk (after Dureau et al. 2013), with Student's t "
        f"steps between knots {settings.drift_days} days apart." * settings.drift,
        f"Each intervention ({named}) multiplied transmission by its own factor." * bool(named),
        "Infections from outside added a constant hazard."
        * (imports is not None and imports.priors[0].high > 0),
    ]
    return " ".join(filter(None, sentences))
