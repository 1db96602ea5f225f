"""A local scenario: what is done, laid out over the days of the chain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flustan.choices.dates import read_date_or_day
from flustan.choices.settings import Layer, Settings, refuse_unknown, resolve
from flustan.messages.errors import InputError
from flustan.simulators.outbreak.chain import Plan
from flustan.simulators.outbreak.settings import Intervention, ScenarioSettings, Vaccination
from flustan.simulators.scenarios import (
    Period,
    daily_doses,
    entries,
    layer_of,
    name_of,
    parse,
    timed,
    written,
)
from flustan.simulators.vocabulary import Measure

SECTIONS = ("measures", "vaccination", "interventions")
Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Stage:
    """What scenarios act on. Days count from the first of the `period`."""

    period: Period
    chain: range  # the chain's days, which begin earlier under a delay, or later after a lull
    population: int
    interventions: Mapping[str, tuple[int, int]]  # each fitted one's first and last day, by label


@dataclass(frozen=True, eq=False)
class Scenario:
    """Arrays are by day of the chain."""

    name: str
    capacity: float | None
    factors: Array  # on transmission, of the measures with a date
    moved: Mapping[str, Array]  # by intervention: 1 on the days that it gains, -1 on those it loses
    plan: Plan
    vaccinated: float
    doses_unused: float
    first_change: int | None  # the first day on which anything may be done
    document: dict[str, Any]

    def changes(self, values: pd.DataFrame) -> Array:
        """(run, day): what it multiplies the fitted transmission by."""
        changes = np.broadcast_to(self.factors, (len(values), len(self.factors)))
        for label, gained in self.moved.items():
            changes = changes * values[[f"effect[{label}]"]].to_numpy() ** gained
        return changes


def read_scenarios(sources: Sequence[Any]) -> list[tuple[Layer, ScenarioSettings]]:
    """Each with a name of its own."""
    found: list[tuple[Layer, ScenarioSettings]] = []
    for source in sources:
        layer = layer_of(source, "outbreak")
        refuse_unknown([layer], [*ScenarioSettings.model_fields, *SECTIONS])
        settings = resolve(ScenarioSettings, [layer])
        name = name_of(settings, layer, [str(each.name) for _, each in found])
        found.append((layer, settings.model_copy(update={"name": name})))
    return found


def stated_days(read: Sequence[tuple[Layer, ScenarioSettings]]) -> int | None:
    lengths = {each.days: each.name for _, each in read if each.days}
    if len(lengths) > 1:
        (days, name), (other_days, other) = list(lengths.items())[:2]
        raise InputError(
            f"Scenarios {name!r} and {other!r} last {days} and {other_days} days, so they cannot "
            "be compared. Give both the same length with --days."
        )
    return next(iter(lengths), None)


def build_scenario(
    layer: Layer, settings: ScenarioSettings, capacity: float | None, stage: Stage
) -> Scenario:
    period, days = stage.period, np.array(stage.chain)
    measures = [timed(Measure, *each, period) for each in entries([layer], "measures")]
    factors, waiting = np.ones(len(days)), []
    for first, terms in measures:
        length, factor = terms.days or np.inf, 1 - terms.reduction
        if terms.prevalence is None:
            factors[(first <= days) & (days < first + length)] *= factor
        else:
            waiting.append([first - days[0], length, terms.prevalence * stage.population, factor])
    campaigns = [timed(Vaccination, *each, period) for each in entries([layer], "vaccination")]
    protecting, vaccinated, unused = _rollout(campaigns, stage)
    interventions, moved = _interventions(layer, stage)
    starts = [first for first, _ in (*measures, *campaigns)]
    starts += [day for gained in moved.values() for day in days[gained != 0][:1]]
    parts: list[Sequence[Settings]] = [
        [terms for _, terms in each] for each in (measures, campaigns)
    ]
    sections = dict(zip(SECTIONS, [*parts, interventions], strict=True))
    own = settings.model_copy(update={"days": period.days, "capacity": capacity})
    return Scenario(
        name=str(settings.name),
        capacity=capacity,
        factors=factors,
        moved=moved,
        plan=Plan(protecting, np.array(waiting, float).reshape(-1, 4)),
        vaccinated=vaccinated,
        doses_unused=unused,
        first_change=min(map(int, starts), default=None),
        document=written(own)
        | {key: [*map(written, part)] for key, part in sections.items() if part},
    )


def _rollout(
    campaigns: Sequence[tuple[int, Vaccination]], stage: Stage
) -> tuple[Array, float, float]:
    """The plan's `protecting`, the people vaccinated, and the doses that found nobody.

    Doses go to those who have had none, whatever their state. So the share of the unprotected
    whom a day's doses protect is the same among the susceptible as among all.
    """
    protected, waiting, unused = np.zeros(len(stage.chain)), float(stage.population), 0.0
    daily: dict[int, float] = {}
    for day in range(stage.period.days if campaigns else 0):
        for number, (first, terms) in enumerate(campaigns):
            if first <= day < first + (terms.days or 1):
                offered = daily.setdefault(number, daily_doses(terms, waiting))
                given = min(offered, waiting)
                waiting, unused = waiting - given, unused + offered - given
                if (effective := day + terms.lag_days) < stage.chain.stop:
                    protected[max(effective - stage.chain.start, 0)] += terms.efficacy * given
    unprotected = stage.population - (protected.cumsum() - protected)
    return (protected / unprotected.clip(1e-9)).clip(0, 1), stage.population - waiting, unused


def _interventions(layer: Layer, stage: Stage) -> tuple[list[Intervention], dict[str, Array]]:
    changes, moved, days = [], {}, np.array(stage.chain)
    for entry, where in entries([layer], "interventions"):
        terms = parse(Intervention, entry, where)
        label = _fitted_label(terms, stage, where)
        if label in moved:
            raise InputError(f"{where} changes the intervention of {label} again. Merge the two.")
        first, last = stage.interventions[label]
        begins, ends = _new_window(terms, first, last, stage, where)
        fitted, new = (first <= days) & (days <= last), (begins <= days) & (days <= ends)
        moved[label] = new.astype(float) - fitted
        changes.append(terms.model_copy(update={"fitted": read_date_or_day(label)}))
    return changes, moved


def _fitted_label(terms: Intervention, stage: Stage, where: str) -> str:
    labels = list(stage.interventions)
    if not labels:
        raise InputError(
            f"{where} changes a fitted intervention, and there is none. Fit with --intervention "
            "DATE, or give a cut of your own under [[measures]]."
        )
    if terms.fitted is None and len(labels) == 1:
        return labels[0]
    asked = None if terms.fitted is None else stage.period.index(terms.fitted, where, "fitted")
    for label, (first, _) in stage.interventions.items():
        if first == asked:
            return label
    cause = "needs 'fitted'" if asked is None else f"has fitted = {terms.fitted}, which is not one"
    raise InputError(
        f"{where} {cause}: the fit's interventions begin on {', '.join(labels)}. Name one, as in "
        f"fitted = {labels[0]}."
    )


def _new_window(
    terms: Intervention, first: int, last: int, stage: Stage, where: str
) -> tuple[int, int]:
    """Its first and last day. Only the chain's days can be changed."""
    period, earliest = stage.period, min(stage.chain.start, 0)
    moves = [key for key in ("day", "shift_days") if getattr(terms, key) is not None]
    if terms.remove == bool(moves or terms.days) or len(moves) > 1:
        raise InputError(
            f"{where} should say one thing: remove = true, a new 'day' or a 'shift_days'. 'days' "
            "may go with the last two, or stand alone."
        )
    begins = first + (terms.shift_days or 0)
    if terms.day is not None:
        begins = period.index(terms.day, where)
    if begins != first and not earliest <= begins < period.days:
        period.check(begins, f"{where} moves the intervention to {period.moment(begins)}")
    ends = begins + terms.days - 1 if terms.days else last + begins - first
    changed = first if terms.remove or begins != first else min(ends, last) + 1
    if changed < earliest and (terms.remove or (begins, ends) != (first, last)):
        lift = f" To lift it as the runs begin, give days = {-first} alone." * (first < 0 <= last)
        raise InputError(
            f"{where} changes what happened on {period.in_words(changed)}, before the runs begin. "
            f"Start them earlier, with --start-at {period.moment(changed)}.{lift}"
        )
    return (1, 0) if terms.remove else (begins, ends)
