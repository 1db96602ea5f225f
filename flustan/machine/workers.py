"""Where independent work runs: local processes, a Dask cluster, or the caller's own executor."""

import os
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from flustan.machine.cluster import connected
from flustan.machine.orphans import end_with_parent
from flustan.messages.errors import FlustanError, InputError, cause_of
from flustan.messages.progress import log, progress, quietly

Task = TypeVar("Task")
T = TypeVar("T")

_SECONDS_BETWEEN_CHECKS = 1
_DEATHS_ALLOWED = 2  # of the worker that holds a task, before the task itself takes the blame
_QUEUED_REMOTELY = 1000


@dataclass(frozen=True)
class Pool:
    executor: futures.Executor
    size: int  # about how many tasks it runs at once
    check: Callable[[], None] = lambda: None  # raises if it has nothing left to run them on

    def first_done(self, running: Collection["futures.Future[T]"]) -> set["futures.Future[T]"]:
        """Wait until some of `running` have finished."""
        while True:
            done, _ = futures.wait(running, _SECONDS_BETWEEN_CHECKS, futures.FIRST_COMPLETED)
            if done:
                return done
            self.check()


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
        with connected(scheduler) as cluster:
            yield Pool(cluster.executor, max(cluster.threads(), 8), cluster.check_workers)
    else:
        cores = jobs or usable_cores()
        yield cores if executor is None else Pool(executor, cores)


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
        pool = where if isinstance(where, Pool) else None
        try:
            while waiting or running:
                pool = pool or stack.enter_context(_processes(min(window, len(waiting))))
                try:
                    while waiting and len(running) < window:
                        future = pool.executor.submit(_guarded, work, tasks[waiting[0]], ours)
                        running[future] = waiting.popleft()
                    for future in pool.first_done(running):
                        result = _outcome(future)
                        yield running.pop(future), result
                except futures.BrokenExecutor:
                    if isinstance(where, Pool):
                        raise FlustanError(
                            "The executor lost a worker and stopped. Run this again on a new one."
                        ) from None
                    log.info("A worker died. Starting its work again.")
                    stack.close()
                    pool, lost = None, list(running.values())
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
def _processes(count: int) -> Iterator[Pool]:
    """loky's workers need no `if __name__ == "__main__"`, and can be killed with their chains."""
    from loky import ProcessPoolExecutor

    with tempfile.TemporaryDirectory(prefix="flustan-", ignore_cleanup_errors=True) as scratch:
        env = {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
        executor = ProcessPoolExecutor(
            count, initializer=end_with_parent, initargs=(os.getpid(), scratch), env=env
        )
        try:
            yield Pool(executor, count)
        finally:
            executor.shutdown(kill_workers=True)
