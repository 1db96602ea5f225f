"""From the sources to tidy tables that hold only what was known at `as_of`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError, suggest
from flustan.models.interface import Inputs, Tables
from flustan.models.lateness import reading as lateness
from flustan.models.lateness.settings import LEARNT, NONE, UNKNOWN
from flustan.models.seasonal import history, screening, versions
from flustan.models.seasonal.layout import Layout, are_counts, known_values, layout_of
from flustan.models.seasonal.process import ceiling
from flustan.models.seasonal.seasons import NORTHERN, Calendar, usual_start
from flustan.models.seasonal.settings import SeasonalSettings
from flustan.models.subject import subject_of
from flustan.report.wording import date_in_words
from flustan.tables.accounting import account_for
from flustan.tables.counts.absence import settled
from flustan.tables.counts.locations import read_locations
from flustan.tables.counts.places import read_places
from flustan.tables.options import Reading
from flustan.tables.source import Source, Table, open_table
from flustan.tables.texts import counted, same_code, shown

_FAR_FROM_SUM = 0.25


def read(settings: SeasonalSettings, sources: Mapping[str, Source], reading: Reading) -> Inputs:
    opened = {
        role: open_table(source, role, reading, may_be_empty=role == "history")
        for role, source in sources.items()
        if not (role == "history" and isinstance(source, Path) and _says_none(source))
    }
    rows, findings, table, header, per = read_places(opened["counts"], settings.as_of, settings.per)
    settings = settings.model_copy(update={"per": per})
    tables = {"counts": rows}
    about = read_locations(opened.get("locations"), table, rows["location"].unique())
    if about is not None:
        tables["locations"] = about

    values = known_values(settings, rows)
    inferred: dict[str, Any] = {
        "total": _total(settings, table, values, about, are_counts(settings, rows)),
        "season_start": settings.season_start or usual_start(values),
    }
    if "as_of" in rows:
        inferred["as_of"] = settings.as_of or rows["as_of"].max().date()
    settings = settings.model_copy(update=inferred)
    tables["history"], origin = _history(settings, sources, opened, values.index[-1])
    account = account_for(reading, opened.values())
    try:
        settings = _with_lateness(settings, tables)
        layout = layout_of(settings, tables)
    except InputError as cause:
        raise InputError(f"{table.name} {cause}") from None
    notes = [note for each in opened.values() for note in each.notes]
    notes += [*account.notes, *(each.message for each in findings), *_notes(layout, origin)]
    share = float(np.exp(-layout.lateness.mean[-1:]).mean()) if layout.lateness.is_known else None
    if note := lateness.in_words(settings.own_late, share):
        notes.append(f"{table.name}: {note}")
    findings += account.findings
    again = {"cumulative": False, **settled(findings)}
    dates = list(versions.newest_weeks(rows).index) if "as_of" in rows else []
    subject = subject_of(table, header)
    return Inputs(
        settings, tables, notes, again, findings=findings, subject=subject, versions=dates
    )


def _with_lateness(settings: SeasonalSettings, tables: Tables) -> SeasonalSettings:
    """A late report leaves a share of visits as it is, so that is final unless versions say not."""
    if settings.late:
        return settings
    learnt = settings.model_copy(update={"late": (("", LEARNT),)})
    if (layout := layout_of(learnt, tables)).lateness.is_known:
        return learnt
    late = NONE if np.isfinite(ceiling(layout)) else UNKNOWN
    return settings.model_copy(update={"late": (("", late),)})


def _says_none(path: Path) -> bool:
    return path.name.lower() == NONE and not path.is_file()


def _total(
    settings: SeasonalSettings,
    table: Table,
    values: pd.DataFrame,
    about: pd.DataFrame | None,
    is_counted: bool,
) -> str:
    """A total that the table lacks is added, unless it looks like a slip for a place."""
    if settings.total is None:
        people = pd.Series() if about is None else about.set_index("location")["population"]
        return screening.evident_total(values, people, is_counted) or NONE
    if settings.total.lower() == NONE:
        return NONE
    total = {same_code(place): place for place in values}.get(same_code(settings.total))
    if total is None:
        if hint := suggest(settings.total, [p for p in values if len(p) > 3], " ").strip():
            raise InputError(f"--total: {table.name} has no place {shown(settings.total)}. {hint}")
        table.note(f"there are no rows for {shown(settings.total)}, so it is made from the others.")
        return settings.total
    if is_counted and (off := screening.mismatch(values, total)) > _FAR_FROM_SUM:
        raise InputError(
            f"--total {shown(total)} is not the sum of the other places in {table.name}: they "
            f"differ by {off:.0%} in a usual week. Add the missing places, or give --total none."
        )
    return total


def _history(
    settings: SeasonalSettings,
    sources: Mapping[str, Source],
    opened: Mapping[str, Table],
    last: pd.Timestamp,
) -> tuple[pd.DataFrame, str]:
    """Its rows up to the data's last week, and where they come from."""
    bundled, table = history.bundled_history(), opened.get("history")
    if "history" not in sources:
        return bundled[bundled["date"] <= last], f"the bundled {history.BUNDLED}"
    if table is None or table.cells.empty:
        return bundled[:0], ""
    rows = read_places(table, settings.as_of, None)[0]
    if rows["location"].nunique() > 1:
        raise InputError(
            f"{table.name} has {rows['location'].nunique()} places, and a history is one series. "
            "Pick one, as in --where history.location=NAME."
        )
    values = versions.latest(rows).iloc[:, 0].dropna()
    rows = pd.DataFrame({"date": values.index, "value": values.to_numpy()})
    rows = rows[rows["date"] <= last]
    calendar = Calendar(settings.season_start or NORTHERN, settings.year_end)
    if not history.seasons_of(rows, calendar)[0] and not isinstance(
        sources["history"], pd.DataFrame
    ):
        raise InputError(
            f"{table.name} has no season with {history.FEWEST_WEEKS} weeks above 0 by "
            f"{last:%Y-%m-%d}, so it cannot serve as a history. Give a longer series, or leave "
            "--history out for the bundled one."
        )
    return rows, table.name


def _notes(layout: Layout, origin: str) -> Iterator[str]:
    first, last = (date_in_words(layout.weeks[end]) for end in (0, -1))
    unobserved = int(np.isnan(layout.counts).sum())
    yield (
        f"Fitting {counted(len(layout.places), 'place')} over {len(layout.weeks):,} weeks, "
        f"ending {first} to {last}; {counted(unobserved, 'value') if unobserved else 'none'} "
        "unobserved or excluded."
    )
    opening = layout.calendar.span(layout.year)[0]
    yield f"Seasons begin on {opening.day} {opening:%B}; --season-start changes that."
    if layout.total:
        how = "sum" if layout.per is None else "mean"
        yield f"{shown(layout.total)} is taken as the {how} of the others; see --total."
    if layout.per is not None and np.isnan(layout.per):
        yield "The values are not all whole, so they are taken as rates; --per states their unit."
    if seasons := layout.history.seasons:
        yield f"The history is {counted(seasons, 'season')} of {origin}."
    else:
        yield "There is no history, so all that is known of a season's course is in these data."
