"""The sections of the page of a result that is not one fit."""

from importlib import import_module

from flustan.report.content import Section
from flustan.results.records import Ensemble
from flustan.simulators import simulator_of


def sections_of(result: Ensemble) -> list[Section]:
    if result.kind not in ("batch", "calibration", "comparison", "forecast"):
        return simulator_of(result.kind).sections(result)
    page = import_module(f"flustan.report.{result.kind}_page")  # late, since it imports plotnine
    return getattr(page, f"{result.kind}_sections")(result)
