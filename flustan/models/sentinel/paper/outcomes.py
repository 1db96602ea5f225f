"""For `calibrate`: the headlines and the likelihood, worked out apart from the Stan program."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used
from scipy import special

from flustan.models.interface import Design
from flustan.models.sentinel import generator
from flustan.models.sentinel.layout import Array, Group, layout_of
from flustan.models.sentinel.outcomes import headline_values

_SHARES = special.expit(np.linspace(-12, 12, 801))  # of a count, at which its sum has terms
_END = np.arange(30)  # and it has every term this near to either end


def outcomes(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    layout = layout_of(design.settings, design.tables)
    found: dict[str, Any] = {}
    log_lik = np.zeros(len(rows))
    for group in layout.groups:
        epidemics = generator.solve(design, layout, group, rows)
        found |= headline_values(design, layout, group, rows, epidemics)
        means = generator.influenza_of(design, layout, group, rows, epidemics)[:, 0].clip(1e-9)
        log_lik += _log_lik(design, group, means, rows)
    return pd.DataFrame({**found, "log_lik": log_lik})


def _log_lik(design: Design, group: Group, means: Array, rows: pd.DataFrame) -> Array:
    """Up to a constant. The sum over F, the ILI that is influenza, goes by strides."""
    settings, s, total = design.settings, design.settings.stray_cases, np.zeros(len(rows))
    for week, age in zip(*np.nonzero(group.fitted), strict=True):
        ili, mean = group.ili[week, age], means[:, week, age, None]
        a = group.own_positive[week, age] + settings.swab_alpha
        b = group.own_tested[week, age] - group.own_positive[week, age] + settings.swab_beta
        F = np.unique(np.concatenate([_END, np.rint(ili * _SHARES), ili - _END]).clip(0, ili))
        strides = np.gradient(np.concatenate([[-1], F, [ili + 1]]))[1:-1]
        weights = special.betaln(F + s + a, ili - F + b) - special.betaln(F + s, ili - F + 1)
        if settings.overdispersion:
            size = rows[["dispersion"]].to_numpy(float).clip(max=1e8)
            counts = scipy.stats.nbinom.logpmf(F, size, size / (size + mean))
        else:
            counts = scipy.stats.poisson.logpmf(F, mean)
        total += special.logsumexp(counts + weights + np.log(strides), axis=1)
    return total
