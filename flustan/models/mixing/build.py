"""From tables or a country to the `Mixing` of a model's age groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.mixing.country import Country, load_country
from flustan.models.mixing.options import MIXING_TABLES, Kind, MixingSettings
from flustan.models.mixing.reading import LIKELY_KIND, Ages, read_ages, read_contacts
from flustan.models.mixing.regroup import (
    Matrix,
    asymmetry,
    by_year,
    membership,
    reciprocal,
    regrouped,
)
from flustan.tables.columns.bands import OLDEST, Band, bands_of, spelled
from flustan.tables.limits import MAX_AGE_GROUPS
from flustan.tables.options import Reading
from flustan.tables.source import Source, Table, open_table

_IF_IT = {
    "per-person": "holds contacts per person. If so, give --contacts-kind per-person",
    "divided": "is already divided by population shares. If so, give --contacts-kind divided",
    "transposed": "has each age's own contacts in a column. If so, swap its rows and columns",
}


@dataclass(frozen=True, eq=False)
class Mixing:
    labels: tuple[str, ...]
    people: np.ndarray
    kind: Kind  # of `matrix` and `holiday_matrix`; models use the properties below
    matrix: np.ndarray | None  # None if mixing is proportionate
    holiday_matrix: np.ndarray | None
    notes: tuple[str, ...] = ()  # how it was read and what was assumed
    doubt: str = ""  # the sign of a misread matrix, which is worth a finding
    likely_kind: str = ""  # the doubt's key in `_IF_IT`, if `matrix` no longer shows the sign
    opened: tuple[Table, ...] = ()  # for `account_for`

    @property
    def shares(self) -> np.ndarray:
        return self.people / self.people.sum()

    @property
    def contacts(self) -> np.ndarray:
        """C: a person of the row's group meets so many of the column's a day. Sentinel's kind."""
        if self.matrix is None:
            return np.tile(self.shares, (len(self.labels), 1))
        return self.matrix * self.shares if self.kind == "divided" else self.matrix

    @property
    def divided(self) -> np.ndarray:
        """M: C over the column's share of the population. Serology's kind."""
        if self.matrix is not None and self.kind == "divided":
            return self.matrix
        return self.contacts / self.shares

    @property
    def holiday_contacts(self) -> np.ndarray:
        """C while schools are closed: the usual one, if nothing tells it."""
        holiday = self.matrix if self.holiday_matrix is None else self.holiday_matrix
        return replace(self, matrix=holiday).contacts

    def tidy(self) -> dict[str, pd.DataFrame]:
        """Tables that give this Mixing again, bit for bit, under the same settings."""
        tables = {"ages": pd.DataFrame({"age": self.labels, "population": self.people})}
        for role, values in (("contacts", self.matrix), ("holiday_contacts", self.holiday_matrix)):
            if values is not None:
                tables[role] = pd.DataFrame(values, columns=list(self.labels))
                tables[role].insert(0, "age", self.labels)
        if self.likely_kind:
            tables["contacts"][LIKELY_KIND] = self.likely_kind
        return tables


def tidy_mixing(tables: Mapping[str, pd.DataFrame], kind: Kind) -> Mixing:
    """The inverse of `Mixing.tidy`."""
    labels = tuple(map(str, tables["ages"]["age"]))
    matrix, holiday = (
        tables[role][list(labels)].to_numpy(float) if role in tables else None
        for role in ("contacts", "holiday_contacts")
    )
    return Mixing(labels, tables["ages"]["population"].to_numpy(float), kind, matrix, holiday)


