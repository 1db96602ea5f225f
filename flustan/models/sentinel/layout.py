"""The tidy tables as arrays by week and age, and their place in time."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.models.dynamics.spans import Span, piece_days
from flustan.models.interface import Tables
from flustan.models.lateness import year_end
from flustan.models.lateness.shares import OPEN_DAYS, Lateness, lateness_of
from flustan.models.mixing.build import Mixing, tidy_mixing
from flustan.models.mixing.regroup import reciprocal
from flustan.models.sentinel.settings import SentinelSettings
from flustan.tables.columns.bands import bands_of
from flustan.tables.counts.versions import LATE_COLUMNS
from flustan.tables.sentinel.swabs import UNSUBTYPED

Array = NDArray[np.float64]
WEEK = pd.Timedelta(days=7)
WEEKS_FROM_SEEDING = 8
_WORKING_SHARE = 5 / 7


@dataclass(frozen=True, eq=False)
class Group:
    """One season or region. Arrays are (week, age), with NaN where nothing was observed."""

    name: str  # empty unless pooled
    weeks: pd.DatetimeIndex  # the last day of each, with no gap
    ili: Array
    tested: Array  # the swabs of every band that overlaps the age
    positive: Array
    own_tested: Array  # the part of those that the age's likelihood takes
    own_positive: Array
    coverage: Array  # share of the population; carried across gaps
    seeded: pd.Timestamp
    knot: int  # a place in `weeks`
    viruses: tuple[str, ...]  # those fitted in it
    people: Array  # by mixing age
    term: Array  # contacts a day, averaged over a week
    holiday: Array
    lateness: Lateness
    year_end: str

    @property
    def fitted(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.ili + self.tested)

    @property
    def influenza_ili(self) -> Array:
        return self.ili * self.positive / self.tested

    @property
    def first_day(self) -> pd.Timestamp:
        """Day 0."""
        return self.weeks[0] - pd.Timedelta(days=6)

    @property
    def lead_days(self) -> int:
        return (self.first_day - self.seeded).days

    @property
    def span(self) -> Span:
        lead = self.lead_days
        return Span(self.seeded.date(), lead + 7 * len(self.weeks), lead, -lead, self.name)

    def span_of(self, virus: str) -> Span:
        return replace(self.span, group=self.label(virus))

    def week_ends(self, further_weeks: int = 0) -> NDArray[np.int64]:
        """Days from seeding to the start of the first week, and to the end of each."""
        return self.lead_days + 7 * np.arange(len(self.weeks) + further_weeks + 1)

    def trend_weights(self, further_weeks: int = 0) -> tuple[Array, Array]:
        """How much of `early_reporting` and of `late_reporting` applies in each week."""
        last = len(self.weeks) - 1
        from_knot = np.arange(last + 1 + further_weeks).clip(max=last) - self.knot
        return (
            (-from_knot / max(self.knot, 1)).clip(0),
            (from_knot / max(last - self.knot, 1)).clip(0),
        )

    def festive(self, further_weeks: int = 0) -> Array:
        """The share of each week that lies at the year's end."""
        days = pd.date_range(self.first_day, periods=7 * (len(self.weeks) + further_weeks))
        inside = year_end.around(self.year_end, days, year_end.EVE, year_end.LAST)
        return inside.reshape(-1, 7).mean(axis=1)

    @property
    def open(self) -> slice:
        """The weeks whose reports may be incomplete."""
        return slice(len(self.weeks) - len(self.lateness), len(self.weeks))

    def label(self, *labels: str) -> str:
        return ",".join(filter(None, [self.name, *labels]))

    def variable(self, name: str, *labels: str) -> str:
        """This group's column of draws.csv."""
        return element(name, self.name, *labels)


def element(name: str, *labels: str) -> str:
    inside = ",".join(filter(None, labels))
    return f"{name}[{inside}]" if inside else name


