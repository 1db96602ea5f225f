"""Which US state or country a name or code stands for, however it is spelt.

A place is identified by its country's key, and a region's code after a colon.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

import pandas as pd

from flustan.machine.resources import bundled
from flustan.tables.columns.countries import country_key
from flustan.tables.texts import folded, same_code

Reader = Callable[[str], str | None]

# Beside the places of us-locations.csv, by FIPS code.
_TERRITORIES = {
    "60": ("AS", "American Samoa"),
    "66": ("GU", "Guam"),
    "69": ("MP", "Northern Mariana Islands", "Commonwealth of the Northern Mariana Islands"),
    "78": ("VI", "Virgin Islands", "U.S. Virgin Islands"),
}
_UNITED_STATES = ("us", "usa", "united states", "united states of america", "us national")
# Those with an ISO code that `country_key` does not know.
_OTHER_COUNTRIES = {"li": "Liechtenstein", "liechtenstein": "Liechtenstein"}
_OTHER_COUNTRIES |= {"xk": "Kosovo", "kosovo": "Kosovo"}
_BRITAIN = {"england": "eng", "scotland": "sct", "wales": "wls", "northern ireland": "nir"}


@cache
def _fips_codes() -> dict[str, str]:
    states = pd.read_csv(bundled("data") / "us-locations.csv", dtype=str).set_index("location")
    spellings = states[["abbreviation", "location_name"]].apply(tuple, axis=1).to_dict()
    return {
        same_code(spelling): code
        for code, own in (spellings | _TERRITORIES).items()
        for spelling in (code, *own, f"US-{own[0]}")
    }


def as_state(text: str) -> str | None:
    """The United States, or one of its states, territories or counties."""
    if folded(text) in _UNITED_STATES:
        return country_key("US")
    # A county's code has three digits after its state's, and 000 is the whole state.
    state, county = (text[:-3], text[-3:]) if re.fullmatch(r"\d{4,5}", text) else (text, "000")
    code = _fips_codes().get(same_code(state))
    return code and f"{country_key('US')}:{code}{county}"


def as_country(text: str) -> str | None:
    """A country, or one of the four of the United Kingdom."""
    name = folded(text)
    part = name.removeprefix("united kingdom, ")
    for country, code in _BRITAIN.items():
        if part in (country, f"gb-{code}"):
            return f"{country_key('GB')}:{code}"
    return _OTHER_COUNTRIES.get(name) or country_key(text)


READERS = (as_state, as_country)


def meanings(text: str, readers: Sequence[Reader] = READERS) -> set[str]:
    """All that it could be: DE is Delaware or Germany."""
    return {place for read in readers if (place := read(text))}


def is_spelt_out(text: str) -> bool:
    """Unlike a short code, which means one thing in one table and another in the next."""
    return folded(text) in _UNITED_STATES or (len(text) > 3 and not re.fullmatch(r"\d{4}", text))


def readers_of(labels: Sequence[str], readers: Sequence[Reader] = READERS) -> list[Reader]:
    """Whether most are states or countries. Ohio's counties are not, though one is Delaware."""
    known = {read: sum(bool(read(label)) for label in labels) for read in readers}
    most = max(known.values())
    return [read for read in readers if known[read] == most > len(labels) / 2]


def is_within(place: str, country: str) -> bool:
    return place.partition(":")[0] == country_key(country)
