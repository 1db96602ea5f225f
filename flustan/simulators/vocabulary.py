"""What a scenario may say to any simulator. Quick to import: `--help` loads this."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from flustan.choices.settings import DateOrDay, Number, OneOrMore, Settings, Whole, setting
from flustan.tables.limits import MAX_DAYS


def _lone_table(value: Path | Mapping[str, Any] | Iterable[Path | Mapping[str, Any]]) -> Any:
    return (value,) if isinstance(value, Mapping) else value


Share = Annotated[Number, Field(ge=0, le=1)]
Scenarios = Annotated[tuple[Any, ...], OneOrMore, BeforeValidator(_lone_table)]


class Labels(Settings):
    name: str | None = setting(None, help="The scenario's name in results; else its file's.")
    title: str | None = setting(None, help="The heading of the page.")


class Action(Settings):
    day: DateOrDay | None = setting(None, help="The first day, or its date; else the run's first.")


class Measure(Action):
    reduction: Share = setting(help="The share of transmission stopped: 0.3 for 30%.")
    days: Whole | None = setting(None, help="The days that it lasts; else to the end.", ge=1)
    prevalence: Number | None = setting(
        None, help="Wait until this share of the people is infectious: 0.01 for 1%.", gt=0, lt=1
    )


class Doses(Action):
    coverage: Share | None = setting(
        None, help="The share of those not yet vaccinated to reach: 0.3 for 30%."
    )
    doses: Number | None = setting(None, help="The number of people to vaccinate in all.", ge=0)
    doses_per_day: Number | None = setting(
        None, help="The number of people to vaccinate each day.", ge=0
    )
    days: Whole | None = setting(
        None,
        help="The days that the campaign takes; else one, or with doses_per_day to the end.",
        ge=1,
        le=MAX_DAYS,
    )
