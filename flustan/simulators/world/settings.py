"""What a scenario may say. Its keys, `--set` and Python's keywords all come from here."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from flustan.choices.settings import (
    Date,
    DateOrDay,
    LastDate,
    Number,
    OneOrMore,
    Settings,
    Whole,
    setting,
)
from flustan.simulators import EnsembleOptions, Entry
from flustan.simulators.vocabulary import Action, Doses, Measure, Scenarios, Share
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading, Text

USUAL_CANDIDATES = 1000
Names = Annotated[tuple[str, ...], OneOrMore]
# Those of the options for reading that apply here.
READING = ("column", "where", "missing", "date_order", "decimal", "encoding", "sheet")
_FIELDS: Any = Reading.model_fields


class WorldOptions(EnsembleOptions):
    scenario: Scenarios = setting(
        (),
        help="A scenario file, or a bundled one: world-2009 (the default), world-2009-vaccine, "
        "world-2009-travel-limits or world-2009-school-closure. Later ones are compared with the "
        "first.",
        unit="FILE",
    )
    carry: Literal["Re", "all"] = setting(
        "Re",
        help="What each run takes from its draw. all adds the generation time, immunity and the "
        "split between children and adults.",
    )
    arrivals: Any = setting(
        None,
        help="The dates on which places first saw a case, as country,date or city,date. Runs are "
        "weighted to match them, and say where the virus goes next.",
        unit="FILE",
    )
    as_of: LastDate | None = setting(
        None, help="The last day that the arrivals cover. By default their latest.", unit="DATE"
    )
    candidates: Whole | None = setting(
        None,
        help=f"Short runs to weigh against the arrivals. By default {USUAL_CANDIDATES:,}.",
        unit="N",
        ge=40,
        le=50_000,
    )
    runs: Whole = setting(40, help="Runs of each scenario.", unit="N", ge=1, le=100_000)
    days: Whole | None = setting(
        None, help="The last day, in place of each scenario's own.", unit="DAYS", ge=1, le=MAX_DAYS
    )
    routes: bool = setting(False, help="Count infected travellers by route, in routes.csv.")
    states: bool = setting(True, help="Keep each city's state on each day, in states.nc.")
    column: dict[str, Text] = setting(
        {}, help="The header that holds a column, as in population=Einwohner.", unit="NAME=HEADER"
    )
    where: dict[str, Text] = _FIELDS["where"]
    missing: Annotated[tuple[Text, ...], OneOrMore] = _FIELDS["missing"]
    date_order: Literal["dmy", "mdy", "ymd"] | None = _FIELDS["date_order"]
    decimal: Literal["point", "comma"] | None = _FIELDS["decimal"]
    encoding: str | None = _FIELDS["encoding"]
    sheet: Text | None = _FIELDS["sheet"]


ENTRY = Entry(
    summary="A pandemic across the world's cities, with seasons, vaccine and travel limits.",
    example="--scenario world-2009 --scenario world-2009-vaccine --set Re=1.6",
    options=WorldOptions,
)


def alike_at_all_ages(value: Any) -> Any:
    return {"children": value, "adults": value} if isinstance(value, int | float | str) else value


class Immunity(Settings):
    children: Number = setting(help="The share of children who are immune.", ge=0, lt=1)
    adults: Number = setting(help="The share of adults who are immune.", ge=0, lt=1)


class WorldSettings(Settings):
    start: Date = setting(datetime.date(2009, 3, 1), help="The date of day 0.", unit="DATE")
    days: Whole = setting(730, help="The last day simulated.", unit="DAYS", ge=1, le=MAX_DAYS)
    Re: Number = setting(
        1.5,
        help="The reproduction number in season, with any prior immunity counted in it.",
        ge=0,
        le=100,
    )
    Re_low: Number = setting(0.8, help="The reproduction number out of season.", ge=0, le=100)
    seasonality: Literal["latitude", "table", "none"] | None = setting(
        None, help="Where seasons come from: the seasons table if there is one, or else latitude."
    )
    symptomatic_share: Share = setting(
        2 / 3, help="The share of unvaccinated people's infections with symptoms."
    )
    asymptomatic_infectiousness: Share = setting(
        0.5, help="Infectiousness without symptoms, relative to with them."
    )
    symptomatic_travel: Share = setting(
        0.25, help="The chance of flying with symptoms, relative to without them."
    )
    ve_susceptibility: Share = setting(0.4, help="The vaccine's full efficacy against infection.")
    ve_infectiousness: Share = setting(
        0.4, help="The vaccine's full efficacy against passing infection on."
    )
    ve_symptoms: Share = setting(
        0.667, help="The vaccine's full efficacy against symptoms, once infected."
    )
    ve_first_dose: Share = setting(
        0.5, help="The share of full efficacy that the first dose reaches."
    )
    next_generation: tuple[tuple[Number, Number], tuple[Number, Number]] = setting(
        ((1.8, 0.5), (0.5, 0.2)),
        help="Children and adults infected by a child (first row) and by an adult; scaled to Re.",
    )
    high_risk_children: Share = setting(0.10, help="The share of children at high risk.")
    high_risk_adults: Share = setting(0.17, help="The share of adults at high risk.")
    immune: Annotated[Immunity, BeforeValidator(alike_at_all_ages)] | None = setting(
        None, help="The share immune at the start, or that of children and of adults."
    )
    waning_days: Number | None = setting(
        None, help="The mean time for which the immune and the recovered stay protected.", ge=1
    )

    @model_validator(mode="after")
    def _someone_transmits(self) -> Self:
        (a, b), (c, d) = self.next_generation
        if min(a, b, c, d) < 0 or a + d + b * c == 0:
            raise ValueError(
                "Setting 'next_generation' needs entries of 0 or more that let infection go on, "
                "such as [[1.8, 0.5], [0.5, 0.2]]."
            )
        if self.symptomatic_share == 0 and self.asymptomatic_infectiousness == 0:
            raise ValueError(
                "With 'symptomatic_share' and 'asymptomatic_infectiousness' both 0 nobody is "
                "infectious. Raise one of them."
            )
        return self


class Import(Settings):
    city: str = setting(help="The city whose residents are infected.")
    day: DateOrDay = setting(0, help="Their first infectious day, or its date.")
    infections: Number = setting(help="The number expected to be infected.", gt=0)


class Placed(Action):
    """With no place named, it is done everywhere."""

    cities: Names | None = setting(None, help="The cities where it applies.")
    countries: Names | None = setting(None, help="The countries where it applies, as ISO codes.")


class PlacedMeasure(Measure, Placed):
    among: Literal["everyone", "children", "adults"] = setting(
        "everyone", help="Whose contacts with each other are cut: children, for closed schools."
    )


class Vaccination(Doses, Placed):
    allocation: Literal["uniform", "high-risk", "children"] = setting(
        "uniform", help="Who is vaccinated first."
    )
    cap: Number = setting(
        0.5, help="The most of any one group reached, when some groups come first.", gt=0, le=1
    )


class TravelLimit(Placed):
    reduction: Share = setting(help="The share of journeys stopped: 0.9 for 90%.")
    days: Whole | None = setting(None, help="The days that it lasts; else to the end.", ge=1)
    domestic: bool = setting(True, help="Whether journeys within a country are stopped too.")


class Risks(Settings):
    """The chance of one outcome, for each symptomatic case."""

    children: Share = setting(help="The chance for a child with symptoms.")
    adults: Share = setting(help="The chance for an adult with symptoms.")
    high_risk_children: Share | None = setting(
        None, help="The chance for a high-risk child, if it differs."
    )
    high_risk_adults: Share | None = setting(
        None, help="The chance for a high-risk adult, if it differs."
    )


def _both_ends(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


_Range = BeforeValidator(_both_ends)
_Re = Annotated[Number, Field(gt=0, le=100)]
_Delay = Annotated[Number, Field(ge=0, le=180)]


class Ranges(Settings):
    """What is believed before the arrivals are seen: any value from the first to the second."""

    Re: Annotated[tuple[_Re, _Re], _Range] = setting(
        (1.1, 3), help="The lowest and highest reproduction number in season."
    )
    start: Annotated[tuple[Date, LastDate], _Range] | None = setting(
        None, help="The earliest and latest date of the first imports."
    )
    delay_days: Annotated[tuple[_Delay, _Delay], _Range] = setting(
        (1, 21), help="The least and most mean time from a place's first infection to its date."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for name, ends in self:
            if ends and ends[0] > ends[1]:
                raise ValueError(f"Under [ranges], {name!r} ends before it begins. Swap its ends.")
        return self
