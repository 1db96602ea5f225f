"""To stan/serology.stan, and back to its variables."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from flustan.choices.parameters import priors_for_stan, raw_from_priors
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
    survey = survey_of(design.settings, design.tables)
    parameters = {_STAN_NAMES.get(name, name): each for name, each in design.parameters.items()}
    # Whatever the settings leave out is fixed at a value that does no harm.
    unused = {
        each.name: np.tile(
            fixed(each.name not in _ZERO_IF_UNUSED).for_stan(),
            (len(each.labels), 1) if each.labels else 1,
        )
        for each in declare(design.settings, design.tables)
        if each.name not in {*parameters, *_STAN_NAMES}
    }
    priors = {f"{name}_prior": rows for name, rows in unused.items()} | priors_for_stan(parameters)
    data = {**_population_data(design, survey), **_sera_data(design, survey), **priors}
    for name in ("boost", "tp50"):
        data[f"{name}_prior"] = np.atleast_2d(data[f"{name}_prior"])
        data[f"n_{name}"] = len(data[f"{name}_prior"])

    settings, apart = design.settings, piece_days(design.settings, [survey.span])
    data |= {
        "forced": int(dynamics.is_forced(design)),
        "changing": int(settings.changing),
        "n_knots": settings.drift * len(knot_labels(survey.span, apart)),
        "drift_days": apart,
        "n_effects": len(settings.intervention),
        "windows": np.add(windows(settings, survey.span), 1).astype(int),
        "effect_prior": data["effect_prior"] if settings.intervention else [],
    }

    def draw_start(rng: np.random.Generator) -> Point:
        raw = raw_from_priors(parameters, rng)
        if raw.get("R0_raw"):  # which is log Re: start with an epidemic that grows
            raw["R0_raw"] = [STRETCH * 0.05 * math.exp(rng.uniform(0, 3.2))]
        if raw.get("beta_raw"):
            raw["beta_raw"][0] *= STRETCH
        raw["effect_raw"] = list(rng.normal(0, 0.1, len(raw.get("effect_raw", []))))
        return {
            **{f"{name}_raw": [] for name in unused},
            **raw,
            "drift_raw": [0.0] * data["n_knots"],
        }

    recovery = 1 / float(parameters["infectious_days"].priors[0].quantile(0.5))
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

    def numbered(rows: pd.DataFrame, *more: Any) -> NDArray[np.int64]:
        return np.column_stack([np.searchsorted(days, rows["elapsed"]), rows["group"], *more]) + 1

    def by_chance(rows: pd.DataFrame) -> NDArray[np.float64]:
        return (rows["high"] - rows["low"] + 1).to_numpy() / survey.n_levels

    sized = {
        "sampled": ("sampled_days", days),
        "cells": ("cells", numbered(survey.cells, *own[survey.cells[["low", "high"]]].T)),
        "coarse": ("coarse_cells", numbered(coarse, *own[coarse[["low", "high"]]].T)),
        "batches": ("batches", numbered(batches, batches["round"], batches["count"] - 1)),
        "bins": ("bin_by_chance", by_chance(bins)),
        "curve": ("curve_days", curve_days(survey)),
        "profile": ("profile_days", profile_days(survey)),
    }
    return {
        **dict(sized.values()),
        **{f"n_{what}": len(array) for what, (_, array) in sized.items()},
        "counts": survey.cells["count"].to_numpy(float),
        "by_chance": by_chance(survey.cells),
        "coarse_by_chance": by_chance(coarse),
        "n_rounds": len(survey.rounds),
        "bin_holds": [1 * (own[a] <= levels) * (levels <= own[b]) for a, b, _ in survey.bins],
    }


def variables(design: Design, values: Arrays) -> xr.Dataset:
    settings, mixing = design.settings, mixing_of(design.settings, design.tables)
    infections, despite = values["infections"], values["infections_despite_antibody"].clip(0)
    first_day = settings.start if isinstance(settings.start, int) else 0
    arrays = {name: values[name] for name in ("Re", "R0", "beta")}
    arrays |= {
        "attack_rate": infections / mixing.people,
        "attack_rate_total": infections.sum(-1) / settings.population,
        "peak_day": values["peak_day"] + first_day,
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
        | dynamics.forcing_variables(design, [survey_of(settings, design.tables).span], values)
    )
