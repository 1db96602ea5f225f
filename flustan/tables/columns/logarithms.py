"""Titres that are written as logarithms to base 2."""

import math
import re

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.table import Distinct
from flustan.tables.texts import shown

_NUMBER = re.compile(r"(<=?|>=?|)\s*(-?\d+(?:[.,]\d+)?)", re.ASCII)
_NO_TITRES = (-1, 1, 2, 3, 6, 7, 9)
_HIGHEST = 16
_UNDETECTABLE = 5.0


def as_dilutions(column: Distinct) -> dict[str, tuple[str, float]]:
    """The sign and titre of each figure, if they are logarithms. Otherwise nothing."""
    found = (_NUMBER.fullmatch(text) for text in column.present)
    figures = {each[0]: (each[1], float(each[2].replace(",", "."))) for each in found if each}
    header = next(iter(column.table.sources(column.header)), column.header)  # the file's own
    values = {text: value for text, (_, value) in figures.items()}
    if not values or (zero := _zero(column, header, values)) is None:
        return {}
    column.table.note(
        f"column {shown(header)} is read as log2(titre / {zero:g}), so "
        f"{math.log2(40 / zero):.3g} is a titre of 40."
    )
    return {text: (sign, _rounded(zero * 2**value)) for text, (sign, value) in figures.items()}


def is_headed_log(header: str) -> bool:
    return bool(re.search("(?<!sero)(?<!immuno)log", names.key(header)))


def _rounded(titre: float) -> float:
    """5.3 stands for 40, though it makes 39.4."""
    nearest = 5 * 2.0 ** round(math.log2(titre / 5))
    return nearest if abs(titre / nearest - 1) < 0.03 else round(titre, 6)


def _zero(column: Distinct, header: str, values: dict[str, float]) -> float | None:
    """The titre that 0 stands for."""
    table, top = column.table, max(values, key=values.__getitem__)
    if max(map(abs, values.values())) > _HIGHEST:
        if table.reading.log2_zero and any(2 < value < 5 for value in values.values()):
            raise column.refuse(top, "is too high for a logarithm. If it is a code, use --missing.")
        return None
    if table.reading.log2_zero:
        table.heed("log2_zero")
        return table.reading.log2_zero
    if table.export and table.export.log2_zero:
        return table.export.log2_zero
    headed = is_headed_log(header)
    if stated := headed and re.search(r"/\s*(5|10)\b", header):
        return float(stated[1])
    exact = [_rounded(2**value) / 5 for value in values.values() if value > 0]
    if any(v % 1 for v in values.values()) and all(math.log2(each) % 1 == 0 for each in exact):
        return 1
    if headed and re.search(r"log\W?(10|e\b)", header.lower()):
        raise InputError(
            f"{table.name}: column {shown(header)} holds logarithms that are not to base 2. Give "
            "each titre as its dilution: 10, 20, 40 and so on."
        )
    lowest = min(values.values())
    if headed:
        zero = 10.0 if lowest == -1 else _UNDETECTABLE
        table.doubt(
            "titre_scale_assumed",
            f"{table.name} has logarithms of titres, and does not say of what. They are taken as "
            f"log2(titre / {zero:g}). On another scale, each titre is a dilution or more out.",
            f"Say which titre 0 stands for: add --log2-zero {zero:g} if that is right.",
        )
        return zero
    mixed = (4, 8) if 5 in values.values() else ()  # 4 and 8 are of another series than 5
    if telling := [text for text, value in values.items() if value in (*_NO_TITRES, *mixed)]:
        raise column.refuse(
            telling[0],
            "and the rest of its column look like logarithms or codes, not titres. If they are "
            "logarithms to base 2, say which titre 0 stands for, as in "
            + (
                "--log2-zero 10 where -1 is undetectable."
                if lowest == -1
                else "--log2-zero 5 where 0 is undetectable and 1 is 10."
            ),
        )
    return None
