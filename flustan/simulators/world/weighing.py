"""Weighing short runs against the sightings, by approximate Bayesian computation.

A candidate has an Re and a start, and is tried with many delays to detection. It weighs more the
closer it comes on two counts: the day by which as many places have seen a case, and how long before
that day they did so, on average. To ask for each place's own date would leave one run with all the
weight. The places where the virus starts are left out, since nobody there was yet looking for it.

Candidates come in rounds. Each round draws from the prior where the earlier ones weighed most, and
the weights undo that (Cornuet et al. 2012).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from flustan.machine.workers import Pool
from flustan.messages.errors import InputError
from flustan.simulators.blocks import map_blocks
from flustan.simulators.world.epidemic import Draw, Epidemic
from flustan.simulators.world.scenario import Scenario

HORIZONS = (7, 14, 28)  # days
DELAY_SHAPE = 4  # of a gamma distribution, whose sd is then half its mean
PRIOR_SIZE = 50_000
_DELAYS = 32
_ROUNDS = 5
_DAYS_APART = 1.5  # the sd of the kernel on the day
_HOPELESS = 6  # times that
_FEWEST = 20  # candidates that shape the next round


@dataclass(frozen=True, eq=False)
class Trial:
    """Days count from the run's first."""

    scenario: Scenario
    seed: int
    place_of: np.ndarray  # by city
    seen: np.ndarray  # by place: the day of its sighting, or infinity
    as_of: int
    delay_range: tuple[float, float]

    @property
    def abroad(self) -> np.ndarray:
        """By place: whether the virus must travel to get there."""
        imported = np.flatnonzero(sum(self.scenario.imports.values()))
        return ~np.isin(np.arange(len(self.seen)), self.place_of[imported])

    @property
    def sighted(self) -> np.ndarray:
        """The days of the sightings that count, in order."""
        return np.sort(self.seen[self.abroad & np.isfinite(self.seen)])

    @property
    def mean_delays(self) -> np.ndarray:
        low, high = self.delay_range
        return (low + (high - low) * (np.arange(_DELAYS) + 0.5) / _DELAYS).clip(1e-6)

    def delays(self, candidate: int) -> np.ndarray:
        """By mean delay and place, in whole days."""
        rng = np.random.default_rng([self.seed, 7, candidate])
        scale = self.mean_delays / DELAY_SHAPE
        return np.rint(rng.gamma(DELAY_SHAPE, scale[:, None], (_DELAYS, len(self.seen))))


