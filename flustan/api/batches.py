"""`fit --by`: a run folder for each group, kept as each finishes, so that a batch can resume."""

import hashlib
import io
import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.api.checkpoints import saying_how_to_resume
from flustan.api.groups import folder_names, jobs_by
from flustan.api.jobs import Job, run_job
from flustan.api.rescue import Unfinished, unfinished
from flustan.api.runs import NoPage, Result, redraw, write_into, write_run
from flustan.engine.compiling import compiled
from flustan.machine.workers import Pool, map_tasks
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log, progress, quietly
from flustan.models import model_of
from flustan.models.study import WITHHELD, Study
from flustan.report.content import PAGE
from flustan.report.wording import bounded, estimate, listed
from flustan.results.edits import RUNS, check_replaceable, files_in, with_checksums
from flustan.results.folder import back_up, slug, staging, whole_folder
from flustan.results.locking import HIDDEN, locked
from flustan.results.manifest import (
    MANIFEST,
    new_manifest,
    read_manifest,
    with_findings,
    write_manifest,
)
from flustan.results.storage import read_table

_MOST_NAMED = 8  # groups, in the headlines


def fit_groups(
    study: Study, column: str, out: Path | None, overwrite: bool, report: bool, where: Pool | int
) -> Result:
    # No time in the default name: the same command must find the same folder again.
    folder = out or Path("outputs", slug(f"{study.model}-{study.label}-by-{column}"))
    with locked(folder):
        return _fit_into(folder, study, column, overwrite, report, where)


