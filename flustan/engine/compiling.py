"""Compile a Stan program once, and keep its executable in the user's cache."""

import hashlib
import os
import platform
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from flustan.engine.cmdstan import CmdStan, cache_lock, get_cmdstan
from flustan.engine.prebuilt import prebuilt
from flustan.machine.resources import bundled, cache_folder
from flustan.messages.errors import FlustanError
from flustan.messages.progress import progress

_INCLUDE = re.compile(r'^\s*#include\s+(?:"([^"]+)"|(\S+\.stan))', re.MULTILINE)
BUILD_VARIABLES = ("CXXFLAGS", "CPPFLAGS", "LDFLAGS")


@dataclass(frozen=True)
class Executable:
    path: Path
    cmdstan: CmdStan
    parameters: list[str]  # the names in its `parameters` block, in order


def kernel_of(program: Path) -> Path | None:
    """`kernels/<name>_kernel.hpp`. It cannot be `<name>.hpp`, which stanc overwrites."""
    header = program.parent / "kernels" / f"{program.stem}_kernel.hpp"
    return header if header.exists() else None


def compiled(name: str, folder: Path | None = None) -> Executable:
    """The executable of `<folder>/<name>.stan`; by default, of a bundled program."""
    program = (folder or bundled("stan")) / f"{name}.stan"
    sources = sources_of(program)
    if found := prebuilt(name, sources):
        return Executable(*found, _parameters(program))

    def target_of(cmdstan: CmdStan) -> Path:
        file = f"{name}.exe" if platform.system() == "Windows" else name
        return cache_folder() / "models" / f"{name}-{_key(sources, cmdstan)}" / file

    cmdstan = get_cmdstan(has_built=lambda each: target_of(each).exists())
    if not (target := target_of(cmdstan)).exists():
        # Unless this CmdStan is ours or conda's, make may have parts of it still to build.
        whole = cmdstan.conda_programs or cmdstan.path.is_relative_to(cache_folder())
        with cache_lock(name if whole else "cmdstan"):
            if not target.exists():
                with progress(f"Compiling the {name} model (once; one to three minutes)"):
                    _build(program, sources, target, cmdstan)
    if platform.system() == "Windows":  # where an executable finds its libraries along the PATH
        libraries = [cmdstan.path / "stan/lib/stan_math/lib/tbb", *cmdstan.conda_programs]
        folders = [*os.environ["PATH"].split(os.pathsep), *map(str, libraries)]
        os.environ["PATH"] = os.pathsep.join(dict.fromkeys(folders))
    return Executable(target, cmdstan, _parameters(program))


def _parameters(program: Path) -> list[str]:
    block = re.search(r"^parameters \{(.*?)^\}", program.read_text(), re.MULTILINE | re.DOTALL)
    return re.findall(r"(\w+)\s*;", re.sub(r"//.*", "", block[1] if block else ""))


def sources_of(program: Path) -> list[Path]:
    found = [program, *filter(None, [kernel_of(program)])]
    for file in found:  # grows as includes are met
        for header, stan in _INCLUDE.findall(file.read_text()):
            included = file.parent / header if header else program.parent / stan
            if included not in found:
                found.append(included)
    return found


def _key(sources: list[Path], cmdstan: CmdStan) -> str:
    local = cmdstan.path / "make" / "local"
    parts = [
        *(file.read_text() for file in sources),
        str(cmdstan.path),
        cmdstan.version,
        local.read_text(errors="replace") if local.exists() else "",
        *(os.environ.get(variable, "") for variable in BUILD_VARIABLES),
        platform.system(),
        platform.machine(),
    ]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


def _build(program: Path, sources: list[Path], target: Path, cmdstan: CmdStan) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    spaced = re.search(r"\s", tempfile.gettempdir())  # which make cannot take
    with tempfile.TemporaryDirectory(
        prefix="flustan-build-", dir=target.parent if spaced else None
    ) as name:
        scratch = Path(name)
        for file in sources:
            copy = scratch / file.relative_to(program.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
        built = scratch / target.name
        options = [f"STANCFLAGS+=--include-paths={scratch.as_posix()}"]
        if kernel := kernel_of(scratch / program.name):
            options += ["STANCFLAGS+=--allow-undefined", f"USER_HEADER={kernel.as_posix()}"]
        status, output = cmdstan.make(*options, built.as_posix(), scratch=scratch)
        if status:
            transcript = target.with_name("compile.log")
            transcript.write_text(output, encoding="utf-8")
            raise FlustanError(
                f"The {program.stem} model did not compile. The compiler's output is in "
                f"{transcript}. Check that the compiler works and has 3 GB of memory; if CMDSTAN "
                "names a copy of your own, rebuild that copy or unset the variable."
            )
        # The executable appears whole or not at all, so that it can be used without the lock.
        partial = target.with_name("partial")
        shutil.copy(built, partial)
        partial.replace(target)
