"""A table of text cells that knows where each came from."""

import shlex
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.options import Reading

# Not a dash, which official statistics use for zero as often as for unknown.
_NO_VALUE = frozenset(["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "."])

Refusal = Callable[[str, str], InputError]  # the error for a text, from the cause that follows it


def shown(value: object) -> str:
    """A cell for a message: quoted, short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], most: int = 30) -> str:
    items = [shown(value) for value in values]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def flag(name: str, value: str) -> str:
    """An option as it could be pasted into a shell, whatever the user's text in it."""
    text = shlex.quote("".join(c if c.isprintable() else " " for c in value[:100]))
    return f"--{name}{'=' if value.startswith('-') else ' '}{text}"


def refusal_in(place: str) -> Refusal:
    """For text that is not in a cell, such as a header or a flag's value."""
    return lambda text, cause: InputError(f"{place} {shown(text)} {cause}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def folded(text: str) -> str:
    """For comparing values that people typed."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def same_code(text: str) -> str:
    """For matching places between files: a spreadsheet makes `6` of `06`."""
    return (text.lstrip("0") or "0") if text.isdigit() else folded(text)


def one_spelling(labels: pd.Series, identity: Callable[[str], Hashable]) -> pd.Series:
    """Labels with the same `identity` all take the commonest spelling among them."""
    spellings = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    usual: dict[Hashable, str] = {}
    return labels.map({text: usual.setdefault(identity(text), text) for text in spellings})


def _composed(text: str) -> str:
    """One spelling for labels that look alike: macOS keeps accents apart from their letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # for messages
    role: str  # the table's key in a study file
    cells: pd.DataFrame  # trimmed text under the headers as typed; indexed by the file's rows
    reading: Reading
    separator: str = ""  # empty if the source has typed cells
    headed: bool = True  # otherwise the headers are "column 1" and so on
    notes: list[str] = field(default_factory=list)  # parsers add to it; selections share it
    # For a table turned from wide to long: the file's row and header behind a row and header here.
    origin: Callable[[int, str], tuple[int, str]] = lambda row, header: (row, header)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def note(self, sentence: str) -> None:
        if (text := f"{self.name}: {sentence}") not in self.notes:
            self.notes.append(text)

    def entries(self, option: Mapping[str, str]) -> dict[str, str]:
        """The `column` or `where` entries, with those written `ROLE.NAME` for this table bare."""
        prefix = f"{self.role}."
        own = {
            name.removeprefix(prefix): option[name] for name in option if name.startswith(prefix)
        }
        return {name: value for name, value in option.items() if not name.startswith(prefix)} | own

    def header_like(self, typed: str) -> str | None:
        """The header that the user means by `typed`."""
        if typed in self.headers:
            return typed
        for same in (folded, names.key):
            matches = [header for header in self.headers if same(header) == same(typed) != ""]
            if len(matches) == 1:
                return matches[0]
        return None

    def chosen(self, name: str) -> str | None:
        """The header that `--column` gives for `name`, if this table has it."""
        columns = self.entries(self.reading.column)
        typed = {names.key(ours): theirs for ours, theirs in columns.items()}.get(names.key(name))
        return None if typed is None else self.header_like(typed)

    def find(self, name: str, *synonyms: str) -> str | None:
        """The header of column `name`: by `--column`, else by that name, else by a synonym."""
        if header := self.chosen(name):
            return header
        matches = self._matches(name, synonyms)
        if len(matches) > 1:
            raise InputError(
                f"{self.name} has several columns that could be {name!r}: {listed(matches)}. "
                f"Pick one, as in {flag('column', f'{name}={matches[0]}')}."
            )
        return matches[0] if matches else None

    def _matches(self, name: str, synonyms: Iterable[str]) -> list[str]:
        taken = {self.chosen(other) for other in self.entries(self.reading.column)}
        free = {
            header: names.key(header.partition(" (column ")[0])  # a repeated header is marked so
            for header in self.headers
            if header not in taken
        }
        others = names.synonyms(name) | set(map(names.key, synonyms))
        exact = [header for header, key in free.items() if key == names.key(name)]
        return exact or [header for header, key in free.items() if key in others]

    def has(self, *columns: str) -> bool:
        """Whether every one of these columns is there."""
        return all(self.chosen(name) or self._matches(name, ()) for name in columns)

    def require(self, name: str, *synonyms: str) -> str:
        if header := self.find(name, *synonyms):
            return header
        raise self.lacks(name)

    def lacks(self, name: str, what: str = "") -> InputError:
        if not self.headed:
            return InputError(
                f"{self.name} has no header row. Add one that names the columns, {name!r} "
                f"among them, or number them, as in --column '{name}=column 2'."
            )
        typed = self.entries(self.reading.column).get(name)
        what = f"column {shown(typed)}" if typed else what or f"column {name!r}"
        return InputError(
            f"{self.name} has no {what}. Its columns are {listed(self.headers)}. "
            f"Name the right one with --column {name}=HEADER."
        )

    def with_options(self, **options: Any) -> "Table":
        return replace(self, reading=self.reading.model_copy(update=options))

    def rows(self, keep: Any) -> "Table":
        """The table with only the rows where the mask `keep` is true."""
        return replace(self, cells=self.cells[np.asarray(keep, dtype=bool)])

    def stacked(self, parts: Mapping[str, Mapping[str, str]], label: str) -> "Table":
        """Wide to long. Each part maps new headers to old, and is named in a column `label`."""
        spread = {old for part in parts.values() for old in part.values()}
        new = list(dict.fromkeys(header for part in parts.values() for header in part))
        kept = [h for h in self.headers if h not in spread and names.key(h) not in (*new, label)]
        blocks = [
            self.cells[kept].assign(
                **{label: name}, **{h: self.cells[part[h]] if h in part else "" for h in new}
            )
            for name, part in parts.items()
        ]
        cells = pd.concat(blocks, ignore_index=True).astype(pd.ArrowDtype(pa.large_string()))

        def origin(row: int, header: str) -> tuple[int, str]:
            part, at = divmod(row, len(self.cells))
            old = list(parts.values())[part].get(header, header)
            return self.origin(self.cells.index[at], old)

        return replace(self, cells=cells, origin=origin)

    def refuse(self, row: int, header: str, cause: str) -> InputError:
        """The error to raise for one cell. `cause` follows the value, as in `is negative.`"""
        value = self.cells.at[row, header]
        row, header = self.origin(row, header)
        place = f"{self.name}, row {row}, column {shown(header)}"
        return InputError(f"{place}: {shown(value) if value else 'the empty cell'} {cause}")

    def refuse_any(self, bad: Any, header: str, cause: str) -> None:
        """Refuse the first row where the mask `bad` is true, if there is one."""
        rows = self.cells.index[np.asarray(bad, dtype=bool)]
        if len(rows):
            others = f" The same goes for {counted(len(rows) - 1, 'more row')}."
            raise self.refuse(rows[0], header, cause + others * (len(rows) > 1))

    def text(self, header: str, *, required: bool = False) -> pd.Series:
        """Labels as typed, so `06` and `NA` stay. Empty where `--missing` names the cell."""
        positions, distinct = pd.factorize(self.cells[header])
        codes = set(map(folded, self.reading.missing))
        labels = ["" if codes and folded(t) in codes else _composed(t) for t in distinct.tolist()]
        values = pd.Series(np.array(labels, dtype=object)[positions], self.cells.index, object)
        if required:
            self.refuse_any(values == "", header, "needs a value. Fill it in, or remove the row.")
        return values

    def sample(self, header: str) -> list[str]:
        """Some of a column's values, enough to tell what kind they are."""
        filled = self.cells[header][self.cells[header] != ""]
        spread = filled.iloc[:: max(1, len(filled) // 500)].to_frame()
        return replace(self, cells=spread, notes=[]).distinct(header, coded=False).present

    def distinct(self, header: str, *, coded: bool = True, without: str = "") -> "Distinct":
        """A column's different values, less any part that matches the pattern `without`.

        With `coded` off, numbers in `--missing` do not apply.
        """
        cells = self.cells[header]
        positions, values = pd.factorize(
            cells.str.replace(without, "", regex=True) if without else cells
        )
        texts = [
            text if text.isascii() else unicodedata.normalize("NFKC", text)
            for text in values.tolist()
        ]
        codes = {folded(code) for code in self.reading.missing if coded or not code.isdigit()}
        codes |= {f"{code}{zeros}" for code in codes for zeros in (".0", ".00", ",0", ",00")}
        if named := [at for at, text in enumerate(texts) if codes and folded(text) in codes]:
            cells = counted(int(np.isin(positions, named).sum()), "cell")
            self.note(f"--missing empties {cells} of column {shown(header)}.")
            for at in named:
                texts[at] = ""
        texts = ["" if text.lower() in _NO_VALUE else text for text in texts]
        return Distinct(self, header, texts, positions)


@dataclass(frozen=True, eq=False)
class Distinct:
    """Parsers judge a column by its different values, so a million rows cost little more."""

    table: Table
    header: str
    texts: list[str]  # in order of first appearance; empty where there is no value
    positions: np.ndarray  # each row's place in `texts`

    @property
    def present(self) -> list[str]:
        return [text for text in self.texts if text]

    def row_of(self, text: str) -> int:
        return int(self.table.cells.index[np.argmax(self.positions == self.texts.index(text))])

    def refuse(self, text: str, cause: str) -> InputError:
        return self.table.refuse(self.row_of(text), self.header, cause)

    def parse(self, parser: Callable[[str], Any], dtype: Any, required: bool = False) -> pd.Series:
        """Apply `parser` to each value. Its ValueError gives the cause of a refusal."""
        values = []
        for text in self.texts:
            if required and not text:
                raise self.refuse(text, "needs a value. Fill it in, or remove the row.")
            try:
                values.append(parser(text) if text else None)
            except ValueError as error:
                raise self.refuse(text, str(error)) from None
        parsed = np.empty(len(values), dtype=dtype)
        parsed[:] = values
        return pd.Series(parsed[self.positions], index=self.table.cells.index, dtype=dtype)
