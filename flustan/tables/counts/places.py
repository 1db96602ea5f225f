"""Weekly values from many places, perhaps in several versions."""

import datetime
import re

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.dates import dates
from flustan.tables.columns.picked import picked
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.columns.sums import Measures, summed
from flustan.tables.columns.totals import totals_only
from flustan.tables.columns.units import numbers_rows, unit_of
from flustan.tables.conventions import plain_rows
from flustan.tables.counts.absence import with_absent_weeks, with_coverage
from flustan.tables.counts.linelist import by_week, other_counts
from flustan.tables.counts.locations import place_header
from flustan.tables.counts.picking import of_season, one_country
from flustan.tables.counts.running import by_series, is_cumulative, resembles_total
from flustan.tables.counts.values import measured, no_counts, values_header
from flustan.tables.counts.versions import as_versions, known_before, known_by
from flustan.tables.table import Table
from flustan.tables.texts import counted, listed, one_spelling, same_code, shown

MOST_PLACES = 2000
ONE_PLACE = "all"
_FEW_CLASHES = 0.1  # of the rows; more than that are another series, not slips
_TIMES = ("date", "week", "year", "season", "as_of")
_MEASURED = re.compile(
    r"\b(flu|influenza|inf|ili|s?ari|pos|neg|(?:posi|nega)tives?|tests?|tested|cases|deaths|"
    r"admissions|visits|rsv|covid|h\d\w*)\b"
)


def read_places(
    table: Table, as_of: datetime.date | None, per: float | None
) -> tuple[pd.DataFrame, list[Finding], Table, str, float | None]:
    """Rows of [as_of,] date, location, value [, target], as known on `as_of`, in that order.

    A version holds only what it changed. A value stands until a later version gives another.
    The table comes back as picked and summed, with its column of values and their denominator.
    """
    own = table.role == "counts"  # a history is of another time, and perhaps another place
    country = table.reading.country if own else None
    table = one_country(table, country) if country else plain_rows(table)
    if not table.has("value"):
        table = by_week(table, "cases", [place_header(table)], ages=False)
    table = _places_as_rows(totals_only(table, "age", "subtype"))
    week, ends = periods.week_column(table)
    table = of_season(table, ends) if own else table
    place, header = place_header(table), _value_header(table, per)
    table = as_versions(table, header, week, ends, as_of)
    table, when = _known(table, ends[table.cells.index], as_of)
    table, per = measured(table, header, per, "value")
    headers = {"as_of": table.find("as_of"), "date": week, "location": place}
    if table.over:
        times = {str(headers[name]): when[name] for name in when}
        people = list(filter(None, [table.find("population")]))
        measures = Measures([header], people, rates=per is not None)
        table = summed(table, times, {place or " ": _places(table, place)}, measures)
        when = when.loc[table.cells.index]
    rows = when.assign(location=_places(table, place))
    # Visits for ILI can outnumber the people, but a share cannot pass its whole.
    high = per if per and per in (1, 100) else 1e12
    values = numerals.numbers(table, header, low=0, high=high, people=per is None)
    days = (rows["date"] - rows["date"].min()).dt.days
    rows["value"] = with_coverage(table, values, days, rows["location"])
    if rows["location"].nunique() > MOST_PLACES:
        raise InputError(
            f"{table.name} has {rows['location'].nunique():,} places in column {shown(place)}, and "
            f"the limit is {MOST_PLACES:,}. Check the column, or fit regions apart with --by."
        )
    if rows["value"].isna().all():
        raise InputError(f"{table.name} has no values in column {shown(header)}. Check the column.")
    rows, findings = _without_repeats(table, rows, headers, header)
    rows = rows.sort_values([name for name in headers if name in rows])
    if own:
        rows = _with_zeros(table, rows)
    if "as_of" in rows:
        before = rows.groupby(["date", "location"], sort=False)["value"].shift()
        rows = rows[(rows["value"] != before) & (rows["value"].notna() | before.notna())]
    else:
        rows = rows.dropna().sort_values(["date", "location"])
    rows = _as_new(table, header, rows).reset_index(drop=True)
    if (target := table.header_like("target")) and table.cells[target].nunique() == 1:
        rows = rows.assign(target=name) if (name := table.text(target).iloc[0]) else rows
    return rows, findings, table, header, per


