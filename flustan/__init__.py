"""Fit influenza models with Stan, and simulate from their posteriors.

The names in `__all__` are the public interface. Every module under `flustan` is internal.
"""

# ruff: noqa: F401

from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING, Any

from flustan.messages.errors import FlustanError, InputError

if TYPE_CHECKING:  # editors take the types from __init__.pyi, and the docstrings from here
    from flustan.api.backtesting import backtest
    from flustan.api.calibrating import calibrate
    from flustan.api.comparing import compare
    from flustan.api.fitting import check, fit
    from flustan.api.forecasting import forecast
    from flustan.api.installation import examples, setup
    from flustan.api.runs import Result, Run, load, redraw
    from flustan.api.simulating import simulate

# Imported on first use, so that `flustan --help` does not wait for pandas.
_MODULES = {
    "backtesting": ("backtest",),
    "calibrating": ("calibrate",),
    "comparing": ("compare",),
    "fitting": ("check", "fit"),
    "forecasting": ("forecast",),
    "installation": ("examples", "setup"),
    "runs": ("Run", "Result", "load", "redraw"),
    "simulating": ("simulate",),
}
__all__ = sorted(["FlustanError", "InputError", *chain(*_MODULES.values())])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("flustan")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"flustan.api.{module}"), name)
    raise AttributeError(f"module 'flustan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
