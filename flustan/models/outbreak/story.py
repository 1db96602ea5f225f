"""An outbreak fit in words and figures."""

from flustan.models.interface import Design
from flustan.models.outbreak.cases import timeline_of
from flustan.models.outbreak.findings import inferred_from_the_turn, leaning_on_priors, still_rising
from flustan.report.content import Figure, Section, Story
from flustan.report.wording import estimate, if_immunity_turned_it, per_hundred, percent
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


def headlines(design: Design, fit: Fit) -> list[str]:
    summary, timeline = fit.summary, timeline_of(design.tables["cases"])
    sentences = [f"At the start, each infection caused {estimate(summary, 'Re')} more: this is Re."]
    if (fit.draws["Re"] > 1).mean() > 0.975:
        sentences[0] += f" Cases doubled every {estimate(summary, 'doubling_days', unit='days')}."
    caveat = " These lean on the priors: one wave cannot tell them apart."
    from_the_turn = inferred_from_the_turn(design)
    assumption = f", {if_immunity_turned_it(still_rising(design, fit))}"
    sentences.append(
        f"R0 was {estimate(summary, 'R0')}. Of the population, "
        f"{estimate(summary, 'susceptible', percent)} were susceptible, and of infections, "
        f"{estimate(summary, 'symptomatic', percent)} became known cases"
        + assumption * (from_the_turn == "susceptible")
        + "."
        + (caveat if leaning_on_priors(design) else "")
    )
    if design.settings.waning:
        sentences.append(
            f"Protection lasted in {estimate(summary, 'protected', percent)} of the recovered. "
            f"The rest lost it after {estimate(summary, 'waning_days', unit='days')}."
        )
    sentences.append(f"The serial interval was {estimate(summary, 'serial_days', unit='days')}.")
    peak = (
        "Cases may not have peaked yet."
        if still_rising(design, fit)
        else f"New cases peaked around {timeline.in_words(fit.draws['peak_day'].median())}."
    )
    infections = estimate(summary, "attack_rate_total", per_hundred)
    sentences.append(
        f"{peak} In the fitted period there were {infections} infections for every 100 people"
        + ", repeats included" * design.settings.waning
        + assumption * (from_the_turn == "symptomatic")
        + "."
    )
    return sentences


def story(design: Design, fit: Fit) -> Story:
    from flustan.report.curves import Rt_figure, curve_panels, curve_plot

    settings = design.settings
    weekly = timeline_of(design.tables["cases"]).interval == 7
    unit = "New cases a week" if weekly else "New cases a day"
    if settings.observe == "prevalence":
        unit = "People ill"
    shown = dict(list(_COMPARTMENT_NAMES.items())[: 8 if settings.waning else 6])
    states = fit.series[fit.series["series"].isin(list(shown))].replace({"series": shown})
    cases = Figure(
        "cases",
        "The data (points), with the median and the 50% and 95% intervals of what the fitted model "
        "would record. About 19 points in 20 should lie in the outer band, in no pattern.",
        lambda: curve_plot(fit.series[fit.series["series"] == "cases"], unit),
    )
    Rt = Rt_figure(fit.series, "Infections rise while it is above 1.")
    compartments = Figure(
        "compartments",
        "People in each state at the start of each day, with 50% and 95% intervals.",
        lambda: curve_panels(states, "People", "series", 3),
        5.0 if settings.waning else 3.6,
    )
    return Story(
        predictions=[cases],
        sections=[Section("The course of the outbreak", [Rt, compartments])],
        methods=_methods(design),
        key_variables=["Re", "R0", "susceptible", "symptomatic", "serial_days"],
        meanings={
            "Re": "R0 times susceptible",
            "growth_rate": "a day, at the start",
            "attack_rate_total": "infections a head in the fitted period",
            "peak_day": "the day with most onsets, numbered as in series.csv",
        },
    )


def _methods(design: Design) -> str:
    settings, table = design.settings, design.tables["cases"]
    timeline = timeline_of(table)
    counted = "people ill" if settings.observe == "prevalence" else "new cases"
    sentences = [
        "We fitted the compartmental model of Mathews et al. (2007) to "
        f"{table['cases'].count()} {'daily' if timeline.interval == 1 else 'weekly'} counts of "
        f"{counted}, from {timeline.in_words(timeline.days[0])} to "
        f"{timeline.in_words(timeline.days[-1])}, in a closed population of "
        f"{settings.population:,}. The model has a two-stage latent period, symptomatic and silent "
        "infection, and a share immune at the start.",
        "Protection fades in two stages, except in a share in whom it lasts."
        if settings.waning
        else "Protection does not fade.",
        "Each case is ill for a two-stage Erlang time." if settings.observe == "prevalence" else "",
        "Counts were negative binomial around the model's mean"
        + (
            f", with {percent(settings.completeness)} recorded."
            if settings.completeness < 1
            else "."
        ),
    ]
    return " ".join(filter(None, sentences))
