"""Fits and simulations as users hold them, and their way to and from a folder."""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from flustan.api.pages import headlines_of, page_of, short_page_of
from flustan.api.rescue import Salvage, Unfinished, unfinished
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.progress import log, progress
from flustan.models.study import WITHHELD, PathLike, design_of
from flustan.models.withholding import fields_to_keep, lacks_rows, tables_to_keep
from flustan.report.content import FIGURES, PAGE
from flustan.results import storage
from flustan.results.edits import (
    RUNS,
    check_replaceable,
    checksums_in,
    files_in,
    with_checksums,
    with_page,
)
from flustan.results.folder import default_folder, reserved, staging, whole_folder
from flustan.results.locking import locked
from flustan.results.manifest import MANIFEST, read_manifest, write_manifest
from flustan.results.records import Ensemble, Fit
from flustan.simulators import KINDS

if TYPE_CHECKING:
    from plotnine import ggplot


class NoPage(FlustanError):
    """The folder is saved, but without its page."""


class _Shown:
    """What a `Run` and a `Result` show of their page."""

    @property
    def figures(self: Any) -> dict[str, str]:
        """The caption of each figure of the page, by its name."""
        return {name: figure.caption for name, figure in page_of(self).figures.items()}

    def plot(self: Any, name: str | None = None) -> "ggplot":
        """A figure of the page as a plotnine plot, to show, add to or save. See `figures`."""
        from flustan.report.drawing import themed

        figures = page_of(self).figures
        if not isinstance(name, str) or name not in figures:
            cause = "Name a figure." if name is None else f"There is no figure {name!r}."
            raise InputError(f"{cause} This page has: {', '.join(figures) or 'none'}.")
        return themed(figures[name])

    def _repr_html_(self: Any) -> str:
        from flustan.report.rendering import html_of

        return html_of(short_page_of(self), "notebook.html")


@dataclass(frozen=True, eq=False, repr=False)
class Run(Fit, _Shown):
    """A fitted model. `summary`, `draws` and `series` are DataFrames; `posterior` is for ArviZ."""

    def save(
        self, out: PathLike | None = None, *, overwrite: bool = False, report: bool = True
    ) -> Path:
        """Write the run folder, by default under outputs/, and return its path."""
        folder = Path(out or default_folder(f"{self.model}-{self.manifest['label']}"))
        with reserved(folder, overwrite):
            try:
                return write_run(self, folder, overwrite, report)
            except Unfinished as error:
                error.set_down()
                raise

    def __repr__(self) -> str:
        return f"<flustan run: {self.model}, {len(self.draws):,} draws, verdict {self.verdict}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Ensemble, _Shown):
    """A simulation, forecast, batch, calibration or comparison. Each table is an attribute too."""

    folder: Path | None = None  # set for a batch, whose runs stay on disk

    def save(
        self, out: PathLike | None = None, *, overwrite: bool = False, report: bool = True
    ) -> Path:
        """Write the folder, by default under outputs/, and return its path."""
        folder = Path(
            out or default_folder(f"simulated-{self.kind}" if self.kind in KINDS else self.kind)
        )
        return _save(self, _write_result, folder, overwrite, report)

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"No table {name!r}. This result has: {', '.join(tables)}.")
        return tables[name]

    def __repr__(self) -> str:
        return f"<flustan result: {self.kind}, tables {', '.join(self.tables)}>"


def load(folder: PathLike) -> Run | Result:
    """Open a folder that flustan wrote. Nothing in it is executed."""
    path = Path(folder)
    manifest = read_manifest(path)
    if "kind" in manifest:
        home = path if manifest["kind"] == "batch" else None
        return Result(**storage.read_ensemble(path, manifest), folder=home)
    return Run(**storage.read_fit(path, manifest))


