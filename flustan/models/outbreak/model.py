"""The outbreak model, put together."""

from flustan.models.interface import Model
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
    generate=generator.generate,
    outcomes=outcomes.outcomes,
    lay_out=generator.lay_out,
    project=projection.project,
    settable=[parameters.RE],
    reconcile=parameters.reconcile,
    implied_settings=parameters.implied_settings,
    generation_days=lambda design, fit: float(fit.draws["serial_days"].median()),
)
