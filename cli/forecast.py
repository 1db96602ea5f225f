"""`flustan forecast`."""

from functools import partial

import click

from flustan.api.options import ForecastOptions

from .options import described, flags, folder_flags
from .results import produce

forecast = click.Command(
    "forecast",
    callback=partial(produce, "forecast"),
    help=described(
        "Project a seasonal, outbreak or sentinel fit ahead.",
        "forecast outputs/season --horizon 4",
        "Writes a fan chart, and forecast.csv in the hubverse's quantile format. With --hub, also "
        "the file to submit, which may join the targets and places of several runs.",
    ),
    params=[
        click.Argument(["run"], metavar="RUN...", nargs=-1, required=True),
        *flags(ForecastOptions),
        *folder_flags(),
    ],
)
