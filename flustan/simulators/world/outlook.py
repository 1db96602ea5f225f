"""What the weighed runs say: of the virus, and of where it goes next."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from flustan.messages.findings import Finding
from flustan.report.wording import bounded, listed, number, percent
from flustan.results.summaries import QUANTILES, quantile_columns
from flustan.simulators.comparing import spread, whole
from flustan.simulators.world.settings import Ranges
from flustan.simulators.world.sightings import Sightings
from flustan.simulators.world.weighing import DELAY_SHAPE, HORIZONS, Trial, Weighed

_SAMPLE = 2000
_ENOUGH_RUNS = 50
_EDGE = 0.05  # of a range
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Outlook:
    tables: dict[str, pd.DataFrame]
    results: dict[str, Any]
    headlines: list[str]
    findings: list[Finding]


def outlook_of(
    trial: Trial, weighed: Weighed, sightings: Sightings, ranges: Ranges | None
) -> Outlook:
    """`ranges` is None if Re did not come from them."""
    candidates, delays = weighed.resampled(_SAMPLE, np.random.default_rng([trial.seed, 9]))
    sample = weighed.candidates.iloc[candidates].assign(delay_days=trial.mean_delays[delays])
    simulated = np.empty((_SAMPLE, len(trial.seen)))  # each place's day of sighting
    for candidate in np.unique(candidates):
        own = candidates == candidate
        simulated[own] = weighed.arrivals[candidate] + trial.delays(candidate)[delays[own]]
    simulated, seen = simulated[:, trial.abroad], trial.seen[trial.abroad]
    weight, period = weighed.weights.sum(axis=1), trial.scenario.period
    tables = {
        "next": _next(trial, weighed, sightings),
        "sightings": _series(trial, simulated, seen),
        "candidates": weighed.candidates.assign(
            delay_days=weighed.weights @ trial.mean_delays / np.where(weight > 0, weight, np.nan),
            weight=weight,
        )
        .rename_axis("candidate")
        .rename(lambda index: index + 1)
        .reset_index(),
        "input/arrivals": sightings.tidy,
    }
    quantiles = sample[["Re", "start_day", "delay_days"]].quantile(list(QUANTILES.values()))
    results = {
        "as_of": str(sightings.as_of),
        "candidates": len(weight),
        "effective_runs": weighed.effective_runs,
        **quantiles.set_axis(list(QUANTILES)).to_dict(),
    }
    sighted = np.isfinite(trial.seen).sum()
    headlines = [
        f"By {period.in_words(trial.as_of)}, {sighted:,} places had seen a case. Runs that match "
        f"that have an Re of {spread(sample['Re'], number)}, and begin on "
        f"{spread(sample['start_day'], period.in_words)}, with a mean delay to detection of "
        f"{spread(sample['delay_days'], whole, 'days')}.",
        f"The effective number of runs is {weighed.effective_runs:,.0f}, of {len(weight):,} "
        f"candidates. Day 0 is {period.in_words(0)}.",
        *_where_next(tables["next"], sightings.label),
    ]
    findings = [
        *_of_weights(weighed, sample, ranges, trial.mean_delays),
        *_of_order(
            simulated <= trial.as_of,
            np.isfinite(seen),
            sightings.places[sightings.label].to_numpy()[trial.abroad],
        ),
    ]
    return Outlook(tables, results, headlines, findings)


def _next(trial: Trial, weighed: Weighed, sightings: Sightings) -> pd.DataFrame:
    """The chances for each place that has seen no case, given that it has not."""
    days = np.arange(trial.as_of + max(HORIZONS) + 1) + 0.5
    unseen = special.gammaincc(DELAY_SHAPE, DELAY_SHAPE * days[:, None] / trial.mean_delays)
    # By candidate, and by the days since an arrival; the last column is for none.
    unseen = np.column_stack([weighed.weights @ unseen.clip(1e-200).T, weighed.weights.sum(axis=1)])

    def still_unseen(day: int) -> np.ndarray:
        since = (day - weighed.arrivals).clip(-1).astype(int)
        return np.take_along_axis(unseen, since, axis=1)

    now = still_unseen(trial.as_of)
    chances = {"chance_there": (now * (weighed.arrivals <= trial.as_of)).sum(0) / now.sum(0)}
    for ahead in HORIZONS:
        chances[f"chance_{ahead}_days"] = 1 - still_unseen(trial.as_of + ahead).sum(0) / now.sum(0)
    rows = sightings.places.drop(columns="date").assign(**chances)[np.isinf(trial.seen)]
    rows = rows.sort_values(list(chances)[1:], ascending=False, kind="stable", ignore_index=True)
    return rows.round(4)


def _series(trial: Trial, simulated: np.ndarray, seen: np.ndarray) -> pd.DataFrame:
    """The places that have seen a case by each day, beyond those where it began."""
    days = np.arange(trial.as_of + max(HORIZONS) + 1)
    counts = np.array([np.searchsorted(row, days, "right") for row in np.sort(simulated, axis=1)])
    observed = pd.Series(np.searchsorted(np.sort(seen), days, "right"), dtype="Int64")
    dates = trial.scenario.period.axis()["date"][: len(days)]
    rows = {"day": days, "date": dates, "observed": observed.where(days <= trial.as_of)}
    return pd.DataFrame(rows | quantile_columns(counts))


def _where_next(rows: pd.DataFrame, label: str) -> Iterator[str]:
    if rows.empty:
        return
    ahead = next(
        (each for each in HORIZONS if rows[f"chance_{each}_days"].max() > 0.5), HORIZONS[-1]
    )
    top = rows.nlargest(_MOST_NAMED, column := f"chance_{ahead}_days")
    named = [f"{name} ({bounded(chance)})" for name, chance in top[[label, column]].to_numpy()]
    yield (
        f"Likeliest to see a first case within {ahead} days: {listed(named)}. About "
        f"{whole(rows[column].sum())} places are expected to, in all."
    )


def _of_weights(
    weighed: Weighed, sample: pd.DataFrame, ranges: Ranges | None, delays: np.ndarray
) -> Iterator[Finding]:
    if (effective := weighed.effective_runs) < _ENOUGH_RUNS:
        more = int(
            np.ceil(len(weighed.weights) * min(2 * _ENOUGH_RUNS / effective, 10) / 500) * 500
        )
        yield Finding(
            "caution",
            "few_effective_runs",
            f"The weights leave an effective {effective:.0f} runs, too few to trust the chances or "
            "the ends of the intervals.",
            f"Give --candidates {min(more, 50_000)}, or narrow [ranges].",
        )
    edges = []
    if ranges and (width := ranges.Re[1] - ranges.Re[0]):
        edges.append((sample["Re"] < ranges.Re[0] + _EDGE * width, "the lowest Re", "Re"))
        edges.append((sample["Re"] > ranges.Re[1] - _EDGE * width, "the highest Re", "Re"))
    if (last := weighed.candidates["start_day"].max()) > 1 / _EDGE:
        edges.append((sample["start_day"] < _EDGE * last, "the earliest start", "start"))
    for near, words, key in edges:
        if near.mean() > 3 * _EDGE:
            yield Finding(
                "caution",
                "edge_of_range",
                f"{percent(near.mean())} of the weight lies next to {words} that was allowed, so "
                "the truth may lie beyond it.",
                f"Widen {key!r} under [ranges].",
            )
    if np.ptp(delays):
        yield Finding(
            "note",
            "start_or_delay",
            "An earlier start with a longer delay looks much the same, so both lean on the range "
            "allowed for the delay. Every place is taken to look as hard as any other.",
            "If you know the delay, narrow 'delay_days' under [ranges].",
        )


def _of_order(simulated: np.ndarray, seen: np.ndarray, names: np.ndarray) -> Iterator[Finding]:
    """Whether the runs reach the same places, which their weights did not ask. By run and place."""
    chances = simulated.mean(axis=0)
    simulated = simulated[simulated.any(axis=1)]
    own, usual = chances[seen].mean(), simulated @ chances / simulated.sum(axis=1)
    if own >= np.quantile(usual, 0.005):
        return
    order = np.argsort(chances - seen)
    surprising, missed = (listed(list(names[each[:3]])) for each in (order, order[::-1]))
    yield Finding(
        "caution" if own < 0.75 * np.median(usual) else "note",
        "other_places",
        f"A run has typically reached {percent(own)} of the places that saw a case, where runs "
        f"agree with each other on {percent(np.median(usual))}. So the chances for single places "
        f"are too sure. Runs least expect {surprising}, and most miss {missed}.",
        "Check where the imports are, and that the file lists every place with a case. A travel "
        "table of your own may do better than the built-in one.",
    )
