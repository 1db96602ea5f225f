"""`flustan compare`."""

import sys
from pathlib import Path

import click

import flustan

from .options import described


@click.command(
    help=described(
        "Rank fits to the same observations by LOO, with DIC and BIC.",
        "compare outputs/full outputs/no-immunity",
        "Prints a CSV table, best first. Higher is better for elpd_loo, lower for dic and bic.",
    )
)
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option("--out", metavar="DIR", help="Also write a page here, which overlays the runs' Rt.")
@click.option("--overwrite", is_flag=True, help="Replace a folder that is as flustan wrote it.")
@click.option(
    "--sera", metavar="FILE", help="The sera that were fitted, if the runs do not hold them."
)
def compare(runs: tuple[str, ...], out: str | None, overwrite: bool, sera: str | None) -> None:
    from flustan.report.content import PAGE
    from flustan.tables.files.writing import write_csv

    table = flustan.compare(*runs, out=out, overwrite=overwrite, sera=sera)
    write_csv(table, sys.stdout, digits=7)
    if out:
        click.echo(f"Page: {Path(out, PAGE)}", err=True)
