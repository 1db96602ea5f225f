"""Notes and progress on stderr: a bar on a terminal, plain lines elsewhere.

Everything goes through the `flustan` logger, so its level silences both.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flustan.messages.findings import Finding

_SECONDS_BETWEEN_LINES = 30
_quiet = ContextVar("quiet", default=False)


class _Stderr(logging.Handler):
    """Looks `sys.stderr` up each time, because notebooks and progress bars replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


log = logging.getLogger("flustan")
log.addHandler(_Stderr())
log.addFilter(lambda record: not _quiet.get())
log.propagate = False
if log.level == logging.NOTSET:
    log.setLevel(logging.INFO)


@contextmanager
def quietly() -> Iterator[None]:
    """For one of many fits: silences this thread alone."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def log_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        log.log(logging.INFO if finding.level == "note" else logging.WARNING, "%s", finding)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how much of `total` is done so far."""
    if sys.stderr.isatty() and log.isEnabledFor(logging.INFO) and not _quiet.get():
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
        return

    log.info("%s ...", label)
    last_line = time.monotonic()

    def show(done: int) -> None:
        nonlocal last_line
        if total and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            log.info("%s: %d%%", label, 100 * done // total)

    yield show
