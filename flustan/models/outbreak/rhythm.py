"""What daily counts show of the days of the week."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from flustan.messages.findings import Finding
from flustan.models.interface import Design
from flustan.models.outbreak.signals import WEEKDAYS, Signal, signals_of
from flustan.report.wording import listed, number

_BY_CHANCE = 0.001
_INCOMPLETE = 0.1  # log(final / so far)
_STRONG = (0.5, 1.8)  # factors beyond these distort the fit


def rhythm_findings(design: Design) -> Iterator[Finding]:
    for signal in signals_of(design.settings, design.tables):
        if signal.kind.is_count:
            yield from _of_one(signal)


def _of_one(signal: Signal) -> Iterator[Finding]:
    settings, table, timeline = signal.settings, signal.table, signal.timeline
    if settings.weekday or timeline.interval > 1 or settings.absent == "carried":
        return
    incomplete = int((signal.lateness.mean > _INCOMPLETE).sum())
    counts = table["cases"].astype(float).iloc[: len(table) - incomplete]
    days = timeline.weekdays[: len(counts)]
    factors = _factors(counts, days)
    if factors.empty:
        return
    of = f" of {signal.label}" * bool(signal.label)

    def named(day: int) -> str:
        return f"day {day} of each 7" if timeline.dates is None else WEEKDAYS[day]

    missing = counts.isna().groupby(days).mean()
    closed = list(missing.index[missing > 0.7])
    if settings.absent is None and any(factors.get((day + 1) % 7, 0) > 1.3 for day in closed):
        yield Finding(
            "caution",
            "cases_seem_carried",
            f"There are no counts{of} on {listed([named(day) for day in closed])}, and the next is "
            "high, as if it held their cases too. They are taken as unobserved, which would count "
            "those cases twice.",
            "Say which it is: add --absent unobserved, or --absent carried.",
        )
        return
    strong = factors.min() < _STRONG[0] or factors.max() > _STRONG[1]
    yield Finding(
        "caution" if strong else "note",
        "weekly_rhythm",
        f"The counts{of} follow the days of the week, from {number(factors.min())} times their "
        f"week's mean on {named(factors.idxmin())} to {number(factors.max())} on "
        f"{named(factors.idxmax())}. The fit takes that for noise, which can mislead it.",
        "Add --weekday.",
    )


def _factors(counts: pd.Series, days: np.ndarray) -> pd.Series:
    """Each day's counts against the weeks around them. Empty unless they differ beyond chance."""
    means = counts.rolling(7, center=True, min_periods=4).mean().iloc[3:-3]
    rows = pd.DataFrame({"count": counts, "mean": means, "day": days}).dropna()
    rows = rows[rows["mean"] >= 1]
    errors = (rows["count"] - rows["mean"]) / np.sqrt(rows["mean"] * (1 + rows["mean"] / 20))
    between, within = rows["day"].nunique() - 1, len(rows) - rows["day"].nunique()
    if between < 1 or within < 7:
        return pd.Series()
    fitted = errors.groupby(rows["day"]).transform("mean")
    spread = ((errors - fitted) ** 2).sum() / within + 1e-12
    ratio = ((fitted - errors.mean()) ** 2).sum() / between / spread  # one-way analysis of variance
    sums, differ = rows.groupby("day").sum(), special.fdtrc(between, within, ratio) < _BY_CHANCE
    return sums["count"] / sums["mean"] if differ else pd.Series()
