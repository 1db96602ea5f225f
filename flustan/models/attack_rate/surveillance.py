"""The tables of surveillance: `gp` and `lab`."""

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.ages import ages_as_rows
from flustan.tables.columns.bands import ALL
from flustan.tables.columns.dates import DATES, dates
from flustan.tables.columns.sums import Measures
from flustan.tables.columns.units import unit_of
from flustan.tables.conventions import one_source
from flustan.tables.counts.picking import of_season, one_country
from flustan.tables.counts.running import new_cases
from flustan.tables.counts.weekly import as_new_counts, gathered, keyed
from flustan.tables.limits import MAX_DAYS
from flustan.tables.sentinel.subtypes import positives
from flustan.tables.sentinel.swabs import by_type, measures_of, tests_of
from flustan.tables.table import Table
from flustan.tables.texts import counted, shown

WEEK = "week_ending"  # in tidy tables; the name leaves no doubt when they are read again
_FEWEST_REPORTS = 3
_SUNDAY = 6


def read_gp(table: Table) -> pd.DataFrame:
    """`date` or WEEK, then `[age,] ili, doctors`, for the days or weeks that have reports."""
    table = _of_the_country(table)
    header, times, weekly = _times(table)
    table = ages_as_rows(of_season(table, times), "ili")
    headers = {"ili": table.require("ili"), "providers": table.require("doctors")}
    if unit_of(table, headers["ili"]).kind in ("rates", "shares"):
        raise InputError(f"{table.name} has only rates, and the model needs counts. Give those.")
    measures = Measures([headers["ili"]], [headers["providers"]], headers["providers"])
    table, rows = keyed(table, header, times, None, measures)
    for name, source in headers.items():
        rows[name] = numerals.counts(table, source)
    table.refuse_any(
        (rows["ili"] > 0) & (rows["providers"] == 0),
        headers["providers"],
        "doctors cannot have reported any ILI. Give their number, or empty the row's count.",
    )
    sums = gathered(table, header, rows, headers)
    table.refuse_any(
        rows["providers"] < rows.groupby("week")["providers"].transform("max"),
        headers["providers"],
        "is fewer than for another age on that date. Give all who reported, in each age's row.",
    )
    ili = sums.pivot(index="week", columns="age", values="ili")
    doctors = sums.groupby("week")["providers"].max()
    step = 7 if weekly else 1
    ili = _new_counts(table, headers["ili"], ili, rows["week"], step)
    whole = ili.notna().all(axis=1) & (doctors > 0)
    unit = "week" if weekly else "day"
    if partial := int((~whole & (ili.sum(axis=1) > 0)).sum()):
        table.note(f"{counted(partial, unit)} left out for lack of an age or of the doctors.")
    _describe(table, ili.index[whole], step, unit)
    tidy = ili[whole].stack().rename("ili").reset_index()
    tidy["doctors"] = doctors[tidy["week"]].to_numpy()
    tidy = tidy.astype({"age": object, "ili": "int64", "doctors": "int64"})
    tidy = tidy.rename(columns={"week": WEEK if weekly else "date"})
    return tidy.drop(columns="age") if set(tidy["age"]) == {ALL.label} else tidy


def read_lab(table: Table) -> pd.DataFrame:
    """WEEK, `tested`, `positive`, for the weeks that have swabs."""
    table, header, ends = by_type(_by_mmwr_weeks(_of_the_country(table)))
    table = of_season(table, ends[table.cells.index])
    table = one_source(table, ends[table.cells.index].to_frame("week").assign(series=""))
    table = ages_as_rows(table, "positive", "tested")
    table, rows = keyed(table, header, ends.astype(DATES), None, measures_of(table))
    rows["tested"] = tests_of(table)
    rows["positive"] = positives(table, rows["tested"], None)
    tested = table.find("tested") or table.require("negative")
    headers = {"tested": tested, "positive": table.find("positive") or tested}
    if table.export is None:
        cause = f"is more than the swabs in column {shown(tested)}. Correct one of them."
        table.refuse_any(rows["positive"] > rows["tested"], headers["positive"], cause)
        rows = as_new_counts(table, rows, headers, always=False)
    sums = gathered(table, header, rows, headers)
    known = (sums["tested"] > 0) & (sums["positive"] <= sums["tested"])
    if not known.any():
        raise InputError(f"{table.name} has no week with both swabs and a result. Fill them in.")
    if unknown := int((~known).sum()):
        table.note(f"{counted(unknown, 'row')} with no swabs or no usable result left out.")
    lab = sums[known].groupby("week")[list(headers)].sum().astype("int64")
    table.note(
        f"{lab['positive'].sum():,} of {lab['tested'].sum():,} swabs were positive, in "
        f"{counted(len(lab), 'week')} ending {lab.index[0]:%Y-%m-%d} to {lab.index[-1]:%Y-%m-%d}."
    )
    return lab.rename_axis(WEEK).reset_index()


