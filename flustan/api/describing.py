"""The tables and headlines behind a forecast's page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from flustan.api.joining import by_target
from flustan.api.submitting import Submission
from flustan.report.places import places_in_words
from flustan.report.wording import date_in_words, number
from flustan.results.forecast import Outlook, nowcast_of, series_of
from flustan.results.peaks import places_table

Tables = dict[str, pd.DataFrame]


def about(outlook: Outlook) -> dict[str, Any]:
    season = {"season": [day.date() for day in outlook.season]} if outlook.season else {}
    interval = outlook.projections[0].interval
    return {
        "quantity": outlook.quantity,
        "interval": interval,
        "units": {"": unit_of(outlook)},
        **season,
    }


def unit_of(outlook: Outlook) -> str:
    each = f" a {'week' if outlook.projections[0].interval == 7 else 'day'}" * outlook.adds_up
    return f"{outlook.quantity[0].upper()}{outlook.quantity[1:]}{each}"


def described(outlook: Outlook, horizon: int) -> tuple[Tables, list[str]]:
    tables = tables_of(outlook, horizon)
    return tables, _in_words(outlook, tables)


def described_by_target(
    parts: Sequence[Submission], horizon: int
) -> tuple[Tables, list[str], dict[str, Any]]:
    """What a hub's file holds, under its codes and in its units. Last comes `about` each target."""
    every, headlines, targets = [], [], {}
    for target, same in by_target(parts).items():
        task, placed = same[0].task, [each for part in same for each in part.placed]
        seasons = {part.outlook.season for part in same}
        outlook = replace(
            same[0].outlook,
            quantity=task.about.get("target_name") or target,
            season=seasons.pop() if len(seasons) == 1 else None,
        )
        # A place whose data end earlier looks further ahead, to the same week as the others.
        nearest = min(each.shift for each in placed)
        of_places = []
        for each in placed:
            ahead = min(horizon + each.shift - nearest, each.projection.future.shape[1])
            of_places.append(tables_of(replace(outlook, projections=[each.projection]), ahead))
        tables = _stacked(of_places)
        headlines += _in_words(outlook, tables)
        targets[target] = {**about(outlook), "unit": task.about.get("target_units") or "count"}
        for table in tables.values():
            table.insert(0, "target", target)
        every.append(tables)
    return _stacked(every), headlines, targets


def tables_of(outlook: Outlook, horizon: int) -> Tables:
    places = {"places": places_table(outlook, horizon)} if outlook.season else {}
    nowcast = {} if (rows := nowcast_of(outlook)) is None else {"nowcast": rows}
    return {"series": series_of(outlook, horizon), **places, **nowcast}


def _stacked(every: Sequence[Tables]) -> Tables:
    names = dict.fromkeys(name for tables in every for name in tables)
    return {
        name: pd.concat((tables[name] for tables in every if name in tables), ignore_index=True)
        for name in names
    }


def _in_words(outlook: Outlook, tables: Tables) -> list[str]:
    if outlook.season:
        return places_in_words(tables["places"], tables["series"], outlook.quantity)
    return list(headlines_of(outlook, tables["series"]))


def headlines_of(outlook: Outlook, series: pd.DataFrame, opening: str = "This is") -> Iterator[str]:
    ahead = series[series["median"].notna() & (series["group"] == "all")]
    weekly = outlook.projections[0].interval == 7
    how = ", counted as in the fitted data" if outlook.per is None else ""
    yield f"{opening} a forecast of {outlook.quantity}{how}."
    for place, rows in ahead.groupby(ahead["place"].fillna(""), sort=False):
        for row in rows.iloc[sorted({0, len(rows) - 1})].to_dict("records"):
            date = row["date"]
            when = f"day {row['day']}" if pd.isna(date) else date_in_words(date)
            yield (
                f"{f'{place}: ' if place else ''}{'In the week to' if weekly else 'On'} {when}: "
                f"{number(row['median'])} (95% interval {number(row['q2.5'])} to "
                f"{number(row['q97.5'])})."
            )
