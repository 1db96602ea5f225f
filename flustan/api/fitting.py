"""`fit` and `check`."""

from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.api.batches import fit_groups
from flustan.api.checkpoints import SAVING
from flustan.api.jobs import prepare, run_job
from flustan.api.rescue import Unfinished
from flustan.api.runs import Result, Run
from flustan.choices.parameters import choose
from flustan.choices.settings import Parallel, first_missing, from_keywords, taking
from flustan.machine.workers import chosen_pool
from flustan.messages.errors import InputError
from flustan.messages.progress import log, log_findings
from flustan.models import model_of
from flustan.models.study import KEYWORDS, Data, PathLike, resolve_study
from flustan.models.withholding import read_inputs


@taking(*KEYWORDS, Parallel, SAVING)
def fit(
    model: str,
    data: Data,
    *,
    study: PathLike | None = None,
    fix: Mapping[str, float] | None = None,
    prior: Mapping[str, str] | None = None,
    by: str | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Run | Result:
    """Fit `model` to `data`: a DataFrame, a table's path or a study file's path.

    `settings` are the flags of `flustan fit MODEL`, with underscores. Nothing is written until
    `run.save()`.

        run = flustan.fit("outbreak", cases, population=284, waning=True, fix={"seeds": 2})

    With `by`, a column's name, each group is fitted, on `executor` if given. Runs are then written
    as they finish, so `out`, `overwrite` and `report` are given here. The result has the tables
    `summary` and `groups`.
    """
    own = {name: settings.pop(name, None) for name in Parallel.model_fields}
    parallel = from_keywords(Parallel, own)
    saving = {key: settings.pop(key) for key in SAVING if key in settings}
    if by is None and saving:
        raise InputError(f"For one fit, {next(iter(saving))} goes to run.save(...), not to fit.")
    if by is None and (parallel.scheduler or executor):
        raise InputError(
            "A scheduler or executor runs many fits. Give --by COLUMN, or leave it out."
        )
    resolved = resolve_study(model, data, study, fix, prior, settings)
    result: Run | Result
    if by is None:
        try:
            result = run_job(prepare(resolved), parallel.jobs)
        except Unfinished as error:
            error.set_down()
            raise
    else:
        out = Path(saving["out"]) if saving.get("out") else None
        with chosen_pool(parallel.jobs, parallel.scheduler, executor) as where:
            overwrite, report = saving.get("overwrite", False), saving.get("report", True)
            result = fit_groups(resolved, str(by), out, overwrite, report, where)
    log_findings(result.findings)
    return result


@taking(*KEYWORDS)
def check(
    model: str, data: Data, *, study: PathLike | None = None, **settings: Any
) -> dict[str, pd.DataFrame]:
    """Read `data` as `fit` would, say how it was read, and return the tidy tables by name."""
    resolved = resolve_study(model, data, study, keywords=settings)
    inputs = read_inputs(resolved)
    for note in inputs.notes:
        if not any(finding.message in note for finding in inputs.findings):
            log.info("%s", note)
    log_findings(inputs.findings)
    if missing := inputs.lacking or first_missing(inputs.settings):
        log.info("Before a fit: %s", missing)
    else:
        choose(model_of(model).parameters(inputs.settings, inputs.tables), resolved.choices)
    return dict(inputs.tables)
