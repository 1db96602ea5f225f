"""An outbreak fit in words and figures."""

from collections.abc import Iterator

from flustan.models.dynamics import story as dynamics
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.outbreak import signal_story
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.curve import has_curve
from flustan.models.outbreak.equations import earliest_peak
from flustan.models.outbreak.findings import (
    infections_are_pinned,
    inferred_from_the_turn,
    leaning_on_priors,
    still_rising,
    unseen_from,
)
from flustan.report.content import Figure, Section, Story
from flustan.report.wording import estimate, per_hundred, percent
from flustan.results.records import Fit

_COMPARTMENT_NAMES = {
    "S": "Susceptible (S)",
    "E1": "Latent, early (E1)",
    "E2": "Latent, late (E2)",
    "I": "Infectious, known (I)",
    "A": "Infectious, silent (A)",
    "R": "Immune (R)",
    "T": "Losing protection (T)",
    "L": "Lastingly protected (L)",
}


def _counted(design: Design, otherwise: str = "cases") -> str:
    return design.settings.first.words if design.settings.first.is_rare else otherwise


def headlines(design: Design, fit: Fit) -> list[str]:
    settings, summary, span = design.settings, fit.summary, counting_of(design).span
    sentences = [*_about_transmission(design, fit), *signal_story.sentences(design, fit)]
    peak_day = round(fit.draws["peak_day"].median()) - span.number
    if still_rising(design, fit):
        sentences.append("Cases may not have peaked yet.")
    elif peak_day <= earliest_peak(span, fit.draws):
        sentences.append("New cases were already falling when the data begin.")
    else:
        sentences.append(f"New cases peaked around {span.in_words(peak_day)}.")
    if settings.population:
        sentences += _about_the_people(design, fit)
    if settings.waning:
        sentences.append(
            f"Protection lasted in {estimate(summary, 'protected', percent)} of the recovered. "
            f"The rest lost it after {estimate(summary, 'waning_days', unit='days')}."
        )
    return [*sentences, f"The serial interval was {estimate(summary, 'serial_days', unit='days')}."]


def _about_the_people(design: Design, fit: Fit) -> Iterator[str]:
    settings, summary, span = design.settings, fit.summary, counting_of(design).span
    pinned, from_the_turn = infections_are_pinned(design, fit), inferred_from_the_turn(design)
    assumption = f", {dynamics.about_the_turn(design, fit, [span], still_rising(design, fit))}"
    unit = "infections for every 100 people" + ", repeats included" * settings.waning
    if pinned:
        infections = estimate(summary, "attack_rate_total", per_hundred)
        own = assumption * (from_the_turn == "symptomatic" and not settings.drift)
        yield f"In the fitted period there were {infections} {unit}{own}."
    else:
        low, high = map(per_hundred, _infections_allowed(design, fit))
        why = ": immunity and changed behaviour look alike" if settings.changing else assumption
        yield (
            f"The data cannot tell how many were infected. The fit allows {low} to {high} "
            f"{unit}{why}."
        )
    if pinned or not settings.drift:
        data = "a curve" if settings.changing else "one wave"
        caveat = f" These lean on the priors: {data} cannot tell them apart."
        yield (
            f"R0 was {estimate(summary, 'R0')}. Of the population, "
            f"{estimate(summary, 'susceptible', percent)} were susceptible, and of infections, "
            f"{estimate(summary, 'symptomatic', percent)} became {_counted(design, 'known cases')}"
            + assumption * (from_the_turn == "susceptible")
            + "."
            + (caveat if leaning_on_priors(design) else "")
        )


def _infections_allowed(design: Design, fit: Fit) -> tuple[float, float]:
    """A head. A walk is charged for a turn that immunity gives for nothing, so the posterior leans
    to many infected. The range therefore goes down to the highest plausible share counted."""
    rate, counted = fit.draws["attack_rate_total"], design.parameters["symptomatic"].priors[0]
    low, high = rate.quantile([0.025, 0.975])
    fewest = (rate * fit.draws["symptomatic"]).median() / counted.quantile(0.975)
    return float(min(low, fewest) if design.settings.drift else low), float(high)


