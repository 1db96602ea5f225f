"""A sentinel fit's figures."""

import math
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.models.dynamics.story import periods
from flustan.models.interface import Design
from flustan.models.sentinel.curves import series_group, weekly_rows
from flustan.models.sentinel.layout import Group, Layout, closed_days
from flustan.report.content import Figure
from flustan.report.curves import (
    curve_panels,
    dashed_at_one,
    nowcast_figures,
    panels_in_time,
    shaded,
    with_open,
)
from flustan.report.theme import (
    GREY,
    ORANGE,
    coloured,
    colours,
    in_order,
    observations,
    round_numbers,
    y_axis,
)
from flustan.results.records import Fit
from flustan.results.summaries import QUANTILES

_MOST_GROUPS_BY_AGE = 6
_MOST_PANELS = 24
_BANDS = (
    "(points), with the median and the 50% and 95% intervals of what the fitted model would "
    "record. About 19 points in 20 should lie in the outer band, in no pattern."
)


def _rows(fit: Fit, series: str, panels: dict[str, str]) -> pd.DataFrame:
    """The curves whose `group` is among `panels`, under those panels' titles."""
    rows = fit.series[(fit.series["series"] == series) & fit.series["group"].isin(list(panels))]
    return rows.assign(panel=rows["group"].map(panels))


def _ages(layout: Layout, group: Group) -> dict[str, str]:
    return {series_group(group, age): _title(age) for age in layout.ages}


def _title(age: str) -> str:
    return "All ages" if age == "all" else f"Ages {age}"


def _totals(layout: Layout) -> dict[str, str]:
    return {series_group(each): each.name or "All ages" for each in layout.groups[:_MOST_PANELS]}


def _height(panels: int) -> float:
    return 3.2 if panels == 1 else 0.7 + 1.75 * math.ceil(panels / 2)


def _shown(layout: Layout) -> str:
    return f" The first {_MOST_PANELS} series are shown." * (len(layout.groups) > _MOST_PANELS)


def _in_panels(rows: pd.DataFrame, unit: str, by: str = "", free_y: bool = True) -> p9.ggplot:
    return curve_panels(rows, unit, "panel", 2, by, free_y)


def _views(layout: Layout, name: str, caption: str) -> list[tuple[str, str, dict[str, str]]]:
    """Each figure's name, caption and panels: by age, or by series and then each by age."""
    if len(layout.groups) == 1:
        return [(name, caption, _ages(layout, layout.groups[0]))]
    views = [(name, caption + _shown(layout), _totals(layout))]
    if len(layout.groups) <= _MOST_GROUPS_BY_AGE and len(layout.ages) > 1:
        views += [
            (f"{name}-{number}", f"{group.name}, by age.", _ages(layout, group))
            for number, group in enumerate(layout.groups, start=1)
        ]
    return views


def against_data(design: Design, layout: Layout, fit: Fit) -> list[Figure]:
    def plot(series: str, unit: str, panels: dict[str, str]) -> p9.ggplot:
        rows = with_open(_rows(fit, series, panels), _rows(fit, "nowcast", panels))
        return _in_panels(rows, f"{unit} a week")

    kinds = [("influenza_ili", "Influenza ILI", "ILI times the share of swabs that were positive")]
    if design.settings.is_sampled:
        kinds.insert(0, ("ili", "ILI", "All ILI"))
    return [
        Figure(name, words, partial(plot, series, unit, panels), _height(len(panels)))
        for place, (series, unit, what) in enumerate(kinds)
        for name, words, panels in _views(layout, series.replace("_", "-"), f"{what} {_BANDS}")[
            : 1 if place else None
        ]
    ]


def nowcast(layout: Layout, fit: Fit) -> list[Figure]:
    data = pd.concat(
        rows
        for group in layout.groups
        for rows in weekly_rows("", layout, group, group.ili[None], group.ili)
    )
    panels = _views(layout, "", "")[0][2]
    return nowcast_figures(data, _rows(fit, "nowcast", panels), "ILI a week", panels)


def share_positive(layout: Layout, fit: Fit) -> Figure:
    panels = {
        series_group(group, virus=virus): ", ".join(filter(None, [group.name, virus]))
        or "Influenza"
        for group in layout.groups
        for virus in dict.fromkeys(["", *group.viruses])
    }
    whole = len(panels) <= _MOST_PANELS
    panels = panels if whole else _totals(layout)

    def plot() -> p9.ggplot:
        rows, columns = _rows(fit, "share_positive", panels), ["observed", *QUANTILES]
        return _in_panels(rows.assign(**100 * rows[columns]), "Swabs positive (%)")

    shared = " Those not subtyped are shared out as the week's others were."
    caption = f"The share of swabs that were positive {_BANDS}"
    caption += shared * (whole and len(panels) > len(layout.groups)) + _shown(layout)
    return Figure("share-positive", caption, plot, _height(len(panels)))


