"""What can go wrong with this model in particular."""

from collections.abc import Iterator

import numpy as np

from flustan.choices.parameters import Parameter
from flustan.messages.findings import Finding
from flustan.models.dynamics.story import remedy
from flustan.models.interface import Design
from flustan.models.serology.population import mixing_of
from flustan.models.serology.survey import FEWEST_SHOWN, Survey, survey_of
from flustan.report.wording import listed, percent
from flustan.results.estimates import counts_of
from flustan.results.records import Fit
from flustan.tables.columns.bands import bands_of, spelled

_HARDLY_ANY = 0.01  # infections a head
_NEXT_TO_IMPOSSIBLE = -20  # log probability of one serum
_TRANSMITTERS = range(5, 50)  # ages


def findings(design: Design, fit: Fit) -> list[Finding]:
    survey = survey_of(design.settings, design.tables)
    return [
        *_about_rounds(design, survey),
        *_about_small_groups(design, fit),
        *_about_the_epidemic(survey, fit),
        *_about_mixing(design, survey),
        *_about_drift(design),
        *_about_misfit(design, survey, fit),
    ]


def may_be_no_epidemic(fit: Fit) -> bool:
    return bool((fit.draws["attack_rate_total"] < _HARDLY_ANY).mean() > 0.1)


def still_rising(survey: Survey, fit: Fit) -> bool:
    return bool((fit.draws["peak_day"] == survey.span.number + survey.last_day).mean() > 0.025)


def _starting_share(design: Design) -> Parameter:
    return design.parameters.get("initial_detectable") or design.parameters["initial_seropositive"]


def _about_rounds(design: Design, survey: Survey) -> Iterator[Finding]:
    if len(survey.rounds) > 1:
        return
    start = _starting_share(design)
    cannot = (
        "cannot tell antibody that this epidemic raised from antibody that was there before, nor "
        "when infections happened. The attack rates, Re and the peak lean on the priors and on "
        "the model's shapes"
        if design.estimates(start.name)
        else "cannot check the starting titres that were fixed, and says little on when infections "
        "happened. The attack rates rest on those titres, and the peak on start and seeds"
    )
    yield Finding(
        "caution",
        "single_round",
        f"The sera are from a single round ({survey.rounds[0]}), which {cannot}.",
        f"Add sera from before or after it, or give {start.name} what other surveys found.",
    )


def _about_small_groups(design: Design, fit: Fit) -> Iterator[Finding]:
    """Each age's flat prior adds a serum with antibody and one without, and those add up."""
    start = _starting_share(design)
    flat = np.array([prior.family == "uniform" for prior in start.priors])
    draws, shares = fit.draws[start.elements], mixing_of(design.settings, design.tables).shares
    mean = draws.mean().clip(1e-9, 1 - 1e-9)
    pulls = flat * (1 - 2 * mean) * draws.var() / (mean * (1 - mean))
    pull = float(shares @ pulls) * (1 - 1 / len(shares))  # beyond that on all ages as one group
    error = fit.draws["attack_rate_total"].std()
    if abs(pull) > error / 2 > 0:
        yield Finding(
            "caution" if abs(pull) > error else "note",
            "ages_lean_on_priors",
            f"The age groups are so small that their flat priors move {start.name} "
            f"{'up' if pull > 0 else 'down'} by about {percent(abs(pull))} of the population, and "
            "attack_rate_total about as far the other way.",
            f"Gather the ages into fewer groups with --age-groups, or give {start.name} a prior.",
        )


def _about_the_epidemic(survey: Survey, fit: Fit) -> Iterator[Finding]:
    if may_be_no_epidemic(fit):
        yield Finding(
            "caution",
            "no_epidemic",
            "The sera leave open that there was no epidemic by their last date (under "
            f"{_HARDLY_ANY:.0%} infected). Re, R0, boost and the peak then come from the priors.",
            "Report only the upper limit of the attack rate. Check --start, and the titre column.",
        )
        return
    if still_rising(survey, fit):
        yield Finding(
            "note",
            "before_peak",
            "The epidemic may not have peaked by the last serum. peak_day and the attack rates "
            "cover the time up to then, and the final size is not known.",
            "Fit again when there is another round.",
        )
    series = fit.series
    curve = series[(series["series"] == "incidence") & (series["group"] == "all")]
    done = curve["median"].cumsum() / curve["median"].sum()
    reached = np.interp(survey.span.number + survey.cells["elapsed"], curve["day"], done)
    if len(survey.rounds) > 1 and not ((reached > 0.03) & (reached < 0.97)).any():
        yield Finding(
            "note",
            "timing_assumed",
            "No sera were taken while the epidemic was under way. They give its size, but its "
            "timing (peak_day, incidence and Rt) follows from start, seeds and infectious_days.",
            "Set the curve beside surveillance data before you rely on its dates.",
        )
    rates = {age: fit.draws[f"attack_rate[{age}]"].median() for age in survey.ages}
    if again := [age for age, rate in rates.items() if rate > 1]:
        yield Finding(
            "caution",
            "reinfection",
            f"The fit has more infections than people at ages {listed(again)}: it explains high "
            "titres by repeated infection, which is rare within one influenza epidemic.",
            "Leave out vaccinated people, or narrow tp50 with --prior.",
        )


