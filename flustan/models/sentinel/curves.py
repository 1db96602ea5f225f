"""The curves of series.csv, and the arrays of posterior.nc, under either form of observation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.models.dynamics.spans import effect_labels, windows
from flustan.models.dynamics.story import counterfactual_rows
from flustan.models.interface import Design
from flustan.models.lateness.shares import final_counts
from flustan.models.sentinel import generator
from flustan.models.sentinel.generator import Epidemic
from flustan.models.sentinel.layout import Array, Group, Layout
from flustan.models.sentinel.parameters import growth_rate
from flustan.models.sentinel.reproduction import Rt_of
from flustan.results.estimates import labelled
from flustan.results.summaries import nowcast_rows, series_rows

# Each group's observations and their predictions, both (..., week, label), and those labels.
Pairs = Mapping[str, tuple[list[Array], list[Array], Mapping[str, Sequence[str]]]]


def series_group(group: Group, age: str = "all", virus: str = "") -> str:
    """The label in the `group` column of series.csv."""
    return group.label(virus, age)


def by_group(layout: Layout, array: Array) -> list[Array]:
    """From (chain, draw, week of any group, ...)."""
    return np.split(array, np.cumsum([len(group.weeks) for group in layout.groups])[:-1], axis=2)


def over_time(layout: Layout, pairs: Pairs) -> tuple[xr.Dataset, xr.Dataset]:
    """What was observed, and what is predicted. Pooled groups count weeks from their own first."""
    groups, observed, predicted = layout.groups, {}, {}
    longest = max(len(group.weeks) for group in groups)
    time: dict[str, Any] = {"date": list(groups[0].weeks.strftime("%Y-%m-%d"))}
    if groups[0].name:
        time = {"group": [group.name for group in groups], "week": list(range(1, longest + 1))}
    for name, (*both, labels) in pairs.items():
        actual, replicated = (
            _stacked(each, longest) if groups[0].name else each[0] for each in both
        )
        along = {**time, **labels}
        observed[name] = xr.DataArray(actual, dims=list(along), coords=along)
        predicted[name] = labelled(replicated, **along)
    return xr.Dataset(observed), xr.Dataset(predicted)


def _stacked(arrays: list[Array], weeks: int) -> Array:
    """Each is (..., week, age); the result is (..., group, week, age)."""
    *outer, _, ages = arrays[0].shape
    stacked = np.full((*outer, len(arrays), weeks, ages), np.nan)
    for place, array in enumerate(arrays):
        stacked[..., place, : array.shape[-2], :] = array
    return stacked


def weekly_rows(
    name: str,
    layout: Layout,
    group: Group,
    values: Array,
    seen: Array | None = None,
    virus: str = "",
) -> Iterator[pd.DataFrame]:
    """By age and for all. `values` is (..., week, age)."""
    seen = np.full_like(group.ili, np.nan) if seen is None else seen
    ends = (7 * np.arange(len(group.weeks)) + 6, group.weeks)
    for place, age in enumerate(layout.ages):
        label = series_group(group, age, virus)
        yield series_rows(name, values[..., place], *ends, seen[:, place], label)
    if layout.ages != ["all"]:
        yield series_rows(
            name, values.sum(-1), *ends, seen.sum(-1), series_group(group, "all", virus)
        )


def final_ili(group: Group, draws: pd.DataFrame, rng: np.random.Generator) -> Array:
    """(draw, open week, age): all ILI, once every report is in."""
    shares = np.exp(group.lateness.log_shares(draws)).T + np.zeros((len(draws), 1))
    return final_counts(group.ili[group.open], shares[..., None], rng)


def _nowcast(layout: Layout, group: Group, draws: pd.DataFrame) -> Iterator[pd.DataFrame]:
    final, so_far = (
        final_ili(group, draws, np.random.default_rng(len(draws))),
        group.ili[group.open],
    )
    ends = 7 * np.arange(len(group.weeks))[group.open] + 6, group.weeks[group.open]
    ages = {age: [place] for place, age in enumerate(layout.ages)}
    for age, own in (ages | {"all": list(range(len(ages)))}).items():
        sums = final[..., own].sum(axis=-1), so_far[:, own].sum(axis=-1)
        yield nowcast_rows(sums[0], *ends, sums[1], series_group(group, age))


def epidemic_curves(
    design: Design,
    layout: Layout,
    group: Group,
    draws: pd.DataFrame,
    epidemics: Sequence[Epidemic],
    predicted: Array,
) -> Iterator[pd.DataFrame]:
    """`predicted` is ILI times the share positive."""
    infections = np.stack([generator.weekly_infections(layout, group, e) for e in epidemics], 1)
    each = generator.influenza_of(design, layout, group, draws, epidemics)
    expected, seen = each.sum(axis=1), group.influenza_ili
    yield from weekly_rows("influenza_ili", layout, group, predicted, seen)
    if len(group.lateness):
        yield from _nowcast(layout, group, draws)
    for name, values in (("expected_influenza_ili", each), ("infections", infections)):
        yield from weekly_rows(name, layout, group, values.sum(axis=1))
        for place, virus in enumerate(filter(None, group.viruses)):
            yield from weekly_rows(name, layout, group, values[:, place], virus=virus)
    # As if the whole population were under surveillance.
    everyone = (expected / group.coverage, seen / group.coverage)
    yield from weekly_rows("reported_infections", layout, group, *everyone)

    days = np.arange(group.span.days) - group.lead_days
    dates = pd.date_range(group.seeded, periods=len(days))
    every_Rt = Rt_of(design, layout, group, draws, epidemics)
    for virus, Rt in zip(group.viruses, every_Rt, strict=True):
        label = series_group(group, virus=virus)
        yield series_rows("Rt", Rt, days, dates, group=label)
        yield series_rows("growth_rate", growth_rate(design.settings, Rt), days, dates, group=label)
    if design.settings.intervention:
        draws = draws.join(pd.DataFrame(generator.forward_values(design, draws), draws.index))
    without = {
        label: _all_ages(design, layout, group, draws.assign(**{f"effect[{label}]": 1.0}))
        for label, (first, _) in zip(
            effect_labels(design.settings), windows(design.settings, group.span), strict=True
        )
        if 0 <= first < len(days)
    }
    yield from counterfactual_rows(group.span, group.week_ends()[1:] - 1, expected.sum(-1), without)


def _all_ages(design: Design, layout: Layout, group: Group, draws: pd.DataFrame) -> Array:
    epidemics = generator.solve(design, layout, group, draws)
    return generator.influenza_of(design, layout, group, draws, epidemics).sum(axis=(1, 3))
