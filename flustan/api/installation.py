"""What comes with flustan: its examples and its compiled models."""

import os
import shutil
import tomllib
from pathlib import Path

from flustan.machine.resources import bundled, cache_folder
from flustan.messages.errors import FlustanError, InputError

# How to run a scenario, by the first word of its file's name.
_SIMULATE = {
    "world": "simulate world --scenario",
    "outbreak": "simulate outbreak --from RUN --scenario outbreak-as-fitted --scenario",
}


def examples(folder: str | os.PathLike[str] | None = None) -> list[dict[str, str]]:
    """The bundled examples: each one's `file`, `title` and `command`.

    With `folder`, copy them there first. A file that has been changed there is never replaced.
    """
    home = bundled("data")
    if folder is not None:
        _copy(home, Path(folder))
        home = Path(folder)
    listed = []
    for original in sorted(bundled("data").glob("*.toml")):
        study = tomllib.loads(original.read_text(encoding="utf-8"))
        command = (
            f"fit {study['model']}" if "model" in study else _SIMULATE[original.stem.split("-")[0]]
        )
        file, title = str(home / original.name), study.get("title", "")
        listed.append({"file": file, "title": title, "command": f"flustan {command}"})
    return listed


def _copy(source: Path, folder: Path) -> None:
    files = [file for file in source.iterdir() if file.suffix in (".csv", ".toml", ".md")]
    try:
        for file in files:
            copy = folder / file.name
            if copy.exists() and copy.read_bytes() != file.read_bytes():
                raise InputError(
                    f"{copy} exists and differs from the example, so nothing was copied. "
                    "Choose another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            if not (folder / file.name).exists():
                shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(
            f"Cannot copy the examples to {folder}: {error.strerror}. Choose another folder."
        ) from None


def programs() -> dict[str, str]:
    """What each Stan program is for, by its name."""
    from flustan.models import MODELS, model_of

    titles = {model_of(name).program: name for name in MODELS}
    for name in MODELS:
        titles |= dict.fromkeys(model_of(name).other_programs, f"{name}, other form")
    return titles


def setup() -> dict[str, str]:
    """Get CmdStan and compile every model now, rather than at the first fit. Says what is used.

    From a wheel with the models built in, there is nothing to get or compile.
    """
    from flustan.engine import prebuilt
    from flustan.engine.cmdstan import get_cmdstan
    from flustan.engine.compiling import compiled, sources_of
    from flustan.machine.workers import map_tasks, usable_cores

    if not bundled(prebuilt.FOLDER).exists():
        get_cmdstan()  # here, where its progress shows
    titles, executables = programs(), {}
    # The largest first, so that no core waits for it at the end.
    sources = {name: sources_of(bundled("stan") / f"{name}.stan") for name in titles}
    names = sorted(titles, key=lambda name: -sum(file.stat().st_size for file in sources[name]))
    at_once = min(usable_cores(), 2)  # each compiler takes up to 2 GB
    for place, built in map_tasks(compiled, names, "Compiling any model that needs it", at_once):
        if isinstance(built, FlustanError):
            raise built
        executables[names[place]] = built
    used = [each.cmdstan for each in executables.values()]
    cmdstan = next((each for each in used if each.route != prebuilt.ROUTE), used[0])
    return {
        "CmdStan": f"{cmdstan.version} ({cmdstan.route})",
        "CmdStan folder": str(cmdstan.path),
        "cache": str(cache_folder()),
        **{title: str(executables[program].path) for program, title in titles.items()},
    }
