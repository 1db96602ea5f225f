"""The two ways a command stops. Each carries a message that is complete without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FlustanError(Exception):
    """The work could not be finished (exit status 1)."""

    exit_status = 1


class InputError(FlustanError, ValueError):
    """Bad input (exit status 2). Name the file, the row or setting, the cause and the fix."""

    exit_status = 2


def cause_of(error: Exception) -> str:
    """As a sentence, also for an error that we did not foresee."""
    if isinstance(error, FlustanError):
        return str(error)
    return f"flustan could not finish ({type(error).__name__}: {error})."


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known names, or else `otherwise`, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    nearest = [repr(by_lower[name]) for name in get_close_matches(word.lower(), by_lower, n=3)]
    if nearest:
        return f"Did you mean {' or '.join(nearest)}?"
    names = list(by_lower.values())
    return otherwise or f"Choose from: {', '.join(names[:30])}{', ...' * (len(names) > 30)}."
