"""Synthetic outbreak data."""

from typing import Any

import numpy as np
import pandas as pd

from flustan.messages.errors import InputError
from flustan.models.dynamics.parameters import walked
from flustan.models.dynamics.spans import ordinal
from flustan.models.interface import Design, Tables, Values
from flustan.models.outbreak.cases import lack_of_population, suited, timeline_of
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import expected_cases
from flustan.models.outbreak.settings import OutbreakSettings
from flustan.tables.limits import MAX_DAYS

_USUAL_DAYS = 100
_NAME = "The simulated table"


def complete(design: Design, values: Values, rng: np.random.Generator) -> dict[str, float]:
    return walked(design.settings, [counting_of(design).span], values, rng)


def generate(design: Design, values: Values, rng: np.random.Generator) -> Tables:
    settings, table, counting = design.settings, design.tables["cases"], counting_of(design)
    size, values = values["dispersion"], complete(design, values, rng)
    means = counting.gathered(expected_cases(design, counting, values))
    counts = rng.poisson(means * rng.gamma(size, 1 / size, len(table)))
    cases = pd.Series(counts, dtype="Int64").where(counting.seen)
    if settings.per is not None:
        # With enough decimals for the counts to be recovered exactly.
        people = settings.population / settings.per
        cases = (cases.astype(float) / people).round(max(0, int(np.ceil(np.log10(people))) + 1))
    return {"cases": table.assign(cases=cases)}


def lay_out(
    settings: OutbreakSettings, tables: Tables, days: int | None, weekly: bool | None
) -> tuple[OutbreakSettings, Tables]:
    """The intervals to fill: those of the data being copied, unless the user asks for others."""
    if lacking := lack_of_population(settings, by_set=True):
        raise InputError(lacking)
    start, interval = settings.start or 0, 7 if weekly else 1
    if tables:
        timeline = timeline_of(tables["cases"])
        if days is None and weekly is None and (start, settings.end) == timeline.span:
            return suited(settings, timeline, _NAME), tables
        interval = timeline.interval if weekly is None else interval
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
    table = pd.DataFrame({**times, "cases": 0})
    first, last = timeline_of(table).span
    settings = settings.model_copy(update={"start": first, "end": last})
    return suited(settings, timeline_of(table), _NAME), {"cases": table}
