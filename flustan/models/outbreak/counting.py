"""From onsets to the values in each signal's table: delays, the calendar, and late reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from flustan.choices.priors import Prior
from flustan.messages.errors import InputError
from flustan.models.dynamics.spans import Span, ordinal
from flustan.models.interface import Design
from flustan.models.outbreak.families import Rows, rows_of
from flustan.models.outbreak.kinds import SD_PER_DELAY
from flustan.models.outbreak.signals import Signal, signals_of
from flustan.models.outbreak.timeline import Timeline
from flustan.models.solving import Array

_LONGEST_DELAY = 180  # days


@dataclass(frozen=True, eq=False)
class Counting:
    """One signal. Arrays have an element for each interval of its table, and any that follow."""

    signal: Signal
    timeline: Timeline
    lead_days: int  # from the seeding to the first interval; negative if that comes first
    span: Span  # of the epidemic, to the end of all the tables
    days: int  # from the seeding to the end of any signal's last interval
    delay_span: int  # days over which a day's onsets are counted; 0 without a delay
    completeness: float
    rows: Rows  # `value` is NaN where there is none
    first_held: NDArray[np.int64]  # the first interval whose cases a count holds

    @property
    def counts(self) -> Array:
        return self.rows["value"]

    @property
    def last_days(self) -> NDArray[np.int64]:
        """Of each interval, counting from 1 at the seeding; 0 if it ends before that."""
        return (self.lead_days + self.timeline.interval * (np.arange(len(self.counts)) + 1)).clip(0)

    @property
    def axis(self) -> tuple[Any, Any]:
        """The columns `day` and `date` of series.csv."""
        return self.span.axis(
            self.lead_days + np.arange(len(self.timeline.days))[self.timeline.ends]
        )

    @property
    def seen(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.counts)

    @property
    def seen_rows(self) -> Rows:
        return {name: column[self.seen] for name, column in self.rows.items()}

    @property
    def open(self) -> slice:
        """The intervals whose reports may be incomplete."""
        return slice(len(self.signal.table) - len(self.signal.lateness), len(self.signal.table))

    @cached_property
    def festive(self) -> Array:
        return self.signal.festive(self.timeline)

    @property
    def weekdays(self) -> list[str]:
        """Each interval's variable; empty without `weekday`."""
        names = self.signal.weekdays
        return [names[day] for day in self.timeline.weekdays] if names else []

    def gathered(self, each: Any) -> Any:
        """By interval along the first axis, with carried cases added to the count that has them."""
        held = np.array(each)
        for last in np.flatnonzero(self.first_held < np.arange(len(self.counts))):
            held[last] = each[self.first_held[last] : last + 1].sum(axis=0)
        return held


def counting_of(design: Design, further: int = 0) -> Counting:
    """That of the first signal, which sets the epidemic's scale."""
    return countings_of(design, further)[0]


def countings_of(design: Design, further: int = 0) -> list[Counting]:
    """Each with so many intervals beyond its table's."""
    settings, signals = design.settings, signals_of(design.settings, design.tables)
    firsts = [ordinal(each.timeline.span[0]) for each in signals]
    delays, spans = zip(*(_delay_days(design, each) for each in signals), strict=True)
    seeded = min(np.subtract(firsts, delays)) - settings.lead_days
    leads, timelines = np.subtract(firsts, seeded).tolist(), [each.timeline for each in signals]
    span = Span(
        Span(timelines[0].span[0], 0).moment(-leads[0]),
        max(lead + len(each.days) for lead, each in zip(leads, timelines, strict=True)),
        max(min(leads), 0),
        int(timelines[0].days[0]) - leads[0],
    )
    timelines = [each.longer(further) for each in timelines]
    days = max(lead + len(each.days) for lead, each in zip(leads, timelines, strict=True))

    def of(signal: Signal, timeline: Timeline, lead: int, delay_span: int) -> Counting:
        rows = rows_of(signal.table, signal.family, further)
        places, seen = np.arange(len(rows["value"])), ~np.isnan(rows["value"])
        held = places.copy()
        if settings.absent == "carried" and signal.kind.is_count:
            held[seen] = np.append(0, places[seen][:-1] + 1)
        share = settings.completeness if signal is signals[0] else 1
        share = share if signal.kind.is_count else 1 / timeline.interval  # a mean, and not a sum
        return Counting(signal, timeline, lead, span, days, delay_span, share, rows, held)

    return list(map(of, signals, timelines, leads, spans))


