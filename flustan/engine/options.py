"""The sampler's settings."""

from typing import Literal

from flustan.choices.settings import Number, Seeded, Whole, setting

USUAL_WORK_LIMIT = 10


class Sampling(Seeded):
    chains: Whole = setting(4, help="Markov chains.", unit="N", ge=1, le=64)
    warmup: Whole = setting(
        500, help="Warm-up iterations in each chain.", unit="N", ge=20, le=1_000_000
    )
    draws: Whole = setting(1000, help="Draws kept from each chain.", unit="N", ge=20, le=1_000_000)
    solver: Literal["fast", "rk45"] = setting(
        "fast", help="The C++ kernel, or Stan's own ode_rk45, which is far slower."
    )
    retry: bool = setting(True, help="If diagnostics fail, sample again with safer settings.")
    work_limit: Number | None = setting(
        None,
        help=f"Stop at this many times the work of a clean fit. By default {USUAL_WORK_LIMIT}.",
        unit="TIMES",
        ge=1,
        le=1_000_000,
    )
