"""The module behind each kind of result that is not one fit.

Each has `sections(result) -> list[Section]` for the page. A simulation's driver,
`simulate_<kind>.py`, also has `simulate(request)`, which turns a fit and the user's choices into
a simulator's inputs.
"""

from importlib import import_module
from types import ModuleType

from flustan.simulators import entry_of

_OTHERS = {
    "batch": "batches",
    "calibration": "calibrating",
    "comparison": "comparing",
    "forecast": "forecasting",
}


def driver_of(kind: str) -> ModuleType:
    if kind in _OTHERS:
        return import_module(f"flustan.api.{_OTHERS[kind]}")
    entry_of(kind)  # refuses an unknown kind, also one named by a run.json
    return import_module(f"flustan.api.simulate_{kind}")
