"""Find the table among a sheet's rows: titles above it, its header, and notes and totals below."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pyarrow as pa

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns.dates import looks_like_date
from flustan.tables.columns.periods import season_years
from flustan.tables.files.grid import Grid
from flustan.tables.limits import check_cells
from flustan.tables.options import Reading
from flustan.tables.texts import folded, shown

_SEARCHED = 100  # rows, from either end
_WEEK = r"\d{4}\W?[Ww]\d\d?"
_FIGURE = re.compile(rf"[-+<>=≤≥\s]*\d[\d\s.,:/'’%+-]*([eE][-+]?\d+)?|{_WEEK}")
_TOTAL = re.compile(
    r"(grand |sub ?|overall )?(totals?|totale|totaal|totalt|sum|summe|suma|somme|gesamt|insgesamt)"
    r"( (cases|count|general|général|ergebnis))?\W*",
    re.IGNORECASE,
)
_CREDIT = re.compile(
    r"©|(data )?(sources?|notes?|quelle|fuente|fonte|nb|footnotes?)\s*\d?:", re.IGNORECASE
)
_MARKED = re.compile(r"[*†‡]|#(?![\dA-Z])|```")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[dmy]{1,4}([-/. ][dmyw]{1,4}){1,2}|per [\d\s,.]*\w*|[%#-]|n|no\.|counts?|number|"
    r"units?|people|persons|cases|dates?|days?|weeks?|years?|text|degrees",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    headers: list[str]  # empty text where a column has none
    columns: list[pa.Array]
    rows: np.ndarray  # the file's own row numbers, from 1
    units: Sequence[str] = ()  # from a row under the header


def find_table(grid: Grid, name: str, reading: Reading, notes: list[str]) -> Layout:
    body, row = np.flatnonzero(grid.reaches), grid.row
    if not len(body):
        raise InputError(f"{name} is empty. Save or download it again.")
    check_cells(1, int(grid.lengths.max()), name)
    top = [row(number) for number in body[:_SEARCHED]]
    place, headed = _header_place(top, body, reading)
    headers = top[place] if headed else [""] * max(map(len, top[place:]))
    _refuse_data_above(top[:place], headers, name, body[place] + 1)
    if place:
        notes.append(f"{name}: the table starts in row {body[place] + 1}; rows above are left out.")
    body = body[place + headed :]

    above, below = _margins(body, row, sum(map(bool, headers)) or len(headers), reading)
    kinds = {**dict(zip(body, above, strict=False)), **dict(zip(body[::-1], below, strict=False))}
    for kind in dict.fromkeys(kinds.values()):  # by number only: a row may name a person
        numbers = sorted(number + 1 for number in kinds if kinds[number] == kind)
        which = "row {} is" if len(numbers) == 1 else "rows {} are"
        notes.append(f"{name}: {which.format(', '.join(map(str, numbers)))} left out as {kind}.")
    units = row(body[above.index("units")]) if "units" in above else []
    body = body[len(above) : len(body) - len(below)]

    if headed and _has_row_names(grid, body, len(headers)):
        headers = ["", *headers]
    overflowing = grid.reaches[body] > len(headers)
    if not overflowing.any():
        overflowing = _split_numbers(grid, body, headers)
    if overflowing.any():
        number = body[overflowing.argmax()]
        raise InputError(
            f"{name}, row {number + 1}: {shown(' | '.join(row(number)))} has {len(row(number))} "
            f"cells, but the header has {sum(map(bool, headers)) or len(headers)}. Put quotation "
            'marks around a value that holds the separator (as in "1,234"), or give every column '
            "a header."
        )
    check_cells(len(body), len(headers), name)
    return Layout(headers, grid.columns(body, len(headers)), body + 1, units)


def _has_row_names(grid: Grid, body: np.ndarray, width: int) -> bool:
    """R's write.table numbers the rows, and gives that column no header."""
    if len(body) < 2 or (grid.lengths[body] != width + 1).any():
        return False
    firsts = [grid.row(number)[0] for number in body[:_SEARCHED]]
    # A day's number before 1,234 or 0,5 would look the same, but for the header.
    return firsts == [str(at + 1) for at in range(len(firsts))] and any(
        map(looks_like_date, grid.row(body[0])[1:])
    )


def _is_value(cell: str) -> bool:
    return len(cell) < 60 and bool(_FIGURE.fullmatch(cell) or looks_like_date(cell))


def _is_measurement(cell: str) -> bool:
    """A value that could not head a column, as an age band or a season could."""
    band = re.fullmatch(r"\d\d?\s*-\s*\d{1,3}|\d+\s*\+|[<>=≤≥]+\s*\d+", cell)
    return _is_value(cell) and not band and not (len(cell) > 4 and season_years(cell))


