"""The outbreak model's settings."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainSerializer

from flustan.choices.settings import DateOrDay, LastDateOrDay, Number, Whole, setting
from flustan.models import Entry
from flustan.models.dynamics.settings import DynamicsSettings
from flustan.models.lateness.settings import AsWritten, LatenessSettings, by_signal
from flustan.models.outbreak.kinds import KINDS, Kind
from flustan.tables.limits import MAX_DAYS

_Name = Literal[*KINDS]  # type: ignore[valid-type]


def _kinds(value: _Name | list[str]) -> tuple[str, ...]:
    """Counts come first if there are any, since only they say how many people are used up."""
    entries = value if isinstance(value, list | tuple) else [value]
    names = [name.strip() for entry in entries for name in str(entry).split(",")]
    for name in names or [""]:
        if name not in KINDS:
            raise ValueError(f"{name!r} is not one of {', '.join(KINDS)}")
        if names.count(name) > 1:
            raise ValueError(f"it has {name} twice, and a fit takes one signal of each kind")
    first = next((name for name in names if KINDS[name].is_count), names[0])
    return (first, *(name for name in names if name != first))


def _people(entries: list[Any]) -> float:
    try:
        if 0 < (people := float(str(entries[-1]))) < 1e12:
            return people
    except (ValueError, IndexError):
        pass
    raise ValueError("it should be a number greater than 0")


def _per(value: float | str | Iterable[str] | Mapping[str, float]) -> tuple[tuple[str, float], ...]:
    return by_signal(value, _people)


_OneAsText = PlainSerializer(lambda names: list(names) if len(names) > 1 else names[0])


class OutbreakSettings(LatenessSettings, DynamicsSettings):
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
    as_of: LastDateOrDay | None = setting(  # type: ignore[assignment]
        None, help=str(LatenessSettings.model_fields["as_of"].description), unit="DATE"
    )
    completeness: Number = setting(
        1.0, help="Share of known cases that the table holds.", unit="SHARE", gt=0, le=1
    )
    waning: bool = setting(False, help="Let protection fade. Needs two waves or more.")
    per: Annotated[tuple[tuple[str, Any], ...], BeforeValidator(_per), AsWritten] | None = setting(
        None,
        help="The table holds rates per this many people, not counts. KIND=PEOPLE is for one "
        "signal, and --late takes KIND= too.",
        unit="PEOPLE",
    )
    observe: Annotated[tuple[str, ...], BeforeValidator(_kinds), _OneAsText] = setting(
        ("incidence",),
        help="What the table holds: new cases, people ill on the day, deaths, admissions, a share "
        "of visits, positive tests or a concentration. KIND=FILE reads one from another table. "
        "Several are fitted together.",
        unit="|".join([*KINDS, "KIND=FILE"]),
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
    def first(self) -> Kind:
        """That of the signal which sets the epidemic's scale and timing."""
        return KINDS[self.observe[0]]

    @property
    def drifts_when_fitted(self) -> bool:
        return not self.waning if self.drift is None else self.drift

    @property
    def people(self) -> float:
        """Without a population, too many for any epidemic to use up."""
        return self.population or 1e15


ENTRY = Entry(
    summary="Rt, growth and immunity from an epidemic's curves, finished or still running.",
    example="cases.csv --population 5000",
    settings=OutbreakSettings,
    tables={
        "cases": "date,cases or day,cases; daily or weekly.",
        **{name: f"the {kind.words}, if they are not in DATA." for name, kind in KINDS.items()},
    },
    named_by="observe",
    forecasts=True,
)
