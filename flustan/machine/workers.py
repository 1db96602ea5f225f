"""Where independent work runs: local processes, a Dask cluster, or the caller's own executor."""

import os
import signal
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from flustan.messages.errors import FlustanError, InputError, cause_of
from flustan.messages.progress import log, progress, quietly

Task = TypeVar("Task")
T = TypeVar("T")

_SECONDS_TO_CONNECT = 4
_DEATHS_ALLOWED = 2  # of the worker that holds a task, before the task itself takes the blame
_QUEUED_REMOTELY = 1000


@dataclass(frozen=True)
class Pool:
    executor: futures.Executor
    size: int  # about how many tasks it runs at once


def usable_cores() -> int:
    """Respects a cluster scheduler's allocation, where the system shows it."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def chosen_pool(
    jobs: int | None, scheduler: str | None, executor: futures.Executor | None
) -> Iterator[Pool | int]:
    """The user's executor or cluster, or else how many local cores to use."""
    if executor is not None and scheduler:
        raise InputError("Give a scheduler or an executor, not both.")
    if scheduler:
        with _dask(scheduler) as pool:
            yield pool
    else:
        cores = jobs or usable_cores()
        yield cores if executor is None else Pool(executor, cores)


@contextmanager
def _dask(address: str) -> Iterator[Pool]:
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
        threads = sum(client.nthreads().values())
        if not threads:
            log.info("The scheduler has no workers yet. Waiting for some to join ...")
        try:
            yield Pool(client.get_executor(pure=False), max(threads, 8))
        except futures.CancelledError:
            raise FlustanError(
                f"The scheduler at {address} went away. Start it, and run this command again."
            ) from None


def map_tasks(
    work: Callable[[Task], T], tasks: Sequence[Task], label: str, where: Pool | int
) -> Generator[tuple[int, T | FlustanError], None, None]:
    """Each task's place and its result or error, as they finish. One failure stops nothing else.

    A task whose local worker is killed is run again. Dask does the same by itself.
    """
    ours = version("flustan")
    waiting = deque(range(len(tasks)))
    running: dict[futures.Future[Any], int] = {}
    deaths: Counter[int] = Counter()
    # Locally, submit no more than can run, so that a death is not blamed on those in the queue.
    window = where if isinstance(where, int) else _QUEUED_REMOTELY
    with progress(label, len(tasks)) as show, ExitStack() as stack:
        executor = where.executor if isinstance(where, Pool) else None
        try:
            while waiting or running:
                executor = executor or stack.enter_context(_processes(min(window, len(waiting))))
                try:
                    while waiting and len(running) < window:
                        future = executor.submit(_guarded, work, tasks[waiting[0]], ours)
                        running[future] = waiting.popleft()
                    for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                        result = _outcome(future)
                        yield running.pop(future), result
                except futures.BrokenExecutor:
                    if isinstance(where, Pool):
                        raise FlustanError(
                            "The executor lost a worker and stopped. Run this again on a new one."
                        ) from None
                    log.info("A worker died. Starting its work again.")
                    stack.close()
                    executor, lost = None, list(running.values())
                    running.clear()
                    deaths.update(lost)
                    waiting.extend(place for place in lost if deaths[place] <= _DEATHS_ALLOWED)
                    for place in (place for place in lost if deaths[place] > _DEATHS_ALLOWED):
                        yield place, FlustanError("Its worker died each time. Is memory short?")
                show(len(tasks) - len(waiting) - len(running))
        finally:
            if isinstance(where, Pool):
                for future in running:
                    future.cancel()


def _outcome(future: "futures.Future[T]") -> T | FlustanError:
    try:
        return future.result()
    except (futures.BrokenExecutor, futures.CancelledError):
        raise
    except Exception as error:  # from the cluster, not the work: flustan missing on a worker, say
        return FlustanError(f"Its worker could not run it ({type(error).__name__}: {error}).")


def _guarded(work: Callable[[Task], T], task: Task, expected: str) -> T | FlustanError:
    if version("flustan") != expected:
        return FlustanError(
            f"A worker has flustan {version('flustan')}, and this machine {expected}. "
            "Install the same on both."
        )
    try:
        with quietly():
            return work(task)
    except FlustanError as error:
        return error
    except Exception as error:
        return FlustanError(cause_of(error))


@contextmanager
def _processes(count: int) -> Iterator[futures.Executor]:
    """loky's workers need no `if __name__ == "__main__"`, and can be killed with their chains."""
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="flustan-", ignore_cleanup_errors=True) as scratch:
        env = {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
        executor = ProcessPoolExecutor(
            count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=env
        )
        try:
            yield executor
        finally:
            executor.shutdown(kill_workers=True)
