"""The settings of the commands that are neither one fit nor a simulation. Quick to import."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from flustan.choices.settings import (
    LastDate,
    LastDateOrDay,
    Number,
    OneOrMore,
    Parallel,
    Seeded,
    Whole,
    setting,
)
from flustan.tables.options import Text

Level = Annotated[Number, Field(gt=0, lt=1)]


def _model_id(text: str) -> str:
    """What the hubverse takes in a file's name, and its hubs in a model's metadata."""
    if not re.fullmatch(r"\w{1,16}-\w{1,16}", text, re.ASCII):
        raise ValueError(
            "it should be a team and a model with one hyphen between, each of at most 16 letters, "
            "digits and underscores, as in UMass-flusion"
        )
    return text


class ForecastOptions(Seeded):
    horizon: Whole = setting(
        4, help="Intervals ahead: days or weeks, as the data are.", unit="N", ge=1, le=366
    )
    quantile: Annotated[tuple[Level, ...], OneOrMore] = setting(
        (), help="A level to report. By default the hub's, or FluSight's 23.", unit="LEVEL"
    )
    reference_date: LastDate | None = setting(
        None,
        help="The date that horizons count from. By default the last one fitted, or the next if "
        "the hub has a horizon 0.",
        unit="DATE",
    )
    hub: Path | None = setting(
        None, help="A hub's tasks.json, to check the forecast against.", unit="FILE"
    )
    target: Annotated[tuple[str, ...], OneOrMore] = setting(
        (),
        help="With --hub: the hub's name for what was fitted. A seasonal fit finds it, if only one "
        "suits. Give one for all runs, or one for each.",
        unit="NAME",
    )
    model_id: Annotated[str, AfterValidator(_model_id)] | None = setting(
        None,
        help="With --hub: for the name of the file to submit. By default flustan-MODEL.",
        unit="TEAM-MODEL",
    )
    location: Annotated[tuple[str, ...], OneOrMore] = setting(
        (),
        help="The place's code, such as 06, if the fit does not tell it. Give one for all runs, or "
        "one for each.",
        unit="CODE",
    )


class CalibrateOptions(Parallel):
    fits: Whole = setting(200, help="Data sets to simulate and fit.", unit="N", ge=2, le=100_000)


class BacktestOptions(Parallel):
    season: Annotated[tuple[Text, ...], OneOrMore] = setting(
        (),
        help="Forecast from the dates of this season: 2024-25 for August to July, or 2024 for a "
        "calendar year. By default the last.",
        unit="SEASON",
    )
    at: Annotated[tuple[LastDateOrDay, ...], OneOrMore] = setting(
        (), help="Forecast from this date or day number, and not from a season's.", unit="DATE"
    )
    every: Whole | None = setting(
        None,
        help="Forecast from every so many of the dates. By default once a week.",
        unit="N",
        ge=1,
        le=366,
    )
    horizon: Whole = setting(
        4, help="Intervals to forecast from each date, counted from 0.", unit="N", ge=1, le=366
    )
    target: str | None = setting(
        None, help="The name of what is forecast, for the files' target column.", unit="NAME"
    )
