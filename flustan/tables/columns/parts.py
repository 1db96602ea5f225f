"""Among the rows that `--sum-over` names, tell the parts from their totals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flustan.tables.columns import viruses
from flustan.tables.columns.ages import refuse_overlap_within
from flustan.tables.columns.countries import country_key, is_country
from flustan.tables.columns.totals import total_rows
from flustan.tables.table import Table
from flustan.tables.texts import flag, listed, one_spelling, same_code, shown

MOSTLY = 0.9  # of the dates
NEAR = 0.05
_NO_CHANCE = 50  # cases, above which one date's equality shows a total


def kind_of(table: Table, header: str) -> str:
    """`subtype`, `age`, or `place` for anything else."""
    if table.meant("subtype") == header or any(map(viruses.is_named, table.sample(header))):
        return "subtype"
    return "age" if table.meant("age") == header else "place"


def labels_of(table: Table, header: str) -> pd.Series:
    labels = table.text(header)
    if kind_of(table, header) != "subtype":
        return one_spelling(labels, same_code)
    labels = labels.replace(dict(table.export.subtypes)) if table.export else labels
    return one_spelling(labels, viruses.identity_of)


@dataclass(frozen=True, eq=False)
class Parts:
    table: Table
    header: str
    labels: pd.Series
    groups: pd.Series  # rows to be added together share a number
    counts: pd.Series  # named by its header

    def roles(self) -> tuple[pd.Series, pd.Series]:
        """Which rows are totals, and which are parts. A subtype beside its type is neither."""
        table, kind = self.table, kind_of(self.table, self.header)
        is_total = total_rows(table, self.header)
        if kind == "subtype":
            is_total |= self.labels.map(viruses.is_any_influenza)
        is_total &= not is_total.all()
        is_part = ~is_total
        if kind == "subtype":
            is_part &= ~self.labels.isin(self._not_to_add(list(self.labels[is_part].unique())))
        elif kind == "age":
            refuse_overlap_within(table.rows(is_part), self.header, self.groups[is_part])
        if not is_total.any():
            is_total = self.labels.isin(self._evident_totals(is_part))
        if is_total.any():
            named = listed(self.labels[is_total].unique())
            table.note(f"{named} in column {shown(self.header)} is a total, and is not added.")
        return is_total, is_part & ~is_total

    def _not_to_add(self, labels: list[str]) -> list[str]:
        kinds = {label: kind for label in labels if (kind := viruses.subtype_of(label))}
        within = [label for label, k in kinds.items() if k != k[0] and k[0] in kinds.values()]
        for label in (label for label in kinds if kinds[label] in viruses.VAGUE):
            own = self.labels.isin([each for each in within if kinds[each][0] == kinds[label]])
            subtypes = self.groups.map(self.counts[own].groupby(self.groups).sum())
            self.table.refuse_any(
                (self.labels == label) & (self.counts < subtypes),
                str(self.counts.name),
                f"is fewer than its subtypes, so it is not their total. If {shown(label)} counts "
                f"those not subtyped, write it as '{kinds[label]} unknown'.",
            )
        if within:
            self.table.note(f"{listed(within)} are counted in their types, and not added again.")
        others = [label for label in labels if kinds and viruses.is_another(label)]
        if others:
            self.table.note(f"{listed(others)} are not influenza, and are left out of the sum.")
        return [*within, *others]

    def _evident_totals(self, is_part: pd.Series) -> list[str]:
        """Those that no word marks: whatever equals the rest, or a country among its regions."""
        labels, counts = self.labels[is_part], self.counts[is_part]
        by_group = counts.groupby(self.groups)
        whole, others = by_group.transform("sum"), by_group.transform("count") - 1
        ratios = (counts / (whole - counts))[(whole > 0) & (others > 0)].dropna()
        large = (ratios >= 1 - NEAR).groupby(labels).mean() >= MOSTLY
        found = []
        for label in large.index[large]:
            rest = [each for each in labels.unique()[:60] if each != label]
            ratio = ratios[((labels == label) & (others > 1))[ratios.index]]
            telling = len(ratio) > 2 or counts[ratio.index].sum() > _NO_CHANCE
            nation = is_country(label) and np.mean([bool(country_key(r)) for r in rest]) < MOSTLY
            if nation or (telling and (ratio == 1).mean() >= MOSTLY):
                found.append(label)
            elif len(ratio) > 3 and (ratio <= 1 + NEAR).mean() >= MOSTLY:
                self._doubt(label)
        return found

    def _doubt(self, label: str) -> None:
        self.table.doubt(
            "part_seems_total",
            f"{self.table.name}: {shown(label)} is added to the others in column "
            f"{shown(self.header)}, but is always close to their sum. If it is their total, "
            "every case is counted twice.",
            f"If so, give {flag('where', f'{self.header}={label}')} in place of --sum-over.",
        )
