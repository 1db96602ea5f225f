"""Follow running chains by the rows that they write."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flustan.engine.children import kill_programs_in
from flustan.engine.stan_csv import Output, parse_lines
from flustan.messages.errors import FlustanError

_SECONDS_WITHOUT_A_DRAW = 900


class Follower:
    """Of the chain that writes in `folder`."""

    def __init__(self, folder: Path, work_of: Callable[[Output], NDArray[np.float64]]) -> None:
        self.folder, self._work_of = folder, work_of
        self.work = np.zeros(0)  # of each iteration so far
        self.stopped = False
        self.columns: list[str] = []
        self.rows: list[NDArray[np.float64]] = []  # in the blocks in which they came
        self._read_to = 0

    def catch_up(self) -> bool:
        """Whether the chain has written anything since the last call."""
        file = next(self.folder.glob("*.csv"), None)
        if file is None:
            return False
        with file.open("rb") as stream:
            stream.seek(self._read_to)
            new = stream.read()
        whole = new[: new.rfind(b"\n") + 1]
        self._read_to += len(whole)
        iterations = parse_lines(whole.decode(errors="replace"), self.columns)
        self.columns = iterations.columns
        if len(iterations.rows):
            self.rows.append(iterations.rows)
            self.work = np.append(self.work, self._work_of(iterations))
        return bool(whole)

    def stop(self) -> None:
        self.stopped = True
        kill_programs_in(self.folder)


def watcher(
    followers: Sequence[Follower],
    is_spent: Callable[[NDArray[np.float64]], bool],
    show: Callable[[int], None],
) -> Callable[[], None]:
    """Show progress, stop each chain whose work is spent, and give up if all of them stall."""
    last_row = time.monotonic()

    def watch() -> None:
        nonlocal last_row
        for follower in followers:
            if not follower.stopped and follower.catch_up():
                last_row = time.monotonic()
                if is_spent(follower.work):
                    follower.stop()
        show(sum(len(follower.work) for follower in followers))
        if time.monotonic() - last_row > _SECONDS_WITHOUT_A_DRAW:
            raise FlustanError(
                f"Sampling made no progress for {_SECONDS_WITHOUT_A_DRAW // 60} minutes and was "
                "stopped. Use --solver fast, fit a shorter series, or fix the parameters that the "
                "data cannot tell."
            )

    return watch
