"""Split a study by a column, into a job and a folder name for each group."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from flustan.api.jobs import Job, origins_of, prepare
from flustan.choices.settings import About, Layer, is_by_group, resolve
from flustan.messages.errors import FlustanError, InputError, suggest
from flustan.messages.progress import log, quietly
from flustan.models.study import WITHHELD, Study
from flustan.tables.columns.numerals import numbers
from flustan.tables.source import Table, open_table
from flustan.tables.texts import one_spelling, same_code

_MOST_GROUPS = 20_000
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # on Windows


def jobs_by(study: Study, column: str, seed: int) -> tuple[str, dict[str, Job | FlustanError]]:
    """The column's header as typed in the file, and each group's job or why it has none.

    A table without the column serves every group.
    """
    tables = {
        role: open_table(source, role, study.reading) for role, source in study.sources.items()
    }
    headers = {
        role: header for role, table in tables.items() if (header := table.header_like(column))
    }
    if not headers:
        names = " or ".join(table.name for table in tables.values())
        known = [header for table in tables.values() for header in table.headers]
        raise InputError(
            f"--by {column}: there is no such column in {names}. {suggest(column, known)}"
        )
    # `California.` is `California`, but `06` and `6` stay apart, as they do under --where.
    labels = one_spelling(
        pd.concat({role: tables[role].cells[tables[role].use(h)] for role, h in headers.items()}),
        lambda label: label if label.isdigit() else same_code(label),
    )
    places = {
        role: tables[role].cells.groupby(labels[role].to_numpy(), sort=False).indices
        for role in headers
    }
    groups = list(dict.fromkeys(str(group) for each in places.values() for group in each))
    if len(groups) > _MOST_GROUPS:
        raise InputError(
            f"--by {column} gives {len(groups):,} groups, and the limit is {_MOST_GROUPS:,}. "
            "Check that it is the right column."
        )
    origins = origins_of(study.sources)
    jobs: dict[str, Job | FlustanError] = {}
    for group in groups:
        try:
            own = {
                role: _rows_of(tables[role], headers[role], places[role], group) for role in headers
            }
            with quietly():
                job = prepare(
                    _study_of(study, group, seed, {**tables, **own}, own.values()), origins
                )
            job.provenance["rows_picked"][next(iter(headers.values()))] = group
            for role, record in job.study.get(WITHHELD, {}).items():
                if role in headers:  # so that the whole file repeats this group's run
                    record["reading"]["where"] = {**study.reading.where, headers[role]: group}
            jobs[group] = job
        except InputError as error:
            jobs[group] = error
    first = next((job for job in jobs.values() if isinstance(job, Job)), None)
    if first is None:
        raise InputError(f"No group could be read. For {groups[0]!r}: {jobs[groups[0]]}")
    log.info(
        "%s groups. How the first was read; each run's page has its own notes:", f"{len(groups):,}"
    )
    for note in first.provenance["notes"]:
        log.info("%s", note)
    return next(iter(headers.values())), jobs


def _rows_of(table: Table, header: str, places: Mapping[str, object], group: str) -> Table:
    if group not in places:
        raise InputError(f"{table.name} has no rows with {group!r} in column {header!r}. Add them.")
    cells = table.cells.iloc[places[group]]
    if not group:
        raise table.refuse(cells.index[0], header, "names no group. Fill it in, or remove the row.")
    return replace(table, cells=cells, notes=list(table.notes))


def _study_of(
    study: Study, group: str, seed: int, tables: Mapping[str, Table], own: Iterable[Table]
) -> Study:
    """A group's seed comes from its name, so that no other group's presence changes its draws."""
    settings = study.settings
    for table in own:
        for name, field in type(settings).model_fields.items():
            header = table.header_like(name)
            if not header or not is_by_group(field):
                continue
            if getattr(study.settings, name) is not None:
                table.note(
                    f"The column {header!r} is not used, because {name} is set for all groups."
                )
                continue
            values = (
                numbers(table, header) if name == "population" else table.text(header)
            ).dropna()
            if values.nunique() != 1:
                raise InputError(
                    f"{table.name} has {values.nunique()} values of {header!r} for {group!r}. "
                    "Give each group one."
                )
            given = {**settings.model_dump(exclude_unset=True), name: values.tolist()[0]}
            settings = resolve(type(settings), [Layer(given, table.name)])
            table.note(f"{name} is {getattr(settings, name)}, from the column {header!r}.")
    return replace(
        study,
        label=f"{study.label}, {group}",
        settings=settings,
        about=About(
            title=f"{study.about.title or study.label}: {group}", credit=study.about.credit
        ),
        sampling=study.sampling.model_copy(
            update={"seed": int(_digest(f"{seed} {group}"), 16) // 2}
        ),
        sources=tables,
    )


def folder_names(groups: Iterable[str]) -> dict[str, str]:
    """Safe on every system, and distinct also where case does not count."""
    plain = {}
    for group in groups:
        letters = unicodedata.normalize("NFKD", group).encode("ascii", "ignore").decode()
        plain[group] = re.sub(r"[^A-Za-z0-9_]+", "-", letters).strip("-")[:50]
    uses = Counter(group.lower() for group in plain)
    return {
        group: name
        if name == group != "" and uses[name.lower()] == 1 and not _RESERVED.fullmatch(name)
        else f"{name or 'group'}--{_digest(group)}"  # no plain name has two hyphens together
        for group, name in plain.items()
    }


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
