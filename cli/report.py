"""`flustan report`."""

import click

import flustan

from .options import described


@click.command(help=described("Draw a folder's figures and page again.", "report outputs/island"))
@click.argument("run")
def report(run: str) -> None:
    from flustan.progress import log_findings

    page = flustan.redraw(run)
    result = flustan.load(run)
    log_findings(result.findings)
    click.echo(f"Verdict: {result.verdict}\nPage: {page}")
