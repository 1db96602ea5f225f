"""From DATA, a study file and flags to one description of a fit, and back to a study file."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from flustan.choices.calendar import WeekSystem, system_ending
from flustan.choices.dates import spelt_as
from flustan.choices.files import read_toml
from flustan.choices.parameters import Choices, choose, priors_by_element
from flustan.choices.settings import (
    About,
    Layer,
    Settings,
    fixing,
    flag_of,
    refuse_unknown,
    resolve,
)
from flustan.engine.options import Sampling
from flustan.messages.errors import InputError, suggest
from flustan.messages.progress import log
from flustan.models import MODELS, Entry, entry_of, model_of
from flustan.models.interface import Design
from flustan.models.migration import migrated
from flustan.results.records import Fit
from flustan.tables.columns.periods import week_column
from flustan.tables.options import Reading
from flustan.tables.snapshots import dated_files
from flustan.tables.source import Source, open_table

PathLike = str | os.PathLike[str]
Data: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame  # several files are versions
_PACKED = (".gz", ".bz2", ".xz", ".zip")
_NOT_A_FOLDER = (
    "Give a table or a study file. A folder of versions has each one's date in its name, as in "
    "cases-2025-01-16.csv."
)
WITHHELD = "withheld"  # the section on a table that a folder does not hold
_SECTIONS = ("model", "tables", "fixed", "priors", WITHHELD)
_SHARED = (About, Reading, Sampling)
_ENTRIES = [entry_of(model) for model in MODELS]
_ROLES = [next(iter(each.tables)) for each in _ENTRIES]
KEYWORDS = (*(group for each in _ENTRIES for group in (each.settings, each.tables)), *_SHARED)


@dataclass(frozen=True)
class Study:
    model: str
    label: str  # names the default folder
    settings: Any
    about: About
    reading: Reading
    sampling: Sampling
    sources: Mapping[str, Source]
    choices: list[Choices]
    withheld: Mapping[str, Mapping[str, Any]]  # by role: checksums to meet, and `reading`


def resolve_study(
    model: str,
    data: Data,
    study: PathLike | None = None,
    fix: Mapping[str, Any] | None = None,
    prior: Mapping[str, Any] | None = None,
    keywords: Mapping[str, Any] | None = None,
) -> Study:
    """Keywords win over the study file, and the study file over defaults."""
    entry = entry_of(model)
    table, file = _table_and_study_file(data, study)
    stored = read_study_file(file) if file else {}
    if stored.get("model", model) != model:
        raise InputError(
            f"{file} is a study of the {stored['model']} model, not of {model}. "
            f"Use `{stored['model']}` as the model, or give another study file with --study."
        )
    given = {name: value for name, value in (keywords or {}).items() if value is not None}
    if entry.named_by:
        stored, given = _with_named_tables(entry, stored, given, table)
    layers = [Layer(stored, str(file or "")), Layer(given)]
    declared = [name for kind in (entry.settings, *_SHARED) for name in kind.model_fields]
    refuse_unknown(layers[:1], [*declared, *_SECTIONS])
    refuse_unknown(layers[1:], [*declared, *entry.tables])
    # A table and a setting may share a name (`ages`); the study file keeps them apart.
    flagged = {role: given[role] for role in entry.tables if role in given and role not in declared}
    reading = resolve(Reading, layers)

    sources: dict[str, Source] = {}
    for role, name in stored.get("tables", {}).items():
        if role not in entry.tables:
            raise InputError(f"{file}: there is no table {role!r}. {suggest(role, entry.tables)}")
        if not isinstance(name, str):
            raise InputError(f'{file}: table {role!r} must be a file name in quotes: "{role}.csv".')
        if role not in stored.get(WITHHELD, {}):
            sources[role] = as_source(Path(file or "").parent / name, role)
    first, recognise = next(iter(entry.tables)), model_of(model).recognise
    if table is not None:
        sources[recognise(table, reading) if recognise else first] = table
    sources |= {role: as_source(value, role) for role, value in flagged.items()}
    withheld = _withheld(stored, str(file), sources, layers[1])
    if not (sources if recognise else first in sources):
        what = "table" if recognise else f"{first} table"
        raise InputError(f'The study names no {what}. Add {first} = "FILE" under [tables].')

    newest = table[-1] if isinstance(table, tuple) else table
    named = newest if isinstance(newest, Path) else file if table is None else None
    if named and named.name == "study.toml":
        named = named.resolve().parent
    with spelt_like(sources, reading):
        settings = resolve(entry.settings, layers)
        choices = [
            _with_short_ways(stored_choices(stored, str(file or "")), layers[0], entry.settings),
            _with_short_ways(
                Choices(by_name(fix, "fix"), by_name(prior, "prior")), layers[1], entry.settings
            ),
        ]
    return Study(
        model=model,
        label=_beside(named).stem if named else "data",
        settings=settings,
        about=resolve(About, layers),
        reading=reading,
        sampling=resolve(Sampling, layers),
        sources=sources,
        choices=choices,
        withheld=withheld if table is None else {},  # --study lends its settings to other data
    )


def _with_named_tables(
    entry: Entry, stored: dict[str, Any], given: dict[str, Any], data: Source | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """`--observe deaths=FILE` stands for `--observe deaths`, and FILE as the table of that role.

    If that leaves nothing to read in DATA, it holds the setting's default too.
    """
    setting = entry.named_by

    def split(values: Mapping[str, Any]) -> tuple[list[str], dict[str, str]]:
        texts = values.get(setting, ())
        texts = texts if isinstance(texts, list | tuple) else [texts]
        parts = [[part.strip() for part in str(text).split("=", 1)] for text in texts]
        files = {each[0]: each[1] for each in parts if each[1:] and each[0] in entry.tables}
        return [name.strip() for each in parts for name in each[0].split(",")], files

    names, files = split(stored)
    if files:
        stored = {**stored, setting: names, "tables": {**stored.get("tables", {}), **files}}
    own, files = split(given)
    files = {role: name for role, name in files.items() if not _is_file(data, name)}
    given = {**given, **files}
    apart = [role for role in list(entry.tables)[1:] if role in given]
    names = [*(own or names), *(role for role in apart if role not in (own or names))]
    if data is not None and names and set(names) <= set(apart):
        names = [*entry.settings.model_fields[setting].default, *names]
    return stored, given | ({setting: names} if own or apart else {})


def _is_file(source: Source | None, name: str) -> bool:
    return isinstance(source, Path) and source.resolve() == Path(name).expanduser().resolve()


def _withheld(
    stored: Mapping[str, Any], file: str, sources: Mapping[str, Source], given: Layer
) -> dict[str, dict[str, Any]]:
    records = {}
    for role, record in stored.get(WITHHELD, {}).items():
        if not isinstance(record, dict) or not isinstance(record.get("reading", {}), dict):
            raise InputError(f"{file}: [{WITHHELD}] has been changed. Restore it, or remove it.")
        if role not in sources:
            raise InputError(f"{file} cannot be fitted alone. {ask_for(role, record)}")
        reading = resolve(Reading, [Layer(record.get("reading", {}), file), given])
        records[role] = record | {"reading": reading.model_dump(mode="json", exclude_defaults=True)}
    return records


def ask_for(role: str, record: Mapping[str, Any]) -> str:
    name = f" ({record['file']})" if "file" in record else ""
    return (
        f"Its {role} are results of single people, which a folder does not hold. Give the table "
        f"that was fitted{name} with {flag_of(role)} FILE."
    )


def spelt_like(sources: Mapping[str, Source], reading: Reading) -> AbstractContextManager[None]:
    """Within this, a week in a setting is numbered as in the first of the tables."""

    @cache
    def weeks() -> WeekSystem:
        with suppress(InputError, StopIteration):  # the model's reader says what is wrong
            role = next(role for role in _ROLES if role in sources)
            ends = week_column(open_table(sources[role], role, reading))[1]
            return system_ending(ends.iloc[0])
        return "iso"

    stated = reading.week_system
    return spelt_as(reading.date_order, (lambda: stated) if stated else weeks)


def _with_short_ways(choices: Choices, layer: Layer, kind: type[Settings]) -> Choices:
    """`--delay-days 3` stands for `--fix delay_days=3`."""
    short = {
        name: getattr(resolve(kind, [layer]), name) for name in fixing(kind) if name in layer.values
    }
    for name in short.keys() & choices.fixed.keys():
        raise InputError(f"{layer.locate(name)} and fixing {name} mean the same. Keep one.")
    return replace(choices, fixed={**choices.fixed, **short})


def model_named_by(data: Path) -> str | None:
    """The model of a study file, or of the one beside a table."""
    file = _beside(data)
    return read_study_file(file).get("model") if file.is_file() else None


def _beside(data: Path) -> Path:
    """x.toml, for x.csv and x.csv.gz alike."""
    if data.suffix.lower() == ".toml":
        return data
    return (data.with_suffix("") if data.suffix.lower() in _PACKED else data).with_suffix(".toml")


def stored_choices(stored: Mapping[str, Any], file: str) -> Choices:
    return Choices(stored.get("fixed", {}), stored.get("priors", {}), file)


def design_of(run: Fit) -> Design:
    study = migrated(run.study)
    settings = resolve(entry_of(run.model).settings, [Layer(study, "study.toml")])
    declared = model_of(run.model).parameters(settings, run.inputs)
    return Design(settings, run.inputs, choose(declared, [stored_choices(study, "study.toml")]))


def read_study_file(file: Path) -> dict[str, Any]:
    stored = read_toml(file)
    for section in _SECTIONS[1:]:
        if not isinstance(stored.get(section, {}), dict):
            raise InputError(f"{file}: {section} must be a section, starting with [{section}].")
    return migrated(stored)


def study_document(
    model: str, design: Design, files: Mapping[str, str], *others: Settings | Mapping[str, Any]
) -> dict[str, Any]:
    """A study file that leaves nothing to defaults, so that it outlives a change in them."""
    document: dict[str, Any] = {"model": model}
    for group in (design.settings, *others):
        values = group.model_dump(exclude_none=True) if isinstance(group, Settings) else group
        document |= {name: _listed(value) for name, value in values.items()}
    priors = priors_by_element(design.parameters)
    return document | {
        "tables": dict(files),
        "fixed": {name: prior.low for name, prior in priors.items() if not prior.is_free},
        "priors": {name: str(prior) for name, prior in priors.items() if prior.is_free},
    }


def _listed(value: Any) -> Any:
    """As it comes back from TOML."""
    return list(map(_listed, value)) if isinstance(value, tuple | list) else value


def _table_and_study_file(data: Data, study: PathLike | None) -> tuple[Source | None, Path | None]:
    source, file = as_source(data, "data"), Path(study) if study else None
    if not isinstance(source, Path):
        return source, file
    if source.is_dir():
        hint = f"To repeat that run, give {source / 'study.toml'}."
        advice = hint if (source / "study.toml").exists() else _NOT_A_FOLDER
        raise InputError(f"{source} is a folder. {advice}")
    if not source.exists():
        raise InputError(f"{source} does not exist. Check the path.")
    if source.suffix.lower() == ".toml":
        if file:
            raise InputError(f"{source} is a study file already, so --study cannot be given too.")
        return None, source
    if not file and _beside(source).is_file():
        file = _beside(source)
        log.info("Taking settings from %s.", file)
    return source, file


def as_source(value: Any, name: str) -> Source:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | os.PathLike):
        path = Path(value).expanduser()
        return dated_files(path) or path
    several = list(value) if isinstance(value, list | tuple) else []
    if several and all(isinstance(each, str | os.PathLike) for each in several):
        paths = tuple(Path(each).expanduser() for each in several)
        return paths if len(paths) > 1 else as_source(paths[0], name)
    raise InputError(f"{name} must be a path or a pandas DataFrame, not {type(value).__name__}.")


def by_name(values: Any, name: str) -> Mapping[str, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise InputError(f"{name} must be a dict from parameter names to values, not {values!r}.")
    return values or {}
