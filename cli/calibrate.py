"""`flustan calibrate`."""

from functools import partial

import click

from flustan.api.options import CalibrateOptions
from flustan.models import Entry

from .options import data_flags, described, fitting_flags, flags, model_group
from .results import produce_resumable

_SUMMARY = "Check that intervals cover as they claim, by fitting data simulated like yours."
_EXAMPLE = "outbreak cases.csv --population 5000 --fits 200"


def _command(model: str, entry: Entry) -> click.Command:
    return click.Command(
        model,
        callback=partial(produce_resumable, "calibrate", model),
        short_help=entry.summary,
        help=described(_SUMMARY, f"calibrate {model} {entry.example} --fits 200"),
        params=[*data_flags(entry), *flags(CalibrateOptions), *fitting_flags()],
    )


calibrate = model_group("calibrate", _SUMMARY, _EXAMPLE, _command)
