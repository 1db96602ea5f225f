"""The settings of the commands that are neither one fit nor a simulation. Quick to import."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from flustan.choices.settings import Date, Number, OneOrMore, Parallel, Seeded, Whole, setting

Level = Annotated[Number, Field(gt=0, lt=1)]


class ForecastOptions(Seeded):
    horizon: Whole = setting(
        4, help="Intervals ahead: days or weeks, as the data are.", unit="N", ge=1, le=366
    )
    quantile: Annotated[tuple[Level, ...], OneOrMore] = setting(
        (), help="A level to report. By default the hub's, or FluSight's 23.", unit="LEVEL"
    )
    reference_date: Date | None = setting(
        None,
        help="The date that horizons count from. By default the last one fitted, or the next if "
        "the hub has a horizon 0.",
        unit="DATE",
    )
    hub: Path | None = setting(
        None, help="A hub's tasks.json, to check the forecast against.", unit="FILE"
    )
    target: str | None = setting(
        None, help="With --hub: the hub's name for what was fitted.", unit="NAME"
    )
    location: str | None = setting(None, help="The place's code, such as 06.", unit="CODE")


class CalibrateOptions(Parallel):
    fits: Whole = setting(200, help="Data sets to simulate and fit.", unit="N", ge=2, le=100_000)
