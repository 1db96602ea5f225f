"""Bring agencies' downloads to the shape of a plain table."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa

from flustan.messages.errors import InputError
from flustan.tables.columns import numerals
from flustan.tables.columns.repeats import refuse_repeats
from flustan.tables.table import Table, counted, folded, listed

ERVISS_PER = 100_000
_PER_CONSULTATION = {"Cyprus", "Finland", "Luxembourg", "Malta"}  # as ERVISS's notes list them


def ilinet_by_age(table: Table) -> Table:
    """A row for each age group that the chosen weeks have. States have only a total."""
    if table.chosen("ili") != table.header_like("ILITOTAL"):
        return table
    bands = ("0-4", "5-24", "25-49", "50-64", "25-64", "65+")
    found = {band: table.header_like(f"AGE {band.rstrip('+')}") for band in bands}
    headers = {band: h for band, h in found.items() if h and table.distinct(h).present}
    if not headers:
        return table
    if {"25-64", "25-49", "50-64"} <= set(headers):  # split from week 40 of 2009
        halves = [numerals.counts(table, headers.pop(band)) for band in ("25-49", "50-64")]
        whole = numerals.counts(table, headers["25-64"]).fillna(halves[0] + halves[1])
        table = with_counts(table, {headers["25-64"]: whole})
        table.note("ages 25-49 and 50-64 are joined, since some of the weeks have only 25-64.")
    kept = [h for h in table.headers if h not in {table.chosen("ili"), *found.values()}]
    table = replace(table, cells=table.cells[[*kept, *headers.values()]])
    return table.stacked({band: {"ili": header} for band, header in headers.items()}, "age")


def erviss_ili(table: Table) -> Table:
    """The rows of ILI, or of the one other indicator that `--where` has left."""
    indicator = table.cells[table.require("indicator")]
    present = sorted(indicator.unique().tolist())
    picked = "indicator" in map(str.lower, table.entries(table.reading.where))
    if not picked and "ILIconsultationrate" not in present:
        raise InputError(
            f"{table.name} has no ILI rates for this place, only {listed(present)}. Give ERVISS's "
            "ILIARIRates.csv, or to fit acute respiratory infections instead, add "
            "--where ili.indicator=ARIconsultationrate."
        )
    table = table if picked else table.rows(indicator == "ILIconsultationrate")
    if other := sorted(set(table.text(table.require("country"))) & _PER_CONSULTATION):
        raise InputError(
            f"{table.name}: the rates of {listed(other)} are per consultation, not per person, so "
            "they cannot be turned into counts. Give that country's own counts of ILI instead."
        )
    return table


def erviss_swabs(table: Table) -> Table:
    """A row for each week's influenza tests, with its detections beside it."""
    pathogen, subtype = table.require("pathogen"), table.require("pathogensubtype")
    indicator, value = table.require("indicator"), table.require("value")
    kinds = (table.find("pathogentype"), value)
    labels = pd.DataFrame({h: table.text(h).map(folded) for h in table.headers if h not in kinds})
    keep = (labels[pathogen] == "influenza") & labels[indicator].isin(["tests", "detections"])
    table, labels = table.rows(keep), labels[keep]
    week = table.require("week")
    keys = [week, *(h for h in labels if h not in (week, pathogen, subtype, indicator))]
    refuse_repeats(table, labels[[*keys, subtype, indicator]], ignore=[value])
    values = numerals.counts(table, value)
    is_test = (labels[indicator] == "tests") & (labels[subtype] == "total")
    if not is_test.any():
        raise InputError(f"{table.name} has no influenza tests for this place.")
    tests = labels[is_test]
    weeks = pd.MultiIndex.from_frame(tests[keys])
    columns = {"tested": values[is_test], "positive": pd.Series(index=tests.index, dtype=float)}
    for name, rows in labels[labels[indicator] == "detections"].groupby(subtype):
        found = values[rows.index].set_axis(pd.MultiIndex.from_frame(rows[keys])).reindex(weeks)
        header = "positive" if name == "total" else table.cells.at[rows.index[0], subtype]
        columns[header] = found.set_axis(tests.index)
    return with_counts(table.rows(is_test), columns)


def flunet_sentinel(table: Table, keys: pd.DataFrame) -> Table:
    """Where a week has several sources, sentinel swabs are the ones that go with sentinel ILI."""
    source = table.header_like("ORIGIN_SOURCE")
    if source is None:
        return table
    tested = numerals.counts(table, table.require("tested")) > 0
    sentinel = (table.cells[source] == "SENTINEL").astype(bool)
    several = keys[tested].duplicated(keep=False).reindex(keys.index, fill_value=False)
    # One source for a whole series: a change of source would pass for a change in positivity.
    series = keys["series"]
    only = (several & sentinel).groupby(series).transform("any")
    if only.any():
        table.note(
            f"only its {counted(int((only & sentinel & tested).sum()), 'week')} of sentinel swabs "
            f"are used; --where {source}=NONSENTINEL takes the others."
        )
    idle_twin = ~tested & keys.duplicated(keep=False)
    return table.rows((sentinel | ~only) & ~idle_twin)


def with_counts(table: Table, columns: dict[str, pd.Series]) -> Table:
    texts = {
        header: pd.array(
            ["" if pd.isna(count) else f"{count:.0f}" for count in counts],
            pd.ArrowDtype(pa.large_string()),
        )
        for header, counts in columns.items()
    }
    return replace(table, cells=table.cells.assign(**texts))
