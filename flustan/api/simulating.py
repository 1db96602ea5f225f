"""`simulate`, and what the drivers of all kinds of simulation share."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.api.drivers import driver_of
from flustan.api.runs import Result, Run, as_run
from flustan.api.study import PathLike, by_name
from flustan.choices.settings import Parallel, from_keywords
from flustan.machine.workers import Pool, chosen_pool
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log_findings
from flustan.results.manifest import new_manifest, with_findings
from flustan.simulators import entry_of


@dataclass(frozen=True)
class Request:
    kind: str
    run: Run | None  # --from
    set: Mapping[str, Any]  # --set, unchecked
    options: Any  # the kind's own, checked, and with a seed
    where: Pool | int = 1  # for `map_blocks`

    def run_of(self, model: str) -> Run | None:
        if self.run and self.run.model != model:
            raise InputError(
                f"{self.run.manifest['label']} is a fit of the {self.run.model} model, and "
                f"`simulate {self.kind}` needs {model}. Give --from a run of `flustan fit {model}`."
            )
        return self.run


def simulate(
    kind: str,
    run: Run | PathLike | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Result:
    """Simulate from `run`, a fit or its folder, with one posterior draw for each simulated run.

    `set` gives parameters or settings by name, with or without a fit. `options` are the flags of
    `flustan simulate KIND`, with underscores, and `executor` is any from `concurrent.futures`.
    Nothing is written until `simulation.save()`.

        flustan.simulate("outbreak", flustan.load("outputs/island"), runs=1000)
    """
    checked = from_keywords(entry_of(kind).options, options).with_seed()
    source = None if run is None else as_run(run)
    parallel = checked if isinstance(checked, Parallel) else Parallel()
    with chosen_pool(parallel.jobs, parallel.scheduler, executor) as where:
        request = Request(kind, source, by_name(set, "set"), checked, where)
        simulation = driver_of(kind).simulate(request)
    log_findings(simulation.findings)
    return simulation


def pick_draws(run: Run | None, count: int, seed: int) -> pd.DataFrame:
    """`count` whole rows of the run's draws, in random order. None repeats until all are used.

    With no run, the rows have no columns.
    """
    if run is None:
        return pd.DataFrame(index=range(count))
    order = np.random.default_rng([seed, len(run.draws)]).permutation(len(run.draws))
    return run.draws.iloc[np.resize(order, count)].reset_index(drop=True)


def new_result(
    request: Request,
    *,
    title: str,
    headlines: Sequence[str],
    results: Mapping[str, Any],
    settings: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    findings: Iterable[Finding] = (),
    datasets: Mapping[str, xr.Dataset] | None = None,
    documents: Mapping[str, dict[str, Any]] | None = None,
) -> Result:
    """The page is drawn from the result alone, so `tables` and the rest must hold all it needs."""
    run, source = request.run, None
    if run:
        source = {name: run.manifest[name] for name in ("model", "label", "seed", "verdict")}
    manifest = new_manifest(
        ["numba"],
        kind=request.kind,
        title=title,
        seed=request.options.seed,
        source=source,
        settings=dict(settings),
        results=dict(results),
        headlines=list(headlines),
    )
    return Result(
        manifest=with_findings(manifest, [*(inherited_findings(run) if run else []), *findings]),
        tables=dict(tables),
        datasets=dict(datasets or {}),
        documents=dict(documents or {}),
    )


def inherited_findings(run: Run) -> list[Finding]:
    """Whatever starts from a run repeats its verdict."""
    message = f"This starts from a fit of {run.manifest['label']} whose verdict is {run.verdict}."
    if run.verdict == "ok":
        return [Finding("note", "source_verdict", message, "")]
    reasons = " ".join(finding.message for finding in run.findings if finding.level != "note")
    return [Finding(run.verdict, "source_verdict", f"{message} {reasons}", "Mend that fit first.")]
