"""What the page of a seasonal fit says."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from flustan.models.interface import Design
from flustan.models.lateness import story as lateness
from flustan.models.seasonal import projection
from flustan.models.seasonal.layout import Layout, layout_of
from flustan.models.seasonal.predictions import SERIES
from flustan.models.seasonal.settings import SeasonalSettings
from flustan.report.content import Figure, Section, Story
from flustan.report.places import places_in_words, places_sections
from flustan.results.forecast import series_of
from flustan.results.peaks import places_table
from flustan.results.records import Fit
from flustan.results.summaries import QUANTILES, series_rows

_HORIZON = 4
_PLACES_CHECKED = 6  # in the figure of data against predictions
_MEANINGS = {
    "depletion": "change in weekly growth once a typical season's cases have occurred",
    "crowding": "change in weekly growth for five e-folds more cases",
    "season_depletion": "this season's own addition to depletion",
    "season_growth": "this season's own addition to growth",
    "shared_growth": "the growth that places now share, beyond all those",
}
_made: WeakKeyDictionary[Fit, tuple[pd.DataFrame, pd.DataFrame]] = WeakKeyDictionary()


def _ahead(design: Design, fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `places` and `series` of a forecast. The headlines and the page share them."""
    if fit not in _made:
        weeks = max(projection.weeks_left(design), _HORIZON)
        rng = np.random.default_rng(fit.study["seed"])
        outlook = projection.project(design, fit.draws, weeks, rng)
        _made[fit] = places_table(outlook, _HORIZON), series_of(outlook, _HORIZON)
    return _made[fit]


def headlines(design: Design, fit: Fit) -> list[str]:
    sentences = places_in_words(*_ahead(design, fit), projection.quantity_of(design))
    layout, coming = (
        layout_of(design.settings, design.tables),
        fit.series.query("series == 'nowcast'"),
    )
    coming = coming[coming["group"] == (layout.total or layout.places[0])]
    is_whole = layout.total or len(layout.places) == 1
    if (
        is_whole
        and len(coming)
        and (layout.lateness.is_known or lateness.leans_on_delay(design, fit))
    ):
        sentences.append(lateness.sentence(coming, "The total" if layout.total else "The value"))
    return sentences


def story(design: Design, fit: Fit) -> Story:
    layout, quantity = layout_of(design.settings, design.tables), projection.quantity_of(design)
    return Story(
        opening=places_sections(
            *_ahead(design, fit), quantity, layout.calendar.span(layout.year)[0]
        ),
        predictions=[
            _week_ahead(layout, fit.series, quantity),
            *_nowcast(layout, fit.series, quantity),
        ],
        sections=[Section("How a season runs", [_calendar(layout, fit.draws)])],
        methods=_methods(layout, design.settings),
        key_variables=["sd_u", "sd_v", "sd_x", "sd_n", "rho_u", "rho_v"],
        meanings=_MEANINGS,
    )


def _shown(layout: Layout) -> dict[str, str]:
    """Some places' titles, from the largest to the smallest."""
    by_size = [layout.places[place] for place in np.argsort(-layout.log_scale)]
    picks = np.unique(np.linspace(0, len(by_size) - 1, _PLACES_CHECKED).round().astype(int))
    return {by_size[pick]: _title(layout, by_size[pick]) for pick in picks}


def _title(layout: Layout, place: str) -> str:
    return name if isinstance(name := layout.about["name"][place], str) else place


def _nowcast(layout: Layout, series: pd.DataFrame, quantity: str) -> list[Figure]:
    from flustan.report.curves import nowcast_figures

    titles = {place: _title(layout, place) for place in filter(None, [layout.total])} | _shown(
        layout
    )
    values = projection.with_total(layout)[list(titles)].rename_axis(index="date", columns=None)
    data = values.reset_index().melt("date", var_name="group", value_name="observed")
    data["day"] = (data["date"] - layout.weeks[0]).dt.days + 6
    coming, shown = series[series["series"] == "nowcast"], list(titles.items())[:_PLACES_CHECKED]
    return nowcast_figures(data, coming, quantity[0].upper() + quantity[1:], dict(shown))


def _week_ahead(layout: Layout, series: pd.DataFrame, quantity: str) -> Figure:
    from flustan.report.curves import curve_panels, with_open

    picks, frames = _shown(layout), []
    series = with_open(series[series["series"] == SERIES], series[series["series"] == "nowcast"])
    for place, title in picks.items():
        rows = series[series["group"] == place].reset_index(drop=True)
        # With nothing before it, a season's first value is not foreseen at all.
        seen = rows["observed"].notna()
        rows.loc[~seen | (seen.groupby(layout.season).cumsum() == 1), list(QUANTILES)] = np.nan
        frames.append(rows.assign(group=title))
    caption = (
        "Each week's value (points), with the 50% and 95% intervals that the weeks before gave it."
    )
    if len(picks) < len(layout.places):
        caption += (
            f" {len(picks)} places are shown, from the largest to the smallest; series.csv has all."
        )
    rows = pd.concat(frames, ignore_index=True)
    plot = partial(curve_panels, rows, quantity[0].upper() + quantity[1:], "group", 1)
    return Figure("predictions", caption, plot, 0.9 + 1.35 * len(picks))


def _calendar(layout: Layout, draws: pd.DataFrame) -> Figure:
    from flustan.report.curves import curve_plot

    dates = pd.date_range(*layout.calendar.span(layout.year))
    effects = draws.filter(regex=r"^(calendar|holiday)\[").to_numpy()[:1000]
    rows = series_rows("", effects @ layout.calendar.effects(dates).T, range(len(dates)), dates)
    caption = (
        "What the time of year adds to a week's growth, on the log scale, with 50% and 95% "
        "intervals. Depletion takes away from it as a season goes on."
    )
    return Figure("calendar", caption, partial(curve_plot, rows, "Growth a week"), 2.8)


def _methods(layout: Layout, settings: SeasonalSettings) -> str:
    history = (
        f"a regression on {layout.history.seasons} seasons of a related series, loosened"
        if layout.history.seasons
        else "vague"
    )
    late = f" {lateness.methods(settings.own_late, 'values')}" * bool(len(layout.lateness))
    return (
        "We modelled the log of the expected weekly value in each place as "
        "a walk whose growth depends on the time of year, the year-end holidays, the current level "
        "and the season's total so far, with local and shared departures that fade. The prior of "
        f"those effects was {history}. Reports were negative binomial, with a small share of "
        f"outliers.{late} A Kalman filter, with a Laplace "
        "step for the counts, integrated out the walk and the effects."
    )