def _header_place(top: list[list[str]], numbers: np.ndarray, reading: Reading) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    typed = set(map(names.key, [*reading.column.values(), *reading.where, *reading.sum_over]))
    rows = [[cell for cell in row[:60] if cell] for row in top]
    width = float(np.percentile([len(row) for row in rows], 75)) or 1
    values = [sum(map(_is_measurement, row)) for row in rows]
    words = [{names.key(cell) for cell in row if not cell.endswith(":")} - {""} for row in rows]
    named = [len(row & names.known()) + 2 * len(row & typed) for row in words]
    # A row of data may hold words such as "positive" and "cases" too.
    named = [min(count, 1) if values[at] else count for at, count in enumerate(named)]

    def score(place: int) -> float:
        row = rows[place]
        leads_data = any(map(_is_value, rows[place + 1])) if place + 1 < len(rows) else False
        adjoins = leads_data and numbers[place + 1] == numbers[place] + 1
        fullness = min(1, len(row) / width)
        return (
            2 * named[place] * fullness
            + 3 * fullness
            - 4 * values[place] / max(1, len(row))
            - 2 * bool(values[place] and len(row) == 2)  # "Year, 2020" describes the export
            + 0.5 * leads_data
            + 0.25 * adjoins
            - 0.5 * (sum(values[:place]) > 0)
        )

    place = max(range(len(rows)), key=score)
    if named[place] or (not values[place] and len(rows[place]) >= width / 2):
        return place, True
    first = next((at for at, row in enumerate(rows) if len(row) >= width - 1 and values[at]), 0)
    return first, 0 < values[first] < len(rows[first]) / 2


def _refuse_data_above(above: list[list[str]], headers: list[str], name: str, row: int) -> None:
    width = sum(map(bool, headers))
    filled = [[cell for cell in cells if cell] for cells in above]
    data = [cells for cells in filled if len(cells) >= width and _is_value(cells[0])]
    if width and len(data) > 1:
        raise InputError(
            f"{name}: row {row} looks like the header, but there is data above it, such as "
            f"{shown(', '.join(data[0]))}. Keep one table to a file or sheet, its header on top."
        )


def _split_numbers(grid: Grid, body: np.ndarray, headers: list[str]) -> np.ndarray:
    """Rows where an unquoted 1,234 has pushed an empty cell, not a value, over the edge."""
    found, lengths = np.zeros(len(body), dtype=bool), grid.lengths[body]
    if len(body) and any(headers):
        longer = lengths > max(lengths.min(), sum(map(bool, headers)))
        for at in np.flatnonzero(longer)[:1000]:
            if lengths[at] > len(headers) or not headers[grid.reaches[body[at]] - 1]:
                cells = "|".join(cell[:20] for cell in grid.row(body[at]))
                found[at] = bool(re.search(r"\|\d{1,3}\|\d{3}(\.\d+)?\|", f"|{cells}|"))
    return found


def _margins(
    body: np.ndarray, row: Callable[[int], list[str]], width: int, reading: Reading
) -> tuple[list[str], list[str]]:
    """What the rows just under the header are, and the last rows, for as many as are not data."""
    sample = dict.fromkeys([*range(len(body))[:_SEARCHED], *range(len(body))[-_SEARCHED:]])
    filled = {at: [cell[:200] for cell in row(body[at])[:200] if cell] or ["-"] for at in sample}
    picked = set(map(folded, reading.where.values()))
    totals = {at for at in sample if _is_total(filled[at]) and folded(filled[at][0]) not in picked}

    def on_top(at: int) -> str:
        return "a total" if at in totals else _under_header(filled[at])

    def at_foot(at: int) -> str:
        set_apart = bool((np.diff(body[max(0, at - 10) : at + 1]) > 1).any())
        return "a total" if at in totals else "a note" * _is_note(filled[at], width, set_apart)

    while True:
        above = list(takewhile(bool, map(on_top, range(min(len(body) - 1, _SEARCHED)))))
        last = range(len(body) - 1, len(above), -1)[:_SEARCHED]
        below = list(takewhile(bool, map(at_foot, last)))
        if not any(len(above) <= at < len(body) - len(below) for at in totals):
            return above, below
        totals = set()  # "Total" stands among the data too, so it labels a series


def _is_total(filled: list[str]) -> bool:
    dated = any(looks_like_date(cell) or re.fullmatch(_WEEK, cell) for cell in filled)
    return bool(_TOTAL.fullmatch(filled[0])) and not dated


def _under_header(filled: list[str]) -> str:
    if all(re.fullmatch(r":?[-=]{3,}:?", cell) for cell in filled):
        return "a rule"
    units = all(_UNIT.fullmatch(cell) and not _is_value(cell.strip("()[]")) for cell in filled)
    return "units" * units


def _is_note(filled: list[str], width: int, set_apart: bool) -> bool:
    if _CREDIT.match(filled[0]):
        return True
    if any(map(_is_value, [filled[0].lstrip("*†‡# "), *filled[1:]])):
        return False
    words = len(filled[0].split())
    alone = len(filled) == 1 and (width > 1 or set_apart)
    return bool(_MARKED.match(filled[0]) or (words > 1 and alone) or (words > 3 and set_apart))
