"""Folders that appear whole or not at all, and that never replace anyone else's files."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from flustan.messages.errors import FlustanError, InputError
from flustan.messages.progress import log
from flustan.results.edits import check_replaceable, files_in
from flustan.results.locking import HIDDEN, locked
from flustan.results.manifest import read_manifest


def slug(label: str) -> str:
    return re.sub(r"[\W_]+", "-", label).strip("-").lower()[:80]


def default_folder(label: str) -> Path:
    """A new name under outputs/, such as `outbreak-tristan-da-cunha-2026-01-31-142501-9f3a`.

    The random end keeps apart commands that finish in the same second.
    """
    return Path("outputs", f"{slug(label)}-{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(2)}")


def lasting_name(folder: Path) -> str:
    """Without the time and the random end of a default name, which no command gets twice."""
    return re.sub(r"-\d{4}-\d\d-\d\d-\d{6}-[0-9a-f]{4}$", "", folder.name)


@contextmanager
def reserved(folder: Path, overwrite: bool) -> Iterator[None]:
    """Hold this over long work, so that it is not lost to a folder that cannot be written."""
    with locked(folder):
        check_destination(folder, overwrite)
        yield


def check_destination(folder: Path, overwrite: bool) -> list[str]:
    """Returns the files there that have no checksum, so that an edit would not show."""
    other = "Choose another folder with --out"
    parent = next(path for path in folder.resolve().parents if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder} cannot be made: {parent} is not a writable folder. {other}.")
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. {other}.")
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} holds the working directory, so cannot be replaced. {other}.")
    if not any(folder.iterdir()):
        return []
    try:
        read_manifest(folder)
    except InputError:
        raise InputError(
            f"{folder} exists and flustan did not write it, so it is never replaced. {other}."
        ) from None
    if not overwrite:
        raise InputError(f"{folder} already holds a run. {other}, or pass --overwrite.")
    return check_replaceable(folder, files_in(folder))


def back_up(folder: Path, names: Sequence[str]) -> None:
    """Copy files that are about to be replaced, and may have been edited, to a folder beside."""
    if not names:
        return
    home = folder.resolve()
    backup = home.with_name(f"{home.name}-backup-{secrets.token_hex(4)}")
    with staging(backup) as draft:
        draft.chmod(home.stat().st_mode)
        for name in names:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, draft / name)
        draft.rename(backup)
    log.warning(
        "%s was written with no checksums, so an edit to it would not show. The files that are "
        "replaced are kept in %s. Delete that if you changed none.",
        folder,
        backup,
    )


@contextmanager
def staging(beside: Path) -> Iterator[Path]:
    """A hidden folder on the same disk, removed afterwards unless it has been renamed."""
    draft = beside.with_name(f"{HIDDEN}{secrets.token_hex(6)}")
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
    target = folder.resolve()
    with reserved(folder, overwrite), staging(target) as draft:
        yield draft
        back_up(folder, check_destination(folder, overwrite))
        old = draft.with_name(f"{draft.name}-old")
        try:
            if target.exists():
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(old, ignore_errors=True)