def _fit_into(
    folder: Path, study: Study, column: str, overwrite: bool, report: bool, where: Pool | int
) -> Result:
    earlier = _earlier_batch(folder)
    seed = study.sampling.seed
    if seed is None:
        seed = earlier["seed"] if earlier else study.sampling.with_seed().seed
    assert seed is not None
    header, jobs = jobs_by(study, column, seed)
    names = folder_names(jobs)
    keys = {names[group]: _key(job) for group, job in jobs.items() if isinstance(job, Job)}
    if isinstance(where, int):
        # So that a failed install or compile is one message.
        compiled(model_of(study.model).program_for(study.settings))
    manifest = new_manifest(
        [],
        kind="batch",
        title=f"{study.about.title or study.label}, by {header}",
        seed=seed,
        source=None,
        settings={"model": study.model, "by": header, "groups": len(jobs)},
        results={"complete": False},
        headlines=[],
    )
    _open(folder, manifest, bool(earlier), keys, overwrite)

    home = folder.resolve()
    errors = {group: job for group, job in jobs.items() if not isinstance(job, Job)}
    to_do = {
        group: job
        for group, job in jobs.items()
        if isinstance(job, Job) and not (home / RUNS / names[group] / MANIFEST).exists()
    }
    if len(to_do) < len(keys):
        log.info("%s of %s fits are in %s already.", len(keys) - len(to_do), len(keys), folder)
    if report:
        _draw_missing_pages(home)
    cores = max(1, where // max(1, len(to_do))) if isinstance(where, int) else 1
    work, groups = partial(_fit_and_pack, report=report, cores=cores), list(to_do)
    done = map_tasks(work, [*to_do.values()], f"Fitting {len(to_do):,} groups", where)
    with closing(done), saying_how_to_resume(folder):
        for place, files in done:
            if isinstance(files, Unfinished):
                files.set_down(home.with_name(f"{home.name}-{names[groups[place]]}"))
            if isinstance(files, FlustanError):
                errors[groups[place]] = files
            else:
                _unpack(files, home / RUNS / names[groups[place]], to_do[groups[place]])

    batch = _gather(home, manifest, names, errors)
    theirs = [
        f"{RUNS}/{name}/{file}"
        for name in names.values()
        if (home / RUNS / name).exists()
        for file in (MANIFEST, *read_manifest(home / RUNS / name)["files"])
    ]
    write_into(batch, folder, report, theirs)
    return replace(batch, folder=folder)


def _earlier_batch(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = read_manifest(folder)
    except InputError:
        return None
    return manifest if manifest.get("kind") == "batch" else None


def _key(job: Job) -> str:
    """Changes with anything that would change the run."""
    tables = {role: each["tidy_sha256"] for role, each in job.provenance["inputs"].items()}
    study = {name: value for name, value in job.study.items() if name != WITHHELD}
    return hashlib.sha256(json.dumps([study, tables], default=str).encode()).hexdigest()


def _open(
    folder: Path, manifest: dict[str, Any], resuming: bool, keys: Mapping[str, str], overwrite: bool
) -> None:
    """Leave `folder` marked as unfinished, with only the runs that this batch would repeat."""
    unfinished = Finding(
        "failed", "unfinished", "This batch has not finished.", "Run the same command again."
    )
    empty = {**with_findings(manifest, [unfinished]), "files": [], "columns": {}}
    empty = with_checksums(empty, {})
    if not resuming:
        with whole_folder(folder, overwrite) as draft:
            write_manifest(empty, draft)
        return
    runs = _runs_in(folder)
    stale = [run for run in runs if read_manifest(run).get("batch_key", "") != keys.get(run.name)]
    if stale and not overwrite:
        raise InputError(
            f"{folder} holds runs made from other data, settings or seed ({stale[0].name}"
            f"{', ...' * (len(stale) > 1)}). Pass --overwrite to replace those, or choose another "
            "folder with --out."
        )
    written = set(read_manifest(folder)["files"]).intersection(files_in(folder))
    old = sorted(name for name in written if not name.startswith(f"{RUNS}/"))
    to_write = {folder / RUNS / name for name in keys}.difference(runs).union(stale)
    in_the_way = [f"{RUNS}/{run.name}/{name}" for run in sorted(to_write) for name in files_in(run)]
    back_up(folder, check_replaceable(folder, [MANIFEST, *old, *in_the_way]))
    with staging(folder / MANIFEST) as draft:
        write_manifest(empty, draft)
        (draft / MANIFEST).replace(folder / MANIFEST)
        for run in stale:
            run.rename(draft / run.name)
    for name in old:
        (folder / name).unlink()
    for abandoned in (folder / RUNS).glob(f"{HIDDEN}*"):  # by a batch that was killed outright
        shutil.rmtree(abandoned, ignore_errors=True)


def _runs_in(folder: Path) -> list[Path]:
    return [run for run in (folder / RUNS).glob("[!.]*") if (run / MANIFEST).exists()]


def _draw_missing_pages(folder: Path) -> None:
    if not (runs := [run for run in _runs_in(folder) if not (run / PAGE).exists()]):
        return
    with progress("Drawing the pages of those that have none", len(runs)) as show:
        for count, run in enumerate(runs, start=1):
            with suppress(FlustanError), quietly():  # groups.csv shows which have a page
                redraw(run)
            show(count)


def _fit_and_pack(job: Job, report: bool, cores: int) -> dict[str, bytes]:
    """On a worker, which may share no disk with us: the run folder comes back as bytes."""
    run = run_job(job, cores)
    run = replace(run, manifest={**run.manifest, "batch_key": _key(job)})
    with tempfile.TemporaryDirectory(prefix="flustan-") as scratch:
        folder = Path(scratch, "run")
        with suppress(NoPage):
            write_run(run, folder, False, report)
        return {name: (folder / name).read_bytes() for name in files_in(folder)}


def _unpack(files: Mapping[str, bytes], folder: Path, job: Job) -> None:
    try:
        with whole_folder(folder, overwrite=False) as draft:
            for name, content in files.items():
                (draft / name).parent.mkdir(exist_ok=True)
                (draft / name).write_bytes(content)
    except FlustanError as error:
        draws = pd.read_csv(io.BytesIO(files["draws.csv"]))
        raise unfinished(error, job.salvage(draws)).set_down() from None


def _gather(
    home: Path, manifest: dict[str, Any], names: Mapping[str, str], errors: Mapping[str, Exception]
) -> Result:
    column, summaries = manifest["settings"]["by"], []
    rows: list[tuple[str | None, ...]] = []
    for group, name in names.items():
        if group in errors:
            rows.append((group, "not fitted", None, None, str(errors[group])))
            continue
        folder = home / RUNS / name
        run = read_manifest(folder)
        concerns = " ".join(each["message"] for each in run["findings"] if each["level"] != "note")
        page = f"{RUNS}/{name}/{PAGE}" if PAGE in run["files"] else None
        rows.append((group, run["verdict"], f"{RUNS}/{name}", page, concerns or None))
        summary = read_table(folder, run, "summary.csv")
        summaries.append(summary.assign(verdict=run["verdict"]).set_axis([group] * len(summary)))
    groups = pd.DataFrame(rows, columns=["group", "verdict", "folder", "page", "message"])
    tables = {"groups": groups}
    if summaries:
        summary = pd.concat(summaries)
        first = f"{column}_group" if column in summary else column
        tables["summary"] = summary.rename_axis(first).reset_index()
    counts = groups["verdict"].value_counts().to_dict()
    finished = {
        **manifest,
        "results": {"complete": True, "not_fitted": len(errors), "verdicts": counts},
        "headlines": [
            *_about_growth(tables["summary"] if summaries else None),
            f"The {manifest['settings']['model']} model, for {len(groups):,} groups: "
            f"{listed([f'{count:,} {verdict}' for verdict, count in counts.items()])}.",
        ],
    }
    return Result(with_findings(finished, _findings(groups)), tables)


def _about_growth(summary: pd.DataFrame | None) -> Iterator[str]:
    """Of the groups whose fits did not fail, those most likely to be growing come first."""
    if summary is None:
        return
    fitted = summary[summary["verdict"] != "failed"].set_index(summary.columns[0])
    chances = fitted.loc[fitted["variable"] == "growing", "mean"].sort_values(ascending=False)
    for group, chance in chances.head(_MOST_NAMED).items():
        Rt = estimate(fitted.loc[[group]], "Rt_last")
        yield f"{group}: Rt_last is {Rt}, and the chance of growth is {bounded(chance)}."
    if len(chances) > _MOST_NAMED:
        yield f"The other {len(chances) - _MOST_NAMED:,} are less likely to be growing."


def _findings(groups: pd.DataFrame) -> Iterator[Finding]:
    for row in groups[groups["verdict"] == "not fitted"].itertuples():
        yield Finding("caution", "not_fitted", f"{row.group!r} was not fitted. {row.message}", "")
    for verdict in ("failed", "caution"):
        if names := [repr(name) for name in groups.loc[groups["verdict"] == verdict, "group"]]:
            shown = listed([*names[:10], f"{len(names) - 10} more"] if len(names) > 11 else names)
            message = f"The verdict is {verdict} for {shown}."
            yield Finding(verdict, "group_verdict", message, "groups.csv gives the reasons.")
