"""What can go wrong with this model in particular."""

from collections.abc import Iterator

import numpy as np

from flustan.engine.solver_check import spaced
from flustan.messages.findings import Finding
from flustan.models.dynamics import story as dynamics
from flustan.models.dynamics.spans import Span
from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.outbreak import alone
from flustan.models.outbreak.counting import (
    counting_of,
    countings_of,
    delay_quantile,
    typical_delay,
)
from flustan.models.outbreak.curve import forward_error, has_curve
from flustan.models.outbreak.reading import sweeps_through
from flustan.models.outbreak.rhythm import rhythm_findings
from flustan.models.outbreak.timeline import timeline_of
from flustan.report.wording import listed, percent
from flustan.results.records import Fit
from flustan.results.waves import count_waves

_MANY_COUNTED = 0.2  # of the people
_CHECKED_DRAWS, _FORWARD_ERROR = 20, 0.05
_SHARPEST_BEND = 3.5  # a second difference of the spline's coefficients


def waves_in(design: Design) -> int:
    table = design.tables["cases"]
    counts = table.iloc[:, 1].astype(float).interpolate().to_numpy()
    return int(count_waves(counts[None], timeline_of(table).interval)[0])


def side_checks(design: Design) -> list[str]:
    """A day of the week may well have next to no reports, and transmission may well be steady.
    Signals' own priors only steady what the others pin."""
    several = ("ratio", "dispersion", "delay_days") * (len(design.settings.observe) > 1)
    loose = filter(None, map(design.parameters.get, ("weekday", "drift_sd", "ratio_sd", *several)))
    return [name for parameter in loose for name in parameter.elements]


def remedy(design: Design) -> str:
    undelayed = design.settings.observe == ("incidence",) and "delay_days" not in design.parameters
    later = "If these are deaths or admissions, say so with --observe. " * undelayed
    return later + dynamics.remedy(design)


def unseen_from(design: Design, fit: Fit) -> int | None:
    """The day of the span from which most infections are in no signal yet, if it is far."""
    seen_to, medians = [], fit.summary.set_index("variable")["median"].to_dict()
    for each in countings_of(design):
        mean, sd = typical_delay(design, each.signal)
        shares = np.exp(each.signal.lateness.log_shares(each.signal.own(medians)))
        delay = each.timeline.interval * (shares < 0.5).sum()
        delay += delay_quantile(0.5, mean, sd) if mean else 0
        seen_to.append(each.lead_days + len(each.timeline.days) - delay)
    if max(seen_to) == each.span.days:
        return None
    return max(round(max(seen_to) - design.median("latent_days")), 0)


def leaning_on_priors(design: Design) -> list[str]:
    """Without a second wave the data give two products of these three, and no more."""
    names = ["R0", "susceptible", "symptomatic"]
    all_free = all(map(design.estimates, names))
    return names if all_free and not (design.settings.waning and waves_in(design) > 1) else []


def inferred_from_the_turn(design: Design) -> str:
    """The share that the curve's turn decides. With `symptomatic` goes the number infected."""
    return next(filter(design.estimates, ("symptomatic", "susceptible")), "")


def infections_are_pinned(design: Design, fit: Fit) -> bool:
    """By a stated share counted, or because so many of the people are among the counts."""
    settings, rate = design.settings, fit.draws["attack_rate_total"]
    if not design.parameters["symptomatic"].priors[0].is_vague:
        return True
    cases = design.tables["cases"]
    many = cases["cases"].sum() / settings.completeness >= _MANY_COUNTED * settings.population
    narrow = rate.quantile(0.975) <= 2 * rate.quantile(0.025)
    return bool(narrow and (many or sweeps_through(settings, cases)))


def still_rising(design: Design, fit: Fit) -> bool:
    span = counting_of(design).span
    return bool((fit.draws["peak_day"] == span.number + span.days - 1).mean() > 0.025)


def findings(design: Design, fit: Fit) -> Iterator[Finding]:
    span = counting_of(design).span
    yield from _about_waves(design, fit)
    yield from rhythm_findings(design)
    yield from lateness.findings(design, fit)
    if len(design.settings.observe) > 1 and has_curve(fit.draws):
        yield from alone.findings(design, fit.draws)
    yield from _about_the_start(design, fit)
    yield from _about_the_direction(design, fit)
    if leaning := leaning_on_priors(design):
        told = "Rt" if design.settings.drift else "Re"
        yield Finding(
            "note",
            "one_wave",
            f"{'A curve' if design.settings.changing else 'One wave'} cannot tell "
            f"{listed(leaning)} apart. It identifies only {told} and at most the product of "
            "susceptible and symptomatic; the three, and the attack rate, lean on their priors.",
            f"Report {told}. If a serosurvey gives one of the shares, pass it with --prior.",
        )
    if name := inferred_from_the_turn(design):
        others = "the number infected and symptomatic"
        others = others if name == "symptomatic" else "R0 and susceptible"
        yield from dynamics.turn_findings(design, fit, [span], others)
    if design.settings.drift:
        yield Finding(
            "note",
            "serial_from_prior",
            "When transmission drifts, a curve gives its growth rate, but next to nothing of the "
            "serial interval. How far Rt is from 1 therefore rests on the prior for serial_days.",
            "If a study of households gives it, pass that with --prior.",
        )
    if still_rising(design, fit):
        yield Finding(
            "note",
            "before_peak",
            "The epidemic may not have peaked by the last fitted day. peak_day and any number "
            "infected cover the fitted period only, and the final size is not known.",
            "Fit again when there are more data.",
        )


