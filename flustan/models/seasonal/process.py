"""The model's weeks, simulated: for forecasts, and for synthetic data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.seasonal.history import crowding
from flustan.models.seasonal.layout import Layout
from flustan.models.seasonal.seasons import Array

_SLIGHT = 0.005  # a total this near its parts is left as their exact sum
_MOST = 1e12  # cases a week


@dataclass(frozen=True)
class State:
    """Arrays are (draw, place), or (draw, 1) for what places share."""

    effects: Array  # (draw, effect): the calendar's, depletion and crowding
    season_depletion: Array
    season_growth: Array
    shared_growth: Array
    level: Array
    local_growth: Array
    so_far: Array


@dataclass(frozen=True)
class Process:
    layout: Layout
    chosen: NDArray[np.bool_]  # of its places
    values: Mapping[str, Array]  # each parameter, as (draw, 1)
    rng: np.random.Generator

    def by_size(self, name: str, power: str) -> Array:
        return self.values[name] * np.exp(-self.values[power] * self.layout.log_size[self.chosen])

    def levels(self, state: State, after: pd.Timestamp, weeks: pd.DatetimeIndex) -> Iterator[Array]:
        """x in each of `weeks`, which follow the state's week, `after`."""
        values, calendar, normal = self.values, self.layout.calendar, self.rng.standard_normal
        sd_u, sd_x = (self.by_size(name, "sd_by_size") for name in ("sd_u", "sd_x"))
        level, own, shared, so_far = (
            state.level,
            state.local_growth,
            state.shared_growth,
            state.so_far,
        )
        depletion, pull = state.effects[:, [-2]] + state.season_depletion, state.effects[:, [-1]]
        turns = np.diff(calendar.years(weeks.insert(0, after)))
        for effects, is_new_season in zip(calendar.effects(weeks), turns, strict=True):
            so_far = 0 * so_far if is_new_season else so_far
            own = values["rho_u"] * own + sd_u * normal(own.shape)
            shared = values["rho_v"] * shared + values["sd_v"] * normal(shared.shape)
            step = (state.effects[:, :-2] @ effects)[:, None] + state.season_growth + shared
            step += values["sd_n"] * normal(shared.shape)
            step = (
                step + own + depletion * so_far + pull * crowding(level) + sd_x * normal(own.shape)
            )
            level = np.minimum(level + step, 0)  # no week holds more than a typical season
            so_far = so_far + np.exp(level)
            yield level

    def reports(self, level: Array, slips: Array | float = 0.0) -> Array:
        """Negative binomial counts; or for rates, gamma values with the same mean and variance."""
        layout, chosen = self.layout, self.chosen
        mean = np.exp(layout.log_scale[chosen] + layout.amplitude[chosen] * level + slips)
        mean = mean.clip(1e-12, _MOST)
        scatter = self.by_size("noise", "noise_by_size").clip(1e-3, 3) ** 2
        if layout.per is None:
            return self.rng.poisson(self.rng.gamma(1 / scatter, mean * scatter)).astype(float)
        spread = 1 + mean * scatter
        rates = self.rng.gamma(mean / spread, spread) * layout.worth[chosen]
        return np.minimum(rates, ceiling(layout))


def ceiling(layout: Layout) -> float:
    """A share cannot pass its whole."""
    if layout.per is not None and np.isnan(layout.per) and layout.values.max(axis=None) <= 1:
        return 1.0
    return layout.per if layout.per in (1, 100) and layout.per else np.inf


def summed(layout: Layout, chosen: NDArray[np.bool_], values: Array) -> Array:
    """The total, from the chosen places along the last axis: their sum, or for rates their mean.

    Where the table's own total differs, as when it holds places with no forecast, the result is
    scaled by how much it did in the latest weeks that all of the chosen reported.
    """
    places, weights = layout.named(chosen), np.ones(chosen.sum())
    if layout.per is not None:
        people = layout.about["population"][places].astype(float)
        weights = people.fillna(people.median()).fillna(1).to_numpy()
        weights = weights / weights.sum()
    ratio = 1.0
    if layout.total in layout.values:
        ours = layout.values[places] @ weights
        both = pd.concat([layout.values[layout.total], ours], axis=1).dropna().tail(4).sum()
        ratio = both.iloc[0] / both.iloc[1] if both.min() > 0 else 1.0
    total = values @ (weights if abs(ratio - 1) < _SLIGHT else ratio * weights)
    return total.round() if layout.per is None else np.minimum(total, ceiling(layout))
