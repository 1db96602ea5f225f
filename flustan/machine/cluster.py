"""A Dask cluster, which would itself wait for ever for a worker."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from flustan.messages.errors import FlustanError, InputError
from flustan.messages.progress import log

_SECONDS_TO_CONNECT = 4
_SECONDS_WITHOUT_WORKERS = 120  # long enough for one to be restarted


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.executor: Executor = client.get_executor(pure=False)
        self.empty_since: float | None = None

    def threads(self) -> int:
        try:
            return sum(self.client.nthreads().values())
        except OSError:
            raise _gone(self.address) from None

    def check_workers(self) -> None:
        """Say when there are none, and stop if none joins in time."""
        if self.threads():
            if self.empty_since is not None:
                log.info("A worker has joined.")
            self.empty_since = None
        elif self.empty_since is None:
            self.empty_since = time.monotonic()
            log.warning(
                "The scheduler at %s has no workers. Waiting up to %s s for one to join ...",
                self.address,
                _SECONDS_WITHOUT_WORKERS,
            )
        elif time.monotonic() - self.empty_since > _SECONDS_WITHOUT_WORKERS:
            raise FlustanError(
                f"The scheduler at {self.address} has had no workers for "
                f"{_SECONDS_WITHOUT_WORKERS} s. Start one with `dask worker {self.address}`, and "
                "run this command again."
            )


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise FlustanError(
            '--scheduler needs Dask. In flustan\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = "no Dask scheduler answers there" if isinstance(error, OSError) else str(error)
        raise InputError(
            f"--scheduler {address}: {cause}. Give the address that `dask scheduler` printed, such "
            "as tcp://127.0.0.1:8786, or leave the flag out to run on this machine."
        ) from None
    with client:
        try:
            yield Cluster(client, address)
        except CancelledError:
            raise _gone(address) from None


def _gone(address: str) -> FlustanError:
    return FlustanError(
        f"The scheduler at {address} went away. Start it, and run this command again."
    )
