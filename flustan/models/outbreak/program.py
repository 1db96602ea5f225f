"""To stan/outbreak.stan and back."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from flustan.choices.parameters import priors_for_stan, raw_from_priors
from flustan.choices.priors import fixed
from flustan.engine.problem import Arrays, Point, Problem, Sampled
from flustan.messages.errors import InputError
from flustan.models.interface import Design
from flustan.models.outbreak.cases import timeline_of
from flustan.models.outbreak.parameters import declare, growth_rate
from flustan.results.estimates import Predictions, labelled, pointwise
from flustan.results.summaries import series_rows, series_table

COMPARTMENTS = ("S", "E1", "E2", "I", "A", "R", "T", "L")
STEPS_PER_DAY = 3
_LARGE_WAVE = 200  # cases
_SCALES = {
    "R0_raw": 0.02,
    "symptomatic_raw": 0.12,
    **dict.fromkeys(("protected_raw", "waning_days_raw", "serial_days_raw"), 0.2),
    **dict.fromkeys(("seeds_raw", "dispersion_raw", "ill_days_raw"), 0.25),
    **dict.fromkeys(("latent_days_raw", "infectious_days_raw"), 0.5),
}
_TWO_STAGES = ("latent_days", "waning_days", "ill_days")
_STAN_NAMES = {"protected": "protected_"}


def problem(design: Design) -> Problem:
    settings, parameters = design.settings, design.parameters
    cases = design.tables["cases"]["cases"]
    by_serial = "serial_days" in parameters
    if by_serial:
        serial, latent = (parameters[name].priors[0] for name in ("serial_days", "latent_days"))
        if serial.high <= latent.low:
            raise InputError(
                f"serial_days ({serial.written()}) must be longer than latent_days "
                f"({latent.written()}), of which it is made. Change one of them."
            )
    unused = [p.name for p in declare(settings, design.tables) if p.name not in parameters]
    data = {
        "population": settings.population,
        "interval": timeline_of(design.tables["cases"]).interval,
        "n_intervals": len(cases),
        "n_observed": cases.count(),
        "observed": np.flatnonzero(cases.notna()) + 1,
        "cases": cases.dropna().to_numpy(int),
        "completeness": settings.completeness,
        "waning": int(settings.waning),
        "prevalence": int(settings.observe == "prevalence"),
        "by_serial": int(by_serial),
        "wave_share": _wave_share(design),
        **{f"{name}_prior": fixed(1).for_stan() for name in unused},
        **priors_for_stan(parameters),
    }

    def draw_start(rng: np.random.Generator) -> Point:
        raw = raw_from_priors(parameters, rng)
        if raw["R0_raw"]:  # the growth rate is sinh(R0_raw) / 2: start at 0.03 to 1 a day
            raw["R0_raw"] = [math.asinh(2 * math.exp(rng.uniform(-3.5, 0)))]
        return {**{f"{name}_raw": [] for name in unused}, **raw}

    return Problem(
        "outbreak",
        data,
        draw_start,
        STEPS_PER_DAY,
        scales=_SCALES,
        usual_stiffness=_usual_stiffness(design),
        has_curves=True,
    )


def _usual_stiffness(design: Design) -> float:
    """That of the shortest stage of any period, at the priors' medians."""
    days = {name: float(each.priors[0].quantile(0.5)) for name, each in design.parameters.items()}
    stages = [days[name] / 2 for name in _TWO_STAGES if name in days]
    if serial := days.get("serial_days"):  # the medians need not fit one inside the other
        days["infectious_days"] = max(serial - days["latent_days"], serial / 10)
    return 1 / (5 * min(days["infectious_days"], *stages))


def _wave_share(design: Design) -> float:
    """Onsets a head, if the data pin down the final size of one wave. It only speeds sampling."""
    settings, cases = design.settings, design.tables["cases"]["cases"].astype(float).interpolate()
    ends = cases.dropna().iloc[[0, -1]]
    whole = cases.sum() >= _LARGE_WAVE and ends.max() < cases.max() / 4
    if settings.waning or settings.observe == "prevalence" or not whole:
        return 0.0
    return cases.sum() / settings.completeness / settings.population


def variables(design: Design, values: Arrays) -> xr.Dataset:
    names = [
        parameter.name
        for parameter in declare(design.settings, design.tables)
        if not parameter.unused
    ]
    Re = values["R0"] * values["susceptible"]
    growth = growth_rate(Re, values["latent_days"], values["infectious_days"])
    arrays = {
        "Re": Re,
        **{name: values[_STAN_NAMES.get(name, name)] for name in names},
        "growth_rate": growth,
        "doubling_days": math.log(2) / np.where(growth > 0, growth, np.nan),
        "attack_rate_total": values["attack_rate_total"],
        "peak_day": values["peak_day"] + timeline_of(design.tables["cases"]).days[0],
    }
    return xr.Dataset({name: labelled(array) for name, array in arrays.items()})


def predictions(design: Design, sampled: Sampled) -> Predictions:
    table = design.tables["cases"]
    timeline = timeline_of(table)
    observed = table["cases"].to_numpy(float, na_value=np.nan)
    seen = ~np.isnan(observed)
    along = {timeline.dimension: timeline.labels}
    return Predictions(
        observed=xr.Dataset({"cases": (timeline.dimension, observed)}, along),
        predicted=xr.Dataset({"cases": labelled(sampled.values["predicted"], **along)}),
        log_likelihood=[
            pointwise(
                "cases", sampled.values["log_lik"], table[seen], np.array(timeline.labels)[seen]
            )
        ],
        series=_series(design, sampled, observed),
    )


def _series(design: Design, sampled: Sampled, observed: np.ndarray) -> pd.DataFrame:
    timeline, population = timeline_of(design.tables["cases"]), design.settings.population
    days, dates = timeline.days, timeline.dates
    ends = (days[timeline.ends], None if dates is None else dates[timeline.ends])
    R0, susceptible, seeds = (
        sampled.values[name].ravel()[sampled.curve_draws] for name in ("R0", "susceptible", "seeds")
    )
    # Stan gives the end of each day. We report its start, so that the first Rt is Re.
    first = np.zeros((len(R0), 1, len(COMPARTMENTS)))
    first[:, 0, COMPARTMENTS.index("S")] = population * susceptible
    first[:, 0, COMPARTMENTS.index("I")] = seeds
    first[:, 0, COMPARTMENTS.index("R")] = population * (1 - susceptible)
    states = np.concatenate([first, sampled.curves["compartments"][:, :-1].clip(0)], axis=1)
    return series_table(
        [
            series_rows("cases", sampled.values["predicted"], *ends, observed),
            series_rows("expected_cases", sampled.curves["expected"], *ends),
            series_rows("Rt", R0[:, None] * states[..., 0] / population, days, dates),
            *(
                series_rows(name, states[..., place], days, dates)
                for place, name in enumerate(COMPARTMENTS)
            ),
        ]
    )
