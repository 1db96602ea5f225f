"""Who is infectious at the start of each run, in whole people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.simulators.outbreak.chain import NEVER, STATES

MOST_SEEDS = 1e9
# By run: the people on the first day, and the day on which one comes later, or NEVER.
Seeding = tuple[NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True)
class Past:
    """By run: how a fitted outbreak stood on some day, and its counts on each day before."""

    states: NDArray[np.int64]
    infections: NDArray[np.int64]
    cases: NDArray[np.int64]  # recorded onsets


def _whole(people: Any, rng: np.random.Generator) -> NDArray[np.int64]:
    """Rounded up or down at random, which keeps the mean."""
    return np.floor(np.asarray(people, float).clip(0) + rng.random(people.shape)).astype(np.int64)


def as_set(people: pd.Series, rng: np.random.Generator) -> Seeding:
    return _whole(people, rng), np.full(len(people), NEVER)


def as_it_stood(
    solved: Mapping[str, Any], symptomatic: Any, completeness: float, rng: np.random.Generator
) -> Past:
    """`solved` holds the model's equations at each midnight up to that day, as (day, run)."""
    last = {name: solved[name][-1] for name in STATES}
    # The equations seed known cases alone, and let each stand for its silent fellows.
    last["A"] = last["I"] * (1 / symptomatic - 1)
    infected = solved["onsets"] / symptomatic + solved["E1"] + solved["E2"]
    return Past(
        _whole(np.column_stack(list(last.values())), rng),
        _whole(np.diff(infected, axis=0).T, rng),
        _whole(completeness * np.diff(solved["onsets"], axis=0).T, rng),
    )


def as_fitted(draws: pd.DataFrame, known_only: bool, rng: np.random.Generator) -> Seeding:
    """A fit's seeds are known cases, and each stands for 1 / symptomatic infectious people.

    Less than one person means that the outbreak began after the data did. A run that is rounded
    down to nobody gets its first person when the fitted curve reaches Re / (Re - 1). One person's
    descendants follow the curve from that size, on average, if they do not die out. With imports,
    those start it.
    """
    people = (draws["seeds"] / (1 if known_only else draws["symptomatic"])).clip(upper=MOST_SEEDS)
    whole, arrivals = as_set(people, rng)
    late = (whole == 0) & ((draws["Re"] > 1) & (draws.get("import_rate", 0) == 0)).to_numpy()
    Re, growth = draws["Re"][late], draws["growth_rate"][late]
    arrivals[late] = (np.log(Re / (Re - 1) / people[late]) / growth).clip(0, 1e9).round()
    return whole, arrivals
