import multiprocessing

import pandas as pd
import plotnine as p9
import pytest

from flustan.report.content import Figure
from flustan.report.drawing import draw_all


def line(slope):
    return (
        p9.ggplot(pd.DataFrame({"x": [0, 1], "y": [0, slope]}), p9.aes("x", "y")) + p9.geom_line()
    )


FIGURES = [Figure("up", "", lambda: line(1)), Figure("down", "", lambda: line(-1))]


def drawn(figures, folder):
    folder.mkdir()
    draw_all(figures, folder)
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_sharing_the_work_changes_no_figure(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    alone = drawn(FIGURES, tmp_path / "alone")
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert drawn(FIGURES, tmp_path / "shared") == alone
    assert alone["up.png"] != alone["down.png"]


@pytest.mark.parametrize("step", [1, -1])
def test_a_fault_in_any_share_is_raised(tmp_path, monkeypatch, step):
    monkeypatch.setenv("MPLBACKEND", "agg")
    before = multiprocessing.active_children()
    with pytest.raises(ZeroDivisionError):
        drawn([FIGURES[0], Figure("bad", "", lambda: 1 / 0)][::step], tmp_path / "figures")
    assert set(multiprocessing.active_children()) <= set(before)
