"""The sentinel model's settings."""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, field_serializer, model_validator

from flustan.choices.dates import read_span
from flustan.choices.settings import Date, LastDate, Number, OneOrMore, Titre, Whole, setting
from flustan.messages.errors import InputError
from flustan.models import Entry
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.lateness.settings import LoneLatenessSettings
from flustan.models.mixing.options import MIXING_TABLES, MixingSettings
from flustan.tables.options import Text

_DAY = r"(?:\d{4}-)?\d\d-\d\d"
_LEAP_YEAR = "2000-"
_MOST_VIRUSES = 8
ANY = "any"


def _holiday(value: str | Iterable[datetime.date | str]) -> str:
    text = "..".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    plain = re.fullmatch(rf"\s*({_DAY})\s*(?:\.\.|/|:|,|to)\s*({_DAY})\s*", text)
    if plain and len(plain[1]) == len(plain[2]) == len("12-23"):
        for end in plain.groups():
            datetime.date.fromisoformat(_LEAP_YEAR + end)
        return f"{plain[1]}..{plain[2]}"
    if not plain and ".." not in text.removesuffix(".."):
        raise ValueError("it should be written like 2009-12-23..2010-01-06, or 12-23..01-06")
    return "..".join(map(str, read_span(plain.groups() if plain else value)))


def _none_as_empty(value: Any) -> Any:
    return () if value in ("none", ["none"], ("none",)) else value


def _covered(value: float | str | Mapping[str, float]) -> float | dict[str, float]:
    sizes: Mapping[str, Any] = value if isinstance(value, Mapping) else {"": value}
    if isinstance(value, str) and "=" in value:
        sizes = dict(part.strip().rpartition("=")[::2] for part in value.split(","))
    try:
        people = {str(age): float(str(size)) for age, size in sizes.items()}
    except ValueError:
        people = {}
    if not people or not all(1 <= size <= 1e11 for size in people.values()):
        raise ValueError("it should be a number of people, or one by age: 0-14=40000,15+=200000")
    return people[""] if list(people) == [""] else people


def _viruses(value: str | Iterable[str]) -> tuple[str, ...] | None:
    entries = value if isinstance(value, list | tuple) else [value]
    names = [name.strip() for entry in entries for name in str(entry).split(",") if name.strip()]
    for word in {"all", ANY} & set(map(str.lower, names)):
        if len(names) > 1:
            raise ValueError(f"{word!r} stands alone")
        if word == ANY:
            return ()
    if len(names) > _MOST_VIRUSES:
        raise ValueError(f"a fit takes at most {_MOST_VIRUSES} viruses")
    return tuple(names) or None


Dates = Annotated[tuple[Date, ...], OneOrMore]
_Holiday = Annotated[str, BeforeValidator(_holiday)]


