"""One writer for a folder at a time. The system frees the lock of a process that is killed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from flustan.messages.errors import InputError

HIDDEN = ".flustan-"  # starts the names of locks and drafts


class InUse(InputError):
    """Another process or thread is writing to the folder."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """A thread may lock again what it holds. The lock is beside the folder, which is renamed."""
    target = folder.resolve()
    file = target.parent / f"{HIDDEN}{target.name}.lock"
    lock = FileLock(file, mode=0o666, is_singleton=True)  # other users must be able to try it
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InUse(
            f"{folder} is in use by another flustan command. Wait for that to end, or choose "
            "another folder with --out."
        ) from None
    except (OSError, NotImplementedError):  # a disk that is read-only, or that has no locks
        pass
    try:
        yield
    finally:
        if lock.lock_counter == 1:
            with suppress(OSError):
                file.unlink()
        lock.release()
