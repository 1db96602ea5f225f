"""An outbreak's curve, run on past its data."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.dynamics.parameters import WALKS_PER_DRAW, walked
from flustan.models.interface import Design
from flustan.models.outbreak.counting import counting_of
from flustan.models.outbreak.equations import expected_cases
from flustan.models.outbreak.parameters import OUTCOMES
from flustan.results.forecast import Outlook, Projection

_SCALE_ADVICE = (
    "Fit an earlier, whole wave with --fix susceptible=1. Then fit this one likewise, with that "
    "fit's symptomatic as the prior, as in --prior 'symptomatic=lognormal(log 0.003, 0.5)'."
)


def project(design: Design, draws: pd.DataFrame, horizon: int, rng: np.random.Generator) -> Outlook:
    settings, counting = design.settings, counting_of(design, horizon)
    timeline, walks = counting.timeline, WALKS_PER_DRAW if settings.drift else 1
    values = {name: np.repeat(draws[name].to_numpy(), walks) for name in draws}
    values = walked(settings, [counting.span], values, rng, horizon * timeline.interval)
    projection = Projection(
        days=timeline.days[timeline.ends],
        dates=None if timeline.dates is None else timeline.dates[timeline.ends],
        observed=counting.counts[:-horizon],
        expected=counting.gathered(expected_cases(design, counting, values)).T,
        ceiling=settings.people,
        dispersion=values["dispersion"] if settings.drift else None,
    )
    shares = [design.parameters.get(name) for name in ("susceptible", "symptomatic")]
    vague = not settings.drift and any(each.priors[0].is_vague for each in shares if each)
    advice = _SCALE_ADVICE if vague else ""
    if settings.observe == "prevalence":
        return Outlook("people ill", [projection], "prevalen", advice)
    quantity = settings.observe if settings.observe in OUTCOMES else "cases"
    return Outlook(quantity, [projection], "^(?!.*prevalen)", advice)


def observed(design: Design) -> pd.DataFrame:
    cases = design.tables["cases"]
    return cases.drop(columns="cases").assign(place="", value=cases["cases"].astype(float))


def known_on(settings: Any, moment: Any, season: datetime.date | None) -> Any:
    before = moment - (1 if isinstance(moment, int) else datetime.timedelta(1))
    return settings.model_copy(update={"start": settings.start or season, "end": before})