def _times(table: Table) -> tuple[str, pd.Series, bool]:
    """The header that dates the rows, each row's last day, and whether the rows are weeks."""
    header = None if table.chosen("week") else table.find("date", "day")
    if header is None and not table.has("week"):
        raise table.lacks("date")
    if header and not periods.has_week_labels(table, header):
        days = dates(table, header, required=True)
        if ((days - days.min()).dt.days % 7).any():
            return header, days, False
    header, ends = periods.week_column(_by_mmwr_weeks(table))
    return header, ends.astype(DATES), True


def _of_the_country(table: Table) -> Table:
    country = table.reading.country
    return one_country(table, country) if country or table.export else table


def _by_mmwr_weeks(table: Table) -> Table:
    """Weeks run from Sunday to Saturday unless set otherwise, so a Sunday starts its week."""
    options: dict[str, str] = {"week_system": table.reading.week_system or "mmwr"}
    header = table.chosen("week") or table.chosen("date") or table.find("week")
    header = header or (None if table.reading.line_list else table.find("date"))
    numbered = (periods.has_week_labels, periods.has_week_numbers)
    if header and not any(test(table, header) for test in numbered):
        open_to_doubt = table.reading.week_date is None and "end" not in names.key(header)
        sundays = (dates(table, header).dt.day_of_week == _SUNDAY).all()
        if open_to_doubt and sundays and options["week_system"] == "mmwr":
            options["week_date"] = "start"
    return table.with_options(**options)


def _new_counts(
    table: Table, header: str, ili: pd.DataFrame, times: pd.Series, step: int
) -> pd.DataFrame:
    """`ili` has a column for each age. Running totals are asked about, and differenced."""
    if table.reading.cumulative is False or ili.dropna().empty:
        return ili
    own, days = (ili.index - ili.index[0]).days, (times - ili.index[0]).dt.days
    full = ili.set_axis(own).reindex(np.arange(0, own[-1] + 1, step))
    if table.reading.cumulative is None:
        new_cases(table, header, full.sum(axis=1, skipna=False), days)  # one age may rise by chance
        return ili
    return full.apply(lambda age: new_cases(table, header, age, days)).loc[own].set_axis(ili.index)


def _describe(table: Table, times: pd.DatetimeIndex, step: int, unit: str) -> None:
    if len(times) < _FEWEST_REPORTS:
        raise InputError(
            f"{table.name} has reports for {counted(len(times), unit)}, and a fit needs at least "
            f"{_FEWEST_REPORTS}. Give the whole wave."
        )
    days = (times[-1] - times[0]).days + step
    if days > MAX_DAYS:
        raise InputError(
            f"{table.name} spans {days:,} days, from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, "
            f"and a fit takes at most {MAX_DAYS:,}. Check those dates, and keep one wave."
        )
    if step == 1 and (np.diff(times).astype("timedelta64[D]").astype(int) == 1).mean() < 0.25:
        raise InputError(
            f"{table.name} has {len(times)} reports in {days:,} days, so it is neither daily nor "
            "weekly. Give a row for each day, or date the weeks seven days apart."
        )
    absent = days // step - len(times)
    gaps = f"; {absent:,} between them had none, and are filled from their neighbours"
    span = f"{times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"
    table.note(f"reports for {counted(len(times), unit)}, {span}{gaps * (absent > 0)}.")
