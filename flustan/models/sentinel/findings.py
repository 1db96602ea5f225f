"""What can go wrong with this model in particular."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flustan.choices.priors import fixed
from flustan.engine.solver_check import spaced
from flustan.messages.findings import Finding
from flustan.models.dynamics.story import turn_findings
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.sentinel import generator
from flustan.models.sentinel.curve import has_curve
from flustan.models.sentinel.layout import Group, Layout, ages_in, layout_of, overlaps
from flustan.models.sentinel.sampled.surveys import ANTIBODY_DAYS, sera_of
from flustan.report.wording import listed, number, percent
from flustan.results.records import Fit

_UNCONFIRMED = 0.1
_DRAWS_SOLVED, _SOLVED_WITHIN = 20, 0.1
_PINNED_WITHIN = 3  # how many times its lower end the upper end of a prior's central 95% may be
_SPREAD_OUT = 56  # days between the first sera and the last
_LONG_TAIL = 6  # weeks
_OUT_OF_SEASON = 0.02  # of the peak week's influenza


def still_rising(group: Group, fit: Fit, virus: str = "") -> bool:
    """Whether the peak may fall in or after the last fitted week."""
    last_week = 7 * (len(group.weeks) - 1)
    return bool((fit.draws[group.variable("peak_day", virus)] >= last_week).mean() > 0.025)


def takes_all_as_susceptible(design: Design) -> bool:
    own = design.parameters.get("susceptible")
    return design.settings.variant != "immunity" and (not own or set(own.priors) == {fixed(1)})


def is_pinned(design: Design) -> bool:
    """Whether sera or the user say how many were susceptible, or what share is reported."""

    def is_narrow(name: str) -> bool:
        ends = [prior.quantile([0.025, 0.975]) for prior in design.parameters[name].priors]
        return any(high < _PINNED_WITHIN * low for low, high in ends)

    if "sera" in design.tables or design.settings.variant == "immunity":
        return True
    return not takes_all_as_susceptible(design) and (
        is_narrow("susceptible") or is_narrow("reported")
    )


def side_checks(design: Design) -> list[str]:
    """Influenza ILI repeats the checks of ILI and swabs, and no estimate rests on these priors."""
    names = ("other_level", "ili_per_case", "year_end", "age_shift_sd", "swab_dispersion")
    # Under drift, Re and the seeds lie before the data, and transmission may hardly change.
    loose = map(
        design.parameters.get,
        (*names, "other_sd", "dispersion", *("Re", "seeds", "drift_sd") * design.settings.drift),
    )
    elements = [name for parameter in filter(None, loose) for name in parameter.elements]
    return [*elements, "influenza_ili"] if design.settings.is_sampled else []


def ages_share_swabs(design: Design) -> bool:
    ages = ages_in(design.tables["ili"])
    return bool((overlaps(design.tables["swabs"], ages).sum(axis=1) > 1).any())


def findings(design: Design, fit: Fit) -> list[Finding]:
    layout = layout_of(design.settings, design.tables)
    of_the_form = (
        _of_sampling(design, layout, fit) if design.settings.is_sampled else _of_the_paper(design)
    )
    return [
        *_assumptions(design, layout, fit),
        *_of_the_epidemics(design, layout, fit),
        *of_the_form,
        *lateness.findings(design, fit),
        *_solver(design, layout, fit),
    ]


def _solver(design: Design, layout: Layout, fit: Fit) -> Iterator[Finding]:
    """Solved forwards with the derived transmission, the equations must give the attack rates."""
    if not has_curve(layout.groups[0], fit.draws):
        return
    draws = fit.draws.iloc[spaced(len(fit.draws), _DRAWS_SOLVED)]
    draws, errors = (
        draws.join(pd.DataFrame(generator.forward_values(design, draws), draws.index)),
        [],
    )
    for group in layout.groups:
        for virus, solved in zip(
            group.viruses, generator.solve(design, layout, group, draws), strict=True
        ):
            names = [group.variable("attack_rate", virus, age) for age in layout.ages]
            names = names if len(names) > 1 else [group.variable("attack_rate_total", virus)]
            shares = solved.infected[-1] @ layout.gather / layout.people_by_age(group)
            errors.append(np.abs(shares / draws[names].to_numpy() - 1).max(axis=1))
    if (error := np.quantile(errors, 0.75, axis=1).max()) > _SOLVED_WITHIN:
        yield Finding(
            "caution",
            "solver",
            f"Solved forwards with the fitted transmission, the equations miss an age's infections "
            f"by {percent(error)}. Attack rates by age and forecasts are off by about as much.",
            "The epidemic may be too fast for the knots. Try --drift-days 7, or --no-drift.",
        )


def _assumptions(design: Design, layout: Layout, fit: Fit) -> Iterator[Finding]:
    settings = design.settings
    if not (is_pinned(design) or takes_all_as_susceptible(design)):
        yield Finding(
            "note",
            "susceptible_not_told",
            "ILI and swabs cannot tell few infections that are well reported from many that are "
            "not. So susceptible, reported and the attack rates lean on their priors. Rt does not.",
            "Report the whole range, add antibody surveys with --sera, or give the share "
            "susceptible: --fix susceptible=0.6, say.",
        )
    elif not is_pinned(design):
        equally = " and equally so at every age" * (settings.variant == "baseline")
        yield Finding(
            "note",
            "everyone_susceptible",
            f"The {settings.variant} variant takes everyone to be susceptible at the start"
            f"{equally * (len(layout.mixing_ages) > 1)}. These data cannot tell that share from "
            "reporting, so the attack rates and reported lean on it. Re does so far less. For "
            "seasonal influenza, where many are immune, the attack rates are too high.",
            "Add antibody surveys with --sera, or give the share susceptible: --variant immunity "
            "--fix profile=0.6, say.",
        )
    leaning = (
        "the shares susceptible" if "sera" in design.tables else "the attack rates and reported"
    )
    if not settings.changing or is_pinned(design) or takes_all_as_susceptible(design):
        yield from turn_findings(design, fit, layout.spans, leaning)
    if not settings.holidays and len(layout.mixing_ages) > 1:
        yield Finding(
            "note",
            "no_holidays",
            "No school holidays were given, so contacts are those of term throughout.",
            "Give them as in --holidays 12-23..01-06.",
        )
    by_age = len(design.parameters["reported"].priors) > 1 or settings.variant == "immunity"
    if by_age and design.estimates("profile") and design.estimates("reported"):
        yield Finding(
            "caution",
            "profile_not_identified",
            "The age profile and reporting are both estimated, but the data cannot tell few "
            "infections from few reports. Both, and the attack rates, lean on their priors.",
            "Fix the profile from serology, or make sure that its prior comes from there.",
        )
    if settings.reporting == "time":
        yield Finding(
            "note",
            "trend_weakly_identified",
            "A trend in reporting is hard to tell from the epidemic's own growth and decline, so "
            "Re can depend much on the knot.",
            "Fit again with --knot a week earlier and later, and with --reporting age.",
        )
    if not settings.overdispersion:
        yield Finding(
            "note",
            "poisson",
            "Poisson counts allow no noise beyond sampling. Real reports have more, and the "
            "intervals are then too narrow.",
            "Compare with a fit under --overdispersion.",
        )


def _of_the_paper(design: Design) -> Iterator[Finding]:
    settings = design.settings
    if settings.follows_paper:
        yield Finding(
            "note",
            "papers_swabs",
            f"swab_alpha is {settings.swab_alpha:g}, as in the paper's form. That acts as so many "
            "more positive swabs in every week and age, which pulls Re down where few are "
            "positive.",
            "Except to repeat the paper or an earlier fit, use --observation sampled.",
        )
    if ages_share_swabs(design):
        yield Finding(
            "note",
            "swabs_not_by_age",
            "Ages that share their swabs are taken to have the same share positive. If other "
            "illness is commoner at one of them, its reported comes out too high and the others' "
            "too low, by more than their intervals allow. Re leans on this far less.",
            "Give the swabs by age, if you have them so.",
        )


def _of_sampling(design: Design, layout: Layout, fit: Fit) -> Iterator[Finding]:
    if ages_share_swabs(design) and design.parameters["reported"].labels:
        yield Finding(
            "note",
            "swabs_not_by_age",
            "Where ages share their swabs, influenza is told from other illness by how far each "
            "age's ILI rises with it. If other illness rises and falls differently at one age, "
            "its reported is off. Re leans on this far less.",
            "Give the swabs by age, if you have them so.",
        )
    if len(design.settings.viruses) > 1:
        yield Finding(
            "note",
            "viruses_apart",
            "The viruses do not interact: infection with one gives no protection from another. "
            "They are reported alike, so one that is milder looks as if fewer were susceptible.",
            "",
        )
    if (more := fit.draws["ili_per_case"] - 1).quantile(0.025) > _UNCONFIRMED:
        yield Finding(
            "note",
            "unconfirmed",
            f"With each case of influenza came {number(more.median())} more ILI whose swabs were "
            "negative. That counts as other illness. As far as it is influenza that the swabs "
            "missed, influenza ILI and reported are too low. Re and the attack rates are not.",
            "",
        )
    once = [
        group.label(virus) or "the epidemic"
        for group, virus in (layout.epidemics if "sera" in design.tables else ())
        if _lacks_a_baseline(
            group, sera_of(design.settings, design.tables, group, virus), fit, virus
        )
    ]
    if once:
        # A baseline that the user gave stands in for the earlier survey.
        priors = design.parameters["seropositive"].priors
        yield Finding(
            "caution" if any(prior.is_vague for prior in priors) else "note",
            "sera_on_one_side",
            f"The sera of {listed(once)} are all from one side of its peak, so they cannot tell "
            "new infections from old antibody. The attack rates lean on the priors.",
            "Add a survey from the other side, or give the share at the start, as in --prior "
            "'seropositive=beta(20, 80)'.",
        )


def _lacks_a_baseline(group: Group, sera: pd.DataFrame, fit: Fit, virus: str) -> bool:
    if sera.empty or ("date_pre" in sera and sera["date_pre"].notna().any()):
        return False
    days = (sera["date"] - group.first_day).dt.days - ANTIBODY_DAYS
    peak = fit.draws[group.variable("peak_day", virus)].median()
    return not days.min() < peak < days.max() and days.max() - days.min() < _SPREAD_OUT


def _of_the_epidemics(design: Design, layout: Layout, fit: Fit) -> Iterator[Finding]:
    def among(groups: list[Group]) -> str:
        return f" in {listed([group.name for group in groups])}" if groups[0].name else ""

    if rising := [group for group in layout.groups if still_rising(group, fit)]:
        yield Finding(
            "note",
            "before_peak",
            f"The epidemic may not have peaked by the last fitted week{among(rising)}. peak_day "
            "and the attack rates cover the time up to then, and before a peak the data barely "
            "tell many infections from good reporting.",
            "Fit again when there are more data, or take priors from earlier seasons.",
        )
    past = [g for g in layout.groups if fit.draws[g.variable("peak_day")].median() < 0]
    if past and not has_curve(past[0], fit.draws):  # whose Rt does not rest on the weeks before
        yield Finding(
            "caution",
            "after_peak",
            f"The fitted weeks show influenza only in decline{among(past)}. That suits both a fast "
            "epidemic that is nearly over and one that never took off, so Re and the attack rates "
            "lean on the priors and on the day of seeding, and the chains may have found just one "
            "of the two.",
            "Add earlier weeks, or give Re a prior that says which is plausible.",
        )
    tailed = [group for group in layout.groups if _weeks_out_of_season(group) >= _LONG_TAIL]
    if tailed and not (design.estimates("import_rate") or design.settings.drift):
        most = max(map(_weeks_out_of_season, tailed))
        yield Finding(
            "note",
            "out_of_season",
            f"The fit takes in {'up to ' * (len(tailed) > 1)}{most} weeks{among(tailed)} with "
            f"under {percent(_OUT_OF_SEASON)} of the peak's influenza. Imported and sporadic "
            "cases, which the model lacks, weigh as much there as the epidemic does at its height, "
            "and tend to pull Re down.",
            "See how the estimates move when --start and --end keep to the epidemic, or add "
            "--drift.",
        )
    silent = np.all([np.nansum(g.ili * g.fitted, axis=0) == 0 for g in layout.groups], axis=0)
    if silent.any():
        ages = listed([age for age, none in zip(layout.ages, silent, strict=True) if none])
        yield Finding(
            "note",
            "age_without_cases",
            f"No ILI was fitted at ages {ages}, so their attack rate follows from the contacts "
            "alone.",
            "Check that the table does not write 0 for what is unknown.",
        )


def _weeks_out_of_season(group: Group) -> int:
    level = np.nansum(group.influenza_ili / group.coverage, axis=1)[group.fitted.any(axis=1)]
    return int((level < _OUT_OF_SEASON * level.max()).sum())
