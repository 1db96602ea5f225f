"""Columns of numbers, or of yes and no. The decimal mark is judged for a whole column."""

import math
import re
from contextlib import suppress

import pandas as pd

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.table import Distinct, Table
from flustan.tables.texts import flag, folded, shown


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = [rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+" for mark in (thousands, " ", "['’]")]
    lakhs = rf"[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    whole = "|".join([*groups, lakhs, r"\d+"])
    return re.compile(
        rf"[-+−]?(?:(?:{whole})(?:{decimal}\d*)?|(?:\d*{decimal})?\d+(?:[eE][-+]?\d{{1,3}})?)"
    )


_SPELLINGS = {".": _spelling(r"\.", ","), ",": _spelling(",", r"\.")}
_MARKS = {"point": ".", "comma": ","}
_MAX_COUNT = 1e12
_JUDGED = 5000
_YES = ("1", "1.0", "yes", "y", "true", "t", "positive", "pos", "+", "detected", "ja", "oui", "si")
_NO = ("0", "0.0", "no", "n", "false", "f", "negative", "neg", "not detected", "nein", "non")
IF_RATES = "Round estimated counts. If these are rates, set --per."


def numbers(
    table: Table,
    header: str,
    *,
    required: bool = False,
    low: float = -math.inf,
    high: float = math.inf,
    people: bool = False,
) -> pd.Series:
    """Floats from `low` to `high`, or NaN. For `people`, 1,234 is more likely a whole number."""
    values = _parse(table.distinct(header, without=r"\s*%$"), required, whole=people)
    below = "is negative" if low == 0 else f"is below {low:g}"
    table.refuse_any(values < low, header, f"{below}. Correct it, or name it with --missing.")
    table.refuse_any(values > high, header, f"is above {high:g}. Correct it.")
    return values


def counts(table: Table, header: str, *, required: bool = False, hint: str = "") -> pd.Series:
    """Whole numbers from 0 as floats, and NaN where there is no value. `hint` is for fractions."""
    if said := names.ratio_in(" ".join(table.sources(header))):
        raise InputError(f"{table.name}: column {shown(header)} holds {said[0]}. Give the counts.")
    values = _parse(table.distinct(header), required, whole=True)
    table.refuse_any(
        values < 0,
        header,
        "is negative, which a count cannot be. Correct it, or name it with --missing.",
    )
    table.refuse_any(values > _MAX_COUNT, header, "is too large for a count. Correct it.")
    fractional = (values - values.round()).abs() > 1e-9  # a formula's rounding error passes
    if table.cells[header][fractional].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}").any():
        hint += " If the point marks thousands, give --decimal comma."
    table.refuse_any(
        fractional, header, f"is not a whole number, as a count must be. {hint}".strip()
    )
    return values.round()


def ordinals(table: Table, header: str, *, required: bool = False) -> pd.Series:
    """Numbers of days, weeks or years. `--missing 99` is not meant for day 99, and is ignored."""
    values = _parse(table.distinct(header, coded=False), required, whole=True)
    table.refuse_any(values % 1 > 0, header, "is not a whole number. Correct it.")
    table.refuse_any(values.abs() > 999_999, header, "is too large to number a day or a week.")
    return values


def answers(table: Table, header: str, hint: str = "") -> pd.Series:
    """1, 0, or NaN where there is none."""

    def answer(text: str) -> int:
        if folded(text) not in (*_YES, *_NO):
            raise ValueError(
                f"is not yes or no, as it must be where each row is one person. Correct it{hint}."
            )
        return folded(text) in _YES

    return table.distinct(header).parse(answer, float, required=False)


def if_numbers(table: Table, header: str, most: int = 500) -> pd.Series:
    """Of about so many rows of a column that is only consulted. Empty if any is not a number."""
    with suppress(InputError):
        return numbers(table.aside(most), header, people=names.is_any(header, "covered"))
    return pd.Series(dtype=float)


def is_number(text: str) -> bool:
    text = text.removesuffix("%").rstrip()
    return len(text) < 40 and any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())