@dataclass(frozen=True, eq=False)
class Layout:
    ages: list[str]  # those that report
    mixing_ages: list[str]
    gather: Array  # (mixing age, age): 1 where the first lies in the second
    groups: list[Group]

    @property
    def spans(self) -> list[Span]:
        return [group.span for group in self.groups]

    @property
    def epidemics(self) -> list[tuple[Group, str]]:
        return [(group, virus) for group in self.groups for virus in group.viruses]

    @property
    def epidemic_spans(self) -> list[Span]:
        return [group.span_of(virus) for group, virus in self.epidemics]

    @property
    def mean_people(self) -> float:
        return float(np.mean([group.people.sum() for group in self.groups]))

    @property
    def lead_weeks(self) -> int:
        """Enough to reach from any group's first week back past its seeding."""
        return max(group.lead_days for group in self.groups) // 7 + 1

    def week_ends(
        self, settings: SentinelSettings, group: Group, last: int = 0
    ) -> NDArray[np.int64]:
        """Days from the group's seeding to the edges of as many weeks as any group needs to reach
        its last knot. They stand still before the seeding, and after the data or the `last` day."""
        weeks = max(len(each.weeks) for each in self.groups)
        weeks += settings.drift * -(-piece_days(settings, self.spans) // 7)
        ends = group.lead_days + 7 * np.arange(-self.lead_weeks, weeks + 1)
        return ends.clip(0, last or group.span.days)

    def people_by_age(self, group: Group) -> Array:
        return group.people @ self.gather


def layout_of(settings: SentinelSettings, tables: Tables) -> Layout:
    ages, mixing_ages = ages_in(tables["ili"]), ages_in(tables["ages"])
    gather = np.array(
        [[age.holds(band) for age in bands_of(ages)] for band in bands_of(mixing_ages)], float
    )
    names = [name for name, _, _ in split(tables, settings.pool)]
    groups = [
        _group(settings, place, name, own_tables(tables, settings.pool, name), ages, gather)
        for place, name in enumerate(names)
    ]
    over = max(group.weeks[-1] for group in groups) - pd.Timedelta(days=OPEN_DAYS)
    final = lateness_of(None, pd.DataFrame(), 7)  # as an earlier season's counts are
    groups = [each if each.weeks[-1] > over else replace(each, lateness=final) for each in groups]
    return Layout(ages, mixing_ages, gather, groups)


def own_tables(tables: Tables, pool: str | None, name: str) -> Tables:
    """One group's rows of each table that tells the groups apart."""
    return {
        role: rows[rows[pool] == name] if pool in rows else rows for role, rows in tables.items()
    }


def within_covered(ili: pd.DataFrame) -> pd.DataFrame:
    """The model knows no such bound, but a simulated table must keep to it."""
    return ili.assign(ili=np.minimum(ili["ili"], ili.get("covered", np.inf)).astype(int))


def all_positive(swabs: pd.DataFrame) -> pd.Series:
    return swabs["positive"] + swabs.get(UNSUBTYPED, 0)


def ages_in(table: pd.DataFrame) -> list[str]:
    return [band.label for band in sorted(bands_of(table["age"].unique()))]


def split(tables: Tables, pool: str | None) -> list[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Each group's name, ILI and swabs."""
    ili, swabs = tables["ili"], tables["swabs"]
    if pool is None:
        return [("", ili, swabs)]
    names = ili[pool].unique()
    return [(str(name), ili[ili[pool] == name], swabs[swabs[pool] == name]) for name in names]


def by_week(rows: pd.DataFrame, column: str, weeks: pd.DatetimeIndex, ages: list[str]) -> Array:
    values = np.full((len(weeks), len(ages)), np.nan)
    week, age = places(rows, weeks, ages)
    inside = (week >= 0) & (week < len(weeks))
    values[week[inside], age[inside]] = rows[column].to_numpy(float)[inside]
    return values


def places(
    rows: pd.DataFrame, weeks: pd.DatetimeIndex, ages: list[str]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each row lies in an array by week and age."""
    return (
        (rows["week"].to_numpy() - weeks[0].to_datetime64()) // np.timedelta64(7, "D"),
        np.array([ages.index(age) for age in rows["age"]], np.intp),
    )


def overlaps(swabs: pd.DataFrame, ages: list[str]) -> Array:
    """(band of the swabs, age): 1 where they overlap."""
    pairs = [[age.overlaps(band) for age in bands_of(ages)] for band in bands_of(ages_in(swabs))]
    return np.array(pairs, float).reshape(-1, len(ages))


def swabs_by_cell(
    swabs: pd.DataFrame, weeks: pd.DatetimeIndex, ages: list[str], ili: Array | None = None
) -> tuple[Array, Array]:
    """Tested and positive. An age takes the swabs of every band that overlaps it.

    Given `ili`, the ages share each band's swabs in proportion to it, so that each counts once.
    """
    overlap = overlaps(swabs, ages)
    parts = np.broadcast_to(overlap, (len(weeks), *overlap.shape))
    if ili is not None:
        parts = parts * np.nan_to_num(ili)[:, None]
        parts = parts / np.maximum(parts.sum(axis=2, keepdims=True), 1)
    swabs = swabs.assign(positive=all_positive(swabs))
    tested, positive = (
        np.nan_to_num(by_week(swabs, column, weeks, ages_in(swabs)))
        for column in ("tested", "positive")
    )
    unswabbed = np.where(tested @ overlap > 0, 0, np.nan)
    return (
        np.einsum("wb,wba->wa", tested, parts) + unswabbed,
        np.einsum("wb,wba->wa", positive, parts) + unswabbed,
    )


def weeks_of(rows: pd.DataFrame) -> pd.DatetimeIndex:
    return pd.date_range(rows["week"].min(), rows["week"].max(), freq=WEEK)


def closed_days(holidays: Sequence[str], first: pd.Timestamp, days: int) -> NDArray[np.bool_]:
    """Whether schools are closed on each of so many days from `first`."""
    dates = np.datetime_as_string(np.datetime64(first, "D") + np.arange(days))
    closed = np.zeros(days, bool)
    for holiday in holidays:
        begin, end = holiday.split("..")
        texts = np.array([date[-len(begin) :] for date in dates])
        after, before = texts >= begin, texts <= end
        closed |= after & before if begin <= end else after | before
    return closed


def _own_mixing(settings: SentinelSettings, tables: Tables) -> tuple[Array, Array, Array]:
    """People, and contacts in term and in holidays. Regions share theirs as far as meetings can be
    mutual among their own people."""
    mixing: Mixing = tidy_mixing(tables, settings.contacts_kind)
    working, holiday = mixing.contacts, mixing.holiday_contacts
    if settings.pool in tables["ages"] and mixing.kind == "per-person":
        working, holiday = (reciprocal(each, mixing.people) for each in (working, holiday))
    return mixing.people, _WORKING_SHARE * working + (1 - _WORKING_SHARE) * holiday, holiday


def _group(
    settings: SentinelSettings,
    place: int,
    name: str,
    tables: Tables,
    ages: list[str],
    gather: Array,
) -> Group:
    rows, swabs, mixing = tables["ili"], tables["swabs"], _own_mixing(settings, tables)
    people, typed = mixing[0] @ gather, [swabs, tables.get("subtypes", swabs)]
    viruses = tuple(
        virus
        for virus in settings.viruses
        if not virus or any(virus in each and each[virus].notna().any() for each in typed)
    )

    def own(dates: Sequence[datetime.date]) -> pd.Timestamp:
        return pd.Timestamp(dates[place if len(dates) > 1 else 0])

    weeks = weeks_of(rows)
    ili = by_week(rows, "ili", weeks, ages)
    tested, positive = swabs_by_cell(swabs, weeks, ages)
    shared = swabs_by_cell(swabs, weeks, ages, None if settings.follows_paper else ili)
    coverage = np.ones_like(ili)
    if "covered" in rows:
        coverage = by_week(rows, "covered", weeks, ages) / people
    elif "providers" in rows:
        coverage = by_week(rows, "providers", weeks, ages) / rows["providers"].mean()
    coverage = pd.DataFrame(coverage).ffill().bfill().fillna(np.nanmean(coverage)).to_numpy()

    seeded = weeks[0] - pd.Timedelta(days=6) - WEEKS_FROM_SEEDING * WEEK
    knot = int(np.nansum(ili * positive / tested / coverage, axis=1).argmax())
    if settings.seeded:
        seeded = own(settings.seeded)
    if settings.knot and settings.reporting == "time":
        knot = -((weeks[0] - own(settings.knot)).days // 7)
    learnt = rows.groupby("week")[rows.filter(LATE_COLUMNS).columns].first().reindex(weeks)
    late = lateness_of(settings.own_late, learnt, 7), settings.year_end
    return Group(
        name, weeks, ili, tested, positive, *shared, coverage, seeded, knot, viruses, *mixing, *late
    )
