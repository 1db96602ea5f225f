"""Whether the chains can be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.messages.findings import Finding, Level

_LONGER = "Run longer with --warmup and --draws, or fix a parameter that the data cannot tell."


def mixing(draws: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    """R-hat and effective sizes of each (chain, draw) array. A constant has none."""
    rows = {name: _mixing(array) for name, array in draws.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["rhat", "ess_bulk", "ess_tail"])


def _mixing(draws: NDArray[np.float64]) -> list[float]:
    """As in Vehtari et al. (2021). For R-hat, a lone chain counts as two."""
    from arviz_stats.base import array_stats  # slow, and only a fit needs it

    if not (np.isfinite(draws).all() and np.ptp(draws) > 0):
        return [np.nan] * 3
    chains = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        return [
            float(array_stats.rhat(chains)),
            float(array_stats.ess(draws, method="bulk")),
            float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
        ]


def mixing_findings(table: pd.DataFrame) -> list[Finding]:
    findings = []
    rhat, size = table["rhat"], table[["ess_bulk", "ess_tail"]].min(axis=1)
    if rhat.max() > 1.01:
        level: Level = "failed" if rhat.max() > 1.05 else "caution"
        message = (
            f"The chains disagree: R-hat is {rhat.max():.3f} for {rhat.idxmax()}, and should be at "
            "most 1.01. Another run could give other estimates."
        )
        findings.append(Finding(level, "rhat", message, _LONGER))
    if size.min() < 400:
        level = "failed" if size.min() < 100 else "caution"
        message = (
            f"The draws of {size.idxmin()} are worth {int(size.min())} independent ones, and 400 "
            "are needed. Its interval is imprecise."
        )
        findings.append(Finding(level, "effective_size", message, _LONGER))
    return findings


def transition_findings(divergent_share: float, saturated_share: float) -> list[Finding]:
    findings = []
    diverged = f"{100 * divergent_share:.2g}% of transitions diverged."
    if divergent_share > 0.0025:
        level: Level = "failed" if divergent_share > 0.05 else "caution"
        bias = "The sampler could not enter part of the posterior, so estimates may be biased."
        advice = "Tighten the priors, or fix a parameter that the data cannot tell."
        findings.append(Finding(level, "divergences", f"{diverged} {bias}", advice))
    elif divergent_share > 0:
        findings.append(
            Finding("note", "divergences", f"{diverged} That is too few to matter.", "")
        )
    if saturated_share > 0.01:
        message = (
            f"{saturated_share:.0%} of transitions reached the longest trajectory allowed. "
            "That slows sampling, but does not bias it."
        )
        advice = "Fixing a weakly identified parameter would speed it up."
        findings.append(Finding("note", "tree_depth", message, advice))
    return findings
