"""The sera against what a fit predicts, and its curves over time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from flustan.engine.problem import Sampled
from flustan.models.dynamics.spans import effect_labels
from flustan.models.dynamics.story import counterfactual_rows
from flustan.models.interface import Design
from flustan.models.serology.population import mixing_of
from flustan.models.serology.program import curve_days, profile_days
from flustan.models.serology.survey import Survey, survey_of, titre_at
from flustan.results.estimates import Predictions, labelled, pointwise
from flustan.results.summaries import series_rows, series_table
from flustan.tables.columns.titres import label


def predictions(design: Design, sampled: Sampled) -> Predictions:
    survey, values = survey_of(design.settings, design.tables), sampled.values
    along = {"round": survey.rounds, "age": survey.ages, "titre": [bin[2] for bin in survey.bins]}
    cells, observed = survey.cells, np.zeros(values["predicted"].shape[2:])
    place = np.searchsorted([bin[0] for bin in survey.bins], cells["low"], side="right") - 1
    np.add.at(observed, (cells["round"], cells["group"], place), cells["count"])
    observed[observed.sum(-1) == 0] = np.nan

    sir = design.settings.variant == "sir"
    likelihoods = [_pointwise("seropositive" if sir else "titres", values["log_lik"], cells)]
    if not sir and len(coarse := survey.coarse):
        likelihoods.append(_pointwise("seropositive", values["coarse_log_lik"], coarse))
    return Predictions(
        observed=xr.Dataset({"sera": (list(along), observed)}, along),
        predicted=xr.Dataset({"sera": labelled(values["predicted"], **along)}),
        log_likelihood=likelihoods,
        series=series_table(_curves(design, survey, sampled)),
    )


def level_labels(n_levels: int) -> list[str]:
    return [label(i, i if i < n_levels - 1 else math.inf) for i in range(n_levels)]


def seropositive_by_round(survey: Survey) -> pd.DataFrame:
    """`positive` of `count` sera for each round and age, at the mean of their days."""
    sera = survey.coarse
    sera = sera.assign(
        positive=sera["count"] * (sera["low"] > 0), elapsed=sera["count"] * sera["elapsed"]
    )
    sums = sera.groupby(["round", "age"], as_index=False)[["elapsed", "positive", "count"]].sum()
    return sums.assign(elapsed=sums["elapsed"] / sums["count"])


def seropositive_on_curve(survey: Survey, age: str) -> NDArray[np.float64]:
    """Each round's share, on the curve's day that is nearest to its mean."""
    days, rounds = curve_days(survey), seropositive_by_round(survey)
    own, seen = rounds[rounds["age"] == age], np.full(len(days), np.nan)
    seen[np.abs(days - own[["elapsed"]].to_numpy()).argmin(axis=1)] = own["positive"] / own["count"]
    return seen


def _pointwise(name: str, log_lik: NDArray[np.float64], cells: pd.DataFrame) -> xr.DataArray:
    sera = cells[cells.columns[:4]]
    labels = sera[sera.columns[:3]].astype(str).agg(" ".join, axis=1)
    return pointwise(name, log_lik, sera, list(labels), sera["count"].to_numpy())


def _curves(design: Design, survey: Survey, sampled: Sampled) -> Iterator[pd.DataFrame]:
    curves, shares = sampled.curves, mixing_of(design.settings, design.tables).shares
    days = curve_days(survey)

    def groups(by_age: NDArray[np.float64], weights: Any = shares) -> dict[str, Any]:
        """An age's own curve replaces the total if it is the only one, and is called `all`."""
        whole = np.einsum("a,da...->d...", weights, by_age)
        return {"all": whole, **dict(zip(survey.ages, by_age.swapaxes(0, 1), strict=True))}

    def rows(name: str, draws: Any, group: str, at: Any = days, seen: Any = np.nan) -> pd.DataFrame:
        return series_rows(name, draws, *survey.span.axis(at), seen, group)

    yield rows("Rt", curves["Rt"], "all")
    infectious = sampled.values["infectious_days"].ravel()[sampled.curve_draws, None]
    yield rows("growth_rate", (curves["Rt"] - 1) / infectious, "all")
    if labels := effect_labels(design.settings):
        fitted, *without = curves["without"][..., :-1].clip(0).swapaxes(0, 1)
        each = dict(zip(labels, without, strict=True))
        yield from counterfactual_rows(survey.span, np.arange(survey.last_day), fitted, each)
    for group, draws in groups(curves["incidence"].clip(0), np.ones(len(shares))).items():
        yield rows("incidence", draws, group)
    for group, draws in groups(curves["seroprevalence"]).items():
        yield rows("seroprevalence", draws, group, seen=seropositive_on_curve(survey, group))
    if design.settings.variant == "sir":
        return
    for group, draws in groups(curves["mean_level"]).items():
        yield rows("mean_titre", titre_at(draws), group)
    for group, draws in groups(curves["profiles"].clip(0)).items():
        for level, titre in enumerate(level_labels(survey.n_levels)):
            yield rows(f"titre[{titre}]", draws[:, level], group, profile_days(survey))
