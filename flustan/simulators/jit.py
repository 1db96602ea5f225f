"""Compile a simulator's inner loops with numba, and keep the result in the user's cache."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

from flustan.machine.resources import cache_folder

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F) -> F:
    """Compile `function` at its first call. It releases the GIL, so threads run it in parallel.

    Division by zero follows NumPy and gives inf or nan.
    """
    keep = _has_a_cache()  # without one, numba would write inside the package
    import numba

    return cast(F, numba.njit(function, cache=keep, nogil=True, error_model="numpy"))


@cache
def _has_a_cache() -> bool:
    """numba reads NUMBA_CACHE_DIR as it loads, so once it is loaded we can no longer set that."""
    if not os.environ.get("NUMBA_CACHE_DIR"):
        if "numba" in sys.modules or not _writable(folder := _folder()):
            return False
        os.environ["NUMBA_CACHE_DIR"] = str(folder)
    return _writable(Path(os.environ["NUMBA_CACHE_DIR"]))


def _folder() -> Path:
    """Keyed on every compiled module: numba misses a change in a callee's file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@jit" in text)).hexdigest()
    return cache_folder() / "numba" / f"{version('numba')}-{digest[:12]}"


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
