"""What a column of figures holds. Every reader, and all advice, goes by this one answer."""

import re
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np
import pandas as pd

from flustan.tables import names
from flustan.tables.columns.numerals import if_numbers, is_fraction
from flustan.tables.table import Table

_UNNAMED = re.compile(r"column1|unnamed0|x1?|1|v1|index|rows?|rown(ame|umber)s?|rowid|obs|nr?o?|")
_COUNTED = names.keys("count, counts, number, n, cases, people, persons, anzahl")


@dataclass(frozen=True)
class Unit:
    """Rates are of the population, and shares of visits or tests. Estimates are counts that are
    not whole, as when scaled up from a sample. Of fractions, nothing more is known."""

    kind: Literal["counts", "estimates", "fractions", "rates", "shares", "row numbers"]
    per: float | None = None

    @property
    def adds(self) -> bool:
        return self.kind in ("counts", "estimates")

    @property
    def in_words(self) -> str:
        ratio = {1.0: "proportions", 100.0: "percentages"}.get(self.per or 0)
        return (ratio or f"rates per {self.per:,.0f}") if self.per else "counts"


def unit_of(table: Table, header: str) -> Unit:
    """By the agency, the header, a column of units, the other columns, or else the values."""
    if (export := table.export) and export.per and header == table.declared.get("cases"):
        return Unit("shares" if per_consultation(table).notna().any() else "rates", export.per)
    texts, units = table.sample(header), _units_of(table, header)
    sign = "%" * any(text.endswith("%") for text in texts)
    words = [*table.sources(header), *units, table.record.units.get(header, ""), sign]
    said = names.ratio_in(" ".join(words))
    if said and said[1]:
        return Unit(*said)
    if said and said[0] == "shares":
        return Unit("shares", 100 if if_numbers(table, header).max() > 1 else 1)
    whole = not any(map(is_fraction, texts))
    doubtful = said or not whole or re.search("inc|value|obs", header.lower())
    if doubtful and (found := _by_arithmetic(table, header)):
        return Unit("counts") if found.adds and whole else found
    if said or whole:
        return Unit("rates" if said else "row numbers" if numbers_rows(table, header) else "counts")
    return Unit("estimates" if _COUNTED.intersection(map(names.key, units)) else "fractions")


def per_consultation(table: Table) -> pd.Series:
    """By row: per how many consultations, where an agency's rate is not per person."""
    countries = table.cells.get(table.declared.get("country"), pd.Series())
    return countries.map(dict(table.export.per_consultation if table.export else {})).astype(float)


def numbers_rows(table: Table, header: str) -> bool:
    """As R and pandas do when they write a file. A selection of rows keeps its old numbers."""
    cells, unnamed = table.cells[header].iloc[:20_000], _UNNAMED.fullmatch(names.key(header))
    if not (header == table.headers[0] or unnamed) or not cells.str.fullmatch(r"\d{1,9}").all():
        return False
    counts_up = len(cells) > 5 and (cells.astype(int).diff().iloc[1:] == 1).all()
    first = unnamed and header == table.headers[0] and not names.is_any(header, "cases")
    return bool(counts_up or (first and cells.is_unique))


def _units_of(table: Table, header: str) -> list[str]:
    """The words of columns such as `unit` and `target`. They are of `value`, if there is one."""
    if header not in (table.matches("value") or [header]):
        return []
    columns = (table.cells[h] for h in table.headers if names.is_any(h, "measure"))
    return [cells.iloc[0] for cells in columns if cells.nunique() == 1]


def _by_arithmetic(table: Table, header: str) -> Unit | None:
    """If a count is a rate times the people or tests, each shows what the other is."""
    people = table.first("population") or table.first("covered") or table.first("tested")
    if people is None:
        return None
    ratio = Unit("shares" if people == table.first("tested") else "rates")
    own, sizes = if_numbers(table, header), if_numbers(table, people)
    for other in (h for h in table.headers[:50] if h not in (header, people)):
        for count, rate in permutations([own, if_numbers(table, other)]):
            powers = np.log10((rate * sizes / count).where(lambda per: per > 0).dropna())
            per = np.round(powers.median())
            if len(powers) > 2 and per >= 2 and ((powers - per).abs() < 0.02).mean() > 0.7:
                return Unit("estimates") if count is own else Unit(ratio.kind, float(10**per))
    return None
