"""Ensembles in blocks of runs. Each run has its own random numbers, whoever runs it."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from flustan.machine.workers import Pool
from flustan.messages.progress import progress

T = TypeVar("T")


def map_blocks(
    work: Callable[[range], T], runs: int, size: int, label: str, where: Pool | int
) -> Iterator[T]:
    """`work` on each block of `size` runs, in order. Few results wait at any time.

    Locally on threads, as many as `where` says: compiled simulators release the GIL.
    """
    blocks = (range(first, min(first + size, runs)) for first in range(0, runs, size))
    waiting: deque[tuple[range, Future[T]]] = deque()
    with ExitStack() as stack:
        if not isinstance(where, Pool):
            where = Pool(stack.enter_context(ThreadPoolExecutor(where)), where)
        show = stack.enter_context(progress(label, runs))
        stack.callback(lambda: [future.cancel() for _, future in waiting])
        while True:
            while len(waiting) < 2 * where.size and (block := next(blocks, None)):
                waiting.append((block, where.executor.submit(work, block)))
            if not waiting:
                return
            where.first_done([waiting[0][1]])
            block, future = waiting.popleft()
            yield future.result()
            show(block.stop)
