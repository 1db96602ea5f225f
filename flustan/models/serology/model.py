"""The serology model, put together."""

from flustan.models.declarations import RE
from flustan.models.interface import Calibration, Links, Model, Synthesis
from flustan.models.serology import (
    findings,
    generator,
    outcomes,
    parameters,
    predictions,
    program,
    sera,
    story,
)

MODEL = Model(
    program="serology",
    read=sera.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=program.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(generator.generate),
    calibration=Calibration(outcomes.outcomes),
    links=Links(generator.reconcile, [RE]),
    generation_days=lambda _, fit: float(fit.draws["infectious_days"].median()),
)
