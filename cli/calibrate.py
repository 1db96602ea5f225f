"""`flustan calibrate`."""

from functools import partial

import click

from flustan.api.options import CalibrateOptions
from flustan.models import MODELS, entry_of

from .options import data_flags, described, fitting_flags, flags
from .results import produce_resumable

_SUMMARY = "Check that intervals cover as they claim, by fitting data simulated like yours."


def _command(model: str) -> click.Command:
    entry = entry_of(model)
    return click.Command(
        model,
        callback=partial(produce_resumable, "calibrate", model),
        short_help=entry.summary,
        help=described(_SUMMARY, f"calibrate {model} {entry.example} --fits 200"),
        params=[*data_flags(entry), *flags(CalibrateOptions), *fitting_flags()],
    )


calibrate = click.Group(
    "calibrate",
    [_command(model) for model in MODELS],
    help=described(_SUMMARY, "calibrate outbreak cases.csv --population 5000 --fits 200"),
    subcommand_metavar="MODEL DATA [OPTIONS]",
)
