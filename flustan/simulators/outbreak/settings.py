"""The settings of `simulate outbreak`, and what its scenarios may say."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from flustan.choices.dates import read_date_or_day
from flustan.choices.settings import DateOrDay, Number, Whole, setting
from flustan.simulators import EnsembleOptions, Entry
from flustan.simulators.vocabulary import Action, Doses, Labels, Scenarios, Share
from flustan.tables.limits import MAX_DAYS

MOST_PEOPLE_EXACTLY = 20_000


def _starting_point(value: datetime.date | int | str) -> Any:
    try:
        return value if value in ("start", "end") else read_date_or_day(value)
    except ValueError:
        raise ValueError(
            "it should be start, end, a date like 2009-05-31 or a day number"
        ) from None


class OutbreakOptions(EnsembleOptions):
    scenario: Scenarios = setting(
        (),
        help="A scenario file, or a bundled one such as outbreak-as-fitted, outbreak-distancing or "
        "outbreak-vaccine. Later ones are compared with the first.",
        unit="FILE",
    )
    start_at: Annotated[
        Literal["start", "end"] | datetime.date | int, BeforeValidator(_starting_point)
    ] = setting(
        "start",
        help="Replay the outbreak, or go on from each draw's state after the data, or on some day.",
        unit="start|end|DATE",
    )
    capacity: Number | None = setting(
        None,
        help="Give the chance that a day's count passes this, in place of each scenario's own.",
        unit="N",
        ge=0,
    )
    runs: Whole = setting(
        1000, help="Outbreaks to simulate in each scenario.", unit="N", ge=1, le=1_000_000
    )
    days: Whole | None = setting(
        None,
        help="Length of each. By default the fitted period, or 180.",
        unit="DAYS",
        ge=1,
        le=MAX_DAYS,
    )
    method: Literal["auto", "exact", "leaping"] = setting(
        "auto", help=f"auto is exact up to {MOST_PEOPLE_EXACTLY:,} people, and leaps above that."
    )


ENTRY = Entry(
    summary="Stochastic outbreaks: what could chance have done, and what would a measure do?",
    example="--from outputs/town --start-at end --scenario outbreak-as-fitted --scenario plan.toml",
    options=OutbreakOptions,
)


class ScenarioSettings(Labels):
    days: Whole | None = setting(None, help="The days to simulate.", ge=1, le=MAX_DAYS)
    capacity: Number | None = setting(None, help="The most that a day's count should reach.", ge=0)


class Vaccination(Doses):
    efficacy: Share = setting(help="The share of those vaccinated who are protected: 0.6 for 60%.")
    lag_days: Whole = setting(14, help="The days from a dose to protection.", ge=0, le=MAX_DAYS)


class Intervention(Action):
    """A change to one that was fitted."""

    fitted: DateOrDay | None = setting(
        None, help="Its first day in the fit, if the fit has several."
    )
    shift_days: Whole | None = setting(
        None, help="The days to move it by: -7 for a week earlier.", ge=-MAX_DAYS, le=MAX_DAYS
    )
    days: Whole | None = setting(None, help="The days that it lasts; else as fitted.", ge=1)
    remove: bool = setting(False, help="Whether it never happens.")