def _with_zeros(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Among versions, a week's 0 was known as soon as any version had reached that week."""
    key = ["date", "location"]
    filled = with_absent_weeks(table, rows.drop_duplicates(key), "date", "value", key[1:], [])
    if "as_of" not in rows:
        return filled
    known = rows.groupby("date")["as_of"].min()[::-1].cummin()[::-1]
    zeros = pd.concat([rows, filled]).drop_duplicates(key)[len(rows.drop_duplicates(key)) :]
    zeros = zeros.assign(as_of=known.reindex(zeros["date"], method="bfill").to_numpy())
    return pd.concat([rows, zeros]).sort_values(["as_of", *key], ignore_index=True)


def _value_header(table: Table, per: float | None) -> str:
    header = table.named("value") or table.named("cases")
    name = "cases" if table.has("cases") and not table.header_like("value") else "value"
    if header := header or values_header(table, name, per) or other_counts(table):
        return header
    raise no_counts(table, name="value")


def _places_as_rows(table: Table) -> Table:
    """A table with no column of places, nor of values, has a column of values for each place."""
    if place_header(table) or table.has("value") or table.has("cases") or table.over:
        return table
    times = {table.find(name) for name in _TIMES}
    rest = [h for h in table.headers if h not in times and not numbers_rows(table, h)]
    firsts = (text for header in rest for text in table.sample(header)[:1])
    if not (table.headed and rest and all(map(numerals.is_number, firsts))):
        return table
    # Places share their unit, and any word for what is counted.
    words = {frozenset(_MEASURED.findall(h.lower().replace("_", " "))) for h in rest}
    if len(words) > 1 or len({unit_of(table, h) for h in rest if len(table.sample(h)) > 2}) > 1:
        return table
    if len(rest) == 1:
        table.note(f"the values are those of column {shown(rest[0])}.")
        return table.with_options(column=table.reading.column | {f"{table.role}.value": rest[0]})
    table.note(f"each of the columns {listed(rest, 5)} is taken as a place.")
    return picked(table.stacked({header: {"value": header} for header in rest}, "location"))


def _known(
    table: Table, ends: pd.Series, as_of: datetime.date | None
) -> tuple[Table, pd.DataFrame]:
    """The rows known on `as_of`, with their dates. No other row's value is even read."""
    when = pd.DataFrame({"date": ends})
    if (header := table.find("as_of")) is None:
        table = known_before(table, ends, as_of)
        return table, when.loc[table.cells.index]
    when.insert(0, "as_of", dates(table, header, required=True))
    if (unfinished := when["date"] > when["as_of"]).any():
        table.note(
            f"{counted(int(unfinished.sum()), 'row')} left out, for weeks that had not ended "
            f"by their {shown(header)}."
        )
    keep = known_by(table, when["as_of"][~unfinished], as_of).reindex(when.index, fill_value=False)
    found = when["as_of"][keep]
    table.note(f"{counted(found.nunique(), 'version')}, the latest of {found.max():%Y-%m-%d}.")
    return table.rows(keep), when[keep]


def _places(table: Table, header: str | None) -> pd.Series:
    """`6` and `06`, or `OHIO` and `Ohio`, are one place, under its commonest spelling."""
    if header is None:
        return pd.Series(ONE_PLACE, table.cells.index, object)
    typed = table.text(header, required=True)
    places = one_spelling(typed, same_code)
    if len(others := typed[typed != places].unique()):
        table.note(f"{listed(others)} are read as {listed(places[typed != places].unique())}.")
    return places


def _without_repeats(
    table: Table, rows: pd.DataFrame, headers: dict[str, str | None], value: str
) -> tuple[pd.DataFrame, list[Finding]]:
    """A week given twice stops no other place: it is taken once, or as unobserved."""
    key = [name for name in ("date", "location", "as_of") if name in rows]
    if not rows.duplicated(key).any():
        return rows, []
    has_value = rows.groupby(key)["value"].transform("count") > 0
    same = rows.duplicated() | (rows["value"].isna() & has_value)
    distinct = rows[~same]
    clashing = distinct.duplicated(key, keep=False)
    if clashing.mean() > _FEW_CLASHES and clashing.sum() > 2:
        keys = distinct[key].rename(columns={name: headers[name] or " " for name in key})
        refuse_repeats(table.rows(~same), keys, ignore=[value], adds=unit_of(table, value).adds)
    if same.any():
        table.note(f"{counted(int(same.sum()), 'row')} that only repeat another left out.")
    if not clashing.any():
        return distinct, []
    first = distinct[clashing].iloc[0]
    twins = distinct.index[(distinct[key] == first[key]).all(axis=1)]
    numbers = " and ".join(str(table.origin(row, value)[0]) for row in twins)
    others = int((clashing & ~distinct.duplicated(key)).sum()) - 1
    finding = Finding(
        "caution",
        "week_twice",
        f"{table.name}, rows {numbers}: {shown(first['location'])} has different values for the "
        f"week ending {first['date']:%Y-%m-%d}, so that week is taken as unobserved."
        + f" The same goes for {counted(others, 'more week')}."
        * bool(others),
        "Remove the wrong row, or add the rows together.",
    )
    return distinct.assign(value=distinct["value"].mask(clashing)).drop_duplicates(key), [finding]


def _as_new(table: Table, header: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Running totals are differenced, if the user says that they are such."""
    if table.reading.cumulative is False or table.role != "counts":
        return rows
    latest = rows.drop_duplicates(["date", "location"], keep="last").dropna().sort_values("date")
    hows = [resembles_total(own.to_numpy()) for _, own in latest.groupby("location")["value"]]
    if not table.reading.cumulative and np.mean([bool(how) for how in hows]) <= 0.5:
        return rows
    if not is_cumulative(table, header, next(filter(None, hows), "")):
        return rows
    if "as_of" in rows:
        raise InputError(
            f"{table.name} has versions of running totals. Give each week's new cases."
        )
    new = by_series(table, header, rows["value"], rows["date"], rows["location"])
    return rows.assign(value=new).dropna()
