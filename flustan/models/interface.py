"""What a model provides. docs/extending.md walks through it."""

import datetime
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.choices.parameters import Parameter
from flustan.engine.problem import Arrays, Problem, Sampled
from flustan.messages.findings import Finding
from flustan.models.spread import SpreadOf
from flustan.report.content import Story
from flustan.results.estimates import Predictions
from flustan.results.forecast import Outlook
from flustan.results.records import Fit
from flustan.tables.options import Reading
from flustan.tables.source import Source

Tables = Mapping[str, pd.DataFrame]
Values = Mapping[str, float]  # one of each variable, by its name in summary.csv


@dataclass(frozen=True)
class Inputs:
    """Reading `tables` again with `settings` must give the same, for a run to repeat itself."""

    settings: Any  # the model's own, with whatever was inferred filled in
    tables: Tables  # tidy and added up. If a row can still be one person, see `Privacy`
    notes: Sequence[str]  # how they were read
    reading: Mapping[str, Any] = field(default_factory=dict)  # options that reading again needs
    lacking: str = ""  # what a fit needs beyond these tables, which `check` can do without
    findings: Sequence[Finding] = ()  # from what the sources showed, and the tidy tables may not
    subject: Mapping[str, Any] = field(default_factory=dict)  # what the source counts, and where
    by_person: bool = False  # whether the source of the sera had a row for each person or serum
    versions: Sequence[pd.Timestamp] = ()  # on which the sources show how the data stood
    read_from: Mapping[str, str] = field(default_factory=dict)  # a source's role, if it is another


@dataclass(frozen=True)
class Design:
    """Everything that defines a posterior."""

    settings: Any
    tables: Tables
    parameters: Mapping[str, Parameter]

    def estimates(self, name: str) -> bool:
        """Whether the parameter is in use, and any of its elements free."""
        return name in self.parameters and any(p.is_free for p in self.parameters[name].priors)

    def median(self, name: str) -> float:
        """Of the prior of the parameter's first element."""
        return float(self.parameters[name].priors[0].quantile(0.5))


@dataclass(frozen=True)
class Synthesis:
    """Making data, for `simulate data` and `calibrate`."""

    # Tables like the design's, drawn in Python, apart from the Stan program.
    generate: Callable[[Design, Values, np.random.Generator], Tables]
    # Where the model needs no data to copy its design from: the settings and tables to fill, from
    # (settings, tables if any, --days, --weekly).
    lay_out: Callable[[Any, Tables, int | None, bool | None], tuple[Any, Tables]] | None = None
    # Variables with a value for each group, beyond the declared elements, that `generate` reads.
    by_group: Collection[str] = ()
    # The values, with any group's that they lack drawn by chance, as pooled groups' own are.
    complete: Callable[[Design, Values, np.random.Generator], Values] = lambda _, values, __: values


@dataclass(frozen=True)
class Links:
    """How variables follow from one another, for `--set` and for truths drawn from the priors."""

    # Brings rows of values into line once the named columns have been set, given the settings and
    # tables. An `InputError` says that they cannot be.
    reconcile: Callable[[Any, Tables, pd.DataFrame, frozenset[str]], pd.DataFrame]
    settable: Sequence[Parameter] = ()  # derived variables that may be set too
    # Further columns that a run's draws need, as they were fitted, before anything is set.
    extend: Callable[[Design, Any], Mapping[str, Any]] | None = None
    implies: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # settings, by variable


@dataclass(frozen=True)
class Calibration:
    """Checking the Stan program against Python, for `calibrate`."""

    # From rows of values: the headline variables that follow from them, and the log-likelihood of
    # the design's tables as `log_lik` or `log_lik[LABEL]`.
    outcomes: Callable[[Design, pd.DataFrame], pd.DataFrame]
    # Why a variable's ranks need not be uniform, or "" if they must be.
    not_generative: Callable[[Design, str], str] = lambda design, variable: ""
    # One draw from the joint prior, if that is more than independent parameters, reconciled.
    draw_values: Callable[[Design, np.random.Generator], Values] | None = None
    # Or else, from such parameters to a whole truth under the joint prior; None to draw again.
    joint: Callable[[Design, Values, np.random.Generator], Values | None] | None = None


@dataclass(frozen=True)
class Judging:
    """Where the checks and criteria that all models share need to know more."""

    # Parameters' elements and observed variables whose checks give notes, and never cautions.
    side_checks: Callable[[Design], Collection[str]] = lambda _: ()
    # For BIC: parameters that the program has beyond the declared ones, such as group effects.
    further_parameters: Callable[[Design], int] = lambda _: 0
    # What to try if the model misses its data, ending with the flags to add.
    remedy: Callable[[Design], str] = lambda _: ""


@dataclass(frozen=True)
class Forecasting:
    """For `forecast` and `backtest`."""

    # The curves of these draws, run on for so many intervals.
    project: Callable[[Design, pd.DataFrame, int, np.random.Generator], Outlook]
    # What is forecast, as the design's tables have it: `place`, `date` or `day`, and `value`.
    # A column `signal` tells several apart: the first is the outlook, and the others lie beside it.
    observed: Callable[[Design], pd.DataFrame]
    # The settings under which a fit sees only what was known on a date, or a day number. The
    # third argument is the first day of the season that the user picked, if any.
    known_on: Callable[[Any, Any, datetime.date | None], Any]
    # Whether the tidy tables hold every version, so that a backtest can read those again.
    keeps_versions: bool = False
    draws: int = 500
    # To the end of the season, if the model can say when that peaks.
    intervals_left: Callable[[Design], int] = lambda _: 0


@dataclass(frozen=True)
class Privacy:
    """For a table whose tidy rows can be one person's result, which no folder may hold."""

    role: str
    is_personal: Callable[[Inputs], bool]
    # The tables that then take its place. All but fitting must work from those.
    tables: Callable[[Design], Tables]
    # The series and the observed data, without what would show one person's result.
    observations: Callable[[Design, Fit], tuple[pd.DataFrame, xr.Dataset]]


@dataclass(frozen=True)
class Model:
    program: str  # stan/<program>.stan
    read: Callable[[Any, Mapping[str, Source], Reading], Inputs]
    parameters: Callable[[Any, Tables], Sequence[Parameter]]
    problem: Callable[[Design], Problem]
    # The variables of summary.csv, fixed ones included, from Stan's (chain, draw, ...) values.
    variables: Callable[[Design, Arrays], xr.Dataset]
    predictions: Callable[[Design, Sampled], Predictions]
    findings: Callable[[Design, Fit], Iterable[Finding]]
    headlines: Callable[[Design, Fit], Sequence[str]]
    story: Callable[[Design, Fit], Story]
    synthesis: Synthesis
    calibration: Calibration

    # What a model may lack.
    # Programs that take the place of `program`, and whether the settings call for each.
    other_programs: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)
    links: Links = Links(lambda settings, tables, values, given: values)
    judging: Judging = Judging()
    # Which table a lone DATA file is, where it can be one of several.
    recognise: Callable[[Source, Reading], str] | None = None
    forecasting: Forecasting | None = None
    privacy: Privacy | None = None
    # For `simulate world`, which warns if it is far from its own: the mean generation time.
    generation_days: Callable[[Design, Fit], float] | None = None
    # For its `--carry all`: what each draw says of the epidemic with this label, as in Re[LABEL].
    spread: Callable[[Design, str], SpreadOf] | None = None

    def program_for(self, settings: Any) -> str:
        wanted = (name for name, suits in self.other_programs.items() if suits(settings))
        return next(wanted, self.program)