def read_mixing(
    groups: Sequence[str],
    sources: Mapping[str, Source],
    settings: MixingSettings,
    reading: Reading,
    *,
    year: int,
    population: float | None = None,
    weights: Sequence[float] | None = None,
    finer: bool = False,
    holidays: bool = True,
) -> Mixing:
    """The people and contacts of `groups`, the data's age labels from young to old.

    `sources` are the study's tables, of which those in MIXING_TABLES are read; they win over
    `settings.country`, whose people are those of `year`. `population`, if given, is the total of
    the groups. `weights` (the sample's sizes, say) stand in for age shares if nothing gives them.
    With `finer`, bands that the `ages` and `contacts` tables share stay apart within a group.
    A model without `holidays` gets no matrix for them.
    """
    tables = {r: open_table(sources[r], r, reading) for r in MIXING_TABLES if r in sources}
    asked, notes = bands_of(groups), list[str]()
    ages = read_ages(tables["ages"]) if "ages" in tables else None
    usual = [*([ages.bands] if ages else []), asked]
    matrix = holiday = None
    if "contacts" in tables:
        matrix, holiday = read_contacts(tables["contacts"], usual)
    if "holiday_contacts" in tables:
        if matrix is None:
            raise InputError("A table 'holiday_contacts' needs a table 'contacts' beside it.")
        holiday = read_contacts(tables["holiday_contacts"], [matrix.bands, *usual])[0]
    bands = asked
    if finer and ages and matrix and ages.bands == matrix.bands and _nest(ages.bands, asked):
        bands = ages.bands

    complete = ages and matrix and ages.bands == matrix.bands == bands
    complete = complete and not (ages and ages.shares_only and population is None)
    country = load_country(settings.country, year) if settings.country and not complete else None
    years, people = _people(bands, ages, country, population, weights, notes)

    kind, doubt, likely_kind = settings.contacts_kind, "", ""
    if matrix is not None:
        doubt, likely_kind = _doubt(tables["contacts"], matrix, bands, years, kind)
        if matrix.bands != bands:
            notes.append(f"{matrix.name}: contacts are regrouped, weighted by population.")
        if kind == "per-person":
            notes.append(f"{matrix.name}: each row is a person's contacts; made reciprocal.")
    elif country is not None:
        if kind == "divided":
            raise InputError("--contacts-kind divided describes a table 'contacts'. Give one.")
        matrix, holiday = country.contacts, country.holiday
        notes.append(
            f"Contacts are those that Prem et al. estimated for {country.name}, regrouped and "
            f"made reciprocal.{' In holidays they lack their school part.' * holidays}"
        )
    elif len(bands) > 1:
        notes.append(
            "Mixing is proportionate: people meet every age in proportion to its numbers. "
            "For real contact patterns, give --country or a table 'contacts'."
        )

    def fitted(source: Matrix | None) -> np.ndarray | None:
        if source is None:
            return None
        values = regrouped(_covering(source, bands, years, notes), bands, years, kind)
        if not values.any():
            raise InputError(f"{source.name} has no contacts among ages {spelled(bands)}.")
        # A divided matrix is a model's own, and is used as published.
        return np.ascontiguousarray(values if kind == "divided" else reciprocal(values, people))

    matrices = fitted(matrix), fitted(holiday if holidays else None)
    return Mixing(
        tuple(band.label for band in bands),
        people,
        kind,
        *matrices,
        tuple(dict.fromkeys([*(n for table in tables.values() for n in table.notes), *notes])),
        doubt,
        likely_kind,
        tuple(tables.values()),
    )


def _nest(bands: Sequence[Band], groups: Sequence[Band]) -> bool:
    """Whether `bands` are the groups, cut finer."""
    inside = all(any(group.holds(band) for group in groups) for band in bands)
    filled = all(any(group.holds(band) for band in bands) for group in groups)
    return inside and filled and len(bands) <= MAX_AGE_GROUPS


