"""The attack-rate model's own figures. This imports plotnine, so import it late."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotnine as p9

from flustan.models.attack_rate.settings import METHODS
from flustan.report.theme import INK, bands, colours, in_order, time_axis

_COLOURS = dict(zip(METHODS, colours(len(METHODS)), strict=True))


def _percentages(breaks: Sequence[Any]) -> list[str]:
    return [f"{100 * value:.4g}%" for value in breaks]


def intervals_plot(rows: pd.DataFrame, unit: str, panels: str = "") -> p9.ggplot:
    """Quantiles of a share by `group` and `method`, with a cross at any `mark`."""
    several = rows.groupby(["group", *[panels] * bool(panels)]).size().max() > 1
    rows = rows.assign(
        **{name: in_order(rows[name]) for name in ("group", "method", panels) if name}
    )
    dodge = p9.position_dodge(0.6)
    plot = (
        p9.ggplot(rows, p9.aes("group", color="method", group="method"))
        + p9.geom_linerange(p9.aes(ymin="q2.5", ymax="q97.5"), size=0.7, position=dodge)
        + p9.geom_linerange(p9.aes(ymin="q25", ymax="q75"), size=2.2, position=dodge)
        + p9.geom_point(p9.aes(y="median"), size=2.6, fill="white", stroke=0.9, position=dodge)
        + p9.scale_color_manual(_COLOURS, breaks=list(rows["method"].cat.categories))
        + p9.scale_y_continuous(labels=_percentages, limits=lambda seen: (0, seen[1]))
        + p9.labs(x="", y=unit)
    )
    if "mark" in rows and rows["mark"].notna().any():
        plot += p9.geom_point(
            p9.aes(y="mark"), color=INK, shape="x", size=3, position=dodge, na_rm=True
        )
    if panels:
        plot += p9.facet_wrap(panels, nrow=1, scales="free_x")
    if rows["group"].nunique() * (rows[panels].nunique() if panels else 1) > 10:
        plot += p9.theme(axis_text_x=p9.element_text(rotation=90))
    return plot if several else plot + p9.guides(color="none")


def weekly_share_plot(rows: pd.DataFrame) -> p9.ggplot:
    time, scale = time_axis(rows)
    return (
        p9.ggplot(rows, p9.aes(time))
        + bands()
        + p9.geom_point(p9.aes(y="observed"), data=rows.dropna(subset="observed"), size=1.4)
        + scale
        + p9.scale_y_continuous(labels=_percentages, limits=lambda seen: (0, seen[1]))
        + p9.labs(y="Share of ILI")
    )
