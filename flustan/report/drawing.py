"""Figures to PNG files. Drawing takes about as long as a fit, so the command shares it out."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import matplotlib.pyplot as plt  # plotnine would import it later, in each process
import numpy as np
import plotnine as p9
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from plotnine.options import set_option

from flustan.machine.workers import usable_cores
from flustan.report.content import Figure
from flustan.report.theme import house_theme

_MOST_PROCESSES = 4
_MANY_COLOURS = 5000
_one_at_a_time = threading.RLock()  # matplotlib and plotnine keep their settings in globals


def file_of(figure: Figure, folder: Path) -> Path:
    return folder / f"{figure.name}.png"


def draw_all(figures: Sequence[Figure], folder: Path) -> None:
    count = min(usable_cores(), _MOST_PROCESSES, len(figures))
    if count < 2 or not _may_fork():
        return _draw_each(figures, folder)
    fork, helpers = multiprocessing.get_context("fork"), []
    # The tallest have the most panels, and so take longest.
    share = _in_turn(sorted(figures, key=lambda figure: -figure.height), fork.Value("i", 0))
    try:
        for _ in range(1, count):
            helper = fork.Process(target=_help, args=(share, folder))
            helper.start()
            helpers.append(helper)
        _draw_each(share, folder)
        for helper in helpers:
            helper.join()
        if any(helper.exitcode for helper in helpers):
            _draw_each(figures, folder)  # whatever stopped it is raised here, if it happens again
    finally:
        for helper in helpers:
            helper.kill()
            helper.join()


def _in_turn(figures: Sequence[Figure], taken: Synchronized) -> Iterator[Figure]:
    """Those that no other process has taken, by a counter that they all share."""
    while True:
        with taken.get_lock():
            index, taken.value = taken.value, taken.value + 1
        if index >= len(figures):
            return
        yield figures[index]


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
        _in_palette(_image(figure)).save(file_of(figure, folder))


def themed(figure: Figure) -> p9.ggplot:
    with _one_at_a_time, warnings.catch_warnings(action="ignore"):
        # Each `+` copies a plot's theme, so the plot is built with only its additions to ours.
        theirs = set_option("current_theme", p9.theme())
        try:
            plot = figure.plot()
        finally:
            set_option("current_theme", theirs)
    plot += [house_theme(figure.height), plot.theme]
    return plot


def _image(figure: Figure) -> Image.Image:
    """Not by `save`, which copies the plot and draws it twice."""
    with _one_at_a_time, warnings.catch_warnings(action="ignore"):
        plot = themed(figure)
        with plt.rc_context(plot.theme.rcParams):
            canvas = FigureCanvasAgg(plot.draw())
            canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _in_palette(image: Image.Image) -> Image.Image:
    """256 colours look the same, in a third of the bytes."""
    if image.getcolors(_MANY_COLOURS):
        return image.quantize(256, Image.Quantize.MAXCOVERAGE)
    # That takes half a second over a tangle of lines. This is coarser, and greys the white a bit.
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
    return image
