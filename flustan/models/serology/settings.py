"""The serology model's settings."""

from typing import Annotated, Literal

from flustan.choices.settings import DateOrDay, Number, OneOrMore, Titre, WithCommas, setting
from flustan.models import Entry
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.mixing.options import MIXING_TABLES, MixingSettings


class SerologySettings(MixingSettings, DynamicsSettings):
    start: DateOrDay = setting(
        None,
        help="The date (or day number) on which the virus was introduced.",
        unit="DATE",
        to_fit=True,
    )
    population: Number = setting(
        None,
        help="People of the ages sampled. --country or a table of ages gives it too.",
        unit="PEOPLE",
        to_fit=True,
        ge=1,
        le=1e10,
    )
    variant: Literal["titre", "sir"] = setting(
        "titre", help="The titre model, or the classical SIR, which sees only who is seropositive."
    )
    boost_by_age: bool = setting(True, help="Estimate the rise in titre for each age group.")
    protection_by_age: bool = setting(
        True, help="Estimate the titre that protects for each age group."
    )
    threshold: Titre = setting(40, help="The lowest titre that is seropositive.", unit="TITRE")
    top_titre: Titre | None = setting(
        None,
        help="The model's highest level, which takes all above it. By default the data's highest, "
        "but at least 320, or 2560 if some readings are like >=640.",
        unit="TITRE",
    )
    initial_titres: Annotated[tuple[Titre, ...], WithCommas, OneOrMore] = setting(
        (),
        help="Spread those who start with antibody evenly over these titres, as in 10,20,40,80. "
        "By default their titres are estimated.",
        unit="TITRES",
    )


ENTRY = Entry(
    summary="An epidemic's course, and how titres rise and protect, from dated antibody titres.",
    example="sera.csv --start 2009-05-01 --country IT",
    settings=SerologySettings,
    tables={
        "sera": "date,age,titre[,count], or a row a person with a date and titre for each round.",
        **{role: MIXING_TABLES[role] for role in ("ages", "contacts")},
    },
)
