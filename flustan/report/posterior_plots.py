"""Figures of a posterior that every model shares."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from mizani.breaks import breaks_extended

from flustan.choices.priors import Prior
from flustan.report.theme import BLUE, GREY, INK, colours, plain_numbers
from flustan.report.wording import number

COLUMNS = 3
_BINS = 32
_TRACE_POINTS = 200
_PAIR_POINTS = 500
_FEW_TICKS: Any = breaks_extended(4)


def _fitting(name: str) -> str:
    """A long name takes two lines, or it would run off its panel."""
    return name.replace("[", "\n[", 1) if len(name) > 24 else name


_FITTING: Any = _fitting  # plotnine takes a function, though its annotations do not say so


def _in_order(frames: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    rows = pd.concat(frames, ignore_index=True)
    return rows.assign(variable=pd.Categorical(rows["variable"], names))


def priors_plot(draws: pd.DataFrame, priors: Mapping[str, Prior]) -> p9.ggplot:
    """Both as the mass in the same bins, each scaled to its own peak there."""
    frames = []
    for name, prior in priors.items():
        low, high = np.quantile(draws[name], [0.002, 0.98])
        reach = 0.6 * (high - low) or 1e-6
        edges = np.linspace(max(low - reach, prior.low), min(high + reach, prior.high), _BINS + 1)
        masses = {
            "prior": np.diff(prior.cdf(edges)),
            "posterior": np.histogram(draws[name], edges)[0],
        }
        heights = {key: np.repeat(mass / (mass.max() or 1), 2) for key, mass in masses.items()}
        frames.append(pd.DataFrame({"variable": name, "x": np.repeat(edges, 2)[1:-1], **heights}))
    rows = _in_order(frames, list(priors))
    smooth = rows.groupby(np.arange(len(rows)) // 2).agg(
        variable=("variable", "first"), x=("x", "mean"), prior=("prior", "first")
    )
    return (
        p9.ggplot(rows, p9.aes("x"))
        + p9.geom_ribbon(p9.aes(ymin=0, ymax="posterior"), fill=BLUE, alpha=0.6)
        + p9.geom_line(p9.aes(y="prior"), data=smooth, color=INK, linetype="dashed")
        + p9.facet_wrap("variable", ncol=COLUMNS, scales="free_x", labeller=_FITTING)
        + p9.scale_x_continuous(breaks=_FEW_TICKS, labels=plain_numbers)
        + p9.scale_y_continuous(breaks=[])
        + p9.labs(x="", y="")
    )


def trace_plot(draws: pd.DataFrame, names: Sequence[str]) -> p9.ggplot:
    step = max(1, draws[".iteration"].max() // _TRACE_POINTS)
    kept = draws[draws[".iteration"] % step == 0]
    common = {"chain": pd.Categorical(kept[".chain"]), "iteration": kept[".iteration"]}
    frames = [pd.DataFrame({"variable": name, "value": kept[name], **common}) for name in names]
    return (
        p9.ggplot(_in_order(frames, names), p9.aes("iteration", "value", color="chain"))
        + p9.geom_path(size=0.3, alpha=0.8, show_legend=False)
        + p9.facet_wrap("variable", ncol=COLUMNS, scales="free_y", labeller=_FITTING)
        + p9.scale_color_manual(colours(draws[".chain"].max()))
        + p9.scale_x_continuous(breaks=_FEW_TICKS)
        + p9.scale_y_continuous(breaks=_FEW_TICKS, labels=plain_numbers)
        + p9.labs(x="Draw", y="")
    )


def pairs_plot(draws: pd.DataFrame, names: Sequence[str]) -> p9.ggplot:
    """A triangle of scatter plots, laid out by hand in one panel: a panel each takes seconds."""
    kept = draws.iloc[:: max(1, len(draws) // _PAIR_POINTS)]
    ranges = {name: np.quantile(draws[name], [0.005, 0.995]) for name in names}
    scaled = {
        name: ((kept[name] - low) / ((high - low) or 1)).where(lambda x: x.between(0, 1)) * 0.9
        for name, (low, high) in ranges.items()
    }
    cells = list(itertools.combinations(range(len(names)), 2))
    points = pd.concat(
        pd.DataFrame({"x": across + scaled[names[across]], "y": scaled[names[down]] - down})
        for across, down in cells
    ).dropna()
    boxes = pd.DataFrame(cells, columns=["across", "down"]).assign(
        label=[f"r = {draws[names[a]].corr(draws[names[b]]):z.2f}" for a, b in cells]
    )
    labels = [f"{name}\n{number(low)} to {number(high)}" for name, (low, high) in ranges.items()]
    places = np.arange(len(names))
    box = p9.aes(
        xmin="across - 0.02", xmax="across + 0.92", ymin="-down - 0.02", ymax="0.92 - down"
    )
    return (
        p9.ggplot(boxes)
        + p9.geom_rect(box, fill="white", color=GREY, size=0.3)
        + p9.geom_point(p9.aes("x", "y"), data=points, color=BLUE, alpha=0.35, size=0.9, stroke=0)
        + p9.geom_text(p9.aes("across + 0.02", "0.82 - down", label="label"), ha="left", size=8)
        + p9.scale_x_continuous(
            breaks=list(places[:-1] + 0.45), labels=labels[:-1], expand=(0, 0.02)
        )
        + p9.scale_y_continuous(breaks=list(0.45 - places[1:]), labels=labels[1:], expand=(0, 0.02))
        + p9.labs(x="", y="")
        + p9.theme(panel_grid_major=p9.element_blank(), axis_text=p9.element_text(size=8))
    )
