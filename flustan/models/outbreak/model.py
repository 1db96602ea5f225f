"""The outbreak model, put together."""

from flustan.models.declarations import RE
from flustan.models.interface import Calibration, Forecasting, Judging, Links, Model, Synthesis
from flustan.models.outbreak import (
    cases,
    findings,
    generator,
    outcomes,
    parameters,
    predictions,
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
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(generator.generate, generator.lay_out, ["drift"], generator.complete),
    calibration=Calibration(outcomes.outcomes),
    links=Links(parameters.reconcile, [RE], implies={"waning_days": {"waning": True}}),
    judging=Judging(findings.side_checks, program.further_parameters, findings.remedy),
    forecasting=Forecasting(projection.project, projection.observed, projection.known_on),
    generation_days=lambda design, fit: float(fit.draws["serial_days"].median()),
    spread=lambda design, label: parameters.spread,
)
