"""`simulate`, and the record that every kind of simulation gets."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from flustan.api.runs import Result, Run, as_run
from flustan.choices.settings import Parallel, from_keywords, taking
from flustan.machine.workers import chosen_pool
from flustan.messages.findings import Finding, worst_first
from flustan.messages.progress import log_findings
from flustan.models.study import PathLike, by_name, spelt_like
from flustan.results.manifest import new_manifest, with_findings
from flustan.simulators import KINDS, entry_of, simulator_of
from flustan.simulators.interface import Output, Request
from flustan.tables.options import Reading


@taking(*(entry_of(kind).options for kind in KINDS))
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
    entry, source = entry_of(kind), None if run is None else as_run(run)
    with spelt_like(source.inputs if source else {}, Reading()):
        checked = from_keywords(entry.options, options).with_seed()
        parallel = checked if isinstance(checked, Parallel) else Parallel()
        with chosen_pool(parallel.jobs, parallel.scheduler, executor) as where:
            request = Request(kind, source, by_name(set, "set"), checked, where)
            output = simulator_of(kind).simulate(request)
    return new_result(kind, output, checked.seed, source)


def new_result(kind: str, output: Output, seed: int | None, run: Run | None = None) -> Result:
    """Logs the findings too. `run` is the fit that it starts from."""
    source = run and {name: run.manifest[name] for name in ("model", "label", "seed", "verdict")}
    manifest = new_manifest(
        ["numba"],
        kind=kind,
        title=output.title,
        seed=seed,
        source=source,
        settings=output.settings,
        results=output.results,
        headlines=output.headlines,
    )
    findings = worst_first([*(inherited_findings(run) if run else []), *output.findings])
    log_findings(findings)
    manifest = with_findings(manifest, findings)
    return Result(manifest, output.tables, output.datasets, output.documents, output.spool)


def inherited_findings(run: Run) -> list[Finding]:
    """Whatever starts from a run repeats its verdict."""
    message = f"This starts from a fit of {run.manifest['label']} whose verdict is {run.verdict}."
    if run.verdict == "ok":
        return [Finding("note", "source_verdict", message, "")]
    reasons = " ".join(finding.message for finding in run.findings if finding.level != "note")
    return [Finding(run.verdict, "source_verdict", f"{message} {reasons}", "Mend that fit first.")]
