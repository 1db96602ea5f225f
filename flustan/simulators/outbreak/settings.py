"""The settings of `simulate outbreak`."""

from typing import Literal

from flustan.choices.settings import Whole, setting
from flustan.simulators import EnsembleOptions, Entry
from flustan.tables.limits import MAX_DAYS

MOST_PEOPLE_EXACTLY = 20_000


class OutbreakOptions(EnsembleOptions):
    runs: Whole = setting(1000, help="Outbreaks to simulate.", unit="N", ge=1, le=1_000_000)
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
    summary="Stochastic outbreaks: how much of what happened could be chance?",
    example="--from outputs/island --runs 10000",
    options=OutbreakOptions,
)