def is_fraction(text: str) -> bool:
    """Whether a number surely has one: 1,234 may not."""
    if re.fullmatch(r"\d+(\.\d+)?[eE][-+]?\d{1,2}", text, re.ASCII):
        return abs(float(text) - round(float(text))) > 1e-9
    return is_number(text) and bool(re.search(r"[.,](?!\d{3}(\D|$))0*[1-9]|^0[.,]0*[1-9]", text))


def _parse(column: Distinct, required: bool, whole: bool) -> pd.Series:
    mark = _decimal_mark(column, whole)
    plain = str.maketrans({**dict.fromkeys(".,'’ "), mark: ".", "−": "-"})

    def number(text: str) -> float:
        if len(text) < 40 and _SPELLINGS[mark].fullmatch(text):
            if math.isfinite(value := float(text.translate(plain))):
                return value + 0.0  # no negative zero
        elif is_number(text):
            raise ValueError(
                f"does not fit the column's decimal mark, {mark!r}. "
                "Write all its numbers one way, or set --decimal."
            )
        raise ValueError(
            f"is not a number. Correct it, or if it stands for no value, give "
            f"{flag('missing', text)}."
        )

    return column.parse(number, float, required)


def _telling_marks(texts: list[str]) -> list[str]:
    """The decimal mark of each value that can be read only one way."""
    marked = [text for text in texts if ("." in text or "," in text) and len(text) < 40]
    fits = (
        [mark for mark in ".," if _SPELLINGS[mark].fullmatch(text)] for text in marked[:_JUDGED]
    )
    return [marks[0] for marks in fits if len(marks) == 1]


def _decimal_mark(column: Distinct, whole: bool) -> str:
    table, texts = column.table, column.present
    doubtful = [text for text in texts if "." in text or "," in text]
    telling = _telling_marks(doubtful)
    asked = _MARKS.get(table.reading.decimal or "")
    # The flag may be meant for another table, but a slip or two does not overturn it.
    if telling:
        against = len(telling) - telling.count(asked or "")
        slips = against <= min(len(doubtful), _JUDGED) / 4
        return asked if asked and slips else max(".,", key=telling.count)
    doubtful = [text for text in doubtful if is_number(text)]
    if not doubtful:
        return "."
    # What is left is like 1,234 or 1.234.
    seen = "." if "." in doubtful[0] else ","
    if seen == "." and not table.separator and not (whole and asked):
        return "."  # a cell that had the type of a number
    mark = asked or _usual_mark(column, seen, whole)
    if mark is None:
        text = doubtful[0]
        raise column.refuse(
            text,
            f"could be {text.replace(seen, '')} or a number near {text.split(seen)[0]}. "
            "Say which mark is the decimal one: --decimal point or --decimal comma.",
        )
    if mark != seen:
        table.note(
            f"{shown(doubtful[0])} in column {shown(column.header)} is read as "
            f"{doubtful[0].replace(seen, '')}; --decimal changes that."
        )
    return mark


def _usual_mark(column: Distinct, seen: str, whole: bool) -> str | None:
    table, other = column.table, "," if seen == "." else "."
    if seen == "." and table.separator == ",":
        return "."
    if len({mark for text in column.present for mark in ".," if mark in text}) > 1:
        return None
    elsewhere = set()
    for header in table.headers[:50]:
        texts = [text for text in table.cells[header].iloc[:200].tolist() if text]
        if all(map(is_number, texts)):
            elsewhere |= set(_telling_marks(texts))
    if len(elsewhere) == 1:
        return elsewhere.pop()
    bare = [text for text in column.present if text.isdigit()]
    if any(len(text) > 3 for text in bare):
        return None
    native = "," if table.separator == ";" else "."
    if whole:
        return other if seen != native else None
    return seen if seen == native and not bare else None