def _about_drift(design: Design) -> Iterator[Finding]:
    if design.settings.drift:
        yield Finding(
            "note",
            "drift_between_rounds",
            "Sera show how many were infected between their dates, but not when. Between those "
            "dates Rt, and with it Re, Rt_peak and the peak, is mostly prior.",
            "Report the attack rates. Take Rt from counts of cases, with `flustan fit outbreak`.",
        )


def _about_mixing(design: Design, survey: Survey) -> Iterator[Finding]:
    if "contacts" not in design.tables and len(survey.ages) > 1:
        yield Finding(
            "note",
            "proportionate_mixing",
            "Mixing is proportionate, so every age meets the same force of infection, and only "
            "antibody can make their attack rates differ.",
            "Give --country, or a table of contacts.",
        )
    bands = bands_of(survey.ages)
    covered = [any(band.low <= age <= band.high for band in bands) for age in _TRANSMITTERS]
    if covered.count(False) > 5:
        yield Finding(
            "caution",
            "ages_left_out",
            f"Only ages {spelled(bands)} are modelled, as if they met nobody else. Re and R0 "
            "describe that closed group, not the population.",
            "Give a table of ages with these bands and the others: it needs no sera for those.",
        )


def _about_misfit(design: Design, survey: Survey, fit: Fit) -> Iterator[Finding]:
    log_lik = fit.posterior["log_likelihood"].data_vars[fit.criteria["log_likelihood"]]
    ruled_out = np.median(log_lik.to_numpy(), axis=(0, 1)) < _NEXT_TO_IMPOSSIBLE
    if ruled_out.any():
        titre = survey.cells["titre"].to_numpy()[ruled_out][0]  # a date and age would be a person's
        yield Finding(
            "failed",
            "impossible_sera",
            f"The model all but rules out {counts_of(log_lik)[ruled_out].sum():,.0f} of the sera, "
            f"such as a titre of {titre}, and bends every estimate to reach them.",
            "Allow for misreading with --prior 'misclassified=uniform(0,0.1)', or let the starting "
            "titres be estimated.",
        )

    above = [place for place, bin in enumerate(survey.bins) if bin[0] >= survey.threshold]
    sera = fit.posterior["observed_data"]["sera"].to_numpy()
    seen, sizes = sera[..., above].sum(-1), sera.sum(-1)
    drawn = fit.posterior["posterior_predictive"]["sera"].to_numpy()[..., above].sum(-1)
    tails = np.minimum((drawn <= seen).mean(axis=(0, 1)), (drawn >= seen).mean(axis=(0, 1)))
    # A model that is right trips this in under one survey in twenty.
    missed = np.argwhere((sizes > 0) & (tails < min(0.0025, 0.025 / (sizes > 0).sum())))
    if len(missed):
        examples = [
            f"{percent(seen[at, age] / sizes[at, age])} of ages {survey.ages[age]} in round "
            f"{at + 1} against {percent(drawn[..., at, age].mean() / sizes[at, age])} predicted"
            if sizes[at, age] >= FEWEST_SHOWN
            else f"a group of fewer than {FEWEST_SHOWN} sera"
            for at, age in missed[:3]
        ]
        yield Finding(
            "caution",
            "seroprevalence_misfit",
            f"The model misses the share seropositive by more than chance: {listed(examples)}. "
            "Its attack rates by age follow the contacts more than these sera.",
            "Try other contacts, or give a prior to hidden_immunity or infectivity. "
            f"`flustan fit attack-rate` assumes no transmission model. {remedy(design)}",
        )
