"""LOO, DIC and BIC from the pointwise log-likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from flustan.engine.pareto import smoothed
from flustan.results.estimates import counts_of


@dataclass(frozen=True)
class LeaveOneOut:
    """One element for each distinct observation, which stands for `counts` alike."""

    elpd: NDArray[np.float64]
    penalty: NDArray[np.float64]
    unreliable: NDArray[np.bool_]
    counts: NDArray[np.float64]


def leave_one_out(log_lik: xr.DataArray) -> LeaveOneOut:
    """PSIS-LOO (Vehtari, Gelman and Gabry 2017), with a relative efficiency of 1 as in R's loo."""
    draws = log_lik.to_numpy().reshape(-1, log_lik.shape[-1])
    elpd, shape, penalty = np.transpose([_left_out(column) for column in draws.T])
    spread = np.ptp(draws, axis=0)
    # Weights that barely differ all give the same answer. Some are too few to have a tail.
    harmless = np.where(np.isnan(shape), spread < 1, spread <= 1e-3)
    unreliable = ~harmless & ~(shape <= min(0.7, 1 - 1 / np.log10(len(draws))))
    return LeaveOneOut(elpd, penalty, unreliable, counts_of(log_lik))


def _left_out(log_lik: NDArray[np.float64]) -> tuple[float, float, float]:
    from arviz_stats.base import array_stats  # slow, and only a fit needs it

    log_weights, shape = smoothed(-log_lik)
    return array_stats.loo(log_lik[None], log_weights=log_weights[None], pareto_k=shape)


def standard_error(terms: NDArray[np.float64], counts: NDArray[np.float64]) -> float:
    """Of the sum of `terms`, each repeated `counts` times."""
    n = counts.sum()
    if n < 2:
        return float("nan")
    return float(np.sqrt(n / (n - 1) * (counts @ (terms - counts @ terms / n) ** 2)))


def criteria(log_lik: xr.DataArray, max_log_lik: float, free_parameters: int) -> dict[str, Any]:
    loo = leave_one_out(log_lik)
    deviance = -2 * log_lik.to_numpy() @ loo.counts
    # Half the deviance's variance (Gelman et al. 2004): the deviance at the posterior mean is no
    # use where the posterior is a curved ridge, since the mean lies off it.
    p_dic = deviance.var(ddof=1) / 2
    return {
        "log_likelihood": log_lik.name,
        "elpd_loo": float(loo.counts @ loo.elpd),
        "elpd_loo_se": standard_error(loo.elpd, loo.counts),
        "p_loo": float(loo.counts @ loo.penalty),
        "loo_unreliable": int(loo.counts @ loo.unreliable),
        "dic": float(deviance.mean() + p_dic),
        "p_dic": float(p_dic),
        "bic": float(free_parameters * np.log(loo.counts.sum()) - 2 * max_log_lik),
        "max_log_lik": max_log_lik,
        "free_parameters": free_parameters,
        "observations": int(loo.counts.sum()),
    }
