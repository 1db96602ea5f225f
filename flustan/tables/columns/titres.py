"""Antibody titres, as levels of a doubling series: log2(titre / 5), so `<10` is 0 and 40 is 3.

A reading is a range of levels: `<20` is 0 to 1, and `>=640` is 7 to infinity.
"""

import math
import re

import pandas as pd

from flustan.tables.columns.dates import mangled_pairs
from flustan.tables.columns.logarithms import as_dilutions
from flustan.tables.table import Distinct, Table
from flustan.tables.texts import flag, shown

_DILUTIONS = {10 * 2**step for step in range(15)}
_EIGHTS = {8 * 2**step for step in range(15)}
_UNDETECTED = re.compile(r"neg(\.|ative?)?|undetect(able|ed)|not detected|non-?reactive|< ?lo[dq]")
_BOUND = re.compile(r"(<=|=<|>=|=>|<|>|)\s*(.+?)\s*(\+|)")
_CODE = re.compile(r"9[6-9]|77|88|(\d)\1\1+|99+\d")

_Reading = tuple[str, float, float]  # sign; reciprocal dilution; the upper one, if it is a range


def titres(table: Table, header: str) -> pd.DataFrame:
    """Columns `low` and `high`, the levels that each reading allows, and `label`, its tidy form.

    All three are NaN where there is no titre. Means of replicates fall to the dilution below.
    """
    column = table.distinct(header)
    found = {text: (sign, value, value) for text, (sign, value) in as_dilutions(column).items()}
    for text in (text for text in column.present if text not in found):
        try:
            found[text] = _reading(text)
        except ValueError as error:
            fix = f"If it stands for no titre, give {flag('missing', text)}."
            raise column.refuse(text, f"{error} {fix}") from None
    scale = _scale(column, found)
    levels = {text: _levels(sign, a * scale, b * scale) for text, (sign, a, b) in found.items()}
    for text, (sign, value, _) in found.items():
        if not sign and value > 5 and round(value * scale) not in _DILUTIONS:
            table.note(
                f"titres between dilutions in column {shown(header)} fall to the one below: "
                f"{shown(text)} to {label(*levels[text])}."
            )
            break
    return pd.DataFrame(
        {
            "low": column.parse(lambda text: levels[text][0], float),
            "high": column.parse(lambda text: levels[text][1], float),
            "label": column.parse(lambda text: label(*levels[text]), object),
        }
    )


def label(low: float, high: float) -> str:
    """The spelling of a range of levels in a tidy table."""
    if high == math.inf:
        return f">={5 * 2 ** int(low)}"
    if low == 0:
        return f"<{10 * 2 ** int(high)}"
    return f"{5 * 2 ** int(low)}" + (f" to {5 * 2 ** int(high)}" if high > low else "")


def level_of(titre: float) -> int:
    """The level of the dilution at or below `titre`. A computed 39.99 counts as 40."""
    return max(0, math.floor(math.log2(max(titre, 1) / 5) + 1e-3))


def _reading(text: str) -> _Reading:
    text = text[:80].lower().replace("≤", "<=").replace("≥", ">=")
    if _UNDETECTED.fullmatch(text):
        return "", 0, 0
    if span := re.fullmatch(r"(\d+) ?(?:-|–|to) ?(\d+)", text, re.ASCII):
        low, high = int(span[1]), int(span[2])
        if low < high and {low, high} <= _DILUTIONS:
            return "", low, high
    found = _BOUND.fullmatch(re.sub(r"^1 ?[:/] ?(?=[<>])", "", text))
    if found is None:
        raise ValueError("is not a titre.")
    value = _dilution(found[2])
    if (value > 20480 and value not in _DILUTIONS | _EIGHTS) or (
        value == int(value) and _CODE.fullmatch(str(int(value)))
    ):
        raise ValueError("is not a dilution, and looks like a code.")
    sign = ">=" if found[3] else {"=<": "<=", "=>": ">="}.get(found[1], found[1])
    return sign, value, value


def _dilution(text: str) -> float:
    # A spreadsheet takes 1:20 for twenty past one, and 1:80 for twenty past two.
    if clock := re.fullmatch(r"(\d{1,4}):(\d\d)(?::00)? ?([ap]m)?", text, re.ASCII):
        hours = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        minutes = 60 * hours + int(clock[2]) - 60
        if hours == 1 or minutes in _DILUTIONS | _EIGHTS:
            return minutes
    found = re.fullmatch(
        r"(1 ?(?:[:/]|in) ?)?(?:([1-9]\d{0,2}[,.' ]\d{3})|(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?))",
        text,
        re.ASCII,
    )
    if found is None or (found[3] and found[3].isdigit() and len(found[3]) == 5 and not found[1]):
        dated = {b for a, b in mangled_pairs(text) if a == 1 and b in _DILUTIONS}  # 1/40 as Jan-40
        if len(dated) == 1 and not (found and int(found[3]) in _DILUTIONS):
            return dated.pop()
    if found is None:
        raise ValueError("is not a titre. Write it like 40, 1:40, <10 or >=1280.")
    if found[2]:  # only a point or a comma may be a decimal mark
        grouped = int(re.sub(r"\D", "", found[2]))
        if grouped in _DILUTIONS | _EIGHTS or not re.search("[.,]", found[2]):
            return grouped
    value = float((found[2] or found[3]).replace(",", "."))
    if value % 1 and not found[1]:
        for meant in (1 / value, value * 1440 - 60):  # 1/40 worked out; 1:40 as part of a day
            if round(meant) in _DILUTIONS and abs(meant - round(meant)) < 0.01 and value < 5:
                return round(meant)
        if value < 2:
            raise ValueError("is not a titre. Write it like 40, 1:40, <10 or >=1280.")
    return value


def _scale(column: Distinct, found: dict[str, _Reading]) -> float:
    """1.25 for a series that starts at 1:8, whose rises would shrink if 8 fell to `<10`."""
    values = {value for _, value, _ in found.values()}
    eights, tens = (len(values & series) for series in (_EIGHTS, _DILUTIONS))
    if not eights or tens:
        return 1
    column.table.note(
        f"titres in column {shown(column.header)} double from 1:8. Each is taken as its "
        "neighbour in the series from 1:10, so 32 counts as 40."
    )
    return 1.25


def _levels(sign: str, value: float, upper: float) -> tuple[float, float]:
    level = level_of(value)
    if sign == "<":
        return 0, level_of(value * 0.99)
    if sign == "<=":
        return 0, level
    if sign:
        return level + (sign == ">" and round(value) in {5, *_DILUTIONS}), math.inf
    return level, level_of(upper)
