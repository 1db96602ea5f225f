"""Rows of series.csv as bands over time, with any observations as points."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.report.content import Figure
from flustan.report.theme import (
    GREY,
    INK,
    ORANGE,
    bands,
    coloured,
    colours,
    date_axis,
    hollow,
    in_order,
    observations,
    round_numbers,
    time_axis,
    y_axis,
)
from flustan.results.summaries import QUANTILES

_ANOTHER_SEASON = pd.Timedelta(weeks=20)


def dashed_at_one() -> p9.geom_hline:
    return p9.geom_hline(yintercept=1, linetype="dashed", color=INK)


def curve_plot(rows: pd.DataFrame, unit: str, **scale: Any) -> p9.ggplot:
    time, axis = time_axis(rows)
    return p9.ggplot(rows, p9.aes(time)) + _layers(rows) + axis + y_axis(**scale) + p9.labs(y=unit)


def panels_in_time(rows: pd.DataFrame, columns: int, free_y: bool = True) -> p9.ggplot:
    """An empty panel for each `panel`. Those that show different seasons have their own dates."""
    rows = rows.assign(panel=in_order(rows["panel"]))
    columns = min(columns, rows["panel"].nunique())
    time, axis = time_axis(rows, 3 if columns > 1 else 6)
    spans = rows.groupby("panel")[time].agg(["min", "max"])
    free_x = time == "date" and spans["min"].max() >= spans["min"].min() + _ANOTHER_SEASON
    if free_x:
        months = math.ceil((spans["max"] - spans["min"]).max().days / 120)
        starts = pd.date_range(rows["date"].min(), rows["date"].max(), freq=f"{months}MS")
        axis = [date_axis({day: f"{day:%b}" for day in starts}), p9.labs(x="")]
    scales: Any = ("fixed", "free_x", "free_y", "free")[free_x + 2 * free_y]
    facets = p9.facet_wrap("panel", ncol=columns, scales=scales)
    return p9.ggplot(rows, p9.aes(time)) + axis + facets


def curve_panels(
    rows: pd.DataFrame, unit: str, panels: str, columns: int, by: str = "", free_y: bool = True
) -> p9.ggplot:
    """A panel for each value in the column `panels`, and a colour for each in `by`."""
    rows = rows.assign(panel=in_order(rows[panels]))
    parts = [*_layers(rows, by), y_axis(breaks=round_numbers(6)), p9.labs(y=unit)]
    if by:
        rows = rows.assign(**{by: in_order(rows[by])})
        parts += coloured(colours(rows[by].nunique()))
    return panels_in_time(rows, columns, free_y) + parts


def shaded(rows: pd.DataFrame, periods: Sequence[tuple[int, int]], fill: str) -> list[Any]:
    """Over a curve's `rows`, from each first to each last `day`."""
    if not periods:
        return []
    ends = pd.DataFrame(np.add(periods, [-0.5, 0.5]), columns=["first", "last"])
    if rows["date"].notna().all():
        day_0 = rows["date"].iloc[0] - pd.Timedelta(days=rows["day"].iloc[0])
        ends = ends.map(lambda day: day_0 + pd.Timedelta(days=day))
    if "panel" in rows:
        ends["panel"] = rows["panel"].iloc[[0] * len(ends)].array
    whole = {"ymin": -np.inf, "ymax": np.inf, "inherit_aes": False}
    return [p9.geom_rect(p9.aes(xmin="first", xmax="last"), ends, fill=fill, alpha=0.15, **whole)]


def Rt_figure(
    series: pd.DataFrame,
    remark: str,
    interventions: Sequence[tuple[int, int]] = (),
    unseen: Sequence[tuple[int, int]] = (),
) -> Figure:
    rows = series[series["series"] == "Rt"]
    marks = " Interventions are shaded orange." * bool(interventions)
    marks += " On the grey days it is mostly prior." * bool(unseen)

    def layers() -> list[Any]:
        return [dashed_at_one(), *shaded(rows, interventions, ORANGE), *shaded(rows, unseen, GREY)]

    return Figure(
        "Rt",
        f"The reproduction number over time, with 50% and 95% intervals. {remark}{marks}",
        lambda: curve_plot(rows, "Rt") + layers(),
        2.8,
    )


def with_open(rows: pd.DataFrame, nowcast: pd.DataFrame) -> pd.DataFrame:
    """A curve of data, with a column `is_open` for the values that `nowcast` still moves."""
    moved = nowcast[
        (nowcast["q97.5"] - nowcast["q2.5"] > 0) | (nowcast["median"] != nowcast["observed"])
    ]
    cells = pd.MultiIndex.from_frame(rows[["group", "day"]])
    return rows.assign(is_open=cells.isin(pd.MultiIndex.from_frame(moved[["group", "day"]])))


def nowcast_figures(
    data: pd.DataFrame, nowcast: pd.DataFrame, unit: str, titles: Mapping[str, str]
) -> list[Figure]:
    """Both are rows of series.csv. The groups in `titles` get a panel if they have a nowcast."""
    panels = []
    for group, coming in ((g, nowcast[nowcast["group"] == g]) for g in titles):
        if len(coming):
            seen = data[data["group"] == group].dropna(subset="observed")
            before = seen[seen["day"] < coming["day"].min()].tail(max(8, len(coming)))
            settled = before.assign(**dict.fromkeys(QUANTILES, before["observed"]))
            panels.append(pd.concat([settled, coming]).assign(panel=titles[group]))
    if not panels:
        return []
    rows = with_open(pd.concat(panels, ignore_index=True), nowcast)
    caption = (
        "The latest values as they stand. Hollow points may be incomplete, and the bands show what "
        "they should become, with 50% and 95% intervals."
    )
    if len(panels) == 1:
        return [Figure("nowcast", caption, partial(curve_plot, rows, unit), 2.8)]
    plot = partial(curve_panels, rows, unit, "panel", 2)
    return [Figure("nowcast", caption, plot, 0.7 + 1.9 * math.ceil(len(panels) / 2))]


def _layers(rows: pd.DataFrame, by: str = "") -> list[Any]:
    if "observed" in rows and rows["observed"].notna().any():
        return [
            *bands(by),
            observations(),
            *hollow(rows[rows["is_open"]] if "is_open" in rows else rows[:0]),
        ]
    return bands(by)
