"""The page of any result that is not one fit."""

from collections.abc import Sequence

import pandas as pd

from flustan.report.content import Page, Section, Table
from flustan.results.records import Ensemble


def result_page(simulation: Ensemble, sections: Sequence[Section]) -> Page:
    manifest = simulation.manifest
    subtitle = f"Made on {manifest['created'][:10]}"
    if source := manifest["source"]:
        subtitle += f", from the {source['model']} fit of {source['label']}"
    settings = {"flustan": manifest["versions"]["flustan"], "seed": manifest["seed"]}
    settings |= manifest["settings"]
    rows = [
        (name, f"{value:.6g}" if isinstance(value, float) else str(value))
        for name, value in settings.items()
        if value not in (None, [], {})
    ]
    used = Table("What made this page.", pd.DataFrame(rows, columns=["Setting", "Value"]))
    return Page(
        manifest["title"],
        f"{subtitle}.",
        simulation.verdict,
        simulation.findings,
        manifest["headlines"],
        [*sections, Section("Settings", [used])],
    )
