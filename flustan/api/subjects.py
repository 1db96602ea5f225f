"""What a fit counts, and where, as its run.json records it."""

import re
from dataclasses import dataclass

from flustan.results import locations
from flustan.results.records import Fit
from flustan.tables import names
from flustan.tables.table import PLACES

_NO_NAME = re.compile(r"all|total|overall|statewide", re.I)
_NOT_PLACES = ("date", "as_of", "day", "week", "year", "season", "age", "sex", "subtype", "round")


@dataclass(frozen=True)
class Subject:
    label: str  # of the run, for messages
    disease: str  # if a known download says
    country: str  # the ISO code of the one that a known download covers
    by_country: bool  # whether a known download's places are countries
    places: tuple[str, ...]  # the names and codes of the one place fitted, most specific first
    is_picked: bool  # whether that place was picked from a table's rows by name

    @property
    def is_known(self) -> bool:
        """Whether the download says what kind of place it holds."""
        return self.by_country or bool(self.country)


def subject_of(fit: Fit) -> Subject:
    recorded = fit.manifest.get("subject", {})
    picked = [
        value for header, value in fit.manifest["rows_picked"].items() if _is_place(header, value)
    ]
    places = dict.fromkeys([*recorded.get("places", ()), *picked])
    return Subject(
        fit.manifest["label"],
        recorded.get("disease", ""),
        recorded.get("country", ""),
        recorded.get("by_country", False),
        tuple(name for name in places if is_name(name)),
        bool({*fit.manifest["rows_picked"].values()} & {*places}),
    )


def is_name(label: str) -> bool:
    """Unlike `All` in a column of counties, which leaves the place to another column."""
    return bool(label) and not _NO_NAME.fullmatch(label)


def _is_place(header: str, value: str) -> bool:
    """By its column's header, or under any other by being a state or a country."""
    header = header.rpartition(".")[2]  # after the table's role
    if names.is_any(header, *PLACES):
        return True
    return not names.is_any(header, *_NOT_PLACES) and bool(locations.meanings(value))
