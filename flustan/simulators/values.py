"""A model's settings and parameter values for a simulation, from a posterior or `--set`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from flustan.choices.parameters import (
    Choices,
    checked_value,
    choose,
    find_elements,
    priors_by_element,
)
from flustan.choices.settings import Layer, first_missing, fixing, resolve
from flustan.messages.errors import InputError, suggest
from flustan.messages.progress import log
from flustan.models import entry_of, model_of
from flustan.models.interface import Design, Tables
from flustan.models.study import design_of
from flustan.results.records import Fit
from flustan.tables.columns.numerals import is_number


def pick_draws(run: Fit | None, count: int, seed: int) -> pd.DataFrame:
    """`count` whole rows of the run's draws, in random order. None repeats until all are used.

    With no run, the rows have no columns.
    """
    if run is None:
        return pd.DataFrame(index=range(count))
    order = np.random.default_rng([seed, len(run.draws)]).permutation(len(run.draws))
    return extended(run, run.draws.iloc[np.resize(order, count)].reset_index(drop=True))


def extended(run: Fit, draws: pd.DataFrame) -> pd.DataFrame:
    """Rows of the run's draws, with all that its model needs to run them forwards."""
    extend = model_of(run.model).links.extend
    return draws.join(pd.DataFrame(extend(design_of(run), draws), draws.index)) if extend else draws


def settings_for(model: str, base: Mapping[str, Any], given: Mapping[str, Any]) -> Any:
    """`base` holds the settings of a study, and `given` what `--set` gave."""
    implied = [Layer(own) for name, own in model_of(model).links.implies.items() if name in given]
    settings = resolve(
        entry_of(model).settings, [Layer(base), *implied, Layer(settings_among(given))]
    )
    if missing := first_missing(settings, by_set=True):
        raise InputError(missing)
    return settings


def settings_among(given: Mapping[str, Any]) -> dict[str, Any]:
    """`year_end` is the holiday's date, or as a number, the factor on the reports then."""
    return {k: x for k, x in given.items() if not (k == "year_end" and is_number(str(x)))}


def values_for(
    model_name: str,
    settings: Any,
    tables: Tables,
    draws: pd.DataFrame,
    given: Mapping[str, Any],
    choices: Sequence[Choices] = (),
) -> pd.DataFrame:
    """A column for each parameter element, and a row for each of `draws` (columns or none).

    `given` wins over `draws`. What neither has takes its fixed or typical value, and we say so.
    """
    model = model_of(model_name)
    declared = model.parameters(settings, tables)
    by_name = {parameter.name: parameter for parameter in (*declared, *model.links.settable)}
    unused = [key for parameter in declared if parameter.unused for key in parameter.elements]
    values = draws.drop(columns=unused, errors="ignore")
    values = values.drop(columns=[name for name in values if name.startswith(".")])

    assumed = {}
    for parameter in choose(declared, choices).values():
        for key, prior in zip(parameter.elements, parameter.priors, strict=True):
            if key not in values:
                typical = parameter.typical if prior.is_free else None
                values[key] = float(prior.quantile(0.5) if typical is None else typical)
                assumed[key] = values[key].iloc[0]

    named = set()
    known = [*by_name, *type(settings).model_fields]
    for key in sorted(given, key=lambda key: "[" in key):
        is_setting = key in type(settings).model_fields and key in settings_among(given)
        if is_setting and key not in fixing(type(settings)):
            continue
        if key.split("[")[0] not in by_name:
            raise InputError(
                f"--set {key}: there is no such parameter or setting. {suggest(key, known)}"
            )
        parameter, elements = find_elements(key, by_name, "--set: ")
        if parameter.unused:
            raise InputError(f"--set {key} would have no effect, because {parameter.unused}.")
        values[elements] = checked_value(parameter, given[key], f"--set {key}")
        named.update(elements)
    values = model.links.reconcile(settings, tables, values, frozenset(named))

    kept = [
        f"{key} {value:.3g}"
        for key, value in assumed.items()
        if key not in named and abs(values[key].iloc[0] - value) < 1e-9
    ]
    if kept:
        log.info("Not set, so taken as: %s.", ", ".join(kept))
    return values


def design_for(
    model: str, settings: Any, tables: Tables, values: pd.DataFrame, choices: Sequence[Choices]
) -> Design:
    """It keeps the priors of `choices`, but fixes no parameter away from its true value.

    One that is left out unless it is asked for is fixed too, if it has been set.
    """
    declared = model_of(model).parameters(settings, tables)
    chosen = choose(declared, choices)
    names = [key for key, prior in priors_by_element(chosen).items() if not prior.is_free]
    names += [
        each.name
        for each in declared
        if each.name in values and each.default is None and not each.replaces
        if each.name not in chosen
    ]
    truly = Choices({name: values[name].iloc[0] for name in names}, {})
    return Design(settings, tables, choose(declared, [*choices, truly]))
