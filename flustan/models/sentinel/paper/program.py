"""To stan/sentinel.stan and back."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flustan.choices.parameters import priors_for_stan, raw_from_priors
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Point, Problem
from flustan.models.dynamics import program as dynamics
from flustan.models.dynamics.sketch import Sighting
from flustan.models.dynamics.spans import piece_days
from flustan.models.interface import Design
from flustan.models.sentinel.layout import Group, Layout, closed_days, layout_of
from flustan.models.sentinel.parameters import (
    POOLED,
    calm_Re,
    declare,
    generation_days,
    refuse_flat_profile,
)
from flustan.models.solving import sway
from flustan.results.estimates import labelled

PROGRAM = "sentinel"
STEPS_PER_DAY = 1
_PRECISION = (0.015, 0.2, 0.1)  # see `effects` in the program; they change speed, not results
_RE_SCALE = 0.1  # of Re_raw


def problem(design: Design) -> Problem:
    settings, parameters = design.settings, design.parameters
    layout = layout_of(settings, design.tables)
    groups = layout.groups
    refuse_flat_profile(design, layout)
    unused = [p for p in declare(settings, design.tables) if p.name not in parameters]
    n_days = max(int(group.week_ends()[-1]) for group in groups)
    closed = [closed_days(settings.holidays, group.seeded, n_days) for group in groups]
    to_bulk = [_days_to_bulk(*pair) for pair in zip(groups, closed, strict=True)]

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(group, name) for group in groups])

    fitted = joined("fitted")
    week, age = np.nonzero(fitted)
    reported = parameters["reported"].priors
    data = {
        "n_mixing": len(layout.groups[0].people),
        "people": layout.groups[0].people,
        "term_contacts": layout.groups[0].term,
        "holiday_contacts": layout.groups[0].holiday,
        "latent_days": settings.latent_days,
        "infectious_days": settings.infectious_days,
        "infectivity_ratio": settings.infectivity_ratio,
        "by_immunity": int(settings.variant == "immunity"),
        "n_groups": len(groups),
        "pooled": int(bool(settings.pool)),
        "weeks": [len(group.weeks) for group in groups],
        "lead_days": [group.lead_days for group in groups],
        "n_days": n_days,
        "schedule": np.add(closed, 1),
        "days_to_bulk": to_bulk,
        "n_ages": len(layout.ages),
        "gather": layout.gather.T,
        "coverage": joined("coverage").T,
        "n_reported": len(reported),
        "from_knot": np.hstack([group.trend_weights() for group in groups]),
        "overdispersion": int(settings.overdispersion),
        "n_cells": len(week),
        "cell_week": week + 1,
        "cell_age": age + 1,
        "cell_observation": np.unique(week, return_inverse=True)[1] + 1,
        "tested": joined("tested")[fitted].astype(int),
        **{
            name: joined(name)[fitted] for name in ("ili", "positive", "own_tested", "own_positive")
        },
        "swab_alpha": settings.swab_alpha,
        "swab_beta": settings.swab_beta,
        "stray_cases": settings.stray_cases,
        "calm_Re": calm_Re(design.settings, groups[0]),
        "precision": list(_PRECISION),
        **_steering_data(design, layout, closed),
        **{f"{parameter.name}_prior": fixed(1).for_stan() for parameter in unused},
        "profile_prior": [fixed(1).for_stan()] * len(layout.groups[0].people),
        **priors_for_stan(parameters),
        "reported_prior": [prior.for_stan() for prior in reported],
    }
    days = float(np.mean(np.sum(to_bulk, axis=1)))
    absent: dict[str, Any] = {f"{parameter.name}_raw": [] for parameter in unused}
    sds = {"Re_raw": 0.7, "seeds_raw": 0.8, "reported_raw": 1, "dispersion_raw": 2}  # for one cell
    scales = {name: sd / math.sqrt(len(week)) for name, sd in sds.items()}
    plain = Problem(
        PROGRAM,
        data,
        lambda rng: {**absent, **_start(design, layout, days, rng)},
        STEPS_PER_DAY,
        scales=scales,
    )
    sightings = [_sighting(design, layout, group) for group in groups if settings.changing]
    forcing = dynamics.forcing_data(
        design, layout.spans, sightings, generation_days(settings), "Re"
    )
    opening = [f"{name}{'_effects' * bool(settings.pool)}_raw" for name in ("Re", "seeds")]
    wider = {"reported_raw": 0.3, **({"Re_raw": 1, "seeds_raw": 1} if settings.pool else {})}
    steering = dynamics.Steering(partial(_steered_start, design), wider, opening)
    return dynamics.with_forcing(plain, design, forcing, steering if settings.changing else None)


def _seen_shares(layout: Layout, group: Group) -> np.ndarray:
    """Influenza ILI a head at each age, as if all were covered. Every age has a little."""
    seen = np.nansum(group.influenza_ili / group.coverage, axis=0)
    return (seen + 0.5 / group.coverage.mean(axis=0)) / layout.people_by_age(layout.groups[0])


def _sighting(design: Design, layout: Layout, group: Group) -> Sighting:
    """All ages together, each week."""
    weeks = group.fitted.any(axis=1)
    mix = _seen_shares(layout, group) * layout.people_by_age(layout.groups[0])
    coverage = (group.coverage * group.fitted) @ mix / mix.sum()
    in_week = (np.arange(group.span.days) - group.lead_days) // 7 == np.flatnonzero(weeks)[:, None]
    positive, tested = (np.nansum(each, axis=1) for each in (group.own_positive, group.own_tested))
    swabbing = (1 - positive / (tested + 1)) / (positive + 0.5)
    added = design.settings.swab_alpha  # the paper's form adds positive swabs
    return Sighting(
        np.nansum(group.ili * (group.positive + added) / (group.tested + added), axis=1)[weeks],
        coverage[weeks, None] * in_week,
        variance=swabbing[weeks],
        looks=len(layout.ages),
    )


def _steering_data(design: Design, layout: Layout, closed: list[np.ndarray]) -> dict[str, Any]:
    settings, profile = design.settings, design.parameters.get("profile")
    apart = piece_days(settings, layout.spans)
    halves = 2 * settings.changing * math.ceil(len(closed[0]) / apart)
    typical = [prior.quantile(0.5) for prior in profile.priors] if profile else [1]
    return {
        "n_halves": halves,
        "sway": sway(np.reshape(typical, (-1, 1)) * layout.groups[0].term),
        "seen_shares": [_seen_shares(layout, group) for group in layout.groups],
        "closed": [dynamics.by_half_piece(each, apart, halves) for each in closed],
    }


def _days_to_bulk(group: Group, closed: np.ndarray) -> list[float]:
    """Days of term and of holiday, from seeding to the centre of the influenza seen."""
    weights = np.nansum(group.influenza_ili / group.coverage, axis=1) + 1e-9
    days = round(np.average(group.week_ends()[1:] - 3.5, weights=weights))
    return [days - closed[:days].sum(), closed[:days].sum()]


def _start(design: Design, layout: Layout, days: float, rng: np.random.Generator) -> Point:
    """Mostly a growing epidemic that peaks near the data's, reported at about their level.

    The rest lie anywhere in the prior, since a decline may be a fizzle or a fast epidemic's end.
    """
    parameters = design.parameters
    raw, anywhere = raw_from_priors(parameters, rng), rng.uniform() < 0.3
    pooled = len(layout.groups) if design.settings.pool else 0
    raw |= {f"{name}_effects_raw": list(rng.normal(0, 0.3, pooled)) for name in POOLED}
    if raw.get("import_rate_raw"):  # the log of those reported
        raw["import_rate_raw"][0] += math.log(np.mean(_seen_shares(layout, layout.groups[0])) / 0.2)
    prior = parameters["Re"].priors[0]
    growing, level = float(prior.cdf(1.05)), rng.uniform(0.02, 0.98)
    if growing < 0.99 and not anywhere:
        level = growing + (1 - growing) * 0.7 * level**2
    Re = float(prior.quantile(level))
    raw["Re_raw"] = [prior.raw(Re) / _RE_SCALE] if prior.is_free else []
    if math.isinf(parameters["seeds"].priors[0].high):  # the raw value is the size grown to
        grown = math.log(layout.groups[0].people.sum()) + rng.uniform(-6, -1.5)
        if anywhere or Re < 1:
            grown = raw["seeds_raw"][0] + math.log(Re) * days / generation_days(design.settings)
        raw["seeds_raw"] = [grown]
    seen = np.mean([np.nansum(g.influenza_ili / g.coverage, axis=0) for g in layout.groups], axis=0)
    shares = (seen / layout.people_by_age(layout.groups[0]) / rng.uniform(0.1, 0.5)).clip(1e-7, 0.8)
    priors = parameters["reported"].priors
    raw["reported_raw"] = [
        prior.raw(float(np.clip(share, *prior.quantile([1e-4, 0.99]))))
        for prior, share in zip(priors, shares if len(priors) > 1 else [shares.mean()], strict=True)
        if prior.is_free
    ]
    return raw


def _steered_start(design: Design, rng: np.random.Generator) -> Point:
    """On the sketch, at any depth of depletion."""
    raw, pooled = raw_from_priors(design.parameters, rng), bool(design.settings.pool)
    own = {
        "Re_raw": [pooled * each / _RE_SCALE for each in raw["Re_raw"]],
        "seeds_raw": [pooled * each for each in raw["seeds_raw"]],
    }
    if len(raw["reported_raw"]) == len(design.parameters["reported"].priors):
        own["reported_raw"] = [rng.uniform(0, 4), *[0.0] * (len(raw["reported_raw"]) - 1)]
    return own


def further_parameters(design: Design) -> int:
    """The knots, and the groups' own values where they differ."""
    knots = dynamics.n_knots(design, layout_of(design.settings, design.tables).spans)
    if not design.settings.pool:
        return knots
    spreads = [design.parameters[f"{name}_sd"].priors[0] for name in POOLED]
    groups = design.tables["ili"][design.settings.pool].nunique()
    return knots + groups * sum(spread != fixed(0) for spread in spreads)


