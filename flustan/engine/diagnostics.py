"""Whether the chains can be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.engine.convergence import bulk_size, rhat, tail_size
from flustan.messages.findings import Finding, Level

_LONGER = "Run longer with --warmup and --draws, or fix a parameter that the data cannot tell."


def mixing(draws: Mapping[str, NDArray[np.float64]]) -> pd.DataFrame:
    """R-hat and effective sizes of each (chain, draw) array. A constant has none."""
    rows = {}
    for name, array in draws.items():
        varies = np.isfinite(array).all() and np.ptp(array) > 0
        with np.errstate(all="ignore"):
            rows[name] = [
                each(array) if varies else np.nan for each in (rhat, bulk_size, tail_size)
            ]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["rhat", "ess_bulk", "ess_tail"])


def mixing_findings(table: pd.DataFrame) -> list[Finding]:
    findings = []
    worst = table["rhat"].dropna()
    if len(worst) and worst.max() > 1.01:
        findings.append(
            Finding(
                "failed" if worst.max() > 1.05 else "caution",
                "rhat",
                f"The chains disagree: R-hat is {worst.max():.3f} for {worst.idxmax()}, and should "
                "be at most 1.01. Another run could give other estimates.",
                _LONGER,
            )
        )
    size = table[["ess_bulk", "ess_tail"]].min(axis=1).dropna()
    if len(size) and size.min() < 400:
        findings.append(
            Finding(
                "failed" if size.min() < 100 else "caution",
                "effective_size",
                f"The draws of {size.idxmin()} are worth {int(size.min())} independent ones, and "
                "400 are needed. Its interval is imprecise.",
                _LONGER,
            )
        )
    return findings


def transition_findings(divergent_share: float, saturated_share: float) -> list[Finding]:
    findings = []
    if divergent_share > 0:
        level: Level = (
            "failed"
            if divergent_share > 0.05
            else "caution"
            if divergent_share > 0.0025
            else "note"
        )
        consequence, advice = (
            ("That is too few to matter.", "")
            if level == "note"
            else (
                "The sampler could not enter part of the posterior, so estimates may be biased.",
                "Tighten the priors, or fix a parameter that the data cannot tell.",
            )
        )
        message = f"{100 * divergent_share:.2g}% of transitions diverged. {consequence}"
        findings.append(Finding(level, "divergences", message, advice))
    if saturated_share > 0.01:
        findings.append(
            Finding(
                "note",
                "tree_depth",
                f"{saturated_share:.0%} of transitions reached the longest trajectory allowed. "
                "That slows sampling, but does not bias it.",
                "Fixing a weakly identified parameter would speed it up.",
            )
        )
    return findings
