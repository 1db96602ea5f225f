"""The settings of `simulate data`."""

from pathlib import Path

from flustan.choices.settings import Seeded, Whole, setting
from flustan.simulators import Entry
from flustan.tables.limits import MAX_DAYS


class DataOptions(Seeded):
    model: str | None = setting(
        None, help="By default that of --from or --like, or else outbreak.", unit="MODEL"
    )
    like: Path | None = setting(
        None, help="A table or study file whose dates, groups and sizes to copy.", unit="DATA"
    )
    days: Whole | None = setting(
        None,
        help="For outbreak: span so many days.  [default: as copied, or 100]",
        unit="DAYS",
        ge=3,
        le=MAX_DAYS,
    )
    weekly: bool | None = setting(
        None, help="For outbreak: count by week, not by day.  [default: as copied, or off]"
    )
    runs: Whole = setting(1, help="Data sets to make.", unit="N", ge=1, le=1000)


ENTRY = Entry(
    summary="A synthetic data set with known parameters, in the form that `fit` reads.",
    example="--set population=5000 --set R0=1.8 --days 90",
    options=DataOptions,
)
