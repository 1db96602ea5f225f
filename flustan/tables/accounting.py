"""Nothing that the user named, and no column, is passed over in silence."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from flustan.choices.settings import flag_of
from flustan.messages.errors import InputError, suggest
from flustan.messages.findings import Finding
from flustan.tables import names
from flustan.tables.columns.ages import families
from flustan.tables.options import Reading
from flustan.tables.table import Table
from flustan.tables.texts import listed, shown

# The other options only settle doubts, so a file that raises none has no use for them.
_SHAPING = (
    *("country", "season", "absent", "missing", "age_groups", "cumulative", "line_list"),
    *("log2_zero", "sheet", "week_system", "week_date"),
)
_MOST_LISTED = 60


@dataclass(frozen=True)
class Account:
    notes: list[str]
    findings: list[Finding]


def account_for(reading: Reading, tables: Iterable[Table], heeded: Iterable[str] = ()) -> Account:
    """Call this last, with all the tables of a study. The model has `heeded` some options."""
    tables = list(tables)
    check_options_used(reading, tables)
    findings = [finding for table in tables for finding in table.record.findings]
    findings += _passed_over(reading, tables)
    taken = set(heeded).union(*(table.record.heeded for table in tables))
    idle = [flag_of(name) for name in _SHAPING if getattr(reading, name) and name not in taken]
    notes = [_columns(table) for table in tables]
    notes += [f"{flag} has no effect here: {_place(tables)} has nothing for it." for flag in idle]
    return Account(notes, findings)


def check_options_used(reading: Reading, tables: Sequence[Table]) -> None:
    """Refuse a `--column`, `--where` or `--sum-over` that fits no table: it is a slip."""
    headers = [header for table in tables for header in table.headers]

    def refusal(option: str, header: str) -> InputError:
        return InputError(
            f"{option}: there is no column {shown(header)} in {_place(tables)}. "
            + suggest(header, headers)
        )

    for name, header in reading.column.items():
        if not any(table.header_like(header) or _heeds(table, "column", name) for table in tables):
            raise refusal(f"--column {name}={header}", header)
    for name, value in reading.where.items():
        if not any(table.meant(name) or _heeds(table, "where", name) for table in tables):
            raise refusal(f"--where {name}={value}", name)
    for name in reading.sum_over:
        if not any(table.meant(name) or _heeds(table, "sum_over", name) for table in tables):
            raise refusal(f"--sum-over {name}", name)


def _heeds(table: Table, option: str, name: str) -> bool:
    return f"{option} {name.removeprefix(f'{table.role}.')}" in table.record.heeded


def _place(tables: Sequence[Table]) -> str:
    return " or ".join(dict.fromkeys(table.name for table in tables))


def _passed_over(reading: Reading, tables: Sequence[Table]) -> Iterator[Finding]:
    def is_used(table: Table, header: str | None) -> bool:
        return header is not None and bool(table.record.used.intersection(table.sources(header)))

    for name, header in reading.column.items():
        if any(is_used(t, t.header_like(header)) or _heeds(t, "column", name) for t in tables):
            continue
        role, _, bare = name.rpartition(".")
        if role and role not in (roles := [table.role for table in tables]):
            _refuse_slip(name, f"there is no table {role!r}", role, roles)
        if names.key(bare) not in names.known():
            _refuse_slip(name, "no model has such a column", bare, names.OURS)
        yield Finding(
            "caution",
            "column_not_used",
            f"--column {name}={header} has no effect: the model did not use {shown(header)}.",
            "See which columns it used with `flustan check`, and correct the flag or leave it out.",
        )
    for name in reading.sum_over:
        if not any(is_used(t, t.meant(name)) or _heeds(t, "sum_over", name) for t in tables):
            raise InputError(
                f"--sum-over {name}: the rows of {_place(tables)} cannot be added up over that "
                "column. Leave the flag out."
            )


def _refuse_slip(name: str, cause: str, word: str, known: Sequence[str]) -> None:
    if near := get_close_matches(word.lower(), known, n=1, cutoff=0.74):
        raise InputError(f"--column {name}: {cause}. Did you mean {near[0]!r}?")


def _columns(table: Table) -> str:
    record = table.record
    used = [header for header in record.headers if header in record.used]
    unused = [header for header in record.headers if header not in record.used]
    text = f"{table.name}: columns used: {listed(used, _MOST_LISTED) or 'none'}. "
    text += f"Not used: {listed(unused, _MOST_LISTED) or 'none'}."
    unknown = [word for word in families(unused) if names.key(word) not in {"", *names.known()}]
    if table.export is None and (words := [word for word in unknown if not names.ratio_in(word)]):
        text += f" Those with {listed(words)} are by age: --column NAME=WORD names such a set."
    return text
