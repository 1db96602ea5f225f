"""From a model's projected curves to forecasts.

A deterministic curve is never quite right, and its errors persist, so posterior intervals alone
are far too narrow. The log ratio of data to curve is therefore followed by a Kalman filter, as a
level with a fading trend plus noise, and carried forward. Each posterior draw has its own.
A model whose transmission drifts has carried its own errors forward, and needs only noise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.results.summaries import QUANTILES, nowcast_rows

Array = NDArray[np.float64]

# Lognormal priors (median, sd of the log) for the sds of a week's change in log ratio and in its
# weekly trend, and of the noise beyond counting. The fit's own errors update them.
LEVEL_SD = (0.1, 0.7)
TREND_SD = (0.1, 0.5)
NOISE_SD = (0.1, 1.0)
TREND_KEPT = 0.85  # after a week
# A second strain or a sudden turn can make the coming drift far larger than any so far. So each
# future scales its drift at random, which makes it Student's t with so many degrees of freedom.
SURPRISE_DF = 4
_CANDIDATES = 64
_FUTURES = 20  # for each posterior draw
_FOR_EACH_WALK = 5  # where the model has drawn several random futures of each draw
_HALF = 0.5  # added to counts, so that zero has a log


@dataclass(frozen=True)
class Projection:
    """One series of a fit, with the model's curve running on past the data."""

    days: NDArray[np.int64]  # the last of each interval, fitted and to come
    dates: pd.DatetimeIndex | None
    observed: Array  # fitted intervals only; NaN where unobserved
    expected: Array | None  # (draw, interval); None if `paths` stand in its place
    ceiling: float  # the most that an interval can hold
    # Variance of the log of each observation, beyond counting: that of a share positive, say.
    measurement: Array | float = 0.0
    place: str = ""  # a pooled fit's group
    group: str = "all"  # age
    dispersion: Array | None = None  # of each draw, if its curve is a random future already
    # (draw, interval), for the latest `revised` fitted intervals as they will finally stand, and
    # then those to come. Unless the model simulates its own data, `with_paths` draws them.
    paths: NDArray[Any] = field(default_factory=lambda: np.empty((0, 0)))
    revised: int = 0
    nowcast: NDArray[Any] | None = None  # those `revised`, for each draw of `expected`
    has_nowcast: bool = False  # whether anything shows how the last interval will change
    population: float = float("nan")
    name: str = ""  # of the place, in words
    code: str = ""  # of the place, if a table of locations gives one beside its label
    is_total: bool = False  # of the other places

    @property
    def interval(self) -> int:
        return int(self.days[1] - self.days[0])

    @property
    def future(self) -> NDArray[Any]:
        return self.paths[:, self.revised :]

    @property
    def may_peak_later(self) -> bool:
        assert self.expected is not None
        return bool((self.expected.argmax(axis=1) >= len(self.observed) - 1).mean() > 0.025)

    def finally_between(self, first: int, last: int) -> Array:
        """(draw, interval) over those places in `days`, both included, fitted or to come."""
        settled = len(self.observed) - self.revised
        known = self.observed[first : min(last + 1, settled)]
        drawn = self.paths[:, max(first - settled, 0) : max(last + 1 - settled, 0)]
        return np.hstack([np.broadcast_to(known, (len(drawn), len(known))), drawn])


@dataclass(frozen=True)
class Outlook:
    """What a model can forecast."""

    quantity: str  # in words, such as "cases"
    projections: list[Projection]
    # Unless the data are whatever the user counted: a pattern that a hub's target must match.
    target_pattern: str = ""
    # If nothing but a vague prior says how high a peak still to come can be: how to mend that.
    scale_advice: str = ""
    per: float | None = None  # for rates: their denominator, or NaN if it was not stated
    adds_up: bool = True  # over an interval, unlike a share or a concentration
    target: str = ""  # a hub's name for the quantity, if the data gave one
    # The first and last day of the season, if the model can say when and how high it peaks.
    season: tuple[pd.Timestamp, pd.Timestamp] | None = None
    # Other quantities of the same fit, by the ending of their files' names.
    beside: Mapping[str, "Outlook"] = field(default_factory=dict)


def with_paths(outlook: Outlook, seed: int) -> Outlook:
    projections = [
        each if each.expected is None else _with_paths(each, np.random.default_rng([seed, place]))
        for place, each in enumerate(outlook.projections)
    ]
    return replace(outlook, projections=projections)


