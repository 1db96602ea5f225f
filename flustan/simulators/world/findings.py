"""What a reader should know before trusting a world simulation."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from flustan.messages.findings import Finding
from flustan.report.wording import listed, number, percent
from flustan.simulators.world.carrying import Carried
from flustan.simulators.world.disease import GENERATION_DAYS, mixes_as_fitted
from flustan.simulators.world.epidemic import Draw
from flustan.simulators.world.preparing import Arrivals, Prepared
from flustan.simulators.world.scenario import Scenario
from flustan.simulators.world.strain import Strain

_PANDEMIC_RE = (1.0, 3.0)
_GENERATION_NEAR, _GENERATION_FAR = 1.1, 1.4  # ratios, either way
_FEW_RUNS = 20
_STILL_GOING = 0.005  # the share of all infections that fall in the last week


def of_fit(
    carried: Carried | None,
    generation_days: float | None,
    scenarios: Sequence[Scenario],
    draws: Sequence[Draw],
) -> Iterator[Finding]:
    """Whether what is taken from a fit carries over to this model."""
    if carried is None:
        message = "Re is all that is taken from the fit, and --set replaces it."
        yield Finding("note", "fit_unused", message, "Leave out one, or add --carry all.")
        return
    if carried.variable:
        drifted = bool(carried.run.study.get("drift")) and carried.variable.startswith("Re")
        reproduction = carried.run.draws[carried.variable].to_numpy()
        yield from _of_Re(reproduction, scenarios, carried.variable if drifted else "")
    if strains := [draw.strain for draw in draws if draw.strain]:
        yield from _of_strains(strains, scenarios)
        return
    yield Finding(
        "note",
        "only_Re",
        "Only Re is taken from the fit. The generation time, the immunity and the mixing of "
        "children and adults are not the fit's.",
        "To take those too, add --carry all.",
    )
    yield from _of_generation_time(generation_days)


def _of_Re(
    reproduction: np.ndarray, scenarios: Sequence[Scenario], drifted: str
) -> Iterator[Finding]:
    """`drifted` is the variable's name, if transmission drifts away from it."""
    middle = float(np.median(reproduction))
    if not _PANDEMIC_RE[0] < middle <= _PANDEMIC_RE[1]:
        cause = (
            "It probably reflects a crowded or isolated community, not a city."
            if middle > 1
            else "An infection like that dies out."
        )
        yield Finding(
            "caution",
            "implausible_Re",
            f"The fit's Re of {number(middle)} is no influenza pandemic's, which would lie between "
            f"{_PANDEMIC_RE[0]:g} and {_PANDEMIC_RE[1]:g}. {cause}",
            "Start from a fit to a general population, or give a value with --set Re=1.5.",
        )
    if drifted:
        yield Finding(
            "caution",
            "Re_before_drift",
            "The fit's transmission drifts, and its Re is that of the day of seeding, which the "
            "data hardly tell.",
            f"Take the fit's highest Rt instead, with --set 'Re=Rt_peak{drifted[2:]}'.",
        )
    if len({scenario.settings.Re for scenario in scenarios}) > 1:
        yield Finding(
            "caution",
            "Re_replaced",
            "The scenarios differ in Re, but the fit's draws replace it in all of them.",
            "Leave out --from to compare values of Re.",
        )


def _of_strains(strains: Sequence[Strain], scenarios: Sequence[Scenario]) -> Iterator[Finding]:
    if (off := 1 - sum(each.faithful for each in strains) / len(strains)) > 0.05:
        yield Finding(
            "caution",
            "too_fast_for_days",
            f"In {percent(off)} of runs the fit's epidemic is too fast for steps of a whole day, "
            "so those runs have another generation time or growth rate, as runs.csv shows.",
            "Trust the sizes more than the dates.",
        )
    if strains[0].force is None and any(mixes_as_fitted(each.settings) for each in scenarios):
        yield Finding(
            "note",
            "even_mixing",
            "The fit does not tell children from adults, so all mix alike here, as they do there. "
            "For the same Re, that infects more people, and leaves less for closed schools to do.",
            "To have children drive it, give --set 'next_generation=[[1.8,0.5],[0.5,0.2]]'.",
        )
    yield Finding(
        "note",
        "one_population",
        "Every city is given the immunity and the mixing of the people who were fitted.",
        "A scenario's 'immune' and 'next_generation' replace them.",
    )


def _of_generation_time(generation_days: float | None) -> Iterator[Finding]:
    if generation_days is None:
        message = f"This model's generation time is {number(GENERATION_DAYS)} days."
        yield Finding("note", "generation_time", message, "Check that the fit's is close to it.")
        return
    ratio = generation_days / GENERATION_DAYS
    if (gap := max(ratio, 1 / ratio)) > _GENERATION_NEAR:
        yield Finding(
            "caution" if gap > _GENERATION_FAR else "note",
            "generation_time",
            f"The fit's generation time is {number(generation_days)} days and this model's is "
            f"{number(GENERATION_DAYS)}, so with the fit's Re the pandemic grows "
            f"{'faster' if ratio > 1 else 'more slowly'} here than the data did.",
            "Add --carry all, which takes the fit's generation time too.",
        )


