"""The model in Python, for many draws at once. Apart from Stan's, so that each checks the other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import import_rate, multipliers, noon_names
from flustan.models.interface import Design
from flustan.models.sentinel.curve import Draws, has_curve, log_cases
from flustan.models.sentinel.layout import Array, Group, Layout, closed_days, layout_of
from flustan.models.sentinel.parameters import rates_of
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.sentinel.sampled.walks import walks_of
from flustan.models.solving import UNSOLVABLE, spectral_radius

_FASTEST_RATE = 500  # a day, as in stan/functions/solving.stan


@dataclass(frozen=True, eq=False)
class Epidemic:
    """One virus's in one group, for each draw. Day 0 is the day of seeding."""

    infected: Array  # (day, draw, mixing age): so far, at the start of the day and after the last
    susceptible: Array  # (draw, mixing age), at the start
    transmission: Array  # (draw, mixing age): q times susceptibility
    closed: np.ndarray  # (day,)
    multipliers: Array  # (day, draw), of transmission


def columns(draws: Draws, names: Sequence[str]) -> Array:
    return np.column_stack([np.asarray(draws[name], float) for name in names])


def leading_mix(design: Design, group: Group) -> tuple[Array, float]:
    """At the priors' medians: each mixing age's share of a new epidemic's infections in term, and
    the log of what holidays multiply transmission by."""
    profile = design.parameters.get("profile")
    risk = np.array([prior.quantile(0.5) for prior in profile.priors] if profile else [1.0])
    term, holiday = (
        (risk * group.people)[:, None] * contacts / group.people
        for contacts in (group.term, group.holiday)
    )
    values, vectors = np.linalg.eig(term)
    mix = np.abs(vectors[:, values.real.argmax()]) + 1e-12
    return mix / mix.sum(), float(np.log(spectral_radius(holiday) / spectral_radius(term)))


def solve(
    design: Design, layout: Layout, group: Group, draws: Draws, further_weeks: int = 0
) -> list[Epidemic]:
    """For each of the group's viruses. Draws with a sampled curve follow it to its last knot,
    unless they have `forward_values`."""
    days, found = group.week_ends(further_weeks)[-1], []
    for virus in group.viruses:
        logs = reported = np.zeros((0, 0))
        if has_curve(group, draws) and noon_names(group.span_of(virus), 1)[0] not in draws:
            logs = log_cases(design, group, virus, draws, leading_mix(design, group)[1])
            reported = reported_shares(design, layout, group, draws)
        closed = closed_days(design.settings.holidays, group.seeded, max(days, len(logs)))
        inputs = _inputs(design, layout, group, virus, draws, len(closed))
        infected = _infected(design, group, closed, logs, reported, *inputs)
        found.append(
            Epidemic(infected[: days + 1], inputs[0], inputs[1], closed[:days], inputs[-1].T)
        )
    return found


def forward_values(design: Design, draws: Draws) -> dict[str, Array]:
    """The drift on each day with which the forward equations give each draw's own curve, if any."""
    layout, found = layout_of(design.settings, design.tables), dict[str, Array]()
    for group in filter(lambda group: has_curve(group, draws), layout.groups):
        for virus, epidemic in zip(group.viruses, solve(design, layout, group, draws), strict=True):
            span, times = group.span_of(virus), epidemic.multipliers
            still = {
                name: 0 * np.asarray(draws[name]) for name in draws if name.startswith("drift[")
            }
            effects = multipliers(design.settings, span, {**draws, **still}, len(times))
            found |= zip(noon_names(span, len(times)), np.log(times / effects), strict=True)
    return found


def reported_shares(design: Design, layout: Layout, group: Group, draws: Draws) -> Array:
    """(draw, mixing age)"""
    labels = design.parameters["reported"].labels or [""] * len(layout.ages)
    return columns(draws, [group.variable("reported", age) for age in labels]) @ layout.gather.T


