"""Telling the files that flustan wrote from those that a user has added or edited since."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from flustan.messages.errors import InputError
from flustan.results.locking import HIDDEN
from flustan.results.manifest import MANIFEST, read_manifest

RUNS = "runs"  # in a batch's folder: a run folder for each group, with its own checksums
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def files_in(folder: Path) -> list[str]:
    files = (path for path in folder.rglob("*") if not path.is_dir() and path.name not in _LITTER)
    names = (path.relative_to(folder).as_posix() for path in files)
    return sorted(name for name in names if f"/{HIDDEN}" not in f"/{name}")


def file_checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def checksums_in(folder: Path) -> dict[str, str]:
    names = (name for name in files_in(folder) if not name.startswith(f"{RUNS}/"))
    return {name: file_checksum(folder / name) for name in names}


def with_checksums(manifest: Mapping[str, Any], checksums: Mapping[str, str]) -> dict[str, Any]:
    """The manifest's own is added, unless `checksums` has one."""
    listed = {**manifest, "checksums": checksums}
    return {**manifest, "checksums": {MANIFEST: _own_checksum(listed), **checksums}}


def _own_checksum(manifest: Mapping[str, Any]) -> str:
    others = {name: each for name, each in manifest["checksums"].items() if name != MANIFEST}
    content = json.loads(json.dumps({**manifest, "checksums": others}))  # as it is read back
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _origins(folder: Path, names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each of `names` that exists: `ours`, `edited`, `added`, or `unknown` with no checksum."""
    manifest = read_manifest(folder)
    checksums, listed = manifest.get("checksums", {}), {*manifest["files"], MANIFEST}
    for name in names:
        if not (folder / name).exists():
            continue
        if name.startswith(f"{RUNS}/") and name.count("/") > 1:
            yield name, _origin_in_run(folder.joinpath(*name.split("/")[:2]), name.split("/", 2)[2])
        elif name not in listed:
            yield name, "added"
        elif name not in checksums:
            yield name, "unknown"
        else:
            found = _own_checksum(manifest) if name == MANIFEST else file_checksum(folder / name)
            yield name, "ours" if found == checksums[name] else "edited"


def _origin_in_run(run: Path, name: str) -> str:
    try:
        return dict(_origins(run, [name]))[name]
    except InputError:
        return "added"


def check_replaceable(folder: Path, names: Iterable[str]) -> list[str]:
    """Refuse if the user made or edited any of these files. Returns those that may be edited."""
    origins = dict(_origins(folder, names))
    causes = {"added": "that flustan did not write", "edited": "that have been edited"}
    for origin, cause in causes.items():
        if theirs := [name for name in origins if origins[name] == origin]:
            move = "" if MANIFEST in theirs else ", or move those files out of it"
            raise InputError(
                f"{folder} holds files {cause} ({', '.join(theirs[:3])}"
                f"{', ...' * (len(theirs) > 3)}), which are never replaced. Choose another folder "
                f"with --out{move}."
            )
    return [name for name in origins if origins[name] == "unknown"]


def with_page(folder: Path, manifest: Mapping[str, Any], draft: Path) -> dict[str, Any]:
    """The manifest of `folder` once the page in `draft` is moved in. Edits go on showing."""
    origins = dict(_origins(folder, [*files_in(draft), MANIFEST]))
    untouched = origins.pop(MANIFEST) == "ours"
    if theirs := [name for name in origins if origins[name] in ("added", "edited")]:
        raise InputError(
            f"Drawing the page of {folder} would replace files that are not as flustan wrote them "
            f"({', '.join(theirs)}). Move those files out of it first."
        )
    listed = {**manifest, "files": sorted({*manifest["files"], *files_in(draft)})}
    checksums = manifest.get("checksums", {}) | checksums_in(draft)
    if "checksums" not in manifest:
        return listed
    if untouched:
        del checksums[MANIFEST]
    return with_checksums(listed, checksums)