def causes(layout: Layout, fit: Fit) -> list[Figure]:
    """Medians, stacked."""
    viruses = list(dict.fromkeys(virus for _, virus in layout.epidemics))
    titles = ["Other illness", *(virus or "Influenza" for virus in viruses)]

    def plot(panels: dict[str, str]) -> p9.ggplot:
        layers = [_rows(fit, "other_ili", panels).assign(cause=titles[0])]
        for virus, title in zip(viruses, titles[1:], strict=True):
            own = {
                series_group(group, age, virus): panels[key]
                for group in layout.groups
                for age in {"all", *layout.ages}
                if (key := series_group(group, age)) in panels
            }
            layers.append(_rows(fit, "expected_influenza_ili", own).assign(cause=title))
        rows = pd.concat(layers, ignore_index=True).drop(columns="observed")
        rows["top"] = rows.groupby(["panel", "day"])["median"].cumsum()
        seen = _rows(fit, "ili", panels)[["panel", "day", "observed"]]
        rows = rows.assign(bottom=rows["top"] - rows["median"]).merge(seen)
        layer = p9.aes(ymin="bottom", ymax="top", fill="cause")
        return (
            panels_in_time(rows.assign(cause=in_order(rows["cause"])), columns=2)
            + p9.geom_ribbon(layer, alpha=0.55, show_legend=False)
            + p9.geom_path(p9.aes(y="top", color="cause"), size=0.6)
            + coloured(dict(zip(titles, [GREY, *colours(len(viruses))], strict=True)))
            + observations()
            + y_axis(breaks=round_numbers(6))
            + p9.labs(y="ILI a week")
        )

    caption = "All ILI (points), split into each virus and other illness. Each layer is a median."
    return [
        Figure(name, words, partial(plot, panels), _height(len(panels)) + 0.3)
        for name, words, panels in _views(layout, "causes", caption)
    ]


def infections(design: Design, layout: Layout, fit: Fit) -> Figure:
    pooled = bool(design.settings.pool)
    panels = _totals(layout) if pooled else _ages(layout, layout.groups[0])
    sizes = (
        [g.people.sum() for g in layout.groups]
        if pooled
        else layout.people_by_age(layout.groups[0])
    )
    people = dict(zip(panels, sizes, strict=False))
    kinds = {"infections": "All infections", "reported_infections": "Reported as ILI"}

    def plot() -> p9.ggplot:
        rows = pd.concat(_rows(fit, name, panels).assign(kind=kinds[name]) for name in kinds)
        columns = ["observed", *QUANTILES]
        rows[columns] = (
            1000 * rows[columns].to_numpy() / rows[["group"]].map(people.get).to_numpy(float)
        )
        return _in_panels(rows, "Per 1,000 people a week", by="kind")

    caption = (
        "True infections against those that surveillance reports, with 50% and 95% intervals. "
        "Points are the data."
    )
    return Figure("infections", caption + _shown(layout), plot, _height(len(panels)) + 0.3)


def reproduction(design: Design, layout: Layout, fit: Fit) -> Figure:
    panels = _totals(layout)
    shown = [each for each in layout.epidemics if series_group(each[0]) in panels]

    def plot() -> p9.ggplot:
        rows = pd.concat(
            _rows(
                fit, "Rt", {series_group(group, virus=virus): panels[series_group(group)]}
            ).assign(virus=virus)
            for group, virus in shown
        )
        rows["panel"] = in_order(rows["panel"])
        drawn = _in_panels(rows, "Rt", "virus" if shown[0][1] else "", free_y=False)
        drawn += dashed_at_one()
        for group, title in zip(layout.groups, panels.values(), strict=False):
            own = rows[rows["panel"] == title]
            drawn += shaded(own, _holidays(design, group), GREY)
            drawn += shaded(own, periods(design, group.span), ORANGE)
        return drawn if len(panels) > 1 else drawn + p9.theme(strip_text=p9.element_blank())

    caption = (
        "The reproduction number from the day of seeding, with 50% and 95% intervals. Infections "
        "rise while it is above 1."
        + " School holidays are shaded grey." * bool(design.settings.holidays)
        + " Interventions are shaded orange." * bool(design.settings.intervention)
    )
    return Figure("Rt", caption + _shown(layout), plot, _height(len(panels)))


def _holidays(design: Design, group: Group) -> list[tuple[int, int]]:
    """Each one's first and last `day` in series.csv."""
    closed = closed_days(design.settings.holidays, group.seeded, group.week_ends()[-1])
    edges = np.flatnonzero(np.diff(closed, prepend=False, append=False)).reshape(-1, 2)
    return [(first - group.lead_days, after - 1 - group.lead_days) for first, after in edges]
