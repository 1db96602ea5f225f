"""The settings and tables of mixing. Quick to import: `--help` loads this."""

from typing import Literal

from flustan.choices.settings import Settings, setting

Kind = Literal["per-person", "divided"]

# Keys under [tables] in a study file.
MIXING_TABLES = {
    "ages": "People in each age band: age,population.",
    "contacts": "Daily contacts: a row for each age band, and a column for each band it meets.",
    "holiday_contacts": "The same, while schools are closed.",
}


class MixingSettings(Settings):
    """A model with ages derives its settings from this."""

    country: str | None = setting(
        None,
        help="Take the age structure and contacts of this country, unless tables give them.",
        unit="NAME_OR_CODE",
    )
    contacts_kind: Kind = setting(
        "per-person",
        help="What the contacts table holds: contacts per person of the row's age, or those "
        "already divided by the column's share of the population.",
    )
