"""An outbreak's curve, run on past its data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flustan.models.interface import Design
from flustan.models.outbreak.cases import timeline_of
from flustan.models.outbreak.generator import expected_cases
from flustan.results.forecast import Outlook, Projection

_SCALE_ADVICE = (
    "Fit an earlier, whole wave with --fix susceptible=1. Then fit this one likewise, with that "
    "fit's symptomatic as the prior, as in --prior 'symptomatic=lognormal(log 0.003, 0.5)'."
)


def project(design: Design, draws: pd.DataFrame, horizon: int) -> Outlook:
    table = design.tables["cases"]
    time = timeline_of(table).dimension
    step = table[time].iloc[1] - table[time].iloc[0]
    times = [table[time].iloc[0] + step * place for place in range(len(table) + horizon)]
    longer = replace(design, tables={"cases": pd.DataFrame({time: times})})
    timeline = timeline_of(longer.tables["cases"])
    projection = Projection(
        days=timeline.days[timeline.ends],
        dates=None if timeline.dates is None else timeline.dates[timeline.ends],
        observed=table["cases"].to_numpy(float, na_value=np.nan),
        expected=expected_cases(longer, {name: draws[name].to_numpy() for name in draws}).T,
        ceiling=design.settings.population,
    )
    shares = [design.parameters[name].priors[0] for name in ("susceptible", "symptomatic")]
    advice = _SCALE_ADVICE if any(prior.is_vague for prior in shares) else ""
    if design.settings.observe == "prevalence":
        return Outlook("people ill", [projection], "prevalen", advice)
    return Outlook("cases", [projection], "^(?!.*prevalen)", advice)