def _people(
    bands: list[Band],
    ages: Ages | None,
    country: Country | None,
    population: float | None,
    weights: Sequence[float] | None,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """People at each year of age (on any scale), and in each band."""
    if ages is not None:
        name = ages.name
        years = by_year(ages.bands, ages.people, country.people if country else None)
        _check_cuts(ages, bands, country, notes)
    elif country is not None:
        name, years = country.name, country.people
        notes.append(f"Ages are the United Nations' figures for {name} in {country.year}.")
    elif len(bands) == 1 or weights is not None:
        name = "The data"
        years = by_year(bands, np.array([1] if weights is None else weights, float))
        if len(bands) > 1:
            notes.append(
                "Nothing gives the population's ages, so the data's own shares stand in. "
                "Totals over all ages lean on that: give --country or a table 'ages'."
            )
    else:
        raise InputError(
            f"The data has age groups ({spelled(bands)}), and their sizes are needed. "
            "Give --country, or a table 'ages' with the columns age and population."
        )
    people = ages.people if ages and ages.bands == bands else membership(bands) @ years
    for band in (band for band, size in zip(bands, people, strict=True) if size <= 0):
        raise InputError(f"{name} has nobody aged {band.label}, though the data has that group.")
    if (outside := 1 - people.sum() / years.sum()) > 0.001:
        notes.append(
            f"{name}: the {outside:.1%} of people outside ages {spelled(bands)} are not modelled."
        )
    counted = not ages.shares_only if ages else country is not None
    if population is None and not counted:
        if country is None:
            raise InputError(
                "The size of the population is needed. Give --population, --country, "
                "or a table 'ages' with the number of people in each band."
            )
        population = float((membership(bands) @ country.people).sum())
    if population is not None and abs(people.sum() / population - 1) > 1e-12:
        if counted:
            notes.append(
                f"{name}: its {people.sum():,.0f} people are scaled to {population:,.0f}, "
                "the population given."
            )
        people = people * (population / people.sum())
    return years, people


def _check_cuts(ages: Ages, bands: list[Band], country: Country | None, notes: list[str]) -> None:
    """The table must span each group, and a band that a group cuts has to be shared out."""
    covered = membership(ages.bands).sum(axis=0) > 0
    for band, held in zip(bands, membership(bands).astype(bool), strict=True):
        # An open group, or one from birth, is as wide as the table makes it.
        first = min(ages.bands).low if band.low == 0 else band.low
        last = max(ages.bands).high if band.high == OLDEST else band.high
        if not covered[held].any() or not covered[first : last + 1].all():
            raise InputError(
                f"{ages.name} has the ages {spelled(ages.bands)}, which do not span the data's "
                f"group {band.label}. Add the missing ages."
            )
    cut = [a for a in ages.bands if any(a.overlaps(b) and not b.holds(a) for b in bands)]
    if cut and country is None and cut[-1].high == OLDEST:
        raise InputError(
            f"{ages.name} has one figure for ages {cut[-1].label}, but the data's groups are "
            f"{spelled(bands)}. Split that row, or give --country to share it out."
        )
    if cut:
        how = f"as in {country.name}" if country else "evenly by year of age"
        notes.append(f"{ages.name}: people aged {spelled(cut)} are shared among groups {how}.")


def _covering(matrix: Matrix, bands: list[Band], years: np.ndarray, notes: list[str]) -> Matrix:
    """Surveys stop in old age, so a last band that reaches 65 serves for the older too."""
    last = matrix.bands[-1]
    if 65 <= last.high < bands[-1].high:
        notes.append(
            f"{matrix.name}: the contacts of ages {last.label} serve for all older people."
        )
        matrix = replace(matrix, bands=[*matrix.bands[:-1], Band(last.low)])
    lacking = membership(bands).any(axis=0) & ~membership(matrix.bands).any(axis=0) & (years > 0)
    if lacking.any():
        raise InputError(
            f"{matrix.name} has contacts for ages {spelled(matrix.bands)}, which do not match the "
            f"age groups {spelled(bands)}: age {lacking.argmax()} is in none of its bands. "
            "Its bands may be cut differently, but must span the same ages."
        )
    return matrix


def _doubt(
    table: Table, matrix: Matrix, bands: list[Band], years: np.ndarray, kind: Kind
) -> tuple[str, str]:
    """`Mixing.doubt` and `Mixing.likely_kind`.

    Meetings are mutual, so the right reading of a matrix is the one nearest to reciprocal. Tidying
    hides that sign, so a tidy table carries the answer, for a second fit to get the same verdict.
    """
    sign = "is far from reciprocal as read, but close to it if it"
    if LIKELY_KIND in table.headers and (best := table.text(LIKELY_KIND).iloc[0]) in _IF_IT:
        origin = f"{matrix.name} was made from a matrix that {sign} {_IF_IT[best]}."
        return f"{origin} Do that with the original, not with this table.", best
    people = (membership(matrix.bands) @ years)[:, None]
    errors = {
        "per-person": asymmetry(people * matrix.values),
        "divided": asymmetry(matrix.values),
        "transposed": asymmetry(people * matrix.values.T),
    }
    best = min(errors, key=errors.__getitem__)
    if errors[kind] < 0.1 or errors[best] > errors[kind] / 3:
        return "", ""
    untouched = kind == "divided" and matrix.bands == bands
    return f"{matrix.name} {sign} {_IF_IT[best]}.", "" if untouched else best
