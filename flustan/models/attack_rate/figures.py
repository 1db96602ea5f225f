"""The attack-rate model's own figures. This imports plotnine, so import it late."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.models.attack_rate.settings import METHODS
from flustan.report.theme import INK, colours, in_order, percents, round_numbers, x_axis, y_axis

_COLOURS = dict(zip(METHODS, colours(len(METHODS)), strict=True))
_DODGE = 0.6  # of the way from one group to the next


def intervals_plot(rows: pd.DataFrame, unit: str) -> p9.ggplot:
    """Quantiles of a share by `group`, `method` and any `panel`, with a cross at any `mark`."""
    rows = rows.assign(panel=rows.get("panel", ""), mark=rows.get("mark", np.nan))
    groups = rows.groupby(["panel", "group"], sort=False)
    place, alike = groups.ngroup(), groups["method"].transform("size")
    rows = rows.assign(
        panel=in_order(rows["panel"]),
        x=place + _DODGE * ((groups.cumcount() + 0.5) / alike - 0.5),
        first=place - 0.4,
        last=place + 0.4,
        floor=0.0,
    )
    methods = list(rows["method"].unique())
    layers: list[Any] = [
        p9.geom_blank(p9.aes(xmin="first", xmax="last", y="floor")),
        p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5", color="method", group=0), size=0.7),
        p9.geom_linerange(p9.aes(ymin="q25", ymax="q75", color="method", group=0), size=2.2),
        p9.geom_point(p9.aes(y="median", color="method"), size=2.6, fill="white", stroke=0.9),
        p9.geom_point(p9.aes(y="mark"), color=INK, shape="x", size=3, na_rm=True),
        p9.scale_color_manual(
            _COLOURS, breaks=methods, guide="legend" if alike.max() > 1 else None
        ),
    ]
    names, columns = dict(zip(place, rows["group"], strict=True)), rows["panel"].nunique()
    crowded = rows["group"].nunique() * columns > 10
    return (
        p9.ggplot(rows, p9.aes("x"))
        + layers
        + x_axis(breaks=list(names), labels=lambda shown: [names[each] for each in shown])
        + y_axis(breaks=round_numbers(6), labels=percents)
        + p9.facet_wrap("panel", ncol=columns, scales="free_x")
        + p9.labs(x="", y=unit)
        + p9.theme(axis_text_x=p9.element_text(rotation=90 * crowded))
    )
