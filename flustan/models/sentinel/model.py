"""The sentinel model, put together."""

from flustan.models.interface import Model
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
    generate=observing.generate,
    outcomes=outcomes.outcomes,
    reconcile=parameters.reconcile,
    also_true=parameters.POOLED,
    draw_values=parameters.draw_values,
    complete=parameters.complete,
    generation_days=lambda design, _: parameters.generation_days(design.settings),
    project=projection.project,
    not_generative=observing.not_generative,
    further_parameters=program.further_parameters,
)
