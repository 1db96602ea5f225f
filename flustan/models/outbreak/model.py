"""The outbreak model, put together."""

from flustan.models.declarations import RE
from flustan.models.interface import Calibration, Forecasting, Judging, Links, Model, Synthesis
from flustan.models.outbreak import (
    backwards,
    curve,
    findings,
    forwards,
    generator,
    outcomes,
    parameters,
    predictions,
    program,
    projection,
    reading,
    story,
)

MODEL = Model(
    program=backwards.PROGRAM,
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=program.variables,
    predictions=predictions.predictions,
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(
        generator.generate, generator.lay_out, ["drift", "ratio_walk"], generator.complete
    ),
    calibration=Calibration(outcomes.outcomes, joint=outcomes.joint),
    other_programs={forwards.PROGRAM: lambda settings: not settings.drifts_when_fitted},
    links=Links(
        parameters.reconcile, [RE], curve.forward_values, implies={"waning_days": {"waning": True}}
    ),
    judging=Judging(findings.side_checks, program.further_parameters, findings.remedy),
    forecasting=Forecasting(projection.project, projection.observed, projection.known_on),
    generation_days=lambda design, fit: float(fit.draws["serial_days"].median()),
    spread=lambda design, label: parameters.spread,
)
