"""Check the solver on every fit, by solving some draws again with a tight `ode_rk45`.

The differences in log-likelihood are the importance weights that would correct the posterior. If
they barely vary, the solver's error does not matter (Timonen et al. 2023).
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flustan.engine.pareto import smoothed
from flustan.engine.runner import FAST, LIKELIHOOD, TIGHT, Chains, Runner
from flustan.messages.errors import FlustanError
from flustan.messages.findings import Finding

SD_THAT_MATTERS = 0.1
_UNRELIABLE_K = 0.7


def spaced(total: int, count: int) -> NDArray[np.int64]:
    return np.linspace(0, total - 1, min(count, total)).round().astype(np.int64)


def check_solver(runner: Runner, chains: Chains, log_lik: NDArray[np.float64]) -> dict[str, Any]:
    """`log_lik` is each draw's total under the runner's own solver."""
    draws = spaced(len(log_lik), runner.problem.checked_draws)
    try:
        tight = replace(runner, solver=TIGHT).generate(chains, draws, LIKELIHOOD, seed=0)
        log_weights = runner.problem.total(tight["log_lik"]) - log_lik[draws]
    except FlustanError:
        log_weights = np.full(len(draws), np.nan)
    return {
        "solver": "fast" if runner.solver == FAST else "rk45",
        "steps_per_day": runner.steps_per_day if runner.solver == FAST else None,
        "draws": len(draws),
        "max_error": float(np.abs(log_weights).max()),
        "sd": float(log_weights.std()),
        "pareto_k": smoothed(log_weights)[1],
    }


def solver_findings(check: dict[str, Any]) -> list[Finding]:
    if check["sd"] <= SD_THAT_MATTERS:
        return []
    advice = (
        "Check that the periods and rates are plausible, and fix or constrain any that are not."
    )
    if np.isnan(check["sd"]):
        message = "The precise solver failed at some draws, so the solver's error is not known."
        return [Finding("caution", "solver", message, advice)]
    return [
        Finding(
            "failed" if check["pareto_k"] > _UNRELIABLE_K else "caution",
            "solver",
            f"The solver's error changes the log-likelihood by an sd of {check['sd']:.2g} between "
            f"draws (Pareto k {check['pareto_k']:.2f}), which is enough to shift the posterior.",
            f"Try --solver rk45. {advice}" if check["solver"] == "fast" else advice,
        )
    ]
