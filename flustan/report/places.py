"""A forecast for many places: in words, as small fan charts, and as a table."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.report.content import Figure, Section, Table
from flustan.report.wording import bounded, date_in_words, listed, number
from flustan.results.summaries import QUANTILES

_LIKELY = 0.75
_COLUMNS, _TO_A_FIGURE = 4, 28
_NAMED = 60  # places in one sentence
_LONGEST_TITLE = 16
_LULL = pd.Timedelta(weeks=8)


def places_in_words(places: pd.DataFrame, series: pd.DataFrame, quantity: str) -> list[str]:
    """`places` is from `places_table`, and `series` from `series_of`."""
    last = date_in_words(series.loc[series["median"].isna(), "date"].max())
    parts = places[~places["is_total"]]
    where = f" in {len(parts):,} places" * (len(parts) > 1)
    sentences = [f"This is a forecast of {quantity}{where}, from the weeks up to {last}."]
    for row in places[places["is_total"] | (len(places) == 1)].to_dict("records"):
        opening = f"{row['name']}: " if isinstance(row["name"], str) and row["name"] else ""
        sentences += [
            f"{opening}In the week to {date_in_words(series['date'].max())}, "
            f"{_interval(row, 'ahead', '95% interval ')}. The chance that it is rising is "
            f"{bounded(row['rising'])}.",
            f"{opening}The chance that the season's peak is still to come is "
            f"{bounded(row['peak_to_come'])}. The peak is put at "
            f"{_interval(row, 'peak', '95% interval ')}, in the week to "
            f"{_peak_week(row)}.",
        ]
    if len(parts) > 1:
        rising, falling = (parts["rising"] >= _LIKELY).sum(), (parts["rising"] <= 1 - _LIKELY).sum()
        sentences.append(
            f"It is probably rising in {rising:,} of the places, and falling in {falling:,}."
        )
    return sentences


def _peak_week(row: dict[Any, Any]) -> str:
    low, middle, high = (row[f"peak_week_{level}"] for level in ("q2.5", "median", "q97.5"))
    return date_in_words(middle) + f" ({low.day} {low:%B} to {high.day} {high:%B})" * (low != high)


def _interval(row: dict[Any, Any], name: str, label: str = "") -> str:
    low, middle, high = (row[f"{name}_{level}"] for level in ("q2.5", "median", "q97.5"))
    if low == high:
        return f"{middle:,.0f}" if middle % 1 == 0 else number(middle)
    return f"{number(middle)} ({label}{number(low)} to {number(high)})"


def places_sections(
    places: pd.DataFrame, series: pd.DataFrame, quantity: str, opening: Any
) -> list[Section]:
    places = places.assign(place=places["place"].fillna(""), name=places["name"].fillna(""))
    series = series.assign(place=series["place"].fillna(""))
    unit = quantity[0].upper() + quantity[1:]
    caption = (
        "This season's weeks (points), the forecast's median with its 50% and 95% intervals, and "
        "earlier seasons (grey)."
    )
    total, parts = places[places["is_total"]], places[~places["is_total"]]
    groups = [total, *(parts[at : at + _TO_A_FIGURE] for at in range(0, len(parts), _TO_A_FIGURE))]
    figures: list[str | Figure | Table] = []
    for group in filter(len, groups):
        name = f"places-{len(figures)}" if figures else "forecast"
        height = 3.6 if len(group) == 1 else 0.7 + 1.15 * -(-len(group) // _COLUMNS)
        plot = partial(_fans, group, series, unit, pd.Timestamp(opening))
        figures.append(Figure(name, caption, plot, max(height, 2.4)))
    return [
        Section("Forecast", figures),
        Section("Where it is rising", _directions(parts) if len(parts) > 1 else []),
        Section("Each place", [_table(places, series["date"].max())]),
    ]


def _directions(places: pd.DataFrame) -> list[str]:
    ranked = places.sort_values("rising", ascending=False, kind="stable")
    groups = {
        "Rising": ranked[ranked["rising"] >= _LIKELY],
        "Unclear": ranked[ranked["rising"].between(1 - _LIKELY, _LIKELY, inclusive="neither")],
        "Falling": ranked[ranked["rising"] <= 1 - _LIKELY][::-1],
    }
    sentences = [
        f"A place is rising if the chance is at least {_LIKELY:.0%} that it will be higher in two "
        "weeks than in the last one, and falling likewise. The surest come first."
    ]
    for word, rows in groups.items():
        names = list(rows["name"][:_NAMED]) + [f"{len(rows) - _NAMED} more"] * (len(rows) > _NAMED)
        sentences.append(f"{word}: {listed(names) if names else 'nowhere'}.")
    return sentences


def _table(places: pd.DataFrame, ahead: pd.Timestamp) -> Table:
    rows = [
        {
            "Place": row["name"],
            "Last week": row["latest"],
            f"{ahead.day} {ahead:%b}": _interval(row, "ahead"),
            "Rising": f"{min(row['rising'], 0.99):.0%}",
            "Peak to come": f"{min(row['peak_to_come'], 0.99):.0%}",
            "Peak week": row["peak_week_median"],
            "Peak size": _interval(row, "peak"),
        }
        for row in places.to_dict("records")
    ]
    caption = "Medians with 95% intervals, and chances. Press a heading to sort."
    return Table(caption, pd.DataFrame(rows), sortable=True)


def _fans(places: pd.DataFrame, series: pd.DataFrame, unit: str, first: pd.Timestamp) -> Any:
    import plotnine as p9

    from flustan.report.theme import bands, date_axis, in_order, observations, round_numbers, y_axis

    titles = places["name"].map(
        lambda n: n if len(n) <= _LONGEST_TITLE else f"{n[: _LONGEST_TITLE - 1]}…"
    )
    if len(places) == 1 or not titles.is_unique:
        titles = places["name"] if places["name"].is_unique else places["place"]
    by_place = series[series["place"].isin(places["place"])].groupby("place")
    frames = [
        _overlaid(by_place.get_group(place), first).assign(title=title or " ")
        for place, title in zip(places["place"], titles, strict=True)
    ]
    rows = pd.concat(frames, ignore_index=True)
    # From the end of the summer lull to a little past the forecast, so that its fan has room.
    ahead = series["date"].max()
    start = max(first, min(first + _LULL, ahead - 2 * _LULL))
    rows = rows[rows["date"].between(start, ahead + _LULL)]
    rows = rows.assign(panel=in_order(rows["title"]))
    now, earlier = rows[rows["years_ago"] == 0], rows[rows["years_ago"] > 0]
    alone, past = len(places) == 1, p9.aes(y="observed", group="years_ago")
    months = pd.date_range(start, rows["date"].max(), freq="MS")
    months = months if alone else months[1 :: max(2, -(-len(months) // 3))]
    return (
        p9.ggplot(now, p9.aes("date"))
        + p9.geom_line(past, earlier, color="#BDBDBD", size=0.6 if alone else 0.4, na_rm=True)
        + bands()
        + observations(2.4 if alone else 1.3)
        + date_axis({month: f"{month:%b}" for month in months})
        + y_axis(breaks=round_numbers(6 if alone else 4))
        + p9.facet_wrap("panel", ncol=_COLUMNS, scales="free_y")
        + p9.labs(x=f"Season from {date_in_words(first)}", y=unit)
    )


def _overlaid(rows: pd.DataFrame, first: pd.Timestamp) -> pd.DataFrame:
    """Earlier seasons moved to this one's dates."""
    now, before = rows[rows["date"] >= first], rows[rows["date"] < first]
    # The fan opens from the last week, so that a single step ahead can be seen.
    if len(opening := now.index[now["median"].isna()][-1:]):
        now.loc[opening, list(QUANTILES)] = now.loc[opening[0], "observed"]
    years = np.ceil((first - before["date"]).dt.days / 365.25)
    moved = before["date"] + pd.to_timedelta(years * 365.25, "D")
    return pd.concat([before.assign(date=moved, years_ago=years), now.assign(years_ago=0)])
