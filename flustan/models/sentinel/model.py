"""The sentinel model, put together."""

from collections.abc import Callable
from typing import Any

from flustan.models.dynamics.story import remedy
from flustan.models.interface import (
    Calibration,
    Design,
    Forecasting,
    Judging,
    Links,
    Model,
    Synthesis,
)
from flustan.models.sentinel import (
    backwards,
    findings,
    forwards,
    generator,
    parameters,
    program,
    projection,
    reading,
    spread,
    story,
    variables,
)
from flustan.models.sentinel.paper import observing as paper_observing
from flustan.models.sentinel.paper import outcomes as paper_outcomes
from flustan.models.sentinel.paper import predictions as paper_predictions
from flustan.models.sentinel.privacy import PRIVACY
from flustan.models.sentinel.sampled import observing, outcomes, predictions


def _by_form(sampled: Callable, paper: Callable) -> Callable:
    def either(design: Design, *more: Any) -> Any:
        return (sampled if design.settings.is_sampled else paper)(design, *more)

    return either


MODEL = Model(
    program=backwards.PROGRAM,
    other_programs={
        forwards.PROGRAM: lambda settings: not (settings.is_sampled and settings.drift)
    },
    read=reading.read,
    parameters=parameters.declare,
    problem=program.problem,
    variables=variables.variables,
    predictions=_by_form(predictions.predictions, paper_predictions.predictions),
    findings=findings.findings,
    headlines=story.headlines,
    story=story.story,
    synthesis=Synthesis(
        _by_form(observing.generate, paper_observing.generate),
        by_group=(*parameters.POOLED, "drift", "other", "age_shift"),
        complete=parameters.complete,
    ),
    calibration=Calibration(
        _by_form(outcomes.outcomes, paper_outcomes.outcomes),
        _by_form(lambda design, variable: "", paper_observing.not_generative),
        joint=outcomes.joint,
    ),
    links=Links(parameters.reconcile, extend=generator.forward_values),
    judging=Judging(
        side_checks=findings.side_checks,
        further_parameters=program.further_parameters,
        remedy=remedy,
    ),
    forecasting=Forecasting(projection.project, projection.observed, projection.known_on),
    privacy=PRIVACY,
    generation_days=lambda design, _: parameters.generation_days(design.settings),
    spread=spread.spread_of,
)
