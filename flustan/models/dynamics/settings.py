"""The settings of transmission that changes. Quick to import: `--help` loads this."""

import datetime
from collections.abc import Iterable
from typing import Annotated

from pydantic import BeforeValidator

from flustan.choices.dates import read_span
from flustan.choices.settings import OneOrMore, Settings, Whole, setting

Moment = datetime.date | int


def ends_of(intervention: str) -> list[Moment]:
    """Its first day, and its last if it has one."""
    return read_span(intervention, days=True)


def _window(value: datetime.date | int | str | Iterable[datetime.date | int | str]) -> str:
    return "..".join(map(str, read_span(value, days=True)))


class DynamicsSettings(Settings):
    """A model with equations derives its settings from this."""

    drift: bool = setting(False, help="Let transmission change over time, as a random walk.")
    drift_days: Whole | None = setting(
        None,
        help="Days between the walk's knots. By default 7, or 14 in sentinel, and more beyond "
        "two years.",
        unit="DAYS",
        ge=1,
        le=366,
    )
    intervention: Annotated[tuple[Annotated[str, BeforeValidator(_window)], ...], OneOrMore] = (
        setting(
            (),
            help="Estimate a change in transmission from this date or day number, until the "
            "second if there is one.",
            unit="DATE[..DATE]",
        )
    )

    @property
    def least_drift_days(self) -> int:
        return 7

    @property
    def changing(self) -> bool:
        """Whether anything but immunity moves the reproduction number."""
        return bool(self.drift or self.intervention)
