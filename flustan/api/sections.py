"""The sections of the page of a result that is not one fit."""

from importlib import import_module

from flustan.report.content import Section
from flustan.results.records import Ensemble
from flustan.simulators import simulator_of

# Imported late, because each of these modules saves results, and so draws pages.
_NOT_SIMULATIONS = {
    "batch": "batches",
    "calibration": "calibrating",
    "comparison": "comparing",
    "forecast": "forecasting",
}


def sections_of(result: Ensemble) -> list[Section]:
    if module := _NOT_SIMULATIONS.get(result.kind):
        return import_module(f"flustan.api.{module}").sections(result)
    return simulator_of(result.kind).sections(result)
