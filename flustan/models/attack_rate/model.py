"""The attack-rate model, put together."""

from flustan.models.attack_rate import (
    estimates,
    findings,
    generator,
    outcomes,
    parameters,
    predictions,
    program,
    reading,
    scoring,
    story,
    truth,
)
from flustan.models.interface import Model

MODEL = Model(
    program="attack_rate",
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=estimates.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    side_checks=findings.side_checks,
    headlines=story.headlines,
    story=story.story,
    generate=generator.generate,
    outcomes=outcomes.outcomes,
    recognise=reading.recognise,
    reconcile=truth.reconcile,
    draw_values=truth.draw_values,
    not_generative=truth.not_generative,
    further_parameters=scoring.further_parameters,
    also_true=["p_age"],
)
