"""Run work that starts other programs, so that an interrupt leaves none of them running."""

import contextlib
import subprocess
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")


def supervise(
    tasks: Sequence[Callable[[], T]],
    folder: Path,
    *,
    jobs: int = 1,
    watch: Callable[[], None] = lambda: None,
) -> list[T]:
    """Run `tasks` on threads, calling `watch` meanwhile.

    If anything raises, kill the programs whose command line names `folder`. cmdstanpy gives no
    handle on its processes, and after Ctrl-C it would go on to start the chains in its queue.
    """
    with ThreadPoolExecutor(jobs) as pool:
        futures = []
        try:
            for task in tasks:
                futures.append(pool.submit(task))
            while True:
                done, waiting = wait(futures, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not waiting:
                    return [future.result() for future in futures]
                watch()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            while running := [future for future in futures if not future.done()]:
                with contextlib.suppress(KeyboardInterrupt):  # a second Ctrl-C must not skip this
                    kill_programs_in(folder)
                    wait(running, timeout=0.05)
            raise


def run_program(
    command: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None
) -> tuple[int, str]:
    """Its exit status and all its output. `command` must name `folder`, as for `supervise`."""
    run = partial(
        subprocess.run,
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    (done,) = supervise([run], folder)
    return done.returncode, done.stdout


def kill_programs_in(folder: Path) -> None:
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if folder.name in " ".join(child.cmdline()):
                child.suspend()  # so that make starts no compiler while we list its children
                for process in (*child.children(recursive=True), child):
                    with contextlib.suppress(psutil.Error):
                        process.kill()