class SentinelSettings(MixingSettings, LoneLatenessSettings, DynamicsSettings):
    drift: bool = setting(
        True,
        help="Let each virus's transmission change over time, as a random walk. By default it "
        "does, except under --observation paper.",
    )
    season: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (), help="The season to take from a file of several, as in 2017-18.", unit="SEASON"
    )
    start: Date | None = setting(
        None, help="First week to fit: a date in it, or as in 2009-W42.", unit="DATE"
    )
    end: LastDate | None = setting(
        None,
        help="Last week to fit: a date in it, or as in 2009-W53. A season with a quiet summer "
        "ends in week 20 by default.",
        unit="DATE",
    )
    pool: Text | None = setting(
        None, help="Fit the seasons or regions in this column together.", unit="COLUMN"
    )
    subtype: Annotated[tuple[Text, ...] | None, BeforeValidator(_viruses)] | None = setting(
        None,
        help="Fit this type or subtype: A, B, H3N2, H1N1. Several have an epidemic each, and 'all' "
        "takes those with enough positives. That is the default. 'any' counts all influenza as "
        "one virus.",
        unit="NAME",
    )
    observation: Literal["sampled", "paper"] | None = setting(
        None,
        help="Whether ILI is influenza plus other illness, with swabs a sample of it, or the "
        "likelihood is the paper's. By default sampled, or paper if --swab-alpha or --swab-beta "
        "is given.",
    )
    threshold: Titre = setting(40, help="The lowest titre that is seropositive.", unit="TITRE")
    covered: Annotated[Any, PlainValidator(_covered)] = setting(
        None,
        help="People under surveillance, if the table does not say: a total, or by age as in "
        "0-14=40000,15+=200000.",
        unit="PEOPLE",
    )
    per: Number | None = setting(
        None,
        help="The ILI table holds rates per this many people, which --covered turns into counts.",
        unit="PEOPLE",
        gt=0,
    )
    population: Whole | None = setting(
        None,
        help="People among whom influenza spreads. By default those of --country or --ages.",
        unit="PEOPLE",
        ge=1,
        le=10_000_000_000,
    )
    variant: Literal["baseline", "susceptibility", "immunity"] = setting(
        "baseline",
        help="What the parameter profile[AGE] scales: nothing, each age's susceptibility, or its "
        "share susceptible.",
    )
    reporting: Literal["constant", "age", "time"] = setting(
        "age", help="Whether the share reported is one number, by age, or by age and time."
    )
    overdispersion: bool = setting(True, help="Allow noise beyond that of counting.")
    holidays: Annotated[tuple[_Holiday, ...], OneOrMore, BeforeValidator(_none_as_empty)] = setting(
        (),
        help="Days on which schools are closed: 2009-12-23..2010-01-06, or 12-23..01-06 for "
        "every year, or none. By default those at the year's end, under drift and with a --country "
        "in the European Union, the rest of western Europe, the US or Canada.",
        unit="FIRST..LAST",
    )
    seeded: Dates = setting(
        (),
        help="The day on which the seeds are infectious; one, or one for each pooled series. By "
        "default eight weeks before the first fitted week.",
        unit="DATE",
    )
    knot: Dates = setting(
        (),
        help="With --reporting time, a day in the week in which the trend bends; one, or one for "
        "each pooled series. By default the peak week.",
        unit="DATE",
    )
    latent_days: Number = setting(
        1.0, help="Mean latent period, in two equal stages.", unit="DAYS", ge=0.1, le=30
    )
    infectious_days: Number = setting(
        2.4, help="Mean infectious period, in two equal stages.", unit="DAYS", ge=0.1, le=30
    )
    infectivity_ratio: Number = setting(
        1.677,
        help="Infectivity of the first infectious stage against the second.",
        unit="RATIO",
        ge=0.01,
        le=100,
    )
    swab_alpha: Number | None = setting(
        None,
        help="With --observation paper, of the Beta prior on a week's share positive; by default "
        "1, which acts as one more positive swab in every week and age, and pulls Re down. At 0 "
        "each swab counts once.",
        unit="N",
        ge=0,
        le=1e4,
    )
    swab_beta: Number | None = setting(
        None, help="That prior's other number; by default 1.", unit="N", ge=0.1, le=1e4
    )

    @model_validator(mode="before")
    @classmethod
    def _with_observation(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Study files from before there was a choice have `swab_alpha`."""
        given = {name: value for name, value in given.items() if value is not None}
        implied = "paper" if given.keys() & {"swab_alpha", "swab_beta"} else "sampled"
        given = {"observation": implied, **given}
        if given["observation"] != "paper":
            return given
        if "drift_days" in given and "drift" not in given:
            raise InputError("--drift-days spaces the knots of --drift, which is off. Add --drift.")
        return {"swab_alpha": 1, "swab_beta": 1, "drift": False, "subtype": ANY} | given

    @field_serializer("subtype")
    def _one_as_text(self, names: tuple[str, ...] | None) -> Any:
        return names if names is None or len(names) > 1 else [*names, ANY][0]

    @property
    def least_drift_days(self) -> int:
        """Weekly counts cannot tell a spline's weekly bends."""
        return 14 if self.is_sampled else 7

    @property
    def is_sampled(self) -> bool:
        return self.observation == "sampled"

    @property
    def viruses(self) -> tuple[str, ...]:
        """Their labels in the variables' names, where a lone one has none."""
        return self.subtype if self.subtype and len(self.subtype) > 1 else ("",)

    @property
    def follows_paper(self) -> bool:
        """Whether the swabs are counted as the paper counts them."""
        return not self.is_sampled and bool(self.swab_alpha)

    @property
    def stray_cases(self) -> float:
        """Influenza that a week's swabs can find at one age, beyond the model's.

        The paper's whole case hides an epidemic's small beginnings, and none at all would make one
        positive swab need a case at every age. In simulated small counts, the growth rate is least
        biased at 0.1 with swabs by age, and at 0.25 when four ages share them.
        """
        return 1.0 if self.follows_paper else 0.15


ENTRY = Entry(
    summary="Transmissibility and true infections by age from weekly ILI reports and swabs.",
    example="ili.csv --swabs swabs.csv --country Italy",
    settings=SentinelSettings,
    tables={
        "ili": "week,age,ili and, if known, covered; or an agency's download.",
        "swabs": "week,tested,positive and any subtypes, by age or not; or an agency's download.",
        "subtypes": "the mix of subtypes, if the swabs lack it: week,H1N1,H3N2; or CDC's public "
        "health laboratories' file.",
        "sera": "date,age,n,positive, with date_pre if they are pairs; or dated titres.",
        **MIXING_TABLES,
    },
    forecasts=True,
)
