"""From the tidy tables to the arrays that the filter and the forecast need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.messages.errors import InputError
from flustan.models.interface import Tables
from flustan.models.lateness.settings import NONE
from flustan.models.lateness.shares import Lateness
from flustan.models.seasonal import scales, screening, versions
from flustan.models.seasonal.history import History, learnt_from
from flustan.models.seasonal.seasons import NORTHERN, Array, Calendar
from flustan.models.seasonal.settings import SeasonalSettings
from flustan.tables.limits import MAX_DAYS

LONGEST_SILENCE = 8  # weeks, after which a place has no forecast
FEWEST_WEEKS = 3  # with a value, for a place to be fitted
_SOME_PAST = 0.25  # seasons
_SUMMER_LEVEL = -5.7  # the log share of a season in one of its first weeks
_WEEKS_IN_SEASON = 40  # that hold most of it; only for setting places' sizes against each other


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays are (week, place), over `weeks` and `places`, or else by place."""

    calendar: Calendar
    history: History
    values: pd.DataFrame  # as known, for every week and place; NaN where excluded
    about: pd.DataFrame  # the `name` and `population` of each of those places
    total: str | None
    per: float | None  # None for counts; NaN for rates whose denominator was not stated
    weeks: pd.DatetimeIndex  # each season from its first report on
    places: list[str]  # those fitted
    counts: Array  # rates in cases' worth; NaN where unobserved or screened out
    worth: Array  # the value of one case
    lateness: Lateness  # (the last weeks, place)
    zeros_dropped: NDArray[np.bool_]
    incomplete: NDArray[np.bool_]  # in the last week

    @cached_property
    def season(self) -> NDArray[np.int64]:
        """Of each week, counted from 0."""
        return np.unique(self.calendar.years(self.weeks), return_inverse=True)[1]

    @property
    def year(self) -> int:
        return int(self.calendar.years(self.weeks[-1:])[0])

    @cached_property
    def into_season(self) -> Array:
        return self.calendar.into_season(self.weeks)

    @cached_property
    def amplitude(self) -> Array:
        seasons = [self.season == each for each in range(self.season[-1] + 1)]
        swings = [scales.swing(self.counts[own], self.into_season[own]) for own in seasons]
        return scales.amplitudes(np.array(swings), self.history.swing)

    @cached_property
    def log_scale(self) -> Array:
        """The log of a count is this plus the amplitude times x."""
        unflattened = self.counts ** (1 / self.amplitude)
        shares = self.history.share_in(self.into_season)
        typical = scales.typical_seasons(unflattened, self.season, shares)
        weekly = self.amplitude * np.log(typical / _WEEKS_IN_SEASON)
        weekly = scales.towards_per_head(weekly, self._people, self.past_seasons)
        return weekly + self.amplitude * np.log(_WEEKS_IN_SEASON)

    @property
    def _people(self) -> Array:
        """NaN where they say nothing of a place's size."""
        people = self.about["population"][self.places].to_numpy(float)
        return people if self.per is None and np.isfinite(people).sum() > 1 else np.nan * people

    @property
    def sized(self) -> NDArray[np.bool_]:
        """Whether anything but this season says how large a place's typical one is."""
        return (self.past_seasons >= _SOME_PAST) | np.isfinite(self._people)

    @property
    def log_size(self) -> Array:
        size = (self.log_scale - self.amplitude * np.log(_WEEKS_IN_SEASON)).clip(0)
        return size - size.mean()

    @property
    def opening(self) -> Array:
        """(season, 2): the level and the share so far that are usual in its first fitted week."""
        into = self.into_season[np.unique(self.season, return_index=True)[1]]
        level = np.log(self.history.share_in(into)).clip(_SUMMER_LEVEL)
        return np.column_stack([level, [self.history.share_before(each) for each in into]])

    @cached_property
    def past_seasons(self) -> Array:
        """How many earlier seasons each place has, counting those seen in part by their share."""
        earlier = self.season < self.season[-1]
        shares = self.history.share_in(self.into_season[earlier]) / self.history.shape.sum()
        return shares @ np.isfinite(self.counts[earlier])

    @cached_property
    def live(self) -> NDArray[np.bool_]:
        """Whether a place has reported lately, and in this season."""
        recent = self.weeks > self.weeks[-1] - pd.Timedelta(weeks=LONGEST_SILENCE)
        return np.isfinite(self.counts[recent & (self.season == self.season[-1])]).any(axis=0)

    def named(self, chosen: NDArray[np.bool_]) -> list[str]:
        return [place for place, keep in zip(self.places, chosen, strict=True) if keep]

    def by_week(self, last_weeks: Array) -> Array:
        """Zero in the weeks before those."""
        return np.vstack([np.zeros_like(self.counts), last_weeks])[-len(self.weeks) :]


