"""Synthetic outbreak data."""

from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import walked
from flustan.models.dynamics.spans import ordinal
from flustan.models.interface import Design, Tables, Values
from flustan.models.lateness.settings import NONE, of_signal
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import countings_of
from flustan.models.outbreak.equations import expected_cases, solve
from flustan.models.outbreak.kinds import KINDS, Kind
from flustan.models.outbreak.reading import lack_of_population, scaled_by_counts, suited
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.models.outbreak.signals import signals_of, span_of
from flustan.models.outbreak.timeline import timeline_of
from flustan.tables.limits import MAX_DAYS

_USUAL_DAYS, _TESTS_A_DAY = 100, 50
_NAME = "The simulated table"


def complete(design: Design, values: Values, rng: np.random.Generator) -> dict[str, float]:
    countings = countings_of(design)
    walks = walked(design.settings, [countings[0].span], values, rng)
    return ratio_walks.walked(countings, walks, rng)


def generate(design: Design, values: Values, rng: np.random.Generator) -> Tables:
    settings, countings, tables = design.settings, countings_of(design), {}
    values = complete(design, values, rng)
    states = solve(design, countings[0], values)
    for each in countings:
        signal, kind = each.signal, each.signal.kind
        means = each.gathered(expected_cases(design, each, values, states)).clip(1e-9)
        drawn = signal.family.draw(means, signal.own(values)["dispersion"], each.rows, rng)
        made = pd.Series(drawn.clip(max=kind.most)).where(each.seen)
        if kind.is_count and (per := of_signal(settings.per, kind.name)):
            # With enough decimals for the counts to be recovered exactly.
            people = settings.population / per
            made = (made / people).round(max(0, int(np.ceil(np.log10(people))) + 1))
        elif kind.family != "levels":
            made = made.astype("Int64")
        tables[signal.role] = signal.table.assign(**{kind.column: made})
    return tables


def lay_out(
    settings: OutbreakSettings, tables: Tables, days: int | None, weekly: bool | None
) -> tuple[OutbreakSettings, Tables]:
    """The intervals to fill: those of the data being copied, unless the user asks for others."""
    settings, _ = scaled_by_counts(
        settings.model_copy(update={"late": settings.late or (("", NONE),)})
    )
    if lacking := lack_of_population(settings, by_set=True):
        raise InputError(lacking)
    start, interval = settings.start or 0, 7 if weekly else 1
    kinds = dict(
        zip(["cases", *settings.observe[1:]], map(KINDS.__getitem__, settings.observe), strict=True)
    )
    if tables:
        suits = all(kind.column in tables.get(role, ()) for role, kind in kinds.items())
        if suits and days is None and weekly is None:
            signals = signals_of(settings, tables)
            if (start, settings.end) == span_of(signals):
                return suited(signals, _NAME), {role: tables[role] for role in kinds}
        interval = timeline_of(tables["cases"]).interval if weekly is None else interval
    if days is None and type(settings.end) is type(start):
        days = (ordinal(settings.end) - ordinal(start)) + 1
    ends = np.arange(interval - 1, days or _USUAL_DAYS, interval)
    if not 3 <= len(ends) <= MAX_DAYS // interval:
        raise InputError(
            f"{days} days give {len(ends)} observations. A fit takes from 3 observations up to "
            f"{MAX_DAYS:,} days: change --days."
        )
    times: dict[str, Any] = {"day": ordinal(start) + ends}
    if not isinstance(start, int):
        times = {"date": pd.Timestamp(start) + pd.to_timedelta(ends, "D")}
    blank = {role: pd.DataFrame(times | _blank(kind, interval)) for role, kind in kinds.items()}
    first, last = timeline_of(blank["cases"]).span
    settings = settings.model_copy(update={"start": first, "end": last})
    return suited(signals_of(settings, blank), _NAME), blank


def _blank(kind: Kind, interval: int) -> dict[str, float]:
    """A level has a low value, which gives its priors a scale."""
    if kind.family == "levels":
        return {kind.column: kind.size / 100, "limit": 0}
    return {kind.column: 0, **({} if kind.is_count else {"tested": _TESTS_A_DAY * interval})}
