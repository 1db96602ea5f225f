"""`flustan check`."""

import sys
from typing import Any

import click

import flustan
from flustan.messages.errors import InputError, suggest
from flustan.models import Entry

from .options import data_flags, described, model_group

_SUMMARY = "Read the data without fitting: print the tidy table as CSV, and say how it was read."


def _command(model: str, entry: Entry) -> click.Command:
    def run(table: str | None = None, **given: Any) -> None:
        from flustan.tables.files.writing import write_csv

        tables = flustan.check(model, **given)
        chosen = table or next(iter(tables))
        if chosen not in tables:
            raise InputError(f"No table {chosen!r} was read. {suggest(chosen, tables)}")
        if others := [role for role in tables if role != chosen and not table]:
            click.echo(f"This is {chosen}. Pick {' or '.join(others)} with --table.", err=True)
        write_csv(tables[chosen], sys.stdout)

    which = click.Option(
        ["--table"], metavar="NAME", help="The table to print.  [default: the first]"
    )
    return click.Command(
        model,
        callback=run,
        short_help=entry.summary,
        help=described(_SUMMARY, f"check {model} {entry.example}"),
        params=[*data_flags(entry), *([which] if len(entry.tables) > 1 else [])],
    )


check = model_group("check", _SUMMARY, "outbreak cases.csv", _command)
