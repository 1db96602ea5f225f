"""From scenario files, flags and `--set` to scenarios that can be compared, and back to files."""

import datetime
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from flustan.choices.settings import Layer, refuse_unknown, resolve
from flustan.messages.errors import InputError, suggest
from flustan.messages.progress import log
from flustan.simulators.scenarios import entries, layer_of, name_of, parse, section, written
from flustan.simulators.vocabulary import Labels
from flustan.simulators.world.disease import mixes_as_fitted
from flustan.simulators.world.reading import ROLES, WorldAsRead, read_world
from flustan.simulators.world.scenario import SECTIONS, Scenario, build_scenario
from flustan.simulators.world.settings import READING, Ranges, WorldOptions, WorldSettings
from flustan.simulators.world.sightings import Sightings, likely_origin, read_sightings
from flustan.simulators.world.weighing import HORIZONS
from flustan.tables.accounting import account_for
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading
from flustan.tables.source import open_table
from flustan.tables.table import Table

_DEFAULT_SCENARIO = "world-2009"
_KEYS = [*WorldSettings.model_fields, *Labels.model_fields, *SECTIONS, *READING]
_UNSEEN_DAYS = 90  # for which the virus may have spread before anyone saw it
_FIRST_INFECTIONS = 100


@dataclass(frozen=True)
class Prepared:
    scenario: Scenario
    title: str | None
    read: WorldAsRead
    ranges: Ranges | None  # as it gives them


@dataclass(frozen=True)
class Arrivals:
    """What `--arrivals` adds."""

    sightings: Sightings
    ranges: Ranges
    start: tuple[datetime.date, datetime.date]  # the range's; the first is day 0
    origin: str | None  # a city, if it had to be guessed


def prepare(options: WorldOptions, given: dict[str, Any]) -> tuple[list[Prepared], Arrivals | None]:
    flags = options.model_dump(include={"days", *READING}, exclude_defaults=True)
    weighed = options.arrivals is not None
    prepared: list[Prepared] = []
    worlds: dict[Any, WorldAsRead] = {}
    arrivals = None
    sighted: list[Table] = []
    for source in options.scenario or [{"name": "as sighted"} if weighed else _DEFAULT_SCENARIO]:
        own = layer_of(source, "world")
        layers = [own, Layer(given), Layer(flags)]
        refuse_unknown(layers, _KEYS)
        sources, reading = _table_sources(layers), resolve(Reading, layers)
        key = repr(reading), *((r, s if isinstance(s, Path) else id(s)) for r, s in sources.items())
        if weighed and not sighted:
            sighted = [open_table(options.arrivals, "arrivals", reading)]
        if is_new := key not in worlds:
            worlds[key] = read_world(sources, reading, sighted)
        world, calendar = worlds[key].world, None
        prefix, stated = section(layers, "ranges")
        ranges = None if stated is None else parse(Ranges, stated, f"{prefix}[ranges]")
        if weighed and arrivals is None:
            sightings = read_sightings(sighted[0], world, options.as_of)
            origin = None if entries(layers, "imports") else likely_origin(sightings, world)
            start = _starts(sightings, ranges or Ranges(), resolve(WorldSettings, layers))
            arrivals = Arrivals(sightings, ranges or Ranges(), start, origin)
        if is_new and (tables := [*worlds[key].opened, *sighted]):
            account = account_for(reading, tables)
            worlds[key].findings.extend(account.findings)
            for note in account.notes:
                log.info("%s", note)
        if arrivals:
            layers, calendar = _on_the_sightings_calendar(layers, arrivals)
        labels = resolve(Labels, layers)
        name = name_of(labels, own, [each.scenario.name for each in prepared])
        scenario = build_scenario(name, world, layers, calendar)
        if prepared:
            _refuse_unpaired(prepared[0].scenario, scenario)
        changed = not options.scenario and given.keys() & {"imports", "tables", "start"}
        prepared.append(Prepared(scenario, None if changed else labels.title, worlds[key], ranges))
    return prepared, arrivals


