"""The executables that a platform wheel brings. Other installs have none."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import cmdstanpy

from flustan.engine.cmdstan import OLDEST, CmdStan, cache_lock
from flustan.machine.resources import bundled, cache_folder
from flustan.messages.progress import log

FOLDER = "prebuilt"
RECORD = "programs.json"  # {"cmdstan": version, "programs": {name: fingerprint}}
ROUTE = "built into the wheel"


def fingerprint(sources: Sequence[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sources)).hexdigest()


def prebuilt(name: str, sources: Sequence[Path]) -> tuple[Path, CmdStan] | None:
    """The executable that was built from just these sources, and the CmdStan that built it."""
    home = bundled(FOLDER)
    if not (home / RECORD).exists() or not (home / name).exists():
        return None
    record, wanted = json.loads((home / RECORD).read_text()), fingerprint(sources)
    if record["programs"].get(name) != wanted:
        log.info("%s.stan or a file that it includes is changed, so it needs compiling.", name)
        return None
    # cmdstanpy runs an executable with no CmdStan at all, but refuses options that one it finds
    # would lack. Only then is it shown our makefile: the user's own programs cannot compile there.
    if (cmdstanpy.cmdstan_version() or OLDEST) < OLDEST:
        cmdstanpy.set_cmdstan_path(str(home))
    return _runnable(home / name, wanted), CmdStan(home, record["cmdstan"], ROUTE)


def _runnable(file: Path, key: str) -> Path:
    """Some installers drop the permission to execute, and some disks forbid it."""
    if os.access(file, os.X_OK):
        return file
    copy = cache_folder() / "models" / f"{file.name}-{key[:16]}" / file.name
    with cache_lock(file.name):
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            partial = shutil.copyfile(file, copy.with_name("partial"))
            partial.chmod(0o755)
            partial.replace(copy)
    return copy
