"""`flustan report`."""

from pathlib import Path

import click

import flustan

from .options import described


@click.command(help=described("Draw a folder's figures and page again.", "report outputs/island"))
@click.argument("run")
def report(run: str) -> None:
    from flustan.messages.progress import log_findings
    from flustan.results.manifest import read_manifest
    from flustan.results.records import Record

    page = flustan.redraw(run)
    result = Record(read_manifest(Path(run)))
    log_findings(result.findings)
    click.echo(f"Verdict: {result.verdict}\nPage: {page}")
