"""Tables with several reports of each date: versions, reporting triangles and report dates."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from flustan.choices.dates import week_of
from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.dates import dates, holds_dates
from flustan.tables.columns.periods import week_ends
from flustan.tables.columns.repeats import PARTS, numbered, refuse_repeats
from flustan.tables.table import Table
from flustan.tables.texts import shown

LATE_COLUMNS = ["late_mean", "late_sd"]  # of log(final / so far), in a tidy table
_MANY = 100  # in a week, after which a week of none is one that was not reported yet


@dataclass(frozen=True, eq=False)
class Reports:
    """What a table shows of its own lateness, as it stood on a date."""

    rows: pd.DataFrame | None = None  # `as_of`, `date`, `location` and the `value` by then
    from_zero: bool = False  # whether a date's value is 0 until its first row
    are_totals: bool = False  # running ones, whose revisions say little of any one date's
    stated: pd.DataFrame | None = None  # or else its own LATE_COLUMNS, by `date` and `location`

    @property
    def versions(self) -> list[pd.Timestamp]:
        return [] if self.rows is None else sorted(self.rows["as_of"].unique())


def _series(table: Table, time: str, ends: pd.Series) -> pd.DataFrame:
    labels = [h for h in table.headers if names.is_any(h, *PARTS) or h == table.chosen("location")]
    columns = {time: ends[table.cells.index]} | {h: table.cells[h] for h in (*labels, *table.over)}
    return pd.DataFrame(columns)


def as_versions(
    table: Table, header: str, time: str, ends: pd.Series, by: Any = None, also: Sequence[str] = ()
) -> Table:
    """With a column `as_of`, and under `header` all that was reported by then. Or else as it is.

    The columns `also` are reported with it, as the tests are with their positives.
    """
    keys = _series(table, time, ends)
    source, known = _known_on(table, time, keys[time], series := numbered(keys))
    if known is None:
        return table
    if names.is_any(source, "report_date"):
        weekly = keys[time].dt.day_of_week.nunique() == 1
        refuse_early(table, source, known, time, keys[time] - pd.Timedelta(days=6 * weekly))
    so_far = table.rows(known <= pd.Timestamp(by or known.max()))  # no later value is even read
    values = numerals.if_numbers(so_far, header, len(known))
    own = values.reindex(known.sort_values(kind="stable").index).dropna().groupby(series)
    falls = (own.last() < 0.7 * own.max())[(own.size() > 1) & (own.max() > 0)]
    # A version is seldom far below an earlier one. Late additions nearly always are.
    most = max(own.ngroups / 2, 2) if source == table.first("as_of") else len(falls) / 10
    if falls.sum() > most:
        refuse_repeats(table, keys.assign(**{source: known}), ignore=[header])
        table.note(f"each {shown(source)} adds to its date's earlier reports. An empty one adds 0.")
        for each in (header, *also):
            added = numerals.if_numbers(so_far, each, len(known))[own.obj.index].groupby(series)
            table = table.with_values({each: added.cumsum().clip(0).reindex(known.index)})
        table = table.with_options(cumulative=False)
        table = replace(table, declared={**table.declared, "additions": source})
    table = table.with_values({source: known.dt.strftime("%Y-%m-%d")})
    return replace(table, declared={**table.declared, "as_of": source})


def _known_on(table: Table, time: str, ends: pd.Series, series: pd.Series) -> tuple:
    """The column that dates the reports, and those dates: from a date, a week or a delay."""
    for name in ("as_of", "issue", "report_date", "delay"):
        header = table.find(name) if name == "as_of" else table.first(name)
        if header in (None, time) or not (texts := table.sample(header := str(header))):
            continue
        if name != "as_of" and table.cells[header].groupby(series).nunique().max() < 2:
            continue
        if all(map(week_of, texts)):  # a week's issue comes out on the Friday after it
            issues = table.with_options(column={"week": header}, week_system="mmwr")
            issues = replace(issues, cells=table.cells[[header]], notes=[])
            return header, week_ends(issues, header, required=True) + pd.Timedelta(days=6)
        if name == "as_of" or holds_dates(table, header):
            return header, dates(table, header, required=True)
        if name == "delay":
            delays = numerals.ordinals(table, header, required=True)
            weekly = ends.dt.day_of_week.nunique() == 1 and (delays % 7).any()
            return header, ends + pd.to_timedelta(delays * (7 if weekly else 1), "D")
    return "", None


def refuse_early(table: Table, header: str, known: pd.Series, time: str, first: pd.Series) -> None:
    """`first` is the day on which each row's cases begin."""
    table.refuse_any(
        known < first,
        header,
        f"is before the row's {shown(time)}, and no case is reported before its onset. Correct "
        "one of them, or leave the column of reports out.",
    )


