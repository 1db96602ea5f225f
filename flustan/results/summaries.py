"""Labelled draws as the flat tables of a run folder."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from flustan.tables.files.writing import significant

QUANTILES = {"q2.5": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q97.5": 0.975}
SERIES_COLUMNS = ["series", "group", "day", "date", "observed", *QUANTILES]
DIGITS = 8  # of draws and curves: thousands of times finer than their Monte Carlo error


def without_noise(values: Any) -> NDArray[Any]:
    """Rounds fractions alone, so that a count of any size stays as it is."""
    values = np.asarray(values)
    if values.dtype.kind != "f":
        return values
    return significant(values, DIGITS)


def flatten(variables: xr.Dataset) -> dict[str, NDArray[np.float64]]:
    """Each element as `name[label,label]`: (chain, draw). One with no value at all is left out.

    The attribute `column` stands in for a variable's name, so that `Re[2010]` can sit beside `Re`.
    """
    flat = {}
    for key, variable in variables.data_vars.items():
        name = variable.attrs.get("column", key)
        values = variable.transpose("chain", "draw", ...)
        columns = without_noise(values).astype(float).reshape(*values.shape[:2], -1)
        labels = itertools.product(*(map(str, values[dim].to_numpy()) for dim in values.dims[2:]))
        for place, label in enumerate(labels):
            if not np.isnan(columns[..., place]).all():
                flat[f"{name}[{','.join(label)}]" if label else str(name)] = columns[..., place]
    return flat


def draws_table(flat: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    chains, iterations = next(iter(flat.values())).shape
    return pd.DataFrame(
        {
            ".chain": np.repeat(np.arange(chains), iterations) + 1,
            ".iteration": np.tile(np.arange(iterations), chains) + 1,
            ".draw": np.arange(chains * iterations) + 1,
            **{name: values.ravel() for name, values in flat.items()},
        }
    )


def summary_table(flat: Mapping[str, NDArray[np.float64]], mixing: pd.DataFrame) -> pd.DataFrame:
    """A variable that is undefined in some draws is summarised over the rest."""
    rows = []
    for name, values in flat.items():
        defined = values[np.isfinite(values)]
        constant = np.ptp(defined) == 0
        rows.append(
            {
                "variable": name,
                "mean": defined[0] if constant else defined.mean(),
                "sd": 0.0 if constant else defined.std(ddof=1),
                **dict(zip(QUANTILES, np.quantile(defined, [*QUANTILES.values()]), strict=True)),
            }
        )
    return pd.DataFrame(rows).join(mixing, on="variable")


def for_reading(summary: pd.DataFrame) -> pd.DataFrame:
    """Without knots and places, which are many, and chances, whose quantiles are 0 or 1."""
    many = r"(curve|drift|ratio_walk|other|age_shift|calendar|holiday|level|local_growth|so_far)\["
    return summary[~summary["variable"].str.match(rf"{many}|growing\b")]


def quantile_columns(draws: NDArray[Any]) -> dict[str, NDArray[np.float64]]:
    """Quantiles over everything but the last axis."""
    levels = np.quantile(draws.reshape(-1, draws.shape[-1]), [*QUANTILES.values()], axis=0)
    return dict(zip(QUANTILES, levels, strict=True))


def series_rows(
    series: str,
    draws: NDArray[Any],
    day: Any,
    date: Any = None,
    observed: Any = np.nan,
    group: str = "all",
) -> pd.DataFrame:
    """One curve of series.csv. Time is the last axis of `draws`."""
    dates = pd.to_datetime([None] * len(day) if date is None else date).as_unit("us")
    rows = {"series": series, "group": group, "day": np.asarray(day), "date": dates}
    return pd.DataFrame({**rows, "observed": observed, **quantile_columns(draws)})


def nowcast_rows(final: NDArray[Any], day: Any, date: Any, so_far: Any, group: str) -> pd.DataFrame:
    """What the newest values will become, from the first that may still change by 1% or more."""
    rows = series_rows("nowcast", final, day, date, so_far, group).dropna(subset="observed")
    is_open = (rows["q97.5"] > 1.01 * rows["observed"]) | (rows["q2.5"] < 0.99 * rows["observed"])
    return rows[is_open.cummax() | (rows["day"] == rows["day"].max())]


def series_table(curves: Iterable[pd.DataFrame]) -> pd.DataFrame:
    frames = list(curves)
    if not frames:
        return pd.DataFrame(columns=SERIES_COLUMNS)
    rows = pd.concat(frames, ignore_index=True)[SERIES_COLUMNS].astype({"observed": float})
    return rows.assign(**{name: without_noise(rows[name]) for name in QUANTILES})
