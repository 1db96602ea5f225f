"""Simulation-based calibration (Talts et al. 2018): what many fits to known truths say.

If truths come from the prior and data from the model, each truth's rank among its posterior draws
is uniform, and intervals cover as often as they claim. That holds for any function of the values
and the data too. A program that ignores its data passes on its parameters, since it returns the
prior, but not on the log-likelihood (Modrák et al. 2023).
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from flustan.messages.findings import Finding, Level

RANK_DRAWS = 99  # thinned, so that they are nearly independent
INTERVALS = {"covered_50": 0.5, "covered_95": 0.95}
_FEWEST_FITS = 100


def is_likelihood(variable: str) -> bool:
    return variable.partition("[")[0] == "log_lik"


def placed(draws: np.ndarray, true: float, rng: np.random.Generator) -> dict[str, float]:
    """Where `true` falls among its posterior `draws`. The rank is a share, from 0 to 1.

    Ties are broken at random, or the intervals of a whole number would cover too often.
    """
    thinned = draws[np.linspace(0, len(draws) - 1, min(RANK_DRAWS, len(draws))).astype(int)]
    luck = rng.random()
    rank, level = (
        ((among < true).sum() + luck * ((among == true).sum() + 1)) / (len(among) + 1)
        for among in (thinned, draws)
    )
    covered = {name: int(abs(level - 0.5) <= width / 2) for name, width in INTERVALS.items()}
    return {"true": true, "median": float(np.median(draws)), "rank": rank, **covered}


def coverage_table(ranks: pd.DataFrame, unranked: Mapping[str, str]) -> pd.DataFrame:
    """A row for each variable. `p` is its smallest p-value, times the number of its tests."""
    rows = []
    for variable, own in ranks.groupby("variable", sort=False):
        hits = {name: int(own[name].sum()) for name in INTERVALS}
        if variable in unranked:
            tests = [stats.binomtest(hits["covered_95"], len(own), 0.95, alternative="less").pvalue]
        else:
            tests = [stats.binomtest(hits[name], len(own), INTERVALS[name]).pvalue for name in hits]
            tests.append(stats.kstest(own["rank"], "uniform").pvalue)
        rows.append(
            {
                "variable": variable,
                "fits": len(own),
                **{name: count / len(own) for name, count in hits.items()},
                "rank_p": np.nan if variable in unranked else tests[-1],
                "p": min(1.0, len(tests) * min(tests)),
            }
        )
    return pd.DataFrame(rows)


def calibration_findings(
    coverage: pd.DataFrame, fits: pd.DataFrame, unranked: Mapping[str, str]
) -> Iterator[Finding]:
    # Bonferroni: a sound model is called `failed` at most once in 200 calibrations.
    for row in coverage.itertuples():
        chance = max(row.p * len(coverage), 1e-9)
        if chance < 0.05:
            yield Finding(
                "failed" if chance < 0.005 else "caution",
                "miscalibrated",
                f"The 50% and 95% intervals of {row.variable} held the truth in "
                f"{row.covered_50:.0%} and {row.covered_95:.0%} of {row.fits} fits"
                + ("" if row.variable in unranked else f", and its ranks have p = {row.rank_p:.2g}")
                + f". Chance does that to some variable with a probability under {chance:.2g}.",
                "The fit ignores or misreads some of the data. Rely on none of its intervals."
                if is_likelihood(row.variable)
                else "Do not rely on its intervals at this design."
                + " Its rank plot shows how they err." * (row.variable not in unranked),
            )
    for reason in dict.fromkeys(unranked.values()):
        names = ", ".join(name for name in unranked if unranked[name] == reason)
        yield Finding("note", "coverage_only", f"Only coverage is judged for {names}. {reason}", "")
    yield from _about_fits(fits["outcome"])


def _about_fits(outcomes: pd.Series) -> Iterator[Finding]:
    meanings = {
        "error": ("stopped with an error, and have no ranks", 0.02),
        "unconverged": ("did not converge; their ranks are counted with the rest", 0.1),
        # Leaving out fits because of their data, not their truths, keeps ranks uniform.
        "refused": ("had data that `fit` refuses, such as no cases; that biases no rank", 0.5),
    }
    for outcome, (meaning, tolerable) in meanings.items():
        if count := int((outcomes == outcome).sum()):
            level: Level = "caution" if count > tolerable * len(outcomes) else "note"
            message = f"{count} of {len(outcomes)} fits {meaning}."
            yield Finding(level, f"fits_{outcome}", message, "fits.csv gives each one's reason.")
    if (ranked := int(outcomes.isin(["converged", "unconverged"]).sum())) < _FEWEST_FITS:
        yield Finding(
            "note" if ranked >= 20 else "caution",
            "few_fits",
            f"{ranked} fits can show only a gross error.",
            "Use --fits 200 or more.",
        )
