"""Fits to the same observations, ranked."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.results.criteria import criteria, leave_one_out, standard_error
from flustan.results.records import Fit

_SMALL_DIFFERENCE = 4  # in elpd (Sivula et al. 2025)
_FEW_OBSERVATIONS = 100


def compare_fits(fits: Mapping[str, Fit]) -> tuple[pd.DataFrame, list[Finding]]:
    log_liks = shared_log_likelihoods(fits)
    loos = {name: leave_one_out(log_lik) for name, log_lik in log_liks.items()}
    best = max(loos.values(), key=lambda loo: loo.counts @ loo.elpd)
    rows = []
    for name, fit in fits.items():
        # Only the likelihood that was fitted has been maximised, so another has no BIC.
        scores = fit.criteria
        if log_liks[name].name != scores["log_likelihood"]:
            scores = criteria(log_liks[name], np.nan, scores["free_parameters"])
        differences = loos[name].elpd - best.elpd
        rows.append(
            {
                "run": name,
                **{key: scores[key] for key in ("elpd_loo", "dic", "bic")},
                "elpd_diff": best.counts @ differences,
                "se_diff": standard_error(differences, best.counts),
                **{key: scores[key] for key in ("p_loo", "loo_unreliable", "free_parameters")},
                "verdict": fit.verdict,
                "scored_on": log_liks[name].name,
            }
        )
    table = pd.DataFrame(rows).sort_values("elpd_loo", ascending=False, ignore_index=True)
    observations = int(best.counts.sum())
    return table, [*_in_part(fits, log_liks, observations), *_findings(table, observations)]


def _in_part(
    fits: Mapping[str, Fit], log_liks: Mapping[str, xr.DataArray], observations: int
) -> Iterator[Finding]:
    """Say so whenever a run is ranked on anything but its own score."""
    others = [
        f"{name} ({fit.criteria['log_likelihood']}, {fit.criteria['observations']:,} observations)"
        for name, fit in fits.items()
        if log_liks[name].name != fit.criteria["log_likelihood"]
    ]
    if not others:
        return
    first, *rest = (fit.manifest["inputs"] for fit in fits.values())
    differing = sorted(
        role
        for role in set(first).union(*rest)
        if len({each.get(role, {}).get("tidy_sha256") for each in (first, *rest)}) > 1
    )
    yield Finding(
        "caution" if differing or len(others) == len(fits) else "note",
        "compared_in_part",
        f"The runs are compared only on the {observations:,} observations that they share, by the "
        f"'{next(iter(log_liks.values())).name}' likelihood. The ranking says nothing of the main "
        f"score of {' or '.join(others)}."
        + (f" These tables differ between the runs: {', '.join(differing)}." if differing else ""),
        "To compare whole fits, fit the same tables by the same method." if differing else "",
    )


def shared_log_likelihoods(fits: Mapping[str, Fit]) -> dict[str, xr.DataArray]:
    """Each fit's log-likelihood of the observations that all of them share."""
    offered = {
        name: {
            array.attrs["observations"]: array
            for array in sorted(
                fit.posterior["log_likelihood"].data_vars.values(),
                key=lambda array: array.name != fit.criteria["log_likelihood"],
            )
        }
        for name, fit in fits.items()
    }
    first, *others = offered
    shared = list(offered[first])
    for name in others:
        shared = [key for key in shared if key in offered[name]]
        if not shared:
            sizes = " and ".join(
                f"{fits[each].criteria['observations']:,} for {fits[each].model}"
                for each in (first, name)
            )
            raise InputError(
                f"{first} and {name} were fitted to different observations ({sizes}), so their "
                "scores cannot be compared. Fit both to the same table and period, and in the same "
                "form."
            )
    return {name: arrays[shared[0]] for name, arrays in offered.items()}


def reproduction_numbers(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The rows of each run's `Rt` series, with a column `run`."""
    curves = [fit.series[fit.series["series"] == "Rt"].assign(run=run) for run, fit in fits.items()]
    rows = pd.concat([curve for curve in curves if len(curve)] or curves, ignore_index=True)
    return rows[["run", *rows.columns.drop(["run", "series", "observed"])]]


def _findings(table: pd.DataFrame, observations: int) -> Iterator[Finding]:
    best = table["run"].iloc[0]
    for row in table.itertuples():
        if row.verdict != "ok":
            message = f"{row.run} has the verdict {row.verdict}."
            yield Finding(row.verdict, "source_verdict", message, "Read its page before its rank.")
        if row.loo_unreliable:
            yield Finding(
                "caution",
                "loo_unreliable",
                f"LOO is unreliable for {row.run}: {row.loo_unreliable} of {observations} "
                "observations sway the fit too much (high Pareto k), which tends to flatter it.",
                "Trust only a difference that is large, and that DIC and BIC agree with.",
            )
        if row.run != best and -row.elpd_diff < max(_SMALL_DIFFERENCE, 2 * row.se_diff):
            yield Finding(
                "note",
                "too_close",
                f"LOO cannot tell {best} from {row.run}: they differ by {-row.elpd_diff:.1f}, with "
                f"a standard error of {row.se_diff:.1f}.",
                "Choose between them on other grounds.",
            )
    if observations < _FEW_OBSERVATIONS:
        message = f"With {observations} observations, the standard errors tend to be too small."
        yield Finding("note", "few_observations", message, "")
    if table["bic"].notna().all() and (by_bic := table["run"][table["bic"].idxmin()]) != best:
        message = (
            f"LOO puts {best} first, but BIC, which charges more for a parameter, prefers {by_bic}."
        )
        yield Finding("note", "criteria_disagree", message, "")