def of_ranges(
    prepared: Sequence[Prepared], arrivals: Arrivals | None, Re_is_given: bool
) -> Iterator[Finding]:
    """What was guessed for the arrivals, and what was said for them in vain."""
    if arrivals and arrivals.origin:
        yield Finding(
            "note",
            "origin_guessed",
            f"With no imports given, the virus is taken to start in {arrivals.origin}, from where "
            "the places lie in the best order. Its start is the day when 100 are infected there.",
            "If it began elsewhere, name the city under [[imports]].",
        )
    used = arrivals.ranges if arrivals else None
    stated = bool(used and "Re" in used.model_fields_set)
    if any(each.ranges not in (None, used) for each in prepared) or (stated and Re_is_given):
        yield Finding(
            "note",
            "ranges_unused",
            "Some of [ranges] has no effect. It serves --arrivals, only the first scenario's is "
            "read, and its Re gives way to --from and --set.",
            "Leave out what is not meant.",
        )


def of_runs(
    scenarios: Sequence[Scenario], runs: pd.DataFrame, known: list[str], estimated_travel: bool
) -> Iterator[Finding]:
    """`known` lists what no run has its own value of, beyond seasons and travel."""
    for scenario in scenarios:
        own = runs[runs["scenario"] == scenario.name]
        subject = f"In {scenario.name}, " if len(scenarios) > 1 else ""
        for level, code, message, advice in _of_scenario(scenario, own, len(scenarios) > 1):
            text = subject + message
            yield Finding(level, code, text[0].upper() + text[1:], advice)
    immunity_differs = len({each.settings.immune for each in scenarios}) > 1
    if immunity_differs and runs.groupby("run")["Re"].nunique().max() == 1:
        yield Finding(
            "note",
            "immunity_in_Re",
            "The scenarios differ in immunity but have one Re, which counts immunity in. So they "
            "grow equally fast, and those with more immunity have a more transmissible virus.",
            "For one virus in differently immune people, multiply Re by the share susceptible.",
        )
    yield Finding(
        "note",
        "assumptions",
        f"The intervals take {listed([*known, 'seasons', 'travel'])} as known."
        + " The built-in travel is an estimate, not ticket data." * estimated_travel,
        "Try other values with --set to see how much they matter.",
    )
    if (count := runs["run"].max()) < _FEW_RUNS:
        yield Finding(
            "note",
            "few_runs",
            f"With {count} run{'s' * int(count > 1)}, the intervals understate what chance can do.",
            "Raise --runs to 100 or more before you quote them.",
        )


def _of_scenario(scenario: Scenario, runs: pd.DataFrame, compared: bool) -> Iterator[tuple]:
    settings = scenario.settings
    starts = [*scenario.imports, *(campaign.day for campaign in scenario.campaigns)]
    starts += [limit.days.start for limit in scenario.limits]
    if late := [day for day in starts if day > settings.days]:
        yield (
            "caution",
            "after_the_end",
            f"something is set for day {min(late)}, after the last day simulated "
            f"({settings.days}), so it never happens.",
            "Move it earlier, or raise days.",
        )
    going = runs["last_week_infections"] > _STILL_GOING * runs["infections"]
    if going.mean() > 0.1:
        yield (
            "caution" if compared else "note",
            "unfinished",
            f"the pandemic is still going on day {settings.days} in {percent(going.mean())} of "
            "runs, so its size is not final"
            + (", and infections that seem averted may only be delayed." if compared else "."),
            "Raise days to see it out.",
        )
    imported = sum(cities.sum() for day, cities in scenario.imports.items() if day <= settings.days)
    small = (runs["infections"] < 10 * imported) & (runs["attack_rate"] < 0.05) & ~going
    if small.any():
        yield (
            "note",
            "died_out",
            f"the infection died out early in {small.sum()} of {len(runs)} runs, which count in "
            "every figure.",
            "That is likely with few imports, an Re near 1, or a start out of season.",
        )
    if (unused := runs["doses_unused"].mean()) > 0.001 * runs["vaccinated"].mean():
        yield (
            "note",
            "doses_unused",
            f"{number(unused)} doses found nobody to vaccinate.",
            "When some groups come first, a campaign reaches at most 'cap' of each (half by "
            "default); raise it to use more.",
        )
    if "cities_triggered" in runs and (never := (runs["cities_triggered"] == 0).mean()) > 0.1:
        yield (
            "note",
            "never_triggered",
            f"prevalence never reached the level that sets off a measure in {percent(never)} of "
            "runs.",
            "'prevalence' is the share of a city's people who are infected at once: 0.01 for 1%.",
        )
    if settings.seasonality != "none" and (runs["Re"] < settings.Re_low).any():
        yield (
            "note",
            "Re_below_low_season",
            f"the in-season Re is below Re_low ({settings.Re_low:g}) in some runs, which "
            "therefore use that Re all year.",
            "Lower Re_low to keep the seasons.",
        )
