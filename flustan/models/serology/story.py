"""A serology fit in words and figures."""

import math
from collections.abc import Iterator

import pandas as pd

from flustan.models.dynamics import story as dynamics
from flustan.models.interface import Design
from flustan.models.serology.findings import may_be_no_epidemic, still_rising
from flustan.models.serology.survey import Survey, survey_of
from flustan.report.content import Figure, Section, Story
from flustan.report.wording import (
    estimate,
    listed,
    lowest_and_highest,
    number,
    per_hundred,
    percent,
)
from flustan.results.records import Fit

_VAGUE = 0.75  # a 95% interval's width against its prior's


def headlines(design: Design, fit: Fit) -> list[str]:
    settings, summary = design.settings, fit.summary
    survey = survey_of(settings, design.tables)
    span = survey.span
    sentences = [
        f"By {span.in_words(survey.last_day)} there had been "
        f"{estimate(summary, 'attack_rate_total', per_hundred)} infections "
        "for every 100 people." + _range_by_age(summary, survey)
    ]
    if may_be_no_epidemic(fit):
        return [*sentences, "The sera leave open that there was no epidemic at all."]
    peak_days = fit.draws["peak_day"].quantile([0.025, 0.5, 0.975]) - span.number
    low, middle, high = (span.in_words(round(day)) for day in peak_days)
    highest, last = dynamics.Rt_sentences(fit, span) if settings.changing else ("", "")
    first = (
        f"At the start, each infection caused {estimate(summary, 'Re')} more: this is Re. With "
        f"nobody immune it would have been {estimate(summary, 'R0')}: this is R0."
    )
    sentences += [
        *filter(None, [highest if settings.drift else first, last]),
        *dynamics.intervention_sentences(design, fit, [span], "infections"),
        "Infections may not have peaked by the last serum."
        if still_rising(survey, fit)
        else f"The number infectious peaked around {middle} (95% interval {low} to {high}).",
    ]
    if design.settings.variant == "sir":
        return sentences
    return [
        *sentences,
        *_where_told(design, fit, "boost", "boost", "the mean boost in doublings of titre"),
        *_where_told(design, fit, "tp50", "tp50_titre", "the titre that halves the risk"),
        f"Of the infections, {estimate(summary, 'prior_antibody_share_total', percent)} were in "
        "people who already had detectable antibody.",
    ]


def _range_by_age(summary: pd.DataFrame, survey: Survey) -> str:
    if len(survey.ages) == 1:
        return ""
    keys = {age: f"attack_rate[{age}]" for age in survey.ages}
    low, high = (
        f"{estimate(summary, keys[age], percent)} at ages {age}"
        for age in lowest_and_highest(summary, keys)
    )
    return f" The attack rate ran from {low} to {high}."


def _where_told(design: Design, fit: Fit, name: str, shown: str, what: str) -> Iterator[str]:
    """Quotes no value that mostly repeats its prior, nor one that was fixed."""
    parameter, rows = design.parameters[name], fit.summary.set_index("variable")
    told, vague = {}, []
    for place, (key, prior) in enumerate(zip(parameter.elements, parameter.priors, strict=True)):
        if prior.is_free:
            age = parameter.labels[place] if parameter.labels else ""
            low, high = prior.quantile([0.025, 0.975])
            if rows["q97.5"][key] - rows["q2.5"][key] > _VAGUE * (high - low):
                vague.append(age)
            else:
                value = estimate(fit.summary, key.replace(name, shown, 1))
                told[f"{value} at ages {age}" if age else value] = rows["median"][key]
    if ranked := sorted(told, key=told.__getitem__):
        span = ranked[0] if len(told) == 1 else f"between {ranked[0]} and {ranked[-1]}"
        yield f"{what.capitalize()} was {span}."
    if vague:
        yield f"The sera say little about {what}{f' at ages {listed(vague)}' if told else ''}."


