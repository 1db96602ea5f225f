"""Figures of a posterior that every model shares."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.choices.priors import Prior
from flustan.report.content import Figure
from flustan.report.theme import BLUE, GREY, INK, colours, in_order, round_numbers, x_axis, y_axis
from flustan.report.wording import number
from flustan.results.records import Fit

_COLUMNS = 3
_MOST_PANELS = 18
_MOST_PAIRED = 6
_BINS = 32
_TRACE_POINTS = 200
_PAIR_POINTS = 500


def prior_figures(fit: Fit, priors: Mapping[str, Prior], free: int) -> list[Figure]:
    shown = dict(list(priors.items())[:_MOST_PANELS])
    caption = (
        "Posteriors (blue) and priors (dashed), each scaled to its own peak. Where the two have "
        "the same shape, the data added little."
    )
    if len(shown) < free:
        caption += f" {len(shown)} of the {free} parameters are shown."
    figure = Figure("priors", caption, lambda: _priors(fit.draws, shown), _height(len(shown)))
    return [figure] if shown else []


def chain_figures(fit: Fit, wanted: Sequence[str]) -> list[Figure]:
    varying = set(fit.summary.loc[fit.summary["ess_bulk"].notna(), "variable"])
    names = [name for name in dict.fromkeys(wanted) if name in varying]
    paired, traced = names[:_MOST_PAIRED], names[:_MOST_PANELS]
    pairs = Figure(
        "pairs",
        "Pairs of parameters, over the ranges given. A narrow ridge means that the data tell a "
        "combination of the two better than either alone.",
        lambda: _pairs(fit.draws, paired),
        max(3.0, 1.05 * len(paired)),
    )
    if "approximation" in fit.manifest:
        return [pairs] * (len(names) > 1)
    caption = "A colour for each chain. Chains that have converged overlap and show no trend."
    traces = Figure("traces", caption, lambda: _traces(fit.draws, traced), _height(len(traced)))
    return [pairs, traces] if len(names) > 1 else [traces] if names else []


def _height(panels: int) -> float:
    return 0.4 + 1.45 * math.ceil(panels / _COLUMNS)


def _stacked(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A long name takes two lines, or it would run off its panel."""
    rows = pd.concat(frames, names=["variable"]).reset_index(0).reset_index(drop=True)
    titles = {name: name.replace("[", "\n[", 1) if len(name) > 24 else name for name in frames}
    return rows.assign(panel=in_order(rows["variable"].map(titles)))


def _priors(draws: pd.DataFrame, priors: Mapping[str, Prior]) -> p9.ggplot:
    """Both as the mass in the same bins, each scaled to its own peak there."""
    frames = {}
    for name, prior in priors.items():
        low, high = np.quantile(draws[name], [0.002, 0.98])
        reach = 0.6 * (high - low) or 1e-6
        edges = np.linspace(max(low - reach, prior.low), min(high + reach, prior.high), _BINS + 1)
        masses = {
            "prior": np.diff(prior.cdf(edges)),
            "posterior": np.histogram(draws[name], edges)[0],
        }
        heights = {key: np.repeat(mass / (mass.max() or 1), 2) for key, mass in masses.items()}
        along = {"x": np.repeat(edges, 2)[1:-1], "middle": np.repeat(edges[1:] + edges[:-1], 2) / 2}
        frames[name] = pd.DataFrame({**along, **heights})
    return (
        p9.ggplot(_stacked(frames))
        + p9.geom_ribbon(p9.aes("x", ymin=0, ymax="posterior"), fill=BLUE, alpha=0.6)
        + p9.geom_path(p9.aes("middle", "prior"), size=0.5, color=INK, linetype="dashed")
        + x_axis(breaks=round_numbers(4))
        + y_axis(breaks=[])
        + p9.facet_wrap("panel", ncol=_COLUMNS, scales="free_x")
        + p9.labs(x="", y="")
    )


def _traces(draws: pd.DataFrame, names: Sequence[str]) -> p9.ggplot:
    step = max(1, draws[".iteration"].max() // _TRACE_POINTS)
    kept = draws[draws[".iteration"] % step == 0]
    common = {"chain": pd.Categorical(kept[".chain"]), "iteration": kept[".iteration"]}
    rows = _stacked({name: pd.DataFrame({"value": kept[name], **common}) for name in names})
    return (
        p9.ggplot(rows, p9.aes("iteration", "value", color="chain"))
        + p9.geom_path(size=0.3, alpha=0.8, show_legend=False)
        + p9.scale_color_manual(colours(draws[".chain"].max()))
        + x_axis(breaks=round_numbers(3))
        + y_axis(breaks=round_numbers(5))
        + p9.facet_wrap("panel", ncol=_COLUMNS, scales="free_y")
        + p9.labs(x="Draw", y="")
    )


def _pairs(draws: pd.DataFrame, names: Sequence[str]) -> p9.ggplot:
    """A triangle of scatter plots, laid out by hand in one panel: a panel each takes seconds."""
    values, order = draws[list(names)].to_numpy(), np.arange(len(names))
    lows, highs = np.quantile(values, [0.005, 0.995], axis=0)
    kept = values[:: max(1, len(values) // _PAIR_POINTS)]
    scaled = (kept - lows) / np.where(highs > lows, highs - lows, 1)
    scaled = np.where((scaled >= 0) & (scaled <= 1), 0.9 * scaled, np.nan)
    across, down = np.triu_indices(len(names), 1)
    x, y = across + scaled[:, across], scaled[:, down] - down
    points = pd.DataFrame({"x": x.ravel(), "y": y.ravel()}).dropna()
    correlations = [f"r = {r:z.2f}" for r in np.corrcoef(values.T)[across, down]]
    boxes = pd.DataFrame({"across": across, "down": down, "label": correlations})
    labels = [f"{name}\n{number(lows[n])} to {number(highs[n])}" for n, name in enumerate(names)]
    box = p9.aes(
        xmin="across - 0.02", xmax="across + 0.92", ymin="-down - 0.02", ymax="0.92 - down"
    )
    return (
        p9.ggplot(boxes)
        + p9.geom_rect(box, fill="white", color=GREY, size=0.3)
        + p9.geom_point(p9.aes("x", "y"), points, color=BLUE, alpha=0.35, size=0.9, stroke=0)
        + p9.geom_text(p9.aes("across + 0.02", "0.82 - down", label="label"), ha="left", size=8)
        + x_axis(breaks=list(order[:-1] + 0.45), labels=labels[:-1], expand=(0, 0.02))
        + y_axis(breaks=list(0.45 - order[1:]), labels=labels[1:], expand=(0, 0.02))
        + p9.labs(x="", y="")
        + p9.theme(panel_grid_major=p9.element_blank(), axis_text=p9.element_text(size=8))
    )