_last: list[tuple[SeasonalSettings, list[pd.DataFrame], Layout]] = []


def layout_of(settings: SeasonalSettings, tables: Tables) -> Layout:
    """The last one is kept, since every step of a fit asks for it."""
    for theirs, frames, layout in _last[:1]:
        if theirs == settings and [*map(id, frames)] == [*map(id, tables.values())]:
            return layout
    layout = _layout(settings, tables)
    _last[:] = [(settings, [*tables.values()], layout)]
    return layout


def known_values(settings: SeasonalSettings, rows: pd.DataFrame) -> pd.DataFrame:
    values = versions.latest(rows).iloc[-(MAX_DAYS // 7) :]
    for period in settings.exclude:
        first, last = period.split("..")
        values.loc[(values.index >= first) & (values.index <= last)] = np.nan
    return values


def are_counts(settings: SeasonalSettings, rows: pd.DataFrame) -> bool:
    return settings.per is None and not (rows["value"] % 1 > 0).any()


def _layout(settings: SeasonalSettings, tables: Tables) -> Layout:
    rows, total = tables["counts"], None if settings.total == NONE else settings.total
    calendar = Calendar(settings.season_start or NORTHERN, settings.year_end)
    values, is_counted = known_values(settings, rows), are_counts(settings, rows)
    own = values.drop(columns=[total], errors="ignore")
    own = own.loc[:, (own.count() >= FEWEST_WEEKS) & (own > 0).any()]
    if own.empty:
        raise InputError(
            f"has no place with {FEWEST_WEEKS} weeks of values and one of them above 0, so there "
            "is nothing to forecast. Check the column of values, and --as-of and --exclude."
        )
    worth = np.ones(own.shape[1]) if is_counted else scales.case_worth(own.to_numpy(float))
    lateness = versions.lateness(settings, rows, own, worth)
    counts = own.to_numpy(float) / worth
    zeros = screening.unreported_zeros(counts)
    counts[zeros] = np.nan
    completed = counts * np.exp(np.vstack([np.zeros_like(counts), lateness.mean])[-len(counts) :])
    incomplete = screening.incomplete_last_week(completed)
    counts[-1, incomplete] = np.nan

    weeks = pd.DatetimeIndex(own.index)
    reports = pd.Series(np.isfinite(counts).any(axis=1))
    begun = reports.groupby(calendar.years(weeks)).cummax().to_numpy(bool)
    if not begun[-1] or not reports[-LONGEST_SILENCE:].any():
        raise InputError(
            f"has no usable value in its last season's weeks up to {weeks[-1]:%Y-%m-%d}, so there "
            "is nothing to forecast from. Check --exclude, or give an earlier --as-of."
        )
    about = tables["locations"].set_index("location") if "locations" in tables else pd.DataFrame()
    everyone = list(dict.fromkeys([*values.columns, *filter(None, [total])]))
    return Layout(
        calendar=calendar,
        history=learnt_from(tables["history"], calendar),
        values=values,
        about=about.reindex(index=everyone, columns=["name", "population"]),
        total=total,
        per=None if is_counted else settings.per or np.nan,
        weeks=weeks[begun],
        places=list(own.columns),
        counts=counts[begun],
        worth=worth,
        lateness=lateness,
        zeros_dropped=zeros[begun],
        incomplete=incomplete,
    )
