"""What a folder keeps of sera that are rows of people: when they were taken, but no result."""

import numpy as np
import pandas as pd
import xarray as xr

from flustan.models.interface import Design, Privacy
from flustan.results.records import Fit


def _observations(design: Design, fit: Fit) -> tuple[pd.DataFrame, xr.Dataset]:
    """Larger surveys go too, since the notes' total would give one person's by subtraction."""
    of_sera = fit.series["series"].isin(["seropositive", "seroconverted"])
    observed = fit.posterior["observed_data"].to_dataset()
    return (
        fit.series.assign(observed=fit.series["observed"].mask(of_sera)),
        observed.assign(sera=observed["sera"] * np.nan),
    )


PRIVACY = Privacy(
    "sera",
    is_personal=lambda inputs: bool((inputs.tables["sera"]["n"] == 1).any()),
    tables=lambda design: {"sera": design.tables["sera"].assign(positive=np.nan)},
    observations=_observations,
)
