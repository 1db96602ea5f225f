"""For `calibrate`: what follows from parameter values, worked out apart from the Stan program."""

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from flustan.models.interface import Design
from flustan.models.outbreak.cases import timeline_of
from flustan.models.outbreak.generator import expected_cases, solve


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    table, population = design.tables["cases"], design.settings.population
    days, values = timeline_of(table).days, {name: rows[name].to_numpy(float) for name in rows}
    states = solve(values, population, len(days))
    infections = states["onsets"][-1] / values["symptomatic"] + states["E1"][-1] + states["E2"][-1]
    seen, size = table["cases"].notna().to_numpy(), values["dispersion"]
    means = expected_cases(design, values, states)[seen].clip(1e-9)
    cases = table["cases"][seen].to_numpy(int)[:, None]
    return pd.DataFrame(
        {
            "attack_rate_total": infections / population,
            "peak_day": days[np.diff(states["onsets"], axis=0).argmax(axis=0)],
            "log_lik": scipy.stats.nbinom.logpmf(cases, size, size / (size + means)).sum(axis=0),
        }
    )
