"""To stan/surveillance.stan."""

from dataclasses import replace
from typing import Any

import numpy as np

from flustan.choices.priors import Prior
from flustan.engine.problem import Point, Problem
from flustan.models.dynamics import program as dynamics
from flustan.models.dynamics.spans import piece_days, windows
from flustan.models.interface import Design
from flustan.models.sentinel.generator import reproduction_numbers
from flustan.models.sentinel.layout import Layout, closed_days, layout_of
from flustan.models.sentinel.parameters import calm_Re, refuse_flat_profile
from flustan.models.sentinel.sampled.coordinates import (
    DECLARED,
    coordinates_of,
    drift_knots,
    spread_priors,
)
from flustan.models.sentinel.sampled.likeness import Likeness, likeness_of
from flustan.models.sentinel.sampled.means import Seen, seen_in
from flustan.models.sentinel.sampled.opening import opening
from flustan.models.sentinel.sampled.parameters import WEIGHT
from flustan.models.sentinel.sampled.ridges import ridges_of
from flustan.models.sentinel.sampled.surveys import susceptible_elements
from flustan.models.sentinel.sampled.walks import Walk

PROGRAM = "surveillance"
_WELL_BELOW, _DEPLETED = 0.8, 2.3
_SOLVES_CHECKED, _FEWEST_CHECKED = 120, 24


