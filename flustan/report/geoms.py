"""Geoms for what we draw most. They take a fraction of the time of plotnine's own."""

# ruff: noqa: RUF012  # plotnine reads a geom's aesthetics from plain attributes of its class

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from plotnine.geoms.geom import geom

_POINTS = np.sqrt(np.pi)  # in one unit of plotnine's `size`
_AS_GIVEN = {"stat": "identity", "position": "identity", "na_rm": True}
_BANDS = ("ymin", "ymax"), ("lower", "upper")


class geom_curve(geom):
    """A line at `y`, over any bands from `ymin` to `ymax` and from `lower` to `upper`."""

    REQUIRED_AES = {"x", "y"}
    DEFAULT_AES = {"color": "black", "alpha": 1, "size": 0.8, "linetype": "solid"}
    DEFAULT_PARAMS = {**_AS_GIVEN, "shades": (0.18, 0.3)}  # how opaque the bands are
    draw_legend = staticmethod(p9.geom_line.draw_legend)

    def handle_na(self, data: pd.DataFrame) -> pd.DataFrame:
        return data  # a gap in the rows is a gap in the curve

    def draw_panel(self, data: pd.DataFrame, panel_params: Any, coord: Any, ax: Axes) -> None:
        flipped = isinstance(coord, p9.coord_flip)
        fill = ax.fill_betweenx if flipped else ax.fill_between
        bottom = (panel_params.x if flipped else panel_params.y).range[0]
        columns = {name: data[name].to_numpy() for name in data}
        for group in np.unique(columns["group"]):
            own = {name: values[columns["group"] == group] for name, values in columns.items()}
            shared = {"color": own["color"][0], "zorder": self.params["zorder"]}
            for ends, alpha in zip(_BANDS, self.params["shades"], strict=False):
                if ends[0] in own:  # on a log scale, a band that starts at 0 starts at -inf
                    low, high = (np.maximum(own[end], bottom) for end in ends)
                    fill(own["x"], low, high, alpha=alpha, lw=0, **shared)
            x, y = (own["y"], own["x"]) if flipped else (own["x"], own["y"])
            look = {"alpha": own["alpha"][0], "ls": own["linetype"][0], "solid_capstyle": "butt"}
            ax.add_artist(Line2D(x, y, lw=own["size"][0] * _POINTS, **look, **shared))


class geom_dots(p9.geom_point):
    """Round points that all look alike."""

    def draw_panel(self, data: pd.DataFrame, panel_params: Any, coord: Any, ax: Axes) -> None:
        at, first = coord.transform(data[["x", "y"]], panel_params), data.iloc[0]
        dots = Line2D(at["x"], at["y"], ls="", marker="o", ms=first["size"] * _POINTS, mew=0)
        dots.set(color=first["color"], alpha=first["alpha"], zorder=self.params["zorder"])
        ax.add_artist(dots)


class geom_words(geom):
    """Each `label` in its `look`, which holds matplotlib's properties of text."""

    REQUIRED_AES = {"x", "y", "label", "look"}
    DEFAULT_PARAMS = _AS_GIVEN

    def draw_panel(self, data: pd.DataFrame, panel_params: Any, coord: Any, ax: Axes) -> None:
        for x, y, label, look in data[["x", "y", "label", "look"]].to_numpy():
            ax.text(x, y, label, **look)
