"""To stan/sentinel_ode.stan, which solves the equations forwards."""

import math
from typing import Any

import numpy as np

from flustan.engine.problem import Point, Problem
from flustan.models.dynamics.program import is_forced, with_laplace_metric, with_steps
from flustan.models.dynamics.spans import knot_labels, windows
from flustan.models.interface import Design
from flustan.models.sentinel.generator import leading_mix
from flustan.models.sentinel.layout import Array, Group, Layout, closed_days
from flustan.models.sentinel.parameters import calm_Re, generation_days, rates_of
from flustan.models.sentinel.sampled.splits import seen_shares, splits_of

PROGRAM = "sentinel_ode"
_PRECISION = (0.015, 0.2, 0.1)  # see `effects_jacobian`; they change speed, not results
_RE_SCALE = 0.1  # of Re_raw
_SOLVES_CHECKED, _FEWEST_CHECKED = 200, 24


def problem(design: Design, layout: Layout, shared: dict[str, Any], start: Point) -> Problem:
    settings, groups = design.settings, layout.groups
    n_days = max(group.span.days for group in groups)
    closed = {group: closed_days(settings.holidays, group.seeded, n_days) for group in groups}
    cases = [(group, own) for group in groups for own in _cases(design, layout, group)]
    knots = [len(knot_labels(span, shared["drift_days"])) for span in layout.epidemic_spans]
    data: dict[str, Any] = (
        shared
        | _of_the_paper(design, layout)
        | {
            **dict(zip(("latent_rate", "recovery_rate", "h1"), rates_of(settings), strict=True)),
            "calm_Re": min(calm_Re(settings, group) for group in groups),
            "week_ends": [layout.week_ends(settings, group) for group in groups],
            "schedule": [1 + each for each in closed.values()],
            "forced": int(is_forced(design)),
            "changing": int(settings.changing),
            "knots_before": np.cumsum([0, *knots]) * settings.drift,
            "windows": [np.add(windows(settings, span), 1).astype(int) for span in layout.spans],
            "days_to_bulk": [_days_to_bulk(group, own, closed[group]) for group, own in cases],
            "log_holiday": [leading_mix(design, group)[1] for group in groups],
            "usual_cases": [own.sum() / group.people.sum() for group, own in cases],
            "precision": list(_PRECISION),
        }
    )
    steps = int(data["knots_before"][-1])
    effects = [0.0] * data["pooled"] * data["n_epidemics"]
    start = {**start, "drift_raw": [0.0] * steps}
    start |= {"Re_effects_raw": effects, "seeds_effects_raw": effects}
    days = float(np.mean(np.sum(data["days_to_bulk"], axis=1)))
    sds = {"Re_raw": 0.7, "seeds_raw": 0.8, "reported_raw": 1}  # if there were one cell
    plain = Problem(
        PROGRAM,
        data,
        lambda rng: {**start, **_opening(design, layout, days, rng)},
        steps_per_day=1,
        checked_draws=max(_SOLVES_CHECKED // len(cases), _FEWEST_CHECKED),
        scales={name: sd / math.sqrt(data["n_cells"]) for name, sd in sds.items()},
    )
    if settings.is_sampled and not steps:
        return with_laplace_metric(plain, start)
    return with_steps(plain, design, steps)


def _cases(design: Design, layout: Layout, group: Group) -> Array:
    """(virus, week): its ILI, were everyone covered. Every week has a little."""
    shares = seen_shares(group, splits_of(design, layout, group))
    return shares * np.nansum(group.ili / group.coverage, axis=1) + 1e-3


def _days_to_bulk(group: Group, cases: Array, closed: np.ndarray) -> list[float]:
    """Days of term and of holiday, from seeding to the centre of the cases."""
    days = round(np.average(group.week_ends()[1:] - 3.5, weights=cases))
    return [days - closed[:days].sum(), closed[:days].sum()]


def _of_the_paper(design: Design, layout: Layout) -> dict[str, Any]:
    settings = design.settings

    def of_cells(name: str) -> Array:
        own = [getattr(group, name)[group.fitted] for group in layout.groups]
        return np.concatenate(own)[: 0 if settings.is_sampled else None]

    return {
        "paper": int(not settings.is_sampled),
        "overdispersion": int(settings.overdispersion),
        "tested": of_cells("tested").astype(int),
        **{name: of_cells(name) for name in ("positive", "own_tested", "own_positive")},
        "swab_alpha": settings.swab_alpha or 0,
        "swab_beta": settings.swab_beta or 1,
        "stray_cases": settings.stray_cases,
    }


def _opening(design: Design, layout: Layout, days: float, rng: np.random.Generator) -> Point:
    """Mostly a growing epidemic that peaks near the data's.

    The rest lie anywhere in the prior, since a decline may be a fizzle or a fast epidemic's end.
    """
    raw: dict[str, list[float]] = {"Re_raw": [], "seeds_raw": []}
    anywhere = rng.uniform() < 0.3
    for prior, seeds in zip(
        *(design.parameters[name].priors for name in ("Re", "seeds")), strict=True
    ):
        growing, level = float(prior.cdf(1.05)), rng.uniform(0.02, 0.98)
        if growing < 0.99 and not anywhere:
            level = growing + (1 - growing) * 0.7 * level**2
        Re = float(prior.quantile(level))
        size = seeds.raw(float(seeds.quantile(rng.uniform(0.1, 0.9)))) if seeds.is_free else 0
        if math.isinf(seeds.high):  # the raw value is the size grown to
            size += math.log(Re) * days / generation_days(design.settings)
            if Re > 1 and not anywhere:
                size = math.log(layout.mean_people) + rng.uniform(-6, -1.5)
        raw["Re_raw"] += [prior.raw(Re) / _RE_SCALE] if prior.is_free else []
        raw["seeds_raw"] += [size] * seeds.is_free
    return raw
