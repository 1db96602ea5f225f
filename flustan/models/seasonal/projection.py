"""Each place's paths from the fit's last week on, and the hooks for `backtest`."""

import datetime
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.interface import Design
from flustan.models.lateness.shares import final_counts
from flustan.models.seasonal.layout import Layout, layout_of
from flustan.models.seasonal.process import Process, State, ceiling, summed
from flustan.models.seasonal.program import CALENDAR, SHARED
from flustan.models.seasonal.seasons import WEEK, Array
from flustan.results.forecast import Outlook, Projection
from flustan.tables.counts.places import ONE_PLACE
from flustan.tables.files.writing import significant

DRAWS = 4000
_MOST_PATHS = 500_000  # over all places, unless that leaves fewer than 1,000 each
_DIGITS = 4  # of rates
_FILLED = 2  # of the last weeks, where a place has no value for them
_TOGETHER = 0.3  # the correlation between places' errors of lateness


def project(design: Design, draws: pd.DataFrame, horizon: int, rng: np.random.Generator) -> Outlook:
    layout = layout_of(design.settings, design.tables)
    places = layout.named(layout.live)
    draws = draws[: max(_MOST_PATHS // len(places), 1000)]
    state = _state(draws, places)
    values = {name: draws[[name]].to_numpy() for name in design.parameters}
    process = Process(layout, layout.live, values, rng)
    dates = pd.date_range(layout.values.index[0], periods=len(layout.values) + horizon, freq=WEEK)

    # (interval, draw, place), with the total last. Single precision is exact to 16 million.
    kind = np.float32 if layout.per is None and layout.values.max(axis=None) < 1e5 else float
    revised = max(len(layout.lateness), _FILLED)
    paths = np.empty((revised + horizon, len(draws), len(places) + 1), kind)
    levels = process.levels(state, layout.weeks[-1], dates[-horizon:])
    weeks = chain(_finally(layout, process, state, revised), map(process.reports, levels))
    for path, week in zip(paths, weeks, strict=True):
        week = np.column_stack([week, summed(layout, layout.live, week)])
        path[:] = week if layout.per is None else significant(week, _DIGITS).round(12)

    observed = with_total(layout)
    order = {place: number for number, place in enumerate([*places, layout.total])}
    codes = _codes(design)
    projections = [
        Projection(
            days=7 * np.arange(len(dates)) + 6,
            dates=dates,
            observed=observed[place].to_numpy(float),
            expected=None,
            ceiling=ceiling(layout),
            place=_label(layout, place),
            paths=paths[..., order[place]].T,
            revised=revised,
            has_nowcast=layout.lateness.is_known,
            population=_population(layout, place),
            name=name if isinstance(name := layout.about["name"][place], str) else "",
            code=codes.get(place, ""),
            is_total=place == layout.total,
        )
        for place in [*filter(None, [layout.total]), *places]
    ]
    rows = design.tables["counts"]
    return Outlook(
        quantity_of(design),
        projections,
        per=layout.per,
        target=rows["target"].iloc[0] if "target" in rows else "",
        season=layout.calendar.span(layout.year),
    )


def _label(layout: Layout, place: str) -> str:
    """A table with no column of places leaves the place for --location to name."""
    return "" if layout.places == [ONE_PLACE] else place


def _codes(design: Design) -> dict[str, str]:
    about = design.tables.get("locations", pd.DataFrame())
    return about.set_index("location")["code"].dropna().to_dict() if "code" in about else {}


def _state(draws: pd.DataFrame, places: list[str]) -> State:
    by_week = [f"{name}[{label}]" for name, labels in CALENDAR.items() for label in labels]
    return State(
        draws[[*by_week, *SHARED[:2]]].to_numpy(),
        *(draws[[name]].to_numpy() for name in SHARED[2:]),
        *(
            draws[[f"{name}[{place}]" for place in places]].to_numpy()
            for name in ("level", "local_growth", "so_far")
        ),
    )


def _finally(layout: Layout, process: Process, state: State, weeks: int) -> Iterator[Array]:
    """The last `weeks` as they will stand when revised. The model fills in those unobserved."""
    live, late, rng = layout.live, layout.lateness, process.rng
    estimate = process.reports(state.level)
    counts = np.vstack([np.full((weeks, len(live)), np.nan), layout.counts])[-weeks:, live]
    errors = np.sqrt(_TOGETHER) * rng.standard_normal((len(estimate), 1))
    errors = errors + np.sqrt(1 - _TOGETHER) * rng.standard_normal(estimate.shape)
    logs = (
        late.delayed(process.values)
        if late.is_unknown
        else (
            -(mean[live] + errors * sd[live]) for mean, sd in zip(late.mean, late.sd, strict=True)
        )
    )
    for count, log_share in zip(counts, chain([0] * (weeks - len(late)), logs), strict=True):
        final = final_counts(count, np.exp(log_share + 0 * errors), rng) * layout.worth[live]
        yield np.where(np.isnan(count), estimate, np.minimum(final, ceiling(layout)))


def with_total(layout: Layout) -> pd.DataFrame:
    values = layout.values
    if layout.total is None or layout.total in values:
        return values
    made = summed(layout, layout.live, values[layout.named(layout.live)].to_numpy(float))
    return values.assign(**{layout.total: made})


def _population(layout: Layout, place: str) -> float:
    people = layout.about["population"].astype(float)
    if place == layout.total and np.isnan(people[place]):
        return people.drop(place).sum(skipna=False)
    return people[place]


def quantity_of(design: Design) -> str:
    layout = layout_of(design.settings, design.tables)
    if "target" in (rows := design.tables["counts"]):
        return rows["target"].iloc[0]
    if layout.per is None:
        return "counts"
    if ceiling(layout) in (1, 100):
        return "shares" if ceiling(layout) == 1 else "percentages"
    return "rates" if np.isnan(layout.per) else f"rates per {layout.per:,.0f}"


def weeks_left(design: Design) -> int:
    layout = layout_of(design.settings, design.tables)
    return max((layout.calendar.span(layout.year)[1] - layout.weeks[-1]).days // 7, 2)


def observed(design: Design) -> pd.DataFrame:
    layout = layout_of(design.settings, design.tables)
    values = with_total(layout).rename(columns=lambda place: _label(layout, place))
    return (
        values.rename_axis(index="date", columns=None).reset_index().melt("date", var_name="place")
    )


def known_on(settings: Any, moment: Any, season: datetime.date | None) -> Any:
    return settings.model_copy(update={"as_of": moment})
