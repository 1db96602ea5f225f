"""What a scenario may say. Its keys, `--set` and Python's keywords all come from here."""

import datetime
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from flustan.choices.settings import Date, DateOrDay, Number, OneOrMore, Settings, Whole, setting
from flustan.simulators import EnsembleOptions, Entry
from flustan.tables.limits import MAX_DAYS
from flustan.tables.options import Reading, Text

Share = Annotated[Number, Field(ge=0, le=1)]
Names = Annotated[tuple[str, ...], OneOrMore]
READING = ("column", "where", "missing", "decimal", "encoding", "sheet")  # those that apply here


def _reading(name: str) -> Any:
    return Reading.model_fields[name]


def _lone_table(value: Path | Mapping[str, Any] | Iterable[Path | Mapping[str, Any]]) -> Any:
    return (value,) if isinstance(value, Mapping) else value


class WorldOptions(EnsembleOptions):
    scenario: Annotated[tuple[Any, ...], OneOrMore, BeforeValidator(_lone_table)] = setting(
        (),
        help="A scenario file, or a bundled one: world-2009 (the default), world-2009-vaccine or "
        "world-2009-travel-limits. Later ones are compared with the first.",
        unit="FILE",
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
    where: dict[str, Text] = _reading("where")
    missing: Annotated[tuple[Text, ...], OneOrMore] = _reading("missing")
    decimal: Literal["point", "comma"] | None = _reading("decimal")
    encoding: str | None = _reading("encoding")
    sheet: Text | None = _reading("sheet")


ENTRY = Entry(
    summary="A pandemic across the world's cities, with seasons, vaccine and travel limits.",
    example="--scenario world-2009 --scenario world-2009-vaccine --set Re=1.6",
    options=WorldOptions,
)


class Labels(Settings):
    name: str | None = setting(None, help="The scenario's name in results; else its file's.")
    title: str | None = setting(None, help="The heading of the page.")


class WorldSettings(Settings):
    start: Date = setting(datetime.date(2009, 3, 1), help="The date of day 0.", unit="DATE")
    days: Whole = setting(730, help="The last day simulated.", unit="DAYS", ge=1, le=MAX_DAYS)
    Re: Number = setting(1.5, help="The reproduction number in season.", ge=0, le=100)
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


class Measure(Settings):
    """Where and from when something is done. With no place named, it is done everywhere."""

    day: DateOrDay = setting(0, help="The first day, or its date.")
    cities: Names | None = setting(None, help="The cities where it applies.")
    countries: Names | None = setting(None, help="The countries where it applies, as ISO codes.")


class Vaccination(Measure):
    coverage: Share | None = setting(
        None, help="The share of those not yet vaccinated to reach: 0.3 for 30%."
    )
    doses: Number | None = setting(
        None, help="The number of people to vaccinate, over all the cities.", ge=0
    )
    days: Whole = setting(1, help="The days that the campaign takes.", ge=1, le=MAX_DAYS)
    allocation: Literal["uniform", "high-risk", "children"] = setting(
        "uniform", help="Who is vaccinated first."
    )
    cap: Number = setting(
        0.5, help="The most of any one group reached, when some groups come first.", gt=0, le=1
    )


class TravelLimit(Measure):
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
