"""`flustan examples`."""

import shlex
from pathlib import Path

import click

import flustan

from .options import described


@click.command(help=described("List the bundled examples, or copy them to DIR.", "examples demo"))
@click.argument("folder", metavar="[DIR]", required=False)
def examples(folder: str | None) -> None:
    for example in flustan.examples(folder):
        file = example["file"] if folder else Path(example["file"]).name
        click.echo(f"{example['title']}\n  {example['command']} {shlex.quote(file)}")
    advice = "Credits are in README.md there." if folder else "Copy them here: flustan examples ."
    click.echo(advice, err=True)
