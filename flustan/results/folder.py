"""Folders that appear whole or not at all, and that never replace anyone else's files."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from flustan.messages.errors import FlustanError, InputError
from flustan.results.manifest import MANIFEST, read_manifest

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def slug(label: str) -> str:
    return re.sub(r"[\W_]+", "-", label).strip("-").lower()[:80]


def default_folder(label: str) -> Path:
    """A new name under outputs/, such as `outbreak-tristan-da-cunha-2026-01-31-142501-9f3a`.

    The random end keeps apart commands that finish in the same second.
    """
    return Path("outputs", f"{slug(label)}-{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(2)}")


def check_destination(folder: Path, overwrite: bool) -> None:
    """Call before long work too, so that it is not lost to a folder that cannot be written."""
    other = "Choose another folder with --out"
    parent = next(path for path in folder.resolve().parents if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder} cannot be made: {parent} is not a writable folder. {other}.")
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. {other}.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} holds the working directory, so cannot be replaced. {other}.")
    if not any(folder.iterdir()):
        return
    try:
        ours = {*read_manifest(folder)["files"], MANIFEST}
    except InputError:
        raise InputError(
            f"{folder} exists and flustan did not write it, so it is never replaced. {other}."
        ) from None
    if not overwrite:
        raise InputError(f"{folder} already holds a run. {other}, or pass --overwrite.")
    if added := [file for file in files_in(folder) if file not in ours]:
        raise InputError(
            f"{folder} holds files that flustan did not write ({', '.join(added[:3])}"
            f"{', ...' if len(added) > 3 else ''}), so it is not replaced. {other}, or move them."
        )


def files_in(folder: Path) -> list[str]:
    files = (path for path in folder.rglob("*") if not path.is_dir() and path.name not in _LITTER)
    return sorted(path.relative_to(folder).as_posix() for path in files)


@contextmanager
def staging(beside: Path) -> Iterator[Path]:
    """A hidden folder on the same disk, removed afterwards unless it has been renamed."""
    draft = beside.with_name(f".flustan-{secrets.token_hex(6)}")
    try:
        draft.mkdir(parents=True)
        yield draft
    except OSError as error:
        raise FlustanError(
            f"Could not write {beside}: {error.strerror or error}. Nothing was left half-written. "
            "Free some space, or choose another folder with --out."
        ) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def whole_folder(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a draft to fill. It takes the place of `folder` if all goes well."""
    check_destination(folder, overwrite)
    target = folder.resolve()
    with staging(target) as draft:
        yield draft
        check_destination(folder, overwrite)
        old = draft.with_name(f"{draft.name}-old")
        try:
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(old, ignore_errors=True)
