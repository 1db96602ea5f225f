"""What each method would expect the tables to hold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.engine.problem import Arrays, Sampled
from flustan.models.attack_rate.consultations import exposures, reports_of, swabs_by_week
from flustan.models.attack_rate.estimates import own_draws
from flustan.models.attack_rate.methods import (
    Analysis,
    ages_of,
    analyses,
    cohort_is_new,
    survey_rounds,
)
from flustan.models.attack_rate.program import columns_of
from flustan.models.attack_rate.scoring import log_likelihoods
from flustan.models.interface import Design
from flustan.models.solving import Array
from flustan.results.estimates import Predictions, labelled
from flustan.results.summaries import series_rows, series_table

# What is counted, the name and labels of its rows, the observed counts, and draws of them.
Counted = tuple[str, str, Any, Any, Any]
# The same, but in place of draws the number of people and each one's chance of being counted.
Binomial = tuple[str, str, Any, Any, Any, Array]


def name_of(method: str, counted: str) -> str:
    """In the groups `observed_data` and `posterior_predictive`."""
    return f"{method.replace('-', '_')}_{counted}"


def predictions(design: Design, sampled: Sampled) -> Predictions:
    rng = np.random.default_rng(0)  # the draws differ with the seed already
    observed, predicted = {}, {}
    curves: list[pd.DataFrame] = []
    for place, each in enumerate(analyses(design.settings, design.tables)):
        own = own_draws(design, sampled.values, place)
        made = {}
        for counted, dim, labels, counts, draws in _drawn(design, each, own, rng):
            name, made[counted] = name_of(each.method, counted), draws
            predicted[name] = labelled(draws, **{dim: labels})
            observed[name] = xr.DataArray(np.asarray(counts, float), {dim: predicted[name][dim]})
        curves += _curves(design, each, own, made, rng)
    return Predictions(
        observed=xr.Dataset(observed),
        predicted=xr.Dataset(predicted),
        log_likelihood=log_likelihoods(design, sampled.values["log_lik"]),
        series=series_table(curves),
    )


def binomials(design: Design, analysis: Analysis, own: Arrays) -> Iterator[Binomial]:
    """Of the people who gave sera. `own` is as from `own_draws`."""
    tables = design.tables
    if "pairs" in analysis.uses:
        pairs, ages = tables["pairs"], ages_of(tables["pairs"])
        chance = own["sensitivity"][..., None] * own["attack"][..., columns_of(design, ages)]
        yield "seroconverted", "pairs_age", ages, pairs["seroconverted"], pairs["n"], chance
    if "surveys" in analysis.uses:
        rounds, before = survey_rounds(tables["surveys"]), own["high_before"]
        attack = own["attack"][..., columns_of(design, rounds.index)]
        after = before + (1 - before) * own["titre_sensitivity"][..., None] * attack
        for name, chance in (("pre", before), ("post", after)):
            n = rounds[f"n_{name}"]
            counts = rounds[f"positive_{name}"].where(n > 0)
            yield f"high_{name}", "surveys_age", rounds.index, counts, n, chance
    if "questionnaire" in analysis.uses and analysis.method == "joint":
        n, converted, consulted, both = tables["questionnaire"].iloc[0]
        p, p1, sensitivity = own["attack"][..., 0], own["p1"], own["sensitivity"]
        others = p * (1 - sensitivity) * p1 + (1 - p) * own["background"]
        cells = {
            "consulted_seroconverted": (both, converted, p1),
            "consulted_others": (consulted - both, n - converted, others / (1 - p * sensitivity)),
        }
        if cohort_is_new(design.settings, tables):
            cells["cohort_seroconverted"] = (converted, n, p * sensitivity)
        for name, (count, among, chance) in cells.items():
            yield name, "cohort", ["all"], [count], among, np.nan_to_num(chance[..., None])


def _drawn(
    design: Design, analysis: Analysis, own: Arrays, rng: np.random.Generator
) -> Iterator[Counted]:
    tables = design.tables
    for name, dim, labels, counts, n, chance in binomials(design, analysis, own):
        yield name, dim, labels, counts, rng.binomial(np.asarray(n, int), chance.clip(0, 1))
    if analysis.scores_reports:
        reports = reports_of(tables["gp"], "gp" in analysis.aged)
        size = own["dispersion"][..., None]
        ili = np.zeros((*size.shape[:2], len(reports.ili)), np.int64)
        columns = columns_of(design, reports.groups)
        for column, exposure in zip(columns, exposures(design, analysis).T, strict=True):
            mean = (own["attack"][..., column] * own["p1"] / own["p2"])[..., None] * exposure
            ili += rng.poisson((mean * rng.gamma(size, 1 / size, ili.shape)).clip(0, 1e12))
        # The rows are not named `date`, which would have them checked for runs: this likelihood
        # has one mean for the whole wave by design, and leaves its shape to `dispersion`.
        dates = reports.periods[reports.seen].strftime("%Y-%m-%d")
        yield "ili", "report", dates, reports.ili.sum(axis=1), ili
    if "lab" in analysis.uses:
        weeks = swabs_by_week(tables["gp"], tables["lab"])
        chance = own["pcr_sensitivity"][..., None] * own["p2_week"]
        draws = rng.binomial(weeks["tested"].to_numpy(), chance)
        counts = weeks["positive"].where(weeks["tested"] > 0)
        yield "positive", "week", weeks.index.strftime("%Y-%m-%d"), counts, draws


def _curves(
    design: Design, analysis: Analysis, own: Arrays, made: Arrays, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    if "gp" not in analysis.uses:
        return
    reports = reports_of(design.tables["gp"])
    first = reports.periods[0] - pd.Timedelta(days=reports.days - 1)

    def rows(name: str, draws: Array, dates: pd.DatetimeIndex, observed: Any = np.nan) -> Any:
        days = (dates - first).days
        return series_rows(f"{name}[{analysis.method}]", draws, days, dates, observed)

    if "ili" in made:
        yield rows("ili", made["ili"], reports.periods[reports.seen], reports.ili[:, 0])
    if "positive" in made:
        weeks = swabs_by_week(design.tables["gp"], design.tables["lab"])
        counts = weeks["positive"].where(weeks["tested"] > 0).to_numpy()
        yield rows("positive", made["positive"], weeks.index, counts)
        yield rows("p2_week", own["p2_week"], weeks.index)
    if analysis.method == "lab":
        shape = reports.per_doctor[:, 0] * reports.doctors
        per_doctor = rng.gamma(shape, 1 / reports.doctors, (len(own["p1"].ravel()), len(shape)))
        consultations = per_doctor @ reports.filling.T / design.settings.doctor_share
        yield rows("consultations", consultations, reports.periods)
