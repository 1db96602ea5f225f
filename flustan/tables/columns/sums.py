"""`--sum-over`: add up rows, but no total among them, no repeated denominator, and no rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import numerals
from flustan.tables.columns.ages import is_unknown
from flustan.tables.columns.parts import MOSTLY, NEAR, Parts, kind_of, labels_of
from flustan.tables.columns.repeats import numbered, refuse_repeats
from flustan.tables.columns.totals import total_rows
from flustan.tables.columns.units import unit_of
from flustan.tables.table import PLACES, Table
from flustan.tables.texts import counted, flag, listed, shown

# Viruses come first, so that the number tested is taken once before it is added over places.
_ORDER = ("subtype", "age", "place")


@dataclass(frozen=True)
class Measures:
    """A table's columns of figures, by header."""

    counts: Sequence[str]  # the main one first
    bases: Sequence[str] = ()  # denominators, which may be repeated on each row
    doctors: str | None = None  # one of those, which a count may exceed
    rates: bool = False
    sampled: bool = False  # each row is a sample of its own, however alike their sizes

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys([*self.counts, *self.bases]))

    def are_rates(self, table: Table) -> bool:
        return self.rates or not unit_of(table, self.counts[0]).adds


def summed(
    table: Table, times: Mapping[str, pd.Series], series: Mapping[str, pd.Series], of: Measures
) -> Table:
    """One row for each of `times` in each of `series`, which are parsed columns by header.

    It is the first of the rows that were added, without the columns in which they differed.
    """
    if not table.over:
        return table
    keys, rates = pd.DataFrame({**times, **series}, table.cells.index), of.are_rates(table)
    order = sorted(table.over, key=lambda header: _ORDER.index(kind_of(table, header)))
    if rates and kind_of(table, order[-1]) != "subtype":  # viruses share their denominator
        raise _rates_do_not_add(table, order[-1], of.counts[0])
    labels = pd.DataFrame({header: labels_of(table, header) for header in order})
    every = pd.concat([keys.drop(columns=order, errors="ignore"), labels], axis=1)
    refuse_repeats(table, every, ignore=of.headers, adds=not rates)
    parse = numerals.numbers if rates else numerals.counts
    values = pd.DataFrame(
        {header: numerals.numbers(table, header, low=0, people=True) for header in of.bases}
        | {header: parse(table, header) for header in of.counts}
    )
    for header in order:
        every = every.drop(columns=header).loc[values.index]
        own = table.rows(table.cells.index.isin(values.index))
        parts = Parts(
            own, header, labels[header][values.index], numbered(every), values[of.counts[0]]
        )
        values = _added(parts, values, of, numbered(every.drop(columns=list(times))))
    varying = table.cells.groupby(numbered(keys).to_numpy()).nunique().max() > 1
    aliases = [alias for header in order for alias in table.aliases(header)]
    dropped = {*varying.index[varying], *aliases} - {*keys, *of.headers}
    table = table.rows(table.cells.index.isin(values.index)).without(dropped)
    return table.with_values(dict(values.loc[table.cells.index].items()))


def _rates_do_not_add(table: Table, over: str, header: str) -> InputError:
    totals = table.cells[over][total_rows(table, over)].tolist()
    whole = "".join(f", or take the total: {flag('where', f'{over}={t}')}" for t in totals[:1])
    return InputError(
        f"{table.name}: column {shown(table.sources(header)[0])} holds rates, which do not add, so "
        f"they cannot be summed over {shown(over)}. Leave out --sum-over, and give counts{whole}."
    )


