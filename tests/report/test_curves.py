import numpy as np
import pandas as pd
import pytest

from flustan.report.curves import curve_panels
from flustan.results.summaries import QUANTILES


def weeks(start, name, medians):
    dates = pd.date_range(start, periods=len(medians), freq="7D")
    return pd.DataFrame({"date": dates, "name": name, **dict.fromkeys(QUANTILES, medians)})


def test_panels_keep_the_order_of_the_rows_and_their_gaps():
    curves = {"small": [0, 0.5, np.nan, 1, 2], "large": [1000, 3000, 2000, 1000, 500]}
    rows = pd.concat(weeks("2020-01-04", name, values) for name, values in curves.items())
    figure = curve_panels(rows, "People", "name", columns=2).draw()
    for axes, values in zip(figure.axes, curves.values(), strict=True):
        assert axes.lines[-1].get_xydata()[:, 1] == pytest.approx(values, nan_ok=True)
    assert [len(axes.collections[0].get_paths()) for axes in figure.axes] == [2, 1]


def test_panels_in_different_seasons_each_show_their_own_dates():
    starts = {"winter": "2010-11-28", "summer": "2012-05-28"}
    rows = pd.concat(weeks(start, name, range(12)) for name, start in starts.items())
    figure = curve_panels(rows, "People", "name", columns=2).draw()
    labels = [[each.get_text() for each in axes.get_xticklabels()] for axes in figure.axes]
    assert labels == [["Dec", "Jan", "Feb"], ["Jun", "Jul", "Aug"]]
