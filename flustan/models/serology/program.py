"""To stan/serology.stan, and back to its variables."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from flustan.choices.parameters import Parameter, priors_for_stan, raw_from_priors
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Point, Problem
from flustan.models.dynamics import program as dynamics
from flustan.models.dynamics.spans import knot_labels, piece_days, windows
from flustan.models.interface import Design
from flustan.models.serology.parameters import declare
from flustan.models.serology.population import known_initial_levels, mixing_of, modelled_levels
from flustan.models.serology.survey import Survey, survey_of, titre_at
from flustan.results.estimates import labelled

STEPS_PER_DAY = 1
STRETCH = 40  # of the raw R0 and beta; the program says why
_MOST_CURVE_POINTS = 2000  # over all ages; a longer curve skips days
_ZERO_IF_UNUSED = ("hidden_immunity", "drift_sd", "import_rate")
# The SIR variant's share takes the place of the titre model's.
_STAN_NAMES = {"initial_seropositive": "initial_detectable"}


def curve_days(survey: Survey, stride: int = 1) -> NDArray[np.int64]:
    """Every day, or every `stride` days, unless that is too many. The last is always there."""
    stride *= math.ceil((survey.last_day + 1) * len(survey.ages) / _MOST_CURVE_POINTS)
    return np.union1d(np.arange(0, survey.last_day, stride), [survey.last_day])


def profile_days(survey: Survey) -> NDArray[np.int64]:
    return curve_days(survey, 7)


def problem(design: Design) -> Problem:
    settings, survey = design.settings, survey_of(design.settings, design.tables)
    parameters, apart = _all_parameters(design), piece_days(settings, [survey.span])
    data = {
        **_population_data(design, survey),
        **_sera_data(design, survey),
        **priors_for_stan(parameters),
        "forced": int(dynamics.is_forced(design)),
        "changing": int(settings.changing),
        "n_knots": settings.drift * len(knot_labels(survey.span, apart)),
        "drift_days": apart,
        "n_effects": len(settings.intervention),
        "windows": np.add(windows(settings, survey.span), 1).astype(int),
    }
    if not settings.intervention:
        data["effect_prior"] = []
    for name in ("boost", "tp50"):
        data[f"{name}_prior"] = np.atleast_2d(data[f"{name}_prior"])
        data[f"n_{name}"] = len(data[f"{name}_prior"])

    def draw_start(rng: np.random.Generator) -> Point:
        raw = raw_from_priors(parameters, rng)
        if raw["R0_raw"]:  # which is log Re: start with an epidemic that grows
            raw["R0_raw"] = [STRETCH * 0.05 * math.exp(rng.uniform(0, 3.2))]
        if raw["beta_raw"]:
            raw["beta_raw"][0] *= STRETCH
        raw["effect_raw"] = list(rng.normal(0, 0.1, len(raw["effect_raw"])))
        return {**raw, "drift_raw": [0.0] * data["n_knots"]}

    recovery = 1 / design.median("infectious_days")
    plain = Problem(
        "serology",
        data,
        draw_start,
        STEPS_PER_DAY,
        log_lik_counts=survey.cells["count"].to_numpy(float),
        scales={"boost_raw": 0.4, "tp50_raw": 1.5} | dict.fromkeys(("R0_raw", "beta_raw"), 0.4),
        usual_stiffness=1.8 * recovery,  # that of an Re of 2
        has_curves=True,
    )
    return dynamics.with_steps(plain, design, data["n_knots"])


def _all_parameters(design: Design) -> dict[str, Parameter]:
    """By Stan's names. Whatever the settings leave out is fixed at a value that does no harm."""
    unused = {}
    for each in declare(design.settings, design.tables):
        if each.name not in _STAN_NAMES:
            prior = fixed(each.name not in _ZERO_IF_UNUSED)
            unused[each.name] = replace(each, priors=(prior,) * len(each.elements))
    return unused | {_STAN_NAMES.get(name, name): each for name, each in design.parameters.items()}


