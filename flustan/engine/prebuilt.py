"""The executables that a platform wheel brings. Other installs have none."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from flustan.engine.cmdstan import CmdStan, cache_lock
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
