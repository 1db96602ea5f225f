"""A sentinel fit's methods, in sentences for a paper."""

from flustan.models.dynamics import story as dynamics
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.lateness import year_end
from flustan.models.sentinel.findings import takes_all_as_susceptible
from flustan.models.sentinel.layout import Layout
from flustan.models.sentinel.parameters import samples_curve
from flustan.models.sentinel.sampled.surveys import ANTIBODY_DAYS
from flustan.report.wording import date_in_words, listed

_REPORTING = {
    "constant": "a constant share",
    "age": "an age-specific share",
    "time": "an age-specific share, with a piecewise linear trend in time,",
}


def methods(design: Design, layout: Layout) -> str:
    settings, groups = design.settings, layout.groups
    weeks = sum(int(group.fitted.any(axis=1).sum()) for group in groups)
    period = (
        f"in {len(groups)} series ({settings.pool}: {listed([group.name for group in groups])})"
        if settings.pool
        else f"from {date_in_words(groups[0].first_day)} to {date_in_words(groups[0].weeks[-1])}"
    )
    variants = {
        "baseline": "Everyone was equally susceptible at the start.",
        "susceptibility": "Susceptibility varied by age.",
        "immunity": "A share of each age group was immune at the start.",
    }
    holidays = [holiday.replace("..", " to ") for holiday in settings.holidays]
    sentences = [
        "We fitted a reconstruction of the SEEIIR model of Dorigatti et al. (2012) to "
        f"{weeks} weeks of influenza-like illness (ILI) and swabs {period}, in a population of "
        f"{layout.mean_people:,.0f}{' on average' * (settings.pool in design.tables['ages'])}"
        + (
            f" in the age groups {listed(layout.mixing_ages)}."
            if len(layout.mixing_ages) > 1
            else "."
        ),
        lateness.methods(settings.own_late, "counts of ILI"),
        f"The mean latent period was {settings.latent_days:g} and the mean infectious period "
        f"{settings.infectious_days:g} days, each in two stages, with the first infectious stage "
        f"{settings.infectivity_ratio:.3g} times as infectious as the second.",
        "The shares susceptible at the start were estimated."
        if design.estimates("susceptible") and settings.variant == "baseline"
        else "The share susceptible at the start was given."
        if not takes_all_as_susceptible(design) and settings.variant == "baseline"
        else variants[settings.variant],
        f"{listed(list(settings.viruses))} each had an epidemic of its own, with its own pool of "
        "susceptible people, and they did not interact."
        if len(settings.viruses) > 1
        else "",
        f"Contacts switched to a holiday matrix in school holidays ({listed(holidays)})."
        if holidays
        else "School holidays were not modelled.",
        f"Infection was seeded on {listed([date_in_words(day) for day in settings.seeded])}.",
        dynamics.methods(design),
        "We sampled the log of each virus's reported cases as a quadratic spline, and derived its "
        "transmission and its share at each age. Rt is from the renewal equation."
        * samples_curve(design),
        *(_of_sampling if settings.is_sampled else _of_the_paper)(design),
        "Each series had its own Re, seeds and level of reporting, normal on the log or logit "
        "scale around common values."
        if settings.pool
        else "",
    ]
    return " ".join(filter(None, sentences))


def _of_the_paper(design: Design) -> list[str]:
    settings = design.settings
    return [
        f"Reported ILI due to influenza was "
        f"{'negative binomial' if settings.overdispersion else 'Poisson'} around "
        f"{_REPORTING[settings.reporting]} of the week's infections. We summed that count out,",
        f"given the swabs and a Beta({settings.swab_alpha:g}, {settings.swab_beta:g}) prior on "
        "the share positive."
        if settings.follows_paper
        else "taking the swabs as a sample of the ILI, each counted once. That departs from "
        "the paper, whose form adds a positive swab to every week and age.",
    ]


def _of_sampling(design: Design) -> list[str]:
    settings, parameters = design.settings, design.parameters
    counts, swabs = (
        ("negative binomial", "Dirichlet-multinomial")
        if settings.overdispersion
        else ("Poisson", "multinomial")
    )
    return [
        f"Unlike the paper, we modelled all ILI, as {counts} around influenza plus other illness. "
        f"Influenza was {_REPORTING[settings.reporting]} of the week's infections. Other illness "
        "had a level for each age, a smooth random walk on the log scale, and a part in proportion "
        "to influenza.",
        "Autocorrelated shifts moved consultations between the ages."
        * ("age_shift_sd" in parameters),
        f"A factor acted on those {year_end.in_words(settings.year_end)}."
        if "year_end" in parameters
        else "",
        f"Swabs were a {swabs} sample of the ILI, each counted once, at the level of type or "
        "subtype to which it was known.",
        f"Sera were binomial: infections showed in them after {ANTIBODY_DAYS} days, with a chance "
        "of seroconversion." * ("sera" in design.tables),
    ]
