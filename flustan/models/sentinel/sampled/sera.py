"""The table `sera`: surveys of who is seropositive, and pairs that show who seroconverted."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import by_age
from flustan.tables.columns.bands import Band
from flustan.tables.columns.cohort import one_assay, people_of, single_readings
from flustan.tables.columns.dates import DATES, dates
from flustan.tables.columns.periods import day_column
from flustan.tables.columns.rounds import rounds_as_rows, titre_columns
from flustan.tables.columns.titres import level_of, titres
from flustan.tables.table import Table
from flustan.tables.texts import shown

_FOURFOLD = 2  # levels
_PEOPLE = ("count", "number", "sera", "tested", "n tested", "number tested", "total", "pairs")
_POSITIVE = ("seropositive", "n seropositive", "seroconverted", "seroconversions")
_FIRST_DATE = ("pre date", "date before", "baseline date", "first date", "since", "from")
_LAST_DATE = ("date post", "post date", "date after", "follow up date", "second date", "to")


@dataclass(frozen=True, eq=False)
class Sera:
    table: Table
    rows: pd.DataFrame  # by the table's rows: date_pre (only of pairs), date, age, n, positive
    headers: dict[str, str]  # behind the two dates


def read_sera(table: Table, groups: Sequence[Band], threshold: int) -> Sera:
    """Ages in years are gathered into `groups`."""
    table = single_readings(one_assay(table, by_virus=True), by_virus=True)
    has_titres = bool(table.has("titre") or titre_columns(table)) and not table.chosen("positive")
    in_rounds = has_titres and not table.has("titre")
    table, ages = by_age(rounds_as_rows(table) if has_titres else table, groups=groups)
    header, days = day_column(table, *_LAST_DATE, required=not has_titres)
    headers = {"date": header, "date_pre": header}
    rows = pd.DataFrame({"age": ages, "date": days})
    rows["date_pre"] = pd.Series(pd.NaT, rows.index, DATES)
    if has_titres:
        count = table.find("count", "n sera", "number of sera", "samples", "n samples")
        rows["n"] = numerals.counts(table, count, required=True) if count else 1
        rows = rows.join(titres(table, table.require("titre")))
        own = pd.Series([table.origin(row, "")[0] for row in rows.index], rows.index)
        people = own if in_rounds else people_of(table)
        if people is not None and (virus := table.find("subtype")):
            people = people.groupby([people, table.text(virus)]).ngroup()
        rows = _high(table, rows, threshold) if people is None else _rises(table, rows, people)
    else:
        tested, positive = table.require("n", *_PEOPLE), table.require("positive", *_POSITIVE)
        rows["n"] = numerals.counts(table, tested, required=True)
        rows["positive"] = numerals.counts(table, positive, required=True)
        cause = f"is more than {shown(tested)}, the number tested. Correct it."
        table.refuse_any(rows["positive"] > rows["n"], positive, cause)
        if first := table.find("date_pre", *_FIRST_DATE):
            rows["date_pre"], headers["date_pre"] = dates(table, first), first
            cause = f"is not before {shown(header)}. Correct it."
            table.refuse_any(rows["date_pre"] >= rows["date"], first, cause)
        elif "conver" in positive.lower():
            raise table.lacks("date_pre", "column 'date_pre', the date of each pair's first serum")
    rows = rows[rows["n"] > 0]
    if rows.empty:
        raise InputError(f"{table.name} has no serum with both a date and a result. Add some.")
    if rows["n"].sum() > 1e9:
        raise InputError(f"{table.name} counts over a billion sera. Check its counts.")
    rows = rows[["date_pre", "date", "age", "n", "positive"]]
    return Sera(table.rows(table.cells.index.isin(rows.index)), rows.sort_index(), headers)


def _high(table: Table, rows: pd.DataFrame, threshold: int) -> pd.DataFrame:
    level = level_of(threshold)
    clear = rows["date"].notna() & ((rows["low"] >= level) | (rows["high"] < level))
    table.note(f"a titre of {threshold} or more is positive; --threshold sets another.")
    if unclear := int(rows["n"][~clear].sum()):
        table.note(f"{unclear:,} left out for want of a date, or of a titre on either side of it.")
    return rows[clear].assign(positive=rows["n"] * (rows["low"] >= level))


def _rises(table: Table, rows: pd.DataFrame, people: pd.Series) -> pd.DataFrame:
    """Each of a person's sera, against the one before."""
    known = rows.dropna(subset=["date", "low"]).sort_values("date", kind="stable")
    before = known.groupby(people)[["date", "high"]].shift()
    pairs = known.assign(
        date_pre=before["date"], positive=known["n"] * (known["low"] - before["high"] >= _FOURFOLD)
    )
    pairs = pairs[pairs["date_pre"] < pairs["date"]]
    table.note("its sera are paired, and a fourfold rise is a seroconversion.")
    if alone := people.nunique() - people[pairs.index].nunique():
        table.note(f"{alone:,} without two dated titres left out.")
    return pairs
