"""The viruses to fit, and each one's swabs, from the tables that `read_kinds` gives.

A swab with a virus that is not fitted counts as other illness. One that was not subtyped stays with
its type, in the proportion that the fitted viruses have among that week's subtyped swabs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables.columns.viruses import VAGUE, identity_of, subtype_of, type_of
from flustan.tables.counts.weekly import Weekly
from flustan.tables.sentinel.subtypes import UNTYPED
from flustan.tables.texts import listed, shown

ALL = "all"
VAGUE_HEADERS = {"A": "A unsubtyped", "B": "B unknown"}
FEWEST, LEAST_SHARE = 15, 0.03  # of a series' positives, for a virus to have a curve
_OLD_H1, _PANDEMIC_H1 = "A(H1)", "A(H1N1)pdm09"
_NOT_KINDS = ("week", "age", "tested", "positive")


@dataclass(frozen=True, eq=False)
class Typing:
    swabs: Weekly
    mix: Weekly | None  # a second table, which then gives all the subtypes
    pool: str | None

    @property
    def subtyped(self) -> Weekly:
        return self.mix or self.swabs

    @property
    def typed(self) -> Weekly:
        return self.swabs if set(self.kinds(self.swabs)) - {UNTYPED} else self.subtyped

    def kinds(self, table: Weekly) -> list[str]:
        return [name for name in table.frame if name not in (*_NOT_KINDS, self.pool)]

    def series(self, table: Weekly) -> pd.Series:
        return table.frame[self.pool] if self.pool else pd.Series("", table.frame.index)

    def of_type(self, table: Weekly, letter: str, vague: bool = True) -> list[str]:
        own = [kind for kind in self.kinds(table) if type_of(kind) == letter]
        return [kind for kind in own if vague or kind not in VAGUE.values()]

    def source(self, virus: str) -> Weekly:
        return self.typed if is_a_type(virus) else self.subtyped

    def members(self, virus: str, among: Sequence[str]) -> list[str]:
        """The kinds that count as `virus`. H1 takes in the pandemic's, unless that is named too."""
        kind, table = identity_of(virus), self.source(virus)
        if is_a_type(virus):
            return self.of_type(table, kind)
        both = kind == _OLD_H1 and _PANDEMIC_H1 not in map(identity_of, among)
        return [each for each in self.kinds(table) if each in (kind, both and _PANDEMIC_H1)]

    def totals(self, table: Weekly, kinds: Sequence[str]) -> pd.Series:
        """By series."""
        return self._sums[table][list(kinds)].sum(axis=1)

    @cached_property
    def _sums(self) -> dict[Weekly, pd.DataFrame]:
        names = self.series(self.swabs).unique()
        return {
            each: each.frame[self.kinds(each)]
            .groupby(self.series(each))
            .sum()
            .reindex(names)
            .fillna(0)
            for each in (self.swabs, self.subtyped)
        }

    def shares(self, viruses: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By series and virus: the swabs known to hold it, and its share of the positives."""
        counts, shares = {}, {}
        typed = self.totals(self.typed, [k for k in self.kinds(self.typed) if k != UNTYPED])
        for virus in viruses:
            letter = type_of(identity_of(virus))
            counts[virus] = self.totals(self.source(virus), self.members(virus, viruses))
            shares[virus] = self.totals(self.typed, self.of_type(self.typed, letter)) / typed
            if not is_a_type(virus):
                known = self.of_type(self.subtyped, letter, vague=False)
                shares[virus] *= counts[virus] / self.totals(self.subtyped, known)
        return pd.DataFrame(counts), pd.DataFrame(shares).fillna(0)

    def enough(self, viruses: Sequence[str]) -> pd.DataFrame:
        """By series and virus. A series' commonest virus always has enough."""
        counts, shares = self.shares(viruses)
        commonest = shares.eq(shares.max(axis=1), axis=0) & (counts > 0)
        return ((counts >= FEWEST) & (shares >= LEAST_SHARE)) | commonest


def is_a_type(virus: str) -> bool:
    return type_of(identity_of(virus)) == identity_of(virus)


def counts_as(virus: str, named: Sequence[str] | None) -> bool:
    """Whether it is among the positives of a fit of the one `named`, or of any influenza."""
    return not named or identity_of(named[0]) in (identity_of(virus), type_of(identity_of(virus)))


def every_virus(typing: Typing) -> list[str]:
    """Those with enough positives: the subtypes of A if enough swabs were subtyped, and B."""

    def usable(viruses: list[str], fewest: int) -> list[str]:
        often = typing.enough(viruses) & (typing.shares(viruses)[0] >= fewest)
        return [virus for virus in viruses if often[virus].any()]

    subtypes = usable(["H1N1", "H1N1pdm09", "H3N2"], FEWEST)
    if not {"H1N1", "H1N1pdm09"} <= set(subtypes):
        subtypes = usable(["H1N1", "H3N2"], FEWEST)
    return usable([*(subtypes or ["A"]), "B"], 1)


def chosen(typing: Typing, named: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """Whether each virus is fitted in each series, and the notes that say so."""
    name, everything = typing.subtyped.name, [name.lower() for name in named] == [ALL]
    viruses = every_virus(typing) if everything else list(named)
    if not viruses:
        raise InputError(
            f"{name} has no positive swabs by type or subtype, so --subtype all finds nothing. "
            "Give columns such as H1N1, H3N2 and B, there or in a table --subtypes, or leave the "
            "flag out."
        )
    _refuse_overlap(typing, viruses)
    counts, shares = typing.shares(viruses)
    fitted = typing.enough(viruses) if everything else counts > 0
    if len(viruses) == 1:
        return fitted | True, _notes(fitted | True, shares)
    for virus in fitted.columns[~fitted.any()]:
        raise InputError(
            f"{name} has no swab positive for --subtype {shown(virus)} in the chosen weeks. Leave "
            "it out, or give --subtype all."
        )
    for series in fitted.index[~fitted.any(axis=1)]:
        raise InputError(
            f"{name} has no swab positive for {listed(viruses)} in {typing.pool} {shown(series)}. "
            "Leave that series out, or give --subtype all."
        )
    return fitted, _notes(fitted, shares)


def _refuse_overlap(typing: Typing, viruses: Sequence[str]) -> None:
    for place, virus in enumerate(viruses):
        kind = identity_of(virus)
        if not typing.members(virus, viruses) or kind in VAGUE.values():
            kinds = {*typing.kinds(typing.typed), *typing.kinds(typing.subtyped)} - {UNTYPED}
            offered = sorted({k for each in kinds for k in (each, type_of(each)) if "," not in k})
            fix = f"Choose from {listed(offered)}." if offered else "It has no columns by subtype."
            second = " A second table, --subtypes, may give the mix." * (typing.mix is None)
            raise InputError(
                f"{typing.source(virus).name} has no counts for --subtype {shown(virus)}. "
                f"{fix}{second}"
            )
        for other in viruses[:place]:
            if kind in (own := identity_of(other), type_of(own)) or own == type_of(kind):
                raise InputError(
                    f"--subtype {shown(other)} and {shown(virus)} count the same swabs. Keep one."
                )


def _notes(fitted: pd.DataFrame, shares: pd.DataFrame) -> list[str]:
    """Shares, not counts: only some swabs are subtyped, so counts would make B look too common."""
    notes = []
    for series, row in fitted.iterrows():
        own = [f"{virus} ({shares.at[series, virus]:.1%})" for virus in row.index[row]]
        left = 1 - shares.loc[series][row].sum()
        notes.append(
            f"{f'{series}: the' if series else 'The'} viruses fitted, with their shares of the "
            f"positives, are {', '.join(own)}."
            + f" Others make {left:.1%}, and count as other illness."
            * bool(left > 0.0005)
        )
    return notes


def tidy(typing: Typing, fitted: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`positive` counts the fitted viruses. Each has a column, empty in a series that lacks it."""
    viruses, tables = list(fitted), {"swabs": typing.swabs, "subtypes": typing.mix}
    columns: dict[Weekly, dict[str, pd.Series]] = {each: {} for each in tables.values() if each}
    for virus in viruses:
        table = typing.source(virus)
        count = table.frame[typing.members(virus, viruses)].sum(axis=1, skipna=False)
        columns[table][virus] = count.where(typing.series(table).map(fitted[virus]))
    typed, of_types = typing.typed, {}
    for letter in dict.fromkeys(type_of(identity_of(v)) for v in viruses if not is_a_type(v)):
        own = [v for v in viruses if type_of(identity_of(v)) == letter]
        known = typing.subtyped.frame[typing.of_type(typing.subtyped, letter, vague=False)]
        vague = [
            k
            for k in typing.of_type(typed, letter)
            if k not in known or typed is not typing.subtyped
        ]
        share = _share(typing, typed, typing.subtyped, _sum(columns[typing.subtyped], own), known)
        of_types[VAGUE_HEADERS[letter]] = (typed.frame[vague].sum(axis=1) * share).round()
    columns[typed] |= {name: count for name, count in of_types.items() if count.any()}

    swabs, positive = typing.swabs.frame, _sum(columns[typed], list(columns[typed]))
    if UNTYPED in swabs:
        known = typed.frame[[kind for kind in typing.kinds(typed) if kind != UNTYPED]]
        share = _share(typing, typing.swabs, typed, positive, known)
        untyped = (swabs[UNTYPED].fillna(0) * share * any(map(subtype_of, viruses))).round()
        positive = untyped + (positive if typed is typing.swabs else 0)
    columns[typing.swabs] = {"tested": swabs["tested"], "positive": positive} | columns[
        typing.swabs
    ]
    keys = [*filter(None, [typing.pool]), "week", "age"]
    return {
        role: table.frame[keys].assign(**columns[table])
        for role, table in tables.items()
        if table and columns[table]
    }


def _sum(columns: Mapping[str, pd.Series], names: Sequence[str]) -> pd.Series:
    return pd.DataFrame({name: columns[name] for name in names}).sum(axis=1)


def _share(
    typing: Typing, table: Weekly, source: Weekly, part: pd.Series, whole: pd.DataFrame
) -> np.ndarray:
    """For each row of `table`: `part` of `whole` in `source`, in the nearest week with any."""
    counts = pd.DataFrame({"part": part, "whole": whole.sum(axis=1)})
    weekly = counts.groupby([typing.series(source), source.frame["week"]]).sum()
    known = (weekly["part"] / weekly["whole"]).dropna()
    shares, series = np.zeros(len(table.frame)), typing.series(table)
    for name, own in known.groupby(level=0):
        rows = (series == name).to_numpy()
        shares[rows] = own.droplevel(0).reindex(table.frame["week"][rows], method="nearest")
    return shares
