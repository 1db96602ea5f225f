"""The outbreak model's settings."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from flustan.choices.settings import (
    DateOrDay,
    LastDateOrDay,
    Number,
    OneOrMore,
    Whole,
    WithCommas,
    setting,
)
from flustan.models import Entry
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.tables.limits import MAX_DAYS


def _shares_so_far(shares: tuple[float, ...]) -> tuple[float, ...]:
    if wrong := [share for share in shares if not 0 < share <= 1]:
        raise ValueError(
            f"each should be a share above 0 and at most 1, such as 0.8 for 80%, not {wrong[0]:g}"
        )
    if list(shares) != sorted(shares):
        raise ValueError("an older count cannot be less complete, so they should not fall")
    return shares


class OutbreakSettings(DynamicsSettings):
    drift: bool = setting(
        None,
        help="Let transmission change over time, as a random walk. By default a fit does, unless "
        "it has --waning. --no-drift is the model of Mathews et al. (2007).",
    )
    population: Whole | None = setting(
        None,
        help="People in the closed population. With drift it may be left out, and nobody is then "
        "used up.",
        unit="PEOPLE",
        by_group=True,
        ge=1,
        le=2_000_000_000,
    )
    start: DateOrDay | None = setting(
        None, help="First date or day number to fit. By default the table's first.", unit="DATE"
    )
    end: LastDateOrDay | None = setting(
        None, help="Last date or day number to fit. By default the table's last.", unit="DATE"
    )
    completeness: Number = setting(
        1.0, help="Share of known cases that the table holds.", unit="SHARE", gt=0, le=1
    )
    waning: bool = setting(False, help="Let protection fade. Needs two waves or more.")
    per: Number | None = setting(
        None, help="The table holds rates per this many people, not counts.", unit="PEOPLE", gt=0
    )
    observe: Literal["incidence", "prevalence", "deaths", "admissions"] = setting(
        "incidence",
        help="What the table counts: new cases, people ill on the day, or deaths or admissions, "
        "which follow onset after a delay.",
    )
    delay_days: Number | None = setting(
        None,
        help="Mean time from onset to the date of a count. The same as --fix delay_days=DAYS.",
        unit="DAYS",
        fixes=True,
        ge=0,
    )
    weekday: bool = setting(False, help="Estimate a factor for each day of the week.")
    absent: Literal["unobserved", "zero", "carried"] | None = setting(
        None,
        help="What a day with no row means. carried: its cases are in the next row, as on Mondays. "
        "By default unobserved.",
    )
    late: Annotated[tuple[Number, ...], WithCommas, OneOrMore, AfterValidator(_shares_so_far)] = (
        setting(
            (),
            help="The shares reported so far of the latest counts, newest first, as in "
            "0.1,0.3,0.55,0.8.",
            unit="SHARES",
        )
    )
    lead_days: Whole = setting(
        0,
        help="Days from the seeding to the first fitted day, beyond those that a delay needs. If "
        "not given, negative after a long run of zeros, and otherwise 7 under drift.",
        unit="DAYS",
        ge=-MAX_DAYS,
        le=365,
    )
    transmitters: Literal["all", "symptomatic"] | None = setting(
        None,
        help="For `simulate outbreak`: who spreads infection. By default all; the paper has the "
        "symptomatic do it for everyone. A fit is the same either way.",
    )

    @property
    def drifts_when_fitted(self) -> bool:
        return not self.waning if self.drift is None else self.drift

    @property
    def people(self) -> float:
        """Without a population, too many for any epidemic to use up."""
        return self.population or 1e15


ENTRY = Entry(
    summary="Rt, growth and immunity from one epidemic curve, finished or still running.",
    example="cases.csv --population 5000",
    settings=OutbreakSettings,
    tables={"cases": "date,cases or day,cases; daily or weekly."},
    forecasts=True,
)
