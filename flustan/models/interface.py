"""What a model provides. docs/extending.md walks through it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flustan.choices.parameters import Parameter
from flustan.engine.problem import Arrays, Problem, Sampled
from flustan.messages.findings import Finding
from flustan.report.content import Story
from flustan.results.estimates import Predictions
from flustan.results.forecast import Outlook
from flustan.results.records import Fit
from flustan.tables.options import Reading
from flustan.tables.source import Source

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Inputs:
    """Reading `tables` again with `settings` must give the same, for a run to repeat itself."""

    settings: Any  # the model's own, with whatever was inferred filled in
    tables: Tables  # tidy and aggregated: nothing that identifies a person
    notes: Sequence[str]  # how they were read
    reading: Mapping[str, Any] = field(default_factory=dict)  # options that reading again needs
    lacking: str = ""  # what a fit needs beyond these tables, which `check` can do without


@dataclass(frozen=True)
class Design:
    """Everything that defines a posterior."""

    settings: Any
    tables: Tables
    parameters: Mapping[str, Parameter]


@dataclass(frozen=True)
class Model:
    program: str  # stan/<program>.stan
    read: Callable[[Any, Mapping[str, Source], Reading], Inputs]
    parameters: Callable[[Any, Tables], Sequence[Parameter]]
    problem: Callable[[Design], Problem]
    # The variables of summary.csv, fixed ones included, from Stan's (chain, draw, ...) values.
    variables: Callable[[Design, Arrays], xr.Dataset]
    predictions: Callable[[Design, Sampled], Predictions]
    findings: Callable[[Design, Fit], Sequence[Finding]]
    headlines: Callable[[Design, Fit], Sequence[str]]
    story: Callable[[Design, Fit], Story]
    # Tables like the design's, drawn in Python, apart from the Stan program, at one value of each
    # variable (by its name in summary.csv).
    generate: Callable[[Design, Mapping[str, float], np.random.Generator], Tables]
    # For `calibrate`, also in Python, from rows of values: the headline variables that follow from
    # them, and the log-likelihood of the design's tables as `log_lik` or `log_lik[LABEL]`.
    outcomes: Callable[[Design, pd.DataFrame], pd.DataFrame]
    # Parameters' elements and observed variables whose checks give notes, and never cautions.
    side_checks: Callable[[Design], Collection[str]] = lambda _: ()
    # Which table a lone DATA file is, where it can be one of several.
    recognise: Callable[[Source, Reading], str] | None = None
    # For `simulate data`, where a model needs no data to copy its design from: the settings and
    # tables to fill, from (settings, tables if any, --days, --weekly).
    lay_out: Callable[[Any, Tables, int | None, bool | None], tuple[Any, Tables]] | None = None
    # For `--set`: derived variables that may be set too, and a function that brings a table of
    # draws into line once the named columns have been set.
    settable: Sequence[Parameter] = ()
    reconcile: Callable[[pd.DataFrame, frozenset[str]], pd.DataFrame] = lambda values, _: values
    # Follows `reconcile`, for links that run through the settings and tables, such as contacts.
    derive: Callable[[Any, Tables, pd.DataFrame, frozenset[str]], pd.DataFrame] | None = None
    implied_settings: Callable[[frozenset[str]], Mapping[str, Any]] = lambda _: {}  # by those names
    also_true: Sequence[str] = ()  # derived variables that `generate` reads, for truth.csv
    # One draw from the joint prior, with all that `generate` needs. Only for a model whose prior
    # is more than its declared parameters, independent, followed by `reconcile`.
    draw_values: Callable[[Design, np.random.Generator], Mapping[str, float]] | None = None
    # For `simulate data`: the values, with any that they lack and that follow from them by chance,
    # such as pooled groups' own.
    complete: Callable[[Design, Mapping[str, float], np.random.Generator], Mapping[str, float]] = (
        lambda _, values, __: values
    )
    # For `simulate world`, which warns if it is far from its own: the mean generation time.
    generation_days: Callable[[Design, Fit], float] | None = None
    # For `calibrate`: why a variable's ranks need not be uniform, or "" if they must be.
    not_generative: Callable[[Design, str], str] = lambda design, variable: ""
    # For `forecast`: the curves of these draws, run on for so many intervals.
    project: Callable[[Design, pd.DataFrame, int], Outlook] | None = None
    # For BIC: parameters that the program has beyond the declared ones, such as group effects.
    further_parameters: Callable[[Design], int] = lambda _: 0
