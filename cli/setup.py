"""`flustan setup`."""

import click

import flustan

from .options import described

_SUMMARY = "Get CmdStan, compile every model, and say what is used."


@click.command(help=described(_SUMMARY, "setup", "Optional: a first fit does what it needs."))
def setup() -> None:
    for name, value in flustan.setup().items():
        click.echo(f"{name}: {value}")
