"""The finished fits of a backtest or calibration, kept on disk until its result is saved."""

import glob
import hashlib
import json
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from flustan.api.jobs import Job, prepare
from flustan.api.runs import NoPage, Result
from flustan.machine.workers import Pool, map_tasks
from flustan.messages.errors import FlustanError, InputError
from flustan.messages.progress import log
from flustan.models.study import PathLike, Study
from flustan.results.estimates import checksum
from flustan.results.folder import lasting_name, reserved, staging
from flustan.results.locking import HIDDEN, InUse, locked

Task = TypeVar("Task")
T = TypeVar("T")

SAVING = ("out", "overwrite", "report")
_ENDING = ".checkpoint"


@dataclass(frozen=True)
class Checkpoints:
    job: Job  # with the seed of the work that is resumed, if any
    folder: Path | None = None  # nothing is kept without one
    save: Callable[[Result], object] = lambda _: None

    def map(
        self,
        work: Callable[[Task], T],
        tasks: Mapping[str, Task],
        kind: type[T],
        label: str,
        where: Pool | int,
    ) -> list[T | FlustanError]:
        """Each named task's result, of the dataclass `kind`, or its error, which is not kept."""
        folder, results = self.folder, dict[str, T | FlustanError]()
        for name in tasks if folder else ():
            with suppress(OSError, ValueError, KeyError, TypeError):  # then it is done again
                results[name] = kind(**_read(Path(folder or "", name)))
        if results:
            log.info("%s of %s fits are in %s already.", len(results), len(tasks), folder)
        names = [name for name in tasks if name not in results]
        with closing(map_tasks(work, [tasks[name] for name in names], label, where)) as done:
            for place, result in done:
                results[names[place]] = result
                if folder and not isinstance(result, FlustanError):
                    _write(vars(result), folder / names[place])
        return [results[name] for name in tasks]

    def finish(self, result: Result) -> Result:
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
        seed = "[0-9]*" if study.sampling.seed is None else study.sampling.seed
        earlier = sorted(target.parent.glob(f"{glob.escape(stem)}-{seed}-????"))
        new = target.with_name(f"{stem}-{job.sampling.seed}-{secrets.token_hex(2)}")
        for folder in (*earlier, new):
            with suppress(InUse):  # by the same command with no --out, which is still running
                locks.enter_context(locked(folder))
                break
        with saying_how_to_resume(folder):
            yield Checkpoints(_with_seed(job, int(folder.name.split("-")[-2])), folder, save)


@contextmanager
def saying_how_to_resume(folder: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if folder.exists():
            log.warning("The finished fits are kept in %s. To resume, run this again.", folder)
        raise


def _with_seed(job: Job, seed: int) -> Job:
    sampling = job.sampling.model_copy(update={"seed": seed})
    return replace(job, sampling=sampling, study={**job.study, "seed": seed})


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


def _write(fields: Mapping[str, Any], stem: Path) -> None:
    """The JSON file goes last, so a result is there whole or not at all."""
    tables = [name for name, value in fields.items() if isinstance(value, pd.DataFrame)]
    values = {name: value for name, value in fields.items() if name not in tables}
    with staging(stem) as draft:
        for name in tables:
            fields[name].to_parquet(draft / name)
            (draft / name).replace(f"{stem}{_ENDING}.{name}.parquet")
        text = json.dumps({"values": values, "tables": tables}, default=lambda each: each.item())
        (draft / "json").write_text(text, encoding="utf-8")
        (draft / "json").replace(f"{stem}{_ENDING}.json")


def _read(stem: Path) -> dict[str, Any]:
    stored = json.loads(Path(f"{stem}{_ENDING}.json").read_text(encoding="utf-8"))
    tables = {name: pd.read_parquet(f"{stem}{_ENDING}.{name}.parquet") for name in stored["tables"]}
    return stored["values"] | tables
