"""An outbreak's curve, run on past its data."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.dynamics.parameters import WALKS_PER_DRAW, walked
from flustan.models.interface import Design
from flustan.models.outbreak import ratio_walks
from flustan.models.outbreak.counting import Counting, countings_of
from flustan.models.outbreak.equations import expected_cases, solve
from flustan.models.outbreak.predictions import nowcast
from flustan.models.solving import Array
from flustan.results.forecast import Outlook, Projection
from flustan.tables.files.writing import significant

_SCALE_ADVICE = (
    "Fit an earlier, whole wave with --fix susceptible=1. Then fit this one likewise, with that "
    "fit's symptomatic as the prior, as in --prior 'symptomatic=lognormal(log 0.003, 0.5)'."
)


def project(design: Design, draws: pd.DataFrame, horizon: int, rng: np.random.Generator) -> Outlook:
    """Each signal goes on for so many of its own intervals."""
    settings, countings = design.settings, countings_of(design, horizon)
    first, walks = countings[0], WALKS_PER_DRAW if settings.drift else 1
    values = {name: np.repeat(draws[name].to_numpy(), walks) for name in draws}
    values = walked(settings, [first.span], values, rng, first.days - first.span.days)
    values = ratio_walks.walked(countings, values, rng)
    states = solve(design, first, values)
    outlook, *others = (
        _outlook(each, each.signal.own(values), expected_cases(design, each, values, states), rng)
        for each in countings
    )
    shares = [design.parameters.get(name) for name in ("susceptible", "symptomatic")]
    vague = not settings.drift and any(each.priors[0].is_vague for each in shares if each)
    beside = dict(zip(settings.observe[1:], others, strict=True))
    return replace(outlook, scale_advice=_SCALE_ADVICE if vague else "", beside=beside)


def _outlook(
    counting: Counting, own: dict[str, Array], expected: Array, rng: np.random.Generator
) -> Outlook:
    signal, timeline = counting.signal, counting.timeline
    kind, family, fitted = signal.kind, signal.family, len(signal.table)
    projection = Projection(
        days=counting.axis[0],
        dates=None if timeline.dates is None else timeline.dates[timeline.ends],
        observed=family.shown(counting.counts, counting.rows)[:fitted],
        expected=counting.gathered(expected).T,
        ceiling=signal.settings.people,
        dispersion=own["dispersion"] if signal.settings.drift else None,
        nowcast=nowcast(counting, own, expected, rng),
        has_nowcast=signal.lateness.is_known,
    )
    pattern = (
        kind.headers if kind.headers and (signal.label or not kind.is_count) else "^(?!.*prevalen)"
    )
    if kind.is_count:
        return Outlook(
            kind.words, [projection], "prevalen" if kind.name == "prevalence" else pattern
        )
    rows = {name: column[fitted:, None] for name, column in counting.rows.items()}
    drawn = family.draw(expected[fitted:].clip(1e-9), own["dispersion"], rows, rng)
    paths = significant(family.shown(drawn.clip(max=kind.most), rows).T, 4)
    per = 1 if kind.family == "positives" else np.nan
    projection = replace(projection, expected=None, paths=paths)
    return Outlook(kind.words, [projection], pattern, per=per, adds_up=False)


def observed(design: Design) -> pd.DataFrame:
    return pd.concat(
        each.signal.table.iloc[:, :1].assign(
            place="",
            value=each.signal.family.shown(each.counts, each.rows),
            signal=each.signal.kind.name,
        )
        for each in countings_of(design)
    )


def known_on(settings: Any, moment: Any, season: datetime.date | None) -> Any:
    return settings.model_copy(
        update={"start": settings.start or season, "end": None, "as_of": moment}
    )
