"""The page of a fit: a model's story, with the parts that every model shares."""

import math
from collections.abc import Mapping

import pandas as pd

from flustan.choices.parameters import Parameter, priors_by_element
from flustan.choices.priors import Prior
from flustan.report.content import Section, Story, Table
from flustan.report.wording import listed, number
from flustan.results.records import Fit
from flustan.results.summaries import for_reading


def fit_sections(fit: Fit, parameters: Mapping[str, Parameter], story: Story) -> list[Section]:
    from flustan.report.posterior_plots import chain_figures, prior_figures

    priors = priors_by_element(parameters)
    free = {name: prior for name, prior in priors.items() if prior.is_free and name in fit.draws}
    plotted = {name: prior for name, prior in free.items() if name in (story.plotted or free)}
    return [
        *story.opening,
        Section("Data against predictions", story.predictions),
        estimates(fit, parameters, story.meanings),
        Section("Priors against posteriors", prior_figures(fit, plotted, len(free))),
        *story.sections,
        Section(
            "Pairs" if "approximation" in fit.manifest else "Pairs and traces",
            chain_figures(fit, [*story.key_variables, *plotted]),
        ),
        Section("Diagnostics", [_diagnostics(fit)]),
        Section("Methods", [f"{story.methods} {_methods(fit, priors)}"]),
        Section("The data", [*filter(None, [fit.study.get("credit")]), *fit.manifest["notes"]]),
    ]


def estimates(fit: Fit, parameters: Mapping[str, Parameter], derived: Mapping[str, str]) -> Section:
    priors = priors_by_element(parameters)
    rows = [
        {
            "Variable": row["variable"],
            "Median": row["median"],
            "95% interval": f"{number(row['q2.5'])} to {number(row['q97.5'])}" if row["sd"] else "",
            "Prior": priors[row["variable"]].written() if row["variable"] in priors else "derived",
            "R-hat": f"{row['rhat']:.3f}" if math.isfinite(row["rhat"]) else "",
            "Effective size": min(row["ess_bulk"], row["ess_tail"]),
        }
        for row in for_reading(fit.summary).to_dict("records")
    ]
    table = pd.DataFrame(rows).drop(columns=["R-hat"] * ("approximation" in fit.manifest))
    known = {**{name: each.meaning for name, each in parameters.items()}, **derived}
    meanings = "; ".join(f"{name}: {meaning}" for name, meaning in known.items())
    return Section("Estimates", [Table(f"{meanings}.", table)])


def _diagnostics(fit: Fit) -> Table:
    summary, criteria, check = fit.summary, fit.criteria, fit.manifest["solver_check"]
    seconds = f"{number(fit.manifest['timing']['sampling_seconds'])} s"
    if weights := fit.manifest.get("approximation"):
        rows = {
            "Proposals": f"{weights['proposals']:,}",
            "Their effective number": number(weights["effective_size"]),
            "Pareto k of their weights": number(weights["pareto_k"]),
            "Fitting time": seconds,
        }
    else:
        diverged = fit.posterior["sample_stats"]["diverging"].to_numpy()
        rows = {
            "Largest R-hat": f"{summary['rhat'].max():.3f}",
            "Smallest effective size": number(summary[["ess_bulk", "ess_tail"]].min().min()),
            "Divergent transitions": f"{diverged.sum():,} of {diverged.size:,}",
            "Sampling time, all chains": seconds,
        }
    if check:
        rows["Largest solver error in the log-likelihood"] = number(check["max_error"])
    for label, key in {"LOO (higher is better)": "elpd_loo", "DIC": "dic", "BIC": "bic"}.items():
        if criteria[key] is not None:
            rows[label] = f"{criteria[key]:,.1f}"
    caption = "LOO, DIC and BIC mean something only against another fit to the same observations."
    return Table(caption, pd.DataFrame({"Check": list(rows), "Value": list(rows.values())}))


def _methods(fit: Fit, priors: Mapping[str, Prior]) -> str:
    free = [f"{name} ~ {prior.written()}" for name, prior in priors.items() if prior.is_free]
    held = [f"{name} at {prior.low:.4g}" for name, prior in priors.items() if not prior.is_free]
    sentences = [
        f"Priors, cut to each parameter's possible range, were {'; '.join(free)}." if free else "",
        f"We fixed {listed(held)}." if held else "",
        _drawing(fit),
        "We report posterior medians with 95% equal-tailed credible intervals.",
    ]
    return " ".join(filter(None, sentences))


def _drawing(fit: Fit) -> str:
    versions, study = fit.manifest["versions"], fit.study
    tools = f"CmdStan {versions['cmdstan']}, through flustan {versions['flustan']}"
    draws = fit.draws[".iteration"].max()  # fewer than the study's, if the fit was cut short
    if weights := fit.manifest.get("approximation"):
        return (
            f"No Markov chain was run. With the density from {tools}, we found the posterior mode "
            f"and drew {weights['proposals']:,} proposals from a normal approximation there, its "
            "tails widened to Student's t. Their Pareto-smoothed importance weights had an "
            f"effective size of {number(weights['effective_size'])}, and we resampled {draws:,} "
            f"draws by them (seed {study['seed']})."
        )
    return (
        f"We sampled the posterior with the No-U-Turn sampler in {tools}, keeping {draws:,} draws "
        f"from each of {study['chains']} chains (seed {study['seed']}). The largest R-hat was "
        f"{fit.summary['rhat'].max():.3f} and the smallest bulk effective sample size "
        f"{number(fit.summary['ess_bulk'].min())}."
    )
