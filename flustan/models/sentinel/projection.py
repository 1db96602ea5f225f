"""Influenza ILI, run on past the data. Never all ILI: the model knows nothing of the rest."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from flustan.models.dynamics.parameters import WALKS_PER_DRAW, walked
from flustan.models.interface import Design
from flustan.models.sentinel.generator import expected_influenza_ili
from flustan.models.sentinel.layout import WEEK, layout_of
from flustan.results.forecast import Outlook, Projection

# ILI+ is the hubs' name for ILI times the share positive.
_INFLUENZA_ILI = r"\bili\s*(\+|plus)|\b(influenza|flu)[ -](attributable |positive )?ili\b"
_SCALE_ADVICE = (
    "Fit earlier seasons along with this one (--pool season), or take the prior of reported from "
    "them, as in --prior 'reported=logitnormal(-3, 0.5)'."
)


def project(design: Design, draws: pd.DataFrame, horizon: int, rng: np.random.Generator) -> Outlook:
    """Of pooled series, only those that reach the latest month: earlier seasons are over."""
    settings, layout = design.settings, layout_of(design.settings, design.tables)
    size = None
    if settings.drift:
        values = {name: np.repeat(draws[name].to_numpy(), WALKS_PER_DRAW) for name in draws}
        draws = pd.DataFrame(walked(settings, layout.spans, values, rng, 7 * horizon))
        size = values.get("dispersion", np.full(len(draws), 1e9))
    expected = expected_influenza_ili(design, draws, horizon)
    latest = max(group.weeks[-1] for group in layout.groups)
    projections = []
    for place, group in enumerate(layout.groups):
        if group.weeks[-1] < latest - 4 * WEEK:
            continue
        weeks = len(group.weeks) + horizon
        share = (group.positive + 0.5) / (group.tested + 1)
        sampling_error = (1 - share) / (share * group.tested)
        everyone = list(range(len(layout.ages)))
        for name, ages in ({"all": everyone} | {a: [n] for n, a in enumerate(layout.ages)}).items():
            observed = group.influenza_ili[:, ages].sum(axis=1)
            if np.isnan(observed).all():
                continue
            projections.append(
                Projection(
                    days=7 * np.arange(weeks) + 6,
                    dates=pd.date_range(group.weeks[0], periods=weeks, freq=WEEK),
                    observed=observed,
                    expected=expected[:, place, :weeks][..., ages].sum(axis=-1),
                    ceiling=(group.coverage[-1] * layout.people_by_age)[ages].sum(),
                    measurement=sampling_error[:, ages].mean(axis=1),
                    place=group.name,
                    group=name,
                    dispersion=size,
                )
            )
    vague = any(prior.is_vague for prior in design.parameters["reported"].priors)
    with_earlier = any(group.weeks[-1] < latest - 4 * WEEK for group in layout.groups)
    advice = _SCALE_ADVICE if vague and not with_earlier else ""
    return Outlook("influenza ILI", projections, _INFLUENZA_ILI, advice)


def observed(design: Design) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({"place": each.name, "date": each.weeks, "value": each.influenza_ili.sum(1)})
        for each in layout_of(design.settings, design.tables).groups
    )


def known_on(settings: Any, moment: Any, season: datetime.date | None) -> Any:
    """The season is a setting of this model's own. `end` is any day in the last week fitted."""
    return settings.model_copy(update={"end": moment - datetime.timedelta(7)})
