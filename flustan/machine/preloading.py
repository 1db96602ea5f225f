"""Slow imports, made while Python would only wait for the chains."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

_wanted: list[str] = []


def want(module: str) -> None:
    _wanted.append(module)


@contextmanager
def preloading() -> Iterator[None]:
    """The block should import nothing itself. An import that fails is left to fail where used."""
    # On a thread, since Python can lose a Ctrl-C that comes during an import in the main one.
    with ThreadPoolExecutor(1) as pool:
        for module in _wanted:
            pool.submit(import_module, module)
        yield
