"""Each week as the weeks before it foresaw it."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import nbdtrik

from flustan.engine.problem import Sampled
from flustan.models.interface import Design
from flustan.models.seasonal import projection
from flustan.models.seasonal.layout import layout_of
from flustan.models.seasonal.process import ceiling
from flustan.models.seasonal.program import variables
from flustan.results.estimates import Predictions, pointwise
from flustan.results.forecast import nowcast_of
from flustan.results.summaries import QUANTILES, draws_table, flatten, series_table
from flustan.tables.files.writing import significant

SERIES = "week_ahead"


def predictions(design: Design, sampled: Sampled) -> Predictions:
    """A week's likelihood is that of all its places, given the weeks before."""
    layout = layout_of(design.settings, design.tables)
    labels, reported = layout.weeks.strftime("%Y-%m-%d"), np.isfinite(layout.counts).any(axis=1)
    values = pd.DataFrame(layout.counts * layout.worth, labels, layout.places)

    # A negative binomial with the mean and variance of the filter's prediction.
    variance = sampled.curves["log_variance"][0].T
    mean = np.exp(sampled.curves["expected_log"][0].T + variance / 2)
    size = 1 / np.expm1(variance)
    bands = {}
    for name, level in QUANTILES.items():
        count = np.ceil(nbdtrik(level, size, size / (size + mean)) - 1e-9).clip(0)
        bands[name] = significant(np.minimum(count * layout.worth, ceiling(layout)), 4).T.ravel()
    weeks = len(layout.weeks)
    rows = pd.DataFrame(
        {
            "series": SERIES,
            "group": np.repeat(layout.places, weeks),
            "day": np.tile((layout.weeks - layout.weeks[0]).days + 6, len(layout.places)),
            "date": np.tile(layout.weeks.as_unit("us"), len(layout.places)),
            "observed": significant(values.to_numpy(), 10).T.ravel(),
            **bands,
        }
    )
    observed = xr.DataArray(values.to_numpy(), {"date": list(labels), "location": layout.places})
    log_lik = sampled.values["log_lik"][..., reported]
    return Predictions(
        observed=xr.Dataset({"value": observed}),
        predicted=xr.Dataset(),
        # With the cases' worth, since a rate's likelihood is that of the count it is worth.
        log_likelihood=[
            pointwise(
                "weeks", log_lik, (values / layout.worth).reset_index(), list(labels[reported])
            )
        ],
        series=series_table([rows, *_nowcast(design, sampled)]),
    )


def _nowcast(design: Design, sampled: Sampled) -> list[pd.DataFrame]:
    """For each place, and for their total."""
    layout = layout_of(design.settings, design.tables)
    if not len(layout.lateness):
        return []
    draws = draws_table(flatten(variables(design, sampled.values)))
    rows = nowcast_of(projection.project(design, draws, 1, np.random.default_rng(len(draws))))
    if rows is None:
        return []
    days = (rows["date"] - layout.weeks[0]).dt.days + 6
    return [rows.assign(series="nowcast", group=rows["place"].fillna(layout.places[0]), day=days)]
