"""Figures to PNG files. Drawing takes longer than most fits, so the command shares it out."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import matplotlib
import plotnine as p9

from flustan.machine.workers import usable_cores
from flustan.report.content import Figure
from flustan.report.theme import house_theme

_MOST_PROCESSES = 4
_MOST_SHARED = 256  # figures, each named by one byte
_one_at_a_time = threading.Lock()  # matplotlib keeps its settings in globals


def file_of(figure: Figure, folder: Path) -> Path:
    return folder / f"{figure.name}.png"


def draw_all(figures: Sequence[Figure], folder: Path) -> None:
    count = min(usable_cores(), _MOST_PROCESSES, len(figures)) if _may_fork() else 1
    if count < 2:
        _draw_each(figures, folder)
        return
    # Each process takes the next figure when it is free. The slowest come last on a page.
    reading, writing = os.pipe()
    os.write(writing, bytes(reversed(range(min(len(figures), _MOST_SHARED)))))
    os.close(writing)

    def claimed() -> Iterator[Figure]:
        while number := os.read(reading, 1):
            yield figures[number[0]]

    helpers, context = [], multiprocessing.get_context("fork")
    try:
        for _ in range(count - 1):
            helper = context.Process(target=_help, args=(claimed(), folder))
            helper.start()
            helpers.append(helper)
        _draw_each(chain(figures[_MOST_SHARED:], claimed()), folder)
        for helper in helpers:
            helper.join()
        if any(helper.exitcode for helper in helpers):
            _draw_each(figures, folder)  # whatever stopped it is raised here, if it happens again
    finally:
        os.close(reading)
        for helper in helpers:
            helper.kill()
            helper.join()


def _may_fork() -> bool:
    """Not in a notebook or a desktop session, nor in a worker, whose fellows use the other cores.

    A process started afresh would spend its gain on imports.
    """
    return (
        sys.platform == "linux"
        and os.environ.get("MPLBACKEND") == "agg"
        and multiprocessing.parent_process() is None
        and threading.current_thread() is threading.main_thread()
    )


def _help(figures: Iterable[Figure], folder: Path) -> None:
    try:
        _draw_each(figures, folder)
    except BaseException:
        os._exit(1)
    os._exit(0)


def _draw_each(figures: Iterable[Figure], folder: Path) -> None:
    for figure in figures:
        _draw(figure, file_of(figure, folder))


def _draw(figure: Figure, file: Path) -> None:
    # A label such as "$5-$10" is text, not a formula.
    with (
        _one_at_a_time,
        warnings.catch_warnings(),
        matplotlib.rc_context({"text.parse_math": False}),
    ):
        warnings.simplefilter("ignore")
        # A plot starts from the default theme, so ours must be that for its additions to last.
        theirs = p9.theme_get()
        p9.theme_set(house_theme(figure.height))
        try:
            figure.plot().save(file, verbose=False, limitsize=False)
        finally:
            p9.theme_set(theirs)
