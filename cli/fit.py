"""`flustan fit`."""

from typing import Any

import click

from flustan.choices.settings import Parallel
from flustan.models import Entry

from .options import data_flags, described, fitting_flags, flags, model_group
from .results import produce, produce_batch

_SUMMARY = "Fit a model, and write a run folder."


def _command(model: str, entry: Entry) -> click.Command:
    def run(**given: Any) -> None:
        if given["by"] is None:
            produce("fit", model, **given)
        else:
            produce_batch(model, **given)

    role, holds = next(iter(entry.tables.items()))
    return click.Command(
        model,
        callback=run,
        short_help=entry.summary,
        help=described(
            entry.summary,
            f"fit {model} {entry.example}",
            f"DATA is a TOML study file, or the {role} table: {holds}",
        ),
        params=[
            *data_flags(entry),
            *fitting_flags(),
            click.Option(
                ["--by"],
                metavar="COLUMN",
                help="Fit each group in this column on its own. Run it again to resume.",
            ),
            *flags(Parallel),
        ],
    )


fit = model_group("fit", _SUMMARY, "outbreak cases.csv --population 5000", _command)
