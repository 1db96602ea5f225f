"""`flustan simulate`."""

from functools import partial

import click

from flustan.simulators import KINDS, entry_of

from .options import described, flags, folder_flags, pairs_flag
from .results import produce


def _command(kind: str) -> click.Command:
    entry = entry_of(kind)
    return click.Command(
        kind,
        callback=partial(produce, "simulate", kind),
        short_help=entry.summary,
        help=described(entry.summary, f"simulate {kind} {entry.example}"),
        params=[
            click.Option(
                ["--from", "run"], metavar="RUN", help="A fit: each run takes one of its draws."
            ),
            pairs_flag(
                "set", "NAME=VALUE", "A parameter or a setting; wins over --from. Repeatable."
            ),
            *flags(entry.options),
            *folder_flags(),
        ],
    )


simulate = click.Group(
    "simulate",
    [_command(kind) for kind in KINDS],
    help=described(
        "Simulate from a fit, or from set values.", "simulate outbreak --from outputs/island"
    ),
    subcommand_metavar="KIND [OPTIONS]",
)
