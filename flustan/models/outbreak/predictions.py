"""A fit's counts, their predictions, and its curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from flustan.engine.problem import Sampled
from flustan.models.dynamics.parameters import multipliers
from flustan.models.dynamics.spans import effect_labels
from flustan.models.dynamics.story import counterfactual_rows
from flustan.models.interface import Design
from flustan.models.outbreak.counting import Counting, counting_of
from flustan.models.outbreak.curve import course_of, forward_values, has_curve, in_blocks
from flustan.models.outbreak.equations import COMPARTMENTS, expected_cases, seeded
from flustan.models.outbreak.parameters import growth_rate
from flustan.models.outbreak.program import variables
from flustan.models.solving import Array
from flustan.results.estimates import Predictions, labelled, pointwise
from flustan.results.summaries import flatten, series_rows, series_table


def predictions(design: Design, sampled: Sampled) -> Predictions:
    table, counting = design.tables["cases"], counting_of(design)
    timeline, seen = counting.timeline, counting.seen
    along = {timeline.dimension: timeline.labels}
    labels = list(np.array(timeline.labels)[seen])
    flat = flatten(variables(design, sampled.values))
    values = {name: each.ravel()[sampled.curve_draws] for name, each in flat.items()}
    counts = _counts(design, counting, sampled, values)
    return Predictions(
        observed=xr.Dataset({"cases": (timeline.dimension, counting.counts)}, along),
        predicted=xr.Dataset({"cases": labelled(sampled.values["predicted"], **along)}),
        log_likelihood=[pointwise("cases", sampled.values["log_lik"], table[seen], labels)],
        series=series_table([*counts, *_course(design, counting, sampled, values)]),
    )


def _counts(
    design: Design, counting: Counting, sampled: Sampled, values: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    span = counting.span
    if has_curve(values):
        expected = sampled.values["expected"].reshape(-1, len(counting.counts))[sampled.curve_draws]
        values = values | (forward_values(design, values) if design.settings.intervention else {})
    else:
        expected = sampled.curves["expected"]
    ends = counting.timeline.days[counting.timeline.ends] - span.number
    yield series_rows("cases", sampled.values["predicted"], *span.axis(ends), counting.counts)
    yield series_rows("expected_cases", expected, *span.axis(ends))
    if (late := (counting.reported < 1) & counting.seen).any():
        final = _once_all_are_in(design, counting, expected, values["dispersion"])
        yield series_rows("nowcast", final[:, late], *span.axis(ends[late]), counting.counts[late])
    if labels := effect_labels(design.settings):
        # All by one solver, so that they are the same until an intervention begins.
        changes = [{}, *({f"effect[{label}]": 1.0} for label in labels)]
        fitted, *without = (expected_cases(design, counting, {**values, **x}).T for x in changes)
        yield from counterfactual_rows(span, ends, fitted, dict(zip(labels, without, strict=True)))


def _once_all_are_in(design: Design, counting: Counting, expected: Array, size: Array) -> Array:
    """Each count, and those to come. It shows how far its own rate is from the mean."""
    so_far = counting.gathered(expected.T).T
    to_come = counting.gathered((expected * (1 / counting.reported - 1)).T).T
    counts, rng = np.nan_to_num(counting.counts), np.random.default_rng(len(expected))
    ratio = rng.gamma(size[:, None] + counts) / (size[:, None] + so_far)
    return counts + rng.poisson((ratio * to_come).clip(max=design.settings.people))


def _course(
    design: Design, counting: Counting, sampled: Sampled, values: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    """At the start of each day, so that the first Rt is Re. Nothing moves before the seeding."""
    span, settings = counting.span, design.settings
    if has_curve(values):
        courses = [course_of(design, each) for each in in_blocks(span, values)]
        Rt = np.hstack([each.Rt for each in courses]).T
        states = {n: np.hstack([each.states[n] for each in courses]).T for n in COMPARTMENTS}
    else:
        first = seeded(settings.people, values)[: len(COMPARTMENTS)].T[:, None]
        solved = np.concatenate([first, sampled.curves["compartments"][:, :-1]], axis=1)
        states = dict(zip(COMPARTMENTS, np.moveaxis(solved, 2, 0), strict=True))
        times = multipliers(settings, span, values, span.days)
        Rt = (times * values["R0"]).T * states["S"].clip(0) / settings.people
    periods = (values[name][:, None] for name in ("latent_days", "infectious_days"))
    curves = {"Rt": Rt, "growth_rate": growth_rate(Rt, *periods)}
    curves |= {name: each.clip(0) for name, each in states.items() if settings.population}
    days = np.arange(min(counting.lead_days, 0), span.days)
    for name, draws in curves.items():
        yield series_rows(name, draws[:, days.clip(0)], *span.axis(days))