def _about_the_direction(design: Design, fit: Fit) -> Iterator[Finding]:
    """Forecasts and simulations solve the equations forwards, so they must give the curve back."""
    if not has_curve(fit.draws):
        if design.settings.drift and design.median("drift_sd") > 0:
            yield Finding(
                "note",
                "solved_forwards",
                "This outbreak takes so many of the people, or takes them so fast, that a spline "
                "could not follow it. The equations were solved forwards, with the same walk.",
                "",
            )
        return
    if np.abs(np.diff(fit.draws.filter(regex=r"^curve\[").median(), 2)).max() > _SHARPEST_BEND:
        yield Finding(
            "caution",
            "sharp_turn",
            "The epidemic turns faster than a spline with these knots follows well. In simulated "
            "ones that did, the 95% intervals of Rt and of effects held the truth about 80% of "
            "the time.",
            dynamics.remedy(design),
        )
    few = fit.draws.iloc[spaced(len(fit.draws), _CHECKED_DRAWS)]
    errors = forward_error(design, {name: few[name].to_numpy() for name in few})
    if (error := np.quantile(errors, 0.75)) > _FORWARD_ERROR:
        yield Finding(
            "caution",
            "solver",
            "Solved forwards with the fitted transmission, the equations miss the fitted curve by "
            f"{percent(error)} or more in a quarter of the draws. Forecasts and simulations may be "
            "off by as much.",
            "Check that the periods are plausible, and bring the knots closer with --drift-days.",
        )


def _about_the_start(design: Design, fit: Fit) -> Iterator[Finding]:
    if len(design.settings.observe) > 1 or not design.settings.first.is_count:
        return
    timeline, lead = timeline_of(design.tables["cases"]), design.settings.lead_days
    first, seeds = Span(timeline.span[0], 0), design.parameters["seeds"].priors[0]
    if lead < 0:
        yield Finding(
            "note",
            "quiet_start",
            f"The table opens with {-lead} quiet days, too many for growth from its first day. So "
            f"the epidemic is seeded after them, and Re is that of {first.in_words(-lead)}.",
            f"To leave those days out, add --start {first.moment(-lead)}.",
        )
        return
    expected = fit.series.loc[fit.series["series"] == "expected_cases", "median"].to_numpy()
    so_far = (expected - expected[0]).cumsum()
    day = timeline.interval * int(np.argmax(so_far >= 1))
    if seeds.is_free and fit.draws["seeds"].median() < seeds.quantile(0.025) and day >= 7:
        yield Finding(
            "note",
            "quiet_start",
            f"The fitted epidemic has no case until {first.in_words(day)}, so it began well after "
            "the data do. Growth from their first day needs far fewer seeds than one.",
            f"Add --start {first.moment(day)}.",
        )


def _about_waves(design: Design, fit: Fit) -> Iterator[Finding]:
    settings, waves = design.settings, waves_in(design)
    if settings.waning:
        if (fit.draws["Rt_peak" if settings.drift else "Re"] < 1).mean() > 0.25:
            yield Finding(
                "failed",
                "waning_drives_epidemic",
                "Re may well be below 1: the fit has the epidemic start only because immunity "
                "from before it fades. That is an artefact of the model.",
                "Fit without --waning, or fix waning_days at a known value.",
            )
        estimated = list(filter(design.estimates, ("protected", "waning_days")))
        if waves < 2 and estimated:
            yield Finding(
                "caution",
                "waning_without_second_wave",
                f"Waning is on, but the data show no second wave. {listed(estimated)} can then "
                "only bend the shape of the first, which distorts the other estimates.",
                "Fit without --waning.",
            )
        return
    cases = design.tables["cases"].iloc[:, 1].sum() / settings.completeness
    if settings.population and settings.first.name != "prevalence" and cases > settings.people:
        yield Finding(
            "failed",
            "more_cases_than_people",
            f"The table implies {cases:,.0f} cases among {settings.population:,} people, which a "
            "model without reinfection cannot produce.",
            "Check --population, or turn on --waning.",
        )
    elif waves > 1 and not settings.changing:
        yield Finding(
            "caution",
            "several_waves",
            f"The data show {waves} waves, and without waning the model can make only one.",
            "Pick one wave with --start and --end, or turn on --waning if people fell ill twice. "
            + dynamics.remedy(design),
        )
