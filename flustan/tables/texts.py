"""Users' text: compared, and quoted in messages."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Hashable, Iterable

import pandas as pd

from flustan.messages.errors import InputError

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
    """For matching places: `6` is a spreadsheet's `06`, and `Zurich*` is `Zürich`."""
    if re.search(r"\d", text) or not any(map(str.isalpha, text)):
        return (text.lstrip("0") or "0") if text.isdigit() else folded(text).rstrip(".*")
    return re.sub(r"[\u0300-\u036f\s.,*†‡_'’-]", "", unicodedata.normalize("NFKD", folded(text)))


def one_spelling(labels: pd.Series, identity: Callable[[str], Hashable]) -> pd.Series:
    """Labels with the same `identity` all take the commonest spelling among them."""
    spellings = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    usual: dict[Hashable, str] = {}
    return labels.map({text: usual.setdefault(identity(text), text) for text in spellings})
