"""Find a CmdStan on this machine, or install conda-forge's, which has its own compiler and make."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from flustan.engine.children import run_program
from flustan.machine.resources import cache_folder
from flustan.messages.errors import FlustanError
from flustan.messages.progress import log, progress

OLDEST = (2, 37)
FETCHED_VERSION = "2.39.0"
_ROUTE_FILE = "flustan-route.txt"  # written last, so it also marks an install as complete
# Within a conda environment. Those under Library are Windows's.
_IN_CONDA = ("bin/cmdstan", "Library/bin/cmdstan")
_CONDA_PROGRAMS = ("bin", "Library/bin", "Library/usr/bin")
_CONDA_COMPILERS = ("*-conda-linux-gnu-c++", "*-apple-darwin*-clang++", "*-w64-mingw32-g++.exe")


class _Unusable(Exception):
    """The message says why, in a clause."""


@dataclass(frozen=True)
class CmdStan:
    path: Path
    version: str
    route: str

    @property
    def conda_programs(self) -> list[Path]:
        """The folders of its conda environment's programs, which nothing need have activated."""
        prefixes = [each for each in self.path.parents[:3] if (each / "conda-meta").is_dir()]
        return [prefix / folder for prefix in prefixes[:1] for folder in _CONDA_PROGRAMS]

    def make(self, *arguments: str, scratch: Path) -> tuple[int, str]:
        """Run make in its folder. Gives the exit status and the output."""
        path = os.pathsep.join([*map(str, self.conda_programs), os.environ.get("PATH", os.defpath)])
        name = os.environ.get("MAKE") or "make"
        if not (program := shutil.which(name, path=path)):
            return 127, f"{name} was not found"
        # The system's compiler may be too old to link to conda's libraries.
        compilers = [
            f"CXX={file.as_posix()}"
            for folder in self.conda_programs
            for pattern in _CONDA_COMPILERS
            for file in folder.glob(pattern)
        ]
        command = [program, "-C", str(self.path), *compilers[:1], *arguments]
        return run_program(command, scratch, {**os.environ, "PATH": path})

    def compiler(self) -> str | None:
        """The command that its makefile would compile with, if that and make are both there."""
        named = re.search(r"^CXX = (.+)", self.make("print-CXX", scratch=self.path)[1], re.M)
        return named[1] if named and shutil.which(shlex.split(named[1])[0]) else None


def get_cmdstan(has_built: Callable[[CmdStan], bool] = lambda _: False) -> CmdStan:
    """The first copy that can compile, or that `has_built` what is wanted and so need not."""
    for path, route in _places():
        try:
            cmdstan = _inspect(path, route)
            if has_built(cmdstan) or cmdstan.compiler():
                return cmdstan
            raise _Unusable("this machine lacks the C++ compiler or the make that it needs")
        except _Unusable as reason:
            _say_once(f"Not using the CmdStan at {path} ({route}): {reason}.")
    return conda_forge_cmdstan()


def conda_forge_cmdstan() -> CmdStan:
    """The copy in the cache, installed now if need be."""
    prefix = cache_folder() / "cmdstan-conda" / "env"
    if found := _fetched(prefix):
        return found
    if re.search(r"\s", str(prefix)):
        raise FlustanError(
            f"CmdStan cannot be installed in {cache_folder()}: make cannot take a space in a path. "
            "Set the environment variable FLUSTAN_CACHE to a folder without one."
        )
    with cache_lock():
        return _fetched(prefix) or _fetch(prefix)


@contextmanager
def cache_lock(name: str = "cmdstan") -> Iterator[None]:
    """One builder of `name` at a time: two would overwrite each other's files."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / f"{name}.lock")
        try:
            lock.acquire(timeout=1)
        except Timeout:
            log.info("Waiting for another flustan to finish installing or compiling ...")
            lock.acquire()
    except OSError as error:
        raise FlustanError(
            f"Cannot write to the cache {folder}: {error.strerror}. "
            "Set the environment variable FLUSTAN_CACHE to a folder you can write to."
        ) from None
    try:
        yield
    finally:
        lock.release()


@cache
def _say_once(line: str) -> None:
    log.info("%s", line)


def _places() -> Iterator[tuple[Path, str]]:
    if named := os.environ.get("CMDSTAN"):
        yield Path(named), "$CMDSTAN"
    for prefix in filter(None, (os.environ.get("CONDA_PREFIX"), sys.prefix)):
        yield from ((path, "conda") for place in _IN_CONDA for path in Path(prefix).glob(place))
    in_home = Path.home().glob(".cmdstan/cmdstan-*")
    for path in sorted(in_home, key=lambda path: [*map(int, re.findall(r"\d+", path.name))])[::-1]:
        yield path, "~/.cmdstan"


def _inspect(path: Path, route: str) -> CmdStan:
    try:
        makefile = (path / "makefile").read_text(errors="replace")
    except OSError:
        makefile = ""
    version = re.search(r"^CMDSTAN_VERSION\s*:?=\s*((\d+)\.(\d+)\S*)", makefile, re.MULTILINE)
    if not version:
        raise _Unusable("it is not a CmdStan folder")
    if (int(version[2]), int(version[3])) < OLDEST:
        raise _Unusable(f"version {version[1]} is older than {OLDEST[0]}.{OLDEST[1]}")
    if not any((path / "bin" / name).exists() for name in ("stanc", "stanc.exe")):
        raise _Unusable("it has not been built (run `make build` there)")
    if (path / _ROUTE_FILE).exists():
        route = (path / _ROUTE_FILE).read_text()
    return CmdStan(path.resolve(), version[1], route)


def _fetched(prefix: Path) -> CmdStan | None:
    try:
        marks = (mark for place in _IN_CONDA for mark in prefix.glob(f"{place}/{_ROUTE_FILE}"))
        return next((_inspect(mark.parent, "") for mark in marks), None)
    except _Unusable:  # damaged since
        return None


def _fetch(prefix: Path) -> CmdStan:
    channel = os.environ.get("FLUSTAN_CONDA_CHANNEL") or "conda-forge"
    script = str(Path(__file__).with_name("conda_forge.py"))
    command = [sys.executable, "-P", script, channel, f"cmdstan={FETCHED_VERSION}", str(prefix)]
    shutil.rmtree(prefix.parent, ignore_errors=True)
    prefix.parent.mkdir(exist_ok=True)
    with progress(f"Installing CmdStan {FETCHED_VERSION} from conda-forge (once; 1 GB on disk)"):
        status, output = run_program(command, prefix.parent)
    if status:
        shutil.rmtree(prefix.parent, ignore_errors=True)
        raise FlustanError(
            f"Could not install CmdStan from conda-forge: {' '.join(output.split())[:400]}. "
            "Check the network, and that the cache has room. Behind a firewall, set HTTPS_PROXY, "
            "or set FLUSTAN_CONDA_CHANNEL to a mirror of conda-forge. Or set CMDSTAN to the folder "
            f"of a built CmdStan, {OLDEST[0]}.{OLDEST[1]} or later."
        )
    path = next(path for place in _IN_CONDA for path in prefix.glob(place))
    (path / _ROUTE_FILE).write_text("build from conda-forge")
    return _inspect(path, "")
