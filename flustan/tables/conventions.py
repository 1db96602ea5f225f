"""Bring an agency's download to the shape of a plain table, as its declaration says."""

import re
from dataclasses import replace

import pandas as pd

from flustan.choices.calendar import week_label
from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.agencies import export_of
from flustan.tables.columns import numerals, periods
from flustan.tables.columns.repeats import numbered, refuse_repeats
from flustan.tables.columns.viruses import subtype_of
from flustan.tables.export import Export
from flustan.tables.table import TEXT, Table
from flustan.tables.texts import counted, flag, folded, listed, one_spelling, same_code, shown


def with_conventions(table: Table) -> Table:
    """What holds for the whole file. The user's own `--column` still wins."""
    export = export_of(table.headers)
    if export is None:
        return table
    table.note(f"recognised by its columns as from {export.title}.")
    if export.caveat and table.role != "subtypes":
        table.note(export.caveat)
    cells = table.cells.mask(table.cells == export.no_value, "") if export.no_value else table.cells
    table = replace(table, cells=cells, export=export, declared=_declared(table, export))
    if export.weeks:
        table = table.with_options(week_system=export.weeks)
    if export.idle and (patients := table.header_like(export.idle)):
        idle = cells[table.use(patients)].isin(["0", "0.0"])
        blanks = {h: cells[h].mask(idle, "") for h in cells if re.search("ILI|^AGE", h.upper())}
        table = replace(table, cells=cells.assign(**blanks))
    absent = export.no_row_is_zero and table.reading.absent in (None, "zero")
    return _with_zeros(table) if absent else table


def _with_zeros(table: Table) -> Table:
    """A row for each series in each of the file's weeks, before any place is picked."""
    week, counts = table.require("week"), table.declared["cases"]
    figures = [h for h in table.headers if h == counts or names.ratio_in(h)]
    keys = [h for h in table.headers if h != week and h not in figures]
    table = table.with_values({h: one_spelling(table.cells[h], same_code) for h in keys})
    ends = periods.week_column(table.aside(len(table.cells)))[1]
    weeks = pd.date_range(ends.min(), ends.max(), freq="7D", name=week).astype(ends.dtype)
    rows = table.cells[keys].drop_duplicates().merge(weeks.to_frame(index=False), how="cross")
    rows = rows.merge(table.cells.assign(**{week: ends}), how="left")
    zeros = rows[rows[counts].isna()].assign(**dict.fromkeys(figures, "0"))
    zeros = zeros.assign(**{week: zeros[week].map(week_label)}).astype(TEXT)
    table.heed("absent")
    table.note("a week with no row had no cases; --absent unobserved changes that.")
    zeros.index = table.cells.index.max() + 1 + pd.RangeIndex(len(zeros))
    return replace(table, cells=pd.concat([table.cells, zeros]))


def _declared(table: Table, export: Export) -> dict[str, str]:
    columns = {"cases": export.columns.get("positive", ""), **export.columns}
    columns |= {"doctors": columns.get("providers", "")}
    columns |= {"ili": columns["cases"]} if "ili" in export.roles.split() else {}
    if table.named("date"):
        columns.pop("week", None)
    own = (table.named("ili") or table.named("cases") or "").upper()
    for prefix in filter(own.startswith, export.syndromes):  # ARI's counts need ARI's denominator
        columns = {name: h.replace(export.syndromes[0], prefix) for name, h in columns.items()}
    found = {name: map(table.header_like, each.split("|")) for name, each in columns.items()}
    return {name: h for name, each in found.items() if (h := next(filter(None, each), None))}


def plain_rows(table: Table) -> Table:
    """What is best done once a country has been picked."""
    if (export := table.export) is None:
        return table
    for name, value in export.usual.items():
        table = _usual(table, str(table.header_like(name)), value)
    place = table.find("location") or next(iter(table.over), None)
    if export.between and place and not table.is_picked_by(place):
        sums = table.cells[place].str.fullmatch(export.between).astype(bool)
        if sums.any() and not sums.all():
            named = listed(table.cells[place][sums].unique(), 2)
            table.note(f"{named} sum other places, and are left out unless --where names one.")
            table = table.rows(~sums)
    if export.sparse and (counts := table.chosen("ili")):
        filled = table.cells[counts] != ""
        if not filled.any():
            raise InputError(
                f"{table.name} has nothing in column {shown(counts)} for this place. If it reports "
                "another syndrome, name that column with --column cases=HEADER."
            )
        table = table.rows(filled)
    table = _measures_as_columns(table, export) if export.measures else table
    return _blanks_as_zeros(table) if export.blank_is_zero else table