def problem(design: Design) -> Problem:
    layout = layout_of(design.settings, design.tables)
    refuse_flat_profile(design, layout)
    space, priors = coordinates_of(design, layout), spread_priors(design)
    seen = [seen_in(design, layout, group) for group in layout.groups]
    start = opening(space, seen)
    most = max(map(space.place, design.parameters["reported"].elements), key=start.__getitem__)
    space = replace(space, most_reported=most)
    likeness = likeness_of(space, seen, start)
    spreads, scales, powers = _eased(priors, likeness)
    data = {
        **_epidemics(design, layout),
        **_reports(design, layout, seen),
        **_swabs(design, layout, seen),
        **_sera(design, layout, seen),
        "spread_prior": [prior.for_stan() for prior in priors],
        "n_declared": len(space.declared),
        "declared_prior": [each.prior.for_stan() for each in space.declared],
        "calm_Re": _calm_Re(design, layout, likeness),
        "n_spreads": len(spreads),
        "spread_scales": scales,
        "spread_powers": powers,
        "ends": space.ends,
        "most_reported": most + 1,
        **likeness.normal.for_stan(space.kinds, likeness.sds),
        **ridges_of(space, likeness),
    }

    def draw_start(rng: np.random.Generator) -> Point:
        return {
            "spread_raw": list(spreads),
            "epidemic_raw": list(rng.normal(0, 0.5, data["n_raw"])),
        }

    return Problem(
        PROGRAM,
        data,
        draw_start,
        steps_per_day=1,
        optimisations=0,
        adapt_delta=0.94 if design.settings.drift else 0.9,
        metric="dense_e"
        if data["n_raw"] + len(spreads) <= dynamics.MOST_FOR_DENSE_METRIC
        else "diag_e",
        first_window=120,
        last_share=0.3,
        clean_gradients=30,
        checked_draws=max(_SOLVES_CHECKED // len(layout.epidemics), _FEWEST_CHECKED),
    )


def _calm_Re(design: Design, layout: Layout, likeness: Likeness) -> float:
    """The program halves its step by transmission alone, which drifts up as susceptibles run short.
    Each halving is a small jump in the density, so it is put off where Rt itself stays low."""
    calm = min(calm_Re(design.settings, group) for group in layout.groups)
    highest = (
        max(
            reproduction_numbers(design, each.seen.group, epidemic)[0].max()
            for each in likeness.slopes
            for epidemic in each.at.epidemics
        )
        if design.settings.drift
        else np.inf
    )
    return calm * (_DEPLETED if highest < _WELL_BELOW * calm else 1)


def _eased(priors: list[Prior], likeness: Likeness) -> np.ndarray:
    """Each free spread's typical raw value, and its scale and power for `eased`."""
    rows = []
    for kind, prior in (each for each in enumerate(priors) if each[1].is_free):
        power = 1 if kind < DECLARED else -2
        values = likeness.spreads[kind], *likeness.ranges[:, kind]
        typical, *ends = (np.exp(prior.raw(value) / power) for value in values)
        scale = max(np.ptp(ends) / 2, typical / 20)
        rows.append((np.log(np.expm1(typical / scale)), scale, power))
    return np.reshape(rows, (-1, 3)).T


def further_parameters(design: Design) -> int:
    """The walks' steps, and the groups' own values where they differ."""
    space = coordinates_of(design, layout_of(design.settings, design.tables))
    return int((space.kinds[np.concatenate([space.shared, *space.own])] != DECLARED).sum())


def _epidemics(design: Design, layout: Layout) -> dict[str, Any]:
    settings, groups, parameters = design.settings, layout.groups, design.parameters
    n_days = max(group.span.days for group in groups)
    pools = parameters.get(WEIGHT) or parameters.get("susceptible")
    elements = [name.replace(WEIGHT, "susceptible", 1) for name in pools.elements] if pools else []
    own = [
        susceptible_elements(settings, design.tables, layout, *each) for each in layout.epidemics
    ]
    return {
        "n_groups": len(groups),
        "weeks": [len(group.weeks) for group in groups],
        "lead_days": [group.lead_days for group in groups],
        "n_days": n_days,
        "schedule": [1 + closed_days(settings.holidays, group.seeded, n_days) for group in groups],
        "n_mixing": len(layout.mixing_ages),
        "people": [group.people for group in groups],
        "term_contacts": [group.term for group in groups],
        "holiday_contacts": [group.holiday for group in groups],
        "n_viruses": len(settings.viruses),
        "n_epidemics": len(layout.epidemics),
        "group_of": [groups.index(group) + 1 for group, _ in layout.epidemics],
        "virus_of": [settings.viruses.index(virus) + 1 for _, virus in layout.epidemics],
        "latent_days": settings.latent_days,
        "infectious_days": settings.infectious_days,
        "infectivity_ratio": settings.infectivity_ratio,
        "by_immunity": int(settings.variant == "immunity"),
        "n_susceptible": max(len(elements), 1),
        "susceptible_of": [
            [elements.index(name) + 1 for name in names] or [1] * len(layout.mixing_ages)
            for names in own
        ],
        "relative": int(WEIGHT in parameters),
        "forced_days": [dynamics.is_forced(design) * group.span.days for group in groups],
        "drift_days": piece_days(settings, layout.spans),
        "pieces": [len(drift_knots(design, layout, *each)) for each in layout.epidemics],
        "n_effects": len(settings.intervention),
        "windows": [np.add(windows(settings, span), 1).astype(int) for span in layout.spans],
    }


def first_weeks(layout: Layout) -> np.ndarray:
    """Each group's, among the weeks of all."""
    return np.cumsum([0, *(len(group.weeks) for group in layout.groups[:-1])])


def split_weeks(layout: Layout, seen: list[Seen]) -> np.ndarray:
    pairs = zip(seen, first_weeks(layout), strict=True)
    return np.concatenate([each.splits.rows["week"].to_numpy() + first for each, first in pairs])


def observed_weeks(layout: Layout, seen: list[Seen]) -> np.ndarray:
    """Those with ILI or swabs, among the weeks of all groups."""
    counted = np.concatenate([each.counted for each in seen])
    return np.union1d(np.flatnonzero(counted.any(axis=1)), split_weeks(layout, seen))


def _reports(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    groups, observed = layout.groups, observed_weeks(layout, seen)
    ili = np.concatenate([group.ili for group in groups])
    cells = np.flatnonzero(~np.isnan(ili))
    return {
        "n_ages": len(layout.ages),
        "gather": layout.gather.T,
        "coverage": np.concatenate([group.coverage for group in groups]).T,
        "n_reported": len(design.parameters["reported"].priors),
        "from_knot": np.hstack([group.trend_weights() for group in groups]),
        "festive": np.concatenate([group.festive() for group in groups]),
        "other_pieces": [len(each.walks[0].knots) for each in seen],
        "age_pieces": [len(each.walks[1].knots) if each.walks[1:] else 0 for each in seen],
        "other_ramps": _ramps([each.walks[0] for each in seen]),
        "age_ramps": _ramps([each.walks[1] for each in seen]) if seen[0].walks[1:] else [],
        "n_observations": len(observed) + sum(each.sera.shape[1] for each in seen),
        "n_cells": len(cells),
        "ili": ili.ravel()[cells].astype(int),
        "cell_place": cells + 1,
        "cell_observation": observed.searchsorted(cells // len(layout.ages)) + 1,
    }


def _ramps(walks: list[Walk]) -> np.ndarray:
    """(step, week of any group)"""
    most = max(len(walk.knots) for walk in walks)
    each = [walk.to_knots @ walk.to_weeks() for walk in walks]
    return np.hstack([np.pad(own, [(0, most - len(own)), (0, 0)]) for own in each])


def _swabs(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    viruses, weights = design.settings.viruses, []
    for each in seen:
        causes = np.eye(len(viruses) + 1)[[*map(viruses.index, each.group.viruses), -1]]
        weights.append(np.einsum("isk,sa->iska", each.splits.sides @ causes, each.splits.ages))
    every = np.concatenate(weights, axis=1)
    sets, which = np.unique(every.reshape(3 * every.shape[1], -1), axis=0, return_inverse=True)
    weeks = split_weeks(layout, seen)
    return {
        "n_sets": len(sets),
        "sets": sets,
        "n_splits": len(weeks),
        **{
            name: np.concatenate([each.splits.rows[name] for each in seen])
            for name in ("found", "among")
        },
        "split_place": which.reshape(3, -1) + len(sets) * weeks + 1,
        "split_observation": observed_weeks(layout, seen).searchsorted(weeks) + 1,
    }


def _sera(design: Design, layout: Layout, seen: list[Seen]) -> dict[str, Any]:
    surveys = [own for each in seen for own in each.surveys]
    baselines = (
        design.parameters["seropositive"].elements if "seropositive" in design.parameters else []
    )
    ages = np.vstack([np.zeros((0, len(layout.mixing_ages))), *(each.ages for each in surveys)])
    bands, band = np.unique(ages, axis=0, return_inverse=True)
    before = np.cumsum([0, *(group.span.days // 7 + 1 for group, _ in layout.epidemics)])
    readings = [each.readings + first for each, first in zip(surveys, before, strict=False)]
    names = [name for each in surveys for name in each.baselines]
    positive, tested = np.hstack([each.sera for each in seen]).astype(int)
    return {
        "n_sera": len(names),
        "n_bands": len(bands),
        "n_seropositive": max(len(baselines), 1),
        "sera_tested": tested,
        "sera_positive": positive,
        "sera_gather": bands,
        "sera_place": np.vstack(readings) * len(bands) + band.reshape(-1, 1) + 1 if names else [],
        "sera_weight": np.vstack([each.weights for each in surveys]) if names else [],
        "seropositive_of": [baselines.index(name) + 1 if name else 1 for name in names],
        "unpaired": [float(bool(name)) for name in names],
    }
