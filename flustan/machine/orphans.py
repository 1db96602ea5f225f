"""A worker whose parent is killed ends too, with its programs and its temporary folder."""

import os
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

_SECONDS_BETWEEN_LOOKS = 0.5


def end_with_parent(parent: int, scratch: str) -> None:
    """Call in a new worker. Ctrl-C is left to the parent, which then ends its workers itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_watch, args=(parent, scratch), daemon=True).start()


def _watch(pid: int, scratch: str) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    # Only exec stops the other threads, which would go on to start the next chain.
    os.execv(sys.executable, [sys.executable, "-P", __file__, scratch])


def _clear_up(scratch: str) -> None:
    while programs := psutil.Process().children(recursive=True):
        for program in programs:
            with suppress(psutil.Error):
                program.kill()
        if psutil.wait_procs(programs, timeout=5)[1]:
            break
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _clear_up(sys.argv[1])
