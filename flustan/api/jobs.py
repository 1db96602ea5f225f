"""One fit, as a self-contained job: table, model, engine, run. It can be sent to any worker."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.api.rescue import Salvage, unfinished
from flustan.api.runs import Run
from flustan.choices.parameters import choose, priors_by_element
from flustan.choices.settings import first_missing
from flustan.engine.attempts import Named
from flustan.engine.options import Sampling
from flustan.engine.problem import Sampled
from flustan.engine.sampling import sample
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log
from flustan.models import model_of
from flustan.models.interface import Design
from flustan.models.study import Study, study_document
from flustan.models.withholding import read_inputs, tables_to_keep, withheld_section
from flustan.results.checks import predictive_findings, prior_findings
from flustan.results.criteria import criteria
from flustan.results.edits import file_checksum
from flustan.results.estimates import checksum, inference_data
from flustan.results.manifest import new_manifest, read_manifest, with_findings
from flustan.results.summaries import draws_table, flatten, summary_table
from flustan.tables.source import Source

# Findings which say that the model cannot have made the data, however well it is sampled.
_REFUTING = {"coverage", "residual_correlation", "several_waves", "more_cases_than_people"}
_KEEP_THE_FILE = (
    "Some rows of the sera are one person's, so a folder holds no result by date, and none for a "
    "small group. Keep their file: repeating or comparing the run needs it, with --sera."
)


@dataclass(frozen=True)
class Job:
    model: str
    design: Design
    sampling: Sampling  # with a seed
    study: dict[str, Any]  # study.toml
    provenance: dict[str, Any]  # for run.json
    findings: Sequence[Finding]  # from reading
    versions: Sequence[pd.Timestamp] = ()  # on which the sources show how the data stood

    def salvage(self, draws: pd.DataFrame) -> Salvage:
        return Salvage(draws, self.study, tables_to_keep(self.study, self.design))


def prepare(study: Study, origins: Mapping[str, Mapping[str, str]] | None = None) -> Job:
    """Read and check everything. `origins` is `origins_of` the sources, if already known."""
    model, sampling = model_of(study.model), study.sampling.with_seed()
    inputs = read_inputs(study)
    if missing := inputs.lacking or first_missing(inputs.settings):
        raise InputError(missing)
    parameters = choose(model.parameters(inputs.settings, inputs.tables), study.choices)
    for note in inputs.notes:
        log.info("%s", note)
    design = Design(inputs.settings, inputs.tables, parameters)
    origins = origins_of(study.sources) if origins is None else origins
    origins = {role: origins.get(inputs.read_from.get(role, role), {}) for role in design.tables}
    files = {role: f"input/{role}.csv" for role in design.tables}
    read = {
        role: {"tidy_sha256": checksum(table), **origins.get(role, {})}
        for role, table in design.tables.items()
    }
    document = study_document(study.model, design, files, study.about, inputs.reading, sampling)
    if withheld := withheld_section(study, inputs, read):
        log.info("%s", _KEEP_THE_FILE)
    return Job(
        study.model,
        design,
        sampling,
        document | withheld,
        provenance={
            "label": study.label,
            "inputs": read,
            "rows_picked": dict(study.reading.where),
            "subject": _repeated_subject(study, read) or dict(inputs.subject),
            "simulated": [
                role
                for role in files
                if "simulated" in origins.get(role, {}).get("file", "").lower()
            ],
            "notes": [*inputs.notes, *[_KEEP_THE_FILE] * bool(withheld)],
        },
        findings=inputs.findings,
        versions=inputs.versions,
    )


def _repeated_subject(study: Study, read: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """A run's tidy table is a plain one, so its run.json says what it counts, and where."""
    role = next(iter(read))
    source = study.sources.get(role)
    if not isinstance(source, Path) or source.parent.name != "input":
        return {}
    with suppress(InputError):
        earlier = read_manifest(source.parents[1])
        if earlier.get("inputs", {}).get(role, {}).get("tidy_sha256") == read[role]["tidy_sha256"]:
            return earlier.get("subject", {})
    return {}


def origins_of(sources: Mapping[str, Source]) -> dict[str, dict[str, str]]:
    """Each file's checksum, and its name alone: a whole path would name its owner."""
    origins = {}
    for role, source in sources.items():
        path = max(source) if isinstance(source, tuple) else source
        if isinstance(path, Path) and path.is_file():
            origins[role] = {"file": path.name, "sha256": file_checksum(path)}
    return origins


def free_parameters(job: Job) -> int:
    free = sum(prior.is_free for prior in priors_by_element(job.design.parameters).values())
    free += model_of(job.model).judging.further_parameters(job.design)
    if not free:
        raise InputError(
            "Every parameter is fixed, so there is nothing to fit. Free one with --prior, or use "
            "`flustan simulate` to see what these values give."
        )
    return free


def run_job(job: Job, cores: int | None = None) -> Run:
    """An error after sampling is raised as `Unfinished`, which holds the draws."""
    began = time.monotonic()
    model, design = model_of(job.model), job.design
    free_parameters(job)
    kept: list[Named] = []

    def refuted(sampled: Sampled) -> bool:
        findings = _run_of(job, sampled, began).findings
        return any(each.code in _REFUTING and each.level != "note" for each in findings)

    try:
        sampled = sample(
            model.problem(design),
            job.sampling,
            lambda values: flatten(model.variables(design, values)),
            cores,
            refuted=refuted,
            keep=kept.append,
        )
        return _run_of(job, sampled, began)
    except Exception as error:
        if not kept:
            raise
        raise unfinished(error, job.salvage(draws_table(kept[-1]))) from error


def _run_of(job: Job, sampled: Sampled, began: float) -> Run:
    model, design, free = model_of(job.model), job.design, free_parameters(job)
    variables = model.variables(design, sampled.values)
    predictions = model.predictions(design, sampled)
    flat = flatten(variables)
    manifest = new_manifest(
        ["cmdstanpy", "pandas"],
        model=job.model,
        **job.provenance,
        seed=job.sampling.seed,
        draws=sampled.sample_stats["lp"].size,
        versions={"cmdstan": sampled.cmdstan["version"]},
        cmdstan_route=sampled.cmdstan["route"],
        criteria=criteria(predictions.log_likelihood[0], sampled.max_log_lik, free),
        solver_check=sampled.solver_check,
        **({"approximation": sampled.approximation} if sampled.approximation else {}),
        timing={**sampled.timing, "fit_seconds": time.monotonic() - began},
    )
    run = Run(
        manifest=manifest,
        study=job.study,
        inputs=dict(design.tables),
        summary=summary_table(flat, sampled.mixing),
        draws=draws_table(flat),
        series=predictions.series,
        posterior=inference_data(variables, predictions, sampled.sample_stats),
    )
    aside, remedy = model.judging.side_checks(design), model.judging.remedy(design)
    findings = [
        *model.findings(design, run),
        *job.findings,
        *sampled.findings,
        *predictive_findings(predictions, aside, remedy),
        *prior_findings(design.parameters, flat, aside, remedy),
    ]
    return replace(run, manifest=with_findings(manifest, findings))