def story(design: Design, fit: Fit) -> Story:
    from flustan.models.serology import figures
    from flustan.report.curves import Rt_figure, curve_panels

    settings, survey = design.settings, survey_of(design.settings, design.tables)
    ages, curves = len(survey.ages), len({"all", *survey.ages})
    protections = ages if settings.protection_by_age else 1
    incidence, mean_titre = (figures.curve(fit, name) for name in ("incidence", "mean_titre"))
    titres = Figure(
        "titres",
        "The sera (points) by age and round, with the 50% and 95% intervals of what the fitted "
        "model would find in as many sera on the same dates.",
        lambda: figures.titres_plot(fit),
        1.3 + 1.3 * ages,
    )
    seroprevalence = Figure(
        "seroprevalence",
        f"The share with a titre of {settings.threshold} or more, with 50% and 95% intervals. "
        "Points are the sera of each round, at their mean date, with 95% intervals. Unlike the "
        "curves, they include any misread sera.",
        lambda: figures.seroprevalence_plot(fit, survey, _columns(ages)),
        _height(ages),
    )
    course = [
        Figure(
            "incidence",
            "New infections a day, with or without symptoms, with 50% and 95% intervals.",
            lambda: curve_panels(incidence, "Infections a day", "group", _columns(curves)),
            _height(curves),
        ),
        Rt_figure(
            fit.series, "It falls as people gain protection.", dynamics.periods(design, survey.span)
        ),
        *dynamics.counterfactual_figures(fit, "Infections a day"),
    ]
    antibody = [
        Figure(
            "titres-over-time",
            "The share of each age at each titre (posterior median), on a log scale. The darkest "
            "colour is 0.1% or less.",
            lambda: figures.heat_map(fit, survey, _columns(curves)),
            0.8 + _height(curves),
        ),
        Figure(
            "mean-titre",
            "The geometric mean titre, counting an undetectable one as 5, with 50% and 95% "
            "intervals.",
            lambda: curve_panels(mean_titre, "Mean titre", "group", _columns(curves)),
            _height(curves),
        ),
        Figure(
            "protection",
            "How far each titre lowers the risk of infection, with 50% and 95% intervals. "
            "Cross-sectional sera tell this only through who is left at each titre, so expect "
            "wide bands.",
            lambda: figures.protection_plot(fit, survey, _columns(protections)),
            0.4 + _height(protections),
        ),
    ]
    first = survey.ages[0]
    return Story(
        predictions=[titres, seroprevalence] if len(survey.cells) else [seroprevalence],
        sections=[
            Section("The course of the epidemic", course),
            Section("Antibody", [] if settings.variant == "sir" else antibody),
        ],
        methods=_methods(design, survey),
        key_variables=["Re", "seeds", "boost", f"boost[{first}]", "tp50", f"tp50[{first}]"],
        meanings={
            **(dynamics.MEANINGS if settings.changing else {}),
            "Re": "reproduction number at the start",
            "attack_rate": "infections a head up to the last serum",
            "peak_day": "the day when most are infectious, numbered as in series.csv",
        },
    )


def _columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def _height(panels: int) -> float:
    return 0.8 + 1.8 * math.ceil(panels / _columns(panels))


def _methods(design: Design, survey: Survey) -> str:
    settings, batches, span = design.settings, survey.batches, survey.span
    sera = (
        f"{batches['count'].sum():,} sera taken from {span.in_words(batches['elapsed'].min())} "
        f"to {span.in_words(survey.last_day)}, in a closed population of "
        f"{number(settings.population)} (ages: {listed(survey.ages)}), with the virus introduced "
        f"on {span.in_words(0)}."
    )
    if settings.variant == "sir":
        sentences = [
            f"We fitted an age-structured SIR model with no waning to {sera}",
            f"A titre of {settings.threshold} or more stood for the recovered state.",
        ]
    else:
        sentences = [
            f"We fitted the titre-stratified transmission model of Yuan et al. (2017) to {sera}",
            f"Titres had {survey.n_levels} doubling levels, from undetectable to "
            f"{settings.top_titre} and above. Susceptibility fell logistically with the level. "
            "Infection raised the level by a zero-truncated Poisson number of steps, and gave full "
            "protection for an exponential time.",
            "At the start, detectable titres were spread evenly over "
            f"{listed(list(map(str, settings.initial_titres)))}."
            if settings.initial_titres
            else "At the start, detectable levels followed a logistic distribution at each age.",
        ]
    if len(survey.ages) > 1:
        source = "followed a contact matrix" if "contacts" in design.tables else "was proportionate"
        sentences.append(f"Mixing between ages {source}.")
    sentences += filter(None, [dynamics.methods(design)])
    sentences.append(
        "Each serum was an independent draw from those of its age who were not infectious on its "
        "date, with censored readings summed over their levels."
    )
    return " ".join(sentences)