def known_by(table: Table, known: pd.Series, as_of: datetime.date | None) -> pd.Series:
    """Whether each row was. One with no date of report is taken to have been."""
    keep = ~(known > pd.Timestamp(as_of or known.max()))
    if not keep.any():
        raise InputError(
            f"{table.name} has nothing that was known on {as_of}: its first version is of "
            f"{known.min():%Y-%m-%d}. Give a later --as-of."
        )
    return keep


def known_before(table: Table, times: pd.Series, as_of: datetime.date | int | None) -> Table:
    """Without versions, a value is taken to have been known from the day after its date."""
    if as_of is None:
        return table
    later = times[table.cells.index] >= (as_of if isinstance(as_of, int) else pd.Timestamp(as_of))
    if later.all():
        raise InputError(
            f"{table.name} has nothing that was known on {as_of}: its first value is dated "
            f"{str(times.min()).split()[0]}. Give a later --as-of."
        )
    table.note(f"the values dated before {as_of} are kept, as they stand now.")
    return table.rows(~later)


def newest(
    table: Table,
    header: str,
    time: str,
    ends: pd.Series,
    as_of: datetime.date | None = None,
    *,
    also: Sequence[str] = (),
    base: str | None = None,
    places: pd.Series | None = None,
) -> tuple[Table, Reports]:
    """Each date's last report by `as_of`, and all the reports before it.

    Those are added up within each of the `places`, and scaled to the newest `base`: the people or
    the doctors that a value is from.
    """
    table = as_versions(table, header, time, ends, as_of, also)
    places = pd.Series("", table.cells.index) if places is None else places
    if (source := table.chosen("as_of")) is None:
        return table, stated_lateness(table, ends, places)
    known = dates(table, source)
    known = known[known_by(table, known, as_of)].sort_values(kind="stable")
    if (unfinished := ends[known.index] > known.max()).any():
        table.note(f"the dates after {known.max():%Y-%m-%d} had not ended, and are left out.")
    known = known[~unfinished]
    table = table.rows(table.cells.index.isin(known.index))
    keys = _series(table, time, ends)
    refuse_repeats(table, keys.assign(**{source: known}), ignore=[header, *also])
    values = pd.DataFrame({"value": numerals.numbers(table, header, people=True)})
    values["base"] = numerals.if_numbers(table, base, len(known)) if base else 1.0
    own = values.loc[known.index].dropna(subset="value").fillna(0).groupby(numbered(keys))
    when = {"location": places, "date": keys[time], "as_of": known}
    changes = own.diff().fillna(own.obj).assign(**when).groupby(list(when)).sum()
    sums = changes.groupby(["location", "date"]).cumsum()
    scale = sums["base"].groupby(["location", "date"]).transform("last") / sums["base"]
    rows = (sums["value"] * scale.where(sums["base"] > 0, 1)).rename("value").reset_index()
    reported = _last_reported(table, rows)
    table.note(f"each date has its newest value by {shown(source)}, up to {known.max():%Y-%m-%d}.")
    kept = table.rows(table.cells.index.isin(own.tail(1).index) & ~(keys[time] > reported))
    kinds = bool(table.chosen("additions")), bool(table.reading.cumulative)
    return kept.without([source]), Reports(rows[rows["date"] <= reported], *kinds)


def _last_reported(table: Table, rows: pd.DataFrame) -> pd.Timestamp:
    """A triangle has 0 for the weeks that a holiday has held up."""
    totals = rows.groupby(["date", "location"])["value"].last().groupby("date").sum()
    some = totals[totals > 0].tail(1)
    is_weekly = totals.index.day_of_week.nunique() == 1
    if not (is_weekly and some.sum() >= _MANY and some.index[0] < totals.index[-1]):
        return totals.index.max()
    table.note(f"the weeks after {some.index[0]:%Y-%m-%d} have no reports yet, and are left out.")
    return some.index[0]


def stated_lateness(table: Table, times: pd.Series, places: Any = "") -> Reports:
    """As a run's tidy table holds it, or a user's own nowcast."""
    headers = [header for header in map(table.header_like, LATE_COLUMNS) if header]
    if len(headers) < len(LATE_COLUMNS):
        return Reports()
    mean = numerals.numbers(table, headers[0], low=-10, high=10)
    sd = numerals.numbers(table, headers[1], low=0, high=10)
    rows = pd.DataFrame(dict(zip(LATE_COLUMNS, (mean, sd), strict=True)))
    rows = rows.assign(date=times, location=places)
    return Reports(stated=rows.drop_duplicates(["date", "location"]))


def report_dates(table: Table, time: str, onsets: pd.Series) -> pd.Series | None:
    """Those of a line list whose cases are dated by another column."""
    header = table.first("report_date")
    if header is None or header == time or not holds_dates(table, header):
        return None
    refuse_early(table, header, known := dates(table, header), time, onsets)
    return known
