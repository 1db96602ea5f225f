"""run.json: what a folder is, and how it was made."""

import json
import math
import platform
from collections.abc import Iterable
from dataclasses import asdict
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from flustan.messages.errors import InputError
from flustan.messages.findings import Finding, verdict_of, worst_first

FORMAT = 2
MANIFEST = "run.json"


def new_manifest(libraries: Iterable[str], **entries: Any) -> dict[str, Any]:
    versions = {name: version(name) for name in ("flustan", "numpy", *libraries)}
    versions |= {"python": platform.python_version(), **entries.pop("versions", {})}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    opening = {"format": FORMAT, "verdict": "ok", "findings": []}
    return plain({**opening, **entries, "created": created, "versions": versions})


def with_findings(manifest: dict[str, Any], findings: Iterable[Finding]) -> dict[str, Any]:
    ranked = worst_first(findings)
    return {**manifest, "verdict": verdict_of(ranked), "findings": list(map(asdict, ranked))}


def plain(value: Any) -> Any:
    """As strict JSON holds it, so that R reads it: an undefined number is null."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, Path):
        return value.name  # a whole path would name its owner
    if isinstance(value, date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_manifest(manifest: dict[str, Any], folder: Path) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def read_manifest(folder: Path) -> dict[str, Any]:
    advice = "Give the folder that `flustan fit` or `flustan simulate` wrote."
    if not folder.is_dir():
        cause = "is a file, not a run folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. {advice}")
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        found = int(manifest["format"])
        manifest["versions"]["flustan"], manifest["files"]
    except FileNotFoundError:
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}. {advice}") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a run folder: its {MANIFEST} is damaged, or is not ours. {advice}"
        ) from None
    if found > FORMAT:
        raise InputError(
            f"{folder} is in format {found}, and this flustan reads up to format {FORMAT}. "
            "Upgrade flustan."
        )
    return manifest
