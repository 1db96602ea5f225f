"""What can go wrong with this model in particular."""

from collections.abc import Iterator

from flustan.messages.findings import Finding
from flustan.models.interface import Design
from flustan.models.outbreak.cases import timeline_of
from flustan.report.wording import listed
from flustan.results.records import Fit
from flustan.results.waves import count_waves


def waves_in(design: Design) -> int:
    table = design.tables["cases"]
    counts = table["cases"].astype(float).interpolate().to_numpy()
    return int(count_waves(counts[None], timeline_of(table).interval)[0])


def leaning_on_priors(design: Design) -> list[str]:
    """Without a second wave the data give two products of these three, and no more."""
    names = ["R0", "susceptible", "symptomatic"]
    all_free = all(map(design.estimates, names))
    return names if all_free and not (design.settings.waning and waves_in(design) > 1) else []


def inferred_from_the_turn(design: Design) -> str:
    """The share that the curve's turn decides. With `symptomatic` goes the number infected."""
    return next(filter(design.estimates, ("symptomatic", "susceptible")), "")


def still_rising(design: Design, fit: Fit) -> bool:
    last = timeline_of(design.tables["cases"]).days[-1]
    return bool((fit.draws["peak_day"] == last).mean() > 0.025)


def findings(design: Design, fit: Fit) -> Iterator[Finding]:
    yield from _about_waves(design, fit)
    if leaning := leaning_on_priors(design):
        yield Finding(
            "note",
            "one_wave",
            f"One wave cannot tell {listed(leaning)} apart. It identifies only Re and the "
            "product of susceptible and symptomatic; the three, and the attack rate, lean on "
            "their priors.",
            "Report Re. If a serosurvey gives one of the shares, pass it with --prior.",
        )
    if name := inferred_from_the_turn(design):
        others = "the number infected and symptomatic" if name == "symptomatic" else "susceptible"
        yield Finding(
            "note",
            "turn_taken_as_immunity",
            "The model can slow an epidemic only by running short of susceptible people. If "
            f"measures, behaviour or the season did so instead, {others} can be wrong many "
            "times over, and these data cannot show it.",
            "If transmission changed, report only Re, from a fit that ends before the change "
            "(--end), and take the number infected from a serosurvey.",
        )
    if still_rising(design, fit):
        yield Finding(
            "note",
            "before_peak",
            "The epidemic may not have peaked by the last fitted day. peak_day and "
            "attack_rate_total cover the fitted period only, and the final size is not known.",
            "Fit again when there are more data.",
        )


def _about_waves(design: Design, fit: Fit) -> Iterator[Finding]:
    settings, waves = design.settings, waves_in(design)
    if settings.waning:
        if (fit.draws["Re"] < 1).mean() > 0.25:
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
    cases = design.tables["cases"]["cases"].sum() / settings.completeness
    if settings.observe == "incidence" and cases > settings.population:
        yield Finding(
            "failed",
            "more_cases_than_people",
            f"The table implies {cases:,.0f} cases among {settings.population:,} people, which a "
            "model without reinfection cannot produce.",
            "Check --population, or turn on --waning.",
        )
    elif waves > 1:
        yield Finding(
            "caution",
            "several_waves",
            f"The data show {waves} waves, and without waning the model can make only one.",
            "Turn on --waning, or pick one wave with --start and --end.",
        )