@dataclass(frozen=True, eq=False)
class Weighed:
    candidates: pd.DataFrame  # the prior's row of each
    arrivals: np.ndarray  # by candidate and place: its first infection, or infinity
    weights: np.ndarray  # by candidate and mean delay; they add up to 1

    @property
    def effective_runs(self) -> float:
        return _effective(self.weights.sum(axis=1))

    def resampled(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """So many candidates and their mean delays, each by its number, in random order."""
        points = (np.arange(count) + rng.random()) / count
        picked = np.searchsorted(self.weights.cumsum(), points).clip(max=self.weights.size - 1)
        return np.unravel_index(rng.permutation(picked), self.weights.shape)


def weigh(
    trial: Trial, prior: pd.DataFrame, draw_of: Callable[[int], Draw], count: int, where: Pool | int
) -> Weighed:
    """`prior` has equally likely rows of `Re` and `start_day`. `draw_of` takes a row's place."""
    rng = np.random.default_rng([trial.seed, 8])
    # Days of arrival are about linear in these.
    points = np.column_stack([1 / np.log(prior["Re"].clip(1.02)), prior["start_day"]])
    proposal, offered = np.full(len(prior), 1 / len(prior)), np.zeros(len(prior))
    rows, arrivals, closeness = np.zeros(0, int), [], []
    for number, size in enumerate(np.diff(np.linspace(0, count, _ROUNDS + 1).astype(int)), 1):
        new, offered = rng.choice(len(prior), size, p=proposal), offered + size * proposal
        work = partial(_try, trial, [draw_of(row) for row in new], len(rows))
        label = f"Weighing runs against the arrivals, round {number} of {_ROUNDS}"
        for block in map_blocks(work, size, 5, label, where):
            arrivals += [each for each, _ in block]
            closeness += [each for _, each in block]
        rows = np.append(rows, new)
        logs = np.array(closeness) - np.log(offered[rows])[:, None]
        proposal = _proposal(points, points[rows], special.logsumexp(logs, axis=1))
    if np.max(closeness) < -(_HOPELESS**2) / 4:
        raise InputError(
            f"None of the {count:,} candidate runs reaches {len(trial.sighted):,} places at "
            "anything like the arrivals' dates and pace. Check the dates and the imports. "
            'If they are right, widen Re or start under [ranges], or try seasonality = "none".'
        )
    weights = special.softmax(logs)
    return Weighed(prior.iloc[rows].reset_index(drop=True), np.array(arrivals), weights)


def _try(trial: Trial, draws: list[Draw], first: int, block: range) -> list[tuple]:
    """Each candidate's days of arrival, and the log of its closeness under each mean delay."""
    days, results = trial.as_of + max(HORIZONS), []
    settings = trial.scenario.settings.model_copy(update={"days": days})
    scenario = replace(trial.scenario, settings=settings)
    abroad, sighted = trial.abroad, trial.sighted
    early, late = sighted[-1] + _HOPELESS * _DAYS_APART * np.array([-1, 1])
    for index in block:
        draw = replace(draws[index], candidate=first + index, own_luck_from=days + 1)
        epidemic = Epidemic(scenario, draw.Re or settings.Re, trial.seed, 0, draw)
        delays = trial.delays(first + index)[:, abroad]
        for day in range(days + 1):
            epidemic.advance(day)
            if day == days or (day > draw.later and day % 7 == 0):
                arrivals = _arrivals(epidemic.tally.infections[: day + 1], trial)
                simulated = np.sort(arrivals[abroad] + delays, axis=1)
                as_many = simulated[:, len(sighted) - 1]
                if as_many.max() < min(early, day) or min(as_many.min(), day) > late:
                    break
        results.append((arrivals, _closeness(simulated, sighted, trial.as_of)))
    return results


def _arrivals(infections: np.ndarray, trial: Trial) -> np.ndarray:
    reached, by_place = infections > 0, np.full(len(trial.seen), np.inf, np.float32)
    np.minimum.at(by_place, trial.place_of, np.where(reached.any(0), reached.argmax(0), np.inf))
    return by_place


def _closeness(simulated: np.ndarray, sighted: np.ndarray, as_of: int) -> np.ndarray:
    """Its log. `simulated` has the days of all sightings in order, for each mean delay."""
    count, never = len(sighted), as_of + 1000
    simulated = np.pad(simulated.clip(max=never), [(0, 0), (0, 1)], constant_values=never)

    def lead(days: np.ndarray) -> np.ndarray:
        return np.log1p(days[..., count - 1] - days[..., :count].mean(axis=-1))

    # Chance alone moves the lead by about twice this.
    lead_apart = 0.01 + 0.3 / np.sqrt(count)
    apart = (simulated[:, count - 1] - sighted[-1]) / _DAYS_APART
    logs = -(apart**2 + ((lead(simulated) - lead(sighted)) / lead_apart) ** 2) / 2
    if as_of > sighted[-1]:  # nor has any other place seen one since
        logs += special.log_ndtr((simulated[:, count] - as_of - 0.5) / _DAYS_APART)
    return logs


def _effective(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def _proposal(points: np.ndarray, tried: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The chance of drawing each of `points` next: mostly near the weightiest of those `tried`."""
    while _effective(weights := special.softmax(logs)) < min(_FEWEST, len(logs) / 4):
        logs = logs / 2
    spread = 1.5 * np.cov(tried.T, aweights=weights) + np.diag([1e-3, 1])
    near = special.softmax(stats.multivariate_normal(weights @ tried, spread).logpdf(points))
    return 0.9 * near + 0.1 / len(points)
