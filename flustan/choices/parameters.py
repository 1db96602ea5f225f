"""A model's parameters, and the user's choices to fix them or give them priors."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flustan.choices.priors import Prior, fixed, parse_prior, range_in_words
from flustan.messages.errors import InputError, suggest
from flustan.messages.progress import log


@dataclass(frozen=True)
class Parameter:
    """In Stan: data `<name>_prior`, and a parameter `<name>_raw` for its free elements."""

    name: str
    meaning: str
    # A prior, a fixed value, or one of these per label. None: only used if the user asks.
    default: str | float | tuple[str | float, ...] | None
    low: float = 0.0
    high: float = math.inf
    may_equal_low: bool = False  # for a fixed value
    typical: float | None = None  # for a simulation that sets no value; else the prior median
    labels: tuple[str, ...] = ()  # for `name[label]`
    replaces: str = ""  # the parameter that follows from this one, when this one is used
    unused: str = ""  # why the settings leave it out, such as "waning is off"
    is_nuisance: bool = False  # of no interest itself, so no finding sets it against its prior
    priors: tuple[Prior, ...] = ()  # one per element, filled in by `choose`

    @property
    def elements(self) -> list[str]:
        return [f"{self.name}[{label}]" for label in self.labels] or [self.name]


@dataclass(frozen=True)
class Choices:
    """Fixed values and priors from one place. Later places win."""

    fixed: Mapping[str, Any]
    priors: Mapping[str, Any]
    file: str = ""  # empty for flags and keyword arguments


def choose(declared: Sequence[Parameter], layers: Sequence[Choices]) -> dict[str, Parameter]:
    """The parameters in use, each with its priors."""
    by_name = {parameter.name: parameter for parameter in declared}
    chosen: dict[str, dict[str, Prior]] = {
        parameter.name: _defaults(parameter)
        for parameter in declared
        if parameter.default is not None and not parameter.unused
    }
    for layer in layers:
        place = f"{layer.file}: " if layer.file else ""
        if both := sorted(set(layer.fixed) & set(layer.priors)):
            raise InputError(f"{place}{both[0]} is both fixed and given a prior. Keep one.")
        requests = [(key, value, True) for key, value in layer.fixed.items()]
        requests += [(key, value, False) for key, value in layer.priors.items()]
        named = set()
        # `boost` before `boost[65+]`, so that the narrower choice wins.
        for key, value, is_fixed in sorted(requests, key=lambda request: "[" in request[0]):
            parameter, elements = find_elements(key, by_name, place)
            if parameter.unused and layer.file:
                log.info("%s%s is not used, because %s.", place, key, parameter.unused)
                continue
            if parameter.unused:
                raise InputError(f"{key} is not a parameter here, because {parameter.unused}.")
            if is_fixed:
                prior = fixed(checked_value(parameter, value, f"{place}{key}"))
            else:
                prior = _checked_prior(parameter, value, f"{place}{key}")
            chosen.setdefault(parameter.name, {}).update(dict.fromkeys(elements, prior))
            named.add(parameter.name)
        for parameter in declared:
            pair = {parameter.name, parameter.replaces}
            if pair <= named:
                raise InputError(
                    f"{place}{parameter.name} and {parameter.replaces} each follow from the other, "
                    "so only one can be fixed or have a prior. Drop one."
                )
            if parameter.replaces and pair & named:
                chosen.pop((pair - named).pop(), None)
    return {
        name: replace(parameter, priors=tuple(chosen[name][key] for key in parameter.elements))
        for name, parameter in by_name.items()
        if name in chosen
    }


def find_elements(
    key: str, parameters: Mapping[str, Parameter], place: str = ""
) -> tuple[Parameter, list[str]]:
    """What `boost` or `boost[65+]` stands for."""
    parts = re.fullmatch(r"\s*([^\[]*?)\s*(?:\[(.*)\])?\s*", key)
    name, label = parts.groups() if parts else (key, None)
    if name not in parameters:
        raise InputError(f"{place}{name!r} is not a parameter. {suggest(name, parameters)}")
    parameter = parameters[name]
    if label is None:
        return parameter, parameter.elements
    if f"{name}[{label}]" not in parameter.elements:
        raise InputError(f"{place}there is no {key}. Choose from: {', '.join(parameter.elements)}.")
    return parameter, [f"{name}[{label}]"]


def checked_value(parameter: Parameter, value: Any, where: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{where} cannot be {value!r}: give a number.")
    on_open_end = number == parameter.low and not parameter.may_equal_low
    if on_open_end or not parameter.low <= number <= parameter.high:
        raise InputError(
            f"{where} cannot be {number:g}. It is the {parameter.meaning}: give a value "
            f"{range_in_words(parameter.low, parameter.high)}"
            f"{f', but not {number:g} itself' if on_open_end else ''}."
        )
    return number


def _checked_prior(parameter: Parameter, text: Any, where: str) -> Prior:
    try:
        return parse_prior(str(text), parameter.low, parameter.high)
    except ValueError as cause:
        raise InputError(f"{where} cannot have the prior {text!r}: {cause}") from None


def _defaults(parameter: Parameter) -> dict[str, Prior]:
    default: Any = parameter.default
    each = default if isinstance(default, tuple) else (default,) * len(parameter.elements)
    return {
        key: parse_prior(one, parameter.low, parameter.high) if isinstance(one, str) else fixed(one)
        for key, one in zip(parameter.elements, each, strict=True)
    }


def priors_by_element(parameters: Mapping[str, Parameter]) -> dict[str, Prior]:
    return {
        key: prior
        for parameter in parameters.values()
        for key, prior in zip(parameter.elements, parameter.priors, strict=True)
    }


def priors_for_stan(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    """A row for a plain parameter, and a matrix for one with labels."""
    data: dict[str, Any] = {}
    for name, parameter in parameters.items():
        rows = [prior.for_stan() for prior in parameter.priors]
        data[f"{name}_prior"] = rows if parameter.labels else rows[0]
    return data


def draw_from_priors(
    parameters: Mapping[str, Parameter], rng: np.random.Generator
) -> dict[str, float]:
    """A value for each element, independent of the others."""
    priors = priors_by_element(parameters)
    return {key: float(prior.quantile(rng.random())) for key, prior in priors.items()}


def raw_from_priors(
    parameters: Mapping[str, Parameter], rng: np.random.Generator, central: float = 0.8
) -> dict[str, list[float]]:
    """A starting point from the `central` share of each prior."""
    return {
        f"{name}_raw": [
            prior.raw(float(prior.quantile(rng.uniform(0.5 - central / 2, 0.5 + central / 2))))
            for prior in parameter.priors
            if prior.is_free
        ]
        for name, parameter in parameters.items()
    }
