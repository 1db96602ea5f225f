"""The share of each of the newest counts that is reported so far, and what the count will become.

stan/functions/lateness.stan has the same shares.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices.parameters import Parameter
from flustan.models.lateness.chain_ladder import GUESSED_WITHIN
from flustan.models.lateness.settings import LEARNT, UNKNOWN, Late
from flustan.models.solving import Array
from flustan.tables.counts.versions import LATE_COLUMNS

OPEN_DAYS = 21  # for which a count may be late, when nothing is known
# Half of this prior is too short to matter. Its upper tail reaches a week.
LATE_DAYS = Parameter(
    "late_days",
    "scale of the Weibull delay with which the newest counts are reported, in days",
    "lognormal(log 0.6, 1.3)",
    may_equal_low=True,
    typical=0,
    is_nuisance=True,
)
LATE_SHAPE = Parameter(
    "late_shape", "shape of that delay", "lognormal(log 1.5, 0.25)", is_nuisance=True
)
LATE_ERROR = Parameter(
    "late_error",
    "number of sds by which the newest counts are later than usual",
    "normal(0, 1)",
    low=-np.inf,
    is_nuisance=True,
)
YEAR_END_PRIOR = "lognormal(log 0.9, 0.3)"
_MOST = 1e15  # that a Poisson draw can take


@dataclass(frozen=True, eq=False)
class Lateness:
    """Of a series' newest counts, oldest first: log(final / so far), as far as it is known."""

    mean: Array
    sd: Array
    interval: int  # days
    is_unknown: bool = False

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def is_known(self) -> bool:
        return len(self) > 0 and not self.is_unknown

    def log_shares(self, values: Mapping[str, Any]) -> Array:
        """(count, ...), from the parameters, or arrays of their draws."""
        if self.is_unknown:
            return self.delayed(values)
        return -(
            np.multiply.outer(np.asarray(values.get("late_error", 0.0)), self.sd) + self.mean
        ).T

    def delayed(self, values: Mapping[str, Any]) -> Array:
        """The same, under the Weibull delay."""
        days, ages = np.asarray(values["late_days"]), np.arange(len(self) * self.interval, 0, -1)
        scaled = np.divide.outer(ages, days.clip(1e-9)) ** np.asarray(values["late_shape"])
        return np.log(-np.expm1(-scaled).reshape(len(self), -1, *days.shape).mean(axis=1))


def lateness_of(late: Late | None, rows: pd.DataFrame, interval: int) -> Lateness:
    """`rows` has one for each interval, with the columns LATE_COLUMNS if they were learnt."""
    if late == UNKNOWN:
        zeros = np.zeros(min(OPEN_DAYS // interval, len(rows)))
        return Lateness(zeros, zeros, interval, is_unknown=True)
    if late == LEARNT and LATE_COLUMNS[0] in rows:
        learnt = rows[LATE_COLUMNS].fillna(0)
        mean, sd = learnt[learnt.any(axis=1).cummax()].to_numpy(float).T
        return Lateness(mean, sd, interval)
    mean = -np.log(late[: len(rows)][::-1] if isinstance(late, tuple) else np.ones(0))
    return Lateness(mean, GUESSED_WITHIN * mean, interval)


def declare(series: Mapping[str, Lateness]) -> list[Parameter]:
    """For the series with these labels. One that is empty gives no label."""

    def among(parameter: Parameter, labels: Sequence[str], otherwise: str) -> Parameter:
        own = tuple(filter(None, labels))
        return replace(parameter, labels=own, unused="" if labels else otherwise)

    unknown = [label for label, each in series.items() if each.is_unknown]
    known = [label for label, each in series.items() if each.is_known]
    return [
        *(among(each, unknown, "--late is not unknown") for each in (LATE_DAYS, LATE_SHAPE)),
        among(LATE_ERROR, known, "no shares reported are given or learnt"),
    ]


def for_stan(series: Sequence[Lateness]) -> dict[str, Any]:
    return {
        "first_open": np.cumsum([1, *map(len, series)]),
        "late_mean": np.concatenate([each.mean for each in series]),
        "late_sd": np.concatenate([each.sd for each in series]),
    }


def final_counts(
    so_far: Array,
    shares: Array,
    rng: np.random.Generator,
    expected: Array | float = np.inf,
    dispersion: Array | float = 0.5,
) -> Array:
    """Draws of what counts become. A count tells how far its own rate is from the `expected` so
    far, if a model gives that. A share above 1 means that some will be withdrawn."""
    so_far, shares = np.broadcast_arrays(np.nan_to_num(so_far), shares)
    rate = rng.gamma(dispersion + so_far) / (1 + dispersion / np.maximum(expected, 1e-9))
    change = rate * (1 / shares.clip(1e-9) - 1)
    return (so_far + np.sign(change) * rng.poisson(np.abs(change).clip(max=_MOST))).clip(0)
