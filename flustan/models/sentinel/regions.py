"""An `ages` table with the column of `--pool`, which gives each series its own population."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.mixing.reading import read_ages
from flustan.models.sentinel.settings import SentinelSettings
from flustan.tables.counts.picking import same_series, series_of
from flustan.tables.options import Reading
from flustan.tables.source import Source, open_table
from flustan.tables.table import Table
from flustan.tables.texts import listed, shown


@dataclass(frozen=True, eq=False)
class Regions:
    table: Table
    people: dict[str, pd.DataFrame]  # each one's `age, population`

    @property
    def together(self) -> pd.DataFrame:
        each = pd.concat(self.people.values())
        return each.groupby("age", sort=False, as_index=False)["population"].sum()

    def among(self, names: list[str], pool: str) -> "Regions":
        """Those of these series, under these spellings."""
        own = {same_series(name): people for name, people in self.people.items()}
        for name in (name for name in names if same_series(name) not in own):
            raise InputError(
                f"{self.table.name} has no people for {pool} {shown(name)}, only for "
                f"{listed(self.people)}. Add its rows."
            )
        return Regions(self.table, {name: own[same_series(name)] for name in names})


def read_regions(
    settings: SentinelSettings, sources: Mapping[str, Source], reading: Reading
) -> Regions | None:
    if not settings.pool or "ages" not in sources:
        return None
    table = open_table(sources["ages"], "ages", reading)
    series = series_of(table, settings.pool)
    if series is None:
        return None
    each = {name: _ages_of(table.rows(series == name)) for name in series.unique()}
    own = f"{table.name} gives each {settings.pool} its own population"
    if not settings.is_sampled:
        raise InputError(f"{own}, and the paper's form has one. Give --observation sampled.")
    if settings.population:
        raise InputError(f"{own}, so --population cannot be given too. Leave it out.")
    (first, usual), *others = each.items()
    for name, ages in others:
        if list(ages["age"]) != list(usual["age"]):
            raise InputError(
                f"{table.name} has the ages {', '.join(ages['age'])} for {shown(name)}, which "
                f"cannot be matched to {', '.join(usual['age'])} for {shown(first)}. Give each "
                f"{settings.pool} the same bands."
            )
    return Regions(table, each)


def _ages_of(table: Table) -> pd.DataFrame:
    ages = read_ages(table)
    if ages.shares_only:
        raise InputError(
            f"{table.name} has shares, so it tells no series' size. Give numbers of people."
        )
    return pd.DataFrame({"age": [band.label for band in ages.bands], "population": ages.people})
