"""`calibrate`: draw truths from the prior, simulate data in Python, and fit them in Stan."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from flustan.api.checkpoints import SAVING, Trial, checkpoints_for
from flustan.api.jobs import Job, free_parameters
from flustan.api.options import CalibrateOptions
from flustan.api.runs import Result
from flustan.choices.parameters import choose, draw_from_priors, priors_by_element
from flustan.choices.settings import from_keywords, taking
from flustan.engine.sampling import sample
from flustan.engine.solver_check import spaced
from flustan.messages.errors import FlustanError, InputError
from flustan.models import model_of
from flustan.models.interface import Design
from flustan.models.study import KEYWORDS, Data, PathLike, resolve_study, stored_choices
from flustan.models.withholding import tables_to_keep
from flustan.report.wording import percent
from flustan.results.calibration import calibration_findings, coverage_table, is_likelihood, placed
from flustan.results.summaries import flatten
from flustan.simulators.interface import Output
from flustan.tables.options import Reading

_TRIES_FOR_A_TRUTH = 1000
_LIKELIHOOD_DRAWS = 49  # each is solved again in Python


@taking(CalibrateOptions, *KEYWORDS, SAVING)
def calibrate(
    model: str,
    data: Data,
    *,
    study: PathLike | None = None,
    fix: Mapping[str, float] | None = None,
    prior: Mapping[str, str] | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Result:
    """Check that intervals cover as they claim, at the dates, groups and sizes of `data`.

    `settings` are the flags of `flustan calibrate MODEL`. The result has the tables `coverage`,
    `ranks` and `fits`.

    With `out`, the result is saved there, and each fit is kept as it finishes, so that the same
    call resumes after an interruption. `overwrite` and `report` are as in `save`.
    """
    saving = {key: settings.pop(key, None) for key in SAVING}
    own = {name: settings.pop(name, None) for name in CalibrateOptions.model_fields}
    options = from_keywords(CalibrateOptions, own)
    resolved = resolve_study(model, data, study, fix, prior, settings)
    with checkpoints_for(resolved, ["calibration"], **saving) as checkpoints:
        job, label = checkpoints.job, f"Fitting {options.fits:,} simulated data sets"
        free_parameters(job)
        tasks = {str(number + 1): number for number in range(options.fits)}
        trials = checkpoints.map(partial(_trial, job), tasks, label, options, executor)
        return checkpoints.finish("calibration", _output(job, trials))


def _output(job: Job, trials: Sequence[Trial]) -> Output:
    fits = pd.DataFrame(
        [(number, trial.outcome, trial.message) for number, trial in enumerate(trials, start=1)],
        columns=["fit", "outcome", "message"],
    )
    if not (ranked := [trial.rows for trial in trials if len(trial.rows)]):
        raise FlustanError(f"None of the {len(fits)} fits finished. The first: {trials[0].message}")
    ranks = pd.concat(ranked, ignore_index=True)
    reasons = {
        name: model_of(job.model).calibration.not_generative(job.design, name)
        for name in ranks["variable"].unique()
    }
    unranked = {name: reason for name, reason in reasons.items() if reason}
    coverage = coverage_table(ranks, unranked)
    inputs = {f"input/{role}": rows for role, rows in tables_to_keep(job.study, job.design).items()}
    return Output(
        title=f"Calibration: {job.study.get('title') or job.provenance['label']}",
        headlines=_headlines(coverage, fits),
        results={"model": job.model, "outcomes": fits["outcome"].value_counts().to_dict()},
        settings={
            "model": job.model,
            "fits": len(fits),
            **job.sampling.model_dump(exclude={"seed"}),
        },
        tables={"coverage": coverage, "ranks": ranks, "fits": fits, **inputs},
        documents={"study": job.study},
        findings=calibration_findings(coverage, fits, unranked),
    )


def _trial(job: Job, number: int) -> Trial:
    """Its outcome is `converged`, `unconverged` or `refused`."""
    model, rng = model_of(job.model), np.random.default_rng([job.sampling.seed or 0, number])
    truth = draw_truth(job.model, job.design, rng)
    tables = {**job.design.tables, **model.synthesis.generate(job.design, truth, rng)}
    try:
        inputs = model.read(job.design.settings, tables, Reading(cumulative=False))
        # The priors that the truth came from, also where a default would follow the new data.
        declared = model.parameters(inputs.settings, inputs.tables)
        parameters = choose(declared, [stored_choices(job.study, "study.toml")])
    except InputError as refusal:
        return Trial("refused", str(refusal))
    design = Design(inputs.settings, inputs.tables, parameters)

    def reported(values: Any) -> dict[str, np.ndarray]:
        return flatten(model.variables(design, values))

    sampling = job.sampling.model_copy(update={"seed": int(rng.integers(2**31))})
    sampled = sample(model.problem(design), sampling, reported, jobs=1, draws_only=True)
    draws = pd.DataFrame({name: each.ravel() for name, each in reported(sampled.values).items()})
    ranks = pd.DataFrame(
        {"fit": number + 1, "variable": name, **placed(own, true, rng)}
        for name, own, true in _against_the_truth(job.model, design, draws, truth)
    )
    failures = " ".join(each.message for each in sampled.findings if each.level == "failed")
    return Trial("unconverged" if failures else "converged", failures or None, ranks)


def _against_the_truth(
    model: str, design: Design, draws: pd.DataFrame, truth: Mapping[str, float]
) -> Iterator[tuple[str, np.ndarray, float]]:
    """The name, draws and true value of each parameter, each headline and the log-likelihood."""
    few = draws.iloc[spaced(len(draws), _LIKELIHOOD_DRAWS)]
    rows = pd.concat([pd.DataFrame([truth]), few], ignore_index=True)
    outcomes = model_of(model).calibration.outcomes(design, rows)
    if undefined := list(outcomes.columns[outcomes.isna().any()]):
        raise FlustanError(f"{undefined[0]} could not be worked out at these values.")
    for name in draws:
        if name in outcomes:
            both = np.array([outcomes[name][0], *draws[name]])
            if (both % 1).any():  # where it hardly varies, the solvers' errors would set its rank
                both = np.array([float(f"{value:.3g}") for value in both])
            yield name, both[1:], both[0]
        elif name in truth and np.ptp(draws[name]) > 0:
            yield name, draws[name].to_numpy(), truth[name]
    for name in filter(is_likelihood, outcomes):
        yield name, outcomes[name][1:].to_numpy(), outcomes[name][0]


def draw_truth(name: str, design: Design, rng: np.random.Generator) -> Mapping[str, float]:
    model = model_of(name)
    if model.calibration.draw_values:
        return model.calibration.draw_values(design, rng)
    priors = priors_by_element(design.parameters)
    held = frozenset(name for name, prior in priors.items() if not prior.is_free)
    for _ in range(_TRIES_FOR_A_TRUTH):
        values = pd.DataFrame([draw_from_priors(design.parameters, rng)])
        try:
            values = model.links.reconcile(design.settings, design.tables, values, held)
        except InputError:  # outside the joint prior, as a latent period beyond the serial interval
            continue
        complete = model.calibration.joint or model.synthesis.complete
        if truth := complete(design, values.iloc[0].to_dict(), rng):
            return truth
    raise InputError("The priors contradict each other, so no truth can be drawn. Check --prior.")


def _headlines(coverage: pd.DataFrame, fits: pd.DataFrame) -> list[str]:
    sentences = [
        f"{len(fits):,} data sets were simulated from the priors, and "
        f"{coverage['fits'].max():,} of them fitted."
    ]
    for column, name in (("covered_95", "95%"), ("covered_50", "50%")):
        low, high = coverage[column].idxmin(), coverage[column].idxmax()
        ends = [
            f"{percent(coverage[column][at])} ({coverage['variable'][at]})" for at in (low, high)
        ]
        sentences.append(
            f"The {name} intervals held the truth {percent(coverage[column].mean())} of the time"
            + (f", from {ends[0]} to {ends[1]}." if low != high else ".")
        )
    return sentences
