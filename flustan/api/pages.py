"""The page of a fit or of any other result, in a folder or in a notebook."""

from collections.abc import Sequence
from importlib import import_module

import pandas as pd

from flustan.models import model_of
from flustan.models.study import design_of
from flustan.report.content import Page, Section, Table
from flustan.report.fit_page import estimates, fit_sections
from flustan.report.wording import listed
from flustan.results.records import Ensemble, Fit
from flustan.simulators import simulator_of


def headlines_of(result: Fit | Ensemble) -> list[str]:
    if isinstance(result, Ensemble):
        return list(result.manifest["headlines"])
    return list(model_of(result.model).headlines(design_of(result), result))


def page_of(result: Fit | Ensemble) -> Page:
    if isinstance(result, Fit):
        design = design_of(result)
        story = model_of(result.model).story(design, result)
        return _page(result, fit_sections(result, design.parameters, story))
    if result.kind in ("backtest", "batch", "calibration", "comparison", "forecast"):
        page = import_module(f"flustan.report.{result.kind}_page")  # late: it imports plotnine
        sections = getattr(page, f"{result.kind}_sections")(result)
    else:
        sections = simulator_of(result.kind).sections(result)
    return _page(result, [*sections, _settings(result)])


def short_page_of(result: Fit | Ensemble) -> Page:
    """For a notebook. It draws nothing, and reads no large table."""
    if isinstance(result, Fit):
        shown = [estimates(result, design_of(result).parameters, {})]
        tables = ["summary", "draws", "series"]
    else:
        tables = list(result.tables)
        shown = [
            Section("Estimates", [Table(f"The top of .{name}.", result.tables[name].head(100))])
            for name in ("summary", "comparison", "coverage")
            if name in tables
        ]
    names = [f".{name}" if name.isidentifier() else f".tables[{name!r}]" for name in tables]
    more = "Draw a figure with .plot(NAME); .figures has the names. .save() writes the whole page."
    return _page(result, [*shown, Section("More", [f"Tables: {', '.join(names)}. {more}"])])


def _page(result: Fit | Ensemble, sections: Sequence[Section]) -> Page:
    manifest, day = result.manifest, result.manifest["created"][:10]
    if isinstance(result, Fit):
        title = result.study.get("title") or manifest["label"]
        subtitle = f"The {result.model} model, fitted on {day}"
        if manifest["simulated"]:
            subtitle += f". Simulated data: {listed(manifest['simulated'])}"
    else:
        title, subtitle = manifest["title"], f"Made on {day}"
        if source := manifest["source"]:
            subtitle += f", from the {source['model']} fit of {source['label']}"
    headlines = headlines_of(result)
    return Page(title, f"{subtitle}.", result.verdict, result.findings, headlines, sections)


def _settings(result: Ensemble) -> Section:
    manifest = result.manifest
    settings = {"flustan": manifest["versions"]["flustan"], "seed": manifest["seed"]}
    rows = [
        (name, f"{value:.6g}" if isinstance(value, float) else str(value))
        for name, value in (settings | manifest["settings"]).items()
        if value not in (None, [], {})
    ]
    used = Table("What made this page.", pd.DataFrame(rows, columns=["Setting", "Value"]))
    return Section("Settings", [used])
