"""The seasonal model's settings."""

import datetime
from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator

from flustan.choices.dates import read_date, read_span
from flustan.choices.settings import Number, OneOrMore, setting
from flustan.models import Entry
from flustan.models.lateness.settings import LoneLatenessSettings, day_of_year
from flustan.tables.options import Text


def _period(value: str | Iterable[datetime.date | str]) -> str:
    ends = read_span(value)
    lone = value[0] if isinstance(value, list | tuple) else str(value).removesuffix("..")
    return f"{ends[0]}..{ends[1] if len(ends) > 1 else read_date(lone, last=True)}"


class SeasonalSettings(LoneLatenessSettings):
    total: Text | None = setting(
        None,
        help="The place that is the sum of the others, or none. Found where it is evident.",
        unit="PLACE",
    )
    season_start: Annotated[str, BeforeValidator(day_of_year)] | None = setting(
        None,
        help="The day on which a season begins, in the summer lull. By default 08-01, or 02-01 if "
        "the data peak in the southern winter.",
        unit="MM-DD",
    )
    exclude: Annotated[tuple[Annotated[str, BeforeValidator(_period)], ...], OneOrMore] = setting(
        (), help="Take the weeks that end in this period as unobserved.", unit="FIRST..LAST"
    )
    per: Number | None = setting(
        None,
        help="The table holds rates per so many: 100000, 100 for percent, 1 for shares.",
        unit="N",
        gt=0,
    )


ENTRY = Entry(
    summary="The coming weeks and the peak in many places, learnt from earlier seasons.",
    example="admissions.csv --locations locations.csv",
    settings=SeasonalSettings,
    tables={
        "counts": "date,location,value by week, and as_of if it holds several versions.",
        "locations": "location,population, and names if you like. Optional.",
        "history": "date,value of a long, related series, or none. By default US ILI+, 1997-2020.",
    },
    forecasts=True,
)
