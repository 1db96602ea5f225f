"""Checks of a posterior against the data and against its priors, for any model."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from flustan.choices.parameters import Parameter
from flustan.choices.priors import Prior
from flustan.messages.findings import Finding, Level
from flustan.results.estimates import SAMPLE, TIME_DIMENSIONS, Predictions

# With fewer, chance alone would often trip the thresholds.
_FEWEST_FOR_COVERAGE = 5
_FEWEST_FOR_CORRELATION = 8
_MISFIT = "The model does not describe these data, so its estimates and intervals may mislead."
_LOOK = "Look at the figure of data against predictions"


def predictive_findings(
    predictions: Predictions, aside: Collection[str] = (), remedy: str = ""
) -> list[Finding]:
    """Those about the observed variables named in `aside` are only notes."""
    advice = f"{_LOOK}. {remedy}" if remedy else f"{_LOOK}, and try another variant."
    findings = []
    for name, observed in predictions.observed.data_vars.items():
        if name not in predictions.predicted:  # too many to draw: the model checks them itself
            continue
        level: Level = "note" if name in aside else "caution"
        predicted = predictions.predicted[name].transpose(*SAMPLE, *observed.dims).to_numpy()
        draws, actual = predicted.reshape(-1, *observed.shape), observed.to_numpy()
        seen = ~np.isnan(actual)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        inside = ((low <= actual) & (actual <= high))[seen]
        if len(inside) >= _FEWEST_FOR_COVERAGE and inside.mean() < 0.8:
            message = (
                f"Only {inside.sum()} of the {len(inside)} observations of {name} lie inside their "
                f"95% predictive intervals. {_MISFIT}"
            )
            findings.append(Finding(level, "coverage", message, advice))

        time = next((dim for dim in observed.dims if str(dim).endswith(TIME_DIMENSIONS)), None)
        if time is None:
            continue
        residuals = observed.copy(data=np.where(seen, quantile_residuals(draws, actual), np.nan))
        curves = residuals.transpose(..., time)
        rows = curves.to_numpy().reshape(-1, curves.sizes[time])
        correlations = np.array([lag_one(row) for row in rows])
        if (correlations > 0.6).any():
            worst = np.unravel_index(np.nanargmax(correlations), curves.shape[:-1])
            labels = [
                str(curves[dim].values[i]) for dim, i in zip(curves.dims, worst, strict=False)
            ]
            where = f" ({', '.join(labels)})" if labels else ""
            message = (
                f"The errors in {name}{where} come in runs "
                f"(lag-1 correlation {np.nanmax(correlations):.2f}): the curve misses the data's "
                f"shape. {_MISFIT}"
            )
            findings.append(Finding(level, "residual_correlation", message, advice))
    return findings


def quantile_residuals(
    draws: NDArray[np.float64], actual: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Where each observation falls among its predictions, as a normal score. Ties count half."""
    below = (draws < actual).sum(axis=0) + (draws == actual).sum(axis=0) / 2
    return ndtri((below + 0.5) / (len(draws) + 1))


def lag_one(residuals: NDArray[np.float64]) -> float:
    """Over neighbours that were both observed."""
    products = residuals[1:] * residuals[:-1]
    if np.isfinite(products).sum() < _FEWEST_FOR_CORRELATION or np.nanstd(residuals) < 0.3:
        return float("nan")  # too few, or so small (a run of zeros foreseen) that runs mean nothing
    centred = residuals - np.nanmean(residuals)
    return float(np.nanmean(centred[1:] * centred[:-1]) / np.nanmean(centred**2))


def prior_findings(
    parameters: Mapping[str, Parameter],
    draws: Mapping[str, NDArray[np.float64]],
    aside: Collection[str] = (),
    remedy: str = "",
) -> list[Finding]:
    """Those about the elements named in `aside` are only notes."""
    findings: list[Finding] = []
    unmoved = []
    for parameter in parameters.values():
        for name, prior in zip(parameter.elements, parameter.priors, strict=True):
            if not prior.is_free or name not in draws or parameter.is_nuisance:
                continue
            values = draws[name].ravel()
            own = list(_piled_at_an_end(name, parameter, prior, values))
            if not own and prior.family != "uniform":
                own = list(_outside_prior(name, prior, float(np.median(values))))
            findings += [
                replace(each, level="note")
                if name in aside
                else replace(each, advice=f"{each.advice} {remedy}".strip())
                for each in own
            ]
            ranks = np.sort(prior.cdf(values))
            if np.abs(ranks - np.linspace(0, 1, len(ranks))).max() < 0.1:
                unmoved.append(name)
    if unmoved:
        findings.append(
            Finding(
                "note",
                "left_at_prior",
                f"The data say little about {', '.join(unmoved)}: the posterior is near the prior.",
                "Do not report that as an estimate from these data.",
            )
        )
    return findings


def _outside_prior(name: str, prior: Prior, median: float) -> Iterator[Finding]:
    low, high = prior.quantile([0.025, 0.975])
    # These priors are densest where there is nothing to explain, so that end is no conflict.
    too_low = median < low and prior.family != "halfnormal"
    if too_low or (median > high and prior.family != "inv_sqrt_halfnormal"):
        yield Finding(
            "caution",
            "prior_conflict",
            f"The data pull {name} to {median:.3g}, outside the central 95% of its prior "
            f"({low:.3g} to {high:.3g}). Either the prior does not suit this setting, or the model "
            "is using this parameter to make up for something that it lacks.",
            f"Judge whether {median:.3g} is plausible, and see how the other estimates move with "
            f"--fix or --prior for {name}.",
        )


def _piled_at_an_end(
    name: str, parameter: Parameter, prior: Prior, values: NDArray[np.float64]
) -> Iterator[Finding]:
    written = prior.arguments if prior.family == "uniform" else prior.cut
    if not np.isfinite(written).any():
        return
    floor, ceiling = prior.quantile([0.05, 0.95])
    margin = (ceiling - floor) * 0.05 / 0.9  # for a uniform prior, 5% of its range
    floor, ceiling = min(floor, prior.low + margin), max(ceiling, prior.high - margin)
    if 0 < 50 * prior.low < prior.high:
        # In a range such as 2 to 365 days, 12 is nowhere near the end: judge on the log scale.
        floor = min(floor, prior.low * (prior.high / prior.low) ** 0.05)
    ends = (
        ("lower", prior.low, parameter.low, np.mean(values < floor)),
        ("upper", prior.high, parameter.high, np.mean(values > ceiling)),
    )
    for side, end, natural, share in ends:
        if end in written and end != natural and share >= 0.25:
            yield Finding(
                "caution",
                "prior_edge",
                f"{share:.0%} of the draws of {name} lie against the {side} end of its range "
                f"({end:g}). The range, not the data, sets this estimate.",
                f"If values beyond {end:g} are plausible, widen the range with --prior. "
                "If not, the model does not suit these data.",
            )