def variables(design: Design, values: Arrays) -> xr.Dataset:
    layout = layout_of(design.settings, design.tables)
    names = [group.name for group in layout.groups]

    def by_group(array: np.ndarray, **labels: Any) -> xr.DataArray:
        if design.settings.pool:
            return labelled(array, group=names, **labels)
        return labelled(array[:, :, 0], **labels)

    def by_reported_age(array: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
        ages = design.parameters["reported"].labels
        return (array, {"age": ages}) if ages else (array[..., 0], {})

    arrays = {}
    for name, parameter in design.parameters.items():
        if name == "profile":
            arrays[name] = labelled(values["age_profile"], mixing_age=parameter.labels)
        elif name == "reported":
            array, labels = by_reported_age(values[name])
            arrays[name] = labelled(array, **labels)
        elif name not in dynamics.NAMES:
            arrays[name] = labelled(values[name])
    for name in POOLED if design.settings.pool else ():
        array = values[f"group_{name}"]
        array, labels = by_reported_age(array) if name == "reported" else (array, {})
        arrays[f"{name}_by_group"] = by_group(array, **labels).assign_attrs(column=name)
    infections = values["infections"] @ layout.gather
    if len(layout.ages) > 1:
        arrays["attack_rate"] = by_group(
            infections / layout.people_by_age(layout.groups[0]), age=layout.ages
        )
    arrays["attack_rate_total"] = by_group(infections.sum(axis=-1) / layout.groups[0].people.sum())
    arrays["peak_day"] = by_group(values["peak_day"])
    if design.settings.changing:
        arrays |= {name: by_group(each) for name, each in dynamics.Rt_variables(values).items()}
    return xr.Dataset(arrays | dynamics.forcing_variables(design, layout.spans, values))