def _about_transmission(design: Design, fit: Fit) -> Iterator[str]:
    settings, summary, span = design.settings, fit.summary, counting_of(design).span
    if not settings.drift:  # or else Re is that of a day before the data
        first = f"At the start, each infection caused {estimate(summary, 'Re')} more: this is Re."
        if (fit.draws["Re"] > 1).mean() > 0.975:
            first += f" Cases doubled every {estimate(summary, 'doubling_days', unit='days')}."
        yield first
    if (
        settings.changing
        or counting_of(design).signal.lateness.is_known
        or lateness.leans_on_delay(design, fit)
    ):
        highest, last = dynamics.Rt_sentences(fit, span)
        if settings.changing and (unseen := unseen_from(design, fit)) is not None:
            last += (
                f" From {span.in_words(unseen)}, Rt is mostly prior: most of those infected since "
                "are not yet in the data."
            )
        yield from [last, highest][: 1 + settings.drift]
    counted = "days of illness" if settings.first.name == "prevalence" else _counted(design)
    yield from dynamics.intervention_sentences(design, fit, [span], counted)


def story(design: Design, fit: Fit) -> Story:
    from flustan.report.curves import Rt_figure, curve_panels

    settings, span = design.settings, counting_of(design).span
    shown = dict(list(_COMPARTMENT_NAMES.items())[: 8 if settings.waning else 6])
    states = fit.series[fit.series["series"].isin(list(shown))].replace({"series": shown})
    unseen = unseen_from(design, fit) if settings.drift else None
    Rt = Rt_figure(
        fit.series,
        "Infections rise while it is above 1.",
        dynamics.periods(design, span),
        [] if unseen is None else [(span.number + unseen, span.number + span.days - 1)],
    )
    compartments = Figure(
        "compartments",
        "People in each state at the start of each day, with 50% and 95% intervals.",
        lambda: curve_panels(states, "People", "series", 3),
        5.0 if settings.waning else 3.6,
    )
    unit = signal_story.unit_of(counting_of(design).signal)
    course = [Rt, *signal_story.alone_figures(fit), *dynamics.counterfactual_figures(fit, unit)]
    if len(states):
        course.append(compartments)
    return Story(
        predictions=signal_story.figures(design, fit),
        sections=[Section("The course of the outbreak", course)],
        methods=_methods(design, fit),
        key_variables=[
            *(["Rt_last", "drift_sd"] if settings.drift else ["Re", "R0"]),
            *(design.parameters["effect"].elements[:2] if settings.intervention else []),
            *(["susceptible", "symptomatic"] if settings.population else []),
            "serial_days",
        ],
        meanings={
            **dynamics.MEANINGS,
            "Re": "R0 times susceptible" if settings.population else "Rt at the start",
            "growth_rate": "a day, at the start",
            "attack_rate_total": "infections a head in the fitted period",
            "peak_day": "the day with most onsets, numbered as in series.csv",
        },
    )


def _methods(design: Design, fit: Fit) -> str:
    settings, span = design.settings, counting_of(design).span
    sentences = [
        "We fitted the compartmental model of Mathews et al. (2007) to "
        f"{signal_story.data_in_words(design)}, from "
        f"{span.in_words(span.day_of(settings.start))} to "
        f"{span.in_words(span.days - 1)}.",
        f"The population of {settings.population:,} was closed. The model has a two-stage latent "
        "period, symptomatic and silent infection, and a share immune at the start."
        if settings.population
        else "The model has a two-stage latent period. With no population given, susceptible "
        "people were not used up, and any fall in Rt counts as one in transmission.",
        "Protection fades in two stages, except in a share in whom it lasts."
        if settings.waning
        else "Protection does not fade.",
        "Each case is ill for a two-stage Erlang time." * ("prevalence" in settings.observe),
        dynamics.methods(design),
        "We sampled the log of infections as a quadratic spline, and derived the other states and "
        "the transmission from it." * has_curve(fit.draws),
        *signal_story.methods(design),
    ]
    return " ".join(filter(None, sentences))