def _added(parts: Parts, values: pd.DataFrame, of: Measures, series: pd.Series) -> pd.DataFrame:
    """Each group's sums, under the index of its first row."""
    table, groups, main = parts.table, parts.groups, of.counts[0]
    is_total, is_part = parts.roles()
    once = [base for base in of.bases if _is_repeated(parts, values[base], of, is_part, is_total)]
    adding = [base for base in of.bases if base not in once]
    # Beside a denominator of its own, a part that did not report just leaves the sample.
    present = is_part & values[[main, *adding] * bool(adding)].notna().all(axis=1)
    own, every = values[present].groupby(groups[present]), pd.Index(groups.unique())
    sums = own.sum(min_count=1)
    if not table.export:  # agencies leave a subtype blank where they found none
        sums = sums.where(own.count().eq(own.size(), axis=0))
    sums = sums.assign(**{base: own[base].max() for base in once}).reindex(every)
    if not adding:
        sums.loc[_incomplete(parts, series, is_part).reindex(every), of.counts] = np.nan
    totals = values[is_total].groupby(groups[is_total]).first().reindex(every)
    _compare(parts, sums[main], totals[main])

    # Notes go into the run folder, and other labels may be doctors' or patients' names.
    own_labels = parts.labels[is_part].unique()
    impersonal = kind_of(table, parts.header) != "place" or names.is_any(parts.header, *PLACES)
    labels = listed(own_labels, 8) if impersonal else counted(len(own_labels), "value")
    table.note(f"the rows for {labels} in column {shown(parts.header)} are added up.")
    if once:
        table.note(f"{listed(once)} is repeated on those rows, and is taken once.")
    if (standing := sums[main].isna() & totals[main].notna()).any():
        table.note(f"the total stands in for {counted(standing.sum(), 'sum')} lacking a part.")
        sums.loc[standing] = totals[standing]
    if lacking := int(sums[main].isna().sum()):
        table.note(f"{counted(lacking, 'sum')} lacking a part taken as unobserved.")
    return sums.set_axis(groups.drop_duplicates().index)


def _is_repeated(
    parts: Parts, sizes: pd.Series, of: Measures, is_part: pd.Series, is_total: pd.Series
) -> bool:
    kind, doctors = kind_of(parts.table, parts.header), sizes.name == of.doctors
    if kind == "subtype" or (kind == "age" and doctors):
        return True
    own = sizes[is_part].groupby(parts.groups[is_part])
    alike = (own.nunique() <= 1)[own.count() > 1]
    if of.sampled or alike.empty or alike.mean() < MOSTLY or sizes.max() == 1:
        return False
    if sizes[is_total].notna().any():
        return bool((sizes[is_total] == parts.groups[is_total].map(own.max())).mean() > 0.5)
    counts = parts.counts[is_part].groupby(parts.groups[is_part]).sum()
    return doctors or bool((counts <= own.max().fillna(np.inf)).all())


def _incomplete(parts: Parts, series: pd.Series, is_part: pd.Series) -> pd.Series:
    """By group: whether a part's count is empty, or has no row and may not have been 0."""
    table, groups, labels = parts.table, parts.groups, parts.labels

    def lacking(among: pd.Series) -> pd.Series:
        expected = series.map(labels[among].groupby(series).nunique()).groupby(groups).max()
        return among.groupby(groups).sum() < expected

    empty = (parts.counts.isna() & is_part).groupby(groups).any() | ~is_part.groupby(groups).any()
    named = is_part & ~labels.map(is_unknown)  # cases of unknown age have a row only if any occur
    if not (absent := lacking(named) & ~empty).any():
        return empty
    if table.has("as_of"):
        raise InputError(
            f"{table.name} has versions that lack some of the rows to be added, so --sum-over "
            "cannot sum them. Give every row in each version."
        )
    table.heed("absent")
    running = names.is_running_total(str(parts.counts.name))
    if table.reading.absent or table.reading.cumulative or running:
        return empty | (absent & (table.reading.absent != "zero"))
    dates = groups.groupby(series).transform("nunique")
    usual = named & (2 * groups.groupby([series, labels]).transform("size") > dates)
    unobserved = lacking(usual) & absent & (parts.counts[is_part].min() != 1)
    table.doubt(
        "parts_absent",
        f"{table.name}: in {counted(int(absent.sum()), 'sum')} over {shown(parts.header)}, some "
        f"parts have no row. {unobserved.sum() or 'None'} of those are taken as unobserved. A part "
        "is taken as 0 if it seldom has a row, or if the table has counts of 1 but none of 0.",
        "Say which it is: add --absent zero, or --absent unobserved.",
    )
    return empty | unobserved


def _compare(parts: Parts, sums: pd.Series, totals: pd.Series) -> None:
    both = sums.notna() & totals.notna()
    ratio = sums[both].sum() / totals[both].sum() if totals[both].sum() else 1
    message = f"the parts in column {shown(parts.header)} add to {ratio:.0%} of their total."
    if ratio > 1 + NEAR:
        parts.table.doubt(
            "parts_exceed_total",
            f"{parts.table.name}: {message} Some of them may hold others.",
            "Remove those rows, or take the total with --where in place of --sum-over.",
        )
    elif abs(ratio - 1) >= 0.01:
        parts.table.note(message)
