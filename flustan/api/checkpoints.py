"""The fits of a backtest or calibration, each kept on disk until the whole result is saved."""

import glob
import hashlib
import json
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import pandas as pd

from flustan.api.jobs import Job, prepare
from flustan.api.runs import NoPage, Result
from flustan.api.simulating import new_result
from flustan.choices.settings import Parallel
from flustan.engine.compiling import compiled
from flustan.machine.workers import chosen_pool, map_tasks
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.progress import log
from flustan.models import model_of
from flustan.models.study import PathLike, Study
from flustan.results.estimates import checksum
from flustan.results.folder import lasting_name, reserved, staging
from flustan.results.locking import HIDDEN, InUse, locked
from flustan.simulators.interface import Output

Task = TypeVar("Task")

SAVING = ("out", "overwrite", "report")
_ENDING = ".checkpoint"


@dataclass(frozen=True)
class Trial:
    """What one of the fits gave."""

    outcome: str  # `error` if it could not be made, and then it is not kept
    message: str | None = None
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Checkpoints:
    job: Job  # with the seed of the work that is resumed, if any
    folder: Path | None = None  # nothing is kept without one
    save: Callable[[Result], object] = lambda _: None

    def map(
        self,
        work: Callable[[Task], Trial],
        tasks: Mapping[str, Task],
        label: str,
        parallel: Parallel,
        executor: Executor | None,
    ) -> list[Trial]:
        """The trial of each named task, in their order."""
        trials = _read(self.folder, tasks) if self.folder else {}
        if trials:
            log.info("%s of %s fits are in %s already.", len(trials), len(tasks), self.folder)
        names = [name for name in tasks if name not in trials]
        with chosen_pool(parallel.jobs, parallel.scheduler, executor) as where:
            if isinstance(where, int):
                compiled(model_of(self.job.model).program_for(self.job.design.settings))
            with closing(map_tasks(work, [tasks[name] for name in names], label, where)) as done:
                for place, trial in done:
                    if isinstance(trial, FlustanError):
                        trial = Trial("error", str(trial))
                    elif self.folder:
                        _write(trial, self.folder / names[place])
                    trials[names[place]] = trial
        return [trials[name] for name in tasks]

    def finish(self, kind: str, output: Output) -> Result:
        result = new_result(kind, output, self.job.sampling.seed)
        try:
            self.save(result)
        except NoPage:
            self._delete()
            raise
        self._delete()
        return result

    def _delete(self) -> None:
        """What a user has put in the folder stays."""
        if self.folder and self.folder.exists():
            for file in self.folder.glob(f"*{_ENDING}.*"):
                file.unlink()
            for abandoned in self.folder.glob(f"{HIDDEN}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            with suppress(OSError):
                self.folder.rmdir()


@contextmanager
def checkpoints_for(
    study: Study,
    purpose: Sequence[object],
    out: PathLike | None,
    overwrite: bool | None,
    report: bool | None,
) -> Iterator[Checkpoints]:
    """`purpose` holds whatever changes a fit's result, beyond the study and the task's name."""
    if out is None:
        if overwrite is not None or report is not None:
            raise InputError("overwrite and report need out. Give that too, or give them to save.")
        yield Checkpoints(prepare(study))
        return

    def save(result: Result) -> Path:
        return result.save(out, overwrite=bool(overwrite), report=report is None or report)

    with reserved(Path(out), bool(overwrite)), ExitStack() as locks:
        job, target = prepare(study), Path(out).resolve()
        stem = f"{lasting_name(target)}-unfinished-{_key(study, job, purpose)}"
        wanted = "[0-9]*" if study.sampling.seed is None else study.sampling.seed
        earlier = sorted(target.parent.glob(f"{glob.escape(stem)}-{wanted}-????"))
        new = target.with_name(f"{stem}-{job.sampling.seed}-{secrets.token_hex(2)}")
        for folder in (*earlier, new):
            with suppress(InUse):  # by the same command with no --out, which is still running
                locks.enter_context(locked(folder))
                break
        seed = int(folder.name.split("-")[-2])
        sampling = job.sampling.model_copy(update={"seed": seed})
        job = replace(job, sampling=sampling, study={**job.study, "seed": seed})
        with saying_how_to_resume(folder):
            yield Checkpoints(job, folder, save)


@contextmanager
def saying_how_to_resume(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if folder.exists():
            log.warning("The finished fits are kept in %s. To resume, run this again.", folder)
        raise


def _key(study: Study, job: Job, purpose: Sequence[object]) -> str:
    """Changes with all that could change a fit, but its seed.

    The study counts as given too, since a backtest infers its defaults anew for each date.
    """
    given = [study.settings.model_dump(), study.reading.model_dump()]
    given += [(dict(each.fixed), dict(each.priors)) for each in study.choices]
    frames = [checksum(each) for each in study.sources.values() if isinstance(each, pd.DataFrame)]
    inferred = [{**job.study, "seed": None}, job.provenance["inputs"]]
    text = json.dumps([version("flustan"), purpose, given, frames, inferred], default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _write(trial: Trial, stem: Path) -> None:
    """One file, which is there whole or not at all."""
    rows = trial.rows.copy()
    rows.attrs = {"outcome": trial.outcome, "message": trial.message}
    with staging(stem) as draft:
        rows.to_parquet(draft / "rows")
        (draft / "rows").replace(f"{stem}{_ENDING}.parquet")


def _read(folder: Path, names: Iterable[str]) -> dict[str, Trial]:
    trials = {}
    for name in names:
        with suppress(OSError, ValueError, KeyError):  # then it is done again
            rows = pd.read_parquet(folder / f"{name}{_ENDING}.parquet")
            trials[name] = Trial(rows.attrs.pop("outcome"), rows.attrs.pop("message"), rows)
    return trials
