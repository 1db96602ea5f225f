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
from flustan.models.interface import Calibration, Judging, Links, Model, Synthesis

MODEL = Model(
    program="attack_rate",
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=estimates.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(generator.generate, by_group=["p_age"]),
    calibration=Calibration(outcomes.outcomes, truth.not_generative, truth.draw_values),
    links=Links(lambda settings, tables, values, given: truth.reconcile(values, given)),
    judging=Judging(findings.side_checks, scoring.further_parameters),
    recognise=reading.recognise,
)
