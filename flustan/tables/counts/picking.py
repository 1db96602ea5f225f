"""Pick the place and the seasons out of a weekly table that may hold many."""

import datetime
from collections.abc import Callable, Sequence
from itertools import product

import pandas as pd

from flustan.choices import calendar
from flustan.messages.errors import InputError
from flustan.tables import names
from flustan.tables.columns import periods
from flustan.tables.columns.countries import country_key, nearest_country
from flustan.tables.conventions import plain_rows
from flustan.tables.table import Table
from flustan.tables.texts import flag, folded, listed, one_spelling, same_code, shown

_FIRST_WEEK = 40  # of a northern season, for CDC and ECDC alike
LONGEST_EPIDEMIC = pd.Timedelta(weeks=65)  # for one epidemic; the pandemic of 2009 ran past a year

_OWN_COLUMNS = ("week", "date", "age", "ili", "covered", "providers", "tested", "positive")


def one_country(table: Table, country: str | None, pool: str | None = None) -> Table:
    """Its rows, in the plain form if they are an agency's."""
    header = table.find("country", "countryname")
    if header is None and country and (place := table.find("location")):
        known = _same_country(table, [place], country).any() and table.cells[place].nunique() > 1
        header = place if known and not (table.export and table.export.country) else None
    if header is None or (pool and pool_header(table, pool) == header):
        return plain_rows(table)
    present = sorted(set(one_spelling(table.text(header), same_code)) - {""})
    if table.is_picked_by(header) or not present or (country is None and len(present) == 1):
        return plain_rows(table)
    if country is None:
        raise InputError(
            f"{table.name} holds {len(present)} countries: {listed(present, 60)}. "
            f"Pick one, as in {flag('country', present[0])}."
        )
    codes = [other for other in table.headers if names.is_any(other, "country")]
    keep = _same_country(table, [header, *codes], country)
    if not keep.any():
        raise InputError(
            f"{table.name} has no rows for --country {shown(country)}. It holds "
            f"{listed(present, 250)}. {nearest_country(country, present, '')} To take one under "
            f"another name, add {flag('where', f'{header}=NAME')}.".replace(".  ", ". ")
        )
    table.heed("country")
    if len(present) > 1:
        table.note(f"the rows for {listed(table.cells[header][keep].unique())} are kept.")
    return plain_rows(table.rows(keep))


def among_countries(table: Table, country: str | None) -> Table:
    """For a table whose rows are added together, of however many countries, unless one is named."""
    header = table.find("country") if country else None
    return one_country(table, country) if header and table.cells[header].nunique() > 1 else table


def _same_country(table: Table, headers: Sequence[str], country: str) -> pd.Series:
    """By its name as typed; else as any name or code; else as in `United Kingdom, England`."""
    tests: list[Callable[[str], bool]] = [
        lambda name: folded(name) == folded(country),
        lambda name: country_key(name) == (country_key(country) or ""),
        lambda name: folded(name.rpartition(",")[2]) == folded(country),
    ]
    for test, header in product(tests, headers):
        column = table.cells[header]
        if same := list(filter(test, column.unique()[:2000].tolist())):
            return column.isin(same).astype(bool)
    return pd.Series(False, table.cells.index)


def of_season(table: Table, ends: pd.Series) -> Table:
    """The rows of `--season`, for a model that has no setting of that name."""
    if not (wanted := several(table.reading.season)):
        return table
    table = table.rows(ends.notna())
    return in_seasons(table, ends.dropna(), wanted)[0]


def pool_header(table: Table, pool: str) -> str | None:
    return table.chosen(pool) or table.header_like(pool) or table.find(pool)


def in_seasons(table: Table, ends: pd.Series, wanted: Sequence[str]) -> tuple[Table, pd.Series]:
    """The rows of the `wanted` seasons (all, if none is), and the season of each."""
    header = table.find("season")
    if header is not None:
        seasons = one_spelling(table.text(header, required=True), same_series)
    else:
        for text in (text for text in wanted if not periods.season_years(text)):
            raise InputError(
                f"--season {shown(text)} is not a season. Write it like 2017-18 (week 40 to week "
                "39), or like 2019 for a calendar year."
            )
        by_year = any(len(set(same_series(text))) == 1 for text in wanted)
        seasons = ends.map({end: season_of(end, by_year) for end in ends.unique()})
    if not wanted:
        return table, seasons
    table.heed("season")
    present, keep = list(seasons[ends.sort_values().index].unique()), []
    for text in wanted:
        same = [name for name in present if same_series(name) == same_series(text)]
        if not same:
            raise InputError(
                f"{table.name} has no season {shown(text)}. Give --season one of "
                f"{listed(present, 60)}."
            )
        keep += same
    if len(keep) < len(present):
        table.note(f"the rows of season {listed(keep)} are kept.")
    return table.rows(seasons.isin(keep)), seasons[seasons.isin(keep)]


def refuse_many_seasons(table: Table, ends: pd.Series, seasons: pd.Series) -> None:
    present = list(seasons[ends.sort_values().index].unique())
    if len(present) > 1 and (table.has("season") or ends.max() - ends.min() > LONGEST_EPIDEMIC):
        raise InputError(
            f"{table.name} holds {len(present)} seasons: {listed(present, 60)}. Pick one, as in "
            f"{flag('season', present[-1])}, or fit them together with --pool season. "
            "A southern season is a plain year, such as 2019. To forecast one from the others, use "
            "`flustan fit seasonal`."
        )


def season_of(end: datetime.date, by_year: bool = False) -> str:
    """`2017-18` from week 40 of 2017 to week 39 of 2018; or else the week's own year."""
    year, week = calendar.week_ending(end)
    first = year - (week < _FIRST_WEEK)
    return str(year) if by_year else f"{first}-{(first + 1) % 100:02}"


def same_series(text: str) -> tuple[int, int] | str:
    """`OHIO` and `Ohio` are one place, and `2017/18` and `2017-2018` one season."""
    return periods.season_years(text) or same_code(text)


def several(season: str | Sequence[str] | None) -> list[str]:
    entries = [season] if isinstance(season, str) else season or []
    return [text.strip() for entry in entries for text in str(entry).split(",") if text.strip()]


def is_season(pool: str | None) -> bool:
    return pool is not None and names.key(pool) == "season"


def series_of(table: Table, pool: str | None) -> pd.Series | None:
    if pool is not None and names.key(pool) in _OWN_COLUMNS:
        raise InputError(f"--pool {pool}: name a column of seasons or of places instead.")
    header = pool_header(table, pool) if pool else None
    if header is None or not table.distinct(header).present:
        return None
    return one_spelling(table.text(header, required=True), same_series)