def as_run(run: object) -> Run:
    if not isinstance(run, Run | Result | str | os.PathLike):
        raise InputError(f"Give a run or its folder, not a {type(run).__name__}.")
    loaded = run if isinstance(run, Run | Result) else load(run)
    if not isinstance(loaded, Run):
        what = "simulation" if loaded.kind in KINDS else loaded.kind
        advice = "one from its runs/" if what == "batch" else "a folder from `flustan fit`"
        raise InputError(f"{run} is a {what}, not a fit. Give {advice}.")
    return loaded


def salvage_of(run: Fit) -> Salvage:
    whole = WITHHELD in run.study and not lacks_rows(run)
    inputs = tables_to_keep(run.study, design_of(run)) if whole else run.inputs
    return Salvage(run.draws, run.study, inputs)


def redraw(folder: PathLike) -> Path:
    """Draw a folder's figures and page again, and return the page's path."""
    path = Path(folder)
    read_manifest(path)  # before a lock is made beside what may be no folder
    with locked(path), staging(path / PAGE) as draft:
        result = load(path)
        if problem := _draw(result, draft):
            raise FlustanError(f"The page of {path} could not be drawn: {problem}.")
        _move_in(draft, path, with_page(path, result.manifest, draft))
    return path / PAGE


def write_run(run: Run, folder: Path, overwrite: bool, report: bool) -> Path:
    try:
        # Not a copy if nothing changes: `seasonal` keeps its forecast by the run's identity.
        kept = replace(run, **changes) if (changes := fields_to_keep(run)) else run
        return _save(kept, storage.write_fit, folder, overwrite, report)
    except NoPage:
        raise
    except Exception as error:
        raise unfinished(error, salvage_of(run)) from error


def write_into(result: Result, folder: Path, report: bool, others: list[str]) -> None:
    """Add `result` to a folder that already holds `others`, which are ours too."""
    with staging(folder / MANIFEST) as draft:
        columns = storage.write_ensemble(result, draft)
        if report and (problem := _draw(result, draft)):
            log.warning("The page could not be drawn: %s. Try `flustan report`.", problem)
        check_replaceable(folder, [*files_in(draft), MANIFEST])
        files = sorted([*others, *files_in(draft)])
        manifest = {**result.manifest, "files": files, "columns": columns}
        _move_in(draft, folder, with_checksums(manifest, checksums_in(draft)))


def _move_in(draft: Path, folder: Path, manifest: dict[str, Any]) -> None:
    """The manifest goes last, so that it never lists a file that is not there."""
    names = files_in(draft)
    write_manifest(manifest, draft)
    for name in (*names, MANIFEST):
        (folder / name).parent.mkdir(exist_ok=True)
        (draft / name).replace(folder / name)


def _write_result(result: Result, folder: Path) -> storage.Columns:
    if result.folder and (result.folder / RUNS).is_dir():
        shutil.copytree(result.folder / RUNS, folder / RUNS)
    return storage.write_ensemble(result, folder)


def _save(
    result: Any, write: Callable[[Any, Path], Any], folder: Path, overwrite: bool, report: bool
) -> Path:
    with whole_folder(folder, overwrite) as draft:
        columns = write(result, draft)
        problem = _draw(result, draft) if report else None
        manifest = {**result.manifest, "files": files_in(draft), "columns": columns}
        with suppress(Exception):  # a fault in the wording may not cost the draws either
            manifest["headlines"] = headlines_of(result)  # for readers without Python
        write_manifest(with_checksums(manifest, checksums_in(draft)), draft)
    if problem:
        raise NoPage(
            f"The results are saved in {folder}, but its page could not be drawn: {problem}. "
            "Try `flustan report` on that folder."
        )
    return folder


def _draw(result: Run | Result, folder: Path) -> str | None:
    """Returns what went wrong, if anything did: no fault in a figure may cost the draws."""
    try:
        with progress("Drawing the page"):
            from flustan.report.rendering import write_page

            write_page(page_of(result), folder)
    except Exception as error:
        shutil.rmtree(folder / FIGURES, ignore_errors=True)
        (folder / PAGE).unlink(missing_ok=True)
        return f"{type(error).__name__}: {error}"
    return None
