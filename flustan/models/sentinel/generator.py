"""The model in Python, for many draws at once. Apart from Stan's, so that each checks the other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import import_rate, multipliers
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Array, Group, Layout, closed_days, layout_of
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.sentinel.sampled.walks import walks_of
from flustan.models.solving import UNSOLVABLE, spectral_radius

Draws = Any  # a DataFrame with the columns of draws.csv, or a dict of such arrays
# Before each day, it may change the multipliers to come, given the infections so far and the
# susceptibles at the start. Those arrays have the draws of one virus after another's.
Steer = Callable[[int, Array, Array, Array], None]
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


def solve(
    design: Design,
    layout: Layout,
    group: Group,
    draws: Draws,
    further_weeks: int = 0,
    steer: Steer | None = None,
) -> list[Epidemic]:
    """For each of the group's viruses."""
    closed = closed_days(design.settings.holidays, group.seeded, group.week_ends(further_weeks)[-1])
    each = [_inputs(design, layout, group, virus, draws, len(closed)) for virus in group.viruses]
    # All are solved at once. Where only another virus's values vary, a draw repeats the first.
    rows = np.stack([np.hstack(own) for own in each])
    new = (rows != rows[:, :1]).any(axis=2) | (np.arange(rows.shape[1]) == 0) | bool(steer)
    places = np.cumsum(new).reshape(new.shape) - 1
    parts = np.split(rows[new], np.cumsum([part.shape[1] for part in each[0]])[:-1], axis=1)
    infected = _infected(design, group, closed, steer, *map(np.ascontiguousarray, parts))
    return [
        Epidemic(
            infected[:, np.where(is_new, own, own[0])], inputs[0], inputs[1], closed, inputs[-1].T
        )
        for inputs, own, is_new in zip(each, places, new, strict=True)
    ]


def openness(
    design: Design, layout: Layout, group: Group, virus: str, draws: Draws
) -> tuple[Array, Array]:
    """By draw and mixing age: the share susceptible at the start, and how susceptible those are."""
    settings, count = design.settings, len(draws[group.variable("Re", virus)])
    share = exposed = np.ones((count, len(group.people)))
    if names := susceptible_elements(settings, design.tables, layout, group, virus):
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
    steer: Steer | None,
    susceptible: Array,
    transmission: Array,
    seeds: Array,
    imported: Array,
    times: Array,
) -> Array:
    settings, people = design.settings, group.people
    latent, recovery = 2 / settings.latent_days, 2 / settings.infectious_days
    early = settings.infectivity_ratio / (1 + settings.infectivity_ratio)
    meeting = (transmission * np.maximum(group.term, group.holiday).sum(1)).max(1)
    at_most, from_outside = 0.5 + seeds[:, 0] / people.sum(), imported.max()

    def steps_for(day: int, y: Array) -> int:
        """The force of infection is bounded by those who are infected, or can still be."""
        left = ((susceptible - y[0] + y[1:].sum(axis=0)) / people).max(axis=1).clip(max=1)
        most = times[:, day] * meeting * left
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

    def change(y: Array) -> Array:
        met = (early * y[3] + (1 - early) * y[4]) @ matrix
        rates = (stages @ y.reshape(5, -1)).reshape(y.shape)
        rates[:2] += (today * met + imported) * (susceptible - y[0])
        return rates

    matrices = [(contacts / people).T.copy() for contacts in (group.term, group.holiday)]
    y = np.zeros((5, *susceptible.shape))
    y[3] = seeds * people / people.sum()
    infected = np.zeros((len(closed) + 1, *susceptible.shape))
    for day in range(len(closed)):
        if steer:
            steer(day, infected, susceptible, times)
        steps = steps_for(day, y)
        h, matrix, today = 1 / steps, matrices[int(closed[day])], times[:, day, None] * transmission
        for _ in range(steps):
            k1 = change(y)
            k2 = change(y + h / 2 * k1)
            k3 = change(y + h / 2 * k2)
            y = y + h / 6 * (k1 + 2 * (k2 + k3) + change(y + h * k3))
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


def reproduction_numbers(design: Design, group: Group, epidemic: Epidemic) -> Array:
    """Rt at the start of each day, as (draw, day).

    Each day's leading vector is nearly the last one's, so following it is far quicker than
    `spectral_radius` of every draw and day.
    """
    scale = epidemic.transmission * design.settings.infectious_days / 2 / group.people
    Rt = np.empty((len(scale), len(epidemic.closed)))
    vector = np.full(scale.shape, 1 / scale.shape[1])
    ones = np.ones(scale.shape[1])
    for day, closed in enumerate(epidemic.closed):
        weights = scale * (epidemic.susceptible - epidemic.infected[day]).clip(1e-9)
        contacts = (group.holiday if closed else group.term).T
        for _ in range(1000):
            image = weights * (vector @ contacts)
            Rt[:, day] = image @ ones
            # Keeping a part of the old vector stops it from swinging between two.
            step = 0.9 * (image / Rt[:, [day]] - vector)
            vector = vector + step
            if np.abs(step).max() < 1e-5:
                break
    return Rt * epidemic.multipliers.T
