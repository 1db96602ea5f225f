"""`flustan forecast`."""

from typing import Any

import click

import flustan
from flustan.api.options import ForecastOptions

from .options import described, flags, folder_flags
from .results import produce


def _run(out: str | None, overwrite: bool, no_report: bool, **given: Any) -> None:
    produce(lambda: flustan.forecast(**given), out, overwrite, no_report)


forecast = click.Command(
    "forecast",
    callback=_run,
    help=described(
        "Project an outbreak or sentinel fit ahead.",
        "forecast outputs/season --horizon 4",
        "Writes a fan chart, and forecast.csv in the hubverse's quantile format.",
    ),
    params=[click.Argument(["run"]), *flags(ForecastOptions), *folder_flags()],
)
