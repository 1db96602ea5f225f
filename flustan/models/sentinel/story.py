"""A sentinel fit in words."""

from collections.abc import Callable

import pandas as pd

from flustan.models.dynamics import story as dynamics
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.sentinel.curves import series_group
from flustan.models.sentinel.findings import (
    ages_share_swabs,
    is_pinned,
    still_rising,
    takes_all_as_susceptible,
)
from flustan.models.sentinel.layout import Group, Layout, element, layout_of
from flustan.models.sentinel.methods import methods
from flustan.models.sentinel.sampled.splits import dominant
from flustan.report.content import Figure, Section, Story, Table
from flustan.report.wording import (
    date_in_words,
    estimate,
    listed,
    lowest_and_highest,
    number,
    percent,
)
from flustan.results.records import Fit

_MOST_SURVEYS = 40
# Years in which a new virus met a population with little immunity.
_PANDEMICS = (
    ("1918-03", "1920-06"),
    ("1957-02", "1958-06"),
    ("1968-07", "1970-06"),
    ("2009-03", "2010-06"),
)


def headlines(design: Design, fit: Fit) -> list[str]:
    layout = layout_of(design.settings, design.tables)
    sentences = _transmission(design, layout, fit)
    sentences += dynamics.intervention_sentences(
        design, fit, layout.spans, "reports of influenza ILI"
    )
    coming = fit.series[fit.series["series"] == "nowcast"]
    coming = coming[coming["group"] == series_group(latest := layout.groups[-1])]
    if len(coming) and (latest.lateness.is_known or lateness.leans_on_delay(design, fit)):
        sentences.append(
            lateness.sentence(coming, "All ILI" + f" in {latest.name}" * bool(latest.name))
        )
    if _is_a_guess(design, layout):
        sentences.append(f"{_not_told(design, layout, fit)} Antibody surveys can: add --sera.")
    else:
        sentences += _infected(design, layout, fit)
    for virus in () if design.settings.pool else design.settings.viruses:
        (group,), what = layout.groups, f"Infections with {virus}" if virus else "Infections"
        sentences.append(
            f"{what} may not have peaked yet."
            if still_rising(group, fit, virus)
            else f"{what} peaked around {date_in_words(_peak(group, fit, virus))}."
        )
    return sentences


def _is_a_guess(design: Design, layout: Layout) -> bool:
    """Whether nothing says how many were susceptible. Everyone may be, in a pandemic."""
    months = [f"{group.weeks.mean():%Y-%m}" for group in layout.groups]
    new = all(any(first <= month <= last for first, last in _PANDEMICS) for month in months)
    return not (is_pinned(design) or (new and takes_all_as_susceptible(design)))


def _not_told(design: Design, layout: Layout, fit: Fit) -> str:
    """A narrow range would come from an assumption, so it is left out."""
    group = layout.groups[-1]
    low, high = fit.draws[group.variable("attack_rate_total")].quantile([0.025, 0.975])
    if takes_all_as_susceptible(design) or high < 2 * low:
        return "ILI and swabs cannot say how many were infected in a season when many were immune."
    return (
        f"ILI and swabs cannot say how many were infected: anything from {percent(low)} to "
        f"{percent(high)}{f' in {group.name}' * bool(group.name)} by "
        f"{date_in_words(group.weeks[-1])}."
    )


def _ran_from(fit: Fit, keys: dict[str, str], form: Callable[[float], str]) -> str:
    medians = fit.summary.set_index("variable")["median"]
    low, high = (
        f"{form(medians[keys[end]])} in {end}" for end in lowest_and_highest(fit.summary, keys)
    )
    return f"ran from {low} to {high}"


