"""`compare`."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from flustan.api.jobs import Job, prepare, run_job
from flustan.api.rescue import Unfinished
from flustan.api.runs import Result, Run, as_run
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log, log_findings, quietly
from flustan.models.study import WITHHELD, PathLike, ask_for, resolve_study
from flustan.models.withholding import lacks_rows
from flustan.report.wording import listed
from flustan.results.comparison import compare_fits, reproduction_numbers
from flustan.results.edits import file_checksum
from flustan.results.folder import reserved
from flustan.results.manifest import new_manifest, with_findings

Fitted = Run | Result | PathLike  # as `load` returns either; a Result is refused


def compare(
    *runs: Fitted | Sequence[Fitted] | Mapping[str, Fitted],
    out: PathLike | None = None,
    overwrite: bool = False,
    sera: PathLike | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Rank fits to the same observations, best first by LOO. DIC and BIC stand beside it.

    Give runs or their folders one by one, as a list, or as a dict that names them. With `out`,
    that folder gets the table and a page that overlays the runs' `Rt`.

    A saved run of single people's sera holds none of them. Give their table as `sera`: each such
    run is then repeated, to score each serum.
    """
    with nullcontext() if out is None else reserved(Path(out), overwrite):
        fits = _with_rows(named_runs(runs), sera)
        table, findings = compare_fits(fits)
        log_findings(findings)
        if out is not None:
            _as_result(fits, table, findings).save(out, overwrite=overwrite)
    return table


def _with_rows(fits: Mapping[str, Run], sera: PathLike | pd.DataFrame | None) -> dict[str, Run]:
    lacking = {name: fit for name, fit in fits.items() if lacks_rows(fit)}
    if sera is not None and not lacking:
        raise InputError("These runs hold all that a comparison needs. Leave out --sera.")
    jobs = {name: _job_again(name, fit, sera) for name, fit in lacking.items()}
    repeated = {}
    for name, job in jobs.items():
        log.info("Fitting %s again, to score each serum.", name)
        try:
            repeated[name] = run_job(job)
        except Unfinished as error:  # the run's own draws are safe in its folder
            raise FlustanError(error.cause) from error
    return {**fits, **repeated}


def _job_again(name: str, fit: Run, sera: PathLike | pd.DataFrame | None) -> Job:
    if sera is None:
        record = fit.study.get(WITHHELD, {}).get("sera", {})
        raise InputError(f"{name} cannot be compared alone. {ask_for('sera', record)}")
    with tempfile.TemporaryDirectory(prefix="flustan-") as scratch, quietly():
        folder = fit.save(Path(scratch, "run"), report=False)
        ours = {"study.toml", *(f"input/{each}.csv" for each in fit.inputs)}
        for file in sorted(ours):
            if file_checksum(folder / file) != fit.manifest["checksums"][file]:
                raise InputError(
                    f"{name}: {file} has been edited, so it would not repeat that run. Undo the "
                    "edit, or fit the edited study and compare that."
                )
        return prepare(resolve_study(fit.model, folder / "study.toml", keywords={"sera": sera}))


def _as_result(fits: Mapping[str, Run], table: pd.DataFrame, findings: Sequence[Finding]) -> Result:
    best, second = table.iloc[0], table.iloc[1]
    headline = (
        f"{best['run']} has the highest LOO. {second['run']} is {-second['elpd_diff']:.1f} "
        f"behind, with a standard error of {second['se_diff']:.1f}."
    )
    manifest = new_manifest(
        [],
        kind="comparison",
        title="Fits compared",
        seed=None,
        source=None,
        settings={"runs": listed(list(fits))},
        results={"best": best["run"]},
        headlines=[
            headline,
            *(each.message for each in findings if each.code == "compared_in_part"),
        ],
    )
    curves = reproduction_numbers(fits)
    tables = {"comparison": table, "Rt": curves} if len(curves) else {"comparison": table}
    return Result(with_findings(manifest, findings), tables)


def named_runs(runs: Sequence[object]) -> dict[str, Run]:
    given: list[tuple[str | None, object]] = []
    for item in runs:
        if isinstance(item, Mapping):
            given += [(str(name), run) for name, run in item.items()]
        else:
            given += [(None, run) for run in (item if isinstance(item, list | tuple) else [item])]
    if len(given) < 2:
        raise InputError("A comparison needs two runs or more. Give the folder of each.")
    named = {}
    for number, (name, run) in enumerate(given, start=1):
        is_path = isinstance(run, str | Path)
        name = name or (str(run) if is_path else f"run {number}")
        if name in named:
            raise InputError(f"{name} is given twice. Give each run once.")
        named[name] = as_run(run)
    return named
