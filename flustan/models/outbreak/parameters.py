"""The outbreak model's parameters, and the quantities that follow from them."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.parameters import Parameter
from flustan.messages.errors import InputError
from flustan.models.declarations import dispersion, share, share_or_zero
from flustan.models.interface import Tables
from flustan.models.outbreak.settings import OutbreakSettings


def declare(settings: OutbreakSettings, tables: Tables) -> list[Parameter]:
    without_waning = "" if settings.waning else "waning is off"
    return [
        Parameter("R0", "reproduction number if nobody were immune", "lognormal(log 3, 1)"),
        share("susceptible", "share susceptible at the start", typical=1),
        share("symptomatic", "share of infections that become known cases", typical=1),
        share_or_zero(
            "protected", "share of the recovered whose protection lasts", unused=without_waning
        ),
        Parameter(
            "waning_days",
            "mean time for the others' protection to fade",
            "uniform(2, 365)",
            unused=without_waning,
        ),
        Parameter("latent_days", "mean latent period", "normal(1.25, 0.3)", typical=1.25),
        Parameter("infectious_days", "mean infectious period", None, replaces="serial_days"),
        Parameter("serial_days", "mean serial interval", "lognormal(1.065, 0.33)", typical=2.9),
        Parameter(
            "seeds",
            "number of known cases infectious at the start",
            "lognormal(log 5, 2)",
            typical=5,
        ),
        dispersion(),
        Parameter("background", "number of sporadic cases a day", 0, may_equal_low=True),
        Parameter(
            "ill_days",
            "mean time that a case is counted as ill",
            "lognormal(log 3, 0.4)",
            unused="" if settings.observe == "prevalence" else "observe is incidence",
        ),
    ]


def growth_rate(Re: Any, latent_days: Any, infectious_days: Any) -> NDArray[np.float64]:
    """A day, at the start: the root of (1 + r latent/2)^2 (1 + r infectious) = Re."""
    low = -np.minimum(2 / latent_days, 1 / infectious_days)
    high = Re / infectious_days
    for _ in range(60):
        rate = (low + high) / 2
        above = (1 + rate * latent_days / 2) ** 2 * (1 + rate * infectious_days) > Re
        low, high = np.where(above, low, rate), np.where(above, rate, high)
    return (low + high) / 2


def reconcile(
    settings: OutbreakSettings, tables: Tables, values: pd.DataFrame, given: frozenset[str]
) -> pd.DataFrame:
    """Work out the linked variables from whichever of them the user has set."""
    for pair in (("R0", "Re"), ("infectious_days", "serial_days")):
        if given.issuperset(pair):
            raise InputError(f"{' and '.join(pair)} each follow from the other. Set only one.")
    values = values.copy()
    if "Re" in given:
        values["R0"] = values["Re"] / values["susceptible"]
    if "serial_days" in given or "infectious_days" not in values:
        values["infectious_days"] = values["serial_days"] - values["latent_days"]
    if (values["infectious_days"] <= 0).any():
        raise InputError(
            f"serial_days must be longer than latent_days (up to {values['latent_days'].max():.3g}"
            " here). Set a longer one, or set infectious_days instead."
        )
    values["Re"] = values["R0"] * values["susceptible"]
    values["serial_days"] = values["latent_days"] + values["infectious_days"]
    return values
