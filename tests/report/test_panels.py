"""The page's tiles must say what the facets of `run.plot` say."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plotnine as p9
import pytest

from flustan.report.geoms import geom_curve
from flustan.report.panels import Axis, Panels, faceted, tiled

VALUES = {"small": [0, 0.5, 1], "large": [1000, 3000, 2000], "level": [7, 7, 7]}
ROWS = pd.DataFrame(
    [(name, x, y) for name, values in VALUES.items() for x, y in enumerate(values)],
    columns=["panel", "x", "y"],
).astype({"panel": pd.CategoricalDtype(list(VALUES))})
PANELS = Panels(ROWS, Axis(["x"]), Axis(["y"], free=True), [geom_curve(p9.aes(y="y"))], 2)


def test_each_curve_reads_true_against_its_own_labels():
    (axes,) = tiled(PANELS, 4).draw().axes
    _grid, *curves = axes.lines
    starts = [place for place, text in enumerate(axes.texts) if text.get_text() in VALUES]
    for name, curve, start, end in zip(VALUES, curves, starts, [*starts[1:], None], strict=True):
        title, *ticks = axes.texts[start:end]
        beside = [tick for tick in ticks if tick.get_horizontalalignment() == "right"]
        heights = [tick.get_position()[1] for tick in beside]
        scale = np.polyfit(heights, [float(tick.get_text().replace(",", "")) for tick in beside], 1)
        assert np.polyval(scale, curve.get_ydata()) == pytest.approx(VALUES[name], abs=1e-6)
        assert title.get_position()[0] == pytest.approx(curve.get_xdata()[1])


def test_panels_in_different_years_each_show_their_own_dates():
    days = pd.to_datetime([f"{year}-{month}-01" for year in (2010, 2011, 2012) for month in "123"])
    x = Axis(["x"], free=True, ticks={day: f"{day:%b %y}" for day in days})
    panels = replace(PANELS, rows=ROWS.assign(x=days), x=x)
    facets = [tick for axes in faceted(panels).draw().axes for tick in axes.get_xticklabels()]
    tiles = [text for text in tiled(panels, 4).draw().axes[0].texts if " " in text.get_text()]
    for labels in (facets, tiles):
        assert [label.get_text() for label in labels] == list(x.ticks.values())
