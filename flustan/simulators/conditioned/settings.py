"""The settings of `simulate conditioned`."""

from typing import Literal

from flustan.choices.settings import Whole, setting
from flustan.simulators import EnsembleOptions, Entry


class ConditionedOptions(EnsembleOptions):
    runs: Whole = setting(1000, help="Histories to attempt.", unit="N", ge=1, le=100_000)
    at: Literal["draws", "median", "q25", "q75"] = setting(
        "draws", help="A posterior draw for each run, or every parameter at this quantile."
    )
    step_back: Whole = setting(
        200, help="Failures at one day before going back a day.", unit="TRIES", ge=1, le=500_000
    )
    particles: Whole = setting(
        500, help="Particles in each filter for the likelihood.", unit="N", ge=10, le=100_000
    )


ENTRY = Entry(
    summary="Stochastic outbreaks that match a fit's data day by day, and their likelihood.",
    example="--from outputs/island --at median",
    options=ConditionedOptions,
)
