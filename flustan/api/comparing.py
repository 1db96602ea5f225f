"""`compare`."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from flustan.api.runs import Result, Run, as_run
from flustan.messages.errors import InputError
from flustan.messages.findings import Finding
from flustan.messages.progress import log_findings
from flustan.models.study import PathLike
from flustan.report.wording import listed
from flustan.results.comparison import compare_fits, reproduction_numbers
from flustan.results.folder import reserved
from flustan.results.manifest import new_manifest, with_findings

Fitted = Run | Result | PathLike  # as `load` returns either; a Result is refused


def compare(
    *runs: Fitted | Sequence[Fitted] | Mapping[str, Fitted],
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Rank fits to the same observations, best first by LOO. DIC and BIC stand beside it.

    Give runs or their folders one by one, as a list, or as a dict that names them. With `out`,
    that folder gets the table and a page that overlays the runs' `Rt`.
    """
    with nullcontext() if out is None else reserved(Path(out), overwrite):
        fits = named_runs(runs)
        table, findings = compare_fits(fits)
        log_findings(findings)
        if out is not None:
            _as_result(fits, table, findings).save(out, overwrite=overwrite)
    return table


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