def _starts(
    sightings: Sightings, ranges: Ranges, settings: WorldSettings
) -> tuple[datetime.date, datetime.date]:
    """By default they reach back to the scenario's own start, if that is in the year before."""
    first, lead = sightings.first, (sightings.first - settings.start).days
    own = lead if "start" in settings.model_fields_set and lead <= 365 else 0
    earliest, latest = ranges.start or (first - datetime.timedelta(max(own, _UNSEEN_DAYS)), first)
    if earliest > first:
        raise InputError(
            f"Under [ranges], 'start' begins on {earliest}, after the first of the arrivals "
            f"({first}). Move it earlier."
        )
    if (days := (sightings.as_of - earliest).days) > MAX_DAYS:
        raise InputError(
            f"From the earliest start ({earliest}) to the last day of the arrivals "
            f"({sightings.as_of}) is {days:,} days, and the limit is {MAX_DAYS:,}. Check the years."
        )
    return earliest, min(latest, sightings.as_of)


def _on_the_sightings_calendar(
    layers: Sequence[Layer], arrivals: Arrivals
) -> tuple[list[Layer], dict[str, Any]]:
    """The run begins on the earliest start, and its `days` count from the first sighting."""
    sightings, start = arrivals.sightings, arrivals.start[0]
    guess = arrivals.origin and [{"city": arrivals.origin, "infections": _FIRST_INFECTIONS}]
    layers = [Layer({"start": start, "imports": guess}), *layers]
    days = (sightings.first - start).days + resolve(WorldSettings, layers).days
    return layers, {
        "start": start,
        "days": max(days, (sightings.as_of - start).days + max(HORIZONS)),
    }


def parsed(given: Mapping[str, Any]) -> dict[str, Any]:
    """On the command line, a list or a table is written as in a scenario file."""
    values = dict(given)
    for name, value in given.items():
        if isinstance(value, str) and value.startswith(("[", "{")):
            try:
                values[name] = tomllib.loads(f"value = {value}")["value"]
            except tomllib.TOMLDecodeError:
                raise InputError(
                    f"--set {name}={value} is not valid TOML. Write it as in a scenario file, "
                    """such as 'imports=[{city="Lima", infections=100}]'."""
                ) from None
    return values


def _table_sources(layers: Sequence[Layer]) -> dict[str, Any]:
    """A path is relative to the file that gives it. Tables given later replace only their own."""
    sources = {}
    for layer in layers:
        prefix, tables = section([layer], "tables")
        if not isinstance(tables or {}, Mapping):
            raise InputError(f"{prefix}'tables' should name files, as in cities = \"cities.csv\".")
        for role, source in (tables or {}).items():
            if role not in ROLES:
                raise InputError(f"{prefix}[tables] has no table {role!r}. {suggest(role, ROLES)}")
            named = isinstance(source, str | os.PathLike)
            sources[role] = Path(layer.file).parent / Path(source).expanduser() if named else source
    return sources


def _refuse_unpaired(first: Scenario, other: Scenario) -> None:
    names = f"Scenarios {first.name!r} and {other.name!r}"
    if first.settings.days != other.settings.days:
        raise InputError(
            f"{names} last {first.settings.days} and {other.settings.days} days, so they cannot be "
            "compared. Give both the same length with --days."
        )
    if not first.world.cities["city"].equals(other.world.cities["city"]):
        raise InputError(
            f"{names} have different cities, so they cannot be compared. Give both the same "
            "cities table, or simulate them one at a time."
        )


def inputs(
    prepared: Sequence[Prepared], drawn: bool, carried: bool
) -> tuple[dict[str, dict[str, Any]], dict[str, pd.DataFrame]]:
    """Scenario files that leave nothing to defaults, and the tidy tables that they name.

    They leave out Re if it was `drawn`, and what else was `carried` from a fit.
    """
    documents = {}
    tables: dict[str, pd.DataFrame] = {}
    for number, each in enumerate(prepared, 1):
        first_use = 1 + [other.read for other in prepared].index(each.read)
        files = {role: f"{role}-{first_use}" for role in each.read.tidy}
        tables |= {f"input/{files[role]}": table for role, table in each.read.tidy.items()}
        document = {"name": each.scenario.name, **each.scenario.document}
        if each.title:
            document["title"] = each.title
        if drawn:
            del document["Re"]
        if carried and mixes_as_fitted(each.scenario.settings):
            del document["next_generation"]
        if each.ranges:
            document["ranges"] = written(each.ranges)
        if files:
            document["tables"] = {role: f"{name}.csv" for role, name in files.items()}
        documents[f"input/scenario-{number}"] = document
    return documents, tables


def shared_settings(documents: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    first = documents[0]
    return {
        name: first[name]
        if all(each.get(name) == first[name] for each in documents)
        else "by scenario"
        for name in WorldSettings.model_fields
        if name in first
    }