def openness(
    design: Design, layout: Layout, group: Group, virus: str, draws: Draws
) -> tuple[Array, Array]:
    """By draw and mixing age: the share susceptible at the start, and how susceptible those are."""
    settings, count = design.settings, len(draws[next(iter(draws))])
    share = exposed = np.ones((count, len(group.people)))
    names = susceptible_elements(settings, design.tables, layout, group, virus)
    if settings.is_sampled and names[0] in draws:
        share = columns(draws, names)
    if settings.variant != "baseline":
        profile = columns(draws, design.parameters["profile"].elements)
        share, exposed = (
            (share * profile, exposed) if settings.variant == "immunity" else (share, profile)
        )
    return share, exposed


def _inputs(
    design: Design, layout: Layout, group: Group, virus: str, draws: Draws, days: int
) -> list[Array]:
    """The arrays that `_infected` takes, each with a row for each draw."""
    settings = design.settings
    Re, seeds = (columns(draws, [group.variable(name, virus)]) for name in ("Re", "seeds"))
    share, exposed = openness(design, layout, group, virus, draws)
    radius = spectral_radius((share * exposed)[..., None] * group.term)[:, None]
    transmission = Re * 2 / settings.infectious_days / radius * exposed
    imported = exposed * (import_rate(draws) / ((share * exposed) @ group.people))[:, None]
    times = multipliers(settings, group.span_of(virus), draws, days)
    return [share * group.people, transmission, seeds, imported, times.T]


def _infected(
    design: Design,
    group: Group,
    closed: np.ndarray,
    logs: Array,
    reported: Array,
    susceptible: Array,
    transmission: Array,
    seeds: Array,
    imported: Array,
    times: Array,
) -> Array:
    """On the days of `logs`, which are those of the reported cases, it fills in the `times` that
    give them."""
    people, (latent, recovery, early) = group.people, rates_of(design.settings)
    meeting = (transmission * np.maximum(group.term, group.holiday).sum(1)).max(1)
    at_most, from_outside = 0.5 + seeds[:, 0] / people.sum(), imported.max()

    def steps_for(day: int, y: Array) -> int:
        """The force of infection is bounded by those who are infected, or can still be."""
        left = ((susceptible - y[0] + y[1:].sum(axis=0)) / people).max(axis=1).clip(max=1)
        most = times[:, max(day - 1, 0) if day < len(logs) else day] * meeting * left
        fastest = max(
            (most * at_most).max() + from_outside,
            max(latent, recovery) + np.cbrt(latent**2 * most.max()),
        )
        if not fastest < _FASTEST_RATE:
            raise InputError(UNSOLVABLE)
        return max(2, int(np.ceil(fastest / 2.2)))

    # States: infected so far, E1, E2, I1, I2. All but infection itself is linear.
    stages = np.diag([0, -latent, -latent, -recovery, -recovery])
    stages += np.diag([0, latent, latent, recovery], -1)

    def change(y: Array, hour: float) -> Array:
        met = transmission * ((early * y[3] + (1 - early) * y[4]) @ matrix) * (susceptible - y[0])
        factor = times[:, day]
        if day < len(logs):
            usual.append(np.einsum("da,da->d", met, reported).clip(1e-300))
            factor = np.exp(logs[day] + (hour - 0.5) * growth[day]) / usual[-1]
        rates = (stages @ y.reshape(5, -1)).reshape(y.shape)
        rates[:2] += factor[:, None] * met + imported * (susceptible - y[0])
        return rates

    growth = np.gradient(logs, axis=0) if len(logs) else logs
    matrices = [(contacts / people).T.copy() for contacts in (group.term, group.holiday)]
    y = np.zeros((5, *susceptible.shape))
    y[3] = seeds * people / people.sum()
    infected = np.zeros((len(closed) + 1, *susceptible.shape))
    for day in range(len(closed)):
        steps, matrix, usual = steps_for(day, y), matrices[int(closed[day])], list[Array]()
        h = 1 / steps
        for hour in h * np.arange(steps):
            k1 = change(y, hour)
            k2 = change(y + h / 2 * k1, hour + h / 2)
            k3 = change(y + h / 2 * k2, hour + h / 2)
            y = y + h / 6 * (k1 + 2 * (k2 + k3) + change(y + h * k3, hour + h))
        if usual:
            cases = np.exp(logs[day]) * (1 + growth[day] ** 2 / 24)
            times[:, day] = cases / np.average(usual, 0, [1, 2, 2, 1] * steps)
        infected[day + 1] = y[0]
    return infected