def _with_paths(projection: Projection, rng: np.random.Generator) -> Projection:
    paths, nowcast = forecast_draws(projection, rng), projection.nowcast
    if nowcast is None:
        return replace(projection, paths=paths)
    final = np.repeat(nowcast.round().astype(paths.dtype), len(paths) // len(nowcast), axis=0)
    return replace(projection, paths=np.hstack([final, paths]), revised=nowcast.shape[1])


def quantiles_of(draws: NDArray[Any], levels: Sequence[float]) -> NDArray[Any]:
    """(level, ...). Each is one of the draws, so that those of counts are whole."""
    return np.quantile(draws, levels, axis=0, method="inverted_cdf")


def series_of(outlook: Outlook, horizon: int) -> pd.DataFrame:
    """Each series' observations, and then its quantiles for so many intervals."""
    frames = []
    for each in outlook.projections:
        fitted = len(each.observed)
        dates = pd.NaT if each.dates is None else each.dates[: fitted + horizon]
        columns = {"place": each.place or None, "group": each.group}
        rows = pd.DataFrame({**columns, "day": each.days[: fitted + horizon], "date": dates})
        levels = quantiles_of(each.future[:, :horizon], [*QUANTILES.values()])
        bands = pd.DataFrame(levels.T, rows.index[fitted:], list(QUANTILES), dtype=float)
        frames.append(rows.assign(observed=pd.Series(each.observed)).join(bands))
    return pd.concat(frames, ignore_index=True)


def nowcast_of(outlook: Outlook) -> pd.DataFrame | None:
    """In the columns of `series_of`: the newest observations, and what they will become."""
    frames = []
    for each in (each for each in outlook.projections if each.revised):
        own = slice(max(len(each.observed) - each.revised, 0), len(each.observed))
        final, so_far = each.finally_between(own.start, own.stop - 1), each.observed[own]
        if (np.abs(final - so_far) > 1e-3 * so_far).any():
            dates = None if each.dates is None else each.dates[own]
            rows = nowcast_rows(final, each.days[own], dates, so_far, each.group)
            frames.append(
                rows.assign(series=each.place or None).rename(columns={"series": "place"})
            )
    return pd.concat(frames, ignore_index=True) if frames else None


def forecast_draws(projection: Projection, rng: np.random.Generator) -> NDArray[Any]:
    """Values in the intervals to come: (draw, interval)."""
    assert projection.expected is not None
    fitted = len(projection.observed)
    measurement = np.broadcast_to(projection.measurement, fitted)
    recent = measurement[~np.isnan(projection.observed)][-3:].mean()
    if projection.dispersion is None:
        counts = _with_errors_carried_on(projection, projection.expected, measurement, recent, rng)
    else:
        means = np.repeat(projection.expected[:, fitted:], _FOR_EACH_WALK, axis=0)
        size = np.repeat(projection.dispersion, _FOR_EACH_WALK)[:, None]
        noise = rng.gamma(size, 1 / size, means.shape) * rng.lognormal(0, recent**0.5, means.shape)
        counts = rng.poisson((means * noise).clip(0, projection.ceiling))
    return np.minimum(counts, int(projection.ceiling))


def _with_errors_carried_on(
    projection: Projection,
    expected: Array,
    measurement: Array,
    recent: float,
    rng: np.random.Generator,
) -> NDArray[np.int64]:
    fitted, weeks = len(projection.observed), projection.interval / 7
    curve = expected + _HALF
    seen = projection.observed + _HALF
    errors = np.log(seen / curve[:, :fitted])
    variances = 1 / np.sqrt(seen * curve[:, :fitted]) + measurement

    kept = TREND_KEPT**weeks
    shape = (len(curve), _CANDIDATES)
    sds = np.array([m * rng.lognormal(0, s, shape) for m, s in (LEVEL_SD, TREND_SD, NOISE_SD)])
    sds *= np.array([weeks**0.5, weeks**1.5, 1])[:, None, None]
    state, log_lik = _filter(errors, variances, sds, kept)

    # Each future takes one candidate, in proportion to its likelihood.
    draw = np.repeat(np.arange(len(curve)), _FUTURES)
    pick = (log_lik[draw] + rng.gumbel(size=(len(draw), _CANDIDATES))).argmax(axis=1)
    level_sd, trend_sd, noise_sd = sds[:, draw, pick]
    level, trend, v_level, v_both, v_trend = state[:, draw, pick]
    surprise = rng.normal(0, np.sqrt(v_level))
    level = level + surprise
    trend = rng.normal(
        trend + surprise * v_both / v_level, np.sqrt((v_trend - v_both**2 / v_level).clip(0))
    )
    scale = np.sqrt(SURPRISE_DF / rng.chisquare(SURPRISE_DF, len(draw)))
    counts = []
    for ahead in curve[draw, fitted:].T:
        trend = rng.normal(kept * trend, scale * trend_sd)
        level = rng.normal(level + trend, scale * level_sd)
        ratio = np.exp(rng.normal(level, np.sqrt(noise_sd**2 + recent)).clip(max=50))
        is_open = ahead > _HALF  # unlike a day of the week on which nothing is ever reported
        counts.append(rng.poisson((is_open * ahead * ratio - _HALF).clip(0, projection.ceiling)))
    return np.array(counts).T


def _filter(errors: Array, variances: Array, sds: Array, kept: float) -> tuple[Array, Array]:
    """The last state's means and covariances, and the log-likelihood, by (draw, candidate)."""
    q_level, q_trend, q_noise = sds**2
    level, trend, v_both, log_lik = np.zeros((4, *q_level.shape))
    v_level, v_trend = np.ones_like(level), q_trend / (1 - kept**2)
    for error, variance in zip(errors.T, variances.T, strict=True):
        trend, v_trend, v_both = kept * trend, kept**2 * v_trend + q_trend, kept * v_both
        level, v_level = level + trend, v_level + 2 * v_both + v_trend + q_level
        v_both = v_both + v_trend
        if np.isnan(error[0]):
            continue
        miss, spread = error[:, None] - level, v_level + q_noise + variance[:, None]
        log_lik = log_lik - (np.log(spread) + miss**2 / spread) / 2
        level, trend = level + miss * v_level / spread, trend + miss * v_both / spread
        v_trend = v_trend - v_both**2 / spread
        v_level, v_both = v_level * (1 - v_level / spread), v_both * (1 - v_level / spread)
    return np.array([level, trend, v_level, v_both, v_trend]), log_lik
