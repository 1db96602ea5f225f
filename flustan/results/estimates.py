"""A model's reading of its draws, in ArviZ's layout."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from flustan.results.summaries import without_noise

SAMPLE = ("chain", "draw")
TIME_DIMENSIONS = ("date", "day", "week")


@dataclass(frozen=True)
class Predictions:
    """`observed` and `predicted` share their variables' names; NaN marks what was not observed.

    Residuals are checked for correlation along a dimension whose name ends as in TIME_DIMENSIONS.
    """

    observed: xr.Dataset
    predicted: xr.Dataset
    # Made by `pointwise`. The first is the likelihood that was fitted; any other is the same fit's
    # likelihood of coarser observations, to compare it with a model that sees only those.
    log_likelihood: Sequence[xr.DataArray]
    series: pd.DataFrame


def labelled(values: NDArray[Any], **labels: Any) -> xr.DataArray:
    """Draws shaped (chain, draw, ...), with the labels of each further dimension."""
    coords = {dim: np.asarray(list(each)) for dim, each in labels.items()}
    return xr.DataArray(values, dims=(*SAMPLE, *labels), coords=coords)


def pointwise(
    name: str,
    log_lik: NDArray[np.float64],
    observations: pd.DataFrame,
    labels: Sequence[Any],
    counts: NDArray[Any] | None = None,
) -> xr.DataArray:
    """`log_lik` is (chain, draw, observation), and `counts` how many alike each one stands for.

    Two fits can be compared if their `observations` tables are equal.
    """
    dim = f"{name}_observation"
    array = labelled(_single(log_lik), **{dim: list(map(str, labels))}).rename(name)
    if counts is not None:
        array = array.assign_coords({f"{name}_count": (dim, np.asarray(counts, float))})
    return array.assign_attrs(observations=checksum(observations))


def _single(values: NDArray[Any]) -> NDArray[Any]:
    """Fractions to seven digits, cut in binary so that posterior.nc can leave out the rest."""
    if values.dtype.kind != "f":
        return values
    # Beyond 2**24, that would change a count.
    return np.where(np.abs(values) < 2**24, values.astype(np.float32), values)


def counts_of(log_lik: xr.DataArray) -> NDArray[np.float64]:
    counts = log_lik.coords.get(f"{log_lik.name}_count")
    return np.ones(log_lik.shape[-1]) if counts is None else counts.to_numpy()


def checksum(table: pd.DataFrame) -> str:
    text = table.to_csv(index=False, float_format="%.12g", lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()


def inference_data(
    variables: xr.Dataset, predictions: Predictions, sample_stats: Mapping[str, NDArray[Any]]
) -> xr.DataTree:
    whole = {"tree_depth": np.int32, "n_steps": np.int32, "diverging": bool}
    statistics = {
        name: (SAMPLE, values.astype(whole.get(name, float)))
        for name, values in sample_stats.items()
    }
    numbers = {dim: np.arange(variables.sizes[dim]) for dim in SAMPLE}
    rounded = {name: without_noise(each) for name, each in variables.items()}
    predicted = {name: _single(each.to_numpy()) for name, each in predictions.predicted.items()}
    groups = {
        "posterior": variables.copy(data=rounded).assign_coords(numbers),
        "sample_stats": xr.Dataset(statistics, numbers),
        "posterior_predictive": predictions.predicted.copy(data=predicted).assign_coords(numbers),
        "log_likelihood": xr.Dataset(
            {array.name: array for array in predictions.log_likelihood}, numbers
        ),
        "observed_data": predictions.observed,
    }
    return xr.DataTree.from_dict({name: data for name, data in groups.items() if data.data_vars})