def _transmission(design: Design, layout: Layout, fit: Fit) -> list[str]:
    settings, summary = design.settings, fit.summary
    leading, main = "Rt_peak" if settings.drift else "Re", dominant(design, layout)
    start = f"In a typical {settings.pool}, at the start" if settings.pool else "At the start"
    term = ", in term time" if settings.holidays else ""
    infection = f"each infection with {main}, the commonest virus," if main else "each infection"
    sentences = [f"{start}{term}, {infection} caused {estimate(summary, 'Re')} more: this is Re."]
    if settings.pool:
        keys = {
            " of ".join(filter(None, [virus, group.name])): group.variable(leading, virus)
            for group, virus in layout.epidemics
        }
        return [*sentences, f"{leading} {_ran_from(fit, keys, '{:.2f}'.format)}."]

    def of_the_others(name: str) -> list[str]:
        others = [virus for virus in settings.viruses if virus != main]
        each = [f"{estimate(summary, element(name, virus))} for {virus}" for virus in others]
        return [f"{name} was {listed(each)}."] if others else []

    if not settings.changing:
        return sentences + of_the_others("Re")
    highest, last = dynamics.Rt_sentences(fit, layout.groups[0].span_of(main))
    before = [highest if settings.drift else sentences[0], *of_the_others(leading)]
    return [last, *of_the_others("Rt_last"), *before]


def _infected(design: Design, layout: Layout, fit: Fit) -> list[str]:
    """How many were, what that rests on, and how many were seen."""
    settings, summary = design.settings, fit.summary
    medians, several = summary.set_index("variable")["median"], len(settings.viruses) > 1
    if settings.pool:
        keys = {group.name: group.variable("attack_rate_total") for group in layout.groups}
        sentence = f"The share infected {_ran_from(fit, keys, percent)}"
    else:
        sentence = (
            f"By {date_in_words(layout.groups[0].weeks[-1])}, "
            f"{estimate(summary, 'attack_rate_total', percent)} of the population had been "
            f"infected{' at least once' * several}{_by_age(medians, layout.ages)}"
        )
    if "sera" in design.tables:
        shown = estimate(summary, "seroconversion", percent)
        sentence += f". That rests on the sera, in which {shown} of infections are taken to show."
    else:
        sentence += f", {_assumption(design, layout, fit)}."
        if takes_all_as_susceptible(design):
            sentence += " It also assumes that nobody was immune at the start."
    sentences = [sentence]
    if several and not settings.pool:
        each = [
            f"{v} {estimate(summary, element('attack_rate_total', v), percent)}"
            for v in settings.viruses
        ]
        sentences.append(f"The share infected by each virus was: {listed(each)}.")
    if design.estimates("susceptible") and not design.parameters["susceptible"].labels:
        sentences.append(
            f"At the start, {estimate(summary, 'susceptible', percent)} were susceptible."
        )
    reported = design.parameters["reported"]
    among = "among the people covered" if "covered" in design.tables["ili"] else "in all"
    when = " at the knot" if settings.reporting == "time" else ""
    if reported.labels:
        each_age = [f"{percent(medians[f'reported[{age}]'])} at {age}" for age in reported.labels]
        alike = ages_share_swabs(design) and not settings.is_sampled
        share = listed(each_age) + ", if influenza is as large a part of ILI at every age" * alike
    else:
        share = estimate(summary, "reported", percent)
    return [*sentences, f"Of infections {among}, the share reported as ILI{when} was {share}."]


def _assumption(design: Design, layout: Layout, fit: Fit) -> str:
    rising = all(still_rising(group, fit) for group in layout.groups)
    aside = ", school holidays aside" * bool(design.settings.holidays)
    return dynamics.about_the_turn(design, fit, layout.spans, rising, aside)


def _by_age(medians: pd.Series, ages: list[str]) -> str:
    if len(ages) < 2:
        return ""
    each = pd.Series({age: medians[f"attack_rate[{age}]"] for age in ages})
    low, high = percent(each.min()), percent(each.max())
    return f", from {low} at ages {each.idxmin()} to {high} at {each.idxmax()}"


def _peak(group: Group, fit: Fit, virus: str) -> pd.Timestamp:
    return group.first_day + pd.Timedelta(
        days=round(fit.draws[group.variable("peak_day", virus)].median())
    )


