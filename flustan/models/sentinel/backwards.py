"""To stan/sentinel.stan, which samples each virus's curve and derives its transmission."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from flustan.choices.priors import Prior
from flustan.engine.problem import Point, Problem
from flustan.models.dynamics.laplace import FIXED_WITHIN, Counts, Usual, approximate, on_log_scale
from flustan.models.dynamics.program import with_laplace_metric
from flustan.models.dynamics.spline import MOST_INFECTED, USUAL_LEAD_DAYS, Spline
from flustan.models.interface import Design
from flustan.models.sentinel.curve import spline_with_holidays
from flustan.models.sentinel.generator import leading_mix
from flustan.models.sentinel.layout import Array, Group, Layout, element
from flustan.models.sentinel.parameters import generation_days
from flustan.models.sentinel.sampled.splits import seen_shares, splits_of

PROGRAM = "sentinel"
_SWABS_WORTH = 500  # at most, in a week: who is tested varies
_NO_WIDTH = 1e-9  # days


def problem(design: Design, layout: Layout, shared: dict[str, Any], start: Point) -> Problem:
    splines = [spline_with_holidays(design, group) for group in layout.groups]
    most = max(spline.n_knots for spline in splines)
    steps, curves = [], []
    for group, spline in zip(layout.groups, splines, strict=True):
        steps.append(_steps(design, layout, group, spline, most))
        shares = seen_shares(group, splits_of(design, layout, group))
        for virus, share in zip(group.viruses, shares, strict=True):
            usual = _usual(design, group, virus, spline)
            curves.append(_laplace(spline, _counts(group, spline, share), usual, most + 2))
    data = shared | {
        name: [each[name] for each in rows] for rows in (steps, curves) for name in rows[0]
    }
    data |= {"most_knots": most, "usual_lead": USUAL_LEAD_DAYS, "most_infected": MOST_INFECTED}
    size = sum(splines[place - 1].n_knots + 2 for place in shared["group_of"])
    start = {**start, "curve_raw": [0.0] * size}
    if not design.settings.pool:
        start |= {"Re_raw": [], "seeds_raw": []}
    # The fewer the counts, the more is left to priors with narrow places, which need short steps.
    weeks = sum(len(group.weeks) for group, _ in layout.epidemics)
    adapt_delta = float(np.interp(weeks, [24, 56, 160, 300], [0.95, 0.85, 0.85, 0.7]))
    plain = Problem(PROGRAM, data, lambda _: start, optimisations=1, adapt_delta=adapt_delta)
    return with_laplace_metric(plain, start)


def _padded(array: Array, *shape: int) -> Array:
    return np.pad(array, [(0, size - own) for size, own in zip(shape, array.shape, strict=True)])


def _steps(
    design: Design, layout: Layout, group: Group, spline: Spline, most: int
) -> dict[str, Any]:
    """The spline and the holidays, by the half-week."""
    ends = layout.week_ends(design.settings, group, spline.days)
    edges = np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)
    days = np.arange(spline.days)
    within = (np.minimum(edges[1:, None], days + 1) - np.maximum(edges[:-1, None], days)).clip(0)
    width = within.sum(axis=1)
    within[np.arange(len(width)), edges[:-1].astype(int).clip(max=days[-1])] += _NO_WIDTH
    means = within / within.sum(axis=1, keepdims=True)
    jumps, ramps = np.split(spline.effects, 2, axis=1)
    effects = jumps + ramps / generation_days(design.settings)

    # A step's growth is that at its start. Beyond the last, it goes on in a straight line.
    real = np.flatnonzero(width)
    midnights = np.arange(spline.days + 1)
    after = np.searchsorted(edges[real], midnights).clip(1, len(real) - 1)
    low, high = real[after - 1], real[after]
    across = ((midnights - edges[low]) / (edges[high] - edges[low]))[:, None]
    unit = np.eye(len(width))
    daily = (1 - across) * unit[low] + across * unit[high]
    at_knots = daily[:: spline.apart]
    # A knot's last coefficient bears on each day's fall in growth over the piece before it.
    newest = spline.basis[:, [2]].toarray()[: spline.apart, 0]
    falls = -np.diff(daily, axis=0).reshape(spline.n_knots, spline.apart, -1)
    by_newest = np.vstack([0 * unit[0], newest @ falls])
    mix, log_holiday = leading_mix(design, group)
    return {
        "n_knots": spline.n_knots,
        "basis": np.hstack([_padded(means @ spline.basis, len(width), most + 2), means @ effects]),
        "width": width.clip(_NO_WIDTH),
        "closed": (means @ spline.active[:, -1]).clip(0, 1),
        "in_force": _padded(spline.at_knots, most + 1, spline.active.shape[1]),
        "at_knots": _padded(at_knots, most + 1, len(width)),
        "by_newest": _padded(by_newest, most + 1, len(width)),
        "log_holiday": log_holiday,
        "first_mix": mix,
    }


def _usual(design: Design, group: Group, virus: str, spline: Spline) -> Usual:
    def prior(name: str) -> Prior:
        parameter = design.parameters[name]
        return parameter.priors[parameter.elements.index(element(name, virus))]

    seen = np.nansum(group.influenza_ili / group.coverage) / group.people.sum()
    reported = np.clip(seen / 0.1, *design.parameters["reported"].priors[0].quantile([0.05, 0.95]))
    seeds, spread = on_log_scale(prior("seeds"))
    effects = design.parameters["effect"].priors if "effect" in design.parameters else ()
    return Usual(
        generation_days(design.settings),
        step_sd=design.median("drift_sd") * math.sqrt(spline.apart / 7),
        Re=on_log_scale(prior("Re")),
        seeds=(seeds + math.log(reported), spread),
        effects=[*map(on_log_scale, effects), (leading_mix(design, group)[1], FIXED_WITHIN)],
    )


def _counts(group: Group, spline: Spline, share: Array) -> Counts:
    """The virus's positive swabs, which are its `share` of those in each week."""
    ili = pd.DataFrame(group.ili / group.coverage).interpolate(limit_direction="both").sum(axis=1)
    tested = np.nansum(group.own_tested, axis=1)
    worth = tested / (1 + tested / _SWABS_WORTH + tested / np.nansum(group.ili + 1, axis=1).clip(1))
    weeks = np.flatnonzero((worth > 0) & (ili > 0))
    in_week = (np.arange(spline.days) - group.lead_days) // 7 == weeks[:, None]
    weights = sparse.csr_array(in_week * (worth[weeks] / ili.to_numpy()[weeks])[:, None])
    return Counts((share * worth)[weeks], weights, np.zeros(len(weeks)))


def _laplace(spline: Spline, counts: Counts, usual: Usual, size: int) -> dict[str, Array]:
    found = approximate(spline, [counts], usual).data
    (of_counts,), (by_counts,) = found["of_counts"], found["by_counts"]
    jumps, ramps = np.split(by_counts[:, 4:], 2, axis=1)
    constant = found["by_start"] @ [1, 0, math.log(usual.generation_days)] + by_counts[:, 0]
    pull = np.column_stack([constant, jumps + ramps / usual.generation_days])
    return {
        "axes": _padded(found["axes"], size, size),
        "of_walk": _padded(found["of_walk"], size),
        "of_rest": _padded(found["of_start"] + of_counts, size),
        "pull": _padded(pull, size, pull.shape[1]),
    }
