"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotnine as p9

BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW, INK = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
    "#1A1A1A",
)
GREY = "#8C8C8C"
WIDTH = 7.0  # inches
DPI = 130


def house_theme(height: float) -> p9.theme:
    return p9.theme_minimal(base_size=11, base_family="DejaVu Sans") + p9.theme(
        figure_size=(WIDTH, height),
        dpi=DPI,
        plot_background=p9.element_rect(fill="white", color="white"),
        panel_grid_major=p9.element_line(color="#E8E8E8", size=0.6),
        panel_grid_minor=p9.element_blank(),
        axis_ticks=p9.element_blank(),
        strip_text=p9.element_text(size=10, weight="bold"),
        legend_position="top",
        legend_title=p9.element_blank(),
        panel_spacing_x=0.025,
        panel_spacing_y=0.025,
        axis_title=p9.element_text(size=10),
        plot_margin=0.015,
    )


def colours(count: int) -> list[str]:
    return [PALETTE[index % len(PALETTE)] for index in range(count)]


def plain_numbers(breaks: Sequence[Any]) -> list[str]:
    """Axis labels with thousands separators, and no trailing zeros."""
    return [f"{value:,.10g}" for value in breaks]


def percents(breaks: Sequence[Any]) -> list[str]:
    return [f"{100 * share:.3g}%" for share in breaks]


def in_order(labels: pd.Series) -> pd.Categorical:
    """For panels and legends in the order of the rows, not of the alphabet."""
    return pd.Categorical(labels, labels.unique())


def time_axis(rows: pd.DataFrame, ticks: int = 6) -> tuple[str, list[Any]]:
    """The column to plot against, `date` if there are dates and else `day`, and its scale."""
    if "date" not in rows or rows["date"].isna().all():
        return "day", [p9.labs(x="Day")]
    first, last = rows["date"].min(), rows["date"].max()
    days = (last - first).days
    if days <= 28 * ticks:
        step = next(step for step in (1, 2, 4, 7, 14, 21, 28) if days <= step * ticks)
        breaks, form = pd.date_range(first, last, freq=f"{step}D"), "{0.day} {0:%b}"
    else:
        months = -(-days // (30 * ticks))
        breaks = pd.date_range(first, last, freq=f"{months}MS")
        form = "{0:%b}" if days < 365 else "{0:%b}\n{0:%Y}"
    years = str(first.year) if first.year == last.year else f"{first.year} to {last.year}"
    labels = [form.format(moment) for moment in breaks]
    return "date", [p9.scale_x_datetime(breaks=list(breaks), labels=labels), p9.labs(x=years)]


def bands(colour: str = BLUE) -> list[Any]:
    """The 95% and 50% bands and the median, for a plot whose data has the quantile columns."""
    return [
        p9.geom_ribbon(p9.aes(ymin="q2.5", ymax="q97.5"), fill=colour, alpha=0.18),
        p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75"), fill=colour, alpha=0.3),
        p9.geom_line(p9.aes(y="median"), color=colour, size=0.8),
    ]


def curve_plot(rows: pd.DataFrame, unit: str, panels: str = "", columns: int = 2) -> p9.ggplot:
    """Rows of series.csv as bands, with any observations as points and a panel per `panels`."""
    time, scale = time_axis(rows, 3 if panels and columns > 1 else 6)
    if panels:
        rows = rows.assign(**{panels: in_order(rows[panels])})
    plot = p9.ggplot(rows, p9.aes(time)) + bands() + scale
    if "observed" in rows and rows["observed"].notna().any():
        seen = rows[rows["observed"].notna()]
        plot += p9.geom_point(p9.aes(y="observed"), data=seen, color=INK, size=1.4)
    if panels:
        plot += p9.facet_wrap(panels, ncol=columns, scales="free_y")
    return plot + p9.scale_y_continuous(labels=plain_numbers) + p9.labs(y=unit)
