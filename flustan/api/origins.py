"""The dates that a backtest forecasts from."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from flustan.api.options import BacktestOptions
from flustan.messages.errors import InputError
from flustan.models.dynamics.spans import ordinal
from flustan.tables.columns.periods import season_years
from flustan.tables.texts import listed

Moment = datetime.date | int
_FEWEST_BEFORE = 5  # observed intervals


@dataclass(frozen=True)
class Origin:
    moment: Moment
    season: str
    opening: datetime.date | None  # of the season, if the user picked it

    @property
    def name(self) -> str:
        return f"day-{self.moment}" if isinstance(self.moment, int) else str(self.moment)


def origins_for(
    options: BacktestOptions,
    observed: pd.DataFrame,
    truth: pd.DataFrame,
    versions: Sequence[pd.Timestamp],
) -> list[Origin]:
    """The versions' dates, or else the end of each interval, whose own value is not yet known."""
    time = "date" if "date" in observed else "day"
    if time not in truth:
        raise InputError(f"The data have {time}s, and --final has none. Give it the same layout.")
    times = pd.Index(observed[time].unique()).sort_values()
    step = times.diff().min()
    last = max(times[-1], truth[time].max())
    enough = times[_FEWEST_BEFORE - 1 :]
    possible = (
        [each for each in versions if (each >= enough[:1]).any()] if versions else enough + step
    )
    moments = [each.date() if time == "date" else int(each) for each in possible if each <= last]
    if options.at:
        if any(isinstance(each, int) != (time == "day") for each in options.at):
            raise InputError(f"The data have {time}s, so --at must give {time}s too.")
        spans = [_span(text) for text in options.season[:1] if time == "date"]
        opening = spans[0][0] if spans else None
        return [Origin(each, _season_of(each), opening) for each in sorted(set(options.at))]
    if not moments:
        raise InputError(
            f"No date has {_FEWEST_BEFORE} observations before it and one to score after it. "
            "Give more data, or later values with --final."
        )
    apart = pd.Series(list(map(ordinal, moments))).diff().median()  # in days
    every = options.every or (round(7 / apart) if apart < 7 else 1)
    if time == "day" and options.season:
        raise InputError("The data have day numbers, and so no seasons. Pick days with --at.")
    if not options.season:
        several = time == "date" and (times[-1] - times[0]).days > 365
        kept = [m for m in moments if not several or _season_of(m) == _season_of(moments[-1])]
        return [Origin(each, _season_of(each), None) for each in kept[::every]]
    origins = []
    for text in dict.fromkeys(options.season):
        first, end = _span(text)
        if not (kept := [each for each in moments if first <= each < end]):  # type: ignore[operator]
            raise InputError(
                f"--season {text} has no date to forecast from: those run from {moments[0]} to "
                f"{moments[-1]}. Pick one of {listed(dict.fromkeys(map(_season_of, moments)))}."
            )
        origins += [Origin(each, text, first) for each in kept[::every]]
    return list({each.moment: each for each in origins}.values())


def _span(text: str) -> tuple[datetime.date, datetime.date]:
    if not (years := season_years(text)):
        raise InputError(
            f"--season {text!r} is not a season. Write it like 2024-25 (August to July), or like "
            "2024 for a calendar year."
        )
    month = 1 if years[0] == years[1] else 8
    return datetime.date(years[0], month, 1), datetime.date(years[0] + 1, month, 1)


def _season_of(moment: Moment) -> str:
    if isinstance(moment, int):
        return "all"
    year = moment.year - (moment.month < 8)
    return f"{year}-{(year + 1) % 100:02}"
