"""`flustan setup`."""

import click

import flustan

from .options import described

_SUMMARY = "Get CmdStan, compile every model, and say what is used."
_OPTIONAL = "Optional: a first fit does what it needs, and a Linux wheel has the models built in."


@click.command(help=described(_SUMMARY, "setup", _OPTIONAL))
def setup() -> None:
    for name, value in flustan.setup().items():
        click.echo(f"{name}: {value}")