def weekly_infections(layout: Layout, group: Group, epidemic: Epidemic) -> Array:
    """(draw, week, age), in the whole population."""
    weekly = np.diff(epidemic.infected[group.lead_days :: 7], axis=0).clip(0) @ layout.gather
    return weekly.swapaxes(0, 1)


def reported_of(
    design: Design, layout: Layout, group: Group, draws: Draws, infections: Array
) -> Array:
    """The mean of F, from weekly `infections`, which may run on past the fitted weeks."""
    further = infections.shape[1] - len(group.weeks)
    labels = design.parameters["reported"].labels or [""]
    share = columns(draws, [group.variable("reported", age) for age in labels])[:, None]
    if design.settings.reporting == "time":
        factors = columns(draws, ["early_reporting", "late_reporting"])
        share = share * (1 + (factors - 1) @ np.array(group.trend_weights(further)))[..., None]
    return infections * consulting(design, layout, group, draws, further) * share


def consulting(
    design: Design, layout: Layout, group: Group, draws: Draws, further_weeks: int = 0
) -> Array:
    """The share of the population that is covered, times the factors on all of an age's ILI."""
    found = np.pad(group.coverage, [(0, further_weeks), (0, 0)], mode="edge")
    if "year_end" in design.parameters:
        factors = columns(draws, design.parameters["year_end"].elements)[:, None]
        found = found * factors ** group.festive(further_weeks)[:, None]
    if "age_shift_sd" in design.parameters:
        logs = np.stack(
            [walk.logs(draws, further_weeks) for walk in walks_of(layout, group)[1:]], -1
        )
        found = found * np.exp(logs - logs.mean(axis=-1, keepdims=True))
    if len(group.lateness):
        shares = np.atleast_2d(np.exp(group.lateness.log_shares(draws)).T)
        padded = np.pad(shares, [(0, 0), (group.open.start, further_weeks)], constant_values=1)
        found = found * padded[..., None]
    return found


def influenza_of(
    design: Design, layout: Layout, group: Group, draws: Draws, epidemics: Sequence[Epidemic]
) -> Array:
    """`reported_of` each virus: (draw, virus, week, age)."""
    each = [weekly_infections(layout, group, epidemic) for epidemic in epidemics]
    return np.stack([reported_of(design, layout, group, draws, own) for own in each], axis=1)


def expected_influenza_ili(design: Design, draws: pd.DataFrame, further_weeks: int = 0) -> Array:
    """The mean of the reported ILI that is influenza, as (draw, group, week, age).

    `draws` has the columns of draws.csv. Groups, weeks and ages are those of `layout_of`. Each
    group has its fitted weeks, then `further_weeks` with the last week's coverage and reporting,
    then NaN up to the length of the longest.
    """
    layout = layout_of(design.settings, design.tables)
    longest = max(len(group.weeks) for group in layout.groups) + further_weeks
    expected = np.full((len(draws), len(layout.groups), longest, len(layout.ages)), np.nan)
    for place, group in enumerate(layout.groups):
        epidemics = solve(design, layout, group, draws, further_weeks)
        means = influenza_of(design, layout, group, draws, epidemics).sum(axis=1)
        expected[:, place, : means.shape[1]] = means
    return expected
