"""Influenza ILI, and under `--observation sampled` all ILI, run on past the data."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.dynamics.parameters import WALKS_PER_DRAW, multipliers, noon_names, walked
from flustan.models.interface import Design
from flustan.models.sentinel import generator
from flustan.models.sentinel.curves import final_ili
from flustan.models.sentinel.layout import WEEK, Array, Group, Layout, closed_days, layout_of
from flustan.models.sentinel.parameters import samples_curve
from flustan.models.sentinel.sampled.means import apparent, means_of, seen_in
from flustan.results.forecast import SURPRISE_DF, Outlook, Projection

# ILI+ is the hubs' name for ILI times the share positive.
_INFLUENZA_ILI = r"\bili\s*(\+|plus)|\b(influenza|flu)[ -](attributable |positive )?ili\b"
_ALL_ILI = rf"^(?!.*({_INFLUENZA_ILI})).*\b(ili|influenza.like illness)\b"
_RECENT_DAYS = 56
_LEAST_GROWTH_KEPT = 0.5  # of log Rt, after a week
_SHOCK = 0.1  # the scale of a week's, in log transmission
_SCALE_ADVICE = (
    "Fit earlier seasons along with this one (--pool season), or take the prior of reported from "
    "them, as in --prior 'reported=logitnormal(-3, 0.5)'."
)


def project(design: Design, draws: pd.DataFrame, horizon: int, rng: np.random.Generator) -> Outlook:
    """Of pooled series, only those that reach the latest month: earlier seasons are over."""
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    size = None
    if settings.drift:
        draws = _futures(design, layout, draws, horizon, rng)
        size = np.asarray(draws.get("dispersion", np.full(len(draws), 1e9)))
    latest = max(group.weeks[-1] for group in layout.groups)
    current = [group for group in layout.groups if group.weeks[-1] >= latest - 4 * WEEK]
    beyond = 1 / (1 + np.median(draws["swab_dispersion"])) if "swab_dispersion" in draws else 0
    influenza: list[Projection] = []
    everything: list[Projection] = []
    for group in current:
        growth = _to_come(group, draws, rng)
        if settings.is_sampled:
            means = means_of(design, layout, seen_in(design, layout, group), draws, horizon, rng)
            expected, ili = apparent(design, layout, means), means.causes.sum(axis=1)
            everything += _by_age(
                design, layout, group, group.ili, ili, 0 * ili[0, :-horizon], size, growth
            )
        else:
            epidemics = generator.solve(design, layout, group, draws, horizon)
            expected = generator.influenza_of(design, layout, group, draws, epidemics)[:, 0]
        share = (group.positive + 0.5) / (group.tested + 1)
        error = (1 - share) / share * (1 / group.tested + beyond)
        influenza += _by_age(
            design, layout, group, group.influenza_ili, expected, error, size, growth
        )
    vague = any(prior.is_vague for prior in design.parameters["reported"].priors)
    vague &= not samples_curve(design)
    advice = _SCALE_ADVICE if vague and len(current) == len(layout.groups) else ""
    outlook = Outlook("influenza ILI", influenza, _INFLUENZA_ILI, advice)
    return replace(
        outlook, beside={"ili": Outlook("all ILI", everything, _ALL_ILI)} if everything else {}
    )


def _to_come(group: Group, draws: pd.DataFrame, rng: np.random.Generator) -> Array | None:
    """(draw, open week, age): what all ILI will become, over what it is so far."""
    if not len(group.lateness):
        return None
    return final_ili(group, draws, rng) / np.nan_to_num(group.ili[group.open]).clip(1)


def _futures(
    design: Design, layout: Layout, draws: pd.DataFrame, weeks: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Several for each draw, with the walk carried on, and a passing shock in each week.

    A recent change in transmission may last or pass, and growth or decline may go on or level off.
    The data cannot yet tell which, so each future keeps its own share of both from week to week.
    """
    settings, count = design.settings, WALKS_PER_DRAW * len(draws)
    values = {name: np.repeat(draws[name].to_numpy(), WALKS_PER_DRAW) for name in draws}
    values = walked(settings, layout.epidemic_spans, values, rng, 7 * weeks)
    ahead = np.arange(1, 7 * weeks + 1)[:, None] / 7
    change_kept = rng.uniform(0, 1, count) ** (2 * ahead)
    growth_kept = rng.uniform(_LEAST_GROWTH_KEPT, 1, count) ** ahead
    shocks = _SHOCK * rng.standard_t(SURPRISE_DF, (weeks, count)).repeat(7, axis=0)
    plain = settings.model_copy(update={"intervention": ()})
    for (group, virus), span in zip(layout.epidemics, layout.epidemic_spans, strict=True):
        logs = np.log(multipliers(plain, span, values, span.days + 7 * weeks))
        recent = logs[max(span.days - _RECENT_DAYS, span.first_seen) : span.days]
        passed = (1 - change_kept) * (recent[-1] - recent.mean(axis=0))
        log_Rt = np.log(values[group.variable("Rt_last", virus)]) - passed
        if closed_days(settings.holidays, group.seeded, span.days)[-1]:
            log_Rt -= generator.leading_mix(design, group)[1]  # as it would be in term
        logs[span.days :] += shocks - passed - (1 - growth_kept) * log_Rt
        values |= zip(noon_names(span, len(logs)), logs, strict=True)
    return pd.DataFrame(values)


def _by_age(
    design: Design,
    layout: Layout,
    group: Group,
    observed: Array,
    expected: Array,
    error: Array,
    size: Array | None,
    growth: Array | None,
) -> Iterator[Projection]:
    """`error` is the variance of the log of each observation, beyond counting."""
    weeks, everyone = expected.shape[1], list(range(len(layout.ages)))
    covered = group.coverage * layout.people_by_age(group)
    for name, ages in ({"all": everyone} | {a: [n] for n, a in enumerate(layout.ages)}).items():
        if not np.isnan(observed[:, ages].sum(axis=1)).all():
            yield Projection(
                days=7 * np.arange(weeks) + 6,
                dates=pd.date_range(group.weeks[0], periods=weeks, freq=WEEK),
                observed=observed[:, ages].sum(axis=1),
                expected=expected[..., ages].sum(axis=-1),
                ceiling=covered[-1, ages].sum(),
                measurement=error[:, ages].mean(axis=1),
                place=group.name,
                group=name,
                dispersion=size,
                nowcast=None
                if growth is None
                else (np.nan_to_num(observed[group.open]) * growth)[..., ages].sum(axis=-1),
                has_nowcast=group.lateness.is_known,
                population=covered[-1, ages].sum() if "covered" in design.tables["ili"] else np.nan,
            )


def observed(design: Design) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({"place": each.name, "date": each.weeks, "value": each.influenza_ili.sum(1)})
        for each in layout_of(design.settings, design.tables).groups
    )


def known_on(settings: Any, moment: Any, season: datetime.date | None) -> Any:
    """The season is a setting of this model's own. With an `end`, no quiet summer is left out."""
    return settings.model_copy(update={"as_of": moment, "end": moment})
