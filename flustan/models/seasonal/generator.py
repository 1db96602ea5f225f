"""Synthetic tables: the design's weeks and places, with seasons drawn afresh."""

import numpy as np
import pandas as pd

from flustan.models.interface import Design, Tables, Values
from flustan.models.lateness.settings import LEARNT
from flustan.models.seasonal.layout import layout_of
from flustan.models.seasonal.process import Process, State, summed
from flustan.tables.files.writing import significant

_SLIP_SD = 0.8  # as in stan/functions/filtering.stan


def generate(design: Design, values: Values, rng: np.random.Generator) -> Tables:
    """The effects on growth come from their prior. There is one version."""
    layout = layout_of(design.settings, design.tables)
    every, shape = np.ones(len(layout.places), bool), (1, len(layout.places))
    process = Process(
        layout, every, {name: np.array([[values[name]]]) for name in design.parameters}, rng
    )
    effects = rng.multivariate_normal(layout.history.mean, layout.history.covariance, 1)
    levels = []
    for season, (opening, so_far) in enumerate(layout.opening):
        weeks = layout.weeks[layout.season == season]
        level = opening + rng.normal(0, 0.5**0.5) + rng.standard_normal(shape)
        sd_u = process.by_size("sd_u", "sd_by_size") / np.sqrt(1 - values["rho_u"] ** 2)
        state = State(
            effects,
            season_depletion=rng.normal(0, values["season_sd"], (1, 1)),
            season_growth=rng.normal(0, values["season_sd"] / 3, (1, 1)),
            shared_growth=rng.normal(0, values["sd_v"] / np.sqrt(1 - values["rho_v"] ** 2), (1, 1)),
            level=level,
            local_growth=rng.normal(0, sd_u),
            so_far=so_far + np.exp(level),
        )
        levels += [level, *process.levels(state, weeks[0], weeks[1:])]
    slips = rng.normal(0, _SLIP_SD, layout.counts.shape)
    slips *= rng.random(slips.shape) < values["slip_share"]
    if layout.lateness.is_unknown:
        slips += layout.by_week(np.outer(layout.lateness.delayed(values), every))
    elif design.settings.own_late != LEARNT:
        slips -= layout.by_week(layout.lateness.mean)
    made = np.where(np.isnan(layout.counts), np.nan, process.reports(np.vstack(levels), slips))
    table = pd.DataFrame(made, layout.weeks.rename("date"), layout.places)
    if layout.total:
        table[layout.total] = summed(layout, every, np.nan_to_num(made))
        table = table[np.isfinite(made).any(axis=1)]
    rows = table.reset_index().melt("date", var_name="location").dropna()
    rows = rows.assign(value=significant(rows["value"].to_numpy(), 4))
    return {"counts": rows.sort_values(["date", "location"], ignore_index=True)}
