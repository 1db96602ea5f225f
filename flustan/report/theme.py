"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import plotnine as p9
from matplotlib.ticker import MaxNLocator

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
GREY, GRID = "#8C8C8C", "#E8E8E8"
WIDTH = 7.0  # inches
DPI = 130


class _Literal(p9.theme_minimal):
    """A label such as "$5-$10" is text, not a formula."""

    @property
    def rcParams(self) -> dict[str, Any]:
        return {**super().rcParams, "text.parse_math": False}


def house_theme(height: float) -> p9.theme:
    theme = _Literal(base_size=11, base_family="DejaVu Sans")
    theme += p9.theme(
        figure_size=(WIDTH, height),
        dpi=DPI,
        plot_background=p9.element_rect(fill="white", color="white"),
        panel_grid_major=p9.element_line(color=GRID, size=0.6),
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
    return theme


def colours(count: int) -> list[str]:
    return [PALETTE[index % len(PALETTE)] for index in range(count)]


def plain_numbers(breaks: Sequence[Any]) -> list[str]:
    """Axis labels with thousands separators, and no trailing zeros."""
    return [f"{value:z,.10g}" for value in breaks]


def percents(breaks: Sequence[Any]) -> list[str]:
    return [f"{100 * share:.4g}%" for share in breaks]


def round_numbers(most: int) -> Callable[[Sequence[float]], list[float]]:
    """Breaks for a small panel, where plotnine's own would run into each other."""

    def breaks(limits: Sequence[float]) -> list[float]:
        ticks = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(*limits)
        return [tick for tick in ticks if limits[0] <= tick <= limits[1]]

    return breaks


# The theme hides minor ticks, but only after they have been made, which is slow.
x_axis: Any = partial(p9.scale_x_continuous, labels=plain_numbers, minor_breaks=False)
y_axis: Any = partial(p9.scale_y_continuous, labels=plain_numbers, minor_breaks=False)


def date_axis(ticks: Mapping[pd.Timestamp, str]) -> p9.scale_x_datetime:
    """Labels by a function, since a list must match the ticks that each panel has in range."""

    def labels(shown: Sequence[Any]) -> list[str]:
        return [ticks[pd.Timestamp(moment).tz_localize(None)] for moment in shown]

    return p9.scale_x_datetime(breaks=list(ticks), labels=labels, minor_breaks=False)


def in_order(labels: pd.Series) -> pd.Categorical:
    """For panels and legends in the order of the rows, not of the alphabet."""
    return pd.Categorical(labels, labels.unique())


def time_ticks(rows: pd.DataFrame, ticks: int) -> tuple[str, str, dict[Any, str] | None]:
    """The column to plot against, `date` if there are dates and else `day`, its title and ticks."""
    if "date" not in rows or rows["date"].isna().all():
        return "day", "Day", None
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
    return "date", years, {moment: form.format(moment) for moment in breaks}


def time_axis(rows: pd.DataFrame, ticks: int = 6) -> tuple[str, list[Any]]:
    """That column, and its scale."""
    time, title, dates = time_ticks(rows, ticks)
    return time, [x_axis() if dates is None else date_axis(dates), p9.labs(x=title)]


def bands(by: str = "") -> list[Any]:
    """The 95% and 50% bands and the median, from the quantile columns, coloured by `by`.

    A curve has one row for each time, in order. One without quantiles leaves a gap.
    """
    fill, colour = ({"fill": by}, {"color": by}) if by else ({}, {})
    band: dict[str, Any] = {"outline_type": "full", "show_legend": False}
    line: dict[str, Any] = {"size": 0.8, "na_rm": True}
    if not by:
        band["fill"] = line["color"] = BLUE
    return [
        p9.geom_ribbon(p9.aes(ymin="q2.5", ymax="q97.5", **fill), alpha=0.18, **band),
        p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75", **fill), alpha=0.3, **band),
        p9.geom_path(p9.aes(y="median", **colour), **line),
    ]


def coloured(values: Any) -> list[Any]:
    """The same colours for lines and for their bands."""
    return [p9.scale_color_manual(values), p9.scale_fill_manual(values)]


def hollow(rows: pd.DataFrame, size: float = 2.0) -> list[Any]:
    """Observations that may be incomplete."""
    seen = rows.dropna(subset="observed")
    ring = {"color": INK, "fill": "white", "size": size, "stroke": 0.6}
    return [p9.geom_point(p9.aes(y="observed"), seen, **ring)] if len(seen) else []


def observations(size: float = 2.4) -> p9.geom_point:
    return p9.geom_point(p9.aes(y="observed"), color=INK, size=size, stroke=0, na_rm=True)
