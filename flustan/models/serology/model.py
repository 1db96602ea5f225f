"""The serology model, put together."""

from flustan.models.declarations import RE
from flustan.models.dynamics.story import remedy
from flustan.models.interface import Calibration, Judging, Links, Model, Synthesis
from flustan.models.serology import (
    findings,
    generator,
    outcomes,
    parameters,
    predictions,
    privacy,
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
    synthesis=Synthesis(generator.generate, by_group=["drift"], complete=generator.complete),
    calibration=Calibration(outcomes.outcomes),
    links=Links(generator.reconcile, [RE]),
    judging=Judging(remedy=remedy, further_parameters=program.further_parameters),
    privacy=privacy.PRIVACY,
    generation_days=lambda _, fit: float(fit.draws["infectious_days"].median()),
    spread=generator.spread_of,
)
