"""The seasonal model, put together."""

import pandas as pd

from flustan.models.interface import Calibration, Forecasting, Judging, Model, Synthesis
from flustan.models.seasonal import (
    findings,
    generator,
    parameters,
    predictions,
    program,
    projection,
    reading,
    story,
)

MODEL = Model(
    program="seasonal",
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=program.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(generator.generate),
    calibration=Calibration(lambda design, values: pd.DataFrame(index=values.index)),
    judging=Judging(findings.side_checks),
    forecasting=Forecasting(
        projection.project,
        projection.observed,
        projection.known_on,
        keeps_versions=True,
        draws=projection.DRAWS,
        intervals_left=projection.weeks_left,
    ),
)
