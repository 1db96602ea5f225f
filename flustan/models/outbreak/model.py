"""The outbreak model, put together."""

from flustan.models.declarations import RE
from flustan.models.interface import Calibration, Links, Model, Synthesis
from flustan.models.outbreak import (
    cases,
    findings,
    generator,
    outcomes,
    parameters,
    program,
    projection,
    story,
)

MODEL = Model(
    program="outbreak",
    read=cases.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=program.variables,
    predictions=program.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(generator.generate, generator.lay_out),
    calibration=Calibration(outcomes.outcomes),
    links=Links(parameters.reconcile, [RE], implies={"waning_days": {"waning": True}}),
    project=projection.project,
    generation_days=lambda design, fit: float(fit.draws["serial_days"].median()),
)