def story(design: Design, fit: Fit) -> Story:
    from flustan.models.sentinel import figures

    settings, layout = design.settings, layout_of(design.settings, design.tables)
    course: list[str | Figure | Table] = [
        figures.infections(design, layout, fit),
        figures.reproduction(design, layout, fit),
        *dynamics.counterfactual_figures(fit, "Influenza ILI a week"),
    ]
    if len(layout.epidemics) > 1:
        course.insert(0, _epidemics_table(design, layout, fit))
    if _is_a_guess(design, layout):
        doubt = (
            "Seasonal influenza meets much immunity, so these shares are not estimates of it."
            if takes_all_as_susceptible(design)
            else "Without sera, these shares lean on the priors of susceptible and reported."
        )
        course.insert(0, " ".join([*_infected(design, layout, fit), doubt]))
    predictions: list[Figure | Table] = [
        *figures.against_data(design, layout, fit),
        *figures.nowcast(layout, fit),
    ]
    sections = [Section("The course of the epidemic", course)]
    if settings.is_sampled:
        predictions += [figures.share_positive(layout, fit), *_sera_table(fit)]
        sections.insert(0, Section("What the ILI was", figures.causes(layout, fit)))
    main = dominant(design, layout)
    many = [design.parameters.get(name) for name in ("other_level", "year_end", "seropositive")]
    aside = {name for parameter in filter(None, many) for name in parameter.elements}
    return Story(
        predictions=predictions,
        sections=sections,
        methods=methods(design, layout),
        key_variables=[
            *(
                element("Rt_last" if settings.drift else "Re", main),
                element("seeds", main),
                "drift_sd",
            ),
            *design.parameters["reported"].elements[:3],
            "dispersion",
        ],
        plotted=[
            name
            for each in design.parameters.values()
            for name in each.elements
            if name not in aside and name in fit.draws
        ],
        meanings={
            **(dynamics.MEANINGS if settings.changing else {}),
            "attack_rate": "share infected by the end of the last week",
            "peak_day": "days from the start of the first fitted week to most infections",
        },
    )


def _epidemics_table(design: Design, layout: Layout, fit: Fit) -> Table:
    def short(name: str, form: Callable[[float], str] = number) -> str:
        return estimate(fit.summary, name, form).replace("95% interval ", "")

    leading, pool = "Rt_peak" if design.settings.drift else "Re", design.settings.pool
    rows = [
        {
            **({pool.capitalize(): group.name} if pool else {}),
            **({"Virus": virus} if virus else {}),
            leading: short(group.variable(leading, virus)),
            "Share infected": short(group.variable("attack_rate_total", virus), percent),
            "Peak of infections": "not yet"
            if still_rising(group, fit, virus)
            else date_in_words(_peak(group, fit, virus)),
        }
        for group, virus in layout.epidemics
    ]
    share = f" The share infected is the model's, {_assumption(design, layout, fit)}."
    return Table(
        f"Medians and 95% intervals.{share * ('sera' not in design.tables)}", pd.DataFrame(rows)
    )


def _sera_table(fit: Fit) -> list[Table]:
    """Single sera on many dates are too many to list, and say nothing one by one."""
    rows = fit.series[fit.series["series"].isin(["seropositive", "seroconverted"])]
    table = pd.DataFrame(
        {
            "Sera": rows["group"],
            "Date": rows["date"].map(date_in_words),
            "Share": rows["series"],
            "Observed": rows["observed"].map(percent, na_action="ignore"),
            "Predicted": rows["median"].map(percent),
            "95% interval": [
                f"{percent(a)} to {percent(b)}" for a, b in rows[["q2.5", "q97.5"]].to_numpy()
            ],
        }
    )
    caption = "Each survey, against what the fitted model would find in one of its size."
    more = f" series.csv has all {len(table):,}." * (len(table) > _MOST_SURVEYS)
    if rows["observed"].isna().all():  # as in a folder that withholds them
        table = table.drop(columns="Observed")
    return [Table(caption + more, table.head(_MOST_SURVEYS))] if len(table) else []
