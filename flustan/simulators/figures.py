"""Figures that set scenarios side by side."""

import textwrap
from typing import Any

import pandas as pd
import plotnine as p9

from flustan.report import theme

BANDS = "Lines are medians; bands hold 50% and 95% of runs."


def curves(
    rows: pd.DataFrame,
    unit: str,
    scenarios: list[str],
    columns: int = 1,
    points: pd.DataFrame | None = None,
) -> p9.ggplot:
    """Rows of series.csv: a colour for each scenario, and a panel for each region.

    `points` are data, with their counts as `cases`.
    """
    times = pd.concat([each.filter(["day", "date"]) for each in (rows, points) if each is not None])
    time, scale = theme.time_axis(times, 6 if columns == 1 else 3)
    rows = rows.assign(
        **{key: theme.in_order(rows[key]) for key in rows.filter(["region", "scenario"])}
    )
    plot = (
        p9.ggplot(rows, p9.aes(time, fill="scenario"))
        + p9.geom_ribbon(p9.aes(ymin="q2.5", ymax="q97.5"), alpha=0.18, show_legend=False)
        + p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75"), alpha=0.3, show_legend=False)
        + p9.geom_line(p9.aes(y="median", color="scenario", linetype="scenario"), size=0.8)
        + scale
        + scenario_scales(rows, scenarios)
        + p9.scale_y_continuous(labels=short_numbers)
        + p9.labs(y=unit)
    )
    if points is not None and len(points):
        plot += p9.geom_point(
            p9.aes(time, "cases"), points, inherit_aes=False, color=theme.INK, size=1.1
        )
    if "region" in rows and rows["region"].nunique() > 1:
        plot += p9.facet_wrap("region", ncol=columns, scales="free_y")
    return plot


def scenario_scales(rows: pd.DataFrame, scenarios: list[str]) -> list[Any]:
    """A scenario looks the same in every figure. Dashes let the first show through."""
    colours = dict(zip(scenarios, theme.colours(len(scenarios)), strict=True))
    lines = dict(zip(scenarios, ["solid", *["dashed", "dashdot"] * len(scenarios)], strict=False))
    shown = [name for name in scenarios if name in set(rows["scenario"])]
    keys: dict[str, Any] = {"limits": shown, "labels": [textwrap.fill(name, 26) for name in shown]}
    lines_of_keys = -(-len(shown) // 3)
    return [
        p9.scale_color_manual(colours, **keys),
        p9.scale_fill_manual(colours, guide=None),
        p9.scale_linetype_manual(lines, **keys),
        p9.guides(**{name: p9.guide_legend(nrow=lines_of_keys) for name in ("color", "linetype")}),
        p9.theme(legend_position="top" if len(scenarios) > 1 else "none", legend_key_width=24),
    ]


def short_numbers(breaks: Any) -> list[str]:
    if max(map(abs, breaks), default=0) < 1e6:
        return theme.plain_numbers(breaks)
    return [f"{value / 1e6:,g}M" if value else "0" for value in breaks]
