"""Compile a simulator's inner loops with numba, and keep the result in the user's cache."""

import hashlib
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from flustan.resources import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

_config_lock = threading.Lock()


def jit(function: F) -> F:
    """Compile `function` at its first call. It releases the GIL, so threads run it in parallel.

    Division by zero follows NumPy and gives inf or nan.
    """
    folder = _folder()
    keep = _writable(folder)  # or numba would fall back to writing inside the package
    # numba reads this global as it decorates. Other libraries' functions must not see our value.
    with _config_lock:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
        try:
            return cast(F, numba.njit(function, cache=keep, nogil=True, error_model="numpy"))
        finally:
            numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]


@cache
def _folder() -> Path:
    """Keyed on every compiled module: numba misses a change in a callee's file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@jit" in text)).hexdigest()
    return cache_folder() / "numba" / f"{numba.__version__}-{digest[:12]}"


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
