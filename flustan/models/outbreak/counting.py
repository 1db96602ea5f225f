"""From onsets to the counts in the table: delays, weekdays, carried cases and late reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from flustan.messages.errors import InputError
from flustan.models.dynamics.spans import Span
from flustan.models.interface import Design
from flustan.models.outbreak.cases import Timeline, timeline_of
from flustan.models.outbreak.parameters import SD_PER_DELAY, weekday_labels
from flustan.models.solving import Array

_LONGEST_DELAY = 180  # days


@dataclass(frozen=True, eq=False)
class Counting:
    """Arrays have an element for each interval of the table, and of any that follow it."""

    timeline: Timeline
    lead_days: int  # from the seeding to the first interval; negative if that comes first
    span: Span  # of the epidemic, to the end of the table
    delay_span: int  # days over which a day's onsets are counted; 0 without a delay
    counts: Array  # NaN where there is none
    first_held: NDArray[np.int64]  # the first interval whose cases a count holds
    reported: Array  # share, so far
    weekdays: list[str]  # each one's variable; empty without `weekday`

    @property
    def days(self) -> int:
        """From the seeding to the end of the last interval."""
        return self.lead_days + len(self.timeline.days)

    @property
    def last_days(self) -> NDArray[np.int64]:
        """Of each interval, counting from 1 at the seeding; 0 if it ends before that."""
        return (self.lead_days + self.timeline.interval * (np.arange(len(self.counts)) + 1)).clip(0)

    @property
    def lowest_rate(self) -> float:
        """A day, among the lowest counts."""
        return float(np.nanquantile(self.counts, 0.1) + 0.2) / self.timeline.interval

    @property
    def seen(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.counts)

    def gathered(self, each: Any) -> Any:
        """By interval along the first axis, with carried cases added to the count that has them."""
        held = np.array(each)
        for last in np.flatnonzero(self.first_held < np.arange(len(self.counts))):
            held[last] = each[self.first_held[last] : last + 1].sum(axis=0)
        return held


def counting_of(design: Design, further: int = 0) -> Counting:
    """With so many intervals beyond the table's."""
    settings, table = design.settings, design.tables["cases"]
    fitted = timeline_of(table)
    timeline = fitted.longer(further)
    counts = np.append(table["cases"].to_numpy(float, na_value=np.nan), [np.nan] * further)
    places, seen = np.arange(len(counts)), ~np.isnan(counts)
    first_held = places.copy()
    if settings.absent == "carried":
        first_held[seen] = np.append(0, places[seen][:-1] + 1)
    reported = np.ones(len(counts))
    reported[len(table) - 1 - np.arange(len(settings.late))] = settings.late

    lead, delay_span = _delay_days(design)
    lead += settings.lead_days
    seeded = Span(fitted.span[0], 0).moment(-lead)
    span = Span(seeded, lead + len(fitted.days), max(lead, 0), int(fitted.days[0]) - lead)
    labels = weekday_labels(settings)
    weekdays = [f"weekday[{labels[day]}]" for day in timeline.weekdays] if settings.weekday else []
    return Counting(timeline, lead, span, delay_span, counts, first_held, reported, weekdays)


def typical_delay(design: Design, level: float = 0.5) -> tuple[float, float]:
    """Its mean and sd, each at this quantile of its prior. Both are 0 without one."""
    chosen = {
        name: float(design.parameters[name].priors[0].quantile(level))
        for name in ("delay_days", "delay_sd")
        if name in design.parameters
    }
    if list(chosen) == ["delay_sd"]:
        raise InputError("delay_sd is the spread of a delay, and there is none. Add --delay-days.")
    mean = chosen.get("delay_days", 0.0)
    return mean, chosen.get("delay_sd", SD_PER_DELAY * mean) if mean else 0.0


def delay_quantile(share: float, mean: float, sd: float) -> float:
    """The days within which this share of onsets is counted."""
    return float(special.gammaincinv((mean / sd) ** 2, share) * sd**2 / mean)


def _delay_days(design: Design) -> tuple[int, int]:
    """Those that hold 95% of a typical delay, and 99.9% of a long one."""
    if not typical_delay(design)[0]:
        return 0, 0
    longest = math.ceil(delay_quantile(0.999, *typical_delay(design, 0.975))) + 2
    if (lead := math.ceil(delay_quantile(0.95, *typical_delay(design)))) > _LONGEST_DELAY / 2:
        raise InputError(
            f"With this delay_days and delay_sd, one count in 20 comes over {lead - 1} days after "
            f"onset, and a fit takes at most {_LONGEST_DELAY // 2}. Give a shorter delay."
        )
    return lead, min(longest, _LONGEST_DELAY)


def delay_chances(values: Mapping[str, Any], days: int) -> Array:
    """(days later, ...): the chance that an onset, at any hour of its day, is counted then."""
    mean = np.asarray(values["delay_days"], float)
    sd = np.asarray(values.get("delay_sd", SD_PER_DELAY * mean))
    # The delay's distribution at the end of each day, averaged over the hour of the onset.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    times = np.arange(days)[:, None] + (1 + nodes) / 2
    by_then = special.gammainc((mean / sd) ** 2, np.multiply.outer(times, mean / sd**2))
    chances = np.diff(np.tensordot(by_then, weights / 2, (1, 0)), axis=0, prepend=0)
    return chances / chances.sum(axis=0)


def counted(counting: Counting, values: Mapping[str, Any], onsets: Array) -> Array:
    """The epidemic's own cases in each interval, from its `onsets` on each day from the seeding."""
    if counting.delay_span:
        chances, later = delay_chances(values, counting.delay_span), np.zeros_like(onsets)
        for days, chance in enumerate(chances[: len(onsets)]):
            later[days:] += chance * onsets[: len(onsets) - days]
        onsets = later
    return by_day(counting, onsets).reshape(len(counting.counts), -1, *onsets.shape[1:]).sum(axis=1)


def by_day(counting: Counting, daily: NDArray[Any]) -> NDArray[Any]:
    """From the days since the seeding to those of the table."""
    quiet = np.zeros((max(-counting.lead_days, 0), *daily.shape[1:]), daily.dtype)
    return np.concatenate([quiet, daily[max(counting.lead_days, 0) :]])


def shares_recorded(counting: Counting, values: Mapping[str, Any]) -> Array:
    """(interval, ...): what the day of the week and lateness multiply a count by."""
    if not counting.weekdays:
        return counting.reported.reshape(-1, *[1] * np.ndim(values["background"]))
    return (np.array([values[name] for name in counting.weekdays]).T * counting.reported).T
