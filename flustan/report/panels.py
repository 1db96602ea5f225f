"""Small multiples: as facets for users to add to, or as tiles of one panel for the page.

Each facet has axes and ticks of its own, so the same picture draws three times as fast in tiles.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib.ticker import MaxNLocator

from flustan.report.geoms import geom_curve, geom_words
from flustan.report.theme import GRID, INK, WIDTH, date_axis, plain_numbers, x_axis, y_axis

_LINE, _LETTER, _GAP = 0.17, 0.077, 0.05  # inches, as are all places among the tiles
_TICK = {"size": 8.8, "color": "#4D4D4D"}
_TITLE = {"size": 10, "color": INK, "weight": "bold", "ha": "center", "va": "bottom"}


@dataclass(frozen=True)
class Axis:
    columns: Sequence[str]  # all that the layers place along it
    title: str = ""
    free: bool = False  # each panel has its own range
    ticks: Mapping[Any, str] | None = None  # labels by place; by default, a few round numbers
    labels: Callable[[Sequence[Any]], list[str]] = plain_numbers  # of those
    on_end: bool = False  # labels along x are turned


@dataclass(frozen=True)
class Panels:
    rows: pd.DataFrame  # with a categorical `panel`
    x: Axis
    y: Axis
    layers: Sequence[Any]  # and scales of colour; none has data of its own
    columns: int
    by: str = ""  # a categorical with a line for each value


def faceted(panels: Panels) -> p9.ggplot:
    x, y, rows = panels.x, panels.y, panels.rows
    scales: Any = ("fixed", "free_x", "free_y", "free")[x.free + 2 * y.free]
    parts = [
        *panels.layers,
        date_axis(x.ticks or {}) if rows[x.columns[0]].dtype.kind == "M" else _scale(x, x_axis),
        _scale(y, y_axis),
        p9.facet_wrap("panel", ncol=panels.columns, scales=scales),
        p9.labs(x=x.title, y=y.title),
        p9.theme(axis_text_x=p9.element_text(rotation=90 * x.on_end)),
    ]
    return p9.ggplot(rows, p9.aes(x.columns[0])) + parts


def tiled(panels: Panels, height: float) -> p9.ggplot:
    x, y, rows = panels.x, panels.y, panels.rows
    titles = rows["panel"].cat.remove_unused_categories()
    tile, names = titles.cat.codes.to_numpy(), titles.cat.categories
    down, across = np.divmod(np.arange(len(names)), panels.columns)
    xs, x_ticks = _shares(x, rows, tile)
    ys, y_ticks = _shares(y, rows, tile)

    # Each tile has room around it for its title and labels. A shared axis is labelled at the edge.
    x_labels = [label for ticks in x_ticks for label in ticks.values()]
    beside = _width([label for ticks in y_ticks for label in ticks.values()]) + _GAP
    below = (_width(x_labels) if x.on_end else _height(x_labels)) + _GAP
    above = _height(names) + 2 * _GAP
    whole = WIDTH - 0.5, height - 0.5
    left, wide = _cells(whole[0], across, beside, y.free, after=4 * _GAP)
    bottom, tall = _cells(whole[1], down[-1] - down, below, x.free, after=above)

    grid, words = [], []
    under = {"ha": "center", "va": "top", "rotation": 90 * x.on_end, **_TICK}
    for n, (name, x0, y0) in enumerate(zip(names, left, bottom, strict=True)):
        words.append((x0 + wide / 2, y0 + tall + _GAP, name, _TITLE))
        crowded = x.ticks is None and _width([*x_ticks[n].values()]) * len(x_ticks[n]) > 0.8 * wide
        for share, label in [*x_ticks[n].items()][:: 1 + crowded]:
            at = x0 + wide * share
            grid += [(at, y0), (at, y0 + tall), (np.nan, np.nan)]
            if x.free or n + panels.columns >= len(names):
                words.append((at, y0 - _GAP / 2, label, under))
        for share, label in y_ticks[n].items():
            at = y0 + tall * share
            grid += [(x0, at), (x0 + wide, at), (np.nan, np.nan)]
            if y.free or across[n] == 0:
                words.append((x0 - _GAP, at, label, {"ha": "right", "va": "center", **_TICK}))

    placed = rows.assign(
        **{name: left[tile] + wide * shares for name, shares in xs.items()},
        **{name: bottom[tile] + tall * shares for name, shares in ys.items()},
        line=tile + len(names) * rows[panels.by].cat.codes.astype(int) if panels.by else tile,
    )
    lines = pd.DataFrame(grid, columns=["x", "y"]).assign(line=0)
    texts = pd.DataFrame(words, columns=["x", "y", "label", "style"]).assign(line=0)
    parts = [
        geom_curve(p9.aes("x", "y"), lines, color=GRID, size=0.35),
        *panels.layers,
        geom_words(p9.aes("x", "y", label="label", look="style"), texts),
        x_axis(breaks=[]),
        y_axis(breaks=[]),
        p9.coord_cartesian((0, whole[0]), (0, whole[1]), expand=False),
        p9.labs(x=x.title, y=y.title),
    ]
    return p9.ggplot(placed, p9.aes(x.columns[0], group="line")) + parts


def _round_numbers(limits: Sequence[float]) -> list[float]:
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*limits)
    return [tick for tick in ticks if limits[0] <= tick <= limits[1]]


def _scale(axis: Axis, kind: Callable[..., Any]) -> Any:
    if axis.ticks is None:
        return kind(breaks=_round_numbers, labels=axis.labels)
    return kind(breaks=list(axis.ticks), labels=list(axis.ticks.values()))


def _shares(
    axis: Axis, rows: pd.DataFrame, tile: np.ndarray
) -> tuple[dict[str, np.ndarray], list[dict[float, str]]]:
    """How far along its tile each value lies, and each tile's labels by how far along they lie."""
    values, ticks = _numbers(rows[list(axis.columns)]), []
    for n in range(tile.max() + 1):
        if axis.free or n == 0:
            seen = values[tile == n] if axis.free else values
            low, high = np.nanmin(seen), np.nanmax(seen)
            margin = 0.05 * (high - low) or 0.5
            low, high = low - margin, high + margin
        values[tile == n] = (values[tile == n] - low) / (high - low)
        if axis.ticks is None:
            places = np.array(_round_numbers((low, high)))
            labels = axis.labels(list(places))
        else:
            places, labels = _numbers(pd.Series(list(axis.ticks))), list(axis.ticks.values())
        along = zip((places - low) / (high - low), labels, strict=True)
        ticks.append({share: label for share, label in along if 0 <= share <= 1})
    return dict(zip(axis.columns, values.T, strict=True)), ticks


def _numbers(table: pd.DataFrame | pd.Series) -> np.ndarray:
    values = table.to_numpy()
    return (values.astype("datetime64[s]") if values.dtype.kind == "M" else values).astype(float)


def _cells(
    whole: float, places: np.ndarray, labels: float, each: bool, after: float
) -> tuple[np.ndarray, float]:
    """Where tiles start, and their size, with room for `labels` before the first or `each`."""
    first, between = (0, labels) if each else (labels, 0)
    step = (whole - first) / (places.max() + 1)
    return first + between + step * places, step - between - after


def _width(labels: Sequence[str]) -> float:
    return _LETTER * max(map(len, labels), default=0)


def _height(labels: Sequence[str]) -> float:
    return _LINE * max((len(label.splitlines()) for label in labels), default=0)