def further_parameters(design: Design) -> int:
    return dynamics.n_knots(design, [survey_of(design.settings, design.tables).span])


def _population_data(design: Design, survey: Survey) -> dict[str, Any]:
    settings = design.settings
    mixing, own = mixing_of(settings, design.tables), modelled_levels(settings)
    known = known_initial_levels(settings)
    return {
        "A": len(survey.ages),
        "L": own[-1] + 1,
        "threshold": own[survey.threshold] + 1,
        "people": mixing.people,
        "contacts": mixing.divided,
        "sir": int(settings.variant == "sir"),
        "stretch": STRETCH,
        "by_beta": int("beta" in design.parameters),
        "initial_levels_known": int(known is not None),
        "initial_levels": np.zeros(own[-1] + 1) if known is None else known,
    }


def _sera_data(design: Design, survey: Survey) -> dict[str, Any]:
    own, days = modelled_levels(design.settings), np.unique(survey.cells["elapsed"])
    bins = pd.DataFrame(survey.bins, columns=["low", "high", "titre"])
    batches, levels = survey.batches, np.arange(own[-1] + 1)
    coarse = survey.coarse.iloc[: 0 if design.settings.variant == "sir" else None]

    def columns(rows: pd.DataFrame) -> pd.Series:
        return np.searchsorted(days, rows["elapsed"]) * len(survey.ages) + rows["group"] + 1

    def by_chance(rows: pd.DataFrame) -> pd.Series:
        return (rows["high"] - rows["low"] + 1) / survey.n_levels

    def cells(name: str, rows: pd.DataFrame) -> dict[str, Any]:
        ends = {f"{name}_{end}": own[rows[end]] + 1 for end in ("low", "high")}
        return {f"{name}_column": columns(rows), **ends, f"{name}_by_chance": by_chance(rows)}

    data: dict[str, Any] = {}
    listed = {"sampled": days, "curve": curve_days(survey), "profile": profile_days(survey)}
    for name, each in listed.items():
        data |= {f"n_{name}": len(each), f"{name}_days": each}
    return data | {
        "n_cells": len(survey.cells),
        **cells("cell", survey.cells),
        "counts": survey.cells["count"].to_numpy(float),
        "n_coarse": len(coarse),
        **cells("coarse", coarse),
        "n_batches": len(batches),
        "batch_column": columns(batches),
        "batch_age": batches["group"] + 1,
        "batch_round": batches["round"] + 1,
        "batch_size": batches["count"],
        "n_bins": len(bins),
        "bin_by_chance": by_chance(bins),
        "n_rounds": len(survey.rounds),
        "bin_holds": [1 * (own[a] <= levels) * (levels <= own[b]) for a, b, _ in survey.bins],
    }


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, mixing = design.settings, mixing_of(design.settings, design.tables)
    infections, despite = values["infections"], values["infections_despite_antibody"].clip(0)
    span = survey_of(settings, design.tables).span
    arrays = {name: values[name] for name in ("Re", "R0", "beta")}
    arrays |= {
        "attack_rate": infections / mixing.people,
        "attack_rate_total": infections.sum(-1) / settings.population,
        "peak_day": values["peak_day"] + span.number,
    }
    if settings.variant == "titre":
        with np.errstate(all="ignore"):  # sera from the first day alone see no infections
            arrays["prior_antibody_share"] = despite / infections
            arrays["prior_antibody_share_total"] = despite.sum(-1) / infections.sum(-1)
    if settings.changing:
        arrays |= dynamics.Rt_variables(values)
    for name, parameter in design.parameters.items():
        if name in dynamics.NAMES:
            continue
        array = values[_STAN_NAMES.get(name, name)]
        arrays[name] = array if parameter.labels else array.reshape(array.shape[:2])
        if name == "tp50":
            arrays["tp50_titre"] = titre_at(arrays[name])
    return xr.Dataset(
        {
            name: labelled(array, age=mixing.labels) if array.ndim == 3 else labelled(array)
            for name, array in arrays.items()
        }
        | dynamics.forcing_variables(design, [span], values)
    )
