"""The serology model, put together."""

from flustan.models.interface import Model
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
    generate=generator.generate,
    outcomes=outcomes.outcomes,
    settable=[parameters.RE],
    derive=generator.derive,
    draw_values=generator.draw_values,
    generation_days=lambda _, fit: float(fit.draws["infectious_days"].median()),
)
