"""What the commands that write a folder share."""

import textwrap
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

import flustan
from flustan.messages.errors import FlustanError, InputError

_SHOWN = {"median": "median", "q2.5": "2.5%", "q97.5": "97.5%"}


class NotOk(FlustanError):
    exit_status = 3


def produce(
    function: str, *arguments: str, out: str | None, overwrite: bool, no_report: bool, **given: Any
) -> None:
    """Call the public `function` with what the flags have `given`, print its result and save it."""
    from flustan.api.rescue import meant_for
    from flustan.results.folder import check_destination, default_folder, reserved

    strict = given.pop("strict", False)
    meant = Path(out) if out else default_folder("run")
    if not out:  # a default name is nobody else's, so needs no lock
        check_destination(meant, overwrite)
    with reserved(meant, overwrite) if out else nullcontext(), meant_for(meant):
        result = getattr(flustan, function)(*arguments, **given)
        try:
            show(result)
        finally:  # a closed pipe, say, must not lose the result
            _say_where(_saved(result, out, overwrite, not no_report))
    _judge(result, strict)


def _saved(result: Any, out: str | None, overwrite: bool, report: bool) -> Path:
    from flustan.api.rescue import unfinished
    from flustan.api.runs import Run, salvage_of

    try:
        return result.save(out, overwrite=overwrite, report=report)
    except InputError as error:  # the folder was taken during the work
        if isinstance(result, Run):
            raise unfinished(error, salvage_of(result)).set_down() from None
        raise


def show(result: Any) -> None:
    from flustan.api.pages import headlines_of
    from flustan.api.runs import Run

    for sentence in headlines_of(result):
        click.echo(textwrap.fill(sentence, 100, break_on_hyphens=False))
    if isinstance(result, Run):
        click.echo(f"\n{_summary(result.summary)}")
    click.echo(f"\nVerdict: {result.verdict}")


def produce_batch(model: str, no_report: bool, strict: bool, **given: Any) -> None:
    """A batch saves each run as it finishes."""
    batch = flustan.fit(model, report=not no_report, **given)
    show(batch)
    _say_where(batch.folder)
    _judge(batch, strict)


def produce_resumable(
    function: str, model: str, out: str | None, no_report: bool, strict: bool, **given: Any
) -> None:
    """`function` keeps each fit as it finishes, and saves its own result."""
    from flustan.results.folder import default_folder

    kind = {"calibrate": "calibration"}.get(function, function)
    folder = Path(out) if out else default_folder(kind)
    result = getattr(flustan, function)(model, out=folder, report=not no_report, **given)
    show(result)
    _say_where(folder)
    _judge(result, strict)


def _say_where(folder: Path) -> None:
    from flustan.report.content import PAGE

    click.echo(f"Folder: {folder}")
    if (folder / PAGE).exists():
        click.echo(f"Page: {folder / PAGE}")


def _judge(result: Any, strict: bool) -> None:
    if left := result.manifest.get("results", {}).get("not_fitted"):
        raise FlustanError(f"{left} of the groups could not be fitted. groups.csv says why.")
    if strict and result.verdict != "ok":
        raise NotOk(f"The verdict is {result.verdict}, and --strict accepts only ok.")


def _summary(summary: Any) -> str:
    from flustan.report.wording import number
    from flustan.results.summaries import for_reading

    table = for_reading(summary).set_index("variable").rename_axis(None)
    shown = table[list(_SHOWN)].rename(columns=_SHOWN).map(number)
    shown["rhat"] = table["rhat"].map("{:.3f}".format, na_action="ignore")
    shown["ess"] = table[["ess_bulk", "ess_tail"]].min(axis=1).map(number)
    shown = shown.dropna(axis=1, how="all")
    return shown.to_string(na_rep="")
