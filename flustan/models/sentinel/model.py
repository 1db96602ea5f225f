"""The sentinel model, put together."""

from flustan.models.dynamics.story import remedy
from flustan.models.interface import Calibration, Forecasting, Judging, Links, Model, Synthesis
from flustan.models.sentinel import (
    findings,
    observing,
    outcomes,
    parameters,
    predictions,
    program,
    projection,
    reading,
    story,
)

MODEL = Model(
    program="sentinel",
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=program.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(
        observing.generate, by_group=(*parameters.POOLED, "drift"), complete=parameters.complete
    ),
    calibration=Calibration(outcomes.outcomes, observing.not_generative),
    links=Links(parameters.reconcile),
    judging=Judging(remedy=remedy, further_parameters=program.further_parameters),
    forecasting=Forecasting(projection.project, projection.observed, projection.known_on),
    generation_days=lambda design, _: parameters.generation_days(design.settings),
)
