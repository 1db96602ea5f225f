"""A sentinel fit's figures."""

import math
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from flustan.models.interface import Design
from flustan.models.sentinel.layout import Group, Layout, closed_days
from flustan.models.sentinel.predictions import series_group
from flustan.report.content import Figure
from flustan.report.theme import BLUE, GREY, INK, ORANGE, curve_plot, plain_numbers, time_axis
from flustan.results.records import Fit

_MOST_GROUPS_BY_AGE = 6
_MOST_PANELS = 24


def _rows(fit: Fit, series: str, panels: dict[str, str]) -> pd.DataFrame:
    """The curves whose `group` is among `panels`, under those panels' titles."""
    rows = fit.series[(fit.series["series"] == series) & fit.series["group"].isin(list(panels))]
    return rows.assign(panel=pd.Categorical(rows["group"].map(panels), list(panels.values())))


def _ages(layout: Layout, group: Group) -> dict[str, str]:
    return {series_group(group, age): _title(age) for age in layout.ages}


def _title(age: str) -> str:
    return "All ages" if age == "all" else f"Ages {age}"


def _totals(layout: Layout) -> dict[str, str]:
    # Matplotlib would read text between dollar signs as mathematics.
    return {
        series_group(group): group.name.replace("$", r"\$") or "All ages"
        for group in layout.groups[:_MOST_PANELS]
    }


def _height(panels: int) -> float:
    return 3.2 if panels == 1 else 0.7 + 1.75 * math.ceil(panels / 2)


def _shown(layout: Layout) -> str:
    return f" The first {_MOST_PANELS} series are shown." * (len(layout.groups) > _MOST_PANELS)


def _in_panels(plot: p9.ggplot, rows: pd.DataFrame, same_y: bool = False) -> p9.ggplot:
    """Seasons lie in different years, so each panel then has its own dates."""
    panels = rows.groupby("panel", observed=True)
    columns = min(panels.ngroups, 2)
    if panels["date"].min().max() < rows["date"].min() + pd.Timedelta(weeks=20):
        plot += time_axis(rows, 3 if columns > 1 else 6)[1]
        return plot + p9.facet_wrap("panel", ncol=columns, scales="fixed" if same_y else "free_y")
    months = math.ceil(panels["day"].agg(np.ptp).max() / 120)
    plot += [p9.scale_x_datetime(date_breaks=f"{months} months", date_labels="%b"), p9.labs(x="")]
    return plot + p9.facet_wrap("panel", ncol=columns, scales="free_x" if same_y else "free")


def _banded(rows: pd.DataFrame, unit: str) -> p9.ggplot:
    plot = curve_plot(rows, unit)
    plot.scales[:] = [scale for scale in plot.scales if "x" not in scale.aesthetics]
    return plot


def against_data(layout: Layout, fit: Fit) -> list[Figure]:
    def plot(panels: dict[str, str]) -> p9.ggplot:
        rows = _rows(fit, "influenza_ili", panels)
        return _in_panels(_banded(rows, "Influenza ILI a week"), rows)

    caption = (
        "ILI times the share of swabs that were positive (points), with the median and the 50% and "
        "95% intervals of what the fitted model would record. About 19 points in 20 should lie in "
        "the outer band, in no pattern."
    )
    if len(layout.groups) == 1:
        views = [("influenza-ili", caption, _ages(layout, layout.groups[0]))]
    else:
        views = [("influenza-ili", caption + _shown(layout), _totals(layout))]
        if len(layout.groups) <= _MOST_GROUPS_BY_AGE and len(layout.ages) > 1:
            views += [
                (f"influenza-ili-{number}", f"{group.name}, by age.", _ages(layout, group))
                for number, group in enumerate(layout.groups, start=1)
            ]
    return [
        Figure(name, words, partial(plot, panels), _height(len(panels)))
        for name, words, panels in views
    ]


def infections(design: Design, layout: Layout, fit: Fit) -> Figure:
    pooled = bool(design.settings.pool)
    panels = _totals(layout) if pooled else _ages(layout, layout.groups[0])
    people = dict(zip(panels, layout.people_by_age, strict=False))
    kinds = {"infections": "All infections", "reported_infections": "Reported as ILI"}

    def plot() -> p9.ggplot:
        rows = pd.concat(_rows(fit, name, panels).assign(kind=kinds[name]) for name in kinds)
        columns = ["observed", "q2.5", "q25", "median", "q75", "q97.5"]
        sizes = (
            layout.people.sum() if pooled else rows["group"].map(people).to_numpy(float)[:, None]
        )
        rows[columns] = 1000 * rows[columns].to_numpy() / sizes
        drawn = (
            p9.ggplot(rows, p9.aes("date"))
            + p9.geom_ribbon(p9.aes(ymin="q2.5", ymax="q97.5", fill="kind"), alpha=0.18)
            + p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75", fill="kind"), alpha=0.3)
            + p9.geom_line(p9.aes(y="median", color="kind"), size=0.8)
            + p9.geom_point(
                p9.aes(y="observed"), data=rows[rows["observed"].notna()], color=INK, size=1.1
            )
            + p9.scale_fill_manual([BLUE, ORANGE])
            + p9.scale_color_manual([BLUE, ORANGE])
            + p9.scale_y_continuous(labels=plain_numbers)
            + p9.labs(y="Per 1,000 people a week")
        )
        return _in_panels(drawn, rows)

    caption = (
        "True infections against those that surveillance reports, with 50% and 95% intervals. "
        "Points are the data."
    )
    return Figure("infections", caption + _shown(layout), plot, _height(len(panels)) + 0.3)


def reproduction(design: Design, layout: Layout, fit: Fit) -> Figure:
    panels = _totals(layout)

    def plot() -> p9.ggplot:
        rows = _rows(fit, "Rt", panels)
        drawn = _banded(rows, "Rt") + p9.geom_hline(yintercept=1, linetype="dashed", color=INK)
        spans = pd.DataFrame(
            [
                {"panel": title, "first": first, "last": last}
                for group, title in zip(layout.groups, panels.values(), strict=False)
                for first, last in _holiday_spans(design, group)
            ]
        )
        if len(spans):
            drawn += p9.geom_rect(
                p9.aes(xmin="first", xmax="last"),
                data=spans.astype({"panel": rows["panel"].dtype}),
                ymin=-np.inf,
                ymax=np.inf,
                fill=GREY,
                alpha=0.2,
                inherit_aes=False,
            )
        drawn = _in_panels(drawn, rows, same_y=True)
        return drawn if len(panels) > 1 else drawn + p9.theme(strip_text=p9.element_blank())

    caption = (
        "The reproduction number from the day of seeding, with 50% and 95% intervals. Infections "
        "rise while it is above 1."
        + " School holidays are shaded."
        * bool(design.settings.holidays)
    )
    return Figure("Rt", caption + _shown(layout), plot, _height(len(panels)))


def _holiday_spans(design: Design, group: Group) -> list[list[pd.Timestamp]]:
    closed = closed_days(design.settings.holidays, group.seeded, group.week_ends()[-1])
    edges = np.flatnonzero(np.diff(closed, prepend=False, append=False)).reshape(-1, 2)
    return [[group.seeded + pd.Timedelta(days=day - 0.5) for day in pair] for pair in edges]