def _usual(table: Table, header: str, value: str) -> Table:
    if header in (*table.record.used, *table.over, table.named("location")):  # the user's pick
        own = names.is_any(header, "location") and table.cells[header].iloc[0] != value
        return replace(table, declared={**table.declared, "location": header}) if own else table
    labels = table.text(header)
    keep = labels.map(folded) == folded(value)
    if not keep.any():
        present = sorted(labels.unique())
        raise InputError(
            f"{table.name} has no {shown(value)} in column {shown(header)} for this place, only "
            f"{listed(present)}. To fit one of those instead, add "
            f"{flag('where', f'{table.role}.{header}={present[0]}')}."
        )
    if not keep.all():
        table.note(f"the rows of {shown(value)} are kept; --where {header}=NAME takes others.")
    return table.rows(keep)


def _measures_as_columns(table: Table, export: Export) -> Table:
    """From rows of tests and rows of detections, rows of detections with the tests beside them."""
    indicator, value = table.require("indicator"), table.require("value")
    subtype = table.declared["subtype"]
    measure = table.text(indicator).map(folded).map(export.measures)
    table, measure = table.rows(measure.notna()), measure.dropna()
    if not (tests := measure == "tested").any():
        raise InputError(f"{table.name} has no influenza tests for this place.")
    week, kinds = table.require("week"), (indicator, value, table.header_like("pathogentype"))
    headers = dict.fromkeys([week, *(h for h in table.headers if h not in kinds)])
    labels = pd.DataFrame({h: table.cells[h].str.lower() for h in headers})
    refuse_repeats(table, labels.assign(**{indicator: measure}), ignore=[value])
    group = numbered(labels.drop(columns=subtype))
    values = numerals.counts(table, value)
    tested = group.map(values[tests].groupby(group).max())
    keep = ~tests | ~labels.duplicated(keep=False)  # a week may have tests and no detections
    table = table.rows(keep).with_values(
        {"tested": tested[keep], "positive": values.mask(tests)[keep]}, behind=value
    )
    declared = {**table.declared, "cases": "positive", "positive": "positive"}
    return replace(table.without(filter(None, kinds)), declared=declared)


def _blanks_as_zeros(table: Table) -> Table:
    """A blank total is the sum of its parts, which may well be blank too."""

    def figures(header: str) -> pd.Series:
        return pd.to_numeric(table.cells[header].astype(object), errors="coerce")

    kinds = {header: kind for header in table.headers if (kind := subtype_of(header))}
    sums = {
        header: sum(figures(h).fillna(0) for h in kinds if kinds[h][0] == kind != kinds[h])
        for header, kind in kinds.items()
    }
    types = [figures(h).fillna(sums[h]) for h, kind in kinds.items() if len(kind) == 1]
    sums[table.declared["positive"]] = sum(types)
    processed, cells = figures(table.declared["tested"]) > 0, table.cells.copy()
    for header, total in sums.items():
        blank = processed & (cells[header] == "").astype(bool)
        filled = pd.Series(total, cells.index)[blank]
        cells.loc[blank, header] = [f"{count:.0f}" for count in filled]
        if blank.any() and header == table.declared["positive"]:
            table.note(f"a blank {shown(header)} beside processed specimens is taken as 0.")
    return replace(table, cells=cells)


def one_source(table: Table, keys: pd.DataFrame) -> Table:
    """Where a `week` of a `series` has several sources, the one that the declaration prefers."""
    source = table.export and table.export.source
    header = source and table.header_like(source[0])
    if not (source and header) or header in table.over:
        return table
    tested = numerals.counts(table, table.require("tested")) > 0
    sources = table.text(header)
    several = keys[tested].duplicated(keep=False).reindex(keys.index, fill_value=False)
    # One source for a whole series: a change of source would pass for a change in positivity.
    preferred = sources.map(folded) == folded(source[1])
    only = (several & preferred).groupby(keys["series"]).transform("any")
    if only.any():
        other = sources[only & ~preferred].mode()[0]
        table.note(
            f"only its {counted(int((only & preferred & tested).sum()), 'week')} of "
            f"{source[1].lower()} swabs are used; {flag('where', f'{header}={other}')} takes "
            "the others."
        )
    idle_twin = ~tested & keys.duplicated(keep=False)
    return table.rows((preferred | ~only) & ~idle_twin)
