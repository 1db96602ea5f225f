"""A table of text cells that knows where each came from."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flustan.choices.dates import is_weekday
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.tables import names
from flustan.tables.export import Export
from flustan.tables.options import Reading
from flustan.tables.texts import counted, flag, folded, listed, shown

# Not a dash, which official statistics use for zero as often as for unknown.
_NO_VALUE = frozenset(["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "."])

TEXT = pd.ArrowDtype(pa.large_string())
PLACES = ("location", "location_name", "country")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    # An exponent leaves no doubt about the decimal mark.
    return "" if pd.isna(value) else f"{value:.0f}" if value % 1 == 0 else f"{value:.12e}"


def _composed(text: str) -> str:
    """One spelling for labels that look alike: macOS keeps accents apart from their letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


@dataclass
class Record:
    """What has been made of a table. Its selections and reshapings share one."""

    headers: list[str] = field(default_factory=list)  # the file's own
    units: dict[str, str] = field(default_factory=dict)  # under them, if it has such a row
    used: set[str] = field(default_factory=set)
    heeded: set[str] = field(default_factory=set)  # options, as `sheet` or `where NAME`
    findings: list[Finding] = field(default_factory=list)
    places: dict[str, list[str]] = field(default_factory=dict)  # of the rows kept, by column name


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
    parent: Callable[[int], int] = lambda row: row  # and the row before it was last turned
    behind: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # a made column's sources
    export: Export | None = None
    declared: Mapping[str, str] = field(default_factory=dict)  # the export's header for a name
    record: Record = field(default_factory=Record)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def note(self, sentence: str) -> None:
        if (text := f"{self.name}: {sentence}") not in self.notes:
            self.notes.append(text)

    def doubt(self, code: str, message: str, advice: str) -> None:
        if (finding := Finding("caution", code, message, advice)) not in self.record.findings:
            self.record.findings.append(finding)

    def heed(self, option: str) -> None:
        self.record.heeded.add(option)

    def use(self, header: str) -> str:
        """Parsers call this. So must whatever reads `cells` itself."""
        self.record.used.update(self.sources(header))
        return header

    def sources(self, *headers: str) -> tuple[str, ...]:
        """The file's own columns behind these."""
        return tuple(each for header in headers for each in self.behind.get(header, (header,)))

    def entries(self, option: Mapping[str, str]) -> dict[str, str]:
        """The `column` or `where` entries, with those written `ROLE.NAME` for this table bare."""
        prefix = f"{self.role}."
        own_last = sorted(option, key=lambda name: name.startswith(prefix))
        return {name.removeprefix(prefix): option[name] for name in own_last}

    def header_like(self, typed: str) -> str | None:
        """The header that the user means by `typed`."""
        return names.like(typed, self.headers)

    def typed(self, name: str) -> dict[str, str]:
        """The entries of `--column` for `name`, and then those for its synonyms."""
        entries = self.entries(self.reading.column)
        ours = (each for tier in names.tiers(name) for each in entries if names.key(each) in tier)
        return {each: entries[each] for each in ours}

    def named(self, name: str) -> str | None:
        """The header that `--column` gives for `name`, if this table has it."""
        return next(filter(None, map(self.header_like, self.typed(name).values())), None)

    def chosen(self, name: str) -> str | None:
        """That, or else the one that the agency's layout has for it."""
        header = self._given(name)
        return None if header in self._aside else header

    def _given(self, name: str) -> str | None:
        declared = self.declared.get(name)
        return self.named(name) or (declared if declared in self.cells else None)

    def meant(self, typed: str) -> str | None:
        """The column that `--where` or `--sum-over` means by a header, or by one of our names."""
        typed = typed.removeprefix(f"{self.role}.")
        name = "subtype" if names.key(typed) == "virus" else typed
        found = self.header_like(typed) or self._given(name)
        return found or next(iter(self._matches(name, ())), None)

    def is_picked_by(self, header: str) -> bool:
        return header in map(self.meant, self.entries(self.reading.where))

    @cached_property
    def over(self) -> list[str]:
        """The columns that `--sum-over` names. `find` sees neither them nor their aliases."""
        return list(dict.fromkeys(filter(None, map(self.meant, self.reading.sum_over))))

    def aliases(self, header: str) -> list[str]:
        """It, and the columns that name the same places another way."""
        places = [h for h in self.headers if names.is_any(h, *PLACES) and h != header]
        size = self.cells[header].nunique()
        return [header] + [
            other
            for other in places
            if 1 < size == self.cells[other].nunique()
            and size == len(self.cells[[header, other]].drop_duplicates())
        ]

    @cached_property
    def _aside(self) -> set[str]:
        return {alias for header in self.over for alias in self.aliases(header)}

    def find(self, name: str, *synonyms: str) -> str | None:
        """The header of column `name`: by `--column`, else by that name, else by a synonym."""
        if header := self.chosen(name):
            return header
        matches = self.matches(name, *synonyms)
        if name == "date" and len(matches) == 2 and any(map(names.starts_period, matches)):
            matches = [header for header in matches if names.ends_period(header)] or matches
        return self.only(matches, name)

    def only(self, matches: list[str], name: str) -> str | None:
        if len(matches) > 1:
            choices = " or ".join(flag("column", f"{name}={header}") for header in matches[:6])
            raise InputError(
                f"{self.name} has several columns that could be {name!r}: {listed(matches)}. "
                f"Pick one: {choices}."
            )
        return matches[0] if matches else None

    def first(self, name: str) -> str | None:
        """As `find`, for where any one of several will do."""
        return self.chosen(name) or next(iter(self.matches(name)), None)

    def matches(self, name: str, *synonyms: str) -> list[str]:
        return self._matches(name, synonyms, self._aside)

    def _matches(self, name: str, synonyms: Iterable[str], aside: Iterable[str] = ()) -> list[str]:
        typed = self.entries(self.reading.column).values()
        taken = {*aside, *map(self.header_like, typed), *map(self._given, self.declared)}
        found = names.matching(name, [h for h in self.headers if h not in taken], synonyms)
        return [header for header in found if name != "day" or not self._names_weekdays(header)]

    def _names_weekdays(self, header: str) -> bool:
        first = [text for text in self.cells[header].iloc[:20] if text]
        return 2 * sum(map(is_weekday, first)) > len(first)

    def has(self, *columns: str) -> bool:
        """Whether every one of these columns is there."""
        return all(self.chosen(name) or self.matches(name) for name in columns)

    def require(self, name: str, *synonyms: str) -> str:
        if header := self.find(name, *synonyms):
            return header
        raise self.lacks(name)

    def lacks(self, name: str, what: str = "") -> InputError:
        if not self.headed:
            return InputError(
                f"{self.name} has no header row. Add one that names the columns, {name!r} "
                f"among them, or give its place with --column '{name}=column N'."
            )
        if (hidden := self.meant(name)) in self.over:
            return InputError(
                f"--sum-over {hidden} would leave {self.name} with no column {name!r}. Give it "
                "a column of places, ages or viruses instead."
            )
        typed = next(iter(self.typed(name).values()), "")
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

    def without(self, headers: Iterable[str]) -> "Table":
        return replace(self, cells=self.cells.drop(columns=list(headers)))

    def with_values(self, columns: Mapping[str, pd.Series], behind: str = "") -> "Table":
        """With these figures or texts as cells, row for row. New columns come from `behind`."""
        texts = {h: pd.array(list(map(_cell, columns[h])), TEXT) for h in columns}
        new = {header: self.sources(behind) for header in columns if header not in self.cells}
        return replace(self, cells=self.cells.assign(**texts), behind={**self.behind, **new})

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
        cells = pd.concat(blocks, ignore_index=True).astype(TEXT)
        if label in (typed.removeprefix(f"{self.role}.") for typed in self.reading.sum_over):
            self.heed(f"sum_over {label}")

        def origin(row: int, header: str) -> tuple[int, str]:
            part, at = divmod(row, len(self.cells))
            old = list(parts.values())[part].get(header, header)
            return self.origin(self.cells.index[at], old)

        behind = {h: self.sources(*(p[h] for p in parts.values() if h in p)) for h in new}
        return replace(
            self,
            cells=cells,
            origin=origin,
            parent=lambda row: self.cells.index[row % len(self.cells)],
            behind={**self.behind, **behind, label: ()},
            declared={name: h for name, h in self.declared.items() if name not in (*new, label)},
        )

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
        positions, distinct = pd.factorize(self.cells[self.use(header)])
        codes = set(map(folded, self.reading.missing))
        texts = distinct.tolist()
        if coded := {text for text in texts if codes and folded(text) in codes}:
            self.heed("missing")
        labels = ["" if text in coded else _composed(text) for text in texts]
        values = pd.Series(np.array(labels, dtype=object)[positions], self.cells.index, object)
        if required:
            self.refuse_any(values == "", header, "needs a value. Fill it in, or remove the row.")
        return values

    def aside(self, most: int = 500) -> "Table":
        """About so many of the rows, to try parsers on without leaving notes."""
        cells = self.cells.iloc[:: len(self.cells) // most | 1]
        return replace(self, cells=cells, notes=[], record=Record())

    def sample(self, header: str) -> list[str]:
        """Some of a column's values, enough to tell what kind they are."""
        cells = self.cells[header]
        filled = (some := cells.iloc[:: max(1, len(cells) // 5000)])[some != ""]
        filled = filled if len(filled) > 500 else cells[cells != ""]
        return replace(self, cells=filled.to_frame()).aside().distinct(header, coded=False).present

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
            self.heed("missing")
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

    def by_row(self, convert: Callable[[str], Any] = str) -> pd.Series:
        """Each row's text. Unlike `parse`, this does not count as using the column."""
        texts = np.array([convert(text) for text in self.texts], dtype=object)
        return pd.Series(texts[self.positions], self.table.cells.index, object)

    def refuse(self, text: str, cause: str) -> InputError:
        """The error for the first row that has this text."""
        first = np.argmax(self.positions == self.texts.index(text))
        return self.table.refuse(int(self.table.cells.index[first]), self.header, cause)

    def parse(self, parser: Callable[[str], Any], dtype: Any, required: bool = False) -> pd.Series:
        """Apply `parser` to each value. Its ValueError gives the cause of a refusal."""
        self.table.use(self.header)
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
