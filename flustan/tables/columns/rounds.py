"""Titres with a column for each round, and a row for each person. `cohort` has the long form."""

import re

from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns.logarithms import is_headed_log
from flustan.tables.columns.picked import picked
from flustan.tables.table import Table
from flustan.tables.texts import listed, shown

_TITRE_WORD = r"(?:log2?)?(?:hi|hai)?tit(?:re|er)s?(?:log2?)?"


def titre_columns(table: Table) -> dict[str, str]:
    """Each round's titre header, from names like `titre_pre` and `T2 titer`, in the file's order.

    If `--column titre_ROUND=HEADER` names any round of this table, only those rounds are given.
    """
    entries = table.entries(table.reading.column)
    chosen = {_round(name, _TITRE_WORD): table.chosen(name) for name in entries}
    rounds = {name: header for name, header in chosen.items() if name and header}
    if not rounds:
        headers = [header for header in table.headers if _round(header, _TITRE_WORD)]
        # A table may have each titre both as a dilution and as its logarithm.
        for header in [header for header in headers if not is_headed_log(header)] or headers:
            name = _round(header, _TITRE_WORD)
            if name != "date" and rounds.setdefault(name, header) != header:
                raise InputError(
                    f"{table.name} has two titre columns for round {shown(name)}: "
                    f"{listed([rounds[name], header])}. Pick with --column titre_{name}=HEADER."
                )
    if not rounds and table.has("titre_pre", "titre_post"):
        rounds = {name: table.require(f"titre_{name}") for name in ("pre", "post")}
    return dict(sorted(rounds.items(), key=lambda item: table.headers.index(item[1])))


def rounds_as_rows(table: Table) -> Table:
    """Turn a date and a titre column per round into rows with `round`, `date` and `titre`.

    An age column per round is followed too. A table with a plain `titre` comes back as it is.
    """
    rounds = titre_columns(table)
    named = any(_round(name, _TITRE_WORD) for name in table.entries(table.reading.column))
    if not rounds or table.chosen("titre") or (table.has("titre") and not named):
        return table
    parts = {}
    for name, header in rounds.items():
        date = _beside(table, "date", name, header)
        if date is None and len(rounds) == 1:
            date = table.find("date")
        if date is None:
            raise table.lacks(f"date_{name}", f"date column for the titres in {shown(header)}")
        parts[name] = {"date": date, "titre": header}
        if age := _beside(table, "age", name, header) or table.find("age"):
            parts[name]["age"] = age
    aged = [part["age"] for part in parts.values() if "age" in part]
    for part in parts.values() if aged else ():
        part.setdefault("age", aged[0])
    pairs = (f"{shown(part['titre'])} on {shown(part['date'])}" for part in parts.values())
    table.note(f"each row holds several sera: {', '.join(pairs)}.")
    return picked(table.stacked(parts, "round"))


def _round(header: str, word: str) -> str:
    """What stands beside `word` in a header: `pre` in `Titre (pre)`."""
    found = re.fullmatch(rf"{word}(.*)|(.*?){word}", names.key(header))
    return (found[1] or found[2] or "") if found else ""


def _beside(table: Table, kind: str, name: str, titre_header: str) -> str | None:
    """The `kind` column of a round, by the round's name or by the ending of its titre header."""
    word = "(?:sample|collection)?date" if kind == "date" else "age(?:group)?"
    by_round = {_round(header, word): header for header in table.headers}
    ending = names.key(re.split(r"[ ._]", titre_header)[-1])
    by_round.pop("", None)
    return table.chosen(f"{kind}_{name}") or by_round.get(ending) or by_round.get(name)
