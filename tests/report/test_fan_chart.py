import numpy as np
import pandas as pd

from flustan.report.fan_chart import close_up


def series(observed, highest):
    rows = pd.DataFrame({"place": None, "observed": [*observed, np.nan]})
    ahead = pd.Series({len(observed): highest})
    return rows.assign(day=rows.index, median=ahead / 2, **{"q97.5": ahead})


def test_only_a_forecast_that_a_past_peak_would_flatten_gets_a_close_up():
    assert close_up(series([10, 900, 30, np.nan, 20, 9], 25))["day"].tolist() == [2, 4, 5, 6]
    assert close_up(series([10, 90, 300, 500], 2000)) is None
