"""A fit's counts, their predictions, and its curves."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from flustan.engine.problem import Sampled
from flustan.models.dynamics.parameters import multipliers
from flustan.models.dynamics.spans import effect_labels
from flustan.models.dynamics.story import counterfactual_rows
from flustan.models.interface import Design
from flustan.models.lateness.shares import final_counts
from flustan.models.outbreak import alone
from flustan.models.outbreak.counting import Counting, countings_of
from flustan.models.outbreak.curve import course_of, forward_values, has_curve, in_blocks
from flustan.models.outbreak.equations import COMPARTMENTS, expected_cases, seeded
from flustan.models.outbreak.parameters import growth_rate
from flustan.models.outbreak.program import variables
from flustan.models.solving import Array
from flustan.results.estimates import Predictions, labelled, pointwise
from flustan.results.summaries import flatten, nowcast_rows, series_rows, series_table
from flustan.tables.counts.versions import LATE_COLUMNS


def predictions(design: Design, sampled: Sampled) -> Predictions:
    countings, shape = countings_of(design), sampled.values["log_lik"].shape[:2]
    every = {name: x.ravel() for name, x in flatten(variables(design, sampled.values)).items()}
    values = {name: each[sampled.curve_draws] for name, each in every.items()}
    sizes, rng = [len(each.counts) for each in countings], np.random.default_rng(shape)
    means = np.split(sampled.values["expected"].reshape(-1, sum(sizes)).T, np.cumsum(sizes)[:-1])
    observed, predicted, rows = xr.Dataset(), xr.Dataset(), list[pd.DataFrame]()
    for each, expected in zip(countings, means, strict=True):
        signal, family, own = each.signal, each.signal.family, each.signal.own(every)
        columns = {name: column[:, None] for name, column in each.rows.items()}
        again = family.draw(each.gathered(expected), own["dispersion"], columns, rng)
        seen, again = family.shown(each.counts, each.rows), family.shown(again, columns).T
        time = "_".join(filter(None, [signal.label, each.timeline.dimension]))
        observed[signal.series] = xr.DataArray(seen, {time: each.timeline.labels})
        predicted[signal.series] = labelled(
            again.reshape(*shape, -1), **{time: each.timeline.labels}
        )
        rows.append(series_rows(signal.series, again, *each.axis, seen))
        mean = family.shown_mean(expected.T[sampled.curve_draws])
        rows.append(series_rows(f"expected_{signal.series}", mean, *each.axis))
        if (final := nowcast(each, own, expected, rng)) is not None:
            day, date = (None if axis is None else axis[each.open] for axis in each.axis)
            rows.append(nowcast_rows(final, day, date, seen[each.open], signal.label or "all"))
    rows += [
        *_counterfactuals(design, countings[0], values),
        *_course(design, countings[0], sampled, values),
    ]
    if len(countings) > 1 and has_curve(values):
        rows += alone.Rt_rows(design, values)
    return Predictions(observed, predicted, [_log_lik(countings, sampled)], series_table(rows))


def _log_lik(countings: Sequence[Counting], sampled: Sampled) -> xr.DataArray:
    tables = [
        each.signal.table.drop(columns=LATE_COLUMNS, errors="ignore")[each.seen]
        for each in countings
    ]
    labels = [
        ",".join(filter(None, [each.signal.label, str(label)]))
        for each in countings
        for label in np.array(each.timeline.labels)[each.seen]
    ]
    return pointwise("cases", sampled.values["log_lik"], pd.concat(tables), labels)


def nowcast(
    counting: Counting, own: dict[str, Array], expected: Array, rng: np.random.Generator
) -> Array | None:
    """(draw, open interval): each count once all are in. `expected` is (interval, draw)."""
    if not len(lateness := counting.signal.lateness):
        return None
    whole = expected.copy()
    whole[counting.open] = (whole[counting.open].T / np.exp(lateness.log_shares(own)).T).T
    so_far, whole = (counting.gathered(x.clip(1e-9))[counting.open].T for x in (expected, whole))
    size = own["dispersion"][:, None]
    return final_counts(counting.counts[counting.open], so_far / whole, rng, so_far, size)


def _counterfactuals(
    design: Design, counting: Counting, values: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    """All by one solver, so that they are the same until an intervention begins."""
    if (labels := effect_labels(design.settings)) and design.settings.first.is_count:
        values = values | forward_values(design, values)
        changes = [{}, *({f"effect[{label}]": 1.0} for label in labels)]
        fitted, *without = (expected_cases(design, counting, {**values, **x}).T for x in changes)
        ends, span = counting.axis[0] - counting.span.number, counting.span
        yield from counterfactual_rows(span, ends, fitted, dict(zip(labels, without, strict=True)))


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
