"""The outbreak model's settings."""

from typing import Literal

from flustan.choices.settings import DateOrDay, Number, Settings, Whole, setting
from flustan.models import Entry


class OutbreakSettings(Settings):
    population: Whole = setting(
        None,
        help="People in the closed population.",
        unit="PEOPLE",
        to_fit=True,
        ge=1,
        le=2_000_000_000,
    )
    start: DateOrDay | None = setting(
        None, help="First date or day number to fit. By default the table's first.", unit="DATE"
    )
    end: DateOrDay | None = setting(
        None, help="Last date or day number to fit. By default the table's last.", unit="DATE"
    )
    completeness: Number = setting(
        1.0, help="Share of known cases that the table holds.", unit="SHARE", gt=0, le=1
    )
    waning: bool = setting(False, help="Let protection fade. Needs two waves or more.")
    per: Number | None = setting(
        None, help="The table holds rates per this many people, not counts.", unit="PEOPLE", gt=0
    )
    observe: Literal["incidence", "prevalence"] = setting(
        "incidence", help="What the table counts: new cases, or people ill on the day."
    )
    transmitters: Literal["all", "symptomatic"] | None = setting(
        None,
        help="For `simulate outbreak`: who spreads infection. By default all; the paper has the "
        "symptomatic do it for everyone. A fit is the same either way.",
    )


ENTRY = Entry(
    summary="Transmissibility, prior immunity and silent infection from one epidemic curve.",
    example="cases.csv --population 5000",
    settings=OutbreakSettings,
    tables={"cases": "date,cases or day,cases; daily or weekly."},
)