def prior_of(design: Design, signal: Signal, name: str) -> Prior | None:
    """The signal's own, if it has the parameter."""
    parameter, element = design.parameters.get(name), signal.variable(name)
    if parameter is None or element not in parameter.elements:
        return None
    return parameter.priors[parameter.elements.index(element)]


def typical_delay(design: Design, signal: Signal, level: float = 0.5) -> tuple[float, float]:
    """Its mean and sd, each at this quantile of its prior. Both are 0 without one."""
    priors = (prior_of(design, signal, name) for name in ("delay_days", "delay_sd"))
    mean, sd = (None if prior is None else float(prior.quantile(level)) for prior in priors)
    if mean is None and sd is not None:
        raise InputError("delay_sd is the spread of a delay, and there is none. Add --delay-days.")
    return (mean, sd or signal.kind.sd_per_delay * mean) if mean else (0.0, 0.0)


def delay_quantile(share: float, mean: float, sd: float) -> float:
    """The days within which this share of onsets is counted."""
    return float(special.gammaincinv((mean / sd) ** 2, share) * sd**2 / mean)


def _delay_days(design: Design, signal: Signal) -> tuple[int, int]:
    """Those that hold 95% of a typical delay, and 99.9% of a long one."""
    typical = typical_delay(design, signal)
    if not typical[0]:
        return 0, 0
    longest = math.ceil(delay_quantile(0.999, *typical_delay(design, signal, 0.975))) + 2
    if (lead := math.ceil(delay_quantile(0.95, *typical))) > _LONGEST_DELAY / 2:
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


def two_stage_chances(mean_days: Any, days: int) -> Array:
    """Those of a period in two equal stages."""
    return delay_chances({"delay_days": mean_days, "delay_sd": mean_days / 2**0.5}, days)


def convolved(daily: Array, chances: Array) -> Array:
    """Along the first axis. What falls after the last day is lost."""
    later = np.zeros(daily.shape)
    for days, chance in enumerate(chances[: len(daily)]):
        later[days:] += chance * daily[: len(daily) - days]
    return later


def counted(counting: Counting, own: Mapping[str, Any], onsets: Array) -> Array:
    """The epidemic's own cases in each interval, from its `onsets` on each day from the seeding.
    `own` are the signal's values."""
    if counting.delay_span:
        onsets = convolved(onsets, delay_chances(own, counting.delay_span))
    daily = by_day(counting, onsets)[: len(counting.timeline.days)]
    return daily.reshape(len(counting.counts), -1, *onsets.shape[1:]).sum(axis=1)


def by_day(counting: Counting, daily: NDArray[Any]) -> NDArray[Any]:
    """From the days since the seeding to those since the table's first."""
    quiet = np.zeros((max(-counting.lead_days, 0), *daily.shape[1:]), daily.dtype)
    return np.concatenate([quiet, daily[max(counting.lead_days, 0) :]])


def year_end_factors(festive: Array, own: Mapping[str, Any]) -> Array:
    """(interval, ...)"""
    dip = np.asarray(own.get("year_end", 1 + 0 * np.asarray(own["background"])))
    return 1 + np.tensordot(festive, [dip - 1, dip ** np.asarray(own.get("new_year", 1)) - 1], 1)


def shares_recorded(counting: Counting, own: Mapping[str, Any]) -> Array:
    """(interval, ...): what the calendar and lateness multiply a value by."""
    shares = year_end_factors(counting.festive, own)
    late = np.exp(counting.signal.lateness.log_shares(own))
    shares[counting.open] = (shares[counting.open].T * late.T).T
    if counting.weekdays:
        shares *= np.array([own[name] for name in counting.weekdays])
    return shares
